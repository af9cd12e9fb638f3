"""What every model in the catalogue must do, in process and over TCP through pyvisa-py.

The tests pick their models from the catalogue by ability, so a new model is tested by being listed there.
"""

import itertools
import math

import numpy as np
import pytest

from instruments import protocols
from instruments.catalogue import MODELS, find, recognise
from instruments.connection import identify
from instruments.curves import take_curve
from instruments.errors import InstrumentError, InterlockOpen, NotOff, Refused
from instruments.protocols import BIAS, Output, Signal, Site, Source, Status, Sweep
from instruments.simulators.device import GROUND, Fixture, Tee
from instruments.spec import Pulse, Timing
from tests.instruments.rig import LEAK, drain_current, gate_capacitance, rig, say, smu_rig

PROTOCOLS = {
    "source-measure": protocols.SourceMeasure,
    "impedance": protocols.ImpedanceMeter,
    "temperature": protocols.TemperatureControl,
    "switch": protocols.Switch,
    "prober": protocols.Prober,
    "network": protocols.NetworkAnalyser,
}
GATE_METER = [("x.high", "g"), ("x.low", "d"), ("x.low", "s"), ("x.low", "b")]

both_ways = pytest.mark.parametrize("tcp", [False, True], ids=["local", "tcp"])


def models(ability=None):
    names = [name for name, spec in MODELS.items() if ability is None or ability in spec.abilities]
    return pytest.mark.parametrize("model", names)


def dc_channels():
    """Every kind of DC channel that the catalogue knows, in a mainframe or by itself."""
    for spec in MODELS.values():
        for module in dict.fromkeys(spec.modules or spec.channels.values()):
            if module.dc:
                fitted = find(spec.model, {"1": module.module}) if spec.slots else spec
                yield pytest.param(fitted, next(iter(fitted.channels)), id=f"{spec.model}-{module.module}")


def currents(readings):
    return np.array([reading.current for reading in readings])


@models()
@both_ways
def test_identifies_resets_and_switches_off(model, tcp):
    with rig({"x": model}, [], tcp=tcp) as (bench, connect):
        instrument = connect("x")
        assert all(isinstance(instrument, PROTOCOLS[ability]) for ability in instrument.spec.abilities)
        assert recognise(instrument.identity).model == model
        instrument.reset()
        instrument.off()
        assert not bench.simulators["x"].errors


@models()
def test_scan_recognises_it(model):
    with rig({"x": model}, []) as (bench, _):
        assert recognise(identify(bench.transport("x"))).model == model


@models()
def test_another_model_at_the_address_is_refused(model):
    other = find("2410" if model == "2400" else "2400")
    with rig({"x": model}, []) as (_, connect), pytest.raises(InstrumentError):
        connect("x", other)


@models()
def test_simulator_rejects_an_unknown_command(model):
    with rig({"x": model}, []) as (bench, _):
        replies = say(bench, "x", "FROBNICATE 1")
        assert bench.simulators["x"].errors or replies == ["509: Unknown command"]


@models()
def test_off_is_loud_when_the_instrument_is_dead(model):
    with rig({"x": model}, []) as (bench, connect):
        instrument = connect("x")
        bench.dead.add("x")
        if instrument.spec.abilities & {"switch", "prober"}:
            with pytest.raises(InstrumentError):
                instrument.routes() if "switch" in instrument.spec.abilities else instrument.site()
        else:
            with pytest.raises(NotOff, match="MAY BE LIVE"):
                instrument.off()


