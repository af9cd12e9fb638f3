"""QCoDeS's drivers for the 2600 series, unmodified, against the simulator."""

import pytest
from qcodes.instrument_drivers import Keithley

from tests.instruments.rig import drain_current, rig


@pytest.mark.parametrize("model", ["2636B", "2602A"])
def test_qcodes_connects_and_reads(model, tmp_path, monkeypatch):
    """The 2602A: microsoft/Qcodes#1889"""
    monkeypatch.chdir(tmp_path)
    with rig({"x": model}, [("x.a", "d"), ("x.b", "g")], tcp=True) as (bench, _):
        smu = getattr(Keithley, f"Keithley{model}")(f"smu{model}", bench.addresses["x"], visalib="@py")
        try:
            assert smu.IDN()["model"] == model
            drain, gate = smu.smua, smu.smub
            for channel, volts in ((gate, 3), (drain, 2)):
                channel.mode("voltage")
                channel.limiti(1e-2)
                channel.volt(volts)
                channel.output("on")
            amps = drain_current(3, 2)
            assert drain.curr() == pytest.approx(amps, rel=1e-3)
            assert drain.curr.measurement_status.name == "NORMAL"
            assert drain.res() == pytest.approx(2 / amps, rel=1e-3)

            drain.limiti(1e-4)
            assert drain.curr() == pytest.approx(1e-4, rel=1e-3)
            assert drain.curr.measurement_status.name == "CURRENT_COMPLIANCE_ERROR"

            drain.reset()  # which reads every setting back
            assert (drain.linefreq(), drain.output(), list(bench.outputs())) == (50, False, ["x.b"])
            assert not bench.simulators["x"].errors
        finally:
            smu.close()
    assert not list(tmp_path.iterdir())
