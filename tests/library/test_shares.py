"""`shares`: its means, and the manual's tables."""

import pytest

import mesbench
from mesbench.library.shares import mean_shares
from mesbench.study.surrogates import METHODS
from tests.support import ROOT, close

SMALL = "rts24-e1-s10"


def cells(lines):
    return [line.replace("|", " ").replace("`", "").split() for line in lines if "---" not in line]


def manual():
    lines = (ROOT / "docs" / "shares.md").read_text(encoding="utf-8").splitlines()
    return cells(line for line in lines if line.startswith("|"))


def test_each_grid_counts_once_and_the_lead_over_dev_is_paired():
    def entry(grid, **given):
        shares = {method: given.get(method) for method in METHODS}
        rows = [{"method": method, "share": share, "share_filled": share} for method, share in shares.items()]
        return {"grid": grid, "surrogates": rows}

    entries = [entry("a", dev=0.1, saa=0.4, ev=0.3), entry("a", dev=0.3, saa=0.6), entry("b", dev=0.6, saa=0.9)]
    means = {row["method"]: row for row in mean_shares(entries)}
    margin = 12.7062047 * 0.2  # Student's t for two values, 0.2 and 0.6
    assert means["dev"]["share"] == close({"mean": 0.4, "low": 0.4 - margin, "high": 0.4 + margin})
    assert means["saa"]["share_less_dev"] == close({"mean": 0.3, "low": 0.3, "high": 0.3})
    assert means["ev"]["share_less_dev"] == {"mean": close(0.2), "low": None, "high": None}
    assert (means["medoid"]["grids"], means["medoid"]["share"]) == (0, None)


def test_the_command_gives_what_python_does_and_names_what_it_leaves_out(cli):
    found = cli("shares", SMALL, "goc500-b6-s600", "--draws", 30, "--seed", 2, "--json").json
    assert [entry["surrogates"] for entry in found["instances"]] == [mesbench.surrogates(SMALL, draws=30, seed=2)]
    assert found["left_out"] == ["goc500-b6-s600"]
    assert cli("shares", "goc500-b6-s600").code == 2


def test_the_manual_has_a_row_that_the_command_prints(cli, tmp_path):
    _, row = cells(cli("shares", SMALL, "-o", "shares.svg").out.split("\n\n")[0].splitlines())
    assert row in manual()
    assert "medoid" in (tmp_path / "shares.svg").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_manual_has_all_that_the_command_prints(cli):
    printed = cells("\n".join(cli("shares").out.split("\n\n")[:2]).splitlines())
    assert len(printed) > 40
    assert [row for row in printed if row not in manual()] == []
