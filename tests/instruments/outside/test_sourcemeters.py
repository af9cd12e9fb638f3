"""QCoDeS's and pymeasure's drivers, unmodified, against the simulated SourceMeters."""

import contextlib

import numpy as np
import pytest
from pymeasure.instruments import keithley
from qcodes.instrument_drivers.Keithley import Keithley2450

from instruments.clock import SimulatedClock
from tests.instruments.rig import LEAK, rig

SOCKET = {"visa_library": "@py", "read_termination": "\n", "write_termination": "\n"}
SIEMENS = 1e-4


@contextlib.contextmanager
def served(model):
    """Yield the address of one that has a resistor on it. It must end switched off, with no error."""
    with rig({"x": model}, [("x.a", "d")], tcp=True) as (bench, _):
        bench.device.short = SIEMENS - LEAK
        yield bench.addresses["x"]
        assert bench.outputs() == {} and not bench.simulators["x"].errors


def test_qcodes_reads_a_2450_both_ways():
    with served("2450") as address, contextlib.closing(Keithley2450("smu", address, visalib="@py")) as smu:
        assert smu.IDN()["model"] == "2450"
        smu.source.function("voltage")
        smu.sense.function("current")
        smu.source.range(20)
        smu.source.limit(1e-3)
        smu.sense.range(1e-3)
        smu.sense.nplc(2)
        smu.source.voltage(5)
        with smu.output_enabled.set_to(True):
            assert smu.sense.current() == pytest.approx(5 * SIEMENS, rel=1e-3)
        assert (smu.source.range(), smu.source.limit(), smu.sense.range()) == (20, 1e-3, 1e-3)

        smu.source.function("current")
        smu.sense.function("voltage")
        smu.source.current(2e-4)
        with smu.output_enabled.set_to(True):
            assert smu.sense.voltage() == pytest.approx(2e-4 / SIEMENS, rel=1e-3)
        assert not smu.output_enabled()


def test_qcodes_sweeps_a_2450():
    """Its sweep waits with *WAI, and so for as long as the clock takes."""
    with rig({"x": "2450"}, [("x.a", "d")], tcp=True, clock=SimulatedClock(served=True)) as (bench, _):
        bench.device.short = SIEMENS
        with contextlib.closing(Keithley2450("smu", bench.addresses["x"], visalib="@py")) as smu:
            smu.sense.function("current")
            smu.source.limit(1e-3)
            smu.source.sweep_setup(1, 5, 5)
            assert smu.sense.sweep() == pytest.approx(SIEMENS * np.arange(1, 6), rel=1e-3)
            assert not smu.output_enabled() and not bench.simulators["x"].errors


def test_pymeasure_reads_a_2400():
    with served("2400") as address:
        smu = keithley.Keithley2400(address, **SOCKET)
        with contextlib.closing(smu.adapter):
            smu.source_mode = "voltage"
            smu.source_voltage_range = 20
            smu.source_delay_auto_enabled = True
            smu.source_voltage = 0.5
            smu.enable_source()
            assert smu.current == pytest.approx(0.5 * SIEMENS, rel=1e-3)
            smu.disable_source()
            assert not smu.source_enabled


def test_pymeasure_reads_a_2450():
    with served("2450") as address:
        smu = keithley.Keithley2450(address, **SOCKET)
        with contextlib.closing(smu.adapter):
            smu.apply_voltage(compliance_current=1e-3)
            smu.measure_current(nplc=2)
            smu.source_voltage = 5
            smu.enable_source()
            assert smu.current == pytest.approx(5 * SIEMENS, rel=1e-3)
            assert smu.current_nplc == 2
            smu.disable_source()
            assert not smu.source_enabled