@models("source-measure")
@both_ways
def test_output_and_transfer_curves(model, tcp):
    with smu_rig(model, tcp=tcp) as (bench, drain, gate):
        drain.instrument.enable(drain.channel, Source("voltage", 10, 5e-3))
        gate.instrument.enable(gate.channel, Source("voltage", 5, 1e-6))
        gate.instrument.ramp(gate.channel, 3, 1)
        vd = np.linspace(0, 10, 11)
        taken = drain.instrument.sweep(Sweep({drain.channel: vd}, [drain.channel]))[drain.channel]
        assert [reading.voltage for reading in taken] == list(vd)
        assert currents(taken) == pytest.approx(drain_current(3, vd), rel=3e-4, abs=1e-12)
        assert {reading.status for reading in taken} == {Status.GOOD}

        vg = np.array([3, 3.5, 3.7, 4.5, 2, 1.5])
        taken = take_curve({gate: vg}, [drain, gate], Timing(0.5, 1.0))
        assert currents(taken[drain]) == pytest.approx(drain_current(vg, 10), rel=3e-4)
        assert currents(taken[gate]) == pytest.approx(1e-10 * vg, abs=1e-12)
        assert sorted(output.level for output in bench.outputs().values()) == [1.5, 10]
        assert drain.instrument.live()[drain.channel] == Output("voltage", 10)

        for port in (drain, gate):
            port.instrument.off()
        assert bench.outputs() == {}


@models("source-measure")
def test_two_channels_step_together(model):
    with smu_rig(model) as (_, drain, gate):
        for port in (drain, gate):
            port.instrument.enable(port.channel, Source("voltage", 5, 5e-3))
        volts = np.linspace(0, 5, 21)
        taken = take_curve({drain: volts, gate: volts}, [drain], Timing())
        assert currents(taken[drain]) == pytest.approx(drain_current(volts, volts), rel=3e-4, abs=1e-12)


@models("source-measure")
def test_a_sweep_longer_than_the_engine_takes(model):
    with smu_rig(model) as (bench, (smu, channel), _):
        smu.enable(channel, Source("voltage", 10, 1e-3))
        volts = np.linspace(0, 10, smu.spec.max_points + 2)
        taken = smu.sweep(Sweep({channel: volts}, [channel], Timing(2)))[channel]
        assert currents(taken) == pytest.approx(LEAK * volts, rel=3e-4, abs=1e-12)
        assert len(bench.device.asked) < len(volts) / 20  # the engine took it, not the computer


@models("source-measure")
def test_no_output_jumps_around_a_sweep(model):
    with smu_rig(model) as (bench, drain, gate):
        history = {}
        bench.watch = lambda port, output: history.setdefault(port, [0]).append(output.level if output else 0)
        for port, level in ((gate, 4), (drain, 2)):
            port.instrument.enable(port.channel, Source("voltage", 10, 5e-3))
            port.instrument.ramp(port.channel, level, 0.5)
        drain.instrument.sweep(Sweep({drain.channel: np.linspace(2, 10, 17)}, [drain.channel]))
        for port in (drain, gate):
            port.instrument.ramp(port.channel, 0, 0.5)
            port.instrument.disable(port.channel)
        assert bench.outputs() == {}
        assert [max(abs(np.diff(levels))) for levels in history.values()] == pytest.approx([0.5, 0.5])


@models("source-measure")
def test_compliance_and_overflow_are_flagged_point_by_point(model):
    with smu_rig(model) as (bench, (smu, channel), _):
        bench.device.short = 1e-3
        smu.enable(channel, Source("voltage", 4, 2.5e-3))
        taken = smu.sweep(Sweep({channel: [0, -1, -2, -3, -4]}, [channel]))[channel]
        assert [reading.status for reading in taken] == [""] * 3 + ["compliance"] * 2
        assert currents(taken) == pytest.approx([0, -1e-3, -2e-3, -2.5e-3, -2.5e-3], rel=3e-4, abs=1e-12)
        assert smu.measure([channel])[channel].status == Status.COMPLIANCE
        bench.device.short = math.nan
        reading = smu.measure([channel])[channel]
        assert math.isnan(reading.current) and reading.status == Status.OVERFLOW


