"""A live check on simulated benches: what it tries, how gently, and what it makes of the answers."""

import re
import signal

import pytest

from instruments.simulators.base import Rejected
from instruments.simulators.device import Fault
from station.measure import OutputsUnverified, Stopped
from station.measure.live.trials import trials_of
from station.measure.methods.catalogue import METHODS
from station.shipped import shipped
from tests.station.measure.lab import CGD, CGG, IDVD, IDVG, PULSED, SPAR, TWO, Lab, ToyDevice, bench, recipe
from tests.station.measure.live.resistors import Rig

KINDS = {
    "idvg": IDVG,
    "idvd": IDVD,
    "uneven": {"vd": [0.1, 0.2, 1, 5], "vg": 3, "range": "fixed"},
    "leak": {"vg": [-5, -4.5, -4], "measure": "ig", "limits": {"ig": "1u"}},
    "stepwise": {"vd": [0, 5, 10], "vg": -2, "stop": True, "range": {"lowest": "1u"}},
    "breakdown": {"id": ["1u", "2u", "3u"], "vg": 0, "limits": {"vd": 20}},
    "vth": {"tie": "gd", "id": "10u"},
    "charge": {"ig": "10n", "qg": "100n", "vg": [-1, 5], "vd": 10, "id": "1m"},
    "pulses": {"pulse": {"width": "1m", "period": "100m"}, "vd": [0, 5, 10], "vg": 4},
    "fast": PULSED,
    "cgg": CGG | {"amplitude": 0.1},
    "loud": CGD | {"amplitude": 1, "vg": -2},
    "cf": {"high": "g", "low": "dsb", "freq": ["10k", "100k", "1meg"]},
    "spar": SPAR | {"two_port": {"power": 10}},
    "stress": {"stress": [10], "vg": 3, "vd": 20},
}
EVERYTHING = recipe({name: test | {"optional": True} for name, test in KINDS.items()}, version=2)
BENCHES = sorted(shipped("bench"))


def refuse(simulator, pattern):
    execute = simulator.execute

    def picky(message):
        if re.search(pattern, message):
            raise Rejected(-113, "Undefined header")
        execute(message)

    simulator.execute = picky


def reword(simulator, asked, change):
    """Pass each reply to a message that matches `asked` through `change`."""
    execute, answer = simulator.execute, simulator.answer

    def otherwise(message):
        simulator.answer = (lambda reply: answer(change(reply))) if re.search(asked, message) else answer
        execute(message)

    simulator.execute = otherwise


@pytest.mark.parametrize("ohms", [{}, {"ds": 1e4}], ids=["open", "resistor"])
@pytest.mark.parametrize("name", BENCHES)
def test_every_bench_passes_within_1_v(tmp_path, name, ohms):
    rig = Rig(tmp_path, EVERYTHING, name, **ohms)
    assert rig.check() is None, rig.steps("DIFFERS")
    rig.assert_gentle()
    assert rig.volts >= 0.8
    assert any("id = 40 µA at 400 mV" in step for step in rig.steps("ok")) == bool(ohms)
    assert rig.access.clock.now() < 40


@pytest.mark.parametrize(
    "ohms", [{"ds": 0.5}, {"ds": 500}, {"ds": 4e4}, {"gd": 1e4}, {"gs": 1e3, "ds": 1e6}], ids=str
)
@pytest.mark.parametrize("name", ["keithley-2600", "keithley-4200a"])
def test_any_resistor_passes_and_so_does_a_short(tmp_path, name, ohms):
    rig = Rig(tmp_path, EVERYTHING | {"type": "p"}, name, **ohms)
    assert rig.check() is None, rig.steps("DIFFERS")
    rig.assert_gentle()


def test_every_method_has_a_trial(tmp_path):
    trials = trials_of(Rig(tmp_path, EVERYTHING, "keithley-4200a").plan)
    assert {type(trial.method) for found in trials.values() for trial in found} == set(METHODS)


def test_more_curves_of_a_kind_add_no_step(tmp_path):
    few = Rig(tmp_path / "few", recipe(), "keithley-2600")
    tests = {"idvg": IDVG | {"vd": [0.1, 1, 5], "sweep": "vg"}, "idvd": IDVD, "again": IDVD}
    many = Rig(tmp_path / "many", recipe(tests, devices=TWO), "keithley-2600")
    assert few.check() is many.check() is None
    assert few.world.exchanges == many.world.exchanges


