"""Curves that are added during a run pass the checks that the first ones passed."""

from dataclasses import replace

import pytest

from models.base.errors import InputError, LdmosError
from station.jobs.narration import Narrator
from station.measure import Stopped, events
from station.measure.planning.expand import expand
from station.measure.planning.load import load_recipe
from station.measure.planning.planner import grown
from station.runs import Run
from tests.station.measure.lab import CGG, IDVD, IDVG, RATINGS, SPAR, TWO, as_file, bench, recipe

FIRST = recipe({"idvg": IDVG})


def requests(made, tests, **entries):
    """What a recipe asks for, before any check."""
    loaded = load_recipe(as_file(made.folder / "more.yaml", recipe(tests, **entries)))
    return expand(loaded.content, loaded.file, made.plan.bench, 1)


def adding(made, *batches):
    waiting = list(batches)

    def more(plan):
        assert made.world.outputs() == {}
        return waiting.pop(0) if waiting else []

    made.measurement.more = more
    return made


def highest(made):
    return max(abs(level or 0) for _, level in made.changes)


def test_added_curves_are_measured_as_if_they_had_been_planned(lab):
    made, whole = lab(FIRST), lab(recipe({"idvg": IDVG, "idvd": IDVD, "cgg": CGG}))
    finished = adding(made, requests(made, {"idvd": IDVD}), requests(made, {"cgg": CGG})).measure()
    whole.measure()
    assert (finished.curves, finished.skipped, made.stored) == (4, 0, [1, 2, 3, 4])
    assert made.table.drop(columns="file").equals(whole.table.drop(columns="file"))
    assert [[c.number for c in event.added] for event in made.seen(events.PlanGrew)] == [[2, 3], [4]]
    assert [(p.done, p.total) for p in made.seen(events.ProgressMade)] == [(1, 1), (2, 3), (3, 3), (4, 4)]
    assert made.measurement.plan.seconds == pytest.approx(whole.plan.seconds)
    assert made.measurement.plan.curves[0] is made.plan.curves[0]
    made.assert_safe()


def test_the_progress_lines_count_the_added_curves(lab):
    made, narrator = lab(FIRST), Narrator()
    adding(made, requests(made, {"idvd": IDVD})).measure()
    assert [line.text for event in made.events for line in narrator.lines(event)][1:-1] == [
        "1/1  A at 25 °C, idvg: 11 points",
        "The plan gains 2 curves",
        "3/3  A at 25 °C, idvd: 62 points",
    ]


def test_a_plan_that_has_not_grown_keeps_its_fingerprint(lab):
    made = adding(lab(FIRST))
    made.measure()
    assert Run.open(made.out).record["plan"] == made.plan.fingerprint
    assert not made.seen(events.PlanGrew)


@pytest.mark.parametrize(
    ("test", "ratings", "words"),
    [
        ({"vd": [0, 60]}, {}, "above the device's vds_max"),
        ({"vd": [0, 300]}, {"vds_max": 500}, "outside the 2636B's DC envelope"),
        (SPAR, {}, "the bench has no network analyser"),
    ],
)
def test_an_added_curve_is_held_to_the_ratings_and_the_bench(lab, test, ratings, words):
    made = lab(FIRST | {"ratings": RATINGS | ratings}, bench({"g": "smu.a", "d": "smu.b"}, smu="2636B"))
    adding(made, requests(made, {"idvd": IDVD, "t": test}, ratings=RATINGS | ratings))
    with pytest.raises(InputError, match=words):
        made.measure()
    assert made.stored == [1] and highest(made) <= 5
    made.assert_safe()
    assert made.measure().curves == 1  # the refusal has cost the run nothing


def test_a_copy_of_a_request_does_not_inherit_its_verdict(lab):
    strong = {"ratings": RATINGS | {"pulse_id_max": "0.1", "pulse_power_max": 5}}
    made = lab(FIRST | strong)
    (pulsed,) = requests(made, {"t": {"vd": [0, 30], "pulse": {"width": "1m", "period": 0.1}}}, **strong)
    assert len(grown(made.plan, [pulsed]).curves) == 2
    steady = replace(pulsed, method=replace(pulsed.method, pulse=None))
    frail = replace(
        pulsed, contact=replace(pulsed.contact, name="B"), ratings=pulsed.ratings | {"vds_max": 10}
    )
    for copy, rating in ((steady, "id_max"), (frail, "vds_max")):
        with pytest.raises(InputError, match=f"above the device's {rating}"):
            grown(made.plan, [pulsed, copy])


@pytest.mark.parametrize(
    "other",
    [{"ratings": RATINGS | {"vds_max": 100}}, {"checks": {"vg_on": 3}}, {"devices": {"A": {"w": "20u"}}}],
)
def test_an_added_curve_cannot_describe_a_device_anew(lab, other):
    made = lab(FIRST)
    with pytest.raises(InputError, match="A has other sizes, pins, ratings or checks in idvd than in idvg"):
        grown(made.plan, requests(made, {"idvd": IDVD}, **other))


