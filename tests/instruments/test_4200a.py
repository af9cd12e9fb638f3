"""The 4200A: switching off whatever is fitted, its RPMs, its C-V unit, and GPIB."""

import math
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from instruments.catalogue import find
from instruments.catalogue.keithley4200 import rpm_refusal
from instruments.connection import connect as connect_to
from instruments.connection import off_blind
from instruments.errors import InstrumentError, NotOff, Refused
from instruments.protocols import BIAS, Output, Signal, Source, Status, Sweep
from instruments.simulators.device import Fault, Fixture
from instruments.spec import Pulse, Timing
from tests.instruments import buses
from tests.instruments import rig as rigging
from tests.instruments import test_conformance as conformance
from tests.instruments import test_faults as faults
from tests.instruments import test_field_reports as reports
from tests.instruments.rig import LEAK, drain_current, gate_capacitance, rig, say, sent

USUAL = find("4200A")
GPIB = replace(USUAL, gpib=True)
RPMS = replace(USUAL, rpm={"1": "pmu1", "high": "pmu1", "2": "pmu2", "low": "pmu2"})
BEHIND_RPMS = [
    (f"x.{lead}", pad) for pad, leads in (("g", "1 pmu1 high"), ("d", "2 pmu2 low")) for lead in leads.split()
]
METER = [("x.high", "g"), ("x.low", "s")]
PULSE = Pulse(1e-6, 1e-3)
MANY = np.linspace(1, 3, 41)  # V; enough points for the engine

both_buses = pytest.mark.parametrize("gpib", [False, True], ids=["ethernet", "gpib"])


def smus(count):
    return find("4200A", dict.fromkeys("123456789"[:count], "4200-SMU"))


def history(bench):
    """The levels that each port goes through from here on."""
    levels = {port: [output.level] for port, output in bench.outputs().items()}
    bench.watch = lambda port, output: levels.setdefault(port, [0]).append(output.level if output else 0)
    return levels


def largest_step(levels):
    return max(abs(np.diff(levels)))


# Switching off.


@both_buses
@pytest.mark.parametrize(
    ("listed", "surprise"),
    [
        (USUAL, "channel 1 is not a 4210-SMU"),
        (find("4200A", {"1": "4200-SMU", "pmu1": "4225-PMU"}), "channel pmu1 is not a 4225-PMU"),
        (find("4200A", {"8": "4200-SMU"}), "channel 8 is not a 4200-SMU"),
        (replace(smus(2), rpm={"1": "pmu1"}), "pmu1 has no RPM"),
        (smus(2), None),
    ],
)
def test_every_smu_that_is_fitted_is_ramped_down_and_switched_off(listed, surprise, gpib):
    listed = replace(listed, gpib=gpib)
    with rig({"x": replace(smus(7), gpib=gpib)}, []) as (bench, connect):
        say(bench, "x", "US", "DV1, 1, 2, 1E-3", "DV5, 1, -4, 1E-3", "DV7, 1, 6, 1E-3", "DV3, 1, 0, 1E-3")
        if surprise:
            with pytest.raises(InstrumentError, match=surprise):
                connect("x", listed)
        smu, levels = connect("x", listed, strict=False), history(bench)
        assert bool(smu.surprises) == bool(surprise)
        found = smu.live()
        assert {name: output.level for name, output in found.items()} == pytest.approx(
            {"1": 2, "5": -4, "7": 6}, abs=0.01
        )
        for channel in found:
            smu.ramp(channel, 0, 1)
        smu.off()
        assert bench.outputs() == {} and max(map(largest_step, levels.values())) < 1.01


def test_units_that_the_bench_file_leaves_out_go_off_too():
    with rig({"x": USUAL}, []) as (bench, connect):
        smu = connect("x", smus(1))
        say(bench, "x", ":CVU:DCV 3", ":PMU:OUTPUT:STATE 2, 1", ":PMU:EXECUTE")
        bench.clock.sleep(1)
        assert set(bench.outputs()) == {"x.high", "x.pmu2"}
        smu.off()
        assert bench.outputs() == {}


