"""`paper` and `analyze`."""

from argparse import Namespace
from textwrap import fill
from typing import Any

import mesbench
from mesbench.cli.console import Reply, amount, buses, note, table, workers_of
from mesbench.cli.options import ON_WORKERS, Commands, add_command, add_folder
from mesbench.files.text import make_folder
from mesbench.runtime.option_values import positive, whole

Rows = dict[str, dict[str, Any]]


def add_paper(commands: Commands) -> None:
    parser = add_command(commands, "paper", paper, "run the paper's whole study", "--seed", "--solver")
    add_folder(parser, "mesbench-paper")


def paper(options: Namespace) -> Reply:
    from mesbench.files.documents import write_json
    from mesbench.files.ownership import own_file, require_own
    from mesbench.study.section_four import CLAIMS, FIGURES, run_study

    require_own(options.out / name for name in ("study.json", *FIGURES))
    make_folder(options.out)
    steps = iter(range(1, 8))
    study = run_study(options.seed, options.solver, lambda step: note(f"[{next(steps)}/7] {step}"), options.out)
    with own_file(options.out / "study.json") as draft:
        write_json(draft, study)
    rows = study["distributions"]
    return Reply(
        study,
        _titled("1. Reproduced independently", CLAIMS["reproduced"], _reproduced(rows)),
        _titled("2. Calibrated: our Table I beside the printed one", CLAIMS["calibrated"], _table_one(rows)),
        _titled("3. Ties", CLAIMS["tie"], _ties(rows)),
        _titled(
            "4. Load shed in MW, on the calibrated geometry",
            f"95% intervals from {study['sample_size']:,} validation scenarios, and true values from all 2^20 "
            "outage patterns. The gap bounds the SAA placement's excess cost.",
            _load_shed(rows),
        ),
        f"Wrote study.json, fig1.png and fig2.png in {options.out}",
    )


def _titled(title: str, explanation: str, body: str) -> str:
    return f"{title}\n{fill(explanation, 100)}\n\n{body}"


def _reproduced(rows: Rows) -> str:
    return table(
        ["", "DEV bus", "printed", "load shed (MW)"],
        (
            (
                name,
                buses(row["reproduced"]["placement"]),
                buses(row["printed"]["dev"]),
                f"{row['reproduced']['objective']:.1f}",
            )
            for name, row in rows.items()
        ),
    )


def _table_one(rows: Rows) -> str:
    lines = []
    for name, row in rows.items():
        printed = row["printed"]
        dev = row["dev"]
        ours = [name, "ours", buses(row["saa"]["placement"]), "|".join(map(buses, row["ev"]["tied"]))]
        if dev:
            differs = "" if list(dev["branches"]) == printed["dev_branches"] else "  (differs)"
            ours += [
                buses(dev["placement"]),
                f"{dev['distance']:.2f}",
                f"{dev['excess']:.2f}",
                buses(dev["branches"]) + differs,
            ]
        theirs = ["", "printed", *(buses(printed[column]) for column in ("saa", "ev", "dev"))]
        lines += [
            ours,
            [
                *theirs,
                f"{printed['distance']:.2f}",
                f"{printed['excess']:.2f}",
                buses(printed["dev_branches"]),
            ],
        ]
    return table(["", "", "SAA", "EV", "DEV", "dist.", "excess", "disabled branches"], lines)


def _ties(rows: Rows) -> str:
    lines = []
    for name, row in rows.items():
        tied = row["ev"]["tied"]
        low, high = row["true"]["eev_range"]
        member = "yes" if tuple(row["printed"]["ev"]) in tied else "no"
        span = f"{low:.2f}" + (f" to {high:.2f}" if len(tied) > 1 else "")
        lines.append((name, f"{row['ev']['objective']:.2f}", "|".join(map(buses, tied)), member, span))
    return table(["", "EV (MW)", "optimal buses", "holds the printed one", "true EEV (MW)"], lines)


def _load_shed(rows: Rows) -> str:
    keys = ("ws", "z", "edev", "eev")
    lines = []
    for name, row in rows.items():
        estimates = row["estimates"]
        true = row["true"]
        lines.append(
            [
                name,
                "estimate",
                *(_interval(estimates[key]) for key in keys),
                "",
                "",
                f"≤ {estimates['gap']['high']:.2f}",
            ]
        )
        lines.append(
            [
                "",
                "true",
                *("-" if true[key] is None else f"{true[key]:.2f}" for key in (*keys, "evpi", "vss")),
            ]
        )
    return table(["", "", "WS", "z*", "EDEV", "EEV", "EVPI", "VSS", "gap"], lines)