def words_sent(traffic):
    """The commands' names by instrument, without their numbers."""
    sent = re.findall(r"^ *[\d.]+ (\w+) > (.*)", traffic, re.MULTILINE)
    return {
        (name, word)
        for name, text in sent
        for word in re.findall(r"(?<![\w.'])[A-Za-z:*][A-Za-z_:.?]+", text)
    }


@pytest.mark.parametrize(
    "name",
    [name if name == "keysight-b2900" else pytest.param(name, marks=pytest.mark.slow) for name in BENCHES],
)
def test_it_sends_every_command_of_the_run_but_those_that_move_heat_or_correct(tmp_path, name):
    tests = {key: test for key, test in EVERYTHING["tests"].items() if key not in ("charge", "spar")}
    given = EVERYTHING | {"tests": tests}
    lab, rig = Lab(tmp_path / "run", given, name), Rig(tmp_path / "check", given, name)
    lab.measure()
    assert rig.check() is None
    untried = {(who, word) for who, word in words_sent(lab.traffic) - words_sent(rig.log) if who != "chuck"}
    assert {word for _, word in untried if not re.search("CORR|ADJ|CABLE:COMP|OPC", word)} == set()


def test_a_refused_command_fails_its_step_alone(tmp_path):
    rig = Rig(tmp_path, EVERYTHING, "keithley-2600")
    refuse(rig.world.simulators["smu"], r"source\.listv\(\{0\.05")
    error = rig.check()
    assert "in 1 step" in str(error)
    assert str(rig.path) in str(error)
    (step,) = rig.steps("DIFFERS")
    assert step.startswith("uneven sweep of the drain, fixed range: smu: error -113")
    assert re.search(r"smu > smub.trigger.source.listv\(\{0.05.*\n(.*\n){1,3}.*smu < -1.13", rig.log)
    assert {"stress", "gate charge", "outputs off"} <= {step.partition(":")[0] for step in rig.steps("ok")}
    rig.assert_gentle()


def each_reading(change):
    """Of a 2600's buffer, which has a status after each."""

    def changed(reply):
        fields = reply.split(",")
        fields[::2] = [f"{change(float(field)):e}" for field in fields[::2]]
        return ",".join(fields)

    return changed


@pytest.mark.parametrize(
    ("ohms", "asked", "change", "words"),
    [
        ({"ds": 1e4}, "printbuffer", each_reading(lambda value: value / 2), "in a spot reading"),
        ({"ds": 1e4}, "printbuffer", each_reading(lambda value: -value), "has the wrong sign"),
        ({"ds": 1e4}, "printbuffer", each_reading(lambda value: value**2 / 4e-5), "no open and no resistor"),
        ({"ds": 1e4}, "printbuffer", each_reading(lambda value: value * 2), "where a spot reading implies"),
        ({}, "printbuffer", each_reading(lambda value: 9.91e37), "has the status overflow"),
        ({}, "printbuffer", each_reading(lambda value: 1.5e-3), "and not flagged"),
        ({}, r"printbuffer.*smub", each_reading(lambda value: value * 2), "beyond its limit of 400 mV"),
        (
            {},
            "printbuffer",
            lambda reply: reply.replace("6.800", "4.000"),
            "into an open reports no compliance",
        ),
        ({}, "compliance", lambda reply: reply.replace("false", "true"), "with no current near its limit"),
        ({}, "printbuffer", lambda reply: reply.replace(",", " "), "cannot understand the reply"),
    ],
)
def test_an_answer_that_cannot_be_so_is_found(tmp_path, ohms, asked, change, words):
    rig = Rig(tmp_path, EVERYTHING, "keithley-2600", **ohms)
    reword(rig.world.simulators["smu"], asked, change)
    assert rig.check()
    assert any(words in step for step in rig.steps("DIFFERS")), rig.steps("DIFFERS")
    assert any(step.startswith("C-V, even sweep") for step in rig.steps("ok"))
    rig.assert_gentle()


def test_a_meter_that_gives_g_before_c_is_found(tmp_path):
    def swapped(reply):
        fields = (reply.decode() if isinstance(reply, bytes) else reply).split(",")
        fields[::4], fields[1::4] = fields[1::4], fields[::4]
        return ",".join(fields)

    rig = Rig(tmp_path, recipe({"cgg": CGG}), "keithley-2600", gs=1e4)
    reword(rig.world.simulators["lcr"], "FETC", swapped)
    assert rig.check()
    assert "100 µF" in rig.steps("DIFFERS")[0]


