"""`check`, `verify` and `bench` give one verdict on one answer, and it is that of brute force in exact fractions."""

import json
from fractions import Fraction
from itertools import combinations
from random import Random

import pytest

import mesbench
from mesbench.bench import variants
from mesbench.bench.judging import outcome
from mesbench.bench.ranking import ranked
from mesbench.bench.results import Limits
from mesbench.candidates.candidate import Call, Candidate
from mesbench.exact.certificate import certify
from mesbench.exact.coverage.first_stage import Choice
from mesbench.library.known import Known, certified
from mesbench.problem.tolerance import DEFAULT
from mesbench.reference.oracle import Oracle
from mesbench.verify.cases import BLACK_START, sketch
from mesbench.verify.run.examiner import examine
from mesbench.verify.trials import Trial
from tests.bench.campaigns import runs
from tests.verify.in_process import InProcess, seeds

LIMITS = Limits(time_limit=10, memory_mb=100)


def spread(random):
    """A hub that starts itself feeds a few buses, each with a generator. VoLL spans nine decades."""
    spokes = range(2, random.randint(4, 7))
    loads = {bus: random.choice([1, 5, 40, 1000]) for bus in (1, *spokes)}
    voll = {bus: random.choice([1, 1, 1e9, 10 ** random.uniform(0, 9)]) for bus in loads}
    machines = [(1, 1e4, BLACK_START), *((bus, loads[bus] * random.choice([1, 1, 1, 0.5])) for bus in spokes)]
    links = [(1, bus, 0.001) for bus in spokes]
    scenarios = [
        {"probability": chance, "branches": [bus - 1 for bus in spokes if random.random() < 0.6]}
        for chance in random.choice([[1], [0.5, 0.5], [0.875, 0.109375, 0.015625]])
    ]
    instance = sketch(loads, machines, links, scenarios, random.randint(1, len(spokes)), voll=voll)
    if random.random() < 0.3:
        costs = [{"bus": bus, "cost": random.randint(1, 2)} for bus in spokes]
        instance = instance.replace(site_costs=costs, budget=instance.budget + 1)
    if random.random() < 0.4:
        instance = instance.replace(risk={"alpha": random.choice([0.5, 1]), "weight": random.choice([0.5, 1])})
    return instance


def true_costs(instance):
    """By placement. A spoke that is cut off serves what its own generator can, if it has a unit."""
    buses = {bus.id: bus for bus in instance.grid.buses}
    capacity = {generator.bus: generator.capacity for generator in instance.grid.generators}

    def shed(bus, units):
        return Fraction(buses[bus].voll) * Fraction(buses[bus].load - capacity[bus] * (bus in units))

    def cost(units):
        outcomes = [
            (sum(shed(branch + 1, units) for branch in scenario.branches), Fraction(scenario.probability))
            for scenario in instance.scenarios
        ]
        mean = sum(value * chance for value, chance in outcomes)
        if not (risk := instance.risk):
            return mean
        tail = max(outcomes)[0]
        if risk.alpha < 1:
            tail = min(t + 2 * sum(chance * max(value - t, 0) for value, chance in outcomes) for t, _ in outcomes)
        return (1 - Fraction(risk.weight)) * mean + Fraction(risk.weight) * tail

    every = (units for size in range(len(instance.sites) + 1) for units in combinations(instance.sites, size))
    return {units: float(cost(units)) for units in every if sum(map(instance.costs.get, units)) <= instance.budget}


def telling_answers(costs):
    """Each with its verdict: an optimal placement, the same at a false cost, and the best that is not optimal."""
    best = min(costs, key=costs.get)
    yield {"placement": best, "objective": costs[best]}, "correct"
    if costs[best]:
        yield {"placement": best, "objective": 2 * costs[best]}, "wrong"
    if worse := [units for units, cost in costs.items() if cost > costs[best] * (1 + 2e-6)]:
        second = min(worse, key=costs.get)
        yield {"placement": second, "objective": costs[second]}, "wrong"
        yield {"placement": second, "objective": costs[best]}, "wrong"
        yield {"placement": second, "objective": costs[second], "status": "feasible"}, "suboptimal"


def answered(answer):
    return Call("answered", mesbench.Answer.from_dict(answer))