def _interval(estimate: dict[str, float] | None) -> str:
    return "{mean:.1f} ({low:.1f} to {high:.1f})".format(**estimate) if estimate else ""


def _span(estimate: dict[str, float] | None) -> str:
    return f"{amount(estimate['low'])} to {amount(estimate['high'])}" if estimate else ""


def _basis(estimates: dict[str, Any], validation: str | None) -> list[str]:
    """What the intervals rest on, and what follows from them."""
    count = f"{estimates['draws']:,}"
    scenarios = "scenario" if estimates["draws"] == 1 else "scenarios"
    if estimates["in_sample"]:
        lines = [f"Intervals are from the instance's own {count} {scenarios}.", *estimates["notes"]]
        if estimates["held_out"]:
            cost = amount(estimates["held_out"]["mean"])
            lines.append(f"By cross-validation, z*'s placement costs about {cost} on new scenarios.")
        return [*lines, "For fresh scenarios, write them with `build --validation FILE`, and give --validation FILE."]
    source = f"in {validation}" if validation else "of the instance's hazard"
    return [
        f"Intervals are from {count} fresh {scenarios} {source}; the column before them is from the instance's own.",
        f"z*'s placement is within {amount(estimates['gap']['high'])} of optimal (95%).",
        *estimates["notes"],
    ]


def add_analyze(commands: Commands) -> None:
    summary = "compute z*, WS, EV, DEV and their relatives"
    parser = add_command(commands, "analyze", analyze, summary, *ON_WORKERS, "--solver", "--seed")
    fresh = parser.add_mutually_exclusive_group().add_argument
    fresh("--validation", metavar="INSTANCE", help="fresh scenarios of the same grid, as from `build --validation`")
    fresh(
        "--draws",
        type=whole(0, 1_000_000),
        metavar="N",
        help="fresh scenarios to draw for a library instance; 0 for none (default: up to 2,000)",
    )
    parser.add_argument("--time-limit", type=positive, default=60.0, metavar="T", help="for EV and DEV (default: 60)")


def analyze(options: Namespace) -> Reply:
    instance = mesbench.load(options.instance)
    with workers_of(options) as workers:
        found = mesbench.analyze(
            instance,
            validation=options.validation,
            draws=options.draws,
            seed=options.seed,
            budget=options.budget,
            solver=options.solver,
            time_limit=options.time_limit,
            **vars(workers),
        )
    estimates = found["validation"]
    lines = [
        ("z*", "z", "placement", "the optimum (25)"),
        ("WS", "ws", None, "if the outage were known (26)"),
        ("EV", "ev", "ev_placement", "at the mean outage (27)"),
        ("EEV", "eev", "ev_placement", "what EV's placement costs"),
        ("DEV", "dev", "dev_placement", "at the discretized mean (28), (29)"),
        ("EDEV", "edev", "dev_placement", "what DEV's placement costs"),
        ("EVPI", "evpi", None, "z* − WS"),
        ("VSS", "vss", None, "EEV − z*"),
    ]
    rows = [
        (
            name,
            amount(found[key]),
            _span(estimates.get(key)),
            buses(found[placed]) if placed else "",
            meaning,
        )
        for name, key, placed, meaning in lines
    ]
    notes = ["An interval is for what its row's placement costs under the hazard, or for the hazard's WS."]
    notes += _basis(estimates, options.validation)
    if found["ev_tied"] and len(found["ev_tied"]) > 1:
        low, high = map(amount, found["eev_range"])
        notes.append(f"EV has {len(found['ev_tied'])} tied placements; over them, EEV is from {low} to {high}.")
    if found["dev"] is not None:
        nearer = "none is nearer" + ("" if found["dev_status"] == "optimal" else f" than {amount(found['dev_bound'])}")
        notes.append(f"DEV's realization is {amount(found['dev_distance'])} from μ; of the valid ones, {nearer}.")
    heading = "95% interval, in-sample" if estimates["in_sample"] else "95% interval"
    header = ["", instance.cost_label, heading, "placement", ""]
    return Reply(found, table(header, rows), "\n".join(notes + found["notes"]))
