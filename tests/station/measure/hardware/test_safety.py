import ctypes
import errno
import signal
import sys
import threading
from itertools import groupby
from types import SimpleNamespace

import pytest

from instruments.connection import connect
from instruments.protocols import Source
from instruments.simulators.device import Fault
from models.base.errors import LdmosError
from station.measure import Control, OutputsUnverified, Stopped, events
from station.measure.control import stopping_on_signals
from station.measure.hardware.rack import Rack
from station.measure.planning.load import load_bench
from station.measure.supervisor import Supervisor
from station.runs import Run
from tests.station.measure.lab import BREAKDOWN, CGD, CGG, IDVD, IDVG, RATINGS, SPAR, TWO, bench, recipe

THREE = bench({"g": "gate.a", "d": "drain.a", "b": "gate.b"}, gate="2636B", drain="2635B")
SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def once_above(made, volts, action):
    """Call `action` at the first message after some output has passed `volts`; it may return a fault."""

    def hook(exchange):
        if any(abs(level or 0) >= volts for _, level in made.changes):
            made.world.fault = None
            return action()
        return None

    made.world.fault = hook


def left_live(made, name, channel, volts):
    instrument = connect(made.plan.bench.spec(name), made.world.transport(name), clock=made.world.clock)
    instrument.reset()
    instrument.enable(channel, Source("voltage", volts, 1e-3))
    instrument.ramp(channel, volts, 1.0)
    instrument.close()


def test_terminals_come_up_in_order_and_go_down_in_the_reverse(lab):
    checks = {"contact": False, "reference": False}
    made = lab(recipe({"t": {"vd": [10, 11], "vg": 3, "vb": -2}}, checks=checks), THREE)
    made.measure()
    levels, moved = {}, []
    for port, level in made.changes:
        if (level or 0) != levels.get(port, 0) and moved[-1:] != [port]:
            moved.append(port)
        levels[port] = level or 0
    assert moved == ["gate.b", "gate.a", "drain.a", "gate.a", "gate.b"]
    made.assert_safe()


@pytest.mark.parametrize("gate", [1, 2], ids=["the gate falls", "the gate rises"])
def test_the_drain_falls_before_the_gate_moves(lab, gate):
    """No recipe shows this, since a curve sweeps one quantity."""
    made = lab(recipe({"t": {"vd": [5, 20], "vg": 2}}))
    hookup, clock = made.plan.curves[0].hookup, made.world.clock
    rack = Rack(made.plan.bench, clock, Supervisor(lambda event: None, Control()))
    with rack.connected(made.world.transport, None):
        rack.require(["smu"])
        rack.energise(hookup, 20)
        for channel in "ab":
            rack.instruments["smu"].enable(channel, Source("voltage", 20, 1e-3))
        rack.move({hookup.port("g"): 1.5, hookup.port("d"): 20})
        made.changes.clear()
        rack.move({hookup.port("g"): gate, hookup.port("d"): 5})
        assert [port for port, _ in groupby(port for port, _ in made.changes)] == ["smu.b", "smu.a"]
        assert dict(made.changes) == {"smu.b": 5, "smu.a": gate}


def test_nothing_jumps_even_where_the_recipe_does(lab):
    made = lab(recipe({"dc": {"vd": [40, 0, 25], "vg": 4}, "cgd": CGD, "cgg": CGG | {"vg": [-5, 5]}}))
    made.measure()
    assert list(made.table["vd"][:3]) == [40, 0, 25]
    assert 0 < made.largest_step() <= 1 + 1e-9
    made.assert_safe()


def test_nothing_switches_or_moves_under_bias(lab):
    tests = {"idvd": IDVD, "cgg": CGG, "cgd": CGD, "spar": SPAR}
    made = lab(recipe(tests, devices=TWO, temperatures=[25, 85]), "keithley-4200a")
    assert made.measure().skipped == 0
    made.assert_safe()
    assert not made.world.contact  # the probes end lifted


