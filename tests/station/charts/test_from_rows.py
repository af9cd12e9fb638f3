"""Forced currents, gate charge, a tied gate, spot tests and stress, from rows alone."""

import numpy as np
import pandas as pd
import pytest

from extraction.data.table import complete
from station.charts.chart import Axis, Chart, Reading
from station.charts.drift import drifts
from station.charts.families import families
from station.charts.scale import scales
from station.charts.views import chart, views
from station.report.svg import figure
from station.tui.widgets.braille import draw

GATE = np.linspace(0, 5, 51)
AMPS = np.geomspace(1e-8, 1e-5, 13)
both_types = pytest.mark.parametrize("sign", [1, -1], ids=["n", "p"])


def table_of(*curves, sign=1):
    parts = (
        pd.DataFrame({"curve": k, "test": "t", "vs": [0.0] * np.size(c.get("id", c.get("vg"))), **c})
        for k, c in enumerate(curves)
    )
    table = pd.concat(parts)
    mirrored = [name for name in ("vg", "vd", "id", "ig", "qg") if name in table]
    return complete(table.assign(**{name: sign * table[name] for name in mirrored}))


def charts_of(family, sign=1, model=None):
    return {drawn.title: drawn for view in views(family) for drawn in [chart(family, view, sign, model)]}


def minus(sign, name):
    return name if sign > 0 else f"−{name}"


def text_of(drawn, width, height):
    return ["".join(row).rstrip() for row in draw(drawn, width, height).glyphs]


@both_types
@pytest.mark.parametrize("rise", [0.1, 1e-5], ids=["soft", "abrupt"])
def test_breakdown_is_the_measured_voltage_against_the_forced_current(sign, rise):
    volts = 57.123 + rise * np.log(AMPS / 1e-8) + np.random.default_rng(0).normal(0, 1e-4, len(AMPS))
    (family,) = families(table_of({"vg": 0, "vd": volts, "id": AMPS}, sign=sign))
    drawn, turned = charts_of(family, sign, {"id": 2 * sign * AMPS}).values()
    assert (drawn.x, drawn.y.label, drawn.note) == (
        Axis(minus(sign, "Id"), "A", log=True),
        minus(sign, "Vds"),
        "Vgs 0 V",
    )
    assert drawn.series[0].x == pytest.approx(AMPS)
    assert drawn.series[0].measured == pytest.approx(volts)
    assert drawn.series[0].line_x == pytest.approx(2 * AMPS)
    assert turned.series[0].x == pytest.approx(volts)


@both_types
def test_a_forced_third_quadrant_steps_the_gate(sign):
    amps = -np.linspace(0.5, 10, 20)
    curves = ({"vg": vg, "id": amps, "vd": -np.log1p(-amps) / vg} for vg in (3, 10))
    (family,) = families(table_of(*curves, sign=sign))
    drawn = charts_of(family, sign)["Vds–Id"]
    assert (drawn.legend, drawn.x.log, drawn.y.label) == ("Vgs", False, minus(-sign, "Vds"))
    assert drawn.series[1].measured == pytest.approx(np.log1p(-amps) / 10)


def test_under_a_held_current_the_drain_is_drawn_against_the_gate():
    gate = np.linspace(3, 5, 9)
    (family,) = families(table_of({"vg": gate, "id": np.full(9, 0.25), "vd": 7 / (gate - 2.1)}))
    drawn = charts_of(family)["Vds–Vgs"]
    assert drawn.note == "Id 250 mA"
    assert drawn.series[0].measured == pytest.approx(7 / (gate - 2.1))


def test_a_voltage_that_was_read_back_is_not_taken_for_a_forced_current():
    rng = np.random.default_rng(0)
    drain = GATE + rng.normal(0, 1e-4, 51)
    resistor = {"vg": 5, "vd": drain, "id": drain / 70}
    at_the_limit = {"vg": 4, "vd": drain, "id": np.minimum(GATE / 7, 0.1)}
    coarse = {"vg": GATE, "vd": 0.1 + rng.normal(0, 1e-4, 51), "id": np.arange(51) * 1e-6}
    stuck = {"vg": 3, "vd": drain, "id": np.full(51, 0.1)}
    found = families(table_of(resistor, at_the_limit, coarse, stuck))
    assert [curve.forced for family in found for curve in family.curves] == [False] * 4


def test_gate_leakage_is_drawn_as_a_magnitude():
    (family,) = families(table_of({"vg": GATE - 2.5, "ig": 1e-12 * (GATE - 2.5)}))
    assert charts_of(family)["Ig–Vgs"].series[0].measured == pytest.approx(1e-12 * np.abs(GATE - 2.5))


