"""No command drops site costs or risk: each heeds them, or refuses. The instance is the manual's example."""

import json
import re
from pathlib import Path

import pytest

import mesbench
from mesbench.bench.timed_run import permuted
from mesbench.problem.network import MeanOutage
from mesbench.study.bounds import discretized, expected_value
from mesbench.verify.judge.true_bounds import certified_ws
from tests.support import AMPLE_SECONDS, ROOT, close

[TEXT] = re.findall(r"```json\n(.*?)```", (ROOT / "docs" / "extensions.md").read_text(encoding="utf-8"), re.DOTALL)
EXAMPLE = mesbench.Instance.from_dict(json.loads(TEXT))


@pytest.fixture
def example(cli):
    Path("i.json").write_text(TEXT)
    return "i.json"


def test_map_heeds_both(cli, example):
    # Without the costs it would show both sites, and without the risk, bus 1.
    assert cli("map", example, "-o", "m.svg", "--json").json["placement"] == [2]
    assert "1 site(s)" in Path("m.svg").read_text()
    assert "its sites cost 4" in cli("map", example, "--placement", "1,2", "-o", "m.svg").err


def test_an_exported_instance_keeps_both_and_takes_the_options(cli, example):
    cli("export", example, "-o", "same.json")
    cli("export", example, "--risk-weight", 0, "-o", "neutral.json")
    assert mesbench.load("same.json").content_hash == EXAMPLE.content_hash
    assert [mesbench.solve(mesbench.load(name)).objective for name in ("same.json", "neutral.json")] == close([10, 6])


def test_a_permuted_repeat_keeps_both():
    instance = EXAMPLE.replace(site_costs=[{"bus": bus, "cost": bus + 1} for bus in (1, 2, 3)])
    repeats = [permuted(instance, repeat) for repeat in range(1, 6)]
    assert [(item.costs, item.risk) for item in repeats] == [({1: 2, 2: 3, 3: 4}, EXAMPLE.risk)] * 5
    assert len({item.site_costs for item in repeats}) > 1


@pytest.mark.slow
def test_bench_judges_by_the_extended_problem(cli, example):
    Path("neutral.py").write_text("def solve(instance):\n    return {'placement': [1], 'objective': 6}\n")
    options = ["--instances", example, "--repeats", 2, "--time-limit", AMPLE_SECONDS, "--out", "out"]
    cli("bench", "exact/highs", "neutral:solve", *options)
    runs = [json.loads(path.read_text()) for path in Path("out/runs").glob("*.json")]
    verdicts = sorted((run["candidate"], run["verdict"]) for run in runs)
    assert verdicts == [("exact/highs", "correct")] * 2 + [("neutral:solve", "wrong")] * 2


@pytest.mark.parametrize(("dropped", "left"), [("risk", "site costs"), ("site_costs", "risk aversion")])
def test_section_three_refuses(dropped, left, cli):
    instance = EXAMPLE.replace(**{dropped: None})
    Path("i.json").write_text(json.dumps(instance.to_dict()))
    ran, mean = cli("analyze", "i.json"), MeanOutage.of(instance.grid, instance.scenarios)
    assert (ran.code, f"this instance has {left}" in ran.err) == (2, True)
    with pytest.raises(mesbench.InputError, match=f"^EV .* {left}"):
        expected_value.solve_expected_value(instance, mean)
    with pytest.raises(mesbench.InputError, match=left):
        certified_ws(instance)
    for function in (discretized.build, discretized.solve_discretized):
        with pytest.raises(mesbench.InputError, match=f"^DEV .* {left}"):
            function(instance, mean, 70)


def test_a_certificate_made_with_other_options_says_what_to_give(cli, example):
    cli("certify", example, "--risk-alpha", 0.5, "--budget", 4, "-o", "proof.json")
    ran = cli("check", example, "proof.json")
    assert (ran.code, "give `check` the same values" in ran.out) == (1, True)
    assert cli("check", example, "proof.json", "--risk-alpha", 0.5, "--budget", 4).code == 0


def test_a_site_s_cost_is_written_like_the_budget(cli):
    costed = EXAMPLE.replace(site_costs=[{"bus": 2, "cost": 1_250_000}], budget=1_250_000)
    Path("i.json").write_text(json.dumps(costed.to_dict()))
    assert cli("solve", "i.json").out.split("\n\n")[-2].split()[-1] == "1,250,000"
