"""What `build` is asked for. Each field is the option of its name, and None if that is not given."""

from dataclasses import dataclass, fields
from pathlib import Path

from mesbench.problem.errors import InputError


@dataclass(frozen=True)
class _OfAnyHazard:
    hazard: str | None
    coordinates: Path | None
    track: Path | None
    storm: list[str] | None
    validation: Path | None
    validation_scenarios: int | None


@dataclass(frozen=True)
class _OfPapersHazard:
    centre: list[list[int]] | None
    points: Path | None
    random_centres: int | None
    decay: float | None
    scale: float | None
    branch_outages: float | None
    bus_outages: float | None
    generator_outages: float | None


@dataclass(frozen=True)
class _OfWind:
    fragility: str | None
    substation_fragility: str | None
    gust_factor: float | None
    tower_spacing: float | None
    track_spread: float | None
    strength_spread: float | None
    wind_unit: str | None
    wmo_wind: bool | None


@dataclass(frozen=True)
class BuildOptions(_OfAnyHazard, _OfPapersHazard, _OfWind):
    case: Path
    name: str | None
    black_start: list[int]
    budget: int
    sites: list[int] | None
    voll: str | None
    capacity_scale: float
    rating_scale: float
    angle_limit: float | None
    site_costs: Path | None
    cranking: Path | None
    unit_size: float | None
    outages: Path | None
    scenarios: int | None
    seed: int

    def __post_init__(self) -> None:
        if not (self.outages or self.scenarios):
            raise InputError("give --outages CSV, or --scenarios N")
        if (self.cranking is None) != (self.unit_size is None):
            raise InputError("give --cranking FILE and --unit-size MW together")
        if self.outages:
            self._refuse(
                "is for drawn scenarios, and has no effect with --outages", _OfAnyHazard, _OfPapersHazard, _OfWind
            )
        elif self.hazard == "wind":
            self._refuse("is for the paper's hazard, and has no effect with --hazard wind", _OfPapersHazard)
        else:
            self._refuse("has no effect without --hazard wind", _OfWind)
        if self.hazard == "wind" and not (self.track and self.coordinates):
            raise InputError(
                "--hazard wind needs --track FILE, and --coordinates FILE with each bus's latitude and longitude"
            )
        if self.validation_scenarios and not self.validation:
            raise InputError("--validation-scenarios has no effect without --validation FILE")

    def _refuse(self, cause: str, *groups: type) -> None:
        for name in (field.name for group in groups for field in fields(group)):
            if getattr(self, name) is not None:
                raise InputError(f"--{name.replace('_', '-')} {cause}")

    @property
    def inputs(self) -> tuple[Path | str | None, ...]:
        """All that may name a file to read."""
        of_hazard = self.coordinates, self.track, self.points, self.fragility, self.substation_fragility
        return self.case, self.outages, self.voll, self.site_costs, self.cranking, *of_hazard
