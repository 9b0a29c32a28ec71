"""A study in one script: a scenario reduction of our own against the surrogates, out of sample.

python scenario_reduction.py
mesbench bench scenario_reduction:solve plain --instances seconds
"""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

import numpy as np

import mesbench

NAMES = ["rts24-e3-s50", "as30-e2-s40", "epri39-e3-s50", "nordic60-e5-s30", "ieee118-e3-s100"]


def by_severity(instance: mesbench.Instance, strata: int = 5) -> mesbench.Instance:
    """Sort the scenarios by their number of lost branches, and keep the middle one of each fifth."""
    order = np.argsort([len(scenario.closed(instance.grid).branches) for scenario in instance.scenarios], kind="stable")
    groups = np.array_split(order, min(strata, len(order)))
    weights = [sum(instance.scenarios[position].probability for position in group) for group in groups]
    return instance.select([group[len(group) // 2] for group in groups], weights)


def solve(instance: mesbench.Instance) -> dict[str, object]:
    """The reduction as a candidate for `mesbench bench`. It is a heuristic, so it claims no optimum."""
    placement = mesbench.place(by_severity(instance)).placement
    return {"placement": placement, "objective": mesbench.evaluate(instance, placement), "status": "feasible"}


def compare(names: Sequence[str], fresh_scenarios: int) -> None:
    rows = defaultdict(list)
    for name in names:
        fresh = mesbench.generate(name, scenarios=fresh_scenarios, seed=1)  # the library's own seed is 0
        for row in mesbench.surrogates(name, validation=fresh, own={"by-severity": by_severity}):
            rows[row["method"]].append(row)
    print(f"{'method':15}{'share':>8}{'filled':>8}")
    for method, found in rows.items():
        shares = [fmean(row[key] for row in found) for key in ("share", "share_filled")]
        print(f"{method:15}{shares[0]:8.1%}{shares[1]:8.1%}")


def check_and_certify(name: str, proof: Path) -> None:
    instance = mesbench.load(name)
    judged = mesbench.check(instance, solve(instance))
    print(f"On {instance}, our answer is {judged['verdict']}, with a gap of {judged['gap']:.1%}.")
    claim = mesbench.certify(instance, proof)
    print(f"{proof} proves the optimum {claim['objective']:.2f}: {mesbench.check(instance, proof)['verdict']}.")


if __name__ == "__main__":
    compare(NAMES, fresh_scenarios=2000)
    check_and_certify(NAMES[0], Path("proof.json"))
