"""Transports, the catalogue, the clock, and what only some drivers do."""

import os
import select
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from instruments.catalogue import MODELS, find, recognise
from instruments.clock import SimulatedClock
from instruments.connection import connect, identify, off_blind
from instruments.curves import Port, take_curve
from instruments.errors import Disconnected, InstrumentError, InterlockOpen, Refused, TimedOut
from instruments.protocols import BIAS, Signal, Source, Status, Sweep
from instruments.simulators.wire import Wire
from instruments.spec import Pulse, Timing
from station.cli import main
from tests.instruments.rig import LEAK, drain_current, rig, say, sent, smu_rig


def test_planning_loads_no_heavy_library():
    code = (
        "import sys, instruments.catalogue, instruments.connection, instruments.curves;"
        "print(*{'numpy', 'pyvisa', 'pymeasure'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


@pytest.mark.parametrize(
    ("model", "modules", "why"),
    [
        ("2699", None, "no driver for '2699'\nChoose from: 2400"),
        ("2400", {"1": "B1517A"}, "takes no modules"),
        ("B1500A", {"11": "B1517A"}, "no slot '11'"),
        ("B1500A", {"1": "B1513C"}, "takes no 'B1513C'\nUse B1510A"),
        ("4200A", {"1": "4225-PMU"}, "Use 4200-SMU, 4210-SMU"),
    ],
)
def test_a_wrong_model_or_module_is_named(model, modules, why):
    with pytest.raises(Refused, match=why):
        find(model, modules)


def test_an_unknown_identity_is_no_model():
    assert recognise("KEITHLEY INSTRUMENTS,MODEL DMM7510,1,2") is None


@pytest.mark.parametrize(("model", "module"), [("B1500A", "B1510A"), ("4200A", "4210-SMU")])
def test_the_modules_must_be_those_of_the_bench(model, module):
    with rig({"x": model}, []) as (_, open_instrument), pytest.raises(InstrumentError, match=module):
        open_instrument("x", find(model, {"3": module}))


def test_addresses_that_lead_nowhere():
    with rig({"x": "2400"}, [], tcp=True) as (bench, _):
        address = bench.addresses["x"]
        assert "MODEL 2400" in identify(address)
    for wrong in (address, "not an address"):
        with pytest.raises(Disconnected, match="Check the address"):
            connect(find("2400"), wrong)


@pytest.fixture
def serial_2400(request):
    """A 2400 on a pseudo-terminal, which understands nothing at another rate than its own."""
    if sys.platform == "win32":
        pytest.skip("needs a pseudo-terminal")
    import termios

    ours, theirs = os.openpty()
    done, rate = threading.Event(), getattr(termios, f"B{request.param}")
    with rig({"x": "2400"}, [("x.a", "d")]) as (bench, _):
        bench.address = f"ASRL{os.ttyname(theirs)}::INSTR"
        wire = Wire(bench.simulators["x"])

        def serve():
            while not done.is_set():
                if select.select([ours], [], [], 0.005)[0]:
                    content = os.read(ours, 4096)
                    if termios.tcgetattr(theirs)[5] == rate:
                        wire.send(content)
                bench.clock.sleep(1)
                while reply := wire.take():
                    os.write(ours, reply)

        thread = threading.Thread(target=serve)
        thread.start()
        yield bench
        done.set()
        thread.join()
        os.close(ours)
        os.close(theirs)


@pytest.mark.parametrize(("serial_2400", "baud"), [(9600, None), (57600, 57600)], indirect=["serial_2400"])
def test_a_2400_on_a_serial_line(serial_2400, baud):
    serial_2400.simulators["x"].reply_terminator = "\r"
    smu = connect(find("2400"), serial_2400.address, visa_library="@py", termination="\r", baud=baud)
    smu.enable("a", Source("voltage", 5, 1e-3))
    taken = smu.sweep(Sweep({"a": [1, 2, 3]}, ["a"]))["a"]
    smu.off()
    smu.close()
    assert [reading.current for reading in taken] == pytest.approx([LEAK, 2 * LEAK, 3 * LEAK], rel=1e-3)


@pytest.mark.parametrize("serial_2400", [57600], indirect=True)
def test_the_baud_rate_reaches_identify_and_a_blind_off(serial_2400):
    """pyvisa/pyvisa#259"""
    bench, settings = serial_2400, {"visa_library": "@py", "baud": 57600}
    with pytest.raises(TimedOut):
        connect(find("2400"), bench.address, visa_library="@py", timeout=0.1)
    assert "MODEL 2400" in identify(bench.address, **settings)
    bench.simulators["x"].receive(":OUTP ON")
    assert bench.outputs()
    off_blind(find("2400"), bench.address, **settings)
    assert bench.outputs() == {}


@pytest.mark.parametrize("serial_2400", [57600], indirect=True)
def test_scan_asks_at_the_baud_rate_and_drafts_it(serial_2400, capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    assert main(["scan", serial_2400.address, "--baud", "57600", "--visa-library", "@py"]) == 0
    assert f'{{model: 2400, address: "{serial_2400.address}", baud: 57600}}' in capsys.readouterr().out


def test_a_baud_rate_is_refused_where_there_is_no_serial_line():
    with rig({"x": "2400"}, [], tcp=True) as (bench, open_instrument):
        with pytest.raises(Refused, match=r"x: 'baud' is for a serial line, and TCPIP.* is none\nRemove"):
            open_instrument("x", baud=9600)
        with pytest.raises(Refused, match="'baud' is for a serial line"):
            identify(bench.addresses["x"], baud=9600)
        assert bench.exchanges == 0
        smu = open_instrument("x", baud=9600, strict=False)
        smu.off()
        with pytest.raises(Refused, match="'baud'"):
            smu.reset()


def test_a_line_break_never_reaches_the_wire():
    with smu_rig("2400") as (bench, (smu, _), _), pytest.raises(ValueError, match="single line"):
        smu.write(":SOUR:VOLT 1\n:OUTP ON")
    assert bench.outputs() == {}


@pytest.mark.parametrize("speed", [100, np.inf])
def test_a_served_clock_runs_for_a_client_in_real_time(speed):
    with rig({"x": "2636B", "t": "ATS-545"}, [], tcp=True, clock=SimulatedClock(speed, served=True)) as (
        bench,
        _,
    ):
        smu, control = (connect(bench.simulators[name].spec, bench.addresses[name]) for name in "xt")
        start = time.monotonic()
        smu.enable("a", Source("voltage", 1, 1e-3))
        smu.sweep(Sweep({"a": [0, 1]}, ["a"], Timing(1, 10)))
        assert time.monotonic() - start >= 20 / speed
        assert control.settle(40, soak=5) == 40
        assert bench.clock.now() >= 40
        smu.close()
        control.close()


def test_a_paced_clock_waits():
    clock, start = SimulatedClock(100), time.monotonic()
    for _ in range(100):
        clock.sleep(0.1)
    assert clock.now() == pytest.approx(10) and time.monotonic() - start >= 0.097


def test_three_makes_give_drain_and_bulk_current_at_every_point():
    models = {"x": "2657A", "y": "B1500A", "z": "4200A"}
    with rig(models, [("x.a", "d"), ("y.2", "g"), ("z.3", "b")]) as (_, open_instrument):
        drain, gate, bulk = (Port(open_instrument(name), c) for name, c in zip("xyz", "a23", strict=True))
        for port, span in ((drain, 600), (gate, 5), (bulk, 0)):
            port.instrument.enable(port.channel, Source("voltage", span, 5e-3))
        gate.instrument.set_level("2", 4)
        vd = np.linspace(10, 600, 7)
        taken = take_curve({drain: vd}, [drain, bulk], Timing())
        assert [r.current for r in taken[drain]] == pytest.approx(drain_current(4, vd), rel=3e-4)
        assert [r.current for r in taken[bulk]] == pytest.approx(-0.01 * drain_current(4, vd), rel=3e-4)
        with pytest.raises(Refused, match="across instruments"):
            take_curve({drain: vd}, [drain, bulk], Timing(), Pulse(1e-3, 0.1))


def test_noise_follows_the_seed_and_the_integration_time():
    def readings(seed, nplc):
        with smu_rig("2636B", seed=seed) as (_, (smu, channel), _):
            smu.enable(channel, Source("voltage", 1, 1e-3))
            taken = smu.sweep(Sweep({channel: [1] * 400}, [channel], Timing(nplc)))[channel]
            return [reading.current for reading in taken]

    assert readings(1, 1) == readings(1, 1) != readings(2, 1)
    assert np.std(readings(1, 0.01)) / np.std(readings(2, 1)) == pytest.approx(10, rel=0.2)


@pytest.mark.parametrize("model", ["2400", "2636B", "B1500A", "4156"])
def test_an_exact_bench_returns_the_devices_values_and_ramps_store_nothing(model):
    with smu_rig(model, exact=True) as (bench, (smu, channel), _):
        smu.enable(channel, Source("voltage", 5, 1e-3))
        smu.ramp(channel, 1, 0.1)
        volts = [1, 2.25, 4.125]
        taken = smu.sweep(Sweep({channel: volts}, [channel]))[channel]
        smu.live()
        smu.ramp(channel, 0, 0.1)
        smu.off()
        assert [reading.current for reading in taken] == [LEAK * v for v in volts]
        assert [v for bias in bench.device.asked if bias.stored for v in bias.voltages["d"]] == volts


@pytest.mark.parametrize("model", ["B1500A", "4156", "4200A"])
def test_oscillation_is_reported(model):
    with smu_rig(model) as (bench, (smu, channel), _):
        smu.enable(channel, Source("voltage", 1, 1e-3))
        bench.simulators["x"].oscillating = True
        assert smu.measure([channel])[channel].status == Status.OSCILLATION


@pytest.mark.parametrize(
    ("model", "volts"), [("2470", 0), ("2470", 100), ("2657A", 0), ("2657A", 100), ("B1500A", 100)]
)
def test_readings_are_withheld_if_the_interlock_opens_meanwhile(model, volts):
    """A B1500A cannot be asked, and tells only when it cuts a voltage."""
    with smu_rig(model) as (bench, (smu, channel), _):
        smu.enable(channel, Source("voltage", 100, 1e-3))
        smu.ramp(channel, volts, 50)
        bench.interlock_closed = False
        with pytest.raises(InterlockOpen):
            smu.measure([channel])


@pytest.mark.parametrize(
    ("model", "switches"), [("2400", 1), ("2450", 2), ("2636B", 1), ("B2902A", 1), ("B1500A", 0)]
)
def test_the_sense_switches_are_those_that_four_wire_sets(model, switches):
    with smu_rig(model) as (_, (smu, channel), _):
        found = smu.sensing(channel)
        assert list(found.values()) == [False] * switches
        smu.enable(channel, Source("voltage", 1, 1e-3, four_wire=True))
        assert sum(smu.sensing(channel).values()) == bool(switches)
        smu.off()
        smu.set_sensing(channel, found)
        assert smu.sensing(channel) == found
        with pytest.raises(Refused, match="no sense switch"):
            smu.set_sensing(channel, {":OUTP": True})


@pytest.mark.parametrize("model", ["B1500A", "4156"])
def test_a_flex_sweep_that_is_cancelled_ramps_down_without_a_jump(model):
    with smu_rig(model) as (bench, _, _):

        def checkpoint():
            if bench.clock.now() > 7:
                raise KeyboardInterrupt

        smu, levels = bench.connect("x", checkpoint=checkpoint), [0]
        bench.watch = lambda port, output: levels.append(output.level)
        smu.enable("1", Source("voltage", 100, 1e-3))
        with pytest.raises(KeyboardInterrupt):
            smu.sweep(Sweep({"1": np.arange(101.0)}, ["1"], Timing(1, 0.1)))
        smu.ramp("1", 0, 1)
        assert 50 < max(levels) < 100 and levels[-1] == 0 and max(abs(np.diff(levels))) < 1.05


@pytest.mark.parametrize(
    ("model", "setting", "query"),
    [
        ("2400", ":ROUT:TERM REAR;:SYST:RSEN ON", ":ROUT:TERM?;:SYST:RSEN?"),
        ("2450", ":ROUT:TERM REAR;:SENS:CURR:RSEN ON", ":ROUT:TERM?;:SENS:CURR:RSEN?"),
        ("2636B", "smub.sense = 1 format.asciiprecision = 16", "print(smub.sense)"),
    ],
)
def test_a_reset_keeps_rear_terminals_and_four_wire_sensing(model, setting, query):
    with rig({"x": model}, []) as (bench, open_instrument):
        usual, chosen = say(bench, "x", query, setting, query)
        open_instrument("x").reset()
        assert say(bench, "x", query) == [chosen] != [usual]


def test_the_pulse_unit_pulses_gate_and_drain_and_flags_what_it_cannot_reach():
    with rig({"x": "4200A"}, [("x.pmu1", "g"), ("x.pmu2", "d")]) as (bench, open_instrument):
        smu, pulse = open_instrument("x"), Pulse(5e-7, 1e-4)
        smu.enable("pmu1", Source("voltage", 5, 1e-3), pulse)
        smu.enable("pmu2", Source("voltage", 30, 0.2), pulse)
        bench.device.short = 0.01
        vd = np.array([5, 15, 25, 30])
        taken = smu.sweep(Sweep({"pmu1": [5] * 4, "pmu2": vd}, ["pmu2"], pulse=pulse))["pmu2"]
        expected = drain_current(5, vd[:2], heating=False) + 0.01 * vd[:2]
        assert [reading.current for reading in taken[:2]] == pytest.approx(expected, rel=2e-3)
        assert [reading.status for reading in taken] == ["", "", "compliance", "compliance"]
        assert taken[3].current == pytest.approx(40 / 150, rel=0.01)  # the load line
        with pytest.raises(Refused):
            smu.set_level("pmu2", 1)


def test_a_meter_without_the_bias_option_and_a_frequency_that_it_lacks():
    with rig({"x": "4284A"}, [("x.high", "g"), ("x.low", "s")]) as (bench, open_instrument):
        bench.simulators["x"].has_bias_option = False
        meter = open_instrument("x")
        with pytest.raises(Refused, match="nearest is 666667 Hz"):
            meter.prepare(Signal(7e5))
        meter.prepare(Signal(1e6))
        with pytest.raises(Refused, match="option 001"):
            meter.sweep_bias([0, 1])
        meter.ramp(BIAS, 2, 0.5)
        assert bench.outputs() == {"x.high": ("voltage", 2)}


def test_an_e5250a_is_read_card_by_card_and_has_shared_inputs():
    with rig({"x": "E5250A"}, []) as (bench, open_instrument):
        say(bench, "x", ":CLOS (@20103)")
        matrix = open_instrument("x")
        assert matrix.routes() == {(1, 15)}
        with pytest.raises(Refused, match="inputs 5 and 7 share a path"):
            matrix.route([(5, 1), (7, 2)])


@pytest.mark.parametrize("model", ["PNA", "E5062A"])
def test_a_network_analyser_is_never_preset(model):
    with rig({"x": model}, []) as (bench, open_instrument):
        analyser = open_instrument("x")
        analyser.reset()
        assert analyser.s_parameters([]) == []
        assert analyser.calibrated() and "*RST" not in sent(bench)


def test_the_enable_line_of_a_2410_stays_armed():
    with rig({"x": "2410"}, []) as (bench, open_instrument):
        say(bench, "x", ":OUTP:ENAB ON")
        smu = open_instrument("x")
        smu.reset()
        bench.interlock_closed = False
        assert smu.interlock_closed() is False
        with pytest.raises(InstrumentError, match="802"):
            smu.enable("a", Source("voltage", 1000, 1e-3))


def test_a_pulse_width_is_not_rounded_silently():
    module = find("B1500A").channels["1"]
    assert module.refusal("voltage", 1, 1e-3, Pulse(7e-4, 0.1)) == ""
    assert "steps of 0.0001 s" in module.refusal("voltage", 1, 1e-3, Pulse(7.5e-4, 0.1))


def test_the_manual_lists_every_model_and_module():
    manual = (Path(__file__).parents[2] / "docs" / "instruments.md").read_text(encoding="utf-8")
    names = {*MODELS, *(module.module for spec in MODELS.values() for module in spec.modules)}
    assert {name for name in names if f"`{name}`" not in manual} == set()
