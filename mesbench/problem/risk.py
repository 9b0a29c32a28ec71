"""Risk aversion: (1 − weight) · E[Z] + weight · CVaR_alpha[Z], for the cost Z of a scenario."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from mesbench.problem.record import Number, Record

if TYPE_CHECKING:  # every candidate's process loads this, and NumPy would take a third of its start
    import numpy as np
    from numpy.typing import NDArray

    Vector = NDArray[np.float64]


class Risk(Record):
    alpha: Annotated[Number, Field(ge=0, le=1)]
    weight: Annotated[Number, Field(ge=0, le=1)]

    def caps(self, probabilities: Vector) -> Vector:
        """CVaR is the largest Σ q · Z with 0 ≤ q ≤ caps and Σ q ≤ 1; or the least t + Σ caps · max(0, Z − t)."""
        if self.alpha == 1:
            return (probabilities > 0).astype(float)
        return (probabilities / (1 - self.alpha)).clip(max=1.0)

    def tail(self, costs: Vector, probabilities: Vector) -> float:
        """CVaR_alpha."""
        return float((tail_weights(costs, self.caps(probabilities)) * costs).sum())

    def summary(self, costs: Vector, probabilities: Vector) -> dict[str, float]:
        mean = float((costs * probabilities).sum())
        worst = float(costs[probabilities > 0].max())
        return {"mean": mean, "tail": self.tail(costs, probabilities), "worst": worst}

    @property
    def tail_label(self) -> str:
        return "worst case" if self.alpha == 1 else f"CVaR at {self.alpha:.10g}"


def tail_weights(costs: Vector, caps: Vector) -> Vector:
    """The q of CVaR: the dearest scenarios take their caps, until the weights sum to 1."""
    import numpy as np

    order = np.argsort(-costs)
    weights = np.empty(len(costs))
    before = np.append(0.0, caps[order].cumsum()[:-1])
    weights[order] = (1 - before).clip(0, caps[order])
    return weights
