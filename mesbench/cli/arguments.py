"""The parser of all commands. Their modules import heavy things only in functions, so that `--help` is instant."""

from argparse import ArgumentParser

from mesbench import __version__
from mesbench.cli import (
    benchmarking,
    building,
    charts,
    checking,
    exporting,
    fuzzing,
    generating,
    library,
    shares,
    solving,
    study,
    verifying,
)

# In the order of `mesbench --help`.
_COMMANDS = (
    study.add_paper,
    solving.add_solve,
    solving.add_evaluate,
    study.add_analyze,
    building.add_build,
    charts.add_curve,
    charts.add_map,
    checking.add_certify,
    checking.add_check,
    verifying.add_verify,
    fuzzing.add_fuzz,
    library.add_list,
    library.add_record,
    generating.add_generate,
    shares.add_shares,
    library.add_regenerate,
    benchmarking.add_bench,
    benchmarking.add_strength,
    benchmarking.add_report,
    benchmarking.add_compare,
    exporting.add_export,
)


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="mesbench",
        description="Benchmark and verification suite for placing mobile energy storage before a blackout.",
        epilog="Exit 0: fine; 1: a check failed; 2: bad input or usage.",
    )
    parser.add_argument("--version", action="version", version=f"mesbench {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for add in _COMMANDS:
        add(commands)
    return parser