@pytest.mark.parametrize("lacking", ["ratings", "health"])
def test_an_added_device_needs_ratings_and_checks(lab, lacking):
    made = lab(FIRST)
    (request,) = requests(made, {"idvg": IDVG}, devices={"B": None})
    with pytest.raises(InputError, match="idvg on B has no ratings or no checks"):
        grown(made.plan, [replace(request, **{lacking: None})])


def test_an_added_device_does_not_inherit_the_checks_of_an_earlier_attempt(lab):
    made = lab(FIRST)
    made.device.flaws = {"A": {"leak": 1e-5}, "B": {"leak": 1e-5}}
    with pytest.raises(LdmosError, match="no curve was measured"):
        adding(made, requests(made, {"idvg": IDVG}, devices={"B": None})).measure()
    made.rewire()
    adding(made, requests(made, {"idvg": IDVG}, devices={"C": None})).measure()
    assert set(made.table["device"]) == {"C"}


def test_the_operator_may_close_the_lid_for_an_added_curve(lab):
    made = lab(FIRST)
    made.measurement.ask, made.world.interlock_closed = True, False

    def close(event):
        if isinstance(event, events.OperatorAsked):
            made.world.interlock_closed = event.text.endswith("Close the lid: the interlock is open.")
            made.control.answer()

    assert adding(made, requests(made, {"idvd": IDVD})).measure(close).curves == 3


def test_an_added_curve_needs_its_interlock(lab):
    made = lab(FIRST)
    made.world.interlock_closed = False
    with pytest.raises(LdmosError, match="the plan's voltages need the interlock"):
        adding(made, requests(made, {"idvd": IDVD})).measure()
    assert made.stored == [1] and highest(made) <= 5
    made.assert_safe()


def test_an_added_curve_needs_its_instruments(lab):
    made = lab(FIRST)
    made.world.dead.add("lcr")
    with pytest.raises(LdmosError, match=r"cannot use:\s+lcr"):
        adding(made, requests(made, {"cgg": CGG})).measure()
    assert made.stored == [1]


def test_an_optional_curve_is_left_out_and_said(lab):
    made = lab(FIRST, bench({"g": "smu.a", "d": "smu.b"}, smu="2636B"))
    assert adding(made, requests(made, {"cgg": CGG | {"optional": True}})).measure().curves == 1
    assert len(made.said("Left out: cgg")) == len(Run.open(made.out).record["left_out"]) == 1


def test_another_device_is_contacted_and_checked_first(lab):
    made = lab(FIRST)
    made.device.flaws["B"] = {"leak": 1e-5}
    more = requests(made, {"idvg": IDVG}, devices={"B": {"w": "20u", "l": "1u"}})
    finished = adding(made, more).measure()
    assert made.said("Put the probes on B")
    assert [(failure.device, failure.kind) for failure in finished.failures] == [("B", "leaky gate")]


def test_added_curves_begin_where_the_bench_was_left(lab):
    made = lab(recipe({"idvg": IDVG}, devices=TWO, temperatures=[25, 125]), "keithley-4200a")
    plan = grown(made.plan, requests(made, {"again": IDVG}, devices=TWO, temperatures=[25, 85, 125]))
    visits = [f"{curve.device}{curve.temp:g}" for curve in plan.curves]
    assert visits == ["A25", "B25", "B125", "A125", "A125", "B125", "B85", "A85", "A25", "B25"]
    assert plan.curves[4].approach == 0


def test_the_dummies_of_earlier_curves_are_not_measured_again(lab):
    made = lab(recipe({"spar": SPAR}), "keithley-rf")
    adding(made, requests(made, {"spar": SPAR | {"vg": 4}, "higher": SPAR | {"freq": [2e9, 3e9]}}))
    kept = []

    def look(event):
        if isinstance(event, events.CurveFinished):
            kept.append((made.out / "raw/00001-open.s2p").read_text())

    made.measure(look)
    assert len(kept) == 3 and len(set(kept)) == 1
    assert sorted(path.name for path in made.out.glob("raw/*-open.s2p")) == [
        "00001-open.s2p",
        "00003-open.s2p",
    ]


def test_a_grown_run_resumes_only_with_the_curves_that_it_gained(lab):
    made = lab(FIRST)
    more = requests(made, {"idvd": IDVD})

    def stop(event):
        if isinstance(event, events.CurveFinished) and event.curve.number == 2:
            made.control.stop()

    with pytest.raises(Stopped):
        adding(made, more).measure(stop)
    made.rewire()
    with pytest.raises(InputError, match="no longer fit the plan"):
        made.measure()
    made.measurement = replace(made.measurement, plan=grown(made.plan, more))
    assert made.measure().curves == 3
    assert [event.curve.number for event in made.seen(events.CurveFinished)] == [1, 2, 3]