@models("source-measure")
@both_ways
def test_forced_current_finds_breakdown_or_says_that_it_did_not(model, tcp):
    with smu_rig(model, tcp=tcp) as (bench, (smu, channel), _):
        bench.device.breakdown = 15
        smu.enable(channel, Source("current", 1e-3, 18))
        taken = smu.sweep(Sweep({channel: [1e-6, 1e-5, 1e-4, 1e-3]}, [channel]))[channel]
        assert [reading.voltage for reading in taken] == pytest.approx([15.001, 15.01, 15.1, 16], abs=0.01)
        assert {reading.status for reading in taken} == {Status.GOOD}
        bench.device.breakdown = 30
        reading = smu.measure([channel])[channel]
        assert reading == (pytest.approx(18, abs=0.01), 1e-3, Status.COMPLIANCE)
        smu.ramp(channel, 0, 1e-4)
        smu.enable(channel, Source("voltage", 1, 1e-3))
        assert list(bench.outputs().values()) == [Output("voltage", 0)]


@pytest.mark.parametrize(("spec", "channel"), list(dc_channels()))
def test_every_corner_of_the_envelope_can_be_set_and_nothing_beyond(spec, channel):
    module = spec.channels[channel]
    with rig({"x": spec}, [(f"x.{channel}", "g")]) as (bench, connect):
        smu = connect("x")
        for volts, amps, *_ in module.dc:
            for source in (Source("voltage", volts, amps), Source("current", amps, volts)):
                smu.enable(channel, source)
                smu.set_level(channel, -source.span)
                assert bench.simulators["x"].drives[channel].level == -source.span
                assert bench.simulators["x"].drives[channel].limit == source.limit
                smu.set_level(channel, 0)
            before = len(bench.traffic)
            for attempt in (
                lambda v=volts, a=amps: smu.enable(channel, Source("voltage", 1.1 * v, 1.1 * a)),
                lambda: smu.enable(channel, Source("voltage", 1, module.min_current_limit / 2)),
                lambda: smu.enable(channel, Source("voltage", math.nan, 1e-3)),
                lambda: smu.enable("z", Source("voltage", 1, 1e-3)),
                lambda a=amps: smu.set_level(channel, 1.1 * a),
                lambda: smu.set_level(channel, math.nan),
                lambda: smu.sweep(Sweep({channel: [0, math.inf]}, [channel])),
                lambda: smu.measure([channel], Timing(nplc=1000)),
            ):
                with pytest.raises(Refused):
                    attempt()
            assert len(bench.traffic) == before


@pytest.mark.parametrize(("spec", "channel"), list(dc_channels()))
def test_an_open_interlock_keeps_high_voltage_off(spec, channel):
    module = spec.channels[channel]
    with rig({"x": spec}, [(f"x.{channel}", "d")]) as (bench, connect):
        smu = connect("x")
        bench.interlock_closed = False
        assert smu.interlock_closed() in (False, None)
        if module.max_volts > module.interlock_volts:
            with pytest.raises(InterlockOpen if smu.interlock_closed() is False else InstrumentError):
                smu.enable(channel, Source("voltage", module.max_volts, 1e-3))
                smu.set_level(channel, module.max_volts)
            assert not any(output.level for output in bench.outputs().values())


def pulsers():
    for spec in MODELS.values():
        for module, channel in {module: name for name, module in spec.channels.items()}.items():
            if module.pulsed:
                yield pytest.param(spec, channel, id=f"{spec.model}-{module.module}")


@pytest.mark.parametrize(("spec", "channel"), list(pulsers()))
@both_ways
def test_pulses_reach_the_device_with_their_width(spec, channel, tcp):
    pulse = Pulse(spec.channels[channel].min_width, 0.1)
    with rig({"x": spec, "gate": "2400"}, [(f"x.{channel}", "d"), ("gate.a", "g")], tcp=tcp) as (
        bench,
        connect,
    ):
        smu, gate = connect("x"), connect("gate")
        gate.enable("a", Source("voltage", 5, 1e-6))
        gate.set_level("a", 5)
        smu.enable(channel, Source("voltage", 30, 4e-3), pulse)
        vd = np.array([5, 10, 15, 20, 30, 30, 30])
        taken = smu.sweep(Sweep({channel: vd}, [channel], pulse=pulse))[channel]
        assert currents(taken) == pytest.approx(drain_current(5, vd, heating=False), rel=2e-3)
        assert {reading.status for reading in taken} == {Status.GOOD}
        assert bench.device.asked[-1].pulse_width == pytest.approx(pulse.width)
        assert bench.outputs().get(f"x.{channel}", Output("voltage", 0)).level == 0
        with pytest.raises(Refused, match="pulse width"):
            smu.sweep(Sweep({channel: vd}, [channel], pulse=Pulse(pulse.width / 2, 0.1)))