def test_a_transistor_under_the_probes_is_pointed_out(tmp_path):
    rig = Rig(tmp_path, recipe(), "keithley-2600", device=ToyDevice(vth=0.2, gain=1e-3))
    assert rig.check()
    assert "is a device under the probes?" in rig.steps("DIFFERS")[0]


FOUR_WIRE = {
    "2400": ("a", ":SYST:RSEN 1", "RSEN 0"),
    "2450": ("a", ":SENS:CURR:RSEN 1;:SENS:VOLT:RSEN 1", "RSEN 0"),
    "2612B": ("a", "smua.sense = 1", r"sense = 0"),
    "B2912B": ("1", ":SENS1:REM 1", "REM 0"),
}


@pytest.mark.parametrize("kelvin", [{}, {"kelvin": "d"}], ids=["unstated", "stated"])
@pytest.mark.parametrize("model", FOUR_WIRE)
def test_no_output_goes_on_with_remote_sensing_and_the_setting_is_put_back(tmp_path, model, kelvin):
    channel, command, _ = FOUR_WIRE[model]
    wiring = bench({"g": "gate.a", "d": f"drain.{channel}"} | kelvin, gate="2400", drain=model)
    rig = Rig(tmp_path, EVERYTHING, wiring)
    rig.world.simulators["drain"].receive(command)
    assert rig.check() is None
    rig.assert_gentle()
    assert rig.world.simulators["drain"].senses_remotely(channel)
    assert any("four-wire sensing: set and read back" in step for step in rig.steps("ok")) == bool(kelvin)


@pytest.mark.parametrize("model", FOUR_WIRE)
def test_a_channel_that_stays_in_remote_sensing_is_left_off(tmp_path, model):
    channel, command, undoing = FOUR_WIRE[model]
    rig = Rig(tmp_path, recipe(), bench({"g": "gate.a", "d": f"drain.{channel}"}, gate="2400", drain=model))
    rig.world.simulators["drain"].receive(command)
    refuse(rig.world.simulators["drain"], undoing)
    assert rig.check()
    assert "may be sensing remotely" in rig.steps("not tried")[0]
    assert rig.volts == 0


def test_chuck_prober_and_calibrations_stay_as_they_are(tmp_path):
    given = EVERYTHING | {"devices": TWO, "temperatures": [125]}
    rig = Rig(tmp_path, given, "keithley-4200a")
    vna = rig.world.simulators["vna"]
    vna.start, vna.stop, vna.points, vna.spacing = sweep = 1e8, 1.5e9, 11, "LOG"
    assert rig.check() is None
    sent = words_sent(rig.log)
    assert all(word.endswith("?") for who, word in sent if who == "chuck")
    assert {word for who, word in sent if who == "prober"} == {"*IDN?", "ReadChuckStatus", "ReadMapPosition"}
    assert not re.search(r"lcr > .*:CORR:(OPEN|SHOR)(?!:STAT)", rig.log)
    assert (vna.start, vna.stop, vna.points, vna.spacing) == sweep
    assert vna.calibrated
    assert "goes beyond its sweep of 100 MHz to 1.5 GHz" in rig.steps("note")[0]
    assert [step.partition(",")[0] for step in rig.steps("not tried")] == ["prober", "chuck", "lcr"]
    assert rig.world.simulators["matrix"].relays() == []


def test_an_uncalibrated_analyser_is_tried_and_noted(tmp_path):
    rig = Rig(tmp_path, recipe({"spar": SPAR}), "keithley-rf")
    rig.world.simulators["vna"].calibrated = False
    assert rig.check() is None
    assert "at 2 GHz. It is not calibrated" in rig.steps("note")[0]


def test_a_pulse_unit_stops_early_on_a_short(tmp_path):
    rig = Rig(
        tmp_path,
        recipe({"fast": PULSED}, checks={"contact": False, "reference": False}),
        "keithley-4200a",
        ds=5,
    )
    assert rig.check() is None
    assert rig.volts < 0.05
    assert any("has no compliance" in step for step in rig.steps("not tried"))


def test_an_open_interlock_is_noted_and_is_no_fault(tmp_path):
    rig = Rig(tmp_path, recipe({"idvd": IDVD, "cgg": CGG}), "keithley-hv")
    rig.world.interlock_closed = False
    assert rig.check() is None
    assert rig.steps("note") == ["hv, interlock: open, and the plan's voltages need it closed"]
    assert any("hv.a gives no voltage" in step for step in rig.steps("not tried"))
    assert any(step.startswith("C-V") for step in rig.steps("ok"))


