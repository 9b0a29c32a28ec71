"""A storm's points in order of time. They stay in the file's order only if nothing else is known."""

import math
from datetime import datetime
from itertools import pairwise

from mesbench.planning.places import place_of
from mesbench.planning.tables import Row
from mesbench.planning.tracks import leads
from mesbench.planning.tracks.columns import TIMING
from mesbench.planning.tracks.storms import Storm, cell

ADVICE = "if these are two storms, give each a storm_id"
_FORECASTS = "if these are several forecasts, give each an advisory, a member or a storm_id"


def in_order(storm: Storm, notes: list[str]) -> tuple[list[Row], list[datetime] | None]:
    """With their times, if the dates alone decide."""
    rows = storm.rows
    dates = leads.hours_of(storm.times) if storm.times else leads.times_without_a_year(rows)
    valid = leads.valid_times(rows)
    ahead = leads.lead_times(rows)
    if not (valid or ahead or len(set(dates)) == len(rows)):
        ahead = leads.forecast_periods(rows)
    if forecast := [hours for hours in (valid, ahead) if hours]:
        return _by_hours(rows, [dates, *forecast] if len(set(dates)) > 1 else forecast, ahead), None
    if elapsed := leads.elapsed_times(rows):
        return _by_hours(rows, [elapsed], []), None
    if storm.times:
        return _by_date(rows, storm.times)
    if dates:
        return _by_hours(rows, [dates], []), None
    if column := next((name for name in TIMING if _may_disagree(rows, name)), None):
        note = f"{rows[0].path}: the {column} gives no sure order, so the points are joined in the file's order"
        notes += [] if note in notes else [note]
    return rows, None


def _may_disagree(rows: list[Row], column: str) -> bool:
    """With the file's order, which plainly rising numbers do not."""
    texts = [cell(row, column) for row in rows]
    rise = all(text[:1].isdigit() for text in texts) and texts == sorted(texts, key=lambda text: (len(text), text))
    return len(set(texts)) > 1 and not rise


def _by_hours(rows: list[Row], scales: list[leads.Hours], ahead: leads.Hours) -> list[Row]:
    """Each scale breaks the ties of those before it: a date may be the day's, or that of the forecast's issue."""
    if all(None in hours for hours in scales):
        raise rows[scales[-1].index(None)].error("the lead time is empty or cannot be read; write it in hours, as 24")
    scales.sort(key=lambda hours: None in hours)
    keys = [tuple(-math.inf if hour is None else hour for hour in own) for own in zip(*scales, strict=True)]
    # A point may be repeated, as for each wind radius.
    order = sorted({(keys[at], place_of(row)): at for at, row in enumerate(rows)}.values(), key=keys.__getitem__)
    for one, other in pairwise(order):
        if keys[one] == keys[other] or (ahead and ahead[one] == ahead[other] and (ahead[one] or 0) > 0):
            raise rows[other].error(f"a second place for one time; {_FORECASTS}")
    for hours in scales:
        stated = [(hour, rows[at]) for at in order if (hour := hours[at]) is not None]
        for (earlier, _), (later, row) in pairwise(stated):
            if later < earlier:
                raise row.error(f"the dates and the lead times are in different orders; {_FORECASTS}")
    return [rows[at] for at in order]


def _by_date(rows: list[Row], times: list[datetime]) -> tuple[list[Row], list[datetime]]:
    # ATCF repeats a point for each wind radius.
    fixes = {(time, place_of(row)): row for row, time in zip(rows, times, strict=True)}
    rows = list(fixes.values())
    times = [time for time, _ in fixes]
    if times == sorted(times):
        return rows, times
    if times[::-1] == sorted(times):
        return rows[::-1], times[::-1]
    order = sorted(range(len(rows)), key=times.__getitem__)
    for one, other in pairwise(order):
        if times[one] == times[other]:
            raise rows[other].error(f"a second place for {times[other]}, among rows out of order; {ADVICE}")
    return [rows[place] for place in order], sorted(times)
