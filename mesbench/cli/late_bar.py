"""A progress bar that stays away from short runs."""

import time
from typing import Any

from tqdm import tqdm


class LateBar(tqdm):  # type: ignore[type-arg]
    """tqdm redraws every bar after a note, even one that is not due yet, and would then never clear it."""

    start_t: float
    delay: float

    def refresh(self, *arguments: Any, **options: Any) -> None:
        if time.time() >= self.start_t + self.delay:
            self.delay = 0
            super().refresh(*arguments, **options)
