"""QCoDeS's and pymeasure's B1500 drivers, unmodified, against the simulator."""

import contextlib
import math

import numpy as np
import pytest
from pymeasure.instruments.agilent import AgilentB1500
from qcodes.instrument_drivers.Keysight.keysightb1500 import KeysightB1500, constants

from instruments.catalogue import find
from tests.instruments.rig import drain_current, gate_capacitance, rig


@contextlib.contextmanager
def qcodes_on(wires):
    with rig({"x": "B1500A"}, wires, tcp=True) as (bench, _):
        with contextlib.closing(KeysightB1500("b1500", bench.addresses["x"], visalib="@py")) as b1500:
            yield b1500
            b1500.disable_channels()
        assert not bench.simulators["x"].errors and bench.outputs() == {}


def test_qcodes_reads_a_drain_current_and_sees_compliance():
    with qcodes_on([("x.1", "d"), ("x.2", "g")]) as b1500:
        for smu, volts in ((b1500.smu2, 3), (b1500.smu1, 2)):
            smu.enable_outputs()
            smu.source_config(constants.VOutputRange.MIN_20V, compliance=1e-3)
            smu.voltage(volts)
        assert b1500.smu1.is_enabled() and not b1500.smu3.is_enabled()
        assert b1500.smu1.current() == pytest.approx(drain_current(3, 2), rel=3e-4)
        b1500.smu2.voltage(8)
        assert b1500.smu1.current() == pytest.approx(1e-3, rel=3e-4)
        assert b1500.smu1.current.measurement_status == constants.MeasurementStatus.C


@pytest.mark.parametrize(
    ("low", "farads", "siemens", "tolerance"),
    [("ds", gate_capacitance(1) + 2e-13, 0, 1e-3), ("s", gate_capacitance(1), 5e-3, 0.2)],
)
def test_qcodes_reads_a_capacitance_with_its_loss(low, farads, siemens, tolerance):
    with qcodes_on([("x.high", "g"), *(("x.low", pad) for pad in low)]) as b1500:
        cmu = b1500.cmu1
        cmu.enable_outputs()
        cmu.frequency(1e5)
        cmu.voltage_ac(0.03)
        cmu.voltage_dc(1)
        assert (cmu.frequency(), cmu.voltage_dc()) == (1e5, 1)
        c, d = cmu.capacitance()  # it chose Cp and D on connecting
        assert c == pytest.approx(farads, rel=tolerance, abs=0)
        assert d == pytest.approx(siemens / (2 * math.pi * 1e5 * c), rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("data_format", [1, 11, 21])
def test_pymeasure_sweeps_through_an_scuu(data_format):
    spec = find("B1500A", {"1": "B1517A", "2": "B1517A", "3": "B1520A/N1301A"})
    with rig({"x": spec}, [("x.1", "d"), ("x.2", "g")], tcp=True) as (bench, _):
        b1500 = AgilentB1500(bench.addresses["x"], visa_library="@py", timeout=5000)
        with contextlib.closing(b1500.adapter):
            b1500.initialize_all_smus()
            b1500.initialize_cmu()
            b1500.data_format(data_format, mode=1)
            b1500.cmu.set_scuu_path("SMU_BOTH")
            b1500.adc_setup("HSADC", "PLC", 1)
            b1500.smu2.force("Voltage", "Auto Ranging", 3, 1e-6)
            b1500.meas_mode("STAIRCASE_SWEEP", b1500.smu1)
            b1500.sweep_timing(0, 0)
            b1500.smu1.staircase_sweep_source("Voltage", "LINEAR_SINGLE", "Auto Ranging", 1, 3, 3, 1e-3)
            b1500.send_trigger()
            b1500.check_idle()
            rows = [b1500.read_channels(2) for _ in range(3)]
        volts = np.array([source[3] for _, source in rows])
        assert volts.tolist() == [1, 2, 3]
        assert [reading[3] for reading, _ in rows] == pytest.approx(drain_current(3, volts), rel=3e-4)
        assert [source[0].strip() for _, source in rows] == ["W", "W", "E"]
        assert not bench.simulators["x"].errors
