import numpy as np
import pandas as pd
import pytest

from extraction.data.table import complete, to_points
from extraction.intervals.extent import Extent
from extraction.intervals.extent_text import extent_in, extent_lines

CARD = {"w": 1e-5, "l": 1e-6, "ldrift": 2e-6}
GATE, DRAIN = np.linspace(0, 5, 11), np.linspace(0, 40, 21)
CHIP = [
    *(
        {"w": w, "l": l, "temp": temp, "vg": vg, "vd": vd}
        for w, l, temp in ((2e-6, 5e-7, 25), (2e-5, 1e-5, 125))
        for vg, vd in ((GATE, 0.1), (3, DRAIN), (5, DRAIN / 4), (0, 15 * DRAIN))
    ),
    {"vg": 5, "vd": DRAIN, "pulse_width": 1e-7},
    {"vg": 2 * GATE - 5, "high": "g", "low": "dsb", "w": 1e-3, "nf": 100},
    {"vd": DRAIN, "high": "d", "low": "g"},
]


def points(curves, sign=1):
    table = complete(pd.concat(pd.DataFrame({"vd": 0.0, **curve}, index=_index(curve)) for curve in curves))
    table[["vg", "vd", "vs", "vb"]] *= sign
    return to_points(table)


def _index(curve):
    return range(max(map(np.size, curve.values())))


def extent_of(curves, sign=1):
    """As it is read back from a card."""
    at = points(curves, sign)
    read = {"id": at.high == 0, "c": at.high > 0, "g": np.zeros(len(at), dtype=bool)}
    lines = extent_lines(Extent.of(at, CARD | {"type": sign}, read))
    return extent_in("".join(f"* {line}\r\n" for line in lines))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("point", "outside"),
    [
        ({"vg": 2.2, "vd": 17, "temp": 80, "w": 7e-6, "l": 3e-6}, ""),
        ({"vg": 4, "vd": 0.01}, ""),
        ({"vg": 5.01, "vd": 10.02}, ""),  # a read-back
        ({"vg": 4, "vd": 5, "m": 50}, ""),
        ({"vg": 14, "vd": 15, "vs": 10, "vb": 10}, ""),
        ({"vg": 0, "vd": 500}, ""),
        ({"vg": 2, "vd": 500}, "vd"),  # that was measured only with the gate off
        ({"vg": 5, "vd": 30}, "vd"),  # and this only in pulses
        ({"vg": 5, "vd": 30, "pulse_width": 1e-7}, ""),
        ({"vg": 3, "vd": 5, "pulse_width": 1e-3}, ""),
        ({"vg": 3, "vd": 5, "pulse_width": 1e-9}, "pulse_width"),
        ({"vg": 3, "vd": -1}, "vd"),
        ({"vg": 6, "vd": 1}, "vg"),
        ({"vg": 3, "vd": 1, "vb": -1}, "vb"),
        ({"vg": 3, "vd": 60, "temp": 150}, "temp vd"),
        ({"vg": 3, "vd": 1, "l": 3e-7}, "l"),
        ({"vg": 3, "vd": 1, "w": 1e-4, "nf": 10}, "w"),
        ({"vg": 3, "vd": 1, "w": 1e-5, "nf": 10}, "nf"),
        ({"vg": 3, "vd": 1, "ldrift": 4e-6}, "ldrift"),
        ({"vg": -3, "high": "g", "low": "dsb", "freq": 1e6}, ""),
        ({"vg": -3, "high": "g", "low": "s"}, ""),
        ({"vg": -3, "high": "g", "low": "dsb", "freq": 1e9}, "freq"),
        ({"vg": 3, "high": "g", "low": "dsb", "temp": 125}, "temp"),  # only Id was measured hot
        ({"vd": 30, "high": "g", "low": "d"}, ""),
        ({"vd": 100, "high": "d", "low": "g"}, "vd"),
        ({"vd": 30, "high": "d", "low": "gsb"}, "c"),  # Coss also holds Cds
    ],
)
def test_what_lies_beyond_the_data_is_named(point, outside, sign):
    found = extent_of(CHIP, sign).outside(points([point], sign), CARD | {"type": sign})
    assert sorted(found[0].split()) == outside.split()


@pytest.mark.parametrize("sign", [1, -1])
def test_no_measured_point_is_outside_however_its_limits_were_rounded(sign):
    random = np.random.default_rng(0)
    spans = {"vg": (-3, 20), "vd": (-5, 1200), "temp": (-50, 200), "w": (1e-7, 1e-2), "l": (1e-8, 1e-4)}
    for _ in range(30):
        curves = [{name: random.uniform(*ends, 9) for name, ends in spans.items()}]
        assert set(extent_of(curves, sign).outside(points(curves, sign), CARD | {"type": sign})) == {""}


def test_what_was_never_measured_is_named():
    asked = points([{"vg": 3, "vd": 0.1}, {"vg": 3, "high": "g"}])
    assert extent_of(CHIP[:8]).outside(asked, CARD).tolist() == ["", "c"]
    assert extent_of(CHIP[-2:]).outside(asked, CARD).tolist() == ["id", ""]


def test_saturated_curves_say_nothing_of_the_linear_region():
    extent = extent_of([{"vg": GATE, "vd": 10}])
    assert extent.outside(points([{"vg": 3, "vd": np.array([0.1, 10])}]), CARD).tolist() == ["vd", ""]


def test_a_user_s_own_comments_are_no_range():
    assert extent_in("* Range: up to 30 V\n* Range id: see the report\n.model part ldsp\n") is None
    with pytest.raises(ValueError, match="thirty"):
        extent_in("* Range id: vds=0..thirty")


@pytest.mark.parametrize(("elsewhere", "name"), [({"temp": 150}, "temp"), ({"l": 1e-5}, "l")])
def test_biases_count_only_where_they_were_measured(elsewhere, name):
    linear, output = {"vg": GATE, "vd": 0.1}, {"vg": 5, "vd": DRAIN}
    extent = extent_of([linear, output, linear | {"vb": -3}, linear | elsewhere])
    asked = [{"vg": 4, "vd": 0.1}, {"vg": 4, "vd": 30}, {"vg": 4, "vd": 0.1, "vb": -3}]
    assert set(extent.outside(points(asked), CARD)) == {""}
    inside, high, biased = extent.outside(points([point | elsewhere for point in asked]), CARD)
    assert inside == "" and high in (name, "vd") and biased in (name, "vb")


def test_the_third_quadrant_lends_its_gate_voltages_to_no_other():
    extent = extent_of([{"vg": 7, "vd": DRAIN}, {"vg": 15, "vd": DRAIN}, {"vg": -4, "vd": -DRAIN[1:] / 8}])
    asked = points([{"vg": 3, "vd": 5}, {"vg": 10, "vd": 5}, {"vg": -4, "vd": -3}, {"vg": 10, "vd": -3}])
    assert [bool(text) for text in extent.outside(asked, CARD)] == [True, False, False, True]


def test_coss_without_the_bulk_is_not_the_coss_that_was_measured():
    asked = points([{"vd": 9, "high": "d", "low": low} for low in ("gsb", "sb", "b", "gs")])
    assert extent_of([{"vd": DRAIN, "high": "d", "low": "gsb"}]).outside(asked, CARD).tolist() == [
        "",
        "",
        "",
        "c",
    ]