@pytest.mark.parametrize(("gpib", "says_its_version"), [(False, True), (False, False), (True, True)])
def test_clarius_without_the_error_query_is_switched_off_but_not_measured_with(gpib, says_its_version):
    with rig({"x": replace(USUAL, gpib=gpib)}, []) as (bench, connect):
        simulator = bench.simulators["x"]
        simulator.clarius = (1, 12)
        if not says_its_version:
            answer = simulator.answer
            simulator.answer = lambda reply: answer(reply.replace("V1.12", "0"))
        say(bench, "x", "US", "DV2, 1, 5, 1E-3", ":CVU:DCV 2")
        with pytest.raises(InstrumentError, match=r"no error query.*\nUpdate Clarius"):
            connect("x")
        smu, levels = connect("x", strict=False), history(bench)
        assert list(smu.live()) == ["2"]
        smu.ramp("2", 0, 1)
        smu.off()
        assert bench.outputs() == {} and largest_step(levels["x.2"]) < 1.01


def test_the_status_byte_shows_an_unknown_command_but_not_a_refused_limit():
    with rig({"x": USUAL}, []) as (bench, connect):
        simulator = bench.simulators["x"]
        simulator.clarius = (1, 12)
        assert say(bench, "x", ":ERROR:LAST:GET", "SP", "US", "DV3, 1, 1, 5", "SP") == [
            *("ACK", "66"),
            *("ACK", "ACK", "0"),
        ]
        smu, execute = connect("x", strict=False), simulator.execute
        simulator.execute = lambda message: execute(message.replace("DV4", "XX4"))
        with pytest.raises(NotOff, match="KXCI command error"):
            smu.off()


def test_a_stray_acknowledgement_does_not_end_the_error_checks():
    with rig({"x": USUAL}, []) as (bench, connect):
        smu = connect("x")
        smu.live()
        bench.simulators["x"].answer("ACK")
        with pytest.raises(InstrumentError, match="cannot understand"):
            smu.enable("1", Source("voltage", 1, 1e-3))
        smu.enable("1", Source("voltage", 1, 1e-3))
        assert not smu.surprises


@both_buses
def test_blind_off_reaches_every_smu_and_the_cv_unit(gpib):
    with rig({"x": replace(smus(9), gpib=gpib)}, []) as (bench, _):
        say(bench, "x", "US", *(f"DV{n}, 1, 2, 1E-3" for n in range(1, 10)), ":CVU:DCV 3", "DE")
        execute = bench.simulators["x"].execute
        bench.simulators["x"].execute = lambda message: message == "*RST" or execute(message)
        assert len(bench.outputs()) == 10
        assert off_blind(replace(smus(1), gpib=gpib), bench.transport("x"))
        assert bench.outputs() == {}


# The SMUs.


def test_the_voltage_of_a_fifth_smu_is_its_own_and_a_ninth_is_refused():
    with rig({"x": smus(9)}, [("x.5", "d")]) as (_, connect):
        smu = connect("x")
        smu.enable("5", Source("current", 1e-8, 20))
        smu.set_level("5", 1e-8)
        assert smu.measure(["5"])["5"].voltage == pytest.approx(1e-8 / LEAK, rel=1e-3)
        with pytest.raises(Refused, match="SMU 9"):
            smu.enable("9", Source("voltage", 1, 1e-3))


@pytest.mark.parametrize("levels", [[5], [5, 5]], ids=["spot", "sweep"])
def test_it_settles_by_itself_unless_the_delay_is_zero(levels):
    slow = replace(USUAL.channels["1"], settling=((1e-8, 1.0),))
    with rig({"x": replace(USUAL, channels={"1": slow})}, [("x.1", "d")]) as (bench, connect):
        smu = connect("x")
        smu.enable("1", Source("voltage", 5, 1e-3))

        def error(delay):
            smu.ramp("1", 0, 5)
            bench.simulators["x"].last_amps.clear()
            return abs(smu.sweep(Sweep({"1": levels}, ["1"], Timing(1, delay)))["1"][0].current / 5e-9 - 1)

        assert error(None) < 1e-3 and error(0) > 0.1 and error(0.01) < 1e-3


