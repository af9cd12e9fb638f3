"""IEEE 488.2's status registers, which every SCPI simulator keeps."""

import pytest

from tests.instruments.rig import rig, say


@pytest.fixture
def bench():
    with rig({"x": "E4980A"}, []) as (bench, _):
        yield bench


def test_the_event_register_tells_of_power_on_once(bench):
    assert say(bench, "x", "*ESR?", "*ESR?") == ["128", "0"]


@pytest.mark.parametrize(("wrong", "bit"), [(":FROB", "32"), (":FREQ 1", "16")])
def test_an_error_sets_the_bit_of_its_class_and_outlives_a_reset(bench, wrong, bit):
    assert say(bench, "x", "*CLS", wrong, "*RST", "*ESR?", "*ESR?") == [bit, "0"]
    assert bench.simulators["x"].errors


def test_the_status_byte_sums_up_what_is_enabled(bench):
    def status(*first):
        return int(say(bench, "x", *first, "*STB?")[-1])

    assert status("*CLS", ":FROB") == 4
    assert status("*ESE 32") == 4 + 32
    assert status("*SRE 96") == 4 + 32 + 64
    assert status("*CLS") == 0
    assert status("*IDN?") == 16
    assert say(bench, "x", "*ESE?;*SRE?") == ["32;32"]


def test_completion_is_flagged_or_waited_for(bench):
    meter = bench.simulators["x"]
    meter.start_run({}, 10, deaf=False)
    assert say(bench, "x", "*CLS;*OPC;*ESR?") == ["0"]
    start = bench.clock.now()
    meter.start_run({}, 10, deaf=False)
    assert say(bench, "x", "*WAI", "*ESR?") == ["1"]
    assert bench.clock.now() > start + 10