@pytest.mark.parametrize("seed", seeds(40, 400))
def test_check_verify_and_bench_agree_with_brute_force(seed, cli, tmp_path, monkeypatch):
    instance = spread(Random(seed))
    proved = certified(instance)
    monkeypatch.setattr("mesbench.library.known.certified", lambda *_: proved)  # or each `check` would prove it again
    (tmp_path / "grid.json").write_text(json.dumps(instance.to_dict()))
    known = Known(instance)
    costs = true_costs(instance)
    for answer, verdict in telling_answers(costs):
        if answer["objective"] > costs[answer["placement"]] < 1e-12 * instance.grid.blackout_cost:
            continue  # a false cost this small could be rounding
        (tmp_path / "answer.json").write_text(json.dumps(answer))
        verdicts = {
            "check": cli("check", "grid.json", "answer.json", "--json").json["verdict"],
            "verify": examine(InProcess(lambda _, answer=answer: answer), Trial(instance), DEFAULT).judgement.verdict,
            "bench": outcome(answered(answer), known, LIMITS)["verdict"],
        }
        assert verdicts == dict.fromkeys(verdicts, verdict), answer


@pytest.mark.parametrize("brute_force", [True, False], ids=["by brute force", "against another run"])
@pytest.mark.parametrize("seed", seeds(40, 400))
def test_a_cost_function_gives_those_verdicts_in_any_unit(seed, brute_force, monkeypatch):
    random = Random(seed)
    instance = spread(random)
    unit = 10 ** random.uniform(-12, 9)
    costs = {units: unit * cost for units, cost in true_costs(instance).items()}
    if not brute_force:
        monkeypatch.setattr(variants, "_BRUTE_FORCE", 0)
    variant = variants.Variant(instance, lambda _, units: costs[units])
    limits = LIMITS.replace(cost="mine:cost")
    cases = list(telling_answers(costs))
    if brute_force:
        cases = cases[::-1][:3]  # no run finds the optimum
    found = [variant.outcome(Candidate("function", "mine:solve"), answered(answer), limits) for answer, _ in cases]
    judged = ranked([runs([1.0])[0].replace(**fields) for fields in found], limits, {})
    for run, (answer, verdict) in zip(judged, cases, strict=True):
        if not 0 < costs[answer["placement"]] < 1e-12 * costs[()]:  # or the function's own rounding could be the cause
            assert run.verdict == verdict, answer


@pytest.mark.parametrize("seed", seeds(150, 3000))
def test_solve_and_the_oracle_place_every_unit_that_lowers_the_cost(seed):
    instance = spread(Random(seed))
    costs = true_costs(instance)
    least = pytest.approx(min(costs.values()), rel=1e-8, abs=0)
    answer = mesbench.solve(instance)
    assert (costs[answer.placement], answer.objective, costs[Oracle(instance).placement]) == (least, least, least)


def test_the_draws_hide_small_costs_behind_large_ones():
    """Else the tests above would pass under a tolerance that grows with the dearest load."""
    hidden = 0
    for seed in range(40):
        instance = spread(Random(seed))
        best, *others = sorted(set(true_costs(instance).values()))
        dearest = max(bus.voll for bus in instance.grid.buses)
        hidden += any(2e-6 * best < cost - best < 1e-5 * dearest for cost in others)
    assert hidden >= 8


def test_a_dear_bus_that_is_never_shed_excuses_nothing(cli, data, tmp_path):
    """Buses 2 and 3 are cut off a tenth of the time. A unit at 2 leaves 10 MW dark, and one at 3 leaves 90."""
    for placement, objective, rules in [(3, 0, ["objective", "optimality"]), (2, 9, ["objective"]), (2, 1, [])]:
        (tmp_path / "answer.json").write_text(json.dumps({"placement": [placement], "objective": objective}))
        ran = cli("check", data / "verdicts" / "hospital.json", "answer.json", "--json")
        assert [finding["rule"] for finding in ran.json["findings"]] == rules
        assert (ran.code, ran.json["optimum"]) == (bool(rules), pytest.approx(1))


@pytest.mark.parametrize("method", ["exact", "compact", "paper"])
def test_a_spare_unit_saves_a_small_load_beside_a_huge_one(method, data):
    answer = mesbench.solve(data / "verdicts" / "overlooked.json", method)
    assert (answer.placement, answer.objective) == ((1, 2), 0)


def test_a_certificate_cannot_hide_that_load_in_its_rounding(cli, data, tmp_path, monkeypatch):
    path = data / "verdicts" / "overlooked.json"
    with monkeypatch.context() as patch:
        patch.setattr("mesbench.exact.certificate.best_choice", lambda *_, **__: Choice((1,), 1e12, True))
        parts = certify(mesbench.load(path))
        proof = {key: list(value) if key in ("islands", "tree") else value for key, value in parts}
    (tmp_path / "proof.json").write_text(json.dumps(proof))
    ran = cli("check", path, "proof.json", "--json")
    assert (proof["objective"], ran.code, ran.json["verdict"]) == (5, 1, "wrong")
