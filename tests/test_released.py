"""What a release stored or pinned stays as it was. The files in data/released were written by the release itself."""

import hashlib

import pytest

import mesbench
from mesbench.files.documents import read_json
from mesbench.library.catalogue import Recipe
from mesbench.study.section_four import draw_load_shed
from mesbench.verify.suite.families import EVERY_CHECK, checks
from mesbench.verify.trials import Plan
from tests.support import ROOT, SAMPLE_OPTIMUM, close

RELEASED = ROOT / "tests" / "data" / "released"
BOTH = frozenset(["site-costs", "risk"])


def digests(check, plan):
    """An optimum that ends in 5 may round either way, since newer Pythons add more exactly."""
    if check.name.endswith("random/hypothesis"):  # these depend on the version of Hypothesis
        return ["-"]
    trials = [(each.instance.content_hash, each.optimum or 0) for each in check.trials(plan)]
    texts = (" ".join(f"{content} {cost * near:.6g}" for content, cost in trials) for near in (1, 1 - 1e-14))
    return [hashlib.sha256(text.encode()).hexdigest()[:12] for text in texts]


@pytest.mark.parametrize(
    ("version", "only"),
    # Suite 4 shares all its other checks with suite 3.
    [(1, "*"), (2, "*"), (3, "*"), (4, "formulation"), pytest.param(4, "*", marks=pytest.mark.slow)],
)
def test_a_pinned_suite_tries_what_it_did(version, only):
    plan = Plan(extensions=BOTH if version > 1 else frozenset(), suite=version)
    recorded = dict(line.split() for line in (RELEASED / f"suite-{version}.txt").read_text().splitlines()[1:])
    assert [check.name for check in checks(version, (), plan.extensions, of_models=True)] == list(recorded)
    chosen = checks(version, [only], plan.extensions, of_models=True)
    assert [check.name for check in chosen if recorded[check.name] not in digests(check, plan)] == []


def test_the_default_suite_has_every_check():
    assert checks(extensions=BOTH, of_models=True) == EVERY_CHECK


def test_a_released_instance_and_certificate(cli, sample_path):
    ran = cli("check", sample_path, RELEASED / "certificate.json", "--json")
    assert (ran.code, ran.json["optimum"]) == (0, close(SAMPLE_OPTIMUM))


def test_a_released_record_and_certificate_with_a_gap(cli, contest):
    contest.write_bytes((RELEASED / "record.json").read_bytes())
    [entry] = cli("list", "--open", "--json").json["instances"]
    assert [(each["by"], each["placement"]) for each in entry["placements"]] == [("the first", [2, 4]), ("x", [3, 4])]
    assert (entry["best_known"], entry["lower_bound"], cli("regenerate", "open").code) == (close(1), close(1), 0)
    ran = cli("check", entry["name"], RELEASED / "gap-certificate.json", "--json")
    assert (ran.code, ran.json["optimum"], ran.json["lower_bound"]) == (0, None, close(0))


def test_a_released_record_and_certificate_that_split_on_sets(cli, contest):
    contest.write_bytes((RELEASED / "record-with-sets.json").read_bytes())
    [entry] = cli("list", "--open", "--json").json["instances"]
    assert (entry["best_known"], entry["lower_bound"], cli("regenerate", "open").code) == (close(1), close(1), 0)
    ran = cli("check", entry["name"], RELEASED / "certificate-2.json", "--json")
    assert (ran.code, ran.json["optimum"]) == (0, close(1))


@pytest.mark.parametrize(("name", "version"), [("coast.json", 1), ("costs-and-risk.json", 2)])
def test_a_released_instance_loses_nothing(name, version):
    stored = read_json(RELEASED / name)
    assert (stored["format"], mesbench.load(RELEASED / name).to_dict()) == (f"mesbench-instance/{version}", stored)


def test_a_released_recipe_builds_the_same_content():
    [stored] = read_json(RELEASED / "recipes.json")["recipes"]
    assert Recipe.from_dict(stored).build().content_hash == stored["sha256"]


def test_a_released_study(tmp_path):
    draw_load_shed(read_json(RELEASED / "study.json.gz")["distributions"], tmp_path / "shed.svg")
    assert "EDEV" in (tmp_path / "shed.svg").read_text(encoding="utf-8")


def test_a_released_map_file(cli, tmp_path):
    assert cli("map", RELEASED / "coast.json", "-o", "m.svg").code == 0
    svg = (tmp_path / "m.svg").read_text(encoding="utf-8")
    assert all(text in svg for text in ("Dam (1)", "track of Zed", "peak sustained wind"))
