"""Switching off an instrument that cannot be talked to, and knowing one that must be left alone."""

import pytest

from instruments.catalogue import MODELS, find
from instruments.connection import off_blind
from instruments.errors import Disconnected, InstrumentError, NotOff, Refused, Stranger, TimedOut
from instruments.protocols import BIAS, Output, Signal, Source
from instruments.simulators.device import Fault
from tests.instruments.rig import rig, sent

SOURCES = [model for model, spec in MODELS.items() if spec.abilities & {"source-measure", "impedance"}]


def switch_on(instrument):
    """Put 2 V on every channel that can hold it."""
    channels = [name for name, module in instrument.spec.channels.items() if module.dc]
    for channel in channels:
        instrument.enable(channel, Source("voltage", 2, 1e-3))
    if not channels:
        instrument.prepare(Signal(1e5))
    for channel in channels or [BIAS]:
        instrument.ramp(channel, 2, 2)


def mute(bench):
    bench.simulators["x"].answer = lambda *reply, **_: None


@pytest.mark.parametrize("model", SOURCES)
def test_every_source_goes_off_with_no_reply_at_all(model):
    with rig({"x": model}, []) as (bench, connect):
        switch_on(connect("x"))
        assert {output.level for output in bench.outputs().values()} == {2}
        mute(bench)
        assert off_blind(find(model), bench.transport("x"))
        assert bench.outputs() == {}


@pytest.mark.parametrize("model", SOURCES)
def test_no_way_of_switching_off_switches_an_output_on_even_for_a_moment(model):
    with rig({"x": model}, []) as (bench, connect):
        changes = []
        bench.watch = lambda *change: changes.append(change)
        source = connect("x")
        assert source.live() == {}
        source.off()
        off_blind(find(model), bench.transport("x"))
        assert changes == []


@pytest.mark.parametrize("fault", list(Fault))
@pytest.mark.parametrize("model", ["2400", "2636B", "B1500A", "4200A"])
def test_and_whichever_command_is_lost(model, fault):
    with rig({"x": model}, []) as (bench, connect):
        off_blind(find(model), bench.transport("x"))
        for lost in range(bench.exchanges):
            switch_on(connect("x"))
            bench.fault = lambda exchange, at=bench.exchanges + lost: fault if exchange.number == at else None
            off_blind(find(model), bench.transport("x"))
            bench.fault = None
            assert not any(output.level for output in bench.outputs().values()), lost


def test_a_device_clear_frees_one_that_is_deaf():
    with rig({"x": "2400"}, []) as (bench, connect):
        switch_on(connect("x"))
        bench.simulators["x"].is_abort = lambda message: False
        bench.simulators["x"].spend(1e6)
        off_blind(find("2400"), bench.transport("x"))
        assert bench.outputs() == {}


def test_commands_that_cannot_be_sent_are_an_error():
    with rig({"x": "2400"}, []) as (bench, _):
        bench.dead.add("x")
        with pytest.raises(Disconnected):
            off_blind(find("2400"), bench.transport("x"))


@pytest.mark.parametrize("model", ["B2200A", "Velox"])
def test_a_matrix_or_a_prober_is_sent_nothing(model):
    with rig({"x": model}, []) as (bench, _):
        assert not off_blind(find(model), bench.transport("x"))
        assert bench.exchanges == 0


def test_off_falls_back_on_every_command_of_the_family_and_then_verifies():
    with rig({"x": "2400"}, []) as (bench, connect):
        switch_on(smu := connect("x"))
        smu._off_commands, smu._blind_off_commands = lambda: ["NOT TAKEN"], lambda: [":OUTP OFF"]
        smu.off()
        assert bench.outputs() == {} and ":OUTP?" in sent(bench)[-3:]


def test_an_unforeseen_error_in_the_driver_is_a_loud_off():
    with rig({"x": "2400"}, []) as (bench, connect):
        switch_on(smu := connect("x"))
        smu._live = lambda: {}["a"]
        with pytest.raises(NotOff, match="KeyError"):
            smu.off()
        assert bench.outputs() == {}


def test_a_level_that_was_misread_starts_no_endless_ramp():
    with rig({"x": "2400"}, []) as (_, connect):
        smu = connect("x")
        smu._live = lambda: {"a": Output("voltage", 1e30)}
        with pytest.raises(Refused, match="would not end"):
            smu.ramp("a", 0, 1)


@pytest.mark.parametrize(
    ("said", "stranger"),
    [
        (b"Keithley Instruments Inc., Model 2636B, 1, 3.0\n", True),
        (b"Keithley Instruments Inc., Model 2636B, 1, 3.0\nTSP>\n", True),
        (b"Acme Power,PS-30,0,1.2\n", True),
        (b"Acme Power,PS-30,0,1.2\r", True),
        (b"KEITHLEY INSTRUMENTS INC.,MODEL 2400,1,C30\r", False),
        (b"KEITHLEY INSTRUMENTS INC.,MO\xfeEL 24\xfe0,1,C30\n", False),
        (b"+1.0E+00,-1.2E-04,+9.9E+37,+4.1E+02\n", False),
        (b'-113,"Undefined header"\n', False),
        (b"VOLT,CURR,RES,TIME\n", False),
    ],
)
def test_only_another_identity_makes_a_stranger(said, stranger):
    with rig({"x": "2400"}, []) as (bench, connect):
        simulator = bench.simulators["x"]
        simulator.answer = lambda reply: simulator.replies.append((0.0, said))
        with pytest.raises(Stranger if stranger else TimedOut):
            connect("x", strict=False)


def test_another_model_of_the_family_is_fit_only_to_go_off():
    with rig({"x": "2410"}, []) as (bench, connect):
        switch_on(connect("x"))
        smu = connect("x", find("2400"), strict=False)
        smu.ramp("a", 0, 1)
        smu.off()
        for action in (smu.reset, lambda: smu.enable("a", Source("voltage", 1, 1e-3))):
            with pytest.raises(InstrumentError, match="is not a Keithley 2400"):
                action()
        assert bench.outputs() == {}
