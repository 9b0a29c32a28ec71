"""What a method or a candidate returns, and what it may claim about Section III."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, Literal, Self

from pydantic import ConfigDict, StrictStr, field_validator, model_validator

from mesbench.problem.instance import Scenario
from mesbench.problem.record import Integer, Number, Record, briefly, require_unique

NONE_EXISTS = "no DEV realization exists"

# Other tools number their statuses otherwise. No wrong answer passes for that: each is judged by its cost.
_PULP_STATUS: dict[Any, str] = {1: "optimal", 0: "not solved", -1: "infeasible", -2: "unbounded", -3: "undefined"}


class Realization(Record):
    """The ids of every element that is out."""

    branches: tuple[Integer, ...] = ()
    buses: tuple[Integer, ...] = ()
    generators: tuple[Integer, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _from_a_scenario(cls, data: Any) -> Any:
        if not isinstance(data, Mapping | Scenario):
            return data
        return {key: value for key, value in dict(data).items() if key != "probability" and value is not None}

    @field_validator("*", mode="before")
    @classmethod
    def _as_list(cls, ids: Any) -> Any:
        # MATLAB and R write a list of one as a bare number.
        return [ids] if type(ids) in (int, float) else ids

    @model_validator(mode="after")
    def _no_repeats(self) -> Self:
        for kind, ids in self:
            require_unique(ids, kind + "[{}]")
        return self


class Analysis(Record):
    """A value that is None claims nothing. `ignored` names the other keys that were given."""

    ws: Number | None = None
    ev: Number | None = None
    dev: Number | None = None
    dev_realization: Realization | None = None
    dev_distance: Number | None = None
    dev_bound: Number | None = None
    dev_status: Literal["optimal", "feasible", "infeasible"] | None = None
    ignored: tuple[StrictStr, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _set_other_keys_aside(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        known = {key: value for key, value in data.items() if key in cls.model_fields}
        others = [str(key) for key in data if key not in known]
        for key in others:
            if (meant := key.lower().replace("-", "_").replace("isation", "ization")) in cls.model_fields:
                raise ValueError(f"unknown key {key!r} (did you mean {meant!r}?)")
        # This is how `analyze` tells "none exists" from "not computed".
        notes = data.get("notes")
        if isinstance(notes, list) and any(str(note).startswith(NONE_EXISTS) for note in notes):
            known["dev_status"] = known.get("dev_status") or "infeasible"
        return known | {"ignored": others} if others else known

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.dev_status == "infeasible" and {self.dev, self.dev_realization, self.dev_distance} != {None}:
            raise ValueError("dev_status is 'infeasible', so there can be no dev, dev_realization or dev_distance")
        return self


class ScenarioDispatch(Record):
    """The second stage of one scenario, by element id. An id left out has the value zero."""

    flows: dict[int, Number] = {}  # noqa: RUF012 (pydantic copies defaults)
    angles: dict[int, Number] = {}  # noqa: RUF012
    outputs: dict[int, Number] = {}  # noqa: RUF012
    shed: dict[int, Number] = {}  # noqa: RUF012


class Answer(Record):
    """`objective` is None only when a run stopped before it had a solution."""

    model_config = ConfigDict(extra="ignore")

    placement: tuple[Integer, ...]
    objective: Number | None
    bound: Number | None = None
    status: StrictStr = "optimal"
    build_seconds: Number | None = None
    solve_seconds: Number | None = None
    dispatch: tuple[ScenarioDispatch, ...] | None = None
    analysis: Analysis | None = None

    @field_validator("placement", mode="before")
    @classmethod
    def _as_list(cls, placement: Any) -> Any:
        # MATLAB and R write a list of one as a bare number.
        return [placement] if type(placement) in (int, float) else placement

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_claims(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        data = dict(data)
        if isinstance(code := data.get("status"), Real) and not isinstance(code, bool):
            data["status"] = _PULP_STATUS.get(code, str(code))
        if isinstance(data.get("status"), str):
            data["status"] = data["status"].strip() or None
        if data.get("status") is None:
            data.pop("status", None)
        if isinstance(data.get("bound"), float) and data["bound"] == -float("inf"):
            data["bound"] = None
        if "status" in data and data.get("objective") is None:
            data |= {"objective": None, "placement": data.get("placement") or ()}
        return data

    @model_validator(mode="after")
    def _optimal_needs_an_objective(self) -> Self:
        if self.objective is None and self.claims_optimal:
            raise ValueError("objective: missing from an answer that claims to be optimal")
        return self

    def __repr__(self) -> str:
        facts = [f"placement {briefly(self.placement)}", f"objective {self.objective}"]
        if self.bound is not None:
            facts.append(f"bound {self.bound}")
        facts.append(f"status {briefly(self.status)}")
        facts += [f"with {key}" for key in ("dispatch", "analysis") if getattr(self, key) is not None]
        return f"<Answer: {', '.join(facts)}>"

    @property
    def stopped_early(self) -> bool:
        """Whether the status admits to a limit or an interruption, in any solver's spelling."""
        return any(word in self.status.lower() for word in ("limit", "timeout", "interrupt"))

    @property
    def claims_optimal(self) -> bool:
        status = self.status.lower()
        return status.startswith("optimal") or status in ("ok", "solved", "success", "koptimal")

    def to_dict(self) -> dict[str, Any]:
        always = ("objective", "bound")
        return {key: value for key, value in super().to_dict().items() if value is not None or key in always}
