"""The LCR meters' cable length, and their bias going off whatever is found at the address."""

import pytest

from instruments.catalogue import MODELS, find
from instruments.connection import off_blind
from instruments.errors import InstrumentError, Refused
from instruments.protocols import BIAS, Output, Signal
from instruments.simulators.device import Fixture
from tests.instruments.rig import rig, say, sent

GATE = [("x.high", "g"), ("x.low", "d"), ("x.low", "s")]
CAPACITANCE = 2.2e-12

meters = pytest.mark.parametrize("model", ["E4980A", "4284A"])


def corrected(bench, meter, frequency, cable):
    """The capacitance after an open and a short, over the true one."""
    meter.prepare(Signal(frequency, cable=cable))
    bench.contact = False
    meter.correct("open")
    bench.contact = bench.shorted = True
    meter.correct("short")
    bench.shorted = False
    meter.prepare(Signal(frequency, corrections=("open", "short"), cable=cable))
    return meter.admittance().c / CAPACITANCE


@meters
def test_the_cable_length_removes_an_error_that_open_and_short_do_not(model):
    with rig({"x": model}, GATE, fixture=Fixture(5e-12, 0.3, 1e-7), exact=True) as (bench, connect):
        bench.simulators["x"].bridge.leads = 4
        meter = connect("x")
        assert corrected(bench, meter, 1e6, None) == pytest.approx(1.02, abs=1e-4)
        assert corrected(bench, meter, 1e5, None) == pytest.approx(1.0002, abs=1e-6)
        assert corrected(bench, meter, 1e6, 2) == pytest.approx(1.01, abs=1e-4)
        bench.traffic.clear()
        assert corrected(bench, meter, 1e6, 4) == pytest.approx(1, abs=1e-6)
        about_corrections = [line for line in sent(bench) if ":CORR" in line]
        assert about_corrections[:2] == [":CORR:LENG 4", ":CORR:LENG?"]


@meters
def test_with_no_length_given_the_meters_own_is_kept_even_through_a_reset(model):
    with rig({"x": model}, GATE) as (bench, connect):
        say(bench, "x", ":CORR:LENG 2")
        meter = connect("x")
        meter.reset()
        meter.prepare(Signal(1e6))
        assert say(bench, "x", ":CORR:LENG?") == ["2"]


@pytest.mark.parametrize("model", [name for name, spec in MODELS.items() if spec.meter])
@pytest.mark.parametrize("cable", [0.7, -1, float("nan")])
def test_a_length_that_a_meter_lacks_is_refused_unsent(model, cable):
    with rig({"x": model}, GATE) as (bench, connect):
        meter = connect("x")
        bench.traffic.clear()
        with pytest.raises(Refused, match="cable"):
            meter.prepare(Signal(1e6, cable=cable))
        assert bench.traffic == []


def test_long_cables_on_a_4284a_need_its_option():
    with rig({"x": "4284A"}, GATE) as (bench, connect):
        bench.simulators["x"].has_cable_option = False
        meter = connect("x")
        with pytest.raises(InstrumentError, match="option 006"):
            meter.prepare(Signal(1e6, cable=2))
        assert bench.outputs() == {}
        meter.prepare(Signal(1e6, cable=1))


def test_a_length_that_does_not_read_back_is_an_error():
    with rig({"x": "E4980A"}, GATE) as (bench, connect):
        simulator, meter = bench.simulators["x"], connect("x")
        execute = simulator.execute
        simulator.execute = lambda line: None if line == ":CORR:LENG 2" else execute(line)
        with pytest.raises(InstrumentError, match="cable length reads back as 0, not 2"):
            meter.prepare(Signal(1e6, cable=2))


def garble_options(simulator):
    execute = simulator.execute
    simulator.execute = lambda line: simulator.answer("?!") if line == "*OPT?" else execute(line)


def lack_options(simulator):
    execute = simulator.execute
    simulator.execute = lambda line: execute(line.replace("*OPT?", "*FROB?"))


def be_a_4285a(simulator):
    simulator.IDENTITY = "HEWLETT-PACKARD,4285A,0,01.00"


@pytest.mark.parametrize(
    ("found", "listed", "change"),
    [
        ("4284A", "E4980A", None),
        ("E4980A", "4284A", None),
        ("4284A", "4284A", be_a_4285a),
        ("E4980A", "E4980A", garble_options),
        ("4284A", "4284A", lack_options),
    ],
)
def test_the_bias_is_ramped_down_and_off_whatever_the_surprise(found, listed, change):
    with rig({"x": found}, GATE) as (bench, connect):
        say(bench, "x", ":OUTP:HPOW ON;:BIAS:VOLT 6;:BIAS:STAT ON")
        if change:
            change(bench.simulators["x"])
        with pytest.raises(InstrumentError):
            connect("x", find(listed))
        seen = []
        bench.watch = lambda _, output: seen.append(output and output.level)
        meter = connect("x", find(listed), strict=False)
        assert meter.surprises and meter.live() == {BIAS: Output("voltage", 6)}
        with pytest.raises(InstrumentError):
            meter.prepare(Signal(1e6))
        meter.ramp(BIAS, 0, 2)
        meter.off()
        assert seen == [4, 2, 0, None]


@pytest.mark.parametrize(("listed", "surprises"), [("E4980A", 0), ("4284A", 1)])
def test_an_e4980al_is_an_e4980a_without_the_bias_option(listed, surprises):
    with rig({"x": "E4980A"}, GATE) as (bench, connect):
        bench.simulators["x"].IDENTITY = "Keysight Technologies,E4980AL,0,B.07.01"
        bench.simulators["x"].has_bias_option = False
        say(bench, "x", ":BIAS:VOLT 2;:BIAS:STAT ON")
        meter = connect("x", find(listed), strict=False)
        assert (meter.spec.model, len(meter.surprises)) == ("E4980A", surprises)
        meter.ramp(BIAS, 0, 0.3)
        meter.off()
        assert bench.outputs() == {} and not bench.simulators["x"].errors


@meters
def test_the_bias_goes_off_when_nothing_can_be_asked(model):
    with rig({"x": model}, GATE) as (bench, _):
        say(bench, "x", ":BIAS:VOLT 2;:BIAS:STAT ON")
        bench.simulators["x"].answer = lambda reply: None
        assert off_blind(find(model), bench.transport("x"))
        assert bench.outputs() == {}