def test_a_bench_found_live_is_reported_and_ramped_down_before_any_reset(lab):
    made = lab()
    left_live(made, "smu", "a", 4)
    left_live_drain = connect(
        made.plan.bench.spec("smu"), made.world.transport("smu"), clock=made.world.clock
    )
    left_live_drain.enable("b", Source("voltage", 100, 1e-3))
    left_live_drain.ramp("b", 100, 1.0)
    start = len(made.changes)
    made.measure()
    assert made.said("found on") == [
        "smu.b was found on, at 100 V. Ramping it down.",
        "smu.a was found on, at 4 V. Ramping it down.",
    ]
    assert made.changes[start][0] == "smu.b"
    assert made.largest_step() <= 1 + 1e-9
    made.assert_safe()


def test_an_open_interlock_stops_the_run_before_any_output_goes_on(lab):
    made = lab()
    made.world.interlock_closed = False
    with pytest.raises(LdmosError, match="interlock"):
        made.measure()
    assert not [change for change in made.changes if change[1] is not None]


def test_a_plan_at_low_voltage_needs_no_interlock(lab):
    made = lab(recipe({"idvg": IDVG}))
    made.world.interlock_closed = False
    assert made.measure().curves == 1


@pytest.mark.parametrize("number", SIGNALS)
@pytest.mark.parametrize("tests", [{"idvd": IDVD}, {"cgd": CGD | {"vd": {"from": 0, "to": 40, "step": 1}}}])
def test_a_signal_ends_with_a_ramp_and_everything_off(lab, number, tests):
    made, before = lab(recipe(tests)), signal.getsignal(number)
    made.measurement.part_seconds = 0.2
    once_above(made, 15, lambda: signal.raise_signal(number))
    with pytest.raises(Stopped):
        made.measure()
    assert max(level or 0 for _, level in made.changes) < 30
    assert made.largest_step() <= 1 + 1e-9
    assert signal.getsignal(number) is before
    assert made.said("All outputs are off, and verified")
    made.assert_safe()


def test_ctrl_c_at_every_message_of_the_ramp_down_does_not_break_it(lab):
    made = lab()

    def hammer():
        made.world.fault = lambda exchange: signal.raise_signal(signal.SIGINT)

    once_above(made, 15, hammer)
    with pytest.raises(Stopped):
        made.measure()
    made.assert_safe()
    assert made.largest_step() <= 1 + 1e-9
    made.world.fault = None
    assert made.measure().curves == 3


def test_nor_does_an_interrupt_that_is_raised_inside_an_exchange(lab):
    made, left = lab(), iter(range(60))

    def interrupt(exchange):
        if next(left, 1) % 12 == 0:
            raise KeyboardInterrupt

    once_above(made, 15, lambda: setattr(made.world, "fault", interrupt))
    with pytest.raises(KeyboardInterrupt):
        made.measure()
    made.assert_safe()
    assert made.largest_step() <= 1 + 1e-9


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="there is no SIGHUP here")
def test_under_nohup_the_run_outlives_its_terminal(lab):
    made, before = lab(), signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        once_above(made, 15, lambda: signal.raise_signal(signal.SIGHUP))
        assert made.measure().curves == 3
    finally:
        signal.signal(signal.SIGHUP, before)


@pytest.mark.parametrize(("dead", "live_port"), [("drain", "drain.a"), ("gate", "gate.a")])
def test_a_dead_instrument_keeps_no_other_on_and_is_announced_loudly(lab, dead, live_port):
    made = lab(recipe({"idvd": IDVD}), THREE)
    once_above(made, 15, lambda: made.world.dead.add(dead))
    with pytest.raises(OutputsUnverified, match=f"(?s)MAY STILL BE LIVE.*{dead}"):
        made.measure()
    assert not made.said("are off")
    assert live_port in made.world.outputs()
    assert all(port.startswith(dead) for port in made.world.outputs())
    assert made.seen(events.OutputsChanged)[-1].state == "unverified"
    made.world.dead.clear()
    assert made.measure().curves == 2
    assert made.said(f"{live_port} was found on")
    made.assert_safe()


