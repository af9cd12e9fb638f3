"""QCoDeS's B2200 driver, unmodified, against the simulator."""

import contextlib

import pytest
from qcodes.instrument_drivers.Keysight import KeysightB2200

from instruments.protocols import Source
from tests.instruments.rig import LEAK, rig


@pytest.mark.filterwarnings("error:Instrument status byte")
def test_qcodes_closes_and_opens_relays():
    wires = [("smu.a", "x.in1"), ("x.out40", "d")]
    with rig({"x": "B2200A", "smu": "2400"}, wires, tcp=True) as (bench, connect):
        smu = connect("smu")

        def current():
            smu.enable("a", Source("voltage", 10, 1e-3))
            smu.set_level("a", 10)
            amps = smu.measure(["a"])["a"].current
            smu.off()
            return amps

        with contextlib.closing(KeysightB2200("matrix", bench.addresses["x"], visalib="@py")) as matrix:
            matrix.connect(1, 40)
            matrix.connect_paths([(2, 3), (14, 48)])
            assert matrix.connections() == {(1, 40), (2, 3), (14, 48)}
            assert current() == pytest.approx(10 * LEAK, rel=1e-3)
            matrix.disconnect(1, 40)
            assert current() == pytest.approx(0, abs=1e-12)

            with pytest.warns(UserWarning, match="not released"):
                matrix.connection_rule("single")
            matrix.connection_sequence("mbb")
            matrix.connect(2, 5)
            assert (matrix.connections(), matrix.connection_sequence()) == ({(2, 5), (14, 48)}, "mbb")
            matrix.disconnect_all()
            assert matrix.connections() == set()
            assert matrix.get_error() == '+0,"No error"'


def test_qcodes_hears_of_a_relay_that_is_not_there():
    with rig({"x": "E5250A"}, [], tcp=True) as (bench, _):
        with contextlib.closing(KeysightB2200("matrix", bench.addresses["x"], visalib="@py")) as matrix:
            matrix.write(":FUNC ACON")
            with pytest.warns(UserWarning, match="status byte"):
                matrix.connect(14, 1)
            assert "Invalid channel" in matrix.get_error()
        assert bench.simulators["x"].closed == set()
