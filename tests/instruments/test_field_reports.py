"""Faults that users of other drivers have met on real instruments. Each test names the public report."""

import socket
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from instruments.catalogue import find
from instruments.errors import Disconnected, InstrumentError, Refused, TimedOut
from instruments.protocols import BIAS, Output, Signal, Source, Status, Sweep
from instruments.simulators.base import Rejected
from instruments.simulators.device import Fault
from instruments.simulators.wire import LocalTransport
from instruments.spec import Pulse, Timing
from tests.instruments.rig import LEAK, rig, say, sent, smu_rig

FAMILIES = pytest.mark.parametrize("model", ["2400", "2450", "2636B", "B1500A", "4156", "4200A"])
METER = [("x.high", "g"), ("x.low", "s")]
VOLTS = [1.0, 2.0, 3.0]


def leak_sweep(smu, channel, volts=VOLTS, timing=None, limit=1e-3):
    smu.enable(channel, Source("voltage", max(volts), limit))
    taken = smu.sweep(Sweep({channel: volts}, [channel], timing or Timing()))[channel]
    assert [reading.current for reading in taken] == pytest.approx(LEAK * np.array(volts), rel=2e-3)
    smu.ramp(channel, 0, 10)
    return taken


def at(start, fault):
    return lambda exchange: fault if exchange.message.startswith(start) else None


class Cancelled(Exception):
    pass


def cancel_after(bench, seconds):
    end = bench.clock.now() + seconds

    def checkpoint():
        if bench.clock.now() > end:
            raise Cancelled

    return checkpoint


def test_the_limit_of_a_2400_survives_its_readings():
    """SiLab-Bonn/basil#121"""
    with smu_rig("2400") as (bench, (smu, channel), _):
        leak_sweep(smu, channel, limit=1e-6)
        smu.measure([channel])
        assert bench.simulators["x"].drives[channel].limit == 1e-6
        assert not any("MEAS" in text or "CONF" in text for text in sent(bench))
        say(bench, "x", ":OUTP OFF", ":MEAS:CURR?")
        assert bench.simulators["x"].drives[channel].limit == 1.05e-4


@FAMILIES
def test_a_late_reply_is_not_taken_for_the_next(model):
    """pyvisa/pyvisa-py#376"""
    with smu_rig(model) as (bench, (smu, channel), _):
        smu.enable(channel, Source("voltage", 5, 1e-3))
        smu.set_level(channel, 1)
        bench.fault = at((":READ?", "print(smua.measure", "TI"), Fault.LATE)
        with pytest.raises(TimedOut):
            smu.measure([channel])
        bench.fault = None
        smu.set_level(channel, 5)
        assert smu.measure([channel])[channel].current == pytest.approx(5 * LEAK, rel=1e-3)


@FAMILIES
@pytest.mark.parametrize("tcp", [False, True])
def test_replies_left_by_a_crashed_run_are_skipped(model, tcp):
    """microsoft/Qcodes#1672"""
    channel = next(iter(find(model).channels))
    with rig({"x": model}, [(f"x.{channel}", "d")], tcp=tcp) as (bench, connect):
        bench.simulators["x"].answer("+1.234E-03")
        bench.simulators["x"].receive("*IDN?")
        smu = connect("x")
        assert model[:4] in smu.identity
        leak_sweep(smu, channel)


def test_small_writes_are_not_held_back_and_a_reset_link_is_named():
    """nominal-io/instro#156; benchmarks/drivers.py times the exchanges."""
    with rig({"x": "2636B"}, [], tcp=True) as (bench, connect):
        smu = connect("x")
        assert smu.link.transport.socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
        smu.enable("a", Source("voltage", 20, 1e-3))
        smu.ramp("a", 20, 0.1)
        bench.fault = at("smua.source.level", Fault.DISCONNECT)
        with pytest.raises(Disconnected, match=r"x: no connection to TCPIP::127\.0\.0\.1"):
            smu.set_level("a", 19)


@FAMILIES
def test_a_long_sweep_needs_no_tuning_yet_silence_ends(model):
    """tektronix/tm_devices#277; pymeasure/pymeasure#186; OE-FET/keithley2600#17"""
    with smu_rig(model, timeout=1) as (bench, (smu, channel), _):
        volts, slow = np.linspace(1, 3, 101), Timing(10, 5)
        leak_sweep(smu, channel, volts, slow)
        assert bench.clock.now() > 500
        assert not any("STB" in text for text in sent(bench))
        simulator, started = bench.simulators["x"], bench.clock.now()
        start_run = simulator.start_run
        simulator.start_run = lambda levels, seconds, **more: start_run(levels, 1e9, **more)
        with pytest.raises(TimedOut):
            smu.sweep(Sweep({channel: volts}, [channel], slow))
        assert bench.clock.now() - started < 5000
        smu.off()
        assert bench.outputs() == {}


