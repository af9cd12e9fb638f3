"""What is particular to the Keysight B2900 series."""

import contextlib

import numpy as np
import pytest

from instruments.catalogue import find, recognise
from instruments.connection import off_blind
from instruments.errors import InstrumentError, InterlockOpen, Refused
from instruments.protocols import Output, Source, Status, Sweep
from instruments.simulators.device import GROUND, Fixture, Wiring
from instruments.spec import Pulse, Timing
from tests.instruments.rig import LEAK, drain_current, rig, say

GATE, DRAIN = "1", "2"
WIRES = [("x.1", "g"), ("x.2", "d")]


@contextlib.contextmanager
def b2900(*first, model="B2912A", **settings):
    """Yield the bench, the simulator and the driver, which connects after the `first` commands."""
    with rig({"x": model}, WIRES, **settings) as (bench, connect):
        say(bench, "x", *first)
        assert not bench.simulators["x"].errors
        bench.connect = connect
        yield bench, bench.simulators["x"], connect("x")


def currents(readings):
    return np.array([reading.current for reading in readings])


def ignore(simulator, start):
    """Have it take no notice of the lines that start so."""
    execute = simulator.execute
    simulator.execute = lambda line: None if line.startswith(start) else execute(line)


@pytest.mark.parametrize("command", [":INIT (@2)", ":MEAS:CURR? (@2)"])
def test_the_instrument_switches_on_by_itself(command):
    with b2900() as (bench, _, _):
        say(bench, "x", ":SOUR2:VOLT 5", command)
        assert bench.outputs() == {"x.2": Output("voltage", 5)}


def test_nothing_that_the_driver_sends_switches_on_by_the_way():
    with b2900(":SOUR2:VOLT 5") as (bench, simulator, smu):
        seen = []
        bench.watch = lambda port, output: seen.append(output)
        assert smu.live() == {}
        smu.reset()
        say(bench, "x", ":SOUR2:VOLT 5", ":INIT (@1,2)")
        assert seen == []
        say(bench, "x", ":OUTP2:ON:AUTO ON")
        smu.enable(DRAIN, Source("voltage", 10, 1e-3))
        simulator.switch_all_off()  # as its protection does
        with pytest.raises(InstrumentError, match="channel 2 switched itself off"):
            smu.sweep(Sweep({DRAIN: [5, 10]}, [DRAIN]))
        assert seen == [Output("voltage", 0), None]


@pytest.mark.parametrize(
    "left",
    [
        ":OUTP2:OFF:AUTO ON",
        ":OUTP2:PROT ON",
        ":ARM2:COUN 3",
        ":SENS2:FUNC:OFF:ALL",
        ":FORM:ELEM:SENS CURR",
        ":SYST:GRO (@1,2);:SOUR1:VOLT 3",
        ":SOUR2:FUNC PULS;:SENS2:CURR:PROT 10;RANG 10;:SOUR2:CURR:RANG 10",
    ],
)
def test_what_another_program_left_does_no_harm(left):
    with b2900(left) as (bench, _, smu):
        bench.device.short = 1e-3
        smu.enable(DRAIN, Source("voltage", 3, 2.5e-3))
        taken = smu.sweep(Sweep({DRAIN: [1, 3, 2]}, [DRAIN]))[DRAIN]
        assert currents(taken) == pytest.approx([1e-3, 2.5e-3, 2e-3], rel=1e-3)
        assert [reading.status for reading in taken] == ["", "compliance", ""]
        assert bench.outputs() == {"x.2": Output("voltage", 2)}


@pytest.mark.parametrize("read", ["spot", "sweep"])
def test_an_interlock_that_opens_drops_the_output_and_the_readings(read):
    with b2900() as (bench, _, smu):
        smu.enable(DRAIN, Source("voltage", 100, 1e-3))
        smu.ramp(DRAIN, 60, 20)
        bench.interlock_closed = False
        with pytest.raises(InterlockOpen, match="switched itself off"):
            smu.measure([DRAIN]) if read == "spot" else smu.sweep(Sweep({DRAIN: [60, 70]}, [DRAIN]))
        assert smu.live() == bench.outputs() == {}