@both_types
def test_gate_charge_has_the_card_along_the_measured_voltages(sign):
    charge = np.linspace(0, 1e-8, 41)
    gate, drain = (np.interp(charge, [0, 2e-9, 5e-9, 1e-8], v) for v in ([0, 4, 4, 10], [30, 30, 0.1, 0.1]))
    (family,) = families(table_of({"vg": gate, "vd": drain, "ig": 1e-9, "qg": charge}, sign=sign))
    rise, fall = charts_of(family, sign, {"qg": sign * (charge + 1e-9)}).values()
    assert (rise.title, fall.title, rise.x.label) == ("Vgs–Qg", "Vds–Qg", minus(sign, "Qg"))
    assert rise.note == f"Vdd {30 * sign} V, Ig {sign} nA, error 10.0 %"
    assert (rise.series[0].measured, fall.series[0].measured) == (pytest.approx(gate), pytest.approx(drain))
    assert rise.series[0].line_x == pytest.approx(charge + 1e-9, abs=1e-15)
    assert scales(rise)[0].high == pytest.approx(1.1e-8)
    assert "error" not in charts_of(family, sign)["Vgs–Qg"].note
    exact = charts_of(family, sign, {"qg": sign * charge})["Vgs–Qg"]
    assert text_of(exact, 60, 15) != text_of(rise, 60, 15)


@both_types
def test_a_tied_gate_is_not_a_transfer_curve(sign):
    tied, transfer = ({"vg": GATE, "vd": vd, "id": GATE**2} for vd in (GATE, 5))
    first, second = (charts_of(f, sign) for f in families(table_of(tied, transfer, sign=sign)))
    assert list(first) == ["Id–Vgs", "log Id–Vgs"]
    assert first["Id–Vgs"].x.label == f"{minus(sign, 'Vgs')} = {minus(sign, 'Vds')}"
    assert (first["Id–Vgs"].note, second["Id–Vgs"].note) == ("gate tied to drain", f"Vds {5 * sign} V")


def test_spot_tests_are_listed_with_their_conditions():
    table = table_of(
        {"test": "vth", "vg": 2.98183, "vd": 2.98183, "id": 250e-6},
        {"test": "igss", "vg": [20, -20], "ig": [2e-9, -3e-9]},
        {
            "test": "idss",
            "vg": 0,
            "vd": 60,
            "id": [1e-9, 3e-9, 2e-9, 1.0],
            "status": ["", "", "", "overflow"],
        },
        {"test": "bvdss", "vg": 0, "vd": 83.9991, "id": 250e-6, "status": "compliance"},
        {"test": "rdson", "vg": 10, "vd": 0.52662, "id": 10, "pulse_width": 3e-4},
    )
    (family,) = families(table)
    (drawn,) = charts_of(family, model={"id": 2 * table["id"].to_numpy()}).values()
    assert drawn.readings == [
        Reading("vth", "Vth", "2.982 V", "gate tied to drain, Id 250 µA", "500 µA there"),
        Reading("igss", "Ig", "2 nA", "Vgs 20 V, Vds 0 V"),
        Reading("igss", "Ig", "-3 nA", "Vgs -20 V, Vds 0 V"),
        Reading("idss", "Id", "2 nA", "Vgs 0 V, Vds 60 V, mean of 3", "4 nA"),
        Reading("bvdss", "Vds", "84 V", "Vgs 0 V, Id 250 µA", "500 µA there", "compliance"),
        Reading("rdson", "Rds(on)", "52.66 mΩ", "Vgs 10 V, Id 10 A, pulse 300 µs", "26.33 mΩ"),
        Reading("rdson", "Vds", "526.6 mV", "Vgs 10 V, Id 10 A, pulse 300 µs", "20 A there"),
    ]
    assert text_of(drawn, 100, 10)[4].split(maxsplit=4)[4].startswith("× compliance, Vgs 0 V")


def test_an_overflow_loses_neither_a_spot_nor_a_forced_sweep():
    volts = np.append(57.123 + np.log1p(AMPS[:-1] / 1e-8), np.nan)
    spot = {"test": "idss", "vg": 0, "vd": 60, "id": np.nan, "status": "overflow"}
    table = table_of(spot, {"vg": 0, "vd": volts, "id": AMPS}).assign(vd=[60, *volts])  # as it is live
    spots, sweep = map(charts_of, families(table))
    assert spots["Spot tests"].readings == [Reading("idss", "", "–", "Vgs 0 V, Vds 60 V", "", "overflow")]
    assert sweep["Vds–Id"].series[0].measured == pytest.approx(volts, nan_ok=True)


