"""The commands, against simulators on 127.0.0.1 that these tests serve themselves."""

import errno
import json
import signal
import subprocess
import sys
import threading
import time

import pytest

from instruments.connection import connect
from instruments.protocols import Source
from models.base.errors import InputError
from station.cli import main
from station.measure import Control, Stopped, events, prepare
from station.measure.planning.load import load_bench
from station.measure.simulated.served import serving
from station.runs import Run
from tests.station.measure.lab import CGG, IDVD, IDVG, PULSED, SPAR, TWO, ToyDevice, as_file, recipe

LDMOS = [sys.executable, "-m", "station"]


@pytest.fixture
def served(tmp_path):
    """The simulated bench, with the files of a bench and of a recipe as `.file` and `.recipe`."""
    with serving(tmp_path / "bench.yaml", ToyDevice(), "keithley-2600") as (world, addresses):
        bench = world.bench
        bench.file, bench.addresses = str(tmp_path / "bench.yaml"), addresses
        bench.recipe, bench.out = str(as_file(tmp_path / "r.yaml", recipe())), tmp_path / "run"
        bench.run = ["run", bench.recipe, "--bench", bench.file, "--out", str(bench.out)]
        yield bench


def on_second_curve(served, action):
    """Call `action` once, when the drain is high."""

    def watch(port, output):
        if output and output.level > 20:
            served.watch = None
            action()

    served.watch = watch


def assert_complete(served):
    assert list(Run.open(served.out).curves()) == [1, 2, 3]
    assert len(Run.open(served.out).table()) == 11 + 2 * 31
    assert (served.outputs(), served.hazards) == ({}, [])


def test_after_kill_9_resume_finds_the_bench_live_and_repeats_one_curve(served, capsys):
    with subprocess.Popen([*LDMOS, *served.run], stdout=subprocess.DEVNULL) as process:
        on_second_curve(served, lambda: (process.kill(), process.wait()))
        process.wait(120)
    assert served.outputs()
    first = Run.open(served.out).curves()[1].read_bytes()
    assert main(["resume", str(served.out)]) == 0
    assert "smu.b was found on" in "".join(capsys.readouterr())
    assert Run.open(served.out).curves()[1].read_bytes() == first
    assert_complete(served)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGTSTP"])
def test_a_signal_to_the_process_twice_ends_it_with_outputs_off(served, name):
    with subprocess.Popen([*LDMOS, *served.run], stdout=subprocess.DEVNULL) as process:
        on_second_curve(
            served, lambda: [(process.send_signal(getattr(signal, name)), time.sleep(0.05)) for _ in "12"]
        )
        assert process.wait(120) == 130
    assert served.outputs() == {}
    assert Run.open(served.out).state == "interrupted"
    assert main(["resume", str(served.out)]) == 0
    assert_complete(served)


def test_a_dropped_link_fails_loudly_and_the_run_resumes(served, capsys):
    on_second_curve(served, lambda: served.dead.add("smu"))
    assert main(served.run) == 1
    assert "MAY STILL BE LIVE" in capsys.readouterr().err
    assert main(["off", "--bench", served.file]) == 1
    served.dead.clear()
    assert main(["resume", str(served.out)]) == 0
    assert_complete(served)


def test_two_runs_cannot_hold_one_bench_even_by_two_files(served, tmp_path, capsys):
    copy = as_file(tmp_path / "copy.yaml", load_bench(served.file).text.replace("TCPIP::", "tcpip0::"))
    with prepare(served.recipe, copy).reserved():
        assert main(served.run) == 2
        assert main(["scan", "--bench", served.file]) == 2
    assert "another run is using smu" in capsys.readouterr().err
    assert (served.exchanges, served.out.exists()) == (0, False)
    assert main(served.run) == 0


def test_off_ramps_down_what_it_finds(served, capsys):
    smu, steps = connect(load_bench(served.file).content.spec("smu"), served.addresses["smu"]), []
    smu.enable("b", Source("voltage", 100, 1e-3))
    smu.ramp("b", 100, 50)
    smu.live()
    smu.close()
    served.watch = lambda port, output: steps.append(output and output.level)
    assert main(["off", "--bench", served.file]) == 0
    assert "smu.b was found on, at 100 V" in capsys.readouterr().out
    assert set(range(100)) <= set(steps)
    assert served.outputs() == {}


def test_off_works_where_no_lock_can_be_written(served, monkeypatch, capsys):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("station.measure.hardware.locks.user_state_path", full)
    assert main(served.run) == 1
    assert "cannot be locked (No space left" in capsys.readouterr().err
    assert main(["off", "--bench", served.file]) == 0
    assert "smu (Keithley 2636B): off" in capsys.readouterr().out


def test_off_fails_if_the_run_that_holds_the_bench_does_not_stop(served, monkeypatch, capsys):
    monkeypatch.setattr("station.measure.off.PATIENCE", 0.05)
    with prepare(served.recipe, served.file).reserved():
        assert main(["off", "--bench", served.file]) == 1
    assert "may switch them on" in capsys.readouterr().err