def test_a_delay_beyond_the_engines_is_kept():
    with rig({"x": USUAL}, [("x.1", "d")]) as (bench, connect):
        reports.leak_sweep(connect("x"), "1", MANY, Timing(1, 10))
        assert 410 < bench.clock.now() < 415


@pytest.mark.parametrize(("preamplifiers", "usual"), [(True, 1e-9), (False, 1e-7)])
def test_the_lowest_range_shows_in_the_noise_and_is_undone(preamplifiers, usual):
    with rig({"x": USUAL}, [("x.3", "d")]) as (bench, connect):
        bench.simulators["x"].preamplifiers = preamplifiers
        smu = connect("x")
        for lowest, limit, full in [(2e-5, 1e-3, 1e-4), (1, 1e-3, 1e-3), (1, 0.105, 0.1), (0, 1e-3, usual)]:
            smu.enable("3", Source("voltage", 1, limit, lowest_range=lowest))
            swept = smu.sweep(Sweep({"3": [0] * 100}, ["3"]))["3"]
            spots = [smu.measure(["3"])["3"] for _ in range(100)]
            for readings in (swept, spots):
                noise = np.std([reading.current for reading in readings])
                assert noise == pytest.approx(2e-6 * full + 5e-14, rel=0.3, abs=0)
        smu.enable("3", Source("voltage", 1, 1e-3, lowest_range=1e-15))
        assert bench.simulators["x"].lowest["3"] == (1e-12 if preamplifiers else 1e-7)


@pytest.mark.parametrize(("kelvin", "ohms"), [([], 0.25), (["x.1"], 0.05)])
def test_sensing_follows_the_cables(kelvin, ohms):
    with rig({"x": USUAL}, [("x.1", "d")], fixture=Fixture(lead_ohms=0.2)) as (bench, connect):
        bench.wiring, bench.device.short = replace(bench.wiring, kelvin=kelvin), 20
        smu = connect("x")
        smu.enable("1", Source("voltage", 0.02, 1, four_wire=bool(kelvin)))
        smu.set_level("1", 0.02)
        assert 0.02 / smu.measure(["1"])["1"].current == pytest.approx(ohms, rel=1e-2)


# The RPMs.


def dc_current(scs):
    for channel, level in (("1", 3), ("2", 5)):
        scs.enable(channel, Source("voltage", 5, 5e-3))
        scs.ramp(channel, level, 1)
    return scs.sweep(Sweep({"2": [4, 5]}, ["2"]))["2"][-1].current


def pulsed_current(scs):
    for channel in ("pmu1", "pmu2"):
        scs.enable(channel, Source("voltage", 5, 5e-3), PULSE)
    return scs.sweep(Sweep({"pmu1": [3], "pmu2": [5]}, ["pmu2"], pulse=PULSE))["pmu2"][0].current


def capacitance(scs):
    scs.prepare(Signal(1e6))
    return scs.admittance().c


THROUGH_RPMS = {
    dc_current: drain_current(3, 5),
    pulsed_current: drain_current(3, 5, heating=False),
    capacitance: 2e-13,
}


@both_buses
def test_each_unit_gets_through_the_rpms_after_each_other(gpib):
    with rig({"x": replace(RPMS, gpib=gpib)}, BEHIND_RPMS, exact=True) as (bench, connect):
        scs = connect("x")
        for first in THROUGH_RPMS:
            for job in THROUGH_RPMS:
                for taken in (first, job):
                    assert taken(scs) == pytest.approx(THROUGH_RPMS[taken], rel=2e-3, abs=0)
                    faults.make_safe(scs)
        assert bench.hazards == []


@pytest.mark.parametrize("job", [dc_current, capacitance])
def test_an_rpm_that_the_bench_file_leaves_out_cuts_the_device_off(job):
    with rig({"x": RPMS}, BEHIND_RPMS, exact=True) as (_, connect):
        assert abs(job(connect("x", USUAL))) < 1e-3 * THROUGH_RPMS[job]