def test_a_small_panel_cuts_conditions_between_numbers():
    drawn = Chart(
        "", Axis(""), Axis(""), [], readings=[Reading("a", "Id", "1 A", "Vgs 10 V, Vds 250 mV")] * 2
    )
    assert text_of(drawn, 28, 3) == ["a  Id  1 A", "  Vgs 10 V, Vds 250 mV", "a  Id  1 A  Vgs 10 V, …"]
    for size in range(12):
        assert draw(drawn, size, size // 3).glyphs.shape == (size // 3, size)


def transfer(shift):
    return 1e-5 * np.log1p(np.exp((GATE - 1 - shift) / 0.1))


def stressed(times=(0, 1, 10, 100), stress="hci"):
    """Vth rises by 10 mV, and the current falls by 1 %, in each period."""
    for k, time in enumerate(times):
        when = {"stress": stress, "stress_time": time}
        if k:
            during = np.linspace(times[k - 1], time, 6)[1:]
            yield {
                **when,
                "test": stress,
                "vg": 3,
                "vd": 40,
                "id": 1e-3 - 1e-6 * during,
                "stress_time": during,
            }
        vth = 0.81234 + 0.01 * k
        yield {**when, "test": "vth", "vg": vth, "vd": vth, "id": 1e-6 / 3}
        yield {**when, "test": "ron", "vg": 5, "vd": 0.1, "id": 1e-3 * (1 - 0.01 * k)}
        yield {**when, "test": "idvg", "vg": GATE, "vd": 0.1, "id": transfer(0.01 * k)}


def by_name(table):
    return {family.name: family for family in families(table)}


@both_types
def test_drift_is_the_change_from_the_fresh_reading(sign):
    found = by_name(table_of(*stressed(), sign=sign))
    vth, ron, idvg = (charts_of(found[f"hci: {test}"], sign) for test in ("vth", "ron", "idvg"))
    for drawn in (vth["Drift of Vth"], idvg["Drift of Vth"]):
        assert (drawn.x.log, drawn.y.label, drawn.y.unit) == (True, minus(sign, "ΔVth"), "mV")
        assert drawn.series[0].x.tolist() == [1, 10, 100]
        assert drawn.series[0].measured == pytest.approx([10, 20, 30], rel=0.05)
    assert ron["Drift of Id"].series[0].measured == pytest.approx([-1, -2, -3])
    assert ron["Drift of Rds(on)"].series[0].measured == pytest.approx([100 / 99, 200 / 98, 300 / 97])
    assert idvg["Drift of Id"].series[0].measured == pytest.approx([-0.25, -0.5, -0.75])
    assert idvg["Drift of Id"].note == f"fresh {400 * sign} µA, Vgs {5 * sign} V, Vds {0.1 * sign} V"
    assert [one.test for one in vth["hci: vth"].readings] == ["fresh", "1 s", "10 s", "100 s"]


def test_aged_curves_are_told_apart_and_have_no_card():
    later = {"test": "idvd", "vg": 3, "vd": GATE, "id": GATE, "stress": "hci", "stress_time": 100}
    table = table_of({"test": "idvd", "vg": 3, "vd": GATE, "id": GATE}, *stressed(), later)
    found = by_name(table)
    overlay = charts_of(found["hci: idvg"], model={"id": np.ones(4 * 51)})["Id–Vgs"]
    assert [(one.label, one.modelled) for one in overlay.series] == [
        (t, None) for t in ("fresh", "1 s", "10 s", "100 s")
    ]
    assert found["hci: idvd"].conditions == "Vgs 3 V, after 100 s of stress"
    for family in found.values():
        assert family.stress or not (table["stress_time"][family.rows] > 0).any()
    assert len(found["idvg"].curves) == len(found["idvd"].curves) == 1
    assert set(np.concatenate([family.rows for family in found.values()])) == set(table.index)
    assert 'class="joined"' in figure(overlay)


def test_the_periods_of_a_stress_are_one_curve():
    (drawn,) = charts_of(by_name(table_of(*stressed()))["hci"]).values()
    (series,) = drawn.series
    assert (drawn.title, drawn.note, drawn.x.log) == ("Id during hci", "Vgs 3 V, Vds 40 V", True)
    assert (len(series.x), series.x[-1]) == (15, 100)
    assert series.measured == pytest.approx(1e-3 - 1e-6 * series.x)


def test_a_second_stress_is_held_against_its_own_first_reading():
    found = by_name(table_of(*stressed(), *stressed((100, 110, 200), "bti")))
    drawn = charts_of(found["bti: ron"])["Drift of Id"]
    assert drawn.note.startswith("after 100 s 1 mA")
    assert (drawn.series[0].x.tolist(), len(found["hci: ron"].curves)) == ([110, 200], 4)


def test_a_curve_that_stops_short_gives_no_figure_from_another_point():
    *curves, last = stressed()
    short = last | {"vg": GATE[:30], "id": last["id"][:30]}
    vth, current = drifts(by_name(table_of(*curves, short))["hci: idvg"])
    assert np.isfinite(vth.values).all()
    assert np.isnan(current.values).tolist() == [False, False, False, True]


def test_a_file_that_names_no_stress_still_shows_its_drift():
    rows = {"curve": "a", "vg": 5, "vd": 0.1, "id": [1e-3, 0.99e-3, 0.9e-3], "stress_time": [0, 10, 100]}
    drawn = charts_of(by_name(table_of(rows))["stress: t"])["Drift of Id"]
    assert drawn.series[0].measured == pytest.approx([-1, -10])
