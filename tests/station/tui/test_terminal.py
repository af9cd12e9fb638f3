"""`ldmos` as a process in a real pseudo-terminal."""

import os
import select
import signal
import subprocess
import sys
import time

import pytest

from station.runs import Run

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX pseudo-terminal")

PATIENCE = 240  # s; the first run compiles the model
# The terminal becomes the process's own, so that closing it hangs up as a closed window does.
LDMOS = """
import os, signal, sys
os.login_tty(0)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
from station.cli import main
sys.exit(main())
"""


class Terminal:
    def __init__(self, *words):
        import termios

        self.master, slave = os.openpty()
        termios.tcsetwinsize(slave, (24, 80))
        environment = {name: value for name, value in os.environ.items() if name not in ("COLUMNS", "LINES")}
        command = [sys.executable, "-c", LDMOS, *words]
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), slave)
        self.process = subprocess.Popen(command, **streams, env=environment | {"TERM": "xterm-256color"})
        os.close(slave)
        self.output = b""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def read_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, self.output[-3000:]
            if select.select([self.master], [], [], 0.1)[0]:
                try:
                    self.output += os.read(self.master, 1 << 16)
                except OSError:  # it has ended
                    self.process.wait(PATIENCE)
                    assert condition(), self.output[-3000:]

    def expect(self, *words):
        self.read_until(lambda: all(word.encode() in self.output for word in words))

    def status(self):
        self.read_until(lambda: self.process.returncode is not None)
        return self.process.returncode


def test_the_demo_from_start_to_quit(bench_folder):
    with Terminal("demo", "--speed", "100") as terminal:
        terminal.expect("SIMULATED", "Plan", "Steps", "Finished", "runs/demo/report.html")
        os.write(terminal.master, b"q")
        assert terminal.status() == 0
    after = terminal.output.rpartition(b"\x1b[?1049l")[2]  # what stays once the UI's screen is gone
    assert b"Card:    runs/demo/model.lib" in after and b"Traceback" not in terminal.output
    assert Run.open("runs/demo").fit()["errors"]["on"] < 1


@pytest.mark.parametrize("ending", ["closed", pytest.param("terminated", marks=pytest.mark.slow)])
def test_outputs_go_off_and_data_stay_when_the_terminal_goes(bench_folder, ending):
    with Terminal("run", "recipe.yaml", "--sim", "--speed", "1", "--out", "run") as terminal:
        terminal.expect("LIVE")
        terminal.read_until(lambda: any(bench_folder.glob("run/data/0*.csv")))
        if ending == "closed":
            os.close(terminal.master)
            assert terminal.process.wait(PATIENCE) == 130
        else:
            terminal.process.send_signal(signal.SIGTERM)
            assert terminal.status() == 130 and b"ldmos resume run" in terminal.output
    run = Run.open("run")
    assert run.state == "interrupted" and run.curves()
    traffic = (run.path / "traffic.log").read_text().splitlines()
    for channel in ("smua", "smub"):
        settings = [line for line in traffic if f"{channel}.source.output =" in line]
        assert "output = 0" in settings[-1] and any("output = 1" in line for line in settings)
