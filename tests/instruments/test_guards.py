"""What a driver ensures by itself, whatever its caller has checked."""

import numpy as np
import pytest

from instruments.errors import InterlockOpen
from instruments.protocols import Source
from tests.instruments.rig import rig


@pytest.mark.parametrize(("model", "channel"), [("2450", "a"), ("2636B", "a"), ("B1500A", "1")])
def test_a_forced_current_needs_the_interlock_for_its_voltage_limit(model, channel):
    """Into a device that is off, even a microampere takes the output to its limit."""
    with rig({"x": model}, [(f"x.{channel}", "d")]) as (bench, connect):
        smu = connect("x")
        bench.interlock_closed = False
        with pytest.raises(InterlockOpen, match="100 V"):
            smu.enable(channel, Source("current", 1e-6, 100))
        assert bench.outputs() == {}
        smu.enable(channel, Source("current", 1e-6, 10))
        assert list(bench.outputs()) == [f"x.{channel}"]


@pytest.mark.parametrize("volts", [1.4, -2.3, 5.01])
def test_a_ramp_that_is_no_whole_number_of_steps_takes_smaller_ones(volts):
    with rig({"x": "2636B"}, [("x.a", "d")]) as (bench, connect):
        smu, levels = connect("x"), [0.0]
        smu.enable("a", Source("voltage", 10, 1e-3))
        bench.watch = lambda port, output: levels.append(output.level)
        smu.ramp("a", volts, 1.0)
        assert smu.live()["a"].level == levels[-1] == volts
        assert np.abs(np.diff(levels)).max() <= 1
