"""What is particular to Keithley's 2600 series, the 2651A and the 2657A."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from instruments.catalogue import find
from instruments.errors import InstrumentError, InterlockOpen, Refused
from instruments.protocols import Output, Source, Sweep
from instruments.simulators.device import Fixture
from instruments.spec import Pulse, Timing
from tests.instruments.rig import LEAK, rig, say, sent

DRAIN = [("x.a", "d")]
BOTH = [*DRAIN, ("x.b", "g")]


def currents(readings):
    return np.array([reading.current for reading in readings])


def swept(smu, volts, **settings):
    return currents(smu.sweep(Sweep({"a": volts}, ["a"], **settings))["a"])


def leave_on(bench):
    """As another program would: every channel at 2 V."""
    for channel in bench.simulators["x"].smus:
        say(bench, "x", f"smu{channel}.source.levelv = 2 smu{channel}.source.output = 1")


def unlisted(model, like):
    return replace(find(like), model=model)


@pytest.mark.parametrize(
    ("listed", "fitted"),
    [
        ("2636B", find("2612B")),
        ("2635B", find("2636B")),
        ("2636B", find("2635B")),
        ("2636B", find("2636A")),
        ("2657A", find("2602A")),
        ("2635B", unlisted("2606B", like="2602B")),
        ("2636B", unlisted("2635", like="2635A")),
    ],
    ids=lambda model: getattr(model, "model", model),
)
def test_another_model_of_the_family_is_ramped_down_and_switched_off(listed, fitted):
    with rig({"x": fitted}, []) as (bench, connect):
        leave_on(bench)
        with pytest.raises(InstrumentError, match=f"is not a Keithley {listed}"):
            connect("x", find(listed))
        smu, levels = connect("x", find(listed), strict=False), []
        assert len(smu.surprises) == 1
        assert smu.live() == dict.fromkeys(fitted.channels, Output("voltage", 2))
        bench.watch = lambda port, output: levels.append(output and output.level)
        for channel in fitted.channels:
            smu.ramp(channel, 0, 1)
        smu.off()
        count = len(fitted.channels)
        assert levels == [1, 0] * count + [None] * count


def test_a_model_that_lacks_a_command_is_ramped_down_all_the_same():
    with rig({"x": unlisted("2602", like="2602A")}, []) as (bench, connect):
        leave_on(bench)
        for channel in bench.simulators["x"].smus.values():
            del channel.functions["abort"]
        smu = connect("x", find("2602B"), strict=False)
        assert list(smu.live()) == ["a", "b"]
        smu.ramp("a", 0, 1)
        assert bench.outputs()["x.a"].level == 0
        smu.off()
        assert bench.outputs() == {}


@pytest.mark.parametrize(("listed", "fitted"), [("2635B", "2636B"), ("2636B", "2635B")])
def test_the_blind_off_reaches_every_channel(listed, fitted):
    with rig({"x": listed}, []) as (_, connect):
        commands = connect("x")._blind_off_commands()
    with rig({"x": fitted}, []) as (bench, _):
        leave_on(bench)
        say(bench, "x", *commands)
        assert bench.outputs() == {}


@pytest.mark.parametrize("tcp", [False, True], ids=["local", "tcp"])
@pytest.mark.parametrize(
    ("setting", "extra_line"), [("prompts", "TSP?"), ("showerrors", "1101, Parameter too big")]
)
def test_prompts_and_shown_errors_are_cleared_on_connecting(setting, extra_line, tcp):
    with rig({"x": "2636B"}, DRAIN, tcp=tcp) as (bench, connect):
        leave_on(bench)
        replies = say(bench, "x", f"localnode.{setting} = 1", "smua.source.levelv = 1000")
        assert replies[-1] == extra_line
        smu = connect("x")
        assert not smu.surprises and list(smu.live()) == ["a", "b"]
        with pytest.raises(InstrumentError, match="5005"):
            smu._command("smua.source.rangev = 0.2")
        smu.off()
        assert bench.outputs() == {}


def test_no_lua_goes_to_an_instrument_of_another_family():
    with rig({"x": "2450"}, []) as (bench, connect):
        with pytest.raises(InstrumentError, match="is not a Keithley 2636B"):
            connect("x", find("2636B"), strict=False)
        assert set(sent(bench)) == {"abort", "*IDN?"}


@pytest.mark.parametrize(
    ("model", "defaults"),
    [
        ("2602A", [0, 40, 1, 1e-7]),
        ("2612B", [0, 20, 0.1, 1e-7]),
        ("2634B", [-1, 20, 0.1, 1e-9]),
        ("2636A", [-1, 20, 0.1, 1e-10]),
        ("2651A", [0, 20, 0.1, 1e-7]),
        ("2657A", [-1, 20, 1e-3, 1e-9]),
    ],
)
def test_the_simulator_starts_with_its_models_defaults(model, defaults):
    query = "print(smua.measure.delay, smua.source.limitv, smua.source.limiti, smua.measure.lowrangei)"
    with rig({"x": model}, []) as (bench, _):
        assert [float(field) for field in say(bench, "x", query)[0].split("\t")] == defaults


@pytest.mark.parametrize(("model", "wait"), [("2612B", 0.015), ("2636B", 0.15), ("2657A", 0.15)])
def test_a_leakage_current_is_given_time_to_settle_unless_the_delay_is_stated(model, wait):
    volts = np.array([2.0, 4, 6, 8])
    with rig({"x": model}, DRAIN) as (bench, connect):
        smu = connect("x")
        smu.enable("a", Source("voltage", 10, 1e-3))
        assert (swept(smu, volts, timing=Timing(0.01, 0)) < 0.9 * LEAK * volts).all()
        smu.set_level("a", 2)
        assert smu.measure(["a"], Timing(0.01, 0))["a"].current > 1.1 * LEAK * 2
        started = bench.clock.now()
        assert swept(smu, volts) == pytest.approx(LEAK * volts, rel=1e-3)
        assert bench.clock.now() - started == pytest.approx(4 * (wait + 0.021), abs=0.03)
        smu.set_level("a", 2)
        assert smu.measure(["a"])["a"].current == pytest.approx(LEAK * 2, rel=1e-3)


@pytest.mark.parametrize(("delay", "seconds"), [(None, 1.15), (1.5, 1.5)])
def test_both_channels_of_a_spot_reading_have_settled(delay, seconds):
    with rig({"x": "2636B"}, BOTH) as (bench, connect):
        smu = connect("x")
        for channel, volts in (("a", 5), ("b", -5)):
            smu.enable(channel, Source("voltage", 5, 1e-3))
            smu.set_level(channel, volts)
        started = bench.clock.now()
        taken = smu.measure(["a", "b"], Timing(1, delay))
        assert currents(taken.values()) == pytest.approx([5 * LEAK, -5e-10], rel=1e-3, abs=0)
        assert bench.clock.now() - started == pytest.approx(seconds + 0.04, abs=0.02)


def test_the_slowest_range_does_not_time_out():
    with rig({"x": "2636B"}, DRAIN, timeout=0.5) as (bench, connect):
        smu = connect("x")
        smu.enable("a", Source("voltage", 1, 1e-3))
        swept(smu, np.linspace(0, 0.5, 100), timing=Timing(0.01))
        assert bench.clock.now() > 100


def test_the_lowest_range_trades_noise_for_time_and_can_be_undone():
    results = []
    with rig({"x": "2636B"}, DRAIN) as (bench, connect):
        smu = connect("x")
        for lowest in (5e-7, 1e-4, 1.0, 0.0):
            smu.enable("a", Source("voltage", 1, 1e-4, lowest_range=lowest))
            started = bench.clock.now()
            in_sweep = swept(smu, [0.5] * 40)
            seconds = (bench.clock.now() - started) / 40
            spot = currents(smu.measure(["a"])["a"] for _ in range(40))
            results.append((in_sweep.std(), spot.std(), seconds))
            smu.set_level("a", 0)
    expected = [(2e-12, 2e-12, 0.024), (2e-10, 2e-10, 0.021), (2e-10, 2e-10, 0.021), (6e-14, 6e-14, 1.02)]
    assert np.array(results) == pytest.approx(np.array(expected), rel=0.4, abs=0)


@pytest.mark.parametrize("pulse", [None, Pulse(1e-3, 0.1)], ids=["DC", "pulsed"])
def test_four_wire_sensing_takes_the_leads_out_of_an_on_resistance(pulse):
    with rig({"x": "2651A"}, DRAIN, fixture=Fixture(lead_ohms=0.01)) as (bench, connect):
        bench.wiring = replace(bench.wiring, kelvin=["x.a"])
        bench.device.short = 100.0
        smu, ohms = connect("x"), []
        for four_wire in (None, True, None, False):
            smu.enable("a", Source("voltage", 1, 20, four_wire=four_wire), pulse)
            ohms.append(0.1 / swept(smu, [0.05, 0.1], pulse=pulse)[-1])
            smu.set_level("a", 0)
        assert ohms == pytest.approx([0.02, 0.01, 0.01, 0.02], rel=2e-3)


def test_sensing_that_is_not_taken_keeps_the_output_off():
    with rig({"x": "2602A"}, DRAIN) as (bench, connect):
        simulator = bench.simulators["x"]
        execute = simulator.execute
        simulator.execute = lambda message: execute(message.replace("sense = 1", "sense = 0"))
        with pytest.raises(InstrumentError, match="four-wire sensing on channel a reads back as 0"):
            connect("x").enable("a", Source("voltage", 1, 1e-3, four_wire=True))
        assert bench.outputs() == {}


def test_the_2651a_gives_50_amperes_in_pulses_only_and_reads_once_they_have_risen():
    pulse = Pulse(3e-4, 0.03)
    with rig({"x": "2651A"}, DRAIN) as (bench, connect):
        smu, bench.device.short = connect("x"), 1.5
        for refused, why in [(None, "DC envelope"), (Pulse(1e-3, 1), "width"), (Pulse(3e-4, 0.01), "period")]:
            with pytest.raises(Refused, match=why):
                smu.enable("a", Source("voltage", 40, 50), refused)
        smu.enable("a", Source("voltage", 40, 50), pulse)
        assert bench.simulators["x"].drives["a"].limit == 5
        taken = smu.sweep(Sweep({"a": [20, 30, 40]}, ["a"], pulse=pulse))["a"]
        assert currents(taken) == pytest.approx([30, 45, 50], rel=2e-3)
        assert [reading.status for reading in taken] == ["", "", "compliance"]
        assert bench.simulators["x"].globals["trigger.timer[2].delay"] == pytest.approx(190e-6)


@pytest.mark.parametrize(("model", "amps", "volts"), [("2651A", 50, 40), ("2602B", 10, 20)])
def test_a_current_pulse_has_its_whole_voltage_limit(model, amps, volts):
    """Between pulses such a range allows only a lower one."""
    pulse = Pulse(3e-4, 0.1)
    with rig({"x": model}, DRAIN) as (bench, connect):
        smu, bench.device.short = connect("x"), amps / (0.9 * volts)
        smu.enable("a", Source("current", amps, volts), pulse)
        taken = smu.sweep(Sweep({"a": [amps]}, ["a"], pulse=pulse))["a"]
        assert taken == [(pytest.approx(0.9 * volts, rel=2e-3), amps, "")]


def test_pulses_taken_one_at_a_time_keep_their_period_and_their_base():
    pulse, times = Pulse(1e-3, 0.5), []
    with rig({"x": "2602B"}, BOTH) as (bench, connect):
        smu = connect("x")
        for channel in "ab":
            smu.enable(channel, Source("voltage", 5, 0.1), pulse)
            smu.set_level(channel, 0.5)
        asked = bench.device.currents
        bench.device.currents = lambda bias: (times.append(bench.clock.now()), asked(bias))[1]
        for volts in (2, 3, 4):
            smu.sweep(Sweep({"a": [volts], "b": [volts]}, ["a"], pulse=pulse))
            assert bench.device.asked[-1].pulse_width == pytest.approx(pulse.width)
            assert [output.level for output in bench.outputs().values()] == [0.5, 0.5]
        assert np.diff(times) == pytest.approx([0.53, 0.53], abs=0.03)


@pytest.mark.parametrize(
    ("model", "volts", "amps"),
    [("2601A", 0.01, 1e-8), ("2602B", 0.01, 1e-8), ("2612A", 0.02, 1e-8), ("2636B", 0.02, 1e-10)],
)
def test_the_least_limits_are_the_manuals(model, volts, amps):
    with rig({"x": model}, DRAIN) as (bench, connect):
        smu = connect("x")
        for source in (Source("current", 1e-6, volts), Source("voltage", 1, amps)):
            smu.enable("a", source)
            assert bench.simulators["x"].drives["a"].limit == source.limit
            with pytest.raises(Refused, match="lowest"):
                smu.enable("a", replace(source, limit=0.9 * source.limit))


def test_a_2657a_forces_current_even_if_it_takes_no_limit_below_a_tenth_of_its_lowest_range():
    usual = find("2657A")
    strict = replace(usual, channels={"a": replace(usual.channels["a"], min_voltage_limit=20)})
    with rig({"x": strict}, [("x.a", "d")]) as (bench, connect):
        connect("x", usual).enable("a", Source("current", 1e-6, 100))
        assert bench.outputs() == {"x.a": ("current", 0)}


def test_an_offset_belongs_to_the_range_that_the_instrument_picks():
    module = find("2602B").channels["a"]
    with rig({"x": "2602B"}, DRAIN) as (bench, connect):
        for span, full_scale, offset in [(6.06, 6, 1.8e-3), (6.1, 40, 12e-3), (40.4, 40, 12e-3)]:
            connect("x").enable("a", Source("voltage", span, 1e-3))
            assert bench.simulators["x"].smus["a"].values["source.rangev"] == full_scale
            assert module.offset_volts(span) == offset


@pytest.mark.parametrize(("model", "span", "error"), [("2636B", 200, 0.06), ("2657A", 3000, 0.9)])
def test_the_offset_of_a_high_range_is_not_taken_for_a_bias(model, span, error):
    with rig({"x": model}, DRAIN) as (bench, connect):
        smu, simulator = connect("x"), bench.simulators["x"]
        smu.enable("a", Source("voltage", span, 1e-3))
        simulator.meter = lambda values, *_: values + error
        assert smu.live() == {"a": Output("voltage", 0)}
        simulator.set_level("a", 10)  # as a sweep leaves it when it is stopped
        assert smu.live() == {"a": Output("voltage", pytest.approx(10 + error))}


def test_the_over_voltage_protection_of_a_2657a_outlasts_a_reset_and_is_respected():
    with rig({"x": "2657A"}, DRAIN) as (bench, connect):
        say(bench, "x", "smua.source.protectv = 650.5")
        smu = connect("x")
        smu.reset()
        for source in (Source("voltage", 700, 1e-3), Source("current", 1e-6, 700)):
            with pytest.raises(InstrumentError, match=r"700 V is above .* 650\.5 V"):
                smu.enable("a", source)
        assert bench.outputs() == {}
        smu.enable("a", Source("voltage", 650, 1e-3))
        assert list(bench.outputs()) == ["x.a"]


@pytest.mark.parametrize("model", ["2602A", "2651A"])
@pytest.mark.parametrize("armed", [0, 1])
def test_readings_are_withheld_if_the_output_enable_line_cut_the_output(model, armed):
    with rig({"x": model}, DRAIN) as (bench, connect):
        say(bench, "x", f"smua.source.outputenableaction = {armed}")
        smu = connect("x")
        smu.reset()
        smu.enable("a", Source("voltage", 10, 1e-3))
        smu.set_level("a", 10)
        bench.interlock_closed = False
        if armed:
            with pytest.raises(InterlockOpen, match="channel a was switched off"):
                smu.measure(["a"])
        else:
            assert smu.measure(["a"])["a"].current == pytest.approx(10 * LEAK, rel=1e-3)


def test_a_shipped_bench_with_a_2657a_beside_another_smu_calls_for_a_protection_module():
    mixed = []
    for path in (Path(__file__).parents[2] / "recipes" / "benches").glob("*.yaml"):
        text = path.read_text()
        models = {str(entry["model"]) for entry in yaml.safe_load(text)["instruments"].values()}
        if "2657A" in models and any(find(model).channels for model in models - {"2657A"}):
            mixed.append(path.stem)
            assert "protection module (Keithley 2657A-PM-200)" in text, path.name
    assert "keithley-hv" in mixed
