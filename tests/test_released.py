"""What a release stored or pinned stays as it was. The files in data/released were written by the release itself."""

import hashlib

import pytest

import mesbench
from mesbench.files.documents import read_json
from mesbench.library.catalogue import Recipe
from mesbench.study.section_four import draw_load_shed
from mesbench.verify.suite.families import checks
from mesbench.verify.trials import Plan
from tests.support import ROOT, SAMPLE_OPTIMUM, close

RELEASED = ROOT / "tests" / "data" / "released"
BOTH = frozenset(["site-costs", "risk"])


@pytest.mark.parametrize(("version", "extensions"), [(1, frozenset()), (2, BOTH), (3, BOTH)])
def test_a_pinned_suite_tries_what_it_did(version, extensions):
    def digests(check):
        """An optimum that ends in 5 may round either way, since newer Pythons add more exactly."""
        if check.name.endswith("random/hypothesis"):  # these depend on the version of Hypothesis
            return ["-"]
        trials = [(each.instance.content_hash, each.optimum or 0) for each in check.trials(Plan(extensions=extensions))]
        texts = (" ".join(f"{content} {cost * near:.6g}" for content, cost in trials) for near in (1, 1 - 1e-14))
        return [hashlib.sha256(text.encode()).hexdigest()[:12] for text in texts]

    recorded = dict(line.split() for line in (RELEASED / f"suite-{version}.txt").read_text().splitlines()[1:])
    found = {check.name: digests(check) for check in checks(version, extensions=extensions, of_models=True)}
    assert list(found) == list(recorded)
    assert [name for name in found if recorded[name] not in found[name]] == []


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
