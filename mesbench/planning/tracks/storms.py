"""The columns that every format gives a track's rows, and telling storms apart: by id, or by name and date."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property, lru_cache
from itertools import pairwise
from statistics import median_low

from mesbench.planning.places import PLACE_HEADERS
from mesbench.planning.tables.rows import Row, plain_label
from mesbench.planning.tracks.times import times_of

_FORECAST = ("forecast", "fcst", "fcast", "fc", "f", "fl", "lead", "forecastlead")
_HOURS = ("hour", "hours", "hr", "hrs", "h")
_LEADS = (
    *("tau", "lead", "leadtime", "forecastlead", "forecastleadtime", "horizon", "forecasthorizon"),
    *(first + last for first in _FORECAST for last in (*_HOURS, "step", "day", "days")),
    *(first + last for first in _HOURS for last in ("ahead", "out", "elapsed")),
)
_VALID = ("validtime", "validdatetime", "validitytime", "validat", "forecasttime", "fcsttime", "vtime", "valid")

COLUMNS = {
    "storm id": (
        *("sid", "stormid", "serialnum", "trackid", "eventid", "cycloneid", "hurricaneid", "tcid", "stormcode"),
        *("disturbanceid", "atcfid", "usaatcfid"),
    ),
    "atcf id": ("atcfid", "usaatcfid"),
    "id": ("id", "key", "code"),  # a storm's, or only the row's
    "storm number": ("stormnum", "stormnumber", "stormno", "tcnumber", "cyclonenumber", "cy"),
    "basin": ("basin", "basinid"),
    "name": (
        *("name", "storm", "stormname", "centre", "center", "track", "event"),
        *("hurricane", "hurricanename", "cyclone", "cyclonename", "typhoon", "trackname", "eventname", "title"),
    ),
    "ensemble member": ("member", "ensemblemember", "ensemble", "realization", "realisation", "sample", "scenario"),
    "forecast model": ("model", "tech"),
    "advisory number": ("advisory", "advisnum", "advnum"),
    "track type": ("tracktype",),
    "storm weight": ("probability", "weight", "likelihood"),
    "year": ("year", "season", "yr", "yyyy"),
    "month": ("month", "mon"),
    "day": ("day",),
    "date": ("isotime", "datetime", "datetimeutc", "timestamp", "dtg", "yyyymmddhh", "date", "dateutc", "yyyymmdd"),
    "time": ("hhmm", "time", "timeutc", "hour", "hourutc", "utc"),  # of day, or with its date
    "lead time": tuple(name + unit for name in _LEADS for unit in ("", *_HOURS, "days", "inhours")),
    "forecast period": ("fcstprd", "forecastperiod", "fcstperiod", "timeperiod"),
    "valid time": tuple(name + zone for name in _VALID for zone in ("", "utc", "z")),
    "valid date": ("validdate", "validitydate", "fldatelbl", "forecastdate"),
    "time step": ("step", "timestep", "hours", "elapsed", "elapsedhours", "elapsedtime", "timeh", "timehours"),
    **PLACE_HEADERS,
}
TIMING = ("lead time", "forecast period", "valid time", "valid date", "time step", "date", "month", "day", "time")

# A storm may be out of the record for days, as Harvey was in 2017; a name comes back after months at the soonest.
_LONGEST_GAP = timedelta(days=10)
_UNIQUE_ID = re.compile(r"[a-z]{2}\d\d(1[89]|2\d)\d\d|(1[89]|2\d)\d{5}[ns]\d{5}")  # ATCF's and IBTrACS's
_NO_NAME = re.compile(r"|unnamed|not[ _]?named|no[ _]?name|nameless|invest|genesis\d*|unknown|n/?a|none|-+")
_VARIANTS = ("ensemble member", "forecast model", "advisory number")
NAMING = ("storm id", "id", "storm number", "basin", "name", *_VARIANTS)
_label = lru_cache(maxsize=4096)(plain_label)


def cell(row: Row, column: str) -> str:
    return _label(row.cells.get(column, ""))


def identity(row: Row) -> tuple[str, ...]:
    """What rows of one storm share. A name may change under an id or a number, as from INVEST to IKE."""
    variant = tuple(cell(row, column) for column in _VARIANTS)
    if key := cell(row, "storm id"):
        return key, cell(row, "name") if key.isdigit() else "", *variant
    if number := cell(row, "storm number"):
        return cell(row, "basin") or cell(row, "name"), number.zfill(2), *variant
    return "", cell(row, "name"), *variant


def has_unique_id(row: Row) -> bool:
    return any(_UNIQUE_ID.fullmatch(cell(row, column)) for column in ("storm id", "id"))


@dataclass(frozen=True)
class Storm:
    rows: list[Row]  # in the file's order
    times: list[datetime] | None = None

    def _all(self, column: str) -> set[str]:
        return {cell(row, column) for row in self.rows} - {""}

    @cached_property
    def name(self) -> str:
        names = [cell(row, "name") for row in self.rows]
        return next((name for name in reversed(names) if not _NO_NAME.fullmatch(name)), names[-1])

    @cached_property
    def year(self) -> str:
        """The one in which it began."""
        if self.times is None:
            return cell(self.rows[0], "year")
        return cell(self.rows[self.times.index(min(self.times))], "year") or str(min(self.times).year)

    @cached_property
    def ids(self) -> set[str]:
        ids = self._all("storm id")
        basin = cell(self.rows[0], "basin")
        number = cell(self.rows[0], "storm number")
        if basin and number:
            # The southern hemisphere's season starts in July, and bears the next year's number.
            start = min(self.times or [datetime.min])
            ids.add(f"{basin}{number:0>2}{start.year + 1 if basin == 'sh' and start.month > 6 else self.year}")
        return ids

    @property
    def is_anonymous(self) -> bool:
        return not (self.ids or self._all("storm number")) and bool(_NO_NAME.fullmatch(self.name))

    @property
    def is_spur(self) -> bool:
        return all("spur" in cell(row, "track type") for row in self.rows)

    @property
    def weight(self) -> set[str]:
        return self._all("storm weight")

    @property
    def label(self) -> str:
        return f"{self.name} {self.year}".strip() if self.name else min(self.ids, default=self.year)

    @property
    def detail(self) -> str:
        """What tells it from another of its name and year."""
        if variant := " ".join(filter(None, (cell(self.rows[0], column) for column in _VARIANTS))):
            return variant
        return min(self.ids, default=str(min(self.times).date()) if self.times else "")

    @cached_property
    def aliases(self) -> set[str]:
        # IBTrACS lists a storm's two names as CESAR:DOUGLAS.
        names = {part for name in self._all("name") for part in (name, *name.split(":"))} | self.ids
        years = self._all("year") | {self.year}
        dated = {f"{name} {year}".strip() for name in names or {""} for year in years}
        return (names | dated | self._all("atcf id") | {self.label, f"{self.label} {self.detail}".strip()}) - {""}


def could_be_called(family: list[Row], wanted: Collection[str]) -> bool:
    """False only if it is sure without reading the dates."""
    words = {cell(row, column) for row in family for column in ("storm id", "atcf id", "name", "basin")} - {""}
    if not any(cell(family[0], column) for column in ("storm id", "name")):
        return True
    return any(key.startswith((word, *word.split(":"))) for key in wanted for word in words)


def settle_names(rows: list[Row], joined: bool) -> None:
    """Decides which columns tell storms apart, and changes the cells to match."""
    if not any(cell(row, "storm id") for row in rows) and _ids_are_of_storms(rows, joined):
        for row in rows:
            row.cells["storm id"] = row.cells.get("id", "")
    for column in _VARIANTS:  # advisories, for one, may tell forecasts apart, or only number a track's points
        stated = [row for row in rows if row.cells.get(column)]
        if len({(*identity(row)[:2], cell(row, "year"), cell(row, column)) for row in stated}) == len(stated):
            for row in stated:
                row.cells[column] = ""


def families(rows: list[Row], joined: bool) -> list[list[Row]]:
    """The rows that only their dates could tell apart."""
    groups = defaultdict(list)
    for row in rows:
        groups[*identity(row), row.cells.get("piece")].append(row)
    nameless = [group[0] for key, group in groups.items() if not any(key[:2]) and key[-1] is None]
    if joined and nameless and any(any(key[:2]) for key in groups):
        raise nameless[0].error("has no name or id, but other rows have; give it on every row")
    return list(groups.values())


def _ids_are_of_storms(rows: list[Row], joined: bool) -> bool:
    """A column `id` may only number the rows, or each storm's points."""
    distinct = {tuple(row.cells.items()): row for row in rows if cell(row, "id")}.values()
    keys = [(cell(row, "id"), cell(row, "name"), cell(row, "year")) for row in distinct]
    if any(map(has_unique_id, rows)) or any(one == other for one, other in pairwise(keys)):
        return True
    if len(set(keys)) == len(keys):
        return False
    if joined and all(key[0].isdigit() for key in keys):
        raise rows[0].error("does the column 'id' number storms or points? Call it storm_id or point")
    return not all(key[0].isdigit() for key in keys)