def test_every_instrument_that_cannot_be_reached_is_listed(lab):
    made = lab(recipe({"idvd": IDVD}), THREE)
    made.world.dead |= {"gate", "drain"}
    with pytest.raises(LdmosError, match=r"(?s)cannot use:\n  gate: .*\n  drain: .*MAY BE LIVE"):
        made.measure()


def test_one_that_the_plan_does_not_need_may_be_switched_off(lab):
    made = lab()
    made.world.dead.add("lcr")
    assert made.measure().curves == 3
    assert made.said("not needed by this plan: lcr")


def test_a_meter_that_never_answers_ends_the_run_with_its_bias_off(lab):
    made = lab(recipe({"cgg": CGG}))
    made.world.fault = lambda exchange: Fault.TIMEOUT if "FETC" in exchange.message else None
    with pytest.raises(LdmosError, match="lcr: no reply"):
        made.measure()
    made.assert_safe()
    assert made.world.clock.now() < 300


def test_a_sweep_far_longer_than_the_time_out_completes(lab):
    made = lab(recipe({"slow": IDVG | {"delay": 30}}))
    made.measurement.part_seconds = 1e9
    assert made.measure().seconds > 330


def test_an_error_during_set_up_stops_the_run_before_output_on(lab):
    made = lab()
    made.world.fault = lambda exchange: Fault.GARBAGE if "limiti =" in exchange.message else None
    with pytest.raises(LdmosError, match="smu: error -"):
        made.measure()
    assert not [change for change in made.changes if change[1] is not None]


def test_a_listener_that_fails_ends_the_run_safely(lab):
    def crash(event):
        if made.changes:
            raise OSError(errno.EIO, "the terminal is gone")

    made = lab()
    with pytest.raises(OSError, match="terminal is gone"):
        made.measure(crash)
    made.assert_safe()


def test_a_full_disk_under_the_traffic_log_ends_the_run_safely(lab, monkeypatch):
    class Filling:
        def write(self, text):
            if any((level or 0) > 15 for _, level in made.changes):
                self.close()

        def close(self):
            raise OSError(errno.ENOSPC, "No space left on device")

    made = lab()
    with monkeypatch.context() as patch:
        patch.setattr(Run, "traffic", lambda run: Filling())
        with pytest.raises(LdmosError, match="No space left"):
            made.measure()
    made.assert_safe()
    assert made.stored == [1]
    assert made.measure().curves == 3


def test_a_device_that_shorts_in_a_sweep_gives_flagged_points(lab):
    made = lab()
    made.measurement.part_seconds = 0.2
    once_above(made, 15, lambda: made.device.values.update(short=1.0))
    made.measure()
    statuses = list(made.table.query("test == 'idvd'")["status"])
    assert (statuses[0], statuses[-1]) == ("degraded", "compliance")
    made.assert_safe()


@pytest.mark.parametrize(("ceiling", "status"), [(80, ""), (55, "compliance")])
def test_a_forced_current_finds_the_breakdown_or_is_flagged(lab, ceiling, status):
    made = lab(recipe({"bv": {"id": ["1m", "2m"]}}, ratings=RATINGS | {"breakdown_max": ceiling}))
    made.measure()
    assert list(made.table["status"]) == [status] * 2
    assert made.table["vd"][0] == pytest.approx(min(BREAKDOWN + 0.054, ceiling), abs=0.05)
    assert list(made.table["id"]) == [1e-3, 2e-3]
    made.assert_safe()


def test_a_source_in_compliance_behind_a_tee_flags_the_meters_points(lab):
    made = lab(recipe({"cgd": CGD | {"vg": 4, "vd": [0, 10], "limits": {"id": "10u"}}}))
    made.measure()
    assert list(made.table["status"]) == ["", "compliance"]


