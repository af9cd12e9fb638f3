"""The table of kinds, and the rules that recognise each."""

import subprocess
import sys
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from extraction.data import kinds
from extraction.data.dataset import Dataset
from extraction.data.kinds import FLOW_CHOICES, Kind
from extraction.data.table import complete
from extraction.data.vocabulary import FIGURES
from tests.extraction.toy import measure

SWEEP = np.linspace(0, 5, 21)
TWO_PORT = {"c": 1e-12, "g": 1e-4, "freq": 2e9}

# By released name in flows: the released name in the `test` column, and such a curve.
EXAMPLES = {
    "idvg_lin": ("idvg_lin", {"vg": SWEEP, "vd": 0.1, "id": 1e-4}),
    "idvg_sat": ("idvg_sat", {"vg": SWEEP, "vd": 5, "id": 1e-3}),
    "idvd": ("idvd", {"vg": 3, "vd": SWEEP, "id": 1e-3}),
    "idvd_pulse": ("idvd_pulse", {"vg": 3, "vd": SWEEP, "id": 1e-3, "pulse_width": 1e-7}),
    "reverse": ("reverse", {"vg": -4, "vd": -SWEEP, "id": -1e-5}),
    "breakdown": ("breakdown", {"vd": 12 * SWEEP, "id": 1e-9}),
    "diode": ("diode", {"vd": -SWEEP / 5, "id": -1e-9}),
    "cgg": ("cxg", {"vg": SWEEP, "high": "g", "low": "dsb", "c": 1e-12, "g": 1e-9}),
    "cgc": ("cxg", {"vg": SWEEP, "high": "ds", "low": "g", "c": 1e-12}),
    "cgs": ("cxg", {"vg": SWEEP, "high": "g", "low": "sb", "c": 1e-12}),
    "cgd": ("cxg", {"vg": SWEEP, "high": "d", "low": "g", "c": 1e-12}),
    "cgb": ("cxg", {"vg": SWEEP, "high": "g", "low": "b", "c": 1e-12}),
    "crss": ("cgd", {"vd": SWEEP, "high": "d", "low": "g", "c": 1e-12}),
    "ciss": ("ciss", {"vd": SWEEP, "high": "g", "low": "dsb", "c": 1e-12}),
    "coss": ("coss", {"vd": SWEEP, "high": "d", "low": "gsb", "c": 1e-12}),
    "cgs_vd": ("cgs", {"vd": SWEEP, "high": "g", "low": "sb", "c": 1e-12}),
    "cg_high_vds": ("cxg", {"vg": SWEEP, "vd": 20, "high": "g", "low": "dsb", "c": 1e-12}),
    "cj": ("cj", {"vd": SWEEP, "high": "d", "low": "b", "c": 1e-12}),
    "cds": ("cds", {"vd": SWEEP, "high": "d", "low": "sb", "c": 1e-12}),
    "y22": ("y22", {"vg": 2, "vd": 9, "high": "d", "freq": 1e4 * 3**SWEEP, "c": 1e-12, "g": 1e-4}),
    "rf": ("cxg_spar", TWO_PORT | {"vg": 2, "vd": 9, "high": "g", "low": "d", "freq": 1e9 * (1 + SWEEP)}),
    "gate_charge": ("gate_charge", {"vg": SWEEP, "vd": 20 - 4 * SWEEP, "ig": 1e-9, "qg": 1e-9 * SWEEP}),
}


def recognised(*curves):
    """The name in flows and the `test` label of each curve."""
    table = complete(pd.concat(pd.DataFrame(curve).assign(curve=f"c{n}") for n, curve in enumerate(curves)))
    data = Dataset(table)
    return [(data.kinds[row].in_flows, table["test"][row]) for row in data.curve_first]


def test_every_row_has_a_rule_and_keeps_its_released_spellings():
    released = [(name, test) for name, (test, _) in EXAMPLES.items()]
    assert [(kind.in_flows, kind.test) for kind in Kind] == released
    assert recognised(*(curve for _, curve in EXAMPLES.values())) == released


