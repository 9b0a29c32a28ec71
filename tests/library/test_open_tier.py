"""The open instances that ship with the library."""

import pytest

import mesbench
from mesbench.library import catalogue
from mesbench.library.records import open_records
from tests.support import close

RECORDS = open_records()


def test_they_are_listed_apart(cli):
    entries = cli("list", "--open", "--json").json["instances"]
    assert [entry["name"] for entry in entries] == catalogue.expand(["open"]) == list(RECORDS)
    assert [0 < entry["lower_bound"] <= entry["best_known"] for entry in entries] == [True]
    assert [entry["name"] for entry in cli("list", "--json").json["instances"]] == catalogue.expand(["all"])
    assert (len(catalogue.expand(["all"])), RECORDS.keys() & catalogue.expand(["all"])) == (57, set())


@pytest.mark.parametrize("name", RECORDS)
def test_each_loads_by_name_and_allows_its_placement(name):
    instance, record = mesbench.load(name), RECORDS[name]
    assert (instance.name, len(instance.grid.buses), len(instance.sites)) == (name, record.buses, record.sites)
    assert instance.placement_fault(record.placement) is None
    assert 0 < record.lower_bound <= record.best_known < 0.95 * record.no_unit


@pytest.mark.slow
@pytest.mark.parametrize("name", RECORDS)
def test_the_engine_prices_its_placement_as_the_checker_did(name):
    assert mesbench.evaluate(name, RECORDS[name].placement) == close(RECORDS[name].best_known)