@pytest.mark.parametrize(("spec", "channel"), list(pulsers()))
def test_every_corner_of_the_pulse_envelope_runs(spec, channel):
    module = spec.channels[channel]
    with rig({"x": spec}, [(f"x.{channel}", "d")]) as (_, connect):
        smu = connect("x")
        for volts, amps, width, duty in module.pulsed:
            width = min(width, 0.05)
            pulse = Pulse(width, max(width / duty, width + module.min_rest, module.min_period))
            smu.enable(channel, Source("voltage", volts, amps), pulse)
            taken = smu.sweep(Sweep({channel: [volts]}, [channel], pulse=pulse))[channel]
            assert taken == [(volts, pytest.approx(LEAK * volts, abs=1e-3 * amps), Status.GOOD)]


@models("impedance")
@both_ways
def test_capacitance_against_bias_and_frequency(model, tcp):
    with rig({"x": model}, GATE_METER, tcp=tcp) as (bench, connect):
        meter = connect("x")
        meter.prepare(Signal(1e5))
        meter.ramp(BIAS, -3, 1)
        vg = np.array([*np.linspace(-3, 2, 26), 2.5, 4])
        taken = meter.sweep_bias(vg)
        assert [point.c for point in taken] == pytest.approx(gate_capacitance(vg) + 2e-13, rel=1e-3, abs=0)
        assert meter.live() == {BIAS: Output("voltage", 4)}
        points = [meter.admittance(), *meter.sweep_frequency([1e4, 5e5, 1e6]), meter.admittance()]
        assert [point.c for point in points] == pytest.approx(
            [gate_capacitance(4) + 2e-13] * 5, rel=1e-3, abs=0
        )
        assert [bias.voltages["g"][0] for bias in bench.device.asked[-2:]] == [4, 4]
        for attempt in (lambda: meter.sweep_bias([41]), lambda: meter.prepare(Signal(2e7))):
            with pytest.raises(Refused):
                attempt()
        meter.off()
        assert bench.outputs() == {}


@models("impedance")
def test_open_and_short_correction_remove_the_cables(model):
    with rig({"x": model}, GATE_METER, fixture=Fixture(5e-12, 30, 1e-5), exact=True) as (bench, connect):
        meter = connect("x")
        meter.prepare(Signal(1e6))
        assert meter.admittance().c > 7e-12
        bench.contact = False
        meter.correct("open")
        bench.contact = bench.shorted = True
        meter.correct("short")
        bench.shorted = False
        meter.prepare(Signal(1e6, corrections=("open",)))
        assert meter.admittance().c != pytest.approx(2.2e-12, rel=1e-3, abs=0)
        meter.prepare(Signal(1e6, corrections=("open", "short")))
        assert meter.admittance() == (
            pytest.approx(2.2e-12, rel=1e-6, abs=0),
            pytest.approx(0, abs=1e-11),
            "",
        )


@models("impedance")
def test_output_admittance_at_a_high_bias_through_a_tee(model):
    wires = [("x.low", "g"), ("x.low", "s")]
    with rig({"x": model, "smu": "2410"}, wires, tees=[Tee("smu.a", "x.high", "d")]) as (bench, connect):
        meter, smu = connect("x"), connect("smu")
        meter.prepare(Signal(1e6))
        smu.enable("a", Source("voltage", 600, 1e-3))
        smu.ramp("a", 600, 100)
        assert meter.admittance().g == pytest.approx(1e-3, rel=1e-3)
        assert bench.device.asked[-1].voltages["d"] == [600]


