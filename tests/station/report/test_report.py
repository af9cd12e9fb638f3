import re
import shutil

import pytest

import station
from station.measure.control import Control
from tests.extraction import toy
from tests.station.small import table_job

HOSTILE = "<script>alert(1)</script><img src=x>[red]"
LONG = "W" * 150


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    table = toy.measure()
    table["device"] = table["device"].replace({"W20L1": HOSTILE, "W2L1": LONG})
    table["test"] = table["test"].replace({"idvd": "</svg><b>idvd"})
    table.loc[(table["vd"] > 18) & (table["vg"] == 5), "status"] = "<i>compliance"
    job = table_job(tmp_path_factory.mktemp("report") / "a&b", table, toy.Toy(), toy.FLOW)
    job.sources.record.update(sources=[{"name": "<script>.csv", "sha256": "0" * 64}], notes=["<u>note"])
    return job.execute(print, Control())


@pytest.fixture(scope="module")
def browser():
    if not (program := next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)):
        pytest.skip("needs chromium on the PATH")
    from playwright.sync_api import sync_playwright

    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=quiet)


def opened(browser, path):
    """The page with everything unfolded, after checking that it is silent, offline and no wider than 1280."""
    page, heard, requests = browser.new_page(viewport={"width": 1280, "height": 900}), [], []
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: heard.append(str(event)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280
    assert (heard, len(requests)) == ([], 1)
    return page


def test_names_stay_text_in_chromium(browser, run):
    page = opened(browser, run.report)
    assert page.locator("script, img, u").count() == 0
    shown = page.inner_text("body")
    for name in (HOSTILE, LONG, "</svg><b>idvd", "<i>compliance", "<script>.csv", "<u>note", "a&b"):
        assert name in shown
    dead = "[...document.links].filter(link => !document.getElementById(link.hash.slice(1))).length"
    assert page.evaluate(dead) == 0


def test_it_fits_the_width_of_a_sheet_of_paper(browser, run):
    page = opened(browser, run.report)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 within its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 688


def test_a_point_is_drawn_where_its_axes_say(browser, run):
    figure = opened(browser, run.report).locator("figure").first
    assert "Id–Vgs" in figure.inner_text() and "Id (µA)" in figure.inner_text()
    ticks = figure.locator("text.y").evaluate_all(
        "all => all.map(t => [+t.textContent, t.y.baseVal[0].value - 11])"
    )
    (low, low_at), (high, high_at) = ticks[0], ticks[-1]
    end = figure.locator("path.m").first.evaluate("path => path.getPointAtLength(path.getTotalLength()).y")
    rows = run.table().query("device == @HOSTILE and temp == 25 and vb == 0 and vd == 0.1 and vg == 5")
    assert low + (high - low) * (end - low_at) / (high_at - low_at) == pytest.approx(
        1e6 * rows["id"].item(), rel=0.02
    )


def test_it_opens_with_the_verdict_and_the_figures_of_the_fit(run):
    page, fit = run.report.read_text(encoding="utf-8"), run.fit()
    assert re.findall("<h2>(.*?)</h2>", page)[0] == "Verdict"
    assert f"{fit['errors']['on']:.2f} %" in page
    assert all(f"<code>{name}</code>" in page for name in fit["parameters"])
    assert fit["gaps"] and fit["gaps"][0]["measure"] in page


def test_a_parameter_that_its_prior_holds_is_called_fitted_and_weak(run):
    page = run.report.read_text(encoding="utf-8")
    weak = [name for name, report in run.fit()["parameters"].items() if report["state"] == "prior"]
    assert "idle" in weak
    assert re.search(f"{len(weak)} parameters? weakly determined", page)
    assert "was fitted too" in page and "left at the prior" not in page


@pytest.mark.slow
def test_a_full_data_set_has_every_chart_of_the_papers(browser, shared, tmp_path):
    run = station.extract(shared / "data/psphv-n45/files", tmp_path / "run")
    assert run.report.stat().st_size < 10e6
    main = opened(browser, run.report).locator("#measured-against-modelled, #size-and-temperature")
    titles = set(main.locator("figcaption b").all_inner_texts())
    assert titles >= {
        *("Id–Vgs", "log Id–Vgs", "gm–Vgs", "Id–Vds", "gds–Vds", "Ib–Vgs", "Ib–Vds", "C–Vgs", "Cgd–Vds"),
        *("Re(y22)–f", "Pulsed against DC", "Gate charge", "Vth–L", "Vth–W", "Vth–T", "Ron–L", "Ron–T"),
    }
