"""What a release offered keeps working. The files in data/released were written by the release itself."""

import hashlib
import subprocess
import sys
from importlib import import_module

import pytest

from mesbench import aliases
from mesbench.files.documents import read_json
from mesbench.study.figures import draw_load_shed
from mesbench.verify.suite.families import Plan, checks
from tests.support import ROOT, SAMPLE_OPTIMUM, close

RELEASED = ROOT / "tests" / "data" / "released"
BOTH = frozenset(["site-costs", "risk"])
NAMES = {line.split(":")[0]: line.split()[1:] for line in (RELEASED / "names.txt").read_text().splitlines()}


@pytest.mark.needs("mpisppy")
def test_every_released_name_is_at_its_old_path():
    assert [f"{path}.{name}" for path in NAMES for name in NAMES[path] if not hasattr(import_module(path), name)] == []


@pytest.mark.parametrize("old", aliases.MOVED)
def test_an_alias_gives_the_very_same_objects(old):
    homes = [import_module(f"mesbench.{home}") for home in aliases.MOVED[old]]
    for name in NAMES[f"mesbench.{old}"]:
        assert any(getattr(home, name, None) is getattr(import_module(f"mesbench.{old}"), name) for home in homes)


def test_every_form_of_import_finds_an_alias():
    script = """
import mesbench.verify.isolation
from mesbench.bench import library
from mesbench.verify.judge import *
from mesbench.files.planning import read_voll
assert judge is mesbench.verify.judge.answers.judge
assert library is mesbench.library.catalogue and library.__spec__.name == "mesbench.library.catalogue"
print(mesbench.verify.isolation.Isolated.__module__, read_voll.__module__)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=ROOT)
    assert printed == "mesbench.candidates.isolation mesbench.files.voll\n"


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


def test_the_released_drivers_of_the_engine(sample):
    from mesbench.exact.method import solve_exact
    from mesbench.exact.parallel import ONE_CORE
    from mesbench.exact.placing import place_exact, place_then_price
    from mesbench.problem.deadline import NO_DEADLINE

    from mesbench.exact.coverage import maximise_with_highs

    arguments, shown = (sample, maximise_with_highs, ONE_CORE, NO_DEADLINE), []
    for answer, parts in (solve_exact(sample), place_then_price(*arguments, shown.append)):
        assert (answer.placement, answer.objective) == ((33, 236), close(SAMPLE_OPTIMUM))
        assert len(parts.fixed) == len(sample.scenarios)
    assert shown == [place_exact(*arguments)]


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


def test_a_released_campaign(cli):
    ran = cli("compare", RELEASED / "campaign", RELEASED / "campaign", "--json")
    assert (ran.code, [change["outcome"] for change in ran.json["changes"]]) == (0, ["same"])
    [run] = cli("report", RELEASED / "campaign", "--json").json["runs"]
    assert (run["verdict"], run["primal_integral"]) == ("correct", run["seconds"])


def test_a_released_study(tmp_path):
    draw_load_shed(read_json(RELEASED / "study.json.gz")["distributions"], tmp_path / "shed.svg")
    assert "EDEV" in (tmp_path / "shed.svg").read_text(encoding="utf-8")


def test_a_released_map_file(cli, tmp_path):
    assert cli("map", RELEASED / "coast.json", "-o", "m.svg").code == 0
    svg = (tmp_path / "m.svg").read_text(encoding="utf-8")
    assert all(text in svg for text in ("Dam (1)", "track of Zed", "peak sustained wind"))