def test_a_chuck_that_never_settles_ends_the_run_by_its_deadline(lab):
    wiring = bench({"g": "smu.a", "d": "smu.b"}, smu="2636B", chuck="ATS-545")
    made = lab(recipe(temperatures=175), wiring | {"temperature": {"control": "chuck", "deadline": 20}})
    with pytest.raises(LdmosError, match="chuck"):
        made.measure()
    assert made.stored == []
    assert made.world.clock.now() < 60


def questions(made):
    made.measurement.ask = True
    made.measure(lambda event: isinstance(event, events.OperatorAsked) and made.control.answer())
    return [event.text for event in made.seen(events.OperatorAsked)]


def test_the_operator_is_warned_of_a_source_that_did_not_answer(lab):
    made = lab(recipe({"idvg": IDVG}, devices=TWO))
    made.world.dead.add("lcr")
    assert ["lcr did not answer and MAY BE LIVE" in text for text in questions(made)] == [True, True]


def test_and_of_a_hot_chuck(lab):
    made = lab(recipe({"idvg": IDVG}, devices=TWO, temperatures=[25, 150]), "keithley-hv")
    assert ["it is at 150 °C" in text for text in questions(made)] == [False, False, True]


def test_a_cold_wafer_is_warmed_before_the_air_stops(lab):
    made, stopped_at = lab(recipe({"idvg": IDVG}, temperatures=-40), "keithley-hv"), []
    made.world.fault = lambda e: stopped_at.append(made.world.temperature) if e.message == "FLOW 0" else None
    made.measure()
    assert stopped_at[-1] > 15
    assert not made.said("may still be at")


def test_a_run_that_is_cut_short_lifts_the_probes_from_a_hot_wafer(lab):
    made = lab(recipe({"idvd": IDVD}, devices=TWO, temperatures=125), "keithley-4200a")
    once_above(made, 15, lambda: made.control.stop())
    with pytest.raises(Stopped):
        made.measure()
    assert not made.world.contact
    assert made.said("may still be at 125 °C")
    made.assert_safe()


def test_a_meter_without_its_bias_option_is_found_out_before_any_output_goes_on(lab):
    given, wiring = recipe({"idvg": IDVG, "cgg": CGG}), load_bench("keithley-2600").text
    made = lab(given, wiring)
    teed = lab(given, wiring.replace("meter: lcr", "meter: lcr\n  own_bias: false"))
    made.world.simulators["lcr"].has_bias_option = teed.world.simulators["lcr"].has_bias_option = False
    with pytest.raises(LdmosError, match=r"(?s)cgg: a bias of -2 V needs option 001.*own_bias: false"):
        made.measure()
    assert not [change for change in made.changes if change[1] is not None]
    assert teed.measure().curves == 2


@pytest.mark.skipif(not hasattr(signal, "SIGTSTP"), reason="there is no Ctrl-Z here")
def test_ctrl_z_stops_and_does_not_suspend_where_outputs_may_be_live():
    control = Control()
    with stopping_on_signals(control, live=True):
        signal.getsignal(signal.SIGTSTP)(signal.SIGTSTP, None)
    assert control.stopping


def test_a_windows_console_that_is_closed_waits_for_the_ramp_down(monkeypatch):
    handlers, control = [], Control()
    kernel = SimpleNamespace(SetConsoleCtrlHandler=lambda handler, add: handlers.append(add and handler))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
        patch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
        with stopping_on_signals(control):
            assert (handlers[0](0), control.stopping) == (0, False)  # Ctrl-C is left to Python
            closing = threading.Thread(target=handlers[0], args=(2,))
            closing.start()
            while not control.stopping:
                closing.join(0.01)
            assert closing.is_alive()
    closing.join()
    assert handlers[1:] == [False]
