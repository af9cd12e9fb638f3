"""The B1500 and 4155 series: surprises, the interlock, the SCUU, corrections, ranges and settling."""

from dataclasses import replace

import numpy as np
import pytest

from instruments.catalogue import find, overlap
from instruments.connection import off_blind
from instruments.errors import InstrumentError, InterlockOpen, NotOff, Refused
from instruments.protocols import BIAS, Output, Signal, Source, Sweep
from instruments.simulators.device import Fixture
from instruments.spec import Pulse, Timing
from tests.instruments.rig import LEAK, drain_current, gate_capacitance, rig, say, sent

both_families = pytest.mark.parametrize("model", ["B1500A", "4156"])
METER = [("x.high", "g"), ("x.low", "d"), ("x.low", "s"), ("x.low", "b")]
SCUU = find("B1500A", {"1": "B1517A", "2": "B1517A", "3": "B1511B", "4": "B1520A/N1301A"})
# The SCUU's first output is on the gate, and its second on the drain.
THROUGH_SCUU = [("x.3", "g"), ("x.high", "g"), ("x.2", "d"), ("x.low", "d")]
CABLES = Fixture(5e-12, 30, 1e-5)


def codes(bench):
    return [error.code for error in bench.simulators["x"].errors]


def with_module(model, channel, **changes):
    spec = find(model)
    return replace(spec, channels={**spec.channels, channel: replace(spec.channels["1"], **changes)})


# Switching off, whatever is found.


@pytest.mark.parametrize(
    ("listed", "real", "channel", "why"),
    [
        (find("B1500A"), find("B1500A", {"1": "B1517A", "7": "B1510A"}), "7", "slot 2 holds no B1517A"),
        (find("B1500A"), with_module("B1500A", "2", module="B1514A"), "2", "2: B1514A"),
        (SCUU, find("B1500A", {"1": "B1517A", "2": "B1517A", "3": "B1511B"}), "3", "holds no B1520A/N1301A"),
        (find("B1500A"), find("B1505A", {"2": "B1511B", "9": "B1513C"}), "9", "is not a Keysight B1500A"),
        (find("B1505A"), replace(find("B1505A"), model="B1506A"), "5", "is not a Keysight B1505A"),
        (find("4156"), find("4155", {"1": "MPSMU", "5": "HPSMU"}), "5", "Agilent 4156B/C: it says"),
    ],
    ids=["missing module", "unknown module", "no SCUU", "B1505A", "B1506A", "4155"],
)
def test_a_mainframe_that_differs_is_still_ramped_down_and_switched_off(listed, real, channel, why):
    with rig({"x": real}, [(f"x.{channel}", "d")]) as (bench, connect):
        say(bench, "x", *["US"] * (real.family != "b1500"), f"CN {channel}", f"DV {channel},0,30,1E-3")
        with pytest.raises(InstrumentError, match=why):
            connect("x", listed)
        smu, levels = connect("x", listed, strict=False), [30]
        assert [why in text for text in smu.surprises] == [True]
        assert smu.live() == {channel: Output("voltage", 30)}
        bench.watch = lambda port, output: levels.append(output.level if output else 0)
        smu.ramp(channel, 0, 5)
        smu.off()
        assert bench.outputs() == {} and max(abs(np.diff(levels))) == 5


def test_a_source_that_is_no_smu_does_not_keep_the_smus_from_a_ramp():
    with rig({"x": "B1500A"}, [("x.1", "d")]) as (bench, connect):
        simulator = bench.simulators["x"]
        simulator.others = {"9": "B1525A", "10": "B1530A"}
        say(bench, "x", "CN 1,901", "DV 1,0,3,1E-3")
        smu = connect("x")
        assert smu.live() == {"1": Output("voltage", 3)}
        smu.off()
        assert simulator.switched_on() == []
        simulator.switched_on = lambda: [901]
        with pytest.raises(NotOff, match="still on: 901"):
            smu.off()


def test_other_revisions_and_attachments_are_no_surprise():
    with rig({"x": with_module("B1500A", "2", module="B1517A/E5288A")}, []) as (_, connect):
        assert not connect("x", find("B1500A")).surprises
    with rig({"x": with_module("B1500A", "2", module="B1511A")}, []) as (_, connect):
        assert not connect("x", find("B1500A", {"2": "B1511B"})).surprises


@both_families
def test_the_blind_commands_switch_off_a_high_voltage(model):
    with rig({"x": model}, []) as (bench, connect):
        smu = connect("x")
        smu.enable("4", Source("voltage", 100, 1e-3))
        smu.set_level("4", 100)
        assert off_blind(find(model), bench.transport("x"))
        assert bench.outputs() == {}


# The interlock.


