"""Certificates: true ones pass, tampered ones fail, and no multipliers give a false bound."""

import copy
import json
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mesbench.exact.certificate import certify
from mesbench.files.certificates import KEYS, write_certificate
from mesbench.problem.network import Network
from mesbench.proof.checker import check_certificate
from mesbench.proof.islands import dual_bound
from mesbench.proof.rules import Refuted
from mesbench.reference.oracle import Oracle
from mesbench.verify.cases.coverage import CASES
from mesbench.verify.strategies import instances
from tests.support import SAMPLE_OPTIMUM, close

FRACTIONAL = next(case.instance for case in CASES if case.name == "fractional")


def certificate_of(instance, folder):
    write_certificate(folder / "proof.json", certify(instance))
    return json.loads((folder / "proof.json").read_text())


def check(instance, data):
    return check_certificate(instance, ((key, data.get(key)) for key in KEYS))


def test_true_certificates_pass(sample, tmp_path):
    assert check(sample, certificate_of(sample, tmp_path)).lower_bound == close(SAMPLE_OPTIMUM)
    proved = check(FRACTIONAL, certificate_of(FRACTIONAL, tmp_path))
    assert proved.lower_bound == close(7)
    assert proved.leaves > 1


def leaves_of(node, path=()):
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from leaves_of(child, (*path, key))
    else:
        yield path, node


def changed(data, path, value):
    data = owner = copy.deepcopy(data)
    for key in path[:-1]:
        owner = owner[key]
    owner[path[-1]] = value
    return data


def test_changing_any_dispatch_value_fails(sample, tmp_path):
    data = certificate_of(sample, tmp_path)
    values = [(path, value) for path, value in leaves_of(data) if {"shed", "outputs", "angles"} & set(path)]
    assert len(values) > 50
    for path, value in values:
        with pytest.raises(Refuted):
            check(sample, changed(data, path, value + 1 if "at" in path else value - 0.2))


@pytest.mark.parametrize("junk", [math.nan, math.inf, None, "x", [], {}, 10**400], ids=lambda junk: repr(junk)[:5])
def test_junk_anywhere_fails_cleanly(junk, tmp_path):
    data = certificate_of(FRACTIONAL, tmp_path)
    for path, _ in leaves_of(data):
        with pytest.raises(Refuted):
            check(FRACTIONAL, changed(data, path, junk))


@pytest.mark.parametrize(
    ("tamper", "reason"),
    [
        (lambda data: data.update(objective=6.9999), "objective"),
        (lambda data: data.update(placement=[1, 2], objective=25 / 3), "only 6.99|only 7.0"),
        (lambda data: data.update(placement=[2, 3, 4], objective=0), "exceed the budget"),
        (lambda data: data["islands"].pop(), "no dispatch"),
        (lambda data: data["islands"].reverse(), "no dispatch"),
        (lambda data: data["islands"].append(data["islands"][0]), "out of order"),
        (lambda data: data["islands"][0].update(prices=[5.0, 5.0]), "its prices prove"),
        (lambda data: data["tree"].pop(), "left without a bound"),
        (lambda data: data["tree"].append(data["tree"][-1]), "past the end"),
        (lambda data: data.update(tree=data["tree"][-1:]), "is proved"),
        (lambda data: data.update(tree=[{"multipliers": [-1.0] * 6}]), "negative"),
        (lambda data: data["groups"].pop(), "groups"),
        (lambda data: data.update(stand_ins=[[4, 1]]), "does not hold"),
        (lambda data: data.update(stand_ins=[[4, 4]]), "does not hold"),
        (lambda data: data.pop("tree"), "tree: missing"),
    ],
)
def test_tampering_fails(tamper, reason, tmp_path):
    data = certificate_of(FRACTIONAL, tmp_path)
    tamper(data)
    with pytest.raises(Refuted, match=reason):
        check(FRACTIONAL, data)


def test_a_certificate_holds_for_its_own_instance_only(tmp_path):
    data = certificate_of(FRACTIONAL, tmp_path)
    richer = FRACTIONAL.replace(budget=3)
    with pytest.raises(Refuted, match="another instance"):
        check(richer, data)
    with pytest.raises(Refuted, match="is proved"):
        check(richer, data | {"instance": richer.content_hash})


@given(instances(), st.integers(0, 999), st.sampled_from([1e-3, 1.0, 1e9]))
def test_any_multipliers_give_a_safe_bound(instance, seed, size):
    lit = instance.grid.replace(generators=[item.replace(black_start=True) for item in instance.grid.generators])
    network = Network.of(lit)
    random = np.random.default_rng(seed)
    record = {"prices": 1 + size * random.normal(size=len(lit.buses))}
    record["branch_prices"] = size * random.normal(size=len(lit.branches))
    assert dual_bound(network, record) <= Oracle(instance.replace(grid=lit, scenarios=[{}])).optimum + 1e-9


@given(st.lists(st.floats(0.1, 1e6), min_size=1, max_size=30))
def test_rounding_never_lifts_the_bound_above_the_exact_value(loads):
    """With no generator and a price of VoLL, the bound is Σ VoLL · load, which fractions give exactly."""
    empty = np.zeros(0, dtype=int)
    load = np.array(loads)
    network = Network(100.0, 1.0, load, np.full(len(load), 0.1), *[empty] * 7)
    bound = dual_bound(network, {"prices": network.voll, "branch_prices": []})
    exact = sum(Fraction(0.1) * Fraction(value) for value in loads)
    assert exact * Fraction(1 - 1e-14) < Fraction(bound) <= exact
