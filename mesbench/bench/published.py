"""Our own campaign on the library, which ships with the package. `tox -e published` runs it again."""

import re
from pathlib import Path

from mesbench.bench.migration import migrated_run
from mesbench.bench.plots import draw_overview
from mesbench.bench.report import short_markdown
from mesbench.bench.results import Campaign, Manifest
from mesbench.bench.summary import may_hold_gurobi_times
from mesbench.files.documents import DATA, read_json, write_json
from mesbench.files.text import read_text, write_text
from mesbench.problem.errors import InputError

RECORD = DATA / "reference" / "published.json.gz"
PAGE = DATA / "docs" / "results.md"  # only in a checkout
_TABLE = re.compile(r"(?<=<!-- table -->\n).*(?=<!-- end of table -->)", re.DOTALL)


def published() -> Campaign:
    data = read_json(RECORD)
    manifest = Manifest.from_dict(data["manifest"])
    return Campaign(manifest, [migrated_run(run, manifest.limits) for run in data["runs"]], is_published=True)


def publish(campaign: Campaign, record: Path, page: Path) -> None:
    """Store a campaign, put its table in the page, and draw its figure beside that."""
    if (
        may_hold_gurobi_times(campaign.runs)
        or campaign.unfinished
        or campaign.is_superseded
        or campaign.parts
        or campaign.left_out
        or campaign.manifest.limits.cost
    ):
        raise InputError(
            "--publish: only one whole, finished campaign with no Gurobi timing and no --cost can be published"
        )
    if not page.is_file():
        raise InputError("--publish: works only in a checkout of mesbench, installed with `pip install -e`")
    write_json(
        record,
        {
            "manifest": campaign.manifest.to_dict(),
            "runs": [run.replace(campaign="").to_dict() for run in campaign.runs],
        },
    )
    write_text(page, _TABLE.sub(lambda _: short_markdown(campaign), read_text(page, 10**6)))
    draw_overview(campaign.runs, campaign.manifest.limits.time_limit, page.with_suffix(".png"))
