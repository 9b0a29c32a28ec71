"""GLPK, as the program `glpsol`."""

from pathlib import Path

from mesbench.solvers.backend import Claimed, Job, Options, Traits, bad_value, unknown
from mesbench.solvers.program import Program, version_in

_FLAGS = ("nointopt", "cuts", "gomory", "mir", "cover", "clique", "fpump", "pcost", "mostf", "dfs", "noscale", "dual")


class Glpk(Program):
    name = "glpk"
    usual_words = ("glpsol", "--freemps", "{mps}", "--write", "{solution}")
    debian_package = "glpk-utils"
    traits = Traits(
        zero_gap={"mipgap": "0"},
        variations=[{flag: ""} for flag in _FLAGS],
        cures=[[{"nointopt": "", "nopresol": ""}], [{"noscale": ""}]],
    )

    def time_options(self, seconds: int) -> Options:
        return {"tmlim": str(seconds)}

    def reported(self, job: Job) -> Claimed:
        """It gives no bound, but says `optimal` only when the gap is closed."""
        claimed = super().reported(job)
        return claimed._replace(bound=claimed.objective) if claimed.status == "optimal" else claimed

    def asked_version(self) -> str:
        return version_in(self.ask("--version"))

    def arguments(self, options: Options, folder: Path = Path()) -> list[str]:
        return [word for option, value in options.items() for word in (f"--{option}", value) if word]

    def refusal(self, option: str, value: str) -> str | None:
        # With nothing wrong in the options, its one complaint is that there is no model.
        said = self.ask(*self.arguments({option: value}))
        if "No input problem file" in said:
            return None
        if "Invalid option" in said:
            return unknown(option)
        return f"takes no value after {option}" if "Parameter(s) specified" in said else bad_value(option, value)
