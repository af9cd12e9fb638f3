"""The 2400 and 2450 series: their variants, protections, settling, ranges and pulses."""

import numpy as np
import pytest

from instruments.catalogue import find
from instruments.errors import InstrumentError, Refused, TimedOut
from instruments.protocols import Output, Source, Status, Sweep
from instruments.simulators.device import GROUND, Fault, Fixture, Wiring
from instruments.spec import Pulse, Timing
from tests.instruments.rig import LEAK, drain_current, rig, say, sent, smu_rig

DRAIN = [("x.a", "d")]
SERIES = pytest.mark.parametrize("model", ["2400", "2450"])
EVERY_MODEL = pytest.mark.parametrize("model", ["2400", "2410", "2420", "2450", "2460", "2461", "2470"])


def currents(readings):
    return np.array([reading.current for reading in readings])


def watch(bench, start):
    levels = [start]
    bench.watch = lambda port, output: levels.append(output.level if output else 0)
    return levels


def leave_on(bench, function="VOLT", level=10):
    say(bench, "x", f":SOUR:FUNC {function};:SOUR:{function} {level};:OUTP ON")


# Switching off whatever is found.


@pytest.mark.parametrize(
    ("named", "found", "language", "why"),
    [
        ("2450", "2450", "TSP", "TSP command set"),
        ("2450", "2450", "SCPI2400", "SCPI2400 command set"),
        ("2461", "2461", "SCPI2430", "SCPI2430 command set"),
        ("2470", "2460", "TSP", "not a Keithley 2470"),
        ("2450", "2470", "SCPI", "not a Keithley 2450"),
        ("2400", "2410", None, "not a Keithley 2400"),
        ("2450", "2420", None, "not a Keithley 2450"),
        ("2400", "2450", "SCPI", "not a Keithley 2400"),
        ("2410", "2470", "TSP", "not a Keithley 2410"),
    ],
)
@pytest.mark.parametrize(("function", "found_on"), [("VOLT", ("voltage", -10)), ("CURR", ("current", 1e-3))])
def test_a_surprise_is_ramped_down_and_switched_off(named, found, language, why, function, found_on):
    level = found_on[1]
    with rig({"x": found}, DRAIN) as (bench, connect):
        leave_on(bench, function, level)
        bench.simulators["x"].language = language
        with pytest.raises(InstrumentError, match=why):
            connect("x", find(named))
        levels = watch(bench, level)
        smu = connect("x", find(named), strict=False)
        assert smu.live() == {"a": found_on}
        smu.ramp("a", 0, abs(level) / 5)
        smu.off()
        assert bench.outputs() == {} and not bench.simulators["x"].errors
        assert max(abs(np.diff(levels))) == pytest.approx(abs(level) / 5)


def test_a_model_outside_the_catalogue_is_switched_off():
    with rig({"x": "2420"}, DRAIN) as (bench, connect):
        bench.simulators["x"].IDENTITY = "KEITHLEY INSTRUMENTS INC.,MODEL 2440,0,C32"
        leave_on(bench)
        smu = connect("x", strict=False)
        smu.ramp("a", 0, 1)
        smu.off()
        assert smu.surprises and bench.outputs() == {}


def test_a_sweep_and_prompts_left_in_tsp_are_stopped():
    with rig({"x": "2450"}, DRAIN) as (bench, connect):
        simulator = bench.simulators["x"]
        simulator.receive(":SOUR:LIST:VOLT 4,8,12;:SOUR:SWE:VOLT:LIST 1,1000;:INIT")
        simulator.language, simulator.tsp.prompts = "TSP", True
        smu = connect("x", strict=False)
        bench.clock.sleep(1500)
        assert smu.live() == {"a": Output("voltage", 4)}
        smu.off()
        assert bench.outputs() == {}


@pytest.mark.parametrize("named", ["2400", "2450"])
@pytest.mark.parametrize("language", ["SCPI", "SCPI2400", "TSP"])
def test_blind_commands_switch_off_in_every_command_set(named, language):
    with rig({"x": "2450"}, DRAIN) as (bench, connect):
        smu = connect("x", find(named), strict=False)
        leave_on(bench)
        bench.simulators["x"].language = language
        smu.off_blind()
        assert bench.outputs() == {}


def test_each_command_set_rejects_the_others():
    with rig({"x": "2450"}, DRAIN) as (bench, _):
        simulator = bench.simulators["x"]
        own = {
            "SCPI": ":SOUR:VOLT:ILIM 0.1",
            "SCPI2400": ":SENS:CURR:PROT 0.1",
            "TSP": "smu.source.level = 1",
        }
        for language in own:
            simulator.language = language
            for other, message in own.items():
                say(bench, "x", "*CLS", message)
                assert bool(simulator.errors) == (other != language)


