"""QCoDeS's driver of the B2962A, unmodified, against the simulator. The B2900 series shares its commands."""

import contextlib

import pytest
from qcodes.instrument_drivers.Keysight import KeysightB2962A

from tests.instruments.rig import drain_current, rig


def test_qcodes_biases_both_channels_and_reads():
    with (
        rig({"x": "B2902A"}, [("x.1", "g"), ("x.2", "d")], tcp=True) as (bench, _),
        contextlib.closing(KeysightB2962A("smu", bench.addresses["x"], visalib="@py")) as smu,
    ):
        gate, drain = smu.ch1, smu.ch2
        for channel, volts in ((gate, 4), (drain, 5)):
            channel.source_mode("voltage")
            channel.current_limit(5e-3)
            channel.remote_sensing(True)
            channel.source_voltage(volts)
            channel.enable(True)
        assert drain.current() == pytest.approx(drain_current(4, 5), rel=1e-3)
        assert gate.voltage() == pytest.approx(4, rel=1e-3)
        assert (drain.current_limit(), drain.source_voltage(), drain.remote_sensing()) == (5e-3, 5, True)

        drain.enable(False)
        bench.device.short = 1e-3
        gate.source_voltage(0)
        drain.source_mode("current")
        drain.voltage_limit(10)
        drain.source_current(3e-3)
        drain.enable(True)
        assert drain.voltage() == pytest.approx(3, rel=1e-3)
        for channel in (gate, drain):
            channel.enable(False)
        assert smu.ask(":SYST:ERR?") == '+0,"No error"'
        assert bench.outputs() == {}
