import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from extraction.data.table import complete
from station.charts.chart import Axis, Chart, Series
from station.charts.families import families
from station.charts.scale import scales
from station.charts.views import CAPACITANCE, CONDUCTANCE, GDS, GM, IB, ID, chart, views
from station.report.svg import figure
from station.tui.widgets.braille import SUSPECT, draw

SWEEP = np.linspace(0, 5, 21)


def table_of(*curves):
    return complete(pd.concat(pd.DataFrame({"curve": k, "test": "t", **c}) for k, c in enumerate(curves)))


def test_curves_are_stepped_by_the_bias_with_most_values():
    curves = [{"vg": SWEEP, "vd": vd, "vb": vb, "id": SWEEP} for vd in (0.1, 5) for vb in (-2, 0, -1)]
    found = families(table_of(*curves))
    assert [(f.swept, f.stepped, f.conditions) for f in found] == [
        ("Vgs", "Vbs", "Vds 0.1 V"),
        ("Vgs", "Vbs", "Vds 5 V"),
    ]
    assert [series.label for series in chart(found[0], ID, 1).series] == ["0 V", "-1 V", "-2 V"]


def test_a_p_type_device_is_mirrored_and_says_so():
    (family,) = families(table_of({"vg": 20 - SWEEP, "vs": 20, "vb": 20, "vd": 19, "id": -2e-3 * SWEEP}))
    drawn = chart(family, ID, -1, {"id": -1e-3 * SWEEP})
    assert (drawn.x.label, drawn.y.label, drawn.note) == ("−Vgs", "−Id", "Vds -1 V")
    assert drawn.series[0].x == pytest.approx(SWEEP)
    assert drawn.series[0].modelled == pytest.approx(1e-3 * SWEEP)
    assert chart(family, GM, -1).series[0].measured == pytest.approx(2e-3)


def test_bulk_current_is_drawn_only_above_its_noise():
    noise = np.random.default_rng(0).normal(0, 1e-12, len(SWEEP))
    for avalanche, shown in ((0, False), (1e-18 * np.exp(5 * SWEEP), True)):
        (family,) = families(table_of({"vd": SWEEP, "vg": 3, "id": SWEEP, "ib": noise - avalanche}))
        assert (IB in views(family)) == shown


def test_small_signal_curves_get_their_usual_names():
    caps = [{"vg": SWEEP, "high": "g", "low": low, "c": 1e-13} for low in ("dsb", "ds")]
    y22 = {"vg": 3, "vd": 9, "high": "d", "low": "gsb", "freq": np.logspace(2, 6, 9), "g": 1e-5}
    cv, output = (chart(family, views(family)[0], 1) for family in families(table_of(*caps, y22)))
    assert [series.label for series in cv.series] == ["Cgg", "Cgc"]
    assert (output.title, output.x.log) == ("Re(y22)–f", True)


def test_a_bias_keeps_its_colour_where_another_curve_is_not_drawn():
    (family,) = families(table_of(*({"vd": SWEEP, "vg": vg, "id": vg * SWEEP} for vg in (0, 2, 4))))
    current, slope = (chart(family, view, 1).colours() for view in (ID, GDS))
    assert slope == {label: current[label] for label in ("2 V", "4 V")}


@pytest.mark.parametrize(("g", "shown"), [(1e-9, [CAPACITANCE]), (1e-6, [CAPACITANCE, CONDUCTANCE])])
def test_conductance_is_drawn_only_where_there_is_loss(g, shown):
    (family,) = families(table_of({"vg": SWEEP, "high": "g", "low": "dsb", "freq": 1e6, "c": 1e-12, "g": g}))
    assert views(family) == shown


@pytest.mark.parametrize(("top", "title", "last"), [(1e-5, "L (µm)", "10"), (1e-2, "L (m)", "10m")])
def test_a_short_log_axis_has_its_prefix_in_the_title(top, title, last):
    lengths = np.geomspace(5e-7, top, 5)
    x, _ = scales(Chart("", Axis("L", "m", log=True), Axis("y"), [Series("", lengths, lengths)]))
    assert (x.title, x.ticks[-1][1]) == (title, last)


@pytest.mark.parametrize("height", [13, 14, 20, 27])
def test_in_braille_a_level_lies_on_the_row_of_its_label(height):
    levels = [Series(f"{level}", SWEEP, np.full(len(SWEEP), level)) for level in (0.0, 2.0, 4.0, 6.0)]
    glyphs = draw(Chart("", Axis("x"), Axis("y"), levels), 60, height).glyphs[1:-2]
    rows = [k for k, row in enumerate(glyphs) if row[30] != " "]
    assert ["".join(glyphs[k, :6]).strip() for k in rows] == ["6", "4", "2", "0"]
    assert len(set(np.diff(rows))) == 1


def test_axes_have_prefixes_and_a_wild_model_does_not_flatten_the_data():
    series = Series("", SWEEP, 4e-4 * SWEEP, 1e3 * SWEEP)
    _, y = scales(Chart("", Axis("V", "V"), Axis("Id", "A"), [series]))
    assert y.title == "Id (mA)"
    assert y.place(np.array([2e-3]))[0] > 0.7
    for place, text in y.ticks:
        assert y.place(np.array([float(text) * 1e-3]))[0] == pytest.approx(place)


def test_braille_follows_the_curve_and_marks_suspect_points():
    series = Series("", SWEEP, SWEEP, suspect=SWEEP == 5)
    area = draw(Chart("", Axis("x"), Axis("y"), [series]), 48, 13).glyphs[1:11, 7:47]
    rows, columns = np.nonzero(area != " ")
    assert np.corrcoef(rows, columns)[0, 1] < -0.98
    assert set(columns) == set(range(40))
    assert area[rows.min(), -1] == SUSPECT


values = st.one_of(st.floats(-1e30, 1e30, width=64), st.sampled_from([np.nan, np.inf, 0.0, 1e-30]))


@given(st.lists(st.tuples(values, values, values), min_size=1, max_size=6), st.booleans(), st.integers(0, 40))
def test_any_numbers_can_be_drawn(points, log, size):
    x, measured, modelled = np.array(points).T
    drawn = Chart("", Axis("x", "V", log), Axis("y", "A", log), [Series("a", x, measured, modelled)])
    assert "nan" not in figure(drawn)
    assert draw(drawn, 2 * size, size + 1).glyphs.shape == (size + 1, 2 * size)
