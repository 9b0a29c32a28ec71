"""An open instance that is small enough to work out by hand, in a library folder of its own.

Bus 9 has 21 MW of load, and a line to each of the generators at buses 1 to 4. Each scenario leaves it two lines:
to 1 and 2 with probability 1/21, then 1 and 3, 1 and 4, 2 and 3, 2 and 4, and to 3 and 4 with 6/21. So two units
cost the weight of the other pair: 1 at (3, 4), 2 at (2, 4), and 6 at (1, 2). Half a unit at each site would cost 0.
"""

from itertools import combinations

import pytest

from mesbench.library import catalogue
from mesbench.library.catalogue import Recipe
from mesbench.library.records import OpenRecord, write_record
from mesbench.verify.cases import sketch

NAME, SITES = "star-e2-s6", (1, 2, 3, 4)
STAR = sketch(
    dict.fromkeys(SITES, 0) | {9: 21},
    [(site, 30) for site in SITES],
    [(site, 9) for site in SITES],
    [
        {"probability": weight / 21, "branches": sorted(set(SITES) - set(pair))}
        for weight, pair in enumerate(combinations(SITES, 2), 1)
    ],
    budget=2,
).replace(name=NAME)
_FIRST = {"by": "the first", "date": "2020-01-01"}
RECORD = OpenRecord(
    recipe=Recipe(name=NAME, tier="open", budget=2, scenarios=6, sha256=STAR.content_hash),
    buses=5,
    sites=4,
    no_unit=21,
    placements=[_FIRST | {"placement": [2, 4], "cost": 2}],
    bounds=[_FIRST | {"bound": 0}],
    tree={},
)


@pytest.fixture
def contest(tmp_path, monkeypatch):
    """The record's file. It has the placement (2, 4), which is not the best, and the bound 0."""
    build = Recipe.build
    monkeypatch.setattr(Recipe, "build", lambda recipe, *draws: STAR if recipe.name == NAME else build(recipe, *draws))
    monkeypatch.setattr(catalogue, "OPEN_FOLDER", tmp_path / "open-records")
    write_record(RECORD)
    catalogue.open_recipes.cache_clear()
    yield catalogue.OPEN_FOLDER / f"{NAME}.json"
    catalogue.open_recipes.cache_clear()