def test_an_rpm_is_switched_with_its_sources_off_even_those_that_cannot_be_seen():
    with rig({"x": RPMS}, BEHIND_RPMS, exact=True) as (bench, connect):
        say(bench, "x", "US", "DV1, 1, 0, 1E-3", "DV2, 1, 0, 1E-3")
        assert capacitance(connect("x")) == pytest.approx(2e-13, rel=2e-3, abs=0)
        assert list(bench.outputs()) == ["x.high"]
        assert dc_current(connect("x")) == pytest.approx(drain_current(3, 5), rel=2e-3)
        assert list(bench.outputs()) == ["x.1", "x.2"] and bench.hazards == []
        say(bench, "x", ":PMU:RPM:CONFIGURE PMU1-2, 0")
        assert bench.hazards == ["the RPM of pmu2 switched with x.1 at 3, x.2 at 5"]


def test_what_cannot_pass_the_rpms_together_is_refused():
    source = Source("voltage", 5, 1e-3)
    with rig({"x": RPMS}, BEHIND_RPMS, exact=True) as (bench, connect):
        scs = connect("x")
        scs.enable("1", source)
        before = len(bench.traffic)
        with pytest.raises(Refused, match="share the RPM of pmu1"):
            scs.prepare(Signal(1e5))
        for pulser in ("pmu1", "pmu2"):
            with pytest.raises(Refused, match=f"while {pulser} pulses"):
                scs.enable(pulser, source, PULSE)
        assert len(bench.traffic) == before
        scs.disable("1")
        scs.prepare(Signal(1e5))
        scs.enable("3", source)
        with pytest.raises(Refused, match="share the RPM of pmu2"):
            scs.enable("2", source)


@pytest.mark.parametrize(
    ("spec", "rpm", "why"),
    [
        (USUAL, RPMS.rpm, ""),
        (find("2400"), {}, ""),
        (find("2400"), {"a": "pmu1"}, "has no RPM"),
        (smus(2), {"1": "pmu1"}, "has no RPM"),
        (USUAL, {"5": "pmu1"}, "(1, 2, 3, 4, high, low), not '5'"),
        (USUAL, {"pmu1": "pmu2"}, "not 'pmu1'"),
        (USUAL, {"1": "2"}, "(pmu1, pmu2), not '2'"),
        (USUAL, {"1": "pmu1", "3": "pmu1"}, "one input for '1' and '3'"),
        (USUAL, {"high": "pmu2", "low": "pmu2"}, "one input for 'high' and 'low'"),
    ],
)
def test_a_wrong_rpm_mapping_is_explained(spec, rpm, why):
    refusal = rpm_refusal(replace(spec, rpm=rpm))
    assert why in refusal and bool(why) == bool(refusal)


# The C-V unit.


def test_a_cv_unit_that_is_not_fitted_is_refused_and_gets_no_command():
    with rig({"x": replace(USUAL, meter=None)}, [("x.1", "d")]) as (bench, connect):
        scs = connect("x", USUAL)
        bench.traffic.clear()
        with pytest.raises(Refused, match="no C-V unit"):
            scs.prepare(Signal(1e5))
        reports.leak_sweep(scs, "1")
        scs.off()
        assert not any("CVU" in text for text in sent(bench))


def test_the_bias_moves_only_as_it_is_told():
    with rig({"x": USUAL}, METER, exact=True) as (bench, connect):
        meter, levels = connect("x"), history(bench)
        meter.prepare(Signal(1e5))
        meter.ramp(BIAS, -2, 1)
        meter.sweep_bias([-2, -1.5])
        meter.prepare(Signal(1e6, averages=3))
        meter.sweep_frequency([1e4, 1e7])
        assert meter.admittance().c == pytest.approx(gate_capacitance(-1.5), rel=1e-3, abs=0)
        meter.ramp(BIAS, 0, 0.75)
        meter.off()
        assert [level for level, _ in groupby(levels["x.high"])] == [0, -1, -2, -1.5, -0.75, 0]


def test_the_bias_is_ramped_down_after_a_broken_link():
    with rig({"x": USUAL}, METER) as (bench, connect):
        meter = connect("x")
        meter.prepare(Signal(1e5))
        meter.ramp(BIAS, 20, 5)
        bench.fault = reports.at(":CVU:MEASZ?", Fault.DISCONNECT)
        with pytest.raises(InstrumentError):
            meter.sweep_bias([21, 22])
        assert meter.live() == {BIAS: Output("voltage", 21)}
        levels = history(bench)
        faults.make_safe(meter)
        assert bench.outputs() == {} and largest_step(levels["x.high"]) == pytest.approx(1)