def storms_of(family: list[Row], joined: bool) -> Iterator[Storm]:
    whole = Storm(family, times_of(family))
    if has_unique_id(family[0]):
        yield whole
    elif whole.times is None or (not joined and whole.is_anonymous):
        yield from _by_year(family)
    else:
        order = sorted(set(whole.times))
        longest = _LONGEST_GAP
        if whole.name and whole.is_anonymous and len(order) > 1:  # one UNNAMED may follow another within days
            usual = median_low(later - earlier for earlier, later in pairwise(order))
            longest = min(longest, max(2 * usual, timedelta(hours=12)))
        starts = {order[0]: order[0]}
        for earlier, later in pairwise(order):
            starts[later] = later if later - earlier > longest else starts[earlier]
        parts = defaultdict(list)
        for row, time in zip(family, whole.times, strict=True):
            parts[starts[time]].append((row, time))
        for part in parts.values():
            yield Storm([row for row, _ in part], [time for _, time in part])


def _by_year(family: list[Row]) -> Iterator[Storm]:
    parts: dict[str, list[Row]] = defaultdict(list)
    year = cell(family[0], "year")
    for before, row in pairwise([family[0], *family]):
        if cell(row, "year") != cell(before, "year") and not _runs_over_new_year(before, row):
            year = cell(row, "year")
        parts[year].append(row)
    return map(Storm, parts.values())


def _runs_over_new_year(before: Row, row: Row) -> bool:
    years = cell(before, "year"), cell(row, "year")
    if not all(re.fullmatch(r"\d{4}", year) for year in years) or int(years[1]) != int(years[0]) + 1:
        return False
    return cell(before, "month")[:3] in ("12", "dec") and cell(row, "month")[:3] in ("1", "01", "jan")
