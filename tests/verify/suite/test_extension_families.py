"""`--with`: its optima are true, it catches what it is for, and edits keep costs and risk."""

import math
from pathlib import Path
from random import Random
from xml.etree import ElementTree

import pytest

import mesbench
from mesbench.bench.timed_run import permuted
from mesbench.candidates.candidate import Candidate
from mesbench.candidates.isolation import Isolated
from mesbench.reference.oracle import Oracle
from mesbench.runtime.shell import split_words
from mesbench.verify import features
from mesbench.verify.cases import sketch
from mesbench.verify.cases.site_costs import costing
from mesbench.verify.description import describe
from mesbench.verify.judge.answers import judge
from mesbench.verify.run.driver import fitted
from mesbench.verify.run.saving import draw
from mesbench.verify.run.shrink import shrink
from mesbench.verify.run.verifier import Verifier
from mesbench.verify.sizes import DIMENSIONS
from mesbench.verify.suite import extensions
from mesbench.verify.suite.families import checks
from mesbench.verify.suite.generators import random_instance
from mesbench.verify.suite.relations import RELATIONS, transformed
from mesbench.verify.trials import SMALLEST_SIZE, Plan
from tests.support import AMPLE_SECONDS, ROOT, close
from tests.verify.extenders import SUBTLE, WRONG, brute_force, remembering
from tests.verify.in_process import InProcess, seeds
from tests.verify.suite.test_subtle_faults import assert_certified, named

BOTH = ["site-costs", "risk"]
ADDED = {check.name: check for check in checks(extensions=BOTH) if check.needs}
SMALL = [check for check in ADDED.values() if not check.dimension]
LARGE = [check for check in ADDED.values() if check.dimension]


def instance_of(name):
    return next(ADDED[name].trials(Plan())).instance


def drawn(seed):
    random = Random(seed)
    return extensions.extended(random, random_instance(random, 3, 6), BOTH)


def test_the_extensions_only_add_checks():
    plain = [check.name for check in checks()]
    assert [check.name for check in checks(extensions=BOTH)] == plain + list(ADDED)
    assert {check.family for check in checks(extensions="risk") if check.name not in plain} == {"risk"}


def test_only_finds_an_extension_s_checks_by_either_name():
    def found(pattern):
        return [check.name for check in checks(only=pattern, extensions="risk")]

    assert found("random/small") == ["random/small", "risk/random/small"]
    assert found("risk/random") == ["risk/random/hypothesis", "risk/random/small", "risk/random/coverage"]


@pytest.mark.parametrize("check", SMALL, ids=named)
def test_a_small_check_has_its_extensions_and_agrees_with_plain_brute_force(check):
    caller = InProcess(brute_force)
    result = Verifier(caller, Plan(quick=True)).run(check)
    assert (result.outcome, result.message) == ("passed", "")
    # The first draw of Hypothesis is the plainest.
    assert set(result.extensions) == check.needs or check.name.endswith("hypothesis")
    assert set(result.extensions) <= check.needs


@pytest.mark.parametrize("plan", [Plan(quick=True), pytest.param(Plan(thorough=True), marks=pytest.mark.slow)])
@pytest.mark.parametrize("check", LARGE, ids=named)
def test_a_large_check_s_optimum_is_certified(check, plan):
    trials = list(check.trials(plan))
    assert trials
    for trial in trials:
        assert set(extensions.used(trial.instance)) == check.needs
        assert_certified(trial)


@pytest.mark.parametrize("check", [check for check in LARGE if check.at_size], ids=named)
def test_a_ladder_holds_at_the_sizes_that_shrinking_tries(check):
    for size in [*range(SMALLEST_SIZE, 10), 17]:
        trial = check.at_size(size)
        oracle = Oracle(trial.instance)
        assert (oracle.optimum, oracle.placement) == (close(trial.optimum), trial.placement)
        assert DIMENSIONS[check.dimension](trial.instance) == size


def assert_shrinks_small(verifier, result):
    smallest = verifier.reduce(result, math.inf).smallest.instance
    assert len(smallest.grid.buses) <= 5
    assert len(smallest.scenarios) <= 4
    assert max([smallest.budget, *smallest.costs.values()]) <= 12


@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_candidate_is_caught_and_shrunk(name):
    catching, function = WRONG[name]
    verifier = Verifier(InProcess(function), Plan())
    result = verifier.run(ADDED[catching])
    assert result.failure, "not caught"
    assert result.failure.call.ending == "answered"
    assert_shrinks_small(verifier, result)