def test_a_meter_that_never_answers_loses_its_bias():
    """pymeasure/pymeasure#73"""
    with rig({"x": "E4980A"}, METER) as (bench, connect):
        meter = connect("x")
        meter.prepare(Signal(1e5))
        meter.ramp(BIAS, 10, 1)
        bench.fault = at(":FETC?", Fault.TIMEOUT)
        with pytest.raises(TimedOut, match="FETC"):
            meter.sweep_frequency(np.geomspace(1e3, 1e6, 201))
        meter.off()
        assert bench.outputs() == {} and bench.clock.now() < 60 and sent(bench).count(":FETC?") == 1


@pytest.mark.parametrize("model", ["2400", "2450"])
def test_a_voltage_is_never_returned_as_a_current(model):
    """pymeasure/pymeasure#1347"""
    with rig({"x": model}, [("x.a", "d")]) as (bench, connect):
        say(bench, "x", ':SENS:FUNC "VOLT"')
        smu = connect("x")
        leak_sweep(smu, "a")
        smu.enable("a", Source("current", 1e-8, 20))
        smu.set_level("a", 1e-8)
        assert smu.measure(["a"])["a"] == (pytest.approx(10, rel=1e-3), 1e-8, "")


def test_a_2450_gets_its_own_commands_and_language():
    """pymeasure/pymeasure#1200"""
    with smu_rig("2450") as (bench, (smu, channel), _):
        leak_sweep(smu, channel)
        assert say(bench, "x", ":SYST:ERR?", ":TRAC:FEED SENS", ":SYST:ERR?") == [
            '+0,"No error"',
            '-113,"Undefined header"',
        ]
        for language in ("TSP", "SCPI2400"):
            bench.simulators["x"].language = language
            with pytest.raises(InstrumentError, match=f"{language} command set\nChoose SCPI"):
                bench.connect("x")


@FAMILIES
def test_a_sweep_right_after_a_cancelled_one_has_no_old_points(model):
    """pymeasure/pymeasure#161; microsoft/Qcodes#481"""
    with smu_rig(model) as (bench, (_, channel), _):
        smu = bench.connect("x", checkpoint=cancel_after(bench, 5))
        smu.enable(channel, Source("voltage", 20, 1e-3))
        with pytest.raises(Cancelled):
            smu.sweep(Sweep({channel: np.linspace(0, 20, 101)}, [channel], Timing(1, 1)))
        assert bench.clock.now() < 6
        for name in smu.live():
            smu.ramp(name, 0, 1)
        smu.link.checkpoint = lambda: None
        leak_sweep(smu, channel)
        assert bench.clock.now() < 10


def test_an_error_during_setup_keeps_the_output_off():
    """microsoft/Qcodes#6488"""
    with smu_rig("2400") as (bench, (smu, channel), _):
        assert say(bench, "x", ":SENS:VOLT:RANG:AUTO ON", ":SYST:ERR?")[0].startswith("+823")
        smu.live()
        bench.simulators["x"].report(Rejected(823, "Invalid with source read-back on"))
        with pytest.raises(InstrumentError, match="823 Invalid with source read-back"):
            smu.enable(channel, Source("voltage", 1, 1e-3))
        assert ":OUTP ON" not in sent(bench)


def test_settings_left_in_a_2400_change_nothing():
    """microsoft/Qcodes#1876"""
    results = []
    for left in ("*CLS", ":FORM:ELEM TIME,RES;:TRIG:COUN 7;:ARM:COUN 3;:SOUR:VOLT:MODE SWE"):
        with rig({"x": "2400"}, [("x.a", "d")]) as (bench, connect):
            say(bench, "x", left)
            smu = connect("x")
            results.append((leak_sweep(smu, "a"), smu.measure(["a"])))
    assert results[0] == results[1]


@pytest.mark.parametrize("model", ["2602B", "B1500A", "4200A"])
def test_an_address_is_all_that_a_socket_needs(model):
    """pyvisa/pyvisa#231; these end their lines with LF, CR LF and NUL."""
    with smu_rig(model, tcp=True) as (_, (smu, channel), _):
        leak_sweep(smu, channel)