def test_an_overheated_channel_gives_no_reading():
    with b2900() as (_, simulator, smu):
        smu.enable(DRAIN, Source("voltage", 1, 1e-3))
        simulator.overheated = True
        with pytest.raises(InstrumentError, match="channel 2 reports high temperature"):
            smu.measure([DRAIN])


def transfer_curve(smu):
    """The gate is read on its slowest range, and the drain on its fastest."""
    vg = np.linspace(2, 5, 13)
    smu.enable(GATE, Source("voltage", 5, 1e-6))
    smu.enable(DRAIN, Source("voltage", 5, 5e-3))
    taken = smu.sweep(Sweep({GATE: vg, DRAIN: vg}, [GATE, DRAIN], Timing(0.1)))
    return currents(taken[DRAIN]), drain_current(vg, vg)


@pytest.mark.parametrize("can_group", [True, False])
def test_channels_of_unequal_pace_step_together(can_group):
    with b2900() as (bench, simulator, _):
        simulator.can_group = can_group
        measured, true = transfer_curve(bench.connect("x"))
        assert measured == pytest.approx(true, rel=1e-3)
        assert (len(bench.device.asked) < len(true)) == can_group  # else the computer stepped


def test_channels_that_fall_out_of_step_are_noticed():
    with b2900() as (_, simulator, smu):
        ignore(simulator, ":SYST:GRO")
        with pytest.raises(InstrumentError, match="out of step"):
            transfer_curve(smu)
        last = simulator.channels[DRAIN].readings[-1]
        assert last.STAT == 0 and last.CURR / drain_current(5, 5) < 0.5


def test_a_stopped_sweep_stays_where_it_is_and_is_ramped_from_there():
    def interrupt():
        if any(output.level > 4 for output in bench.outputs().values()):
            smu.link.checkpoint = lambda: None
            raise KeyboardInterrupt

    with b2900() as (bench, _, smu):
        smu.enable(DRAIN, Source("voltage", 10, 1e-3))
        smu.link.checkpoint = interrupt
        with pytest.raises(KeyboardInterrupt):
            smu.sweep(Sweep({DRAIN: np.linspace(0, 10, 101)}, [DRAIN], Timing(10)))
        level = smu.live()[DRAIN].level
        bench.clock.sleep(60)
        assert 4 < level < 5 and bench.outputs()["x.2"].level == pytest.approx(level)


def test_it_settles_by_itself_unless_given_a_delay():
    with b2900() as (bench, _, smu):
        smu.enable(DRAIN, Source("voltage", 10, 1e-3))

        def error(delay):
            taken = smu.sweep(Sweep({DRAIN: [0, 10]}, [DRAIN], Timing(delay=delay)))[DRAIN]
            return abs(taken[-1].current / (10 * LEAK) - 1)

        assert error(0) > 0.1
        assert error(None) < 1e-3
        start = bench.clock.now()
        assert error(2) < 1e-3 and bench.clock.now() > start + 4
        smu.set_level(DRAIN, 0)
        assert smu.measure([DRAIN], Timing(delay=0))[DRAIN].current > 1e-9
        assert abs(smu.measure([DRAIN])[DRAIN].current) < 1e-12


@pytest.mark.parametrize(("model", "finest"), [("B2902B", 1e-7), ("B2912B", 1e-8)])
def test_readings_range_down_to_the_lowest_range_and_no_further(model, finest):
    with b2900(model=model) as (_, _, smu):
        for lowest, used in ((2e-5, 1e-4), (1, 1e-3), (0, finest)):
            smu.enable(DRAIN, Source("voltage", 1, 1e-3, lowest_range=lowest))
            swept = smu.sweep(Sweep({DRAIN: [0] * 60}, [DRAIN]))[DRAIN]
            spots = [smu.measure([DRAIN])[DRAIN] for _ in range(60)]
            for readings in (swept, spots):
                assert np.std(currents(readings)) == pytest.approx(2e-6 * used + 5e-14, rel=0.4, abs=0)


