import pytest

from extraction.intervals.extent_text import extent_in
from models.base.card import read_card
from station.measure.control import Control
from station.tui.app import StationApp
from station.tui.state.reviewing import Reviewing
from station.tui.widgets.plot import Plot
from tests.station import small
from tests.station.tui.driving import driving, piloted, showing, until


@pytest.fixture
def job(tmp_path):
    table = small.square_table(("[red]long", "<script>\x1b[2J"))
    return small.table_job(tmp_path / "run", table, small.SquareLaw(), small.SQUARE_FLOW)


@pytest.fixture
def app(job):
    return StationApp(reviewing=Reviewing.open(job.execute(print, Control()), job.screened))


def chart(app):
    return app.stages["Review"].query_one(Plot).chart


def model_over_data(app):
    series = chart(app).series[-1]
    return series.modelled[-1] / series.measured[-1]


@piloted
async def test_browsing_keeps_the_temperature_and_the_test(app):
    async with driving(app) as pilot:
        await showing(app, "[red]long", "<script>?[2J", "Id–Vgs")
        await pilot.press("c", "t", "d")
        browser = app.screen.query_one("Browser")
        family = app.reviewing.viewer.families[browser.index]
        assert (family.device, family.temp, family.test) == ("[red]long", 125, "idvd")
        await showing(app, "Id–Vds")
        await pilot.press("v")
        await showing(app, "gds–Vds")


@piloted
async def test_curves_and_errors_follow_a_change_and_its_undoing(app):
    async with driving(app) as pilot:
        await showing(app, "threshold voltage", "Id–Vgs")
        await pilot.press("down", "enter", *"400u", "enter")
        await until(lambda: model_over_data(app) == pytest.approx(2, rel=0.01))
        await showing(app, "changed", "on 100")
        await pilot.press("minus")
        await until(lambda: model_over_data(app) == pytest.approx(2 / 10**0.02, rel=0.01))
        await pilot.press("u", "u")
        await until(lambda: model_over_data(app) == pytest.approx(1, rel=0.01))
        assert not app.reviewing.unsaved


@piloted
async def test_a_wrong_value_is_refused_not_clipped(app):
    async with driving(app) as pilot:
        await showing(app, "threshold voltage")
        await pilot.press("enter", "9", "enter")
        await showing(app, "vt ranges from 0 to 3 V")
        await pilot.press("x", "enter")  # with no work under way, x is a letter
        await showing(app, "'9x' is not a number")
        assert app.reviewing.draft == app.reviewing.original


@piloted
async def test_a_refit_moves_only_what_is_free(app):
    state = app.reviewing
    async with driving(app) as pilot:
        await showing(app, "threshold voltage")
        await pilot.press("plus", "plus", "f", "slash", *"the", "enter", "f")
        assert (state.draft.fixed, state.draft.freed) == ({"vt"}, {"theta"})
        before = state.draft
        await pilot.press("r", "enter")
        await until(lambda: state.draft != before)
        assert state.value("vt") == before.values["vt"] == pytest.approx(1.04, abs=0.005)
        assert state.value("k") > before.values["k"] and state.value("theta") > 0
        await pilot.press("u")
        assert state.draft == before


@piloted
async def test_saving_makes_a_new_card_and_quitting_asks_until_then(app):
    state = app.reviewing
    original = state.run.card.read_text(encoding="utf-8")
    async with driving(app) as pilot:
        await showing(app, "threshold voltage")
        await pilot.press("plus", "q")
        await showing(app, "has not been saved")
        await pilot.press("n", "s")
        app.screen.query_one("Input").value = str(state.run.card)
        await pilot.press("enter")
        await showing(app, "exists")
        await pilot.press("escape", "s", "enter", "q")
        assert app.return_code == 0
    assert (
        read_card(state.run.path / "model-2.lib").values["vt"]
        == state.value("vt")
        != state.original.values["vt"]
    )
    assert state.run.card.read_text(encoding="utf-8") == original


@piloted
async def test_a_run_whose_model_is_unknown_still_shows_its_data(job):
    app = StationApp(reviewing=Reviewing.open(job.execute(print, Control())))
    async with driving(app) as pilot:
        await showing(app, "The model is not drawn", "Id–Vgs")
        await pilot.press("plus", "r", "ctrl+t")
        assert chart(app).series[0].modelled is None and not app.current_theme.dark


@piloted
async def test_a_tick_after_the_screens_have_closed_is_no_crash(app):
    async with driving(app):
        await showing(app, "Id–Vgs")
    app.tick()
    assert not app.screen_stack and app.crash is None


def test_a_saved_card_keeps_its_range_and_its_verdict_only_while_unchanged(app, tmp_path):
    state = app.reviewing
    original = state.run.card.read_text(encoding="utf-8")
    assert state.save(str(tmp_path / "same.lib")).read_text(encoding="utf-8") == original
    state.enter("vt", "1.5")
    changed = state.save(str(tmp_path / "changed.lib")).read_text(encoding="utf-8")
    assert extent_in(changed) == extent_in(original) is not None
    assert (
        changed.startswith("* Verdict: none") and " rms " not in changed and "follows the data" not in changed
    )
