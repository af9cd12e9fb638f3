"""`ldmos off`, and the start of a run, on a bench that is not as it should be."""

import contextlib
import json
from importlib import import_module

import numpy as np
import pytest

from instruments.catalogue import find
from instruments.protocols import Source
from instruments.simulators.device import Fault
from models.base.errors import LdmosError
from station.cli import main
from tests.instruments.rig import rig
from tests.station.measure.lab import IDVG, as_file, bench, recipe

VERIFIED, ALARM = "All outputs are off, and verified.", "OUTPUTS MAY STILL BE LIVE"


@pytest.fixture
def live(tmp_path, capsys):
    """Serves models, given as name=model, with 2 V on each channel. `.off` runs the command on them."""
    with contextlib.ExitStack() as stack:

        def serve(**models):
            world, connect = stack.enter_context(rig(models, [], tcp=True))
            for name in models:
                instrument = connect(name)
                for channel, module in instrument.spec.channels.items():
                    if module.dc:
                        instrument.enable(channel, Source("voltage", 2, 1e-3))
                        instrument.ramp(channel, 2, 2)
                instrument.close()
            assert {output.level for output in world.outputs().values()} == {2}
            world.changes = []
            world.watch = lambda port, output: world.changes.append((port, output and output.level))

            def content(**entries):
                """The bench file, with these keys of the named instruments changed."""
                listed = {
                    name: {"model": one.spec.model, "address": world.addresses[name]} | entries.get(name, {})
                    for name, one in world.simulators.items()
                }
                return {"version": 1, "max_volts": 40, "instruments": listed}

            def off(given):
                status = main(["off", "--bench", str(as_file(tmp_path / "bench.yaml", given))])
                return status, "".join(capsys.readouterr())

            world.content, world.off = content, off
            return world

        yield serve


def ramped(world, port):
    return (port, 1) in world.changes


def on(world):
    return {port.partition(".")[0] for port in world.outputs()}


def driver(model):
    return import_module(f"instruments.drivers.{find(model).family}").DRIVER


def prompting(simulator):
    simulator.receive("localnode.prompts = 1")


def speaking(language):
    return lambda simulator: setattr(simulator, "language", language)


def without_error_query(simulator):
    simulator.clarius = (1, 12)


def acknowledging_the_error_query(simulator):
    """Its identity does not give the version away."""
    answer = simulator.answer
    without_error_query(simulator)
    simulator.answer = lambda reply: answer(reply.replace("V1.12", "1.0"))


# What is there, how the file differs or what is done to it, and the complaint if there is to be one.
SURPRISES = {
    "a B1500A lacks a module": ("B1500A", {"modules": {"1": "B1517A", "7": "B1517A"}}, None, "slot 7"),
    "a 4200A lacks a module": ("4200A", {"modules": {"1": "4210-SMU", "6": "4200-SMU"}}, None, "channel 6"),
    "a 2612B for a 2636B": ("2612B", {"model": "2636B"}, None, "is not a Keithley 2636B"),
    "TSP prompts": ("2636B", {}, prompting, ""),
    "a 2450 set to SCPI2400": ("2450", {}, speaking("SCPI2400"), "SCPI2400 command set"),
    "a 2450 set to TSP": ("2450", {}, speaking("TSP"), "TSP command set"),
    "an old Clarius": ("4200A", {}, without_error_query, "no error query"),
    "ACK to the error query": ("4200A", {}, acknowledging_the_error_query, "no error query"),
}


@pytest.mark.parametrize("surprise", SURPRISES)
def test_two_volts_are_ramped_down_and_off_whatever_the_surprise(live, surprise):
    model, entry, change, complaint = SURPRISES[surprise]
    world = live(smu=model)
    with world.lock:
        if change:
            change(world.simulators["smu"])
    ports = list(world.outputs())
    status, said = world.off(world.content(smu=entry))
    assert (status, world.outputs()) == (1 if complaint else 0, {}), said
    for port in ports:
        levels = [2, *(level or 0 for changed, level in world.changes if changed == port)]
        assert max(abs(np.diff(levels))) < 1.01, port
    assert complaint in said and VERIFIED in said and ALARM not in said


