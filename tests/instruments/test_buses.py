"""Replies over VXI-11, GPIB and USB, where a read that times out loses what it had got."""

import contextlib
from dataclasses import replace

import pytest

from instruments.catalogue import find
from instruments.connection import connect, identify
from instruments.errors import BadReply, TimedOut
from instruments.protocols import Source, Status, Sweep
from instruments.spec import Timing
from tests.instruments.buses import Talker, plug_in, vxi11
from tests.instruments.rig import LEAK, rig, smu_rig

AMPS = -123.4e-6
BUSES = {
    "VXI-11": "message",
    "VXI-11 with no serial poll": None,
    "GPIB": "message",
    "GPIB with bit 4 never set": "never",
    "GPIB with bit 4 always set": "always",
    "GPIB with bit 4 for busy": "once",
    "USB": None,
}
every_bus = pytest.mark.parametrize("bus", BUSES)


class Cancelled(Exception):
    pass


@pytest.fixture
def on_bus(monkeypatch):
    """Connects to a model over a bus. Gives the bench, the instrument's end of the bus, and the driver."""
    with contextlib.ExitStack() as stack:

        def make(bus, model="2400", wires=(("x.a", "d"),)):
            bench, _ = stack.enter_context(rig({"x": model}, wires, exact=model != "2400"))
            bench.device.short = -AMPS - LEAK
            talker = Talker(bench.simulators["x"], BUSES[bus])
            if bus.startswith("VXI-11"):
                bench.address = stack.enter_context(vxi11(talker))
            else:
                bench.address = "GPIB0::24::INSTR" if bus.startswith("GPIB") else "USB0::1::2::3::INSTR"
                plug_in(monkeypatch, talker)
            instrument = connect(find(model), bench.address, clock=bench.clock, visa_library="@py")
            stack.callback(instrument.close)
            return bench, talker, instrument

        yield make


def at_minus_one_volt(smu):
    smu.enable("a", Source("voltage", 1, 1e-3))
    smu.set_level("a", -1)


def longest_reply(talker, action):
    lengths = []
    talker.cut = lambda reply: lengths.append(len(reply))
    action()
    return max(lengths)


def cut_at(talker, position):
    talker.cut = lambda reply: position if position < len(reply) else None


@every_bus
def test_a_reading_that_stalls_at_any_byte_is_read_whole(on_bus, bus):
    """pyvisa/pyvisa#904"""
    _, talker, smu = on_bus(bus)
    at_minus_one_volt(smu)
    length = longest_reply(talker, lambda: smu.measure(["a"]))
    assert length > 12
    for position in range(1, length):
        cut_at(talker, position)
        reading = smu.measure(["a"])["a"]
        assert (reading.current, reading.status) == (pytest.approx(AMPS, rel=1e-3), Status.GOOD), position
    assert talker.timeouts == 0


@pytest.mark.parametrize("bus", ["VXI-11", "USB"])
@pytest.mark.parametrize(("model", "channel"), [("2636B", "a"), ("B1500A", "1")])
def test_so_is_a_sweep(on_bus, bus, model, channel):
    _, talker, smu = on_bus(bus, model, [(f"x.{channel}", "d")])
    smu.enable(channel, Source("voltage", 2, 1e-3))

    def swept():
        return [reading.current for reading in smu.sweep(Sweep({channel: [-1, -2]}, [channel]))[channel]]

    for position in range(1, longest_reply(talker, swept)):
        cut_at(talker, position)
        assert swept() == pytest.approx([AMPS, 2 * AMPS]), position


@every_bus
def test_so_is_a_binary_block(on_bus, bus):
    _, talker, analyser = on_bus(bus, "PNA", [("x.1", "g"), ("x.2", "d")])
    expected = analyser.s_parameters([1e8, 2e8])
    length = longest_reply(talker, lambda: analyser.s_parameters([1e8, 2e8]))
    assert length > 32 and expected[0].s21
    for position in range(1, length):
        cut_at(talker, position)
        assert analyser.s_parameters([1e8, 2e8]) == expected, position


@every_bus
def test_a_reply_that_stalls_past_the_time_out_is_an_error_and_its_rest_is_skipped(on_bus, bus, monkeypatch):
    _, talker, smu = on_bus(bus)
    at_minus_one_volt(smu)
    monkeypatch.setattr("tests.instruments.buses.STALL", 1e3)
    talker.cut = lambda reply: 1 if b"E-04" in reply else None
    with pytest.raises(TimedOut):
        smu.measure(["a"])
    talker.cut, talker.resumes = lambda reply: None, 0.0
    assert smu.measure(["a"])["a"].current == pytest.approx(AMPS, rel=1e-3)