@pytest.mark.parametrize(("levels", "fits"), [([0, 1.5, 2], True), ([0, 1, 2], False)])
def test_a_meter_without_its_bias_option_is_tried_at_0_v(tmp_path, levels, fits):
    rig = Rig(tmp_path, recipe({"cgg": CGG | {"vg": levels}}), "keithley-2600")
    reword(rig.world.simulators["lcr"], r"\*OPT", lambda _: "0")
    assert (rig.check() is None) == fits
    assert any(step.startswith("C-V") for step in rig.steps("ok"))
    assert rig.volts < 0.05


def test_a_source_that_does_not_answer_keeps_the_relays_still_and_the_meter_is_tried(tmp_path):
    rig = Rig(tmp_path, recipe({"idvg": IDVG, "cgg": CGG}), "keithley-4200a")
    rig.world.dead.add("scs")
    assert rig.check()
    assert "MAY BE LIVE" in rig.steps("DIFFERS")[-1]
    assert not re.search(r"matrix > (\*RST|:CLOS |:OPEN)", rig.log)
    assert any(step.startswith("C-V") for step in rig.steps("ok"))


def test_a_source_that_dies_when_live_is_named_and_the_meter_is_still_tried(tmp_path):
    rig = Rig(tmp_path, recipe({"idvg": IDVG, "idvd": IDVD, "cgg": CGG}), "keithley-2600")
    rig.world.watch = lambda port, output: output and output.level and rig.world.dead.add("smu")
    error = rig.check()
    assert isinstance(error, OutputsUnverified)
    assert list(error.reasons) == ["smu"]
    assert [step.partition(",")[0] for step in rig.steps("DIFFERS")] == ["even sweep of the gate", "smu"]
    assert any(step.startswith("C-V") for step in rig.steps("ok"))
    assert "OUTPUTS MAY STILL BE LIVE" in rig.log


def test_a_source_that_confirms_off_only_late_differs_and_is_left_off(tmp_path):
    rig = Rig(tmp_path, recipe(), bench({"g": "gate.a", "d": "drain.a"}, gate="2400", drain="2400"))
    drain = rig.world.simulators["drain"]
    drain.receive(":SYST:RSEN 1")
    reword(drain, r"OUTP.*\?", lambda reply: reply if rig.steps("not tried") else "1")
    assert "in 1 step" in str(rig.check())
    assert rig.steps("DIFFERS")[0].startswith("drain, off")
    assert rig.volts == 0
    rig.assert_gentle()


def test_another_model_differs_and_is_not_used(tmp_path):
    rig = Rig(tmp_path, recipe({"idvg": IDVG, "cgg": CGG}), "keithley-2600")
    reword(rig.world.simulators["smu"], "IDN", lambda reply: reply.replace("2636B", "2602B"))
    assert rig.check()
    assert "is not a Keithley 2636B" in rig.steps("DIFFERS")[0]
    assert "smu > smua.source.output = 1" not in rig.log


@pytest.mark.parametrize(
    "fault", [Fault.TIMEOUT, Fault.GARBAGE, Fault.LATE, Fault.DISCONNECT, "Ctrl-C"], ids=str
)
def test_however_it_is_broken_it_ends_off_with_the_sensing_as_found(tmp_path, fault):
    def rigged(folder):
        rig = Rig(tmp_path / folder, recipe({"idvg": IDVG, "bv": KINDS["breakdown"]}), "keithley-power")
        rig.world.simulators["smu"].receive("smua.sense = 1")
        return rig

    whole = rigged("whole")
    assert whole.check() is None
    for place in range(3, whole.world.exchanges, 47):
        rig = rigged(str(place))

        def strike(exchange, place=place):
            if exchange.number == place:
                return signal.raise_signal(signal.SIGINT) if fault == "Ctrl-C" else fault
            return None

        rig.world.fault = strike
        if fault == "Ctrl-C":
            with pytest.raises(Stopped):
                rig.check()
            assert rig.log.endswith("Interrupted.\n")
        else:
            rig.check()
        rig.assert_gentle()
        assert [rig.world.simulators["smu"].senses_remotely(channel) for channel in "ab"] == [True, False], (
            place
        )