@pytest.mark.parametrize("seed", seeds(0, 3))
@pytest.mark.parametrize(
    "name", ["var_for_cvar", "wrong_tail", "atom_kept_whole", "impossible_worst_case", "unlisted_free", "costs_ignored"]
)
def test_the_drawn_instances_alone_catch_the_usual_mistakes(name, seed):
    verifier = Verifier(InProcess(WRONG[name][1]), Plan(seed))
    results = (verifier.run(check) for check in SMALL if "/worked/" not in check.name)
    failed = next((result for result in results if result.failure), None)
    assert failed, "not caught"
    assert_shrinks_small(verifier, failed)


@pytest.mark.slow
@pytest.mark.parametrize("name", SUBTLE)
def test_a_fault_that_needs_size_is_caught(name):
    catching, function = SUBTLE[name]
    verifier = Verifier(InProcess(function), Plan(quick=name == "greedy_when_large"))
    assert verifier.run(ADDED[catching]).outcome == "failed"
    assert verifier.run(ADDED[catching.partition("/")[0] + "/metamorphic/relabel"]).outcome == "passed"


@pytest.mark.parametrize("family", BOTH)
def test_a_cache_that_ignores_an_extension_is_caught_within_one_check(family):
    verifier = Verifier(InProcess(remembering()), Plan(quick=True))
    assert verifier.run(ADDED[f"{family}/lookalikes/successive-calls"]).outcome == "failed"


def test_shrinking_drops_the_extension_that_does_not_matter():
    verifier = Verifier(InProcess(WRONG["risk_ignored"][1]), Plan())
    result = verifier.run(ADDED["costs-and-risk/worked/two-cheap-sites"])
    smallest = verifier.reduce(result, math.inf).smallest.instance
    assert (smallest.site_costs, smallest.risk.to_dict()) == ((), {"alpha": 0.5, "weight": 1})


def test_costs_in_the_billions_shrink_in_few_steps():
    tried = []

    def over_the_budget(instance):
        tried.append(instance)
        return any(instance.budget < cost for cost in instance.costs.values()) and instance.budget > 1e6

    smallest = shrink(costing(sketch({1: 1}, [(1, 1)], budget=9 * 10**8), {1: 10**9}), over_the_budget, math.inf)
    assert (smallest.budget, smallest.costs) == (10**6 + 1, {1: 10**6 + 2})
    assert len(tried) < 1000


def test_the_description_and_the_drawing_show_costs_and_risk(tmp_path):
    instance = instance_of("costs-and-risk/worked/two-cheap-sites")
    assert describe(instance)[1:4] == [
        "risk: alpha 0.5, weight 0.5",
        "bus 1: load 30 MW, generator 1 of 30 MW, site cost 2",
        "bus 2: load 20 MW, generator 2 of 20 MW, site cost 1 (not listed)",
    ]
    draw(instance, (2, 3), (1,), tmp_path / "case.svg")
    ElementTree.parse(tmp_path / "case.svg")
    assert all(text in (tmp_path / "case.svg").read_text("utf-8") for text in ("alpha 0.5, weight 0.5", "site cost 2"))


@pytest.mark.parametrize("seed", range(6))
def test_relations_and_bench_s_permutations_keep_costs_and_risk(seed):
    instance = drawn(seed)
    changes = [transformed(instance, relation, Random(seed)) for relation in RELATIONS.values()]
    for changed, factor in [*changes, (permuted(instance, 1), 1)]:
        assert (changed.risk, sorted(changed.costs.values())) == (instance.risk, sorted(instance.costs.values()))
        assert Oracle(changed).optimum == close(factor * Oracle(instance).optimum)


@pytest.mark.parametrize("without", [["multiple-units"], ["sites", "multiple-units"], list(features.FEATURES)])
def test_drawn_instances_do_without_features(without):
    plan = Plan(without=frozenset(without), quick=True)
    drawing = [check for check in SMALL if check.name.endswith(("small", "coverage", "relabel", "paper"))]
    for instance in (trial.instance for check in drawing for trial in check.trials(plan)):
        assert extensions.used(instance)
        assert features.used(instance, without) == []
        assert max(map(len, Oracle(instance).placements())) <= 1


def test_one_unit_may_cost_more_than_1():
    assert features.used(instance_of("site-costs/worked/costs-add-up"), ["multiple-units"]) == []
    assert features.used(instance_of("site-costs/worked/whole-budget"), ["multiple-units"]) == ["multiple-units"]


