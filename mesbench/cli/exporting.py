"""`export`."""

from argparse import Namespace
from pathlib import Path

from mesbench.cli.console import Reply, instance_of, progress, workers_of
from mesbench.cli.options import ON_WORKERS, RISK, SHARED, Commands, add_command, add_output
from mesbench.files.text import require_output, write_text
from mesbench.problem.choices import FORMULATIONS
from mesbench.problem.errors import InputError


def add_export(commands: Commands) -> None:
    parser = add_command(
        commands, "export", export, "write MPS, LP, SMPS, JSON, or the library's optima", *ON_WORKERS[1:], *RISK
    )
    parser.add_argument("instance", nargs="?", **SHARED["instance"])
    parser.add_argument("--method", choices=FORMULATIONS, default="compact", help="default: compact")
    add_output(parser, ".mps, .lp, .smps, .json or .json.gz; or .solu, with no instance", required=False)
    parser.add_argument("--open", action="store_true", help="for a .solu: the open instances' records instead")
    parser.add_argument("--pack", type=Path, metavar="DIR", help="write a regression pack: MPS files and a .solu")


def export(options: Namespace) -> Reply:
    from mesbench.files.documents import write_json
    from mesbench.files.labels import drop_stale_labels
    from mesbench.formulations.export import model_of, write_model, write_smps
    from mesbench.library.catalogue import solu_file
    from mesbench.library.records import solu_lines

    if options.open and (options.output is None or options.output.suffix.lower() != ".solu"):
        raise InputError("--open: goes with -o FILE.solu")
    if options.pack:
        return _pack(options)
    if options.output is None:
        raise InputError("give -o FILE, or --pack DIR")
    path = options.output
    suffix = options.output.suffix.lower()
    is_json = path.name.lower().endswith((".json", ".json.gz"))
    if not is_json and suffix not in (".mps", ".lp", ".smps", ".solu"):
        raise InputError(f"{path}: the name should end in .mps, .lp, .smps, .json, .json.gz or .solu")
    if (suffix == ".solu") != (options.instance is None):
        raise InputError("a .solu file lists the whole library and takes no INSTANCE; the other formats need one")
    require_output(path, options.instance)
    written = [path]
    if suffix == ".solu":
        write_text(path, solu_lines() if options.open else solu_file())
    elif is_json:
        instance = instance_of(options)
        write_json(path, instance.replace(sites=instance.sites).to_dict())
        drop_stale_labels(path)
    elif suffix == ".smps":
        written = write_smps(instance_of(options), options.method, path)
    else:
        instance = instance_of(options)
        with workers_of(options) as workers:
            write_model(model_of(instance, options.method, workers), path)
    return Reply({"files": list(map(str, written))}, "Wrote " + ", ".join(map(str, written)))


def _pack(options: Namespace) -> Reply:
    from mesbench.fuzz.pack import write_pack

    others = options.instance, options.output, options.budget, options.risk_alpha, options.risk_weight
    if any(other is not None for other in others) or options.method != "compact":
        raise InputError("--pack writes a fixed set of models, and takes no INSTANCE, -o or changes to one")
    with progress("models") as update:
        written = write_pack(options.pack, update)
    models = sum(path.suffix == ".mps" for path in written)
    return Reply({"files": list(map(str, written))}, f"Wrote {models} models to {options.pack}; see its README.md")