@pytest.mark.parametrize("model", ["2410", "2470", "2636B", "2657A", "B1505A", "4156", "4200A"])
def test_setpoints_keep_their_digits(model):
    """pymeasure/pymeasure#1280; microsoft/Qcodes#467"""
    channel = "7" if model == "B1505A" else next(iter(find(model).channels))
    with rig({"x": model}, []) as (bench, connect):
        smu, top = connect("x"), find(model).channels[channel].max_volts
        for quantity, level, limit in [
            ("current", 1e-12, 5),
            ("current", 2.4e-6, 5),
            ("voltage", 1.23456e-4, 1e-7),
            ("voltage", 0.99 * top, 1.5e-6),
        ]:
            smu.enable(channel, Source(quantity, level, limit))
            smu.set_level(channel, level)
            drive = bench.simulators["x"].drives[channel]
            assert (drive.level, drive.limit) == (pytest.approx(level, rel=1e-12, abs=0), limit)
            smu.set_level(channel, 0)


def test_pulses_beyond_the_envelope_are_refused_and_smub_is_left_alone():
    """OE-FET/keithley2600#17"""
    with rig({"x": "2611B"}, [("x.a", "d")]) as (bench, connect):
        smu = connect("x")
        smu.reset()
        for source, pulse, why in [
            (Source("voltage", 100, 1), None, "DC envelope"),
            (Source("voltage", 100, 2), Pulse(1e-3, 1), "pulse envelope"),
            (Source("voltage", 100, 1), Pulse(1e-2, 2), "pulse width"),
            (Source("voltage", 100, 1), Pulse(1e-3, 1e-2), "period"),
        ]:
            with pytest.raises(Refused, match=why):
                smu.enable("a", source, pulse)
        smu.enable("a", Source("voltage", 100, 1), Pulse(1e-3, 0.1))
        with pytest.raises(Refused, match="DC envelope"):
            smu.sweep(Sweep({"a": [50, 100]}, ["a"]))
        smu.sweep(Sweep({"a": [50, 100]}, ["a"], pulse=Pulse(1e-3, 0.1)))
        smu.off()
        assert not any("smub" in text for text in sent(bench))


@FAMILIES
def test_a_device_that_shorts_in_mid_sweep(model):
    """OE-FET/keithley2600#30; microsoft/Qcodes#3339 is in the conformance test of forced currents."""
    with smu_rig(model) as (bench, (smu, channel), _):
        bench.device.breakdown = 5
        smu.enable(channel, Source("voltage", 10, 1e-4))
        taken = smu.sweep(Sweep({channel: np.arange(11.0)}, [channel]))[channel]
        assert [reading.status for reading in taken] == [Status.GOOD] * 6 + [Status.COMPLIANCE] * 5
        smu.off()
        assert bench.outputs() == {}


def test_a_silent_2600_is_asked_once_and_ramps_down_from_where_it_stopped():
    """pymeasure/pymeasure#124"""
    with smu_rig("2636B") as (bench, _, _):
        smu = bench.connect("x", checkpoint=cancel_after(bench, 50))
        smu.enable("a", Source("voltage", 100, 1e-3))
        with pytest.raises(Cancelled):
            smu.sweep(Sweep({"a": np.arange(101.0)}, ["a"], Timing(0.01, 1)))
        assert sent(bench)[-1] == "waitcomplete() print(1)" != sent(bench)[-2]
        levels = [bench.outputs()["x.a"].level]
        assert 49 <= levels[0] <= 51
        assert smu.live() == {"a": ("voltage", pytest.approx(levels[0], abs=0.1))}
        bench.watch = lambda port, output: levels.append(output.level)
        smu.ramp("a", 0, 2)
        assert levels[-1] == 0 and max(abs(np.diff(levels))) < 2.1


def test_whole_numbers_in_exponent_form():
    """OE-FET/keithley2600#11"""
    with smu_rig("2636B") as (bench, (smu, channel), _):
        leak_sweep(smu, channel)
        assert say(bench, "x", "reset() print(smua.trigger.SOURCE_COMPLETE_EVENT_ID)") == ["4.60000e+01"]
        assert ("x", "<", "3.000000000000000e+00") in bench.traffic


def test_a_dead_client_holds_the_port_until_it_is_closed():
    """microsoft/Qcodes#694"""
    with rig({"x": "2614B"}, [], tcp=True) as (_, connect):
        first = connect("x")
        with pytest.raises(TimedOut, match="may keep the dead connection"):
            connect("x", timeout=0.2)
        first.close()
        assert connect("x").live() == {}


