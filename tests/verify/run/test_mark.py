"""The pytest mark reads its options as the command line does."""

from types import SimpleNamespace

import pytest

from mesbench.cli.arguments import build_parser
from mesbench.problem.errors import InputError
from mesbench.verify.run.pytest_checks import Settings


def settings(**options):
    mark = pytest.mark.mesbench("plain", **options).mark
    return Settings.of(SimpleNamespace(iter_markers=lambda _: [mark], callspec=SimpleNamespace(marks=[])))


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [
        ("max_size", "buses=50,scenarios=9", {"buses": 50, "scenarios": 9}),
        ("max_size", "placements=1e6", {"placements": 10**6}),
        ("without", "bus-outages,voll", ["bus-outages", "voll"]),
        ("only", "worked/budget, random", ["worked/budget", "random"]),
        ("extensions", "site-costs,risk", ["site-costs", "risk"]),
        ("seed", "7", 7),
        ("suite", "2", 2),
        ("timeout", "1/2", 0.5),
        ("cost", "mine:cost", "mine:cost"),
    ],
)
def test_an_option_is_typed_or_a_python_value(name, typed, value):
    option = "--with" if name == "extensions" else f"--{name}".replace("_", "-")
    parsed = getattr(build_parser().parse_args(["verify", option, typed]), name)
    assert getattr(settings(**{name: typed}), name) == type(value)(parsed) == value
    assert settings(**{name: value}) == settings(**{name: typed})


@pytest.mark.parametrize(
    "options",
    [
        {"max_size": "buses"},
        {"max_size": 50},
        {"max_size": "busses=50"},
        {"without": "vol"},
        {"seed": 1.5},
        {"suite": 0},
        {"timeout": "soon"},
        {"strict": "false"},
        {"cost": len},
        {"quick": True, "thorough": True},
    ],
    ids=str,
)
def test_a_bad_value_is_refused_by_name(options):
    with pytest.raises(InputError, match=next(iter(options))):
        settings(**options)