def test_a_bias_that_went_off_unverified_is_not_switched_on_again_to_be_ramped():
    with rig({"x": USUAL}, METER) as (bench, connect):
        meter, simulator = connect("x"), bench.simulators["x"]
        meter.prepare(Signal(1e5))
        meter.ramp(BIAS, 20, 5)
        simulator.answer = lambda reply: None
        with pytest.raises(NotOff):
            meter.off()
        assert bench.outputs() == {}
        del simulator.answer
        levels = history(bench)
        faults.make_safe(meter)
        assert levels == {}


def test_what_the_cv_unit_would_round_is_refused():
    with rig({"x": USUAL}, METER) as (_, connect):
        meter = connect("x")
        assert len(meter.spec.meter.grid) == 37
        for signal, why in [
            (Signal(1.2e5), "nearest is 100000 Hz"),
            (Signal(1e5, amplitude=0.2), "amplitude"),
            (Signal(1e5, cable=2), "cable of 2 m"),
        ]:
            with pytest.raises(Refused, match=why):
                meter.prepare(signal)


def test_the_cable_length_is_set_and_then_kept():
    with rig({"x": USUAL}, METER, exact=True) as (bench, connect):
        for bridge in bench.simulators["x"].cvu.bridges.values():
            bridge.leads = 3
        meter = connect("x")
        for cable, right in [(None, False), (1.5, False), (3, True), (None, True)]:
            meter.prepare(Signal(1e6, cable=cable))
            assert math.isclose(meter.admittance().c, 2e-12, rel_tol=1e-3) == right


@both_buses
def test_a_correction_is_made_for_the_cable_and_can_be_dropped_at_zero_bias(gpib):
    with rig({"x": replace(USUAL, gpib=gpib)}, METER, fixture=Fixture(5e-12), exact=True) as (bench, connect):
        meter, bench.contact = connect("x"), False
        meter.prepare(Signal(1e5, cable=3))
        meter.correct("open")
        bench.contact = True
        meter.prepare(Signal(1e5, corrections=("open",), cable=3))
        assert meter.admittance().c == pytest.approx(2e-12, rel=1e-6, abs=0)
        meter.set_level(BIAS, 1)
        with pytest.raises(Refused, match="before dropping a correction"):
            meter.prepare(Signal(1e5))
        meter.set_level(BIAS, 0)
        meter.prepare(Signal(1e5))
        assert meter.admittance().c == pytest.approx(7e-12, rel=1e-6, abs=0)


def test_averaging_lowers_the_noise_and_a_missing_reading_is_flagged():
    with rig({"x": USUAL}, METER) as (bench, connect):
        meter, spreads = connect("x"), []
        for averages in (1, 9):
            meter.prepare(Signal(1e5, averages=averages))
            spreads.append(np.std([point.c for point in meter.sweep_bias([0] * 60)]))
        assert spreads[0] / spreads[1] == pytest.approx(3, rel=0.3)
        bench.device.admittance = lambda bias, high, low, frequency: frequency * math.nan
        point = meter.admittance()
        assert math.isnan(point.c) and point.status == Status.OVERFLOW


# GPIB.


@pytest.fixture
def on_gpib(monkeypatch):
    """Every 4200A that a rig is asked for by name is on GPIB."""
    monkeypatch.setattr(rigging, "find", lambda model: GPIB if model == "4200A" else find(model))


def test_on_gpib_messages_are_lines_and_only_queries_are_answered():
    with rig({"x": GPIB}, [("x.1", "d")]) as (bench, connect):
        assert say(bench, "x", "US", "XX9", "SP") == []
        reports.leak_sweep(connect("x"), "1", MANY)
        assert "ME1" in sent(bench) and not {"ACK", "SP"} & {text for *_, text in bench.traffic}
        assert not bench.simulators["x"].replies and not bench.simulators["x"].errors
        bench.simulators["x"].reply_terminator = "\r"
        reports.leak_sweep(connect("x", termination="\r"), "1")