def test_b1500_items_go_to_their_channels():
    """pymeasure/pymeasure#1041"""
    with rig({"x": "B1500A"}, [("x.3", "d"), ("x.2", "g")]) as (bench, connect):
        smu = connect("x")
        smu.enable("3", Source("voltage", 3, 2.5e-9))
        smu.enable("2", Source("voltage", 1, 1e-3))
        smu.set_level("2", 0.5)
        taken = smu.sweep(Sweep({"3": [1, 2, 3, 3, 2, 1]}, ["2", "3"]))
        assert [r.current for r in taken["3"]] == pytest.approx([1e-9, 2e-9, 2.5e-9, 2.5e-9, 2e-9, 1e-9])
        assert [r.status for r in taken["3"]] == ["", "", "compliance", "compliance", "", ""]
        assert taken["2"] == [(0.5, pytest.approx(5e-11), "")] * 6
        done, data = say(bench, "x", "WV 3,3,0,1,3,3,2.5E-9", "MM 2,3", "XE", "*OPC?")
        assert done == "1"
        assert [item[:5] for item in data.split(",")] == ["000CI"] * 2 + ["008CI"] * 2 + ["000CI"] * 2


def test_b1500_sets_its_own_format_and_fixed_ranges():
    """pymeasure/pymeasure#369"""
    with rig({"x": "B1500A"}, [("x.1", "d")]) as (bench, connect):
        say(bench, "x", "FMT 13", "CN 1")
        smu = connect("x")
        leak_sweep(smu, "1")
        smu.sweep(Sweep({"1": VOLTS}, ["1"], pulse=Pulse(1e-3, 0.1)))
        assert "RI 1,-17" in sent(bench) and bench.simulators["x"].fixed_ranges == {"1": 1e-3}


def test_a_slow_cv_sweep_without_delay_completes():
    """microsoft/Qcodes#2001"""
    with rig({"x": "B1500A"}, METER, timeout=1) as (bench, connect):
        meter = connect("x")
        meter.prepare(Signal(1e3, integration="long", averages=10))
        assert len(meter.sweep_bias(np.linspace(0, 5, 101))) == 101
        assert bench.clock.now() > 200


@FAMILIES
def test_leaving_a_with_block_switches_off(model):
    """pymeasure/pymeasure#426"""
    with smu_rig(model) as (bench, (smu, channel), _):
        with pytest.raises(ZeroDivisionError), smu:
            smu.enable(channel, Source("voltage", 1, 1e-3))
            raise ZeroDivisionError
        assert bench.outputs() == {}


@FAMILIES
def test_a_bias_found_on_is_ramped_down_before_any_reset(model):
    """HuangJunye/GrapheneLab-Measurement-Code#8"""
    with smu_rig(model) as (bench, (crashed, channel), _):
        crashed.enable(channel, Source("voltage", 100, 1e-3))
        crashed.ramp(channel, 100, 50)
        levels = [100]
        bench.watch = lambda port, output: levels.append(output.level if output else 0)
        smu = bench.connect("x")
        assert smu.live() == {channel: ("voltage", pytest.approx(100, abs=0.05))}
        with pytest.raises(InstrumentError, match="live at"):
            smu.reset()
        with pytest.raises(Refused, match="found on"):
            smu.set_level(channel, 101)
        assert bench.outputs() == {f"x.{channel}": Output("voltage", 100)}
        smu.ramp(channel, 0, 5)
        smu.reset()
        assert bench.outputs() == {} and max(abs(np.diff(levels))) < 5.05


@pytest.mark.parametrize("model", ["2400", "2450", "2636B", "B1500A", "4156"])
def test_a_limit_that_was_silently_ignored_blocks_the_output(model):
    """QCoDeS/Qcodes_contrib_drivers#297"""
    with smu_rig(model) as (bench, (smu, channel), _):
        simulator = bench.simulators["x"]
        execute = simulator.execute
        simulator.execute = lambda message: execute(message.replace("1.5E-06", "1E-04"))
        with pytest.raises(InstrumentError, match=r"reads back as 0\.0001, not 1\.5e-06"):
            smu.enable(channel, Source("voltage", 1, 1.5e-6))
        assert bench.outputs() == {}


