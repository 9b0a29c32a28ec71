import json
import math

import pytest

from mesbench import InputError
from mesbench.planning.cases import read_case
from tests.planning.cases.support import PLAIN, outline, plain_with

OHMS, KA = 138**2 / 100, 1 / (138 * math.sqrt(3))  # one per unit, and one MVA
NET = {
    "bus": ("vn_kv in_service", [138, True], [138, True], [138, True], [69, True]),
    "load": ("bus p_mw scaling", [1, 120, 0.5], [3, 40, 1]),
    "gen": ("bus p_mw max_p_mw", [0, 10, 80], [2, 50, None]),
    "line": (
        "from_bus to_bus length_km x_ohm_per_km max_i_ka df parallel",
        [0, 1, 10, 0.01 * OHMS, 140 * KA, 0.5, 1],
        [1, 2, 1, 0.4 * OHMS, 30 * KA, 1, 2],
    ),
    "trafo": ("hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent", [2, 3, 45, 138, 69, 2.25, 0]),
}
SWITCH = "bus element et closed"
THREE_WINDING = (
    "hv_bus mv_bus lv_bus vn_hv_kv vn_mv_kv vn_lv_kv sn_hv_mva sn_mv_mva sn_lv_mva "
    "vk_hv_percent vk_mv_percent vk_lv_percent tap_side tap_pos tap_step_percent",
    [0, 2, 3, 138, 138, 69, 100, 50, 25, 5, 5, 4, "hv", 2, 2.5],
)


@pytest.fixture
def read(tmp_path):
    def frame(columns, *rows):
        table = {"columns": columns.split(), "index": list(range(len(rows))), "data": rows}
        return {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": json.dumps(table), "orient": "split"}

    def read(**tables):
        net = {name: frame(*table) for name, table in (NET | tables).items()} | {"sn_mva": 1, "f_hz": 50}
        document = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": net}
        (tmp_path / "net.json").write_text(json.dumps(document))
        return read_case(tmp_path / "net.json")

    return read


def test_the_plain_grid(read):
    case = read(res_bus=("vm_pu", [1.0]))
    assert (outline(case), case.grid.base_mva) == (PLAIN, 100)
    assert case.notes == (
        "generators without max_p_mw limited to p_mw: 1",
        "a bus's number is its pandapower index plus 1",
    )


def test_what_is_out_of_service_is_dropped(read):
    buses = "vn_kv in_service", [138, True], [138, True], [138, True], [69, False]
    case = read(bus=buses, ext_grid=("bus in_service", [1, False]))
    assert case.dropped == {"buses": (4,), "branches": (3,), "generators": (3,)}


def test_switches(read):
    rows = [1, 0, "l", False], [1, 1, "l", True], [3, 0, "t", False], [0, 3, "b", True], [0, 2, "b", False]
    assert outline(read(switch=(SWITCH, *rows)))["branches"] == [(2, 3, 0.2, 60), (1, 4, 0, None)]


def test_three_windings_of_which_one_is_open(read):
    case = read(trafo3w=THREE_WINDING, switch=(SWITCH, [2, 0, "t3", False]))
    # On 100 MVA the pairs are 0.1, 0.2 and 0.16, and two steps make the first ratio 1.05.
    assert outline(case) == plain_with({5: 0}, [(1, 5, 0.0315, 100), (4, 5, 0.13, 25)])


def with_columns(table, **columns):
    return f"{table[0]} {' '.join(columns)}", [*table[1], *columns.values()]


@pytest.mark.parametrize(
    ("columns", "leg"),
    [
        ({"tap_changer_type": "Ratio", "max_loading_percent": 80}, (1, 5, 0.0315, 80)),
        ({"tap_changer_type": None}, (1, 5, 0.03, 100)),
        ({"tap_changer_type": "Ideal"}, (1, 5, 0.03, 100)),
        ({"tap_at_star_point": True}, (1, 5, round(0.03 / 1.05, 9), 100)),
    ],
)
def test_the_tap_changer_and_loading_limit_of_three_windings(columns, leg, read):
    assert outline(read(trafo3w=with_columns(THREE_WINDING, **columns)))["branches"][3] == leg


@pytest.mark.parametrize("side", ["hv", "lv"])
def test_a_second_tap_changer(side, read):
    case = read(trafo=with_columns(NET["trafo"], tap2_side=side, tap2_pos=4, tap2_step_percent=2.5))
    assert outline(case)["branches"][2] == (3, 4, 0.055, 45)


def test_a_table_of_taps_is_counted_and_an_external_grid_has_no_minimum(read):
    notes = read(trafo=with_columns(NET["trafo"], tap_dependency_table=True), ext_grid=("bus", [1])).notes
    assert "tap-dependent characteristics of transformers ignored: 1" in notes
    assert not any("Pmin" in note for note in notes)


def test_other_devices(read):
    case = read(
        impedance=("from_bus to_bus xft_pu sn_mva", [0, 2, 0.1, 20]),
        ward=("bus ps_mw pz_mw", [0, 3, 1]),
        motor=("bus pn_mech_mw efficiency_percent loading_percent", [2, 8, 80, 50]),
        sgen=("bus p_mw controllable", [1, 9, False], [3, 7, True]),
        tcsc=("from_bus to_bus", [0, 1]),
    )
    assert outline(case) == plain_with({1: 4, 3: 5}, [(1, 3, 0.5, 20)], [(4, 7), (2, 9)])
    assert case.sites == (1, 3, 4)
    assert any("tcsc" in note for note in case.notes)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"load": ("bus p_kw", [1, 60_000])}, "load 0: p_mw is missing"),
        ({"load": ("bus p_mw", [1])}, "table load: not as pandapower's to_json writes it"),
        ({"switch": (SWITCH, [1, 7, "l", False])}, "switch 0: there is no element 7"),
    ],
)
def test_refusals(tables, message, read):
    with pytest.raises(InputError, match=message):
        read(**tables)


def test_bus_names_other_than_a_buss_own_number(read):
    buses = ([kv, True, name] for kv, name in ((138, "Alder"), (138, None), (138, 3), (69, 7)))
    assert read(bus=("vn_kv in_service name", *buses)).bus_names == {1: "Alder", 4: "7"}


def test_a_slack_generator_is_an_external_grid(data, read):
    case = read_case(data / "cases" / "pp-slack.json")
    assert outline(case)["generators"] == [(1, 1e6 + sum(bus.load for bus in case.grid.buses))]
    slack = "bus p_mw max_p_mw slack", [0, 0, 80, True], [2, 5, None, True]
    assert outline(read(gen=slack))["generators"] == [(1, 80), (3, 1e6 + 100)]


@pytest.mark.parametrize("table", [("bus q_mvar", [1]), ("bus q_mvar", [77, "x"])])
def test_a_fault_in_a_table_that_is_not_applied_does_not_matter(table, read):
    case = read(shunt=table, storage=table, dcline=table, svc=table)
    assert outline(case) == PLAIN
    assert {"shunts ignored: 1", "storage units ignored: 1", "DC lines ignored: 1"} <= set(case.notes)