def test_so_is_a_channel_that_the_listed_model_lacks(live):
    world = live(smu="2612B")
    status, said = world.off(world.content(smu={"model": "2635B"}))
    assert (status, on(world)) == (1, set())
    assert ramped(world, "smu.a") and ramped(world, "smu.b")
    assert "is not a Keithley 2635B" in said and VERIFIED in said and ALARM not in said


def mute(world, monkeypatch):
    world.simulators["bad"].answer = lambda reply: None


def garble(world, monkeypatch):
    world.fault = lambda e: Fault.GARBAGE if e.instrument == "bad" and "?" in e.message else None


def end_in_carriage_return(world, monkeypatch):
    world.simulators["bad"].reply_terminator = "\r"


def spoil_the_error_queue(world, monkeypatch):
    world.fault = lambda e: Fault.GARBAGE if e.instrument == "bad" and "ERR" in e.message else None


def crash_on_inspection(world, monkeypatch):
    monkeypatch.setattr(driver("2400"), "_inspect", lambda self: 1 / 0)


def crash_on_asking_what_is_live(world, monkeypatch):
    monkeypatch.setattr(driver("2400"), "_live", lambda self: 1 / 0)


@pytest.mark.parametrize(
    "trouble",
    [
        mute,
        garble,
        end_in_carriage_return,
        spoil_the_error_queue,
        crash_on_inspection,
        crash_on_asking_what_is_live,
    ],
)
def test_one_that_cannot_be_talked_to_goes_off_blind_after_the_others(live, monkeypatch, trouble):
    world = live(bad="2400", good="2635B")
    trouble(world, monkeypatch)
    status, said = world.off(world.content(bad={"timeout": 0.3}))
    assert (status, on(world)) == (1, set())
    assert ramped(world, "good.a") and world.changes[-1][0] == "bad.a"
    assert f"{ALARM}. Off could not be verified on:\n  bad: " in said and "\n  good: " not in said
    assert VERIFIED not in said


def test_the_drain_falls_before_a_silent_instrument_is_waited_for_and_before_the_gate(live):
    world, found_on = live(bad="2400", gate="2635B", drain="2635B"), []
    mute(world, None)
    world.fault = lambda e: found_on.append(world.outputs()) if e.instrument == "bad" else None
    status, _ = world.off(world.content(bad={"timeout": 0.3}) | {"dc": {"g": "gate.a", "d": "drain.a"}})
    assert (status, on(world)) == (1, set())
    assert world.changes[:4] == [("drain.a", 1), ("drain.a", 0), ("gate.a", 1), ("gate.a", 0)]
    assert {port for port, output in found_on[0].items() if output.level} == {"bad.a"}


def test_another_family_gets_no_off_command(live):
    world, messages = live(smu="2400", good="2635B"), []
    world.fault = lambda exchange: messages.append(exchange.message) if exchange.instrument == "smu" else None
    status, said = world.off(world.content(smu={"model": "E4980A", "timeout": 0.3}))
    assert (status, on(world)) == (1, {"smu"})
    assert set(messages) <= {"*IDN?", *driver("E4980A").ABORT}
    assert ALARM in said and "MODEL 2400" in said and "no off command was sent" in said


def test_every_source_that_is_not_verified_is_named(live):
    world = live(dead="2400", stuck="2400", good="2635B")
    world.dead.add("dead")
    world.simulators["stuck"].set_drive = lambda channel, drive: None
    status, said = world.off(world.content())
    assert (status, on(world)) == (1, {"dead", "stuck"})
    assert "\n  dead: " in said and "\n  stuck: " in said


