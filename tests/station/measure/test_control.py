import threading
from collections import Counter

import pytest

from models.base.errors import InputError, LdmosError
from station.measure import Stopped, events
from station.runs import Run
from tests.station.measure.lab import CGG, IDVG, TWO, recipe


def on_first(kind, number, action):
    """A listener that acts once, on the first such event of a curve."""
    pending = [action]

    def react(event):
        if pending and isinstance(event, kind) and event.curve.number == number:
            pending.pop()()

    return react


@pytest.fixture
def made(lab):
    made = lab()
    made.measurement.part_seconds = 0.2
    return made


def started(made):
    return [event.curve.number for event in made.seen(events.CurveStarted)]


def test_events_tell_the_whole_story(made):
    made.measure()
    assert isinstance(made.events[0], events.MeasurementStarted)
    assert made.events[0].simulated
    assert isinstance(made.events[-1], events.MeasurementFinished)
    currents = [value for event in made.seen(events.PointsMeasured) for value in event.columns["id"]]
    assert currents == list(made.table["id"])
    progress = made.seen(events.ProgressMade)
    assert [(event.done, event.total) for event in progress] == [(1, 3), (2, 3), (3, 3)]
    assert progress[0].seconds_left > progress[1].seconds_left > progress[2].seconds_left == 0
    tests = Counter(curve.test for curve in made.plan.curves if (curve.temp, curve.device) == (25, "A"))
    assert list(tests.values()) == [1, 2]


def test_outputs_are_never_on_while_they_are_said_to_be_off(made):
    def watch(port, output):
        if output:
            said.append(made.seen(events.OutputsChanged)[-1].state)

    said, made.world.watch = [], watch
    made.measure()
    assert set(said) == {"live"}
    assert made.seen(events.OutputsChanged)[-1].state == "off"


def test_stop_within_a_sweep_takes_under_a_second_to_begin_the_ramp(lab):
    made, asked = lab(recipe({"slow": {"vd": {"from": 10, "to": 30, "step": 1}, "delay": 10}})), []
    made.measurement.part_seconds = 1e9

    def watch(port, output):
        made.changes.append((made.world.clock.now(), output and output.level))
        if output and output.level > 15 and not asked:
            asked.append(made.world.clock.now())
            made.control.stop()

    made.world.watch = watch
    with pytest.raises(Stopped):
        made.measure()
    assert made.changes[-1][0] - asked[0] < 1
    made.assert_safe()


def test_pause_switches_off_until_another_thread_resumes(made):
    pause, live = on_first(events.PointsMeasured, 2, lambda: made.control.pause()), []

    def react(event):
        pause(event)
        if event == events.PauseChanged(True):
            live.append(made.world.outputs())
            threading.Timer(0.1, made.control.resume).start()

    made.measure(react)
    assert live == [{}]
    assert started(made) == [1, 2, 2, 3]
    assert len(made.table) == made.plan.points


def test_stop_works_while_paused(made):
    pause = on_first(events.PointsMeasured, 2, lambda: made.control.pause())
    with pytest.raises(Stopped):
        made.measure(
            lambda event: made.control.stop() if event == events.PauseChanged(True) else pause(event)
        )
    assert made.stored == [1]


@pytest.mark.parametrize(("number", "stored"), [(None, [1, 3]), (3, [1, 2]), (1, [1, 2, 3])])
def test_skip_leaves_a_curve_out_also_after_a_resume(made, number, stored):
    made.measure(on_first(events.PointsMeasured, 2, lambda: made.control.skip(number)))
    made.measure()
    assert made.stored == stored
    made.assert_safe()


@pytest.mark.parametrize(
    ("kind", "number", "order"),
    [
        (events.PointsMeasured, None, [1, 2, 2, 3]),
        (events.CurveFinished, None, [1, 2, 2, 3]),
        (events.PointsMeasured, 1, [1, 2, 1, 3]),
        (events.PointsMeasured, 99, [1, 2, 3]),
    ],
)
def test_again_replaces_a_curve(made, kind, number, order):
    made.measure(on_first(kind, 2, lambda: made.control.again(number)))
    assert started(made) == order
    assert len(made.table) == made.plan.points


def attended(lab, given, answer):
    made, asked = lab(given), []
    made.measurement.ask = True

    def react(event):
        if isinstance(event, events.OperatorAsked):
            assert made.world.outputs() == {}
            asked.append(event.text.removeprefix("Outputs are off. "))
            made.control.answer(answer(made, event.text))

    made.react = react
    return made, asked


def test_the_operator_is_asked_for_each_device_and_cabling_with_outputs_off(lab):
    made, asked = attended(lab, recipe({"idvg": IDVG, "cgg": CGG}, devices=TWO), lambda *_: "continue")
    assert made.measure(made.react).curves == 4
    assert asked == [
        "Connect gate to smu.a; drain to smu.b; source and bulk to ground. Put the probes on A.",
        "Connect gate to lcr.high; drain, source and bulk to lcr.low. Lift the probes.",
        "Put the probes on the short dummy.",
        "Put the probes on A.",
        "Put the probes on B.",
        "Connect gate to smu.a; drain to smu.b; source and bulk to ground.",
    ]


def test_one_device_on_the_usual_cables_needs_no_operator(lab):
    made, asked = attended(lab, recipe(), lambda *_: "continue")
    assert (made.measure(made.react).curves, asked) == (3, [])


def test_the_operator_may_skip_a_device(lab):
    made, asked = attended(lab, recipe(devices=TWO), lambda _, text: "skip" if "on A" in text else "continue")
    made.measure(made.react)
    assert set(made.table["device"]) == {"B"}
    assert len(asked) == 2


def test_the_operator_may_mend_a_contact_and_close_the_lid(lab):
    def mend(made, text):
        made.world.interlock_closed = "lid" in text
        made.device.flaws = {} if "again" in text else made.device.flaws
        return "continue"

    made, asked = attended(lab, recipe(devices=TWO), mend)
    made.device.flaws["A"] = {"gain": 0}
    assert made.measure(made.react).curves == 6
    assert [text.split()[0] for text in asked] == ["Put", "Close", "A:", "Close", "Put", "Close"]


def test_a_question_that_nobody_can_answer_is_an_error(lab):
    made = lab(recipe(devices=TWO))
    made.measurement.ask = True
    with (
        Run.create(made.out, "run", ["measure"]) as run,
        pytest.raises(LdmosError, match="needs an operator"),
    ):
        made.measurement.measure(run)


def test_a_changed_recipe_is_not_mixed_into_a_run(lab):
    first, second = lab(), lab(recipe({"other": IDVG}))
    first.measure()
    second.out = first.out
    with pytest.raises(InputError, match="no longer fit the plan"):
        second.measure()
