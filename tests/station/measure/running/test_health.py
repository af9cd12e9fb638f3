import json

import pytest

from models.base.errors import LdmosError
from station.measure import events
from station.runs import Run
from tests.station.measure.lab import IDVD, IDVG, TWO, VTH, recipe

RELATIVE = {"t": {"vd": [0, 1], "vg": "vth + 0.5"}}


@pytest.mark.parametrize(
    ("flaw", "kind"),
    [({"gain": 0}, "open"), ({"short": 1}, "short"), ({"leak": 1e-6}, "leaky gate"), ({"type": -1}, "open")],
)
def test_a_bad_device_is_found_before_any_sweep_and_passed_over(lab, flaw, kind):
    made = lab(recipe(devices=TWO))
    made.device.flaws["A"] = flaw | ({"gain": 1e-9} if "type" in flaw else {})
    finished = made.measure()
    assert [(failure.device, failure.kind) for failure in finished.failures] == [("A", kind)]
    assert {event.curve.device for event in made.seen(events.PointsMeasured)} == {"B"}
    assert (finished.curves, finished.skipped) == (3, 3)
    assert Run.open(made.out).record["failures"] == [str(finished.failures[0])]
    assert made.measure().failures == finished.failures  # a resumed run remembers
    assert len(made.seen(events.DeviceFailed)) == 1


def test_a_run_with_nothing_to_show_fails_and_can_be_resumed(lab):
    made = lab(gain=0)
    with pytest.raises(LdmosError, match=r"no curve was measured\n.*no contact"):
        made.measure()
    assert max(level or 0 for _, level in made.changes) <= 5
    made.device.values = {}
    assert made.measure().curves == 3


def test_a_prober_touches_down_a_second_time(lab):
    made = lab(recipe({"idvg": IDVG}, devices=TWO), "keithley-rf")
    made.device.flaws["A"] = {"gain": 0}

    def mend_when_lifted(exchange):
        if "Separation" in exchange.message and made.changes:
            made.device.flaws.clear()

    made.world.fault = mend_when_lifted
    assert made.measure().curves == 2


def test_a_device_that_degrades_is_marked_and_not_measured_again(lab):
    def age(event):
        if isinstance(event, events.PointsMeasured) and event.curve.number == 2:
            made.device.flaws["A"] = {"vth": VTH + 0.4}

    made = lab(recipe(devices=TWO, temperatures=[25, 85]), "keithley-hv")
    (failure,) = made.measure(age).failures
    assert (failure.device, failure.kind) == ("A", "degraded")
    statuses = made.table.query("device == 'A'").groupby("curve")["status"].unique()
    assert {curve: list(found) for curve, found in statuses.items()} == {"1": [""], "2": ["degraded"]}
    assert len(made.table.query("device == 'B'")["curve"].unique()) == 6


def test_checks_can_be_turned_off(lab):
    made = lab(recipe({"idvd": IDVD}, checks={"contact": False, "reference": False}), short=1e-4, gain=0)
    assert made.measure().curves == 2
    assert not made.seen(events.DeviceChecked)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_bias_follows_each_devices_own_threshold(lab, sign):
    made = lab(recipe(RELATIVE, devices=TWO), type=sign)
    made.device.flaws["B"] = {"vth": 2.0}
    made.measure()
    found = made.table.groupby("device")["vg"].first()
    assert list(sign * found) == pytest.approx([VTH + 0.5, 2.5], abs=0.04)


def test_a_resumed_run_keeps_the_threshold(lab):
    def stop(event):
        if isinstance(event, events.CurveFinished):
            made.control.stop()

    made = lab(recipe({"t": RELATIVE["t"] | {"vg": ["vth + 0.5", "vth + 1"], "sweep": "vd"}}))
    with pytest.raises(KeyboardInterrupt):
        made.measure(stop)
    made.device.values["vth"] = VTH + 0.05
    made.measure()
    vth = json.loads((made.out / "checks" / "00001.json").read_text())["vth"]
    assert sorted(set(made.table["vg"])) == pytest.approx([vth + 0.5, vth + 1])


def test_a_threshold_outside_its_window_is_never_used(lab):
    made = lab(recipe(RELATIVE), vth=3.0)
    with pytest.raises(LdmosError, match="outside vth_min to vth_max"):
        made.measure()


def test_a_formula_that_peaks_inside_the_window_is_checked_again(lab):
    made = lab(recipe({"t": {"vd": [0, 1], "vg": "6 * vth * (2.5 - vth)"}}))
    with pytest.raises(LdmosError, match="above the device's vgs_max"):
        made.measure()
    assert max(level or 0 for _, level in made.changes) <= 5