def test_on_a_bus_its_status_byte_is_not_taken_to_announce_replies(monkeypatch):
    """Bit 4 means busy, where IEEE 488.2 has it mean that a reply waits."""
    with rig({"x": GPIB}, [("x.1", "d"), *METER], exact=True) as (bench, _):
        talker = buses.Talker(bench.simulators["x"], status="never")
        buses.plug_in(monkeypatch, talker)
        scs = connect_to(GPIB, "GPIB0::17::INSTR", clock=bench.clock)
        scs.reset()
        reports.leak_sweep(scs, "1", MANY)
        scs.prepare(Signal(1e5))
        assert scs.admittance().c == pytest.approx(2e-12, rel=1e-6, abs=0)
        scs.off()
        assert bench.outputs() == {} and talker.timeouts == 0


def test_on_gpib_a_sweep_that_never_starts_is_reported_by_its_error():
    with rig({"x": GPIB}, [("x.1", "d")]) as (bench, connect):
        execute = bench.simulators["x"].execute
        bench.simulators["x"].execute = lambda message: execute(message.replace("ME1", "ME2"))
        with pytest.raises(InstrumentError, match="Illegal setup"):
            reports.leak_sweep(connect("x"), "1", MANY)


@pytest.mark.parametrize(
    "test",
    [
        conformance.test_identifies_resets_and_switches_off,
        conformance.test_output_and_transfer_curves,
        conformance.test_forced_current_finds_breakdown_or_says_that_it_did_not,
        conformance.test_capacitance_against_bias_and_frequency,
        reports.test_replies_left_by_a_crashed_run_are_skipped,
    ],
)
@conformance.both_ways
def test_on_gpib_it_conforms_in_process_and_over_tcp(on_gpib, test, tcp):
    test("4200A", tcp)


@pytest.mark.parametrize(
    "test",
    [
        conformance.test_scan_recognises_it,
        conformance.test_simulator_rejects_an_unknown_command,
        conformance.test_off_is_loud_when_the_instrument_is_dead,
        conformance.test_two_channels_step_together,
        conformance.test_a_sweep_longer_than_the_engine_takes,
        conformance.test_no_output_jumps_around_a_sweep,
        conformance.test_compliance_and_overflow_are_flagged_point_by_point,
        conformance.test_open_and_short_correction_remove_the_cables,
        conformance.test_output_admittance_at_a_high_bias_through_a_tee,
        reports.test_a_late_reply_is_not_taken_for_the_next,
        reports.test_a_long_sweep_needs_no_tuning_yet_silence_ends,
        reports.test_a_sweep_right_after_a_cancelled_one_has_no_old_points,
        reports.test_a_bias_found_on_is_ramped_down_before_any_reset,
    ],
)
def test_on_gpib_it_conforms(on_gpib, test):
    test("4200A")


@pytest.mark.parametrize("channel", ["1", "3"])
def test_on_gpib_the_envelopes_and_the_interlock_hold(channel):
    conformance.test_every_corner_of_the_envelope_can_be_set_and_nothing_beyond(GPIB, channel)
    conformance.test_an_open_interlock_keeps_high_voltage_off(GPIB, channel)


def test_on_gpib_it_pulses():
    conformance.test_pulses_reach_the_device_with_their_width(GPIB, "pmu1", tcp=False)
    conformance.test_every_corner_of_the_pulse_envelope_runs(GPIB, "pmu2")


JOBS = {
    "GPIB": (GPIB, [("x.1", "d")], faults.sweep_job("1")),
    "C-V": (USUAL, METER, faults.meter_job),
    "C-V through RPMs on GPIB": (replace(RPMS, gpib=True), METER, faults.meter_job),
    "DC through an RPM": (RPMS, [("x.1", "d")], faults.sweep_job("1")),
}


@pytest.mark.parametrize("name", JOBS)
@pytest.mark.parametrize("fault", faults.FAULTS)
@pytest.mark.parametrize("stride", [23, pytest.param(1, marks=pytest.mark.slow)])
def test_a_fault_at_any_exchange(monkeypatch, name, fault, stride):
    monkeypatch.setattr(faults, "JOBS", JOBS)
    assert faults.check_everywhere(name, fault, stride) > 0