def test_four_wires_take_the_leads_out_of_fifty_milliohms():
    with b2900(fixture=Fixture(lead_ohms=0.05)) as (bench, _, smu):
        bench.wiring = Wiring("gdsb", [*WIRES, ("s", GROUND)], kelvin=["x.2"])
        bench.device.short = 20
        for four_wire, ohms in ((None, 0.1), (True, 0.05), (None, 0.05), (False, 0.1)):
            smu.reset()
            smu.enable(DRAIN, Source("current", 1, 2, four_wire=four_wire))
            smu.set_level(DRAIN, 1)
            assert smu.measure([DRAIN])[DRAIN].voltage == pytest.approx(ohms, rel=1e-3)
            smu.set_level(DRAIN, 0)


def test_a_reset_keeps_a_floating_low_terminal():
    with b2900(":OUTP2:LOW FLO") as (bench, _, smu):
        smu.reset()
        assert say(bench, "x", ":OUTP1:LOW?;:OUTP2:LOW?") == ["GRO;FLO"]


@pytest.mark.parametrize(
    ("source", "levels", "expected"),
    [
        (Source("voltage", 6, 10.5), [1, 5, 6], [(1, 2, ""), (5, 10, ""), (6, 10.5, "compliance")]),
        (Source("current", 10.5, 5.1), [2, 10, 10.5], [(1, 2, ""), (5, 10, ""), (5.1, 10.5, "compliance")]),
    ],
)
def test_pulses_of_ten_amps_leave_a_channel_fit_for_dc(source, levels, expected):
    pulse = Pulse(1e-3, 0.04)
    with b2900() as (bench, simulator, smu):
        bench.device.short = 2
        smu.enable(DRAIN, source, pulse)
        taken = smu.sweep(Sweep({DRAIN: levels}, [DRAIN], pulse=pulse))[DRAIN]
        assert taken == [(pytest.approx(v, rel=2e-3), pytest.approx(i, rel=2e-3), s) for v, i, s in expected]
        channel = simulator.channels[DRAIN]
        assert channel.shape == "DC" and max(channel.limits["CURR"], channel.source_ranges["CURR"]) <= 3.03
        for beyond in (Pulse(2e-3, 0.1), Pulse(1e-3, 0.02)):
            with pytest.raises(Refused):
                smu.sweep(Sweep({DRAIN: levels}, [DRAIN], pulse=beyond))


def test_both_channels_pulse_together_from_their_bias_and_rest_there():
    pulse = Pulse(5e-4, 0.01)
    with b2900() as (bench, _, smu):
        for channel in (GATE, DRAIN):
            smu.enable(channel, Source("voltage", 10, 5e-3), pulse)
            smu.set_level(channel, 0.5)
        seen = []
        bench.watch = lambda port, output: seen.append(output)
        for vg, vd in (np.array([[3, 4, 5], [10, 5, 2]]), np.array([[5], [10]])):
            taken = smu.sweep(Sweep({GATE: vg, DRAIN: vd}, [DRAIN], pulse=pulse))[DRAIN]
            assert currents(taken) == pytest.approx(drain_current(vg, vd, heating=False), rel=2e-3)
        assert seen == [] and {output.level for output in smu.live().values()} == {0.5}