def test_a_misplaced_baud_rate_keeps_nothing_on(live):
    world = live(smu="2400")
    status, said = world.off(world.content(smu={"baud": 9600}))
    assert (status, on(world)) == (2, set())
    assert "'baud' is for a serial line" in said and "off, and verified" in said


FAULTS = {
    "wiring": ({}, {"dc": {"g": "smu.9", "d": "smu.1"}}, "smu.9"),
    "a module": ({"modules": {"1": "B9999"}}, {}, "B9999"),
    "a key of an instrument": ({"timeuot": 3}, {}, "timeuot"),
    "a rating": ({}, {"max_volts": "high"}, "max_volts"),
    "the ramp": ({}, {"ramp": {"step": 0}}, "step"),
    "a later format": ({}, {"version": 99}, "version 99"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_file_is_reported_after_switching_off(live, fault):
    world, (entry, entries, named) = live(smu="B1500A", other="2400"), FAULTS[fault]
    status, said = world.off(world.content(smu=entry) | entries)
    assert (status, on(world)) == (2, set())
    assert ramped(world, "smu.1") and ramped(world, "other.a")
    assert named in said and "The outputs of smu, other are off, and verified." in said


def test_so_is_broken_yaml_and_the_sound_keys_still_count(live):
    world = live(smu="2636B")
    lines = [
        f"Instruments: {json.dumps(world.content()['instruments'])}",
        "cv: {meter: [",
        "ramp: {step: 0.5}",
    ]
    status, said = world.off("\n".join(["version: 1", *lines, "dc: {g: smu.a, d: smu.b}"]))
    assert (status, on(world)) == (2, set())
    assert world.changes[0] == ("smu.b", 1.5) and "not valid YAML" in said


def test_an_instrument_with_a_name_that_is_refused_goes_off_too(live):
    world = live(smu="2400")
    given = world.content()
    status, said = world.off(given | {"instruments": {"my.smu": given["instruments"]["smu"]}})
    assert (status, on(world)) == (2, set())
    assert "cannot be an instrument's name" in said


@pytest.mark.parametrize("entry", [{"address": "<fill in>"}, {"model": "2699"}, {"address": None}])
def test_an_instrument_that_the_file_does_not_lead_to_keeps_no_other_on(live, entry):
    world = live(lost="2400", smu="2400")
    status, said = world.off(world.content(lost=entry))
    assert (status, on(world)) == (2, {"lost"})
    assert f"{ALARM}. Off could not be verified on:\n  lost: " in said and "and verified" not in said


@pytest.mark.parametrize("given", ["keithley-2600", "no-such-bench", "instruments: [\n"])
def test_a_file_that_leads_to_none_says_that_nothing_was_done(given, tmp_path, capsys):
    assert main(["off", "--bench", str(as_file(tmp_path / "bench.yaml", given))]) == 2
    assert "Nothing was switched off" in capsys.readouterr().err


def swap(made, name, model):
    """Put another model in an instrument's place, with 2 V on."""
    simulator = made.world.simulators[name]
    made.world.simulators[name] = type(simulator)(name, find(model), made.world)
    for command in ("smua.source.levelv = 2", "smua.source.output = 1"):
        made.world.simulators[name].receive(command)
    assert made.world.outputs()[f"{name}.a"].level == 2


def test_a_run_makes_another_model_safe_and_then_refuses_it(lab):
    made = lab()
    swap(made, "smu", "2612B")
    with pytest.raises(LdmosError, match=r"cannot use:\n  smu: .* is not a Keithley 2636B"):
        made.measure()
    made.assert_safe()
    assert ("smu.a", 1) in made.changes and made.stored == []
    assert made.said(VERIFIED)


def test_and_goes_on_if_it_does_not_need_it(lab):
    made = lab(recipe({"idvg": IDVG}), bench({"g": "smu.a", "d": "smu.b"}, smu="2636B", spare="2635B"))
    swap(made, "spare", "2611B")
    assert made.measure().curves == 1
    made.assert_safe()
    assert made.said("not needed by this plan: spare")