def test_the_cost_of_a_listed_site_with_no_generator_goes_with_the_list():
    instance = costing(sketch({1: 5, 2: 5}, [(1, 5)], budget=2, sites=[1, 2]), {1: 2, 2: 3})
    assert features.without(instance, ["sites"]).costs == {1: 2}


def test_placements_are_counted_by_cost():
    for instance in map(drawn, range(30)):
        assert DIMENSIONS["placements"](instance) == len(list(Oracle(instance).placements()))
    # Any 20 of these sites fit, and no 21, in a great many different totals.
    buses = range(1, 41)
    lone = sketch(dict.fromkeys(buses, 1), [(bus, 1) for bus in buses], budget=20_900_000)
    varied = costing(lone, {bus: 10**6 + bus**3 // 2 for bus in buses})
    assert DIMENSIONS["placements"](varied) == sum(math.comb(40, units) for units in range(21))


@pytest.mark.parametrize("name", ["site-costs/worked/costs-add-up", "risk/worked/tail"])
def test_an_analysis_is_not_judged_by_the_paper_s_formulas(name):
    instance = instance_of(name)
    oracle = Oracle(instance)
    answer = mesbench.Answer.from_dict(brute_force(instance) | {"analysis": {"ws": oracle.wait_and_see(), "ev": 99}})
    judgement = judge(instance, answer, oracle)
    assert (judgement.verdict, judgement.checked, len(judgement.unchecked)) == ("correct", [], 1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--with", "risk", "--suite", 1], "suite 1 has no checks of site costs or risk"),
        (["--only", "worked,risk"], "'risk' are off by default; add --with risk"),
        (["--with", "risk", "--only", "costs-and-risk"], "add --with site-costs,risk"),
        (["--with", "risk", "--only", "coverage"], "--only leaves out every check of --with risk"),
        (["--with", "ratings"], "ratings is no extension"),
        (["--with", "cvar"], "site-costs, risk"),
        (["--suite", 1, "--only", "large"], "no check matches 'large'"),
    ],
)
def test_options_that_would_try_nothing_are_refused(words, message, cli):
    ran = cli("verify", "exact/highs", *words)
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err


def test_the_list_has_the_extensions_only_when_asked(cli):
    assert "risk/" not in cli("verify", "--list").out
    listed = cli("verify", "--list", "--with", "risk", "--json").json
    assert listed["extensions"] == BOTH
    assert "risk/worked/tail" in [check["name"] for check in listed["checks"]]


def test_an_extension_whose_checks_are_all_skipped_does_not_pass(cli, hosted_here):
    options = "--with", "site-costs,risk", "--only", "worked/too-dear,worked/tail", "--max-size", "scenarios=1"
    ran = cli("verify", "exact/highs", *options, "--timeout", AMPLE_SECONDS)
    assert ran.code == 1
    assert "site-costs tried on 1 instance(s); risk not tried, since all its checks were skipped" in ran.out


def test_a_failure_is_reported_and_both_replay_lines_work(cli, hosted_here):
    Path("model.py").write_text("import mesbench\ndef mean(i): return mesbench.solve(i.replace(risk=None))")
    options = "--with", "site-costs,risk", "--only", "worked/tail,worked/alpha", "--timeout", AMPLE_SECONDS
    report = cli("verify", "model:mean", *options, "--json").json
    assert report["extensions"] == {"site-costs": 0, "risk": 2}
    shrunk, unshrunk = (split_words(failure["replay"])[1:] for failure in report["failures"])
    assert ("--replay" in shrunk, "--with" in unshrunk) == (True, True)
    for words in (shrunk, unshrunk):
        ran = cli(*words)
        assert ran.code == 1
        assert "risk tried on 1 instance(s)" in ran.out


@pytest.mark.mesbench("exact/highs", only="costs-and-risk/worked", extensions=BOTH, timeout=AMPLE_SECONDS)
def test_the_mark_takes_extensions(mesbench_check):
    mesbench_check()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["exact/highs", "compact/highs", "paper/highs", "tests.verify.extenders:brute_force"])
def test_a_right_candidate_raises_no_alarm_on_three_seeds(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    seeded = [check for check in ADDED.values() if "/worked/" not in check.name and "/large/" not in check.name]
    with Isolated(Candidate.named(name), AMPLE_SECONDS) as caller:
        assert caller.start() is None
        verifiers = [Verifier(caller, fitted(Plan(seed), caller)) for seed in range(3)]
        results = [each.run(check) for k, each in enumerate(verifiers) for check in (seeded if k else ADDED.values())]
    assert [result.explanation() for result in results if result.outcome == "failed"] == []
    assert sum(result.instances for result in results) > 3 * 250
