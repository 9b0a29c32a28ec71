"""`record`, and `list --open`."""

from __future__ import annotations

import datetime
from argparse import ArgumentTypeError, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mesbench.cli.console import Reply, amount, instance_of, table, workers_of
from mesbench.cli.options import Commands, add_command
from mesbench.cli.values import ids
from mesbench.cli.verdicts import certificate_reply, open_answer_reply
from mesbench.files.text import printable, require_writable
from mesbench.problem.errors import InputError

if TYPE_CHECKING:
    from mesbench.library.known import Known
    from mesbench.library.records import OpenRecord
    from mesbench.problem.answer import Answer

_LONGEST_CREDIT = 300


def show_records() -> Reply:
    from mesbench.library.records import open_records

    records = open_records().values()
    entries = [
        record.recipe.model_dump(include={"name", "version", "tier", "budget", "scenarios", "sha256"})
        | {key: getattr(record, key) for key in ("placement", "best_known", "lower_bound", "gap")}
        | record.model_dump(mode="json", include={"buses", "sites", "no_unit", "placements", "bounds"})
        for record in records
    ]
    columns = ["name", "buses", "sites", "budget", "scenarios"]
    rows = [
        [
            *(entry[key] for key in columns),
            *(amount(entry["best_known"]), amount(entry["lower_bound"]), f"{entry['gap']:.3%}"),
            *(printable(entry[key][-1]["by"]) for key in ("placements", "bounds")),
        ]
        for entry in entries
    ]
    header = [*columns, "best known", "lower bound", "gap", "placement by", "bound by"]
    return Reply({"instances": entries}, table(header, rows))


def _credit(text: str) -> str:
    line = " ".join(text.split())
    if not 0 < len(line) <= _LONGEST_CREDIT or printable(line) != line:
        raise ArgumentTypeError(f"should be 1 to {_LONGEST_CREDIT} printable characters")
    return line


def add_record(commands: Commands) -> None:
    summary = "verify a better placement or bound for an open instance, and enter it in the record"
    add = add_command(commands, "record", record, summary, "instance", "--jobs", "--scheduler").add_argument
    add("answer", type=Path, nargs="?", metavar="ANSWER_OR_CERTIFICATE", help="a bound needs a certificate")
    add("--placement", type=ids, action="extend", metavar="BUS,…", help="in place of a file")
    add("--by", type=_credit, required=True, metavar="NAME", help="whom to credit")
    add("--method", type=_credit, metavar="TEXT", help="how it was found, or a reference")


def record(options: Namespace) -> Reply:
    from mesbench.library.known import Known
    from mesbench.library.recording import enter, tree_of
    from mesbench.library.records import Credit, record_path, required_record
    from mesbench.problem.answer import Answer
    from mesbench.verify.judge.open_answers import as_stated
    from mesbench.verify.submissions import read_submission

    if (options.answer is None) == (options.placement is None):
        raise InputError("give either a file or --placement")
    instance = instance_of(options)
    name = required_record(instance, options.instance).recipe.name
    require_writable(record_path(name))
    submission = options.answer and read_submission(options.answer, instance.sites)
    if isinstance(submission, dict):
        checked = certificate_reply(options, instance, submission)
    else:
        with workers_of(options) as workers:
            known = Known(instance, workers)
            answer = as_stated(submission) if isinstance(submission, Answer) else _priced(options, known)
            checked = open_answer_reply(known, answer, "default")
    data = checked.data
    if data["verdict"] == "wrong" or data.get("true_cost") is None:
        return Reply(data | {"entered": []}, *checked.paragraphs, "Nothing was entered.", failed=True)
    credit = Credit(by=options.by, method=options.method or "", date=datetime.date.today().isoformat())
    proof = (data["lower_bound"], tree_of(submission)) if isinstance(submission, dict) else None
    old, entered = enter(name, credit, data["placement"], data["true_cost"], proof)
    reason = "a better result entered meanwhile" if data["record_broken"] else "that breaks no record"
    outcome = _entries(old, entered, data, options.by) or f"Nothing was entered: {reason}."
    advice = "A bound enters only with a certificate." if data.get("unchecked") else ""
    return Reply(data | {"entered": entered}, *checked.paragraphs, outcome, advice, failed=not entered)


def _priced(options: Namespace, known: Known) -> Answer:
    from mesbench.problem.answer import Answer

    placement = known.instance.allowed(options.placement)
    return Answer(placement=placement, objective=known.cost(placement), status="feasible")


def _entries(old: OpenRecord, entered: list[str], data: dict[str, Any], by: str) -> str:
    from mesbench.library.records import record_path

    changes = {"placement": (old.best_known, data["true_cost"]), "bound": (old.lower_bound, data.get("lower_bound"))}
    lines = [f"Entered the {kind}, from {changes[kind][0]:.10g} to {changes[kind][1]:.10g}." for kind in entered]
    where = f"The credit goes to {by}, in {record_path(old.recipe.name)}. To publish the record, send us that file."
    return "\n".join([*lines, where]) if lines else ""