def test_a_stop_does_not_wait_for_the_end_of_a_sweep():
    """Over a socket, which has no device clear, on a unit that holds an abort behind *OPC?."""
    with rig({"x": "2450"}, DRAIN) as (bench, connect):

        def checkpoint():
            if bench.clock.now() > 30:
                raise KeyboardInterrupt

        smu = connect("x", checkpoint=checkpoint)
        smu.link.clear = lambda: False
        smu.enable("a", Source("voltage", 100, 1e-3))
        smu.ramp("a", 0, 1)
        levels = watch(bench, 0)
        with pytest.raises(KeyboardInterrupt):
            smu.sweep(Sweep({"a": np.arange(101.0)}, ["a"], Timing(1, 1)))
        smu.ramp("a", 0, 1)
        smu.off()
        assert bench.clock.now() < 32 and 25 < max(levels) < 32 and max(abs(np.diff(levels))) == 1


# The variants of the 2400.


@pytest.mark.parametrize(("name", "timeouts"), [("ENAB", 0), ("INT", 1)])
def test_the_enable_line_stays_armed_under_either_name(name, timeouts):
    with rig({"x": "2410"}, DRAIN) as (bench, connect):
        bench.simulators["x"].line_name = name
        say(bench, "x", f":OUTP:{name}:STAT ON")
        smu, start = connect("x"), bench.clock.now()
        smu.reset()
        smu.reset()
        assert smu.interlock_closed() is True
        bench.interlock_closed = False
        assert smu.interlock_closed() is False
        assert (bench.clock.now() - start) // smu.link.timeout == timeouts
        with pytest.raises(InstrumentError, match="802"):
            smu.enable("a", Source("voltage", 1000, 1e-3))


def test_a_lost_reply_is_not_taken_for_the_other_name():
    with rig({"x": "2400"}, DRAIN) as (bench, connect):
        smu = connect("x")
        bench.fault = lambda exchange: Fault.TIMEOUT if "ENAB" in exchange.message else None
        with pytest.raises(TimedOut):
            smu.reset()
        bench.fault = None
        smu.reset()
        assert not any(":OUTP:INT" in text for text in sent(bench))


def test_the_488_1_protocol_gets_one_query_to_a_line():
    """SweepMe/instrument-drivers#22"""
    with rig({"x": "2400"}, DRAIN) as (bench, connect):
        bench.simulators["x"].protocol = "488.1"
        assert say(bench, "x", ":SYST:MEP?", ":OUTP?;:SOUR:FUNC?", ":OUTP OFF;*OPC?") == ["0"]
        smu = connect("x")
        smu.reset()
        smu.enable("a", Source("voltage", 5, 1e-3, lowest_range=1e-5, four_wire=True))
        bench.device.short = 1e-4
        taken = [*smu.sweep(Sweep({"a": [1, 2, 5]}, ["a"]))["a"], smu.measure(["a"])["a"]]
        smu.off()
        assert currents(taken) == pytest.approx([1e-4, 2e-4, 5e-4, 5e-4], rel=1e-3)
        assert not any("MEP" in text for text in sent(bench))  # early firmware has no such command


# Over-voltage protection.


@pytest.mark.parametrize(
    ("model", "setting", "volts"),
    [
        ("2400", "40", 40),
        ("2410", "350", 300),
        ("2420", "12", 12),
        ("2450", "PROT5", 5),
        ("2461", "PROT40", 40),
    ],
)
def test_over_voltage_protection_survives_a_reset_and_nothing_above_it_is_tried(model, setting, volts):
    with rig({"x": model}, DRAIN) as (bench, connect):
        say(bench, "x", f":SOUR:VOLT:PROT {setting}")
        smu = connect("x")
        smu.reset()
        assert bench.simulators["x"].protection == volts
        for source in (Source("voltage", 1.1 * volts, 1e-3), Source("current", 1e-3, 1.1 * volts)):
            with pytest.raises(InstrumentError, match=f"over-voltage protection, which is set to {volts} V"):
                smu.enable("a", source)
        assert bench.outputs() == {}
        smu.enable("a", Source("voltage", volts, 1e-3))
        smu.set_level("a", volts)
        assert smu.measure(["a"])["a"] == (volts, pytest.approx(LEAK * volts, rel=1e-3), Status.GOOD)