@pytest.mark.parametrize("bus", ["VXI-11", "GPIB"])
def test_a_long_wait_can_be_cancelled_where_the_status_byte_shows_a_reply(on_bus, bus):
    bench, talker, smu = on_bus(bus)
    at_minus_one_volt(smu)
    polls = talker.polls

    def checkpoint():
        if talker.polls > polls + 1:
            raise Cancelled

    smu.link.checkpoint = checkpoint
    with pytest.raises(Cancelled):
        smu.sweep(Sweep({"a": [-1 + k / 20 for k in range(20)]}, ["a"], Timing(1, 60)))
    smu.off()
    assert bench.clock.now() < 600 and bench.outputs() == {}


@every_bus
def test_a_long_wait_ends_with_its_reply_on_any_bus(on_bus, bus):
    bench, talker, smu = on_bus(bus)
    at_minus_one_volt(smu)
    taken = smu.sweep(Sweep({"a": [-1, -0.5]}, ["a"], Timing(1, 10)))["a"]
    assert [reading.current for reading in taken] == pytest.approx([AMPS, AMPS / 2], rel=1e-3)
    assert 20 < bench.clock.now() < 22 and talker.timeouts == 0


def test_a_status_byte_that_misses_a_reply_loses_nothing_and_is_not_waited_for_again(on_bus):
    _, talker, smu = on_bus("GPIB")
    at_minus_one_volt(smu)
    talker.status = "never"
    smu._patience = lambda seconds: 0.05
    assert smu.measure(["a"])["a"].current == pytest.approx(AMPS, rel=1e-3)
    polls = talker.polls
    assert smu.measure(["a"])["a"].current == pytest.approx(AMPS, rel=1e-3)
    assert talker.polls == polls


def test_identifying_polls_nothing(on_bus):
    bench, talker, _ = on_bus("VXI-11")
    polls = talker.polls
    assert "MODEL 2400" in identify(bench.address, visa_library="@py")
    assert talker.polls == polls


def test_a_bus_with_no_device_clear_reports_the_silence(on_bus):
    bench, _, _ = on_bus("USB")
    bench.simulators["x"].answer = lambda reply: None
    with pytest.raises(TimedOut, match="no reply to '\\*IDN"):
        connect(find("2400"), bench.address)


def misread(smu, value, status=Status.GOOD):
    smu._measure = lambda channels, timing: dict.fromkeys(channels, (value, status))


@pytest.mark.parametrize("sweeping", [False, True])
def test_a_reading_that_lost_its_first_digits_on_the_way_is_an_error(sweeping):
    with smu_rig("2400") as (bench, (smu, channel), _):
        bench.device.short = -AMPS - LEAK
        at_minus_one_volt(smu)
        simulator = bench.simulators["x"]
        answer = simulator.answer
        simulator.answer = lambda reply: answer(reply.replace(b"-1.23", b"23"))
        with pytest.raises(BadReply, match=r"A with a good status, far beyond its limit of 0.001 A"):
            smu.sweep(Sweep({channel: [-0.5, -1]}, [channel])) if sweeping else smu.measure([channel])
        simulator.answer = answer
        assert smu.measure([channel])[channel].current == pytest.approx(AMPS, rel=1e-3)


def test_so_is_a_voltage_far_beyond_its_limit():
    with smu_rig("2400") as (_, (smu, channel), _):
        smu.enable(channel, Source("current", 1e-6, 20))
        misread(smu, -234.0)
        with pytest.raises(BadReply, match="read -234 V"):
            smu.measure([channel])


@pytest.mark.parametrize(
    ("limit", "value", "status", "has_compliance"),
    [
        (1e-3, 1.1e-3, Status.GOOD, True),
        (1e-9, 5e-9, Status.GOOD, True),
        (1e-3, 1.0, Status.COMPLIANCE, True),
        (1e-3, 1.0, Status.GOOD, False),
    ],
    ids=["just over", "noise", "flagged, as in a replay", "no compliance"],
)
def test_other_readings_over_the_limit_are_kept(limit, value, status, has_compliance):
    spec = find("2400")
    spec = replace(spec, channels={"a": replace(spec.channels["a"], has_compliance=has_compliance)})
    with rig({"x": spec}, []) as (_, open_instrument):
        smu = open_instrument("x")
        smu.enable("a", Source("voltage", 1, limit))
        misread(smu, value, status)
        assert smu.measure(["a"])["a"] == (0, value, status)
