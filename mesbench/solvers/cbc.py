"""COIN-OR's CBC, as the program `cbc`."""

import re
from pathlib import Path

from mesbench.solvers.backend import Claimed, Job, Options, Traits, bad_value, unknown
from mesbench.solvers.program import Program, version_in

# CBC goes on after any of these, and exits with 0.
_UNKNOWN = re.compile(r"No match for|Short match for|Multiple matches for")
_BAD_VALUE = re.compile(r"is illegal for|Possible options for|was provided for|has value|Unable to open")
_CUTS = ("probing", "gomory", "mixedIntegerRounding", "twoMir", "flowCover", "knapsack", "clique", "zeroHalf")


class Cbc(Program):
    name = "cbc"
    usual_words = ("cbc", "{mps}", "solve", "solution", "{solution}")
    debian_package = "coinor-cbc"
    wants_model_first = True
    traits = Traits(
        tolerance=1e-6,
        zero_gap={"ratioGap": "0", "allowableGap": "0"},
        maximizing={"direction": "maximize"},
        seeds=["randomCbcSeed", "randomSeed"],
        variations=[
            {"preprocess": "off"},
            {"presolve": "off"},
            {"cutsOnOff": "off"},
            {"heuristicsOnOff": "off"},
            {"scaling": "off"},
        ],
        cures=[
            [{"preprocess": "off"}],
            [{"presolve": "off"}],
            [{"cutsOnOff": "off"}, *({f"{name}Cuts": "off"} for name in _CUTS)],
            [{"heuristicsOnOff": "off"}],
        ],
    )

    def time_options(self, seconds: int) -> Options:
        return {"timeMode": "elapsed", "seconds": str(seconds)}  # or it counts CPU time, and is late on a busy machine

    def asked_version(self) -> str:
        return version_in(self.ask("-quit"))

    def reported(self, job: Job) -> Claimed:
        claimed = super().reported(job)
        counted = re.search(rb"Enumerated nodes: +(\d+)", job.log.read_bytes())
        return claimed._replace(nodes=int(counted[1])) if counted else claimed

    def arguments(self, options: Options, folder: Path = Path()) -> list[str]:
        return [word for option, value in options.items() for word in (f"-{option}", value)]

    def refusal(self, option: str, value: str) -> str | None:
        said = self.ask(f"-{option}", value or "?", "-quit")
        if _UNKNOWN.search(said):
            return unknown(option)
        return bad_value(option, value) if not value or _BAD_VALUE.search(said) else None