def test_the_status_bit_tells_of_a_refusal_and_not_of_the_lid():
    with rig({"x": "B1500A"}, []) as (bench, connect):
        smu = connect("x")
        assert smu.interlock_closed() is None
        bench.interlock_closed = False
        assert say(bench, "x", "*STB?") == ["0"] and smu.interlock_closed() is None
        assert say(bench, "x", "CN 1", "DV 1,0,50,1E-3", "ERRX?", "*STB?")[1] == "8"
        assert smu.interlock_closed() is False
        bench.interlock_closed = True
        assert say(bench, "x", "*STB?", "*RST", "*STB?") == ["8", "0"]


@both_families
def test_a_refused_voltage_is_an_open_interlock_until_the_lid_is_closed(model):
    with rig({"x": model}, [("x.1", "d")]) as (bench, connect):
        smu = connect("x")
        bench.interlock_closed = False
        with pytest.raises(InterlockOpen, match="may come to 100 V"):
            smu.enable("1", Source("current", 1e-6, 100))
        assert bench.outputs() == {}
        smu.enable("1", Source("voltage", 100, 1e-3))
        with pytest.raises(InterlockOpen, match="Close the lid"):
            smu.ramp("1", 100, 10)
        assert smu.live() == {"1": Output("voltage", 40)}
        with pytest.raises(InterlockOpen):
            smu.sweep(Sweep({"1": [40, 50, 60]}, ["1"]))
        bench.interlock_closed = True
        smu.ramp("1", 100, 10)
        assert smu.measure(["1"])["1"].current == pytest.approx(100 * LEAK, rel=1e-3)


@pytest.mark.parametrize("sweeping", [False, True])
def test_a_lid_that_opens_under_high_voltage_gives_no_readings(sweeping):
    with rig({"x": "B1500A"}, [("x.1", "d")]) as (bench, connect):

        def checkpoint():
            bench.interlock_closed = bench.clock.now() < opens

        opens = np.inf
        smu = connect("x", checkpoint=checkpoint)
        smu.enable("1", Source("voltage", 100, 1e-3))
        smu.ramp("1", 50, 10)
        opens = bench.clock.now() + 0.4
        with pytest.raises(InterlockOpen, match="310"):
            if sweeping:
                smu.sweep(Sweep({"1": np.linspace(50, 60, 11)}, ["1"], Timing(1, 0.1)))
            else:
                smu.measure(["1"], Timing(1, 1))
        assert bench.outputs() == {}
        smu.off()


# The SCUU.


def test_the_scuu_connects_only_what_its_path_says():
    with rig({"x": SCUU}, THROUGH_SCUU, exact=True) as (bench, _):

        def read(*commands):
            return float(say(bench, "x", *commands)[0].split(",")[0][3:])

        assert "B1511B,0;B1520A/N1301A,0;0,0" in say(bench, "x", "UNT?")[0]
        say(bench, "x", "CN 2", "CN 4", "SSP 3,3")
        assert codes(bench) == [323, 323, 671] and bench.outputs() == {}
        assert read("SSP 4,3", "DV 2,0,5,1E-3", "TI 2") == pytest.approx(5 * LEAK)
        assert read("SSP 4,4", "DV 2,0,5,1E-3", "TI 2") == 0
        assert bench.hazards == ["x's SCUU switched with x.2 at 5"]
        assert read("DZ", "ACV 4,0.03", "TC 4,0") == pytest.approx(2e-13, rel=1e-6, abs=0)
        assert read("SSP 4,3", "TC 4,0") == pytest.approx(0, abs=1e-20)


def test_dc_and_cv_take_turns_through_the_scuu():
    with rig({"x": SCUU}, THROUGH_SCUU, exact=True) as (bench, connect):
        b1500 = connect("x", find("B1500A", {"2": "B1517A", "3": "B1511B"}))  # it need not be listed
        b1500.reset()
        for _ in range(2):
            b1500.enable("3", Source("voltage", 5, 1e-6))
            b1500.ramp("3", 4, 1)
            b1500.enable("2", Source("voltage", 10, 5e-3))
            taken = b1500.sweep(Sweep({"2": [1, 2, 3]}, ["2"]))["2"]
            assert [r.current for r in taken] == pytest.approx(drain_current(4, np.arange(1, 4)), rel=3e-4)
            assert {c: d.limit for c, d in bench.simulators["x"].drives.items()} == {"3": 1e-6, "2": 5e-3}
            b1500.off()
            b1500.prepare(Signal(1e6))
            assert [p.c for p in b1500.sweep_bias([0, 1])] == pytest.approx([2e-13] * 2, rel=1e-3, abs=0)
            b1500.off()
        assert bench.outputs() == {} and bench.hazards == []
        assert [text for text in sent(bench) if text.startswith("SSP")] == ["SSP 4,3", "SSP 4,4"] * 2


