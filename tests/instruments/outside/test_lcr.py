"""QCoDeS's and pymeasure's E4980A drivers, unmodified, against the simulator."""

import contextlib

import numpy as np
import pytest
from pymeasure.instruments.agilent import AgilentE4980
from qcodes.instrument_drivers.Keysight import KeysightE4980A, KeysightE4980AMeasurements

from tests.instruments.rig import gate_capacitance, rig

GATE = [("x.high", "g"), ("x.low", "d"), ("x.low", "s")]
DRAIN = [("x.high", "d"), ("x.low", "g"), ("x.low", "s")]  # 0.2 pF beside 1 mS


def test_qcodes_reads_capacitance_and_impedance():
    with rig({"x": "E4980A"}, GATE, tcp=True) as (bench, _):
        with contextlib.closing(KeysightE4980A("lcr", bench.addresses["x"], visalib="@py")) as meter:
            meter.frequency(1e6)
            meter.voltage_level(0.05)
            meter.meas_time_mode("long")
            meter.measurement_function(KeysightE4980AMeasurements.CPG)
            meter.dc_bias_voltage_level(1)
            meter.dc_bias_enabled(True)
            expected = gate_capacitance(1) + 2e-13
            assert meter.measurement.capacitance == pytest.approx(expected, rel=1e-3, abs=0)
            assert meter.measure_impedance.reactance == pytest.approx(-1 / (2e6 * np.pi * expected), rel=1e-3)
            assert (meter.meas_time_mode(), meter.averaging_rate()) == ("long", 1)
            assert meter.imp_autorange_enabled() and not meter.correction.open_state()
            meter.dc_bias_enabled(False)
            assert meter.system_errors() == '+0,"No error"'
        assert bench.outputs() == {}


@pytest.mark.filterwarnings("ignore:It is not known whether this device support SCPI")
def test_pymeasure_reads_each_function_and_a_list():
    omega = 2e6 * np.pi
    y = 1e-3 + 2e-13j * omega
    z = 1 / y
    pairs = {
        "CPD": (2e-13, y.real / y.imag),
        "CPRP": (2e-13, 1e3),
        "CSRS": (-1 / (omega * z.imag), z.real),
        "LSQ": (z.imag / omega, y.imag / y.real),
        "RX": (z.real, z.imag),
        "GB": (y.real, y.imag),
        "ZTD": (abs(z), np.angle(z, deg=True)),
        "YTR": (abs(y), np.angle(y)),
    }
    with rig({"x": "E4980A"}, DRAIN, tcp=True, exact=True) as (bench, _):
        ends = {"read_termination": "\n", "write_termination": "\n"}
        meter = AgilentE4980(bench.addresses["x"], visa_library="@py", **ends)
        with contextlib.closing(meter.adapter):
            meter.frequency, meter.ac_voltage = 1e6, 0.05
            meter.aperture("MED", 4)
            for mode, pair in pairs.items():
                meter.mode = mode
                assert meter.impedance == pytest.approx(pair, rel=1e-6, abs=0), mode
            assert (meter.mode, meter.trigger_source, meter.aperture()) == ("YTR", "INT", ("MED", 4))
            meter.mode = "CPG"
            c, g, frequencies = meter.freq_sweep([1e4, 1e5], return_freq=True)
            assert [*c, *g, *frequencies] == pytest.approx(
                [2e-13, 2e-13, 1e-3, 1e-3, 1e4, 1e5], abs=0, rel=1e-6
            )
            assert meter.check_errors() == []