@models("temperature")
@both_ways
def test_temperature_settles_or_fails_by_its_deadline(model, tcp):
    with rig({"x": model}, [], tcp=tcp) as (bench, connect):
        control = connect("x")
        assert control.settle(-40, soak=20) == control.temperature() == bench.temperature == -40
        assert 85 <= bench.clock.now() < 90
        with pytest.raises(Refused):
            control.settle(300)
        with pytest.raises(InstrumentError, match="not settled at 125 °C after 30 s"):
            control.settle(125, deadline=30)
        bench.simulators["x"].faults = 8
        with pytest.raises(InstrumentError, match="LOW_FLOW"):
            control.settle(125)
        control.off()
        assert not bench.simulators["x"].flow


@models("switch")
@both_ways
def test_matrix_routes_and_reads_back(model, tcp):
    wires = [("smu.a", "x.in1"), ("x.out40", "d"), ("x.out2", GROUND)]
    with rig({"x": model, "smu": "2400"}, wires, tcp=tcp) as (bench, connect):
        matrix, smu = connect("x"), connect("smu")
        assert matrix.routes() == set()
        for routes, amps in (({(1, 40), (3, 7)}, LEAK), ({(1, 2)}, 1e-3), (set(), 0)):
            matrix.route(routes)
            assert matrix.routes() == routes
            smu.enable("a", Source("voltage", 1, 1e-3))
            smu.set_level("a", 1)
            assert smu.measure(["a"])["a"].current == pytest.approx(amps, rel=1e-3, abs=1e-12)
            smu.off()
        assert bench.hazards == []
        for wrong in ([(15, 1)], [(1, 3), (2, 3)]):
            with pytest.raises(Refused):
                matrix.route(wrong)
        bench.simulators["x"].stuck = {(1, 1)}
        with pytest.raises(InstrumentError, match="it closed"):
            matrix.route([(1, 1)])
        smu.enable("a", Source("voltage", 1, 1e-3))
        smu.set_level("a", 1)
        matrix.route([(1, 40)])
        assert bench.hazards == ["x switched with smu.a at 1"]


@models("prober")
@both_ways
def test_prober_steps_while_separated(model, tcp):
    with rig({"x": model}, [], tcp=tcp) as (bench, connect):
        prober = connect("x")
        for site in (Site(3, -2, 1), Site(3, -2, 0)):
            prober.move_to(site)
            assert (prober.site(), bench.site, bench.contact) == (site, site, False)
            prober.contact()
            assert bench.contact
        with pytest.raises(InstrumentError, match="703"):
            prober.move_to(Site(5000, 0))
        assert not bench.contact


@models("network")
@both_ways
@pytest.mark.parametrize("frequencies", [[1e9], np.geomspace(1e7, 3e9, 9), [3e8, 1e8, 2e8, 2e9, 1e8]])
def test_s_parameters_give_back_the_admittances(model, tcp, frequencies):
    import skrf

    with rig({"x": model}, [("x.1", "g"), ("x.2", "d")], tcp=tcp) as (bench, connect):
        analyser = connect("x")
        analyser.reset()
        assert analyser.calibrated()
        points = np.array(analyser.s_parameters(frequencies, bandwidth=100))
        assert points[:, 0].real == pytest.approx(frequencies)
        y, s = skrf.network.s2y(points[:, 1:].reshape(-1, 2, 2)), 2j * np.pi * np.array(frequencies)
        expected = [[s * 2.2e-12, -s * 2e-13], [5e-3 - s * 2e-13, 1e-3 + s * 2e-13]]
        for row, column in itertools.product((0, 1), repeat=2):
            assert y[:, row, column] == pytest.approx(expected[row][column], abs=2e-6)
        analyser.off()
        assert not bench.simulators["x"].rf_on
