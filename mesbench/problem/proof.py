"""What the writer and the checker of a certificate agree on, and nothing more."""

from typing import Any

FORMAT = "mesbench-certificate/1"

# A certificate travels as its keys and values in order, so that its long lists can be streams.
Part = tuple[str, Any]