def test_flows_keep_their_released_groups():
    found = {name: " ".join(kind.in_flows for kind in choice.kinds) for name, choice in FLOW_CHOICES.items()}
    assert found == {name: name for name in EXAMPLES} | {
        "idvg": "idvg_lin idvg_sat",
        "linear": "idvg_lin",
        "dc": "idvg_lin idvg_sat idvd",
        "cv": "cgg cgc cgs cgd cgb",
        "cap": "cgg cgc cgs cgd cgb crss ciss coss cgs_vd cg_high_vds cj cds",
        "cg_vd": "crss ciss coss cgs_vd",
        "cj": "cj cds",
        "all": " ".join(EXAMPLES),
    }


def test_no_name_stands_for_two_things():
    assert len({kind.wording for kind in Kind}) == len(Kind.__members__)
    assert all(FLOW_CHOICES[kind.in_flows].kinds[0] is kind for kind in Kind)
    assert all(FIGURES.count(kind.figure) == 1 for kind in Kind)


def test_no_group_is_misspelt():
    groups = [value for value in vars(kinds).values() if isinstance(value, tuple)]
    groups = [*groups, FLOW_CHOICES["cg_vd"].kinds, FLOW_CHOICES["cj"].kinds]
    groups.remove(kinds.C_AGAINST_VD)
    assert all(groups)
    assert Counter(kind for group in groups for kind in group) == Counter({k: len(k.groups) for k in Kind})


@pytest.mark.parametrize(
    ("curve", "names"),
    [
        (TWO_PORT | {"vg": SWEEP, "high": "g", "low": "dsb"}, ("cgg", "cxg_spar")),
        (TWO_PORT | {"vg": SWEEP, "vd": 20, "high": "g", "low": "dsb"}, ("cg_high_vds", "cxg_spar")),
        (TWO_PORT | {"vd": SWEEP, "high": "d", "low": "g"}, ("crss", "cxg_spar")),
        (TWO_PORT | {"vd": SWEEP, "high": "d", "low": "gsb"}, ("rf", "cxg_spar")),
        ({"vg": SWEEP, "vd": SWEEP / 10, "high": "g", "low": "d", "c": 1e-12}, ("crss", "cxg")),
        ({"vg": SWEEP, "high": "d", "low": "gsb", "c": 1e-12}, ("cj", "cxg")),
    ],
)
def test_a_flow_may_take_a_curve_for_another_kind_than_its_test(curve, names):
    assert recognised(curve) == [names]


def test_pulsed_curves_stand_in_where_there_is_no_dc_output_curve():
    table = measure()
    output = table.groupby("curve").vd.transform("nunique") > 1
    table.loc[output & (table.vg > 3), "pulse_width"] = 1e-7
    assert set(Dataset(table).kinds[output]) == {Kind.IDVD, Kind.IDVD_PULSE}
    table.loc[output, "pulse_width"] = 1e-7
    assert set(Dataset(table).kinds[output]) == {Kind.IDVD}


def test_flows_are_read_without_numpy():
    code = "import sys, extraction.flow.flow as flows; flows.load_flow('xia'); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"numpy", "pandas"} & set(done.stdout.split())


def output_curves(gates, threshold, reach=20.0):
    drains = np.linspace(0, reach, 21)
    return [
        {"vg": vg, "vd": drains, "id": max(vg - threshold, 0) ** 2 * 1e-3 * np.tanh(drains)} for vg in gates
    ]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_depletion_device_is_on_at_zero_gate_voltage(sign):
    curves = [*output_curves([-2, -1, 0], -2.5), {"vg": -5, "vd": 60 * SWEEP, "id": 1e-8}]
    mirrored = [{name: sign * np.asarray(value) for name, value in curve.items()} for curve in curves]
    assert [name for name, _ in recognised(*mirrored)] == ["idvd", "idvd", "idvd", "breakdown"]
    assert recognised(mirrored[2]) == [("idvd", "idvd")]


@pytest.mark.parametrize("sign", [1, -1])
def test_many_third_quadrant_curves_do_not_turn_the_polarity(sign):
    diodes = [{"vg": vg, "vd": -SWEEP, "id": -np.maximum(SWEEP - 2 + 0.3 * vg, 0)} for vg in range(-5, 0)]
    curves = [*output_curves([6, 8], 3), *diodes]
    mirrored = [{name: sign * np.asarray(value) for name, value in curve.items()} for curve in curves]
    assert [name for name, _ in recognised(*mirrored)] == ["idvd"] * 2 + ["reverse"] * 5