def test_an_smu_behind_the_scuu_cannot_bias_a_cv_curve():
    with rig({"x": SCUU}, THROUGH_SCUU, exact=True) as (_, connect):
        b1500 = connect("x")
        b1500.prepare(Signal(1e6))
        with pytest.raises(Refused, match="channels 3 and 2, not to both"):
            b1500.enable("2", Source("voltage", 5, 1e-3))
        b1500.enable("1", Source("voltage", 5, 1e-3))
        assert b1500.admittance().c == pytest.approx(2e-13, rel=1e-3, abs=0)
        b1500.off()
        b1500.enable("2", Source("voltage", 5, 1e-3))
        with pytest.raises(Refused, match="not to both"):
            b1500.prepare(Signal(1e6))
        b1500.disable("2")
        b1500.prepare(Signal(1e6))
        assert b1500.live() == {BIAS: Output("voltage", 0)}


def test_the_scuu_never_switches_under_bias_or_leaves_a_limit_unset():
    with rig({"x": SCUU}, THROUGH_SCUU) as (bench, connect):
        say(bench, "x", "SSP 4,1", "DV 3,0,2,1E-3")
        b1500 = connect("x")
        with pytest.raises(Refused, match="channel 3 is live"):
            b1500.enable("2", Source("voltage", 5, 1e-3))
        b1500.off()
        b1500.enable("3", Source("voltage", 5, 1e-6))
        b1500.off()
        b1500.enable("2", Source("voltage", 5, 1e-3))  # 3 comes on with it, at 100 µA
        with pytest.raises(Refused, match="not enabled"):
            b1500.measure(["3"])
        b1500.enable("3", Source("voltage", 5, 1e-6))
        b1500.set_level("3", 2)
        b1500.set_level("2", 1)
        b1500.disable("2")
        assert bench.outputs() == {"x.3": Output("voltage", 2), "x.2": Output("voltage", 0)}
        b1500.disable("3")
        assert bench.outputs() == {} and bench.hazards == []


# Slots.


@pytest.mark.parametrize(
    ("modules", "why"),
    [
        (None, ""),
        ({"1": "B1511B", "2": "B1510A", "4": "B1520A", "9": "B1513C"}, ""),
        (
            {"1": "B1510A", "2": "B1511B"},
            "the B1510A in slot 1 also fills slot 2, which is listed with a B1511B",
        ),
        (
            {"4": "B1520A", "3": "B1512A"},
            "the B1512A in slot 3 also fills slot 4, which is listed with a B1520A",
        ),
        ({"10": "B1513C"}, "the B1513C in slot 10 also fills slot 11, and there is none"),
    ],
)
def test_wide_modules_need_the_slot_above(modules, why):
    assert overlap(find("B1505A", modules)) == why


@pytest.mark.parametrize(
    ("modules", "why"),
    [
        ({"1": "B1517A", "2": "B1520A/N1301A"}, "an SCUU needs"),
        ({"1": "B1510A", "3": "B1517A", "4": "b1520a/n1301a"}, "an SCUU needs"),
        ({"1": "B1520A", "2": "B1520A"}, "only one C-V unit"),
    ],
)
def test_an_impossible_cv_unit_is_refused(modules, why):
    with pytest.raises(Refused, match=why):
        find("B1500A", modules)


# Corrections.


def correct(bench, meter, frequency, standards=("open", "short")):
    for standard in standards:
        bench.contact = bench.shorted = standard == "short"
        meter.prepare(Signal(frequency))
        meter.correct(standard)
    bench.contact, bench.shorted = True, False


@pytest.mark.parametrize("standards", [("open", "short"), ("short", "open")])
@pytest.mark.parametrize("frequency", [1e6, 3.3e5])
def test_corrections_do_not_depend_on_what_the_last_user_left(frequency, standards):
    with rig({"x": "B1500A"}, METER, fixture=CABLES, exact=True) as (bench, connect):
        say(bench, "x", "CLCORR 5,1", "CORRL 5,1000", "DCORR 5,1,100,1E-12,0", "DCORR 5,2,400,0,50")
        meter = connect("x")
        meter.reset()
        correct(bench, meter, frequency, standards)
        assert frequency in bench.simulators["x"].listed
        meter.prepare(Signal(frequency, corrections=standards))
        points = [meter.admittance(), *meter.sweep_frequency([1e3, 5e6])]
        assert [p.c for p in points] == pytest.approx([gate_capacitance(0) + 2e-13] * 3, rel=1e-6, abs=0)


def test_a_correction_that_was_dropped_is_an_error():
    with rig({"x": "B1500A"}, METER) as (bench, connect):
        meter = connect("x")
        correct(bench, meter, 1e6)
        correct(bench, meter, 3.3e5, ["open"])
        with pytest.raises(InstrumentError, match="685"):
            meter.prepare(Signal(3.3e5, corrections=("open", "short")))