@SERIES
@pytest.mark.parametrize("source", [Source("voltage", 30, 1e-3), Source("current", 1e-3, 30)])
def test_a_point_that_the_protection_clamped_is_flagged(model, source):
    """The protection has a tolerance of 5 %, so it can act below its setting."""
    with smu_rig(model) as (bench, (smu, _), _):
        smu.enable("a", source)
        bench.simulators["x"].protection = 28.5
        taken = smu.sweep(Sweep({"a": [0, source.span]}, ["a"]))["a"]
        assert [reading.status for reading in taken] == [Status.GOOD, Status.COMPLIANCE]


# Settling.


@EVERY_MODEL
def test_low_currents_settle_unless_a_delay_says_otherwise(model):
    volts = np.array([2, 8, 4, 10])
    with smu_rig(model) as (_, (smu, _), _):
        smu.enable("a", Source("voltage", 10, 1e-3))
        smu.ramp("a", 0, 10)
        errors = [
            max(
                abs(
                    currents(smu.sweep(Sweep({"a": volts}, ["a"], Timing(1, delay)))["a"]) / (LEAK * volts)
                    - 1
                )
            )
            for delay in (None, 0, None, 0.2)
        ]
        assert errors[1] > 0.1 and max(errors[0], *errors[2:]) < 1e-3


@pytest.mark.parametrize("model", ["2400", "2450", "2470"])
def test_the_drain_settles_after_another_instrument_has_stepped_the_gate(model):
    with smu_rig(model) as (_, (drain, _), (gate, _)):
        drain.enable("a", Source("voltage", 1, 1e-3))
        gate.enable("a", Source("voltage", 5, 1e-6))
        drain.set_level("a", 1)
        off = {}
        for delay in (None, 0):
            for vg in (3, 0):
                gate.set_level("a", vg)
                off[delay] = drain.measure(["a"], Timing(1, delay))["a"].current
        assert off[None] == pytest.approx(LEAK, rel=1e-3) and off[0] > 1.1 * LEAK


def test_a_higher_range_spares_the_wait_of_the_lowest():
    with smu_rig("2470") as (bench, (smu, _), _):
        seconds = []
        for lowest in (0, 1e-6):
            smu.enable("a", Source("voltage", 10, 1e-3, lowest))
            start = bench.clock.now()
            smu.measure(["a"])
            seconds.append(bench.clock.now() - start)
        assert seconds[0] - seconds[1] == pytest.approx(0.15 - 0.003)


# Ranges and sensing.


@EVERY_MODEL
@pytest.mark.parametrize(("quantity", "limit"), [("voltage", 0.1), ("current", 20)])
def test_the_lowest_range_shows_in_the_noise_and_can_be_undone(model, quantity, limit):
    with smu_rig(model) as (bench, (smu, _), _):
        bench.device.short = 1e-3

        def noise(lowest):
            smu.enable("a", Source(quantity, 1e-3, limit, lowest))
            taken = smu.sweep(Sweep({"a": [0] * 200}, ["a"]))["a"]
            return np.std([reading.current + reading.voltage for reading in taken])

        full_scale = 1e-3 if quantity == "voltage" else 2
        free, floored, fixed, above = (noise(lowest) for lowest in (0, 0.7 * full_scale, limit, 50 * limit))
        assert floored == pytest.approx(2e-6 * full_scale, rel=0.25)
        assert [fixed, above] == pytest.approx([2e-6 * limit] * 2, rel=0.25)
        assert noise(0) == pytest.approx(free, rel=0.25)


def test_a_2400_that_was_reset_is_not_told_of_a_lowest_range():
    with smu_rig("2400") as (bench, (smu, _), _):
        smu.enable("a", Source("voltage", 1, 1e-3))
        assert not any("LLIM" in text for text in sent(bench))


@pytest.mark.parametrize("model", ["2400", "2420", "2450", "2460"])
def test_four_wires_leave_the_leads_out_of_50_milliohms(model):
    with rig({"x": model}, DRAIN, fixture=Fixture(lead_ohms=0.2)) as (bench, connect):
        bench.wiring = Wiring("gdsb", [*DRAIN, ("s", GROUND)], kelvin=["x.a"])
        bench.device.short = 20
        smu, ohms = connect("x"), []
        for source in (Source("current", 1, 2), Source("voltage", 0.04, 1)):
            for four_wire in (False, None, True, None):
                smu.reset()
                smu.enable("a", Source(source.quantity, source.span, source.limit, four_wire=four_wire))
                smu.set_level("a", source.span)
                volts, amps, _ = smu.measure(["a"])["a"]
                ohms.append(volts / amps)
                smu.set_level("a", 0)
        assert ohms == pytest.approx([0.25, 0.25, 0.05, 0.05] * 2, rel=2e-3)


