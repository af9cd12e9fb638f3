"""Break a short job at every exchange, in every way. No wrong value may come of it, and off must work."""

import numpy as np
import pytest

from instruments.errors import InstrumentError, NotOff
from instruments.protocols import BIAS, Biasing, Signal, Site, Source, Sweep
from instruments.simulators.device import Fault
from instruments.spec import Pulse
from tests.instruments.rig import rig

INTERRUPT = "Ctrl-C"
FAULTS = [*Fault, INTERRUPT]


def sweep_job(channel, pulse=None):
    def job(smu):
        smu.enable(channel, Source("voltage", 30, 5e-3), pulse)
        smu.ramp(channel, 0 if pulse else 10, 10)
        taken = smu.sweep(Sweep({channel: [10, 20, 30]}, [channel], pulse=pulse))[channel]
        if not pulse:
            taken.append(smu.measure([channel])[channel])
        return [reading.current for reading in taken]

    return job


def meter_job(meter):
    meter.prepare(Signal(1e5))
    return [point.c for point in (*meter.sweep_bias([0, 1, 2]), *meter.sweep_frequency([1e6]))]


def matrix_job(matrix):
    matrix.route([(1, 2), (3, 4)])
    return sorted(matrix.routes())


def prober_job(prober):
    prober.move_to(Site(1, 2, 3))
    prober.contact()
    return prober.site()


METER, PORTS = [("x.high", "g"), ("x.low", "s")], [("x.1", "g"), ("x.2", "d")]
JOBS = {
    **{model: (model, [("x.a", "d")], sweep_job("a")) for model in ("2400", "2450", "2636B")},
    **{model: (model, [("x.1", "d")], sweep_job("1")) for model in ("B1500A", "4156", "4200A")},
    "2657A pulsed": ("2657A", [("x.a", "d")], sweep_job("a", Pulse(1e-3, 0.1))),
    "B1505A pulsed": ("B1505A", [("x.5", "d")], sweep_job("5", Pulse(1e-4, 0.1))),
    "2461 pulsed": ("2461", [("x.a", "d")], sweep_job("a", Pulse(1e-3, 0.1))),
    "B2902A": ("B2902A", [("x.2", "d")], sweep_job("2")),
    "B2902A pulsed": ("B2902A", [("x.2", "d")], sweep_job("2", Pulse(1e-4, 0.1))),
    "4200A pulsed": ("4200A", [("x.pmu1", "d")], sweep_job("pmu1", Pulse(1e-6, 1e-3))),
    "B1500A C-V": ("B1500A", METER, meter_job),
    "E4980A": ("E4980A", METER, meter_job),
    "ATS-545": ("ATS-545", [], lambda control: control.settle(27, soak=1)),
    "E5250A": ("E5250A", [], matrix_job),
    "Velox": ("Velox", [], prober_job),
    "PNA": ("PNA", PORTS, lambda analyser: analyser.s_parameters([1e8, 2e8])),
    "E5062A": ("E5062A", PORTS, lambda analyser: analyser.s_parameters([1e8, 2e8])),
}


def make_safe(instrument):
    if isinstance(instrument, Biasing):
        for channel in instrument.live():
            instrument.ramp(channel, 0, 1 if channel == BIAS else 10)
    instrument.off()


def hook(faults):
    def inject(exchange):
        if faults.get(exchange.number) == INTERRUPT:
            raise KeyboardInterrupt
        return faults.get(exchange.number)

    return inject


def attempt(name, faults, **settings):
    """Connect, work and switch off under `faults`; then clean up and work again. Returns both results."""
    model, wires, job = JOBS[name]
    with rig({"x": model}, wires, exact=True, **settings) as (bench, connect):
        bench.fault = hook(faults)
        instrument = first = None
        try:
            instrument = connect("x")
            instrument.reset()
            first = job(instrument)
            instrument.off()
            assert bench.outputs() == {}
        except (InstrumentError, KeyboardInterrupt):
            pass
        exchanges, bench.fault = bench.exchanges, None
        instrument = instrument or connect("x")
        make_safe(instrument)
        assert bench.outputs() == {}
        return first, job(instrument), exchanges


def check_everywhere(name, fault, stride=1, **settings):
    expected, _, exchanges = attempt(name, {}, **settings)
    assert np.all(np.array(expected) != 0)
    failures = 0
    for number in range(FAULTS.index(fault) % stride, exchanges, stride):
        first, second, _ = attempt(name, {number: fault}, **settings)
        assert first in (None, expected), number
        assert second == expected, number
        failures += first is None
    return failures


@pytest.mark.parametrize("name", JOBS)
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("stride", [11, pytest.param(1, marks=pytest.mark.slow)])
def test_a_fault_at_any_exchange(name, fault, stride):
    assert check_everywhere(name, fault, 1 if name == "Velox" else stride) > 0


@pytest.mark.slow
@pytest.mark.parametrize("name", ["2636B", "B1500A", "4200A", "E4980A", "PNA"])
@pytest.mark.parametrize("fault", list(Fault))
def test_a_fault_over_tcp(name, fault):
    assert check_everywhere(name, fault, stride=23, tcp=True, timeout=1.0) > 0


@pytest.mark.parametrize("name", ["2400", "2450", "2636B", "B1500A", "4156", "4200A", "B2902A", "E4980A"])
@pytest.mark.parametrize("fault", list(Fault))
def test_off_survives_a_second_fault(name, fault):
    """The link has just failed under bias, and fails again at each step of the stop."""
    model, wires, job = JOBS[name]
    for delay in range(1, 14):
        with rig({"x": model}, wires) as (bench, connect):
            instrument = connect("x")
            job(instrument)
            bench.fault = hook({bench.exchanges: Fault.DISCONNECT, bench.exchanges + delay: fault})
            with pytest.raises(InstrumentError):
                instrument.live()
            instrument.off()
            assert bench.outputs() == {}


@pytest.mark.parametrize("name", ["2400", "2450", "2636B", "B1500A", "4156", "4200A", "B2902A", "E4980A"])
def test_off_needs_no_reply_but_says_that_it_got_none(name):
    model, wires, job = JOBS[name]
    with rig({"x": model}, wires) as (bench, connect):
        instrument = connect("x")
        job(instrument)
        bench.simulators["x"].answer = lambda reply: None
        with pytest.raises(NotOff):
            instrument.off()
        assert bench.outputs() == {}


def test_off_notices_an_output_that_stays_on():
    with rig({"x": "2400"}, []) as (bench, connect):
        smu = connect("x")
        smu.enable("a", Source("voltage", 1, 1e-3))
        bench.simulators["x"].switch = lambda on: None
        with pytest.raises(NotOff, match="still on: a"):
            smu.off()


def test_a_log_that_cannot_be_written_does_not_stop_off():
    class FullDisk:
        def append(self, entry):
            raise OSError("No space left on device")

    with rig({"x": "2400"}, []) as (bench, connect):
        smu = connect("x")
        smu.enable("a", Source("voltage", 1, 1e-3))
        bench.traffic = FullDisk()
        smu.off()
        assert bench.outputs() == {}