def test_a_pulse_too_short_to_reach_its_level_is_flagged():
    with b2900() as (_, simulator, smu):
        simulator.slew = 3e5
        for width, flags in ((1e-4, [Status.GOOD, Status.COMPLIANCE]), (2e-3, [Status.GOOD] * 2)):
            pulse = Pulse(width, 0.1)
            smu.enable(DRAIN, Source("voltage", 200, 1e-3), pulse)
            taken = smu.sweep(Sweep({DRAIN: [10, 200]}, [DRAIN], pulse=pulse))[DRAIN]
            assert [reading.status for reading in taken] == flags


def test_lost_triggers_are_noticed():
    pulse = Pulse(1e-4, 2e-4)
    with b2900() as (_, simulator, smu):
        simulator.fastest_timer = 3e-4
        smu.enable(DRAIN, Source("voltage", 5, 1e-3), pulse)
        with pytest.raises(InstrumentError, match=r"pulses came 0\.0004 s apart"):
            smu.sweep(Sweep({DRAIN: [1, 2]}, [DRAIN], pulse=pulse))


@pytest.mark.parametrize(
    ("first", "volts", "most"),
    [
        (Source("voltage", 6, 3), 6, 1),
        (Source("current", 3, 6), 21, 0.625),
        (Source("voltage", 21, 1.5), 21, 1),
    ],
)
def test_the_channels_share_a_supply(first, volts, most):
    with b2900() as (bench, _, smu):
        smu.enable(GATE, first)
        smu.set_level(GATE, first.span)
        with pytest.raises(Refused, match="share 4 A"):
            smu.enable(DRAIN, Source("voltage", volts, 1.02 * most))
        smu.enable(DRAIN, Source("voltage", volts, most))
        smu.set_level(DRAIN, volts)
        assert len(bench.outputs()) == 2
        smu.set_level(DRAIN, 0)
        smu.disable(GATE)
        smu.enable(DRAIN, Source("voltage", volts, 1.5))


def test_a_low_cost_model_is_not_taken_for_its_namesake():
    assert recognise("Agilent Technologies,B2901A,MY1,1.0").model == "B2901A"
    assert recognise("Keysight Technologies,B2901BL,MY1,5.0") is None


@pytest.mark.parametrize(
    ("found", "listed", "says", "language"),
    [
        ("B2912A", "B2901A", "B2912A", "DEF"),
        ("B2901B", "B2902B", "B2901B", "DEF"),
        ("B2901B", "B2902B", "B2901BL", "DEF"),
        ("B2902A", "B2901A", "B2962A", "DEF"),
        ("B2901A", "B2901A", "B2901A", "2400"),
        ("B2901A", "B2912A", "B2901A", "2400"),
    ],
)
def test_every_channel_is_ramped_down_and_off_whatever_the_surprise(found, listed, says, language):
    names = list(find(found).channels)
    with rig({"x": found}, []) as (bench, connect):
        say(bench, "x", *(f":SOUR{name}:VOLT 4;:OUTP{name} ON" for name in names))
        simulator = bench.simulators["x"]
        simulator.IDENTITY, simulator.language = f"Keysight Technologies,{says},0,1.0", language
        with pytest.raises(InstrumentError):
            connect("x", find(listed))
        seen = []
        bench.watch = lambda port, output: seen.append(output and output.level)
        smu = connect("x", find(listed), strict=False)
        assert smu.surprises and smu.live() == dict.fromkeys(names, Output("voltage", 4))
        for name in names:
            smu.ramp(name, 0, 2)
        smu.off()
        assert seen == [2, 0] * len(names) + [None] * len(names)


def test_a_running_sweep_is_stopped_and_off_when_nothing_can_be_asked():
    with b2900(":OUTP1 ON;:SOUR2:VOLT:TRIG 5;:TRIG2:COUN 500;:SENS2:CURR:NPLC 100") as (bench, x, _):
        say(bench, "x", ":INIT (@2)")
        x.answer = lambda reply: None
        assert x.run and len(bench.outputs()) == 2
        assert off_blind(find("B2901A"), bench.transport("x"))
        assert bench.outputs() == {} and not x.run