@SERIES
def test_sensing_that_was_ignored_blocks_the_output(model):
    with smu_rig(model) as (bench, (smu, _), _):
        bench.simulators["x"].sense = lambda *_: None
        with pytest.raises(InstrumentError, match="four-wire sensing on channel a reads back as 0, not 1"):
            smu.enable("a", Source("voltage", 1, 1e-3, four_wire=True))
        assert bench.outputs() == {}


@pytest.mark.parametrize(
    ("model", "span", "full_scale", "offset"),
    [("2400", 21, 20, 2.4e-3), ("2450", 30, 200, 24e-3), ("2410", 30, 1000, 0.1), ("2420", 30, 60, 7.2e-3)],
)
def test_the_offset_is_that_of_the_range_in_use(model, span, full_scale, offset):
    with smu_rig(model) as (bench, (smu, _), _):
        smu.enable("a", Source("voltage", span, 1e-3))
        assert bench.simulators["x"].source_ranges["VOLT"] == full_scale
        assert smu.spec.channels["a"].offset_volts(span) == pytest.approx(offset)


# The pulses of the 2461.


@pytest.mark.parametrize("width", [6e-4, 1e-3])
def test_a_2461_pulses_10_amperes_and_is_as_before_afterwards(width):
    pulse = Pulse(width, 0.02)
    with smu_rig("2461") as (bench, (smu, _), _):
        simulator, bench.device.short = bench.simulators["x"], 0.15
        smu.enable("a", Source("voltage", 100, 10, lowest_range=10), pulse)
        before = simulator.drives["a"], dict(simulator.meter_ranges)
        volts, start = np.linspace(0.5, 100, 200), bench.clock.now()
        taken = smu.sweep(Sweep({"a": volts}, ["a"], pulse=pulse))["a"]
        assert currents(taken) == pytest.approx(np.minimum(0.15 * volts, 10), abs=0.01)
        assert [reading.status == Status.COMPLIANCE for reading in taken] == list(0.15 * volts > 10)
        assert bench.clock.now() - start >= 200 * pulse.period
        assert (simulator.drives["a"], simulator.meter_ranges) == before and before[0].limit == 1.05


def test_a_2461_reads_dc_and_pulses_in_turn_and_pulses_only_from_zero():
    pulse = Pulse(1e-3, 0.1)
    with smu_rig("2461") as (bench, (smu, _), (gate, _)):
        gate.enable("a", Source("voltage", 5, 1e-6))
        gate.set_level("a", 5)
        smu.enable("a", Source("voltage", 20, 4e-3), pulse)
        levels = watch(bench, 0)
        pulsed = smu.sweep(Sweep({"a": [20]}, ["a"], pulse=pulse))["a"]
        assert not any(levels)  # setting the pulses up on a live output would have held them there
        smu.set_level("a", 20)
        assert [pulsed[0].current, smu.measure(["a"])["a"].current] == pytest.approx(
            [drain_current(5, 20, heating=False), drain_current(5, 20)], rel=2e-3
        )
        assert bench.simulators["x"].autozero["CURR"]
        with pytest.raises(Refused, match="only from zero"):
            smu.sweep(Sweep({"a": [10]}, ["a"], pulse=pulse))


@pytest.mark.parametrize(
    ("model", "pulse", "why"),
    [
        ("2460", Pulse(1e-3, 0.1), "cannot pulse"),
        ("2461", Pulse(2e-3, 0.1), "pulse width"),
        ("2461", Pulse(1e-3, 0.01), "period"),
    ],
)
def test_pulses_beyond_the_envelope_are_refused(model, pulse, why):
    with smu_rig(model) as (_, (smu, _), _), pytest.raises(Refused, match=why):
        smu.enable("a", Source("voltage", 50, 5), pulse)


def test_a_simulated_2461_wants_its_reading_to_fit_in_the_pulse():
    with rig({"x": "2461"}, DRAIN) as (bench, _):
        pulses = ':SOUR:PULS:LIST:VOLT 1;:SOUR:PULS:SWE:VOLT:LIST 1E-3,ON,"defbuffer1",1,1,0,0.1'
        quick = ":SENS:CURR:AZER OFF;:SOUR:VOLT:READ:BACK OFF"
        replies = say(bench, "x", ":SENS:CURR:NPLC 0.01", pulses, ":SYST:ERR?", quick, pulses, ":SYST:ERR?")
        assert [reply.split(",")[0] for reply in replies] == ["-221", "+0"]
