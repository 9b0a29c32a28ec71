from functools import cache

import pytest

from mesbench.cli.arguments import build_parser

_one_parser = cache(build_parser)


@pytest.fixture
def cli(cli, monkeypatch):
    """Making the parser takes longer than building a small instance."""
    monkeypatch.setattr("mesbench.cli.build_parser", _one_parser)
    return cli