def test_off_stops_a_run_that_holds_the_bench(served):
    measurement, statuses = prepare(served.recipe, served.file), []
    off = threading.Thread(target=lambda: statuses.append(main(["off", "--bench", served.file])))

    def listen(event):
        if isinstance(event, events.CurveFinished) and not off.ident:
            off.start()
            control.pause()

    control = Control()
    with Run.create(served.out, "run", ["measure"]) as run, pytest.raises(Stopped):
        measurement.measure(run, listen, control)
    off.join()
    assert statuses == [0]


def test_scan_drafts_a_bench_that_works(served, tmp_path, capsys):
    draft = tmp_path / "draft.yaml"
    sent = []
    served.fault = lambda exchange: sent.append(exchange.message)
    assert main(["scan", *served.addresses.values(), "--out", str(draft)]) == 0
    assert set(sent) == {"*IDN?"}
    assert "Keithley 2636B" in capsys.readouterr().out
    assert main(["run", served.recipe, "--bench", str(draft), "--out", str(served.out)]) == 0
    assert json.loads((served.out / "run.json").read_text())["simulated"] is False
    assert_complete(served)
    assert main(["scan", "--bench", served.file, "--out", str(draft)]) == 2  # never overwritten


def test_scan_lists_nothing_unless_asked_to(capsys):
    assert main(["scan"]) == 2
    assert "--discover" in capsys.readouterr().err


def test_the_whole_automatic_bench_works_over_tcp_and_follows_a_p_type_card(tmp_path, capsys):
    tests = {"idvd": IDVD | {"vg": 4}, "cgg": CGG, "spar": SPAR, "pulsed": PULSED}
    given = as_file(tmp_path / "r.yaml", recipe(tests, devices=TWO, temperatures=60))
    with serving(tmp_path / "bench.yaml", ToyDevice(type=-1)) as (world, addresses):
        assert main(["scan", "--bench", str(tmp_path / "bench.yaml")]) == 0
        draft = as_file(tmp_path / "draft.yaml", capsys.readouterr().out)
        assert len(load_bench(draft).content.instruments) == len(addresses) == 6
        assert (
            main(["run", str(given), "--bench", str(tmp_path / "bench.yaml"), "--out", str(tmp_path / "run")])
            == 0
        )
        assert (world.bench.outputs(), world.bench.hazards) == ({}, [])
    peaks = Run.open(tmp_path / "run").table().query("test == 'idvd'").groupby("device")["id"].min()
    assert peaks["B"] == pytest.approx(2 * peaks["A"], rel=0.01)
    assert peaks["A"] < -1e-3


def test_a_simulator_comes_back_on_the_same_ports_and_overwrites_no_other_file(tmp_path):
    path = tmp_path / "bench.yaml"
    with serving(path, ToyDevice(), "keithley-2450") as (_, first):
        pass
    with serving(path, ToyDevice()) as (_, second):
        assert second == first
    mine = as_file(tmp_path / "mine.yaml", load_bench("keithley-2600").text)
    with pytest.raises(InputError, match="no simulator wrote it"), serving(mine, ToyDevice()):
        pass


@pytest.mark.slow
def test_the_simulator_command_serves_a_card_until_it_is_ended(tmp_path):
    path = tmp_path / "bench.yaml"
    with subprocess.Popen([*LDMOS, "simulator", "--out", path], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert any(line.startswith("Ready") for line in process.stdout)
            given = as_file(tmp_path / "r.yaml", recipe({"idvg": IDVG}))
            assert main(["run", str(given), "--bench", str(path), "--out", str(tmp_path / "run")]) == 0
        finally:
            process.terminate()
    assert Run.open(tmp_path / "run").table()["id"].max() > 1e-5
    assert process.returncode == 0 or sys.platform == "win32"


def test_a_simulated_run_resumes_after_its_folder_has_moved(tmp_path):
    given = as_file(tmp_path / "r.yaml", recipe({"idvg": IDVG | {"vd": [0.1, 1]}}))

    def stop(event):
        if isinstance(event, events.CurveFinished):
            raise KeyboardInterrupt

    with Run.create(tmp_path / "run", "run", ["measure"]) as run, pytest.raises(Stopped):
        prepare(given, sim="p45", seed=3).measure(run, stop)
    given.unlink()
    moved = run.path.rename(tmp_path / "moved")
    assert main(["resume", str(moved)]) == 0
    assert list(Run.open(moved).table()["vd"].unique()) == [-0.1, -1]
    assert Run.open(moved).record["seed"] == 3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["quick", "breakdown", "loginov", "lee"])
def test_a_shipped_recipe_runs_without_a_flagged_point(tmp_path, name):
    measurement = prepare(name, sim=True)
    with Run.create(tmp_path / "run", "run", ["measure"]) as run:
        assert measurement.measure(run).skipped == 0
    assert set(run.table()["status"]) == {""}
    assert measurement.access.simulated.hazards == []
