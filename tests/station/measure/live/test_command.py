"""`ldmos check --live`, against simulators on 127.0.0.1 that these tests serve themselves."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

from station.cli import main
from station.measure.hardware.locks import holding
from station.measure.simulated.served import serving
from station.shipped import shipped
from tests.station.measure.lab import ToyDevice

FITTING = {
    "agilent-4156": "loginov",
    "keithley-2400": "breakdown",
    "keithley-4200a": "xia",
    "keithley-power": "datasheet",
    "keithley-rf": "lee",
}
LIVE = ["check", "quick", "--bench", "bench.yaml", "--live"]
LOG = Path("bench-check.log")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")


@pytest.fixture
def served():
    with serving(Path("bench.yaml"), ToyDevice(), "keithley-2600") as (operator, addresses):
        operator.bench.addresses = addresses
        yield operator.bench


def files():
    return sorted(path.name for path in Path().iterdir())


@pytest.mark.parametrize("bench", sorted(shipped("bench")))
def test_every_shipped_bench_passes_at_the_simulator_whose_operator_lifts_the_probes(bench, capsys):
    with serving(Path("bench.yaml"), ToyDevice(vth=0.2, gain=1e-3), bench) as (operator, _):
        status = main(["check", FITTING.get(bench, "quick"), *LIVE[2:]])
        assert status == 0, capsys.readouterr()
        assert (operator.bench.outputs(), operator.bench.hazards) == ({}, [])
    assert "works as the drivers expect" in capsys.readouterr().out
    assert files() == ["bench-check.log", "bench.yaml"]


def test_the_log_holds_all_and_an_earlier_one_is_kept(served, capsys):
    assert main(LIVE) == 0
    first = LOG.read_text(encoding="utf-8")
    steps = [line for line in capsys.readouterr().out.splitlines() if line.startswith("  ok")]
    for part in ("pymeasure ", "Model 2636B", Path("bench.yaml").read_text(encoding="utf-8"), *steps):
        assert part in first
    assert first.count(" smu > ") + first.count(" lcr > ") == served.exchanges
    assert main(LIVE) == 0
    assert "is kept as bench-check.1.log" in capsys.readouterr().out
    assert Path("bench-check.1.log").read_text(encoding="utf-8") == first


def test_a_run_after_the_check_finds_its_device(served):
    assert main(LIVE) == 0
    assert main(["run", *LIVE[1:4], "--out", "run"]) == 0


def test_an_instrument_that_cannot_be_reached_gives_1_and_the_log(served, capsys):
    served.dead.add("lcr")
    assert main([*LIVE, "--log", "mine.txt"]) == 1
    out, err = capsys.readouterr()
    assert "DIFFERS    lcr, identity" in out
    assert "ok         even sweep of the drain" in out
    assert "send in mine.txt" in err
    assert "lcr ! " in Path("mine.txt").read_text(encoding="utf-8")
    assert not LOG.exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["check", "quick", "--live"], "Give --bench"),
        (["check", "quick", "--bench", "keithley-2600", "--live"], "placeholder"),
        (["check", "quick", "--log", "mine.txt"], "Add --live"),
        ([*LIVE, "--log", "bench.yaml"], "is no log of a check"),
        ([*LIVE, "--log", "."], "is no log of a check"),
        ([*LIVE, "--log", "missing/mine.txt"], "cannot be written"),
    ],
)
def test_bad_input_gives_2_before_anything_is_sent_or_written(served, capsys, words, message):
    assert main(words) == 2
    assert message in capsys.readouterr().err
    assert (files(), served.exchanges) == (["bench.yaml"], 0)


def test_a_bench_that_a_run_holds_is_left_alone(served, capsys):
    with holding(served.addresses):
        assert main(LIVE) == 2
    assert "another run is using" in capsys.readouterr().err
    assert (files(), served.exchanges) == (["bench.yaml"], 0)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_the_process_with_all_off_and_the_log_written(served):
    quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-m", "station", *LIVE], **quiet) as process:
        served.watch = lambda _, output: output and output.level and process.send_signal(signal.SIGINT)
        assert process.wait(120) == 130
    assert served.outputs() == {}
    assert LOG.read_text(encoding="utf-8").endswith("Interrupted.\n")
