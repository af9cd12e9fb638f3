"""The band of a chart is the card's interval, and what is drawn past the data is the card."""

import re
from dataclasses import replace

import numpy as np
import pytest

from extraction.fitter import extract
from extraction.flow.flow import parse_flow
from extraction.intervals.predict import Predictor
from models.base.protocol import Points
from station.charts.scale import scales
from station.charts.views import GM, ID, LOG_ID
from station.report.bands import with_bands
from station.report.build import report
from station.report.subject import Subject
from station.report.svg import figure
from tests.extraction import toy


@pytest.fixture(scope="module", params=[1, -1], ids=["n", "p"])
def subject(request):
    table, model = toy.measure(toy.plan(sign=request.param)), toy.Toy()
    done = extract(table, model, parse_flow(toy.FLOW))
    predictor = Predictor(model, done.card.values, done.uncertainty)
    return Subject("toy", {}, table, done.fit, done.answers, done.kinds, "", (), predictor)


def chart_of(subject, swept, view=ID):
    family = next(f for f in subject.families if (f.device, f.temp, f.swept) == ("W20L1", 25, swept))
    return subject.chart(family, view)


def test_the_band_is_the_interval_and_goes_past_the_data(subject):
    band, sign = with_bands(subject, [chart_of(subject, "Vds")])[0].series[-1].band, subject.polarity
    assert (band.x[0], band.x[-1]) == pytest.approx((0, 22.4)) and np.array_equal(band.past, band.x > 20)
    points = Points.of({"w": 20e-6, "l": 1e-6}, vg=sign * 5, vd=sign * band.x[1:])
    exact = subject.predictor.predict(points)
    low, high = np.sort(sign * np.array(exact.bounds()), axis=0)
    assert band.line[1:] == pytest.approx(sign * exact.value, rel=1e-9)
    assert (band.high - band.low)[1:] == pytest.approx(high - low, rel=0.25)
    assert (band.low[-1], band.high[-1]) == pytest.approx((low[-1], high[-1]), rel=1e-6)


def test_slopes_have_no_band_and_a_log_axis_has_magnitudes(subject):
    log, gm = with_bands(subject, [chart_of(subject, "Vgs", view) for view in (LOG_ID, GM)])
    assert all(series.band is None for series in gm.series)
    band = log.series[0].band
    assert (band.line > 0).all() and (band.low <= band.line).all() and (band.line <= band.high).all()


def test_a_wild_band_leaves_the_axis_and_stays_in_the_frame(subject):
    plain = chart_of(subject, "Vds")
    chart = with_bands(subject, [plain])[0]
    wild = [
        replace(
            one,
            band=replace(
                one.band, line=np.where(one.band.past, 1e9, one.band.line), high=one.band.high + 1e12
            ),
        )
        for one in chart.series
    ]
    assert scales(replace(chart, series=wild))[1].high <= 1.26 * scales(plain)[1].high
    drawn = figure(replace(chart, series=wild))
    assert drawn.count('class="past"') == 1 and drawn.count('class="onward"') == 3
    for path in re.findall('class="band"[^>]* d="M([^"]*)z"', drawn):
        down = np.cumsum(np.array(path.replace("l", " ").split(), dtype=int)[1::2])
        assert down.min() == 20 and down.max() <= 630


def test_a_line_that_is_not_the_cards_does_not_go_on(subject):
    sagged = replace(subject, answers=subject.answers | {"id": 0.8 * subject.answers["id"]})
    chart = with_bands(sagged, [chart_of(sagged, "Vds")])[0]
    assert not any(series.band.past.any() for series in chart.series)
    assert 'class="past"' not in figure(chart)


def test_a_report_asks_for_slopes_twice_and_shows_what_the_card_knows(subject):
    calls = subject.predictor.model.calls
    calls.clear()
    page = report(subject)
    assert sum(bool(free) for _, free, _ in calls) == 2
    assert 'class="band"' in page and "Figures for design: W20L1" in page
    assert ("<td>0 to 20 V</td>" if subject.polarity > 0 else "<td>-20 to 0 V</td>") in page
    rows = re.findall('<td>(All devices|All temperatures|125 °C)</td><td class="r">', page)
    assert rows == ["All devices", "All temperatures", "125 °C"]
