"""pymeasure's own driver against the simulated 4200A."""

import contextlib

import pytest
from pymeasure.instruments.keithley import Keithley4200

from tests.instruments.rig import drain_current, rig


def test_pymeasure_forces_reads_and_switches_off():
    with rig({"x": "4200A"}, [("x.1", "d"), ("x.2", "g")], tcp=True) as (bench, _):
        scs = Keithley4200(bench.addresses["x"], visa_library="@py")
        with contextlib.closing(scs.adapter):
            assert "KI4200A" in scs.id and list(scs.smu) == [1, 2, 3, 4]
            scs.smu2.voltage_setpoint = (1, 3, 1e-6)
            scs.smu1.voltage_setpoint = (1, 5, 1e-2)
            assert scs.smu1.current == pytest.approx(drain_current(3, 5), rel=3e-4)
            assert scs.smu2.voltage == pytest.approx(3, abs=1e-3)
            scs.smu1.disable()
            scs.smu2.disable()
            assert scs.status == 0
        assert bench.outputs() == {} and not bench.simulators["x"].errors