@FAMILIES
def test_a_limit_that_is_rejected_blocks_the_output(model):
    """QCoDeS/Qcodes_contrib_drivers#297, on a unit that cannot go as low as the catalogue says."""
    spec = find(model)
    channel, module = next(iter(spec.channels.items()))
    worse = replace(spec, channels={**spec.channels, channel: replace(module, min_current_limit=1e-5)})
    with rig({"x": worse}, []) as (bench, connect):
        with pytest.raises(InstrumentError, match="error"):
            connect("x", spec).enable(channel, Source("voltage", 1, 1e-6))
        assert bench.outputs() == {}


def test_a_misspelt_attribute_is_an_error_and_both_limits_are_read_back():
    """pymeasure/pymeasure#615"""
    with smu_rig("2636B") as (bench, (smu, channel), _):
        assert say(bench, "x", "smua.source.limtv = 5", "print(errorqueue.next())")[0].startswith("-2.86")
        smu.enable(channel, Source("current", 1e-6, 5))
        smu.sweep(Sweep({channel: [0, 1e-9]}, [channel]))
        assert "print(smua.source.limitv, smua.source.rangei)" in sent(bench)
        assert "print(smua.trigger.source.limitv)" in sent(bench)


@pytest.mark.slow
def test_a_thousand_sweeps_make_no_buffers():
    """SweepMe/instrument-drivers#152"""
    with smu_rig("2450") as (bench, (smu, channel), _):
        smu.enable(channel, Source("voltage", 1, 1e-3))
        smu.ramp(channel, 0, 1)
        for _ in range(1000):
            smu.sweep(Sweep({channel: [0, 1, 0]}, [channel]))
        assert len(bench.simulators["x"].buffer) == 3
        assert not any("MAKE" in text for text in sent(bench))


def test_a_spot_reading_after_a_list_sweep_is_like_a_fresh_one():
    """SweepMe/instrument-drivers#180"""
    with smu_rig("2400") as (bench, (smu, channel), _):
        smu.enable(channel, Source("voltage", 10, 1e-3))
        durations = []
        for _ in range(2):
            start = bench.clock.now()
            reading = smu.measure([channel])[channel]
            durations.append(bench.clock.now() - start)
            smu.sweep(Sweep({channel: [1, 2, 5, 10]}, [channel], Timing(5, 2)))
        assert durations[1] == pytest.approx(durations[0])
        assert reading.current == pytest.approx(10 * LEAK, rel=1e-3)


def test_replies_that_end_in_a_carriage_return():
    """pyvisa/pyvisa#502"""
    with rig({"x": "2400"}, [("x.a", "d")]) as (bench, connect):
        bench.simulators["x"].reply_terminator = "\r"
        with pytest.raises(TimedOut, match=r"\\r', with no b'\\n'\nSet the same termination"):
            connect("x")
        leak_sweep(connect("x", termination="\r"), "a")


@FAMILIES
def test_every_read_has_its_query(model):
    """pyvisa/pyvisa#310"""
    with smu_rig(model) as (bench, (smu, channel), _):
        bench.traffic.clear()
        leak_sweep(smu, channel)
        smu.off()
        simulator = bench.simulators["x"]
        queries = [text for text in sent(bench) if model == "4200A" or simulator.has_reply(text)]
        data = sent(bench).count("XE") if model == "B1500A" else 0
        counts = Counter(direction for _, direction, _ in bench.traffic)
        assert counts["<"] == len(queries) + data and counts["!"] == 0 and not simulator.replies


@pytest.mark.parametrize("model", ["PNA", "E5062A"])
@pytest.mark.parametrize("ends_blocks", [True, False])
@pytest.mark.parametrize("tcp", [False, True])
def test_binary_blocks_with_line_feeds_in_pieces(model, ends_blocks, tcp, monkeypatch):
    """pyvisa/pyvisa#118 and #348"""
    receive, held = LocalTransport.receive, bytearray()

    def dribble(transport, timeout):
        held.extend(b"" if held else receive(transport, timeout))
        piece = bytes(held[:7])
        del held[:7]
        return piece

    monkeypatch.setattr(LocalTransport, "receive", dribble)
    with rig({"x": model}, [("x.1", "g"), ("x.2", "d")], tcp=tcp) as (bench, connect):
        bench.simulators["x"].ends_blocks = ends_blocks
        analyser = connect("x")
        points = analyser.s_parameters(np.linspace(1e8, 1e9, 401))
        simulated = bench.simulators["x"].result
        assert b"\n" in simulated.tobytes()
        assert np.array_equal(np.array(points)[:, 1:], simulated.reshape(-1, 4))
        assert analyser.calibrated()