@pytest.mark.parametrize(("shorted", "mode", "result"), [(False, 1, 0), (True, 0, 1)])
def test_the_open_compensates_the_phase_or_leaves_that_to_the_instrument(shorted, mode, result):
    """microsoft/Qcodes#1704"""
    with rig({"x": "B1500A"}, METER) as (bench, connect):
        meter, simulator = connect("x"), bench.simulators["x"]
        bench.contact, bench.shorted = False, shorted
        meter.prepare(Signal(2e6, 0.05))
        meter.correct("open")
        assert (simulator.phase_mode, simulator.phase_result) == (mode, result)
        assert simulator.signal == {"frequency": 2e6, "amplitude": 0.05}


# Ranges, settling and sensing.


def spot_and_sweep(smu, level):
    smu.set_level("1", level)
    yield [smu.measure(["1"])["1"] for _ in range(30)]
    yield smu.sweep(Sweep({"1": [level] * 30}, ["1"]))["1"]


@both_families
@pytest.mark.parametrize(
    ("source", "level", "field", "noises"),
    [
        (Source("voltage", 1, 1e-3), 1, "current", {1e-6: 2e-12, 5e-5: 2e-10, 1: 2e-9, 0: 7e-14}),
        (Source("current", 1e-9, 40), 1e-11, "voltage", {10: 4e-5, 0: 4e-6}),
    ],
    ids=["current", "voltage"],
)
def test_the_lowest_range_shows_in_the_noise(model, source, level, field, noises):
    with rig({"x": model}, [("x.1", "d")]) as (_, connect):
        smu = connect("x")
        for lowest, noise in noises.items():
            smu.enable("1", replace(source, lowest_range=lowest))
            for readings in spot_and_sweep(smu, level):
                assert np.std([getattr(r, field) for r in readings]) == pytest.approx(noise, rel=0.5, abs=0)
            smu.set_level("1", 0)


@pytest.mark.parametrize(("module", "code"), [("B1510A", 11), ("B1512A", 15), ("B1513C", 11)])
def test_only_ranges_that_the_module_has_are_asked_for(module, code):
    with rig({"x": find("B1505A", {"1": module})}, [("x.1", "d")]) as (bench, connect):
        smu, pulse = connect("x"), Pulse(1e-3, 0.1)
        smu.enable("1", Source("voltage", 5, 1e-6, lowest_range=1e-12), pulse)
        smu.measure(["1"])
        assert f"TI 1,{code}" in sent(bench)
        taken = smu.sweep(Sweep({"1": [5]}, ["1"], pulse=pulse))["1"]
        assert taken[0].current == pytest.approx(5 * LEAK, rel=0.2)
        assert smu.live() == {"1": Output("voltage", 0)}
        say(bench, "x", f"RI 1,{code - 1}")
        assert codes(bench) == [124]


@pytest.mark.parametrize(("model", "early"), [("B1500A", True), ("4156", False)])
def test_it_waits_by_itself_unless_the_delay_is_zero(model, early):
    """Keysight does not publish the waits, so this module has an invented one."""
    with rig({"x": with_module(model, "1", settling=((1e-7, 0.5),))}, [("x.1", "d")]) as (_, connect):
        smu, volts = connect("x"), np.array([10.0, 20, 30])
        smu.enable("1", Source("voltage", 40, 1e-3))
        for delay, settled in ((0.0, not early), (None, True), (0.01, True), (0.6, True)):
            swept = smu.sweep(Sweep({"1": volts}, ["1"], Timing(1, delay)))["1"]
            smu.set_level("1", 0)
            spot = smu.measure(["1"], Timing(1, delay))["1"]
            assert ([r.current for r in swept] == pytest.approx(LEAK * volts, rel=1e-3)) == settled
            assert (abs(spot.current) < 1e-12) == settled


@pytest.mark.parametrize(("model", "kelvin"), [("B1500A", True), ("B1500A", False), ("4156", True)])
def test_sensing_follows_the_cables(model, kelvin):
    with rig({"x": model}, [("x.1", "d")], fixture=Fixture(lead_ohms=0.5)) as (bench, connect):
        bench.device.short, bench.wiring = 20, replace(bench.wiring, kelvin=["x.1"] * kelvin)
        smu = connect("x")
        smu.enable("1", Source("current", 0.1, 2, four_wire=kelvin))
        smu.set_level("1", 0.1)
        assert smu.measure(["1"])["1"].voltage / 0.1 == pytest.approx(0.05 if kelvin else 0.55, rel=0.01)


@pytest.mark.parametrize(("model", "channel"), [("4155", "1"), ("B1505A", "7")])
def test_four_wires_need_a_sense_terminal(model, channel):
    with rig({"x": model}, []) as (_, connect), pytest.raises(Refused, match="no sense terminal"):
        connect("x").enable(channel, Source("voltage", 1, 1e-3, four_wire=True))
