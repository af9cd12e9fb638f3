import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of measured data and sample files beside the repository."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the measured data sets in ../shared")
    return SHARED


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """CI has every tool and data set, so a skip there hides a fault. Only PSPHV is the user's to bring."""
    report = yield
    if report.skipped and os.environ.get("CI") and "LDMOS_PSPHV_OSDI" not in str(report.longrepr):
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def signals_as_on_a_terminal():
    """Under nohup or in the background these are ignored, here and in every process that a test starts."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_DFL)


@pytest.fixture(scope="session", autouse=True)
def own_list_of_models(tmp_path_factory):
    """Model files that tests name stay out of the user's list."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LDMOS_MODULES", str(tmp_path_factory.mktemp("listed")))
        yield


@pytest.fixture
def judge(shared):
    """Runs an outside script on the installed command. Returns what it printed, if all passed."""

    def run(script, *words):
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        command = [sys.executable, "-B", shared / "tools" / script, *words]
        done = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture
def accept(shared, judge):
    """Has the outside script extract and score a shared set."""
    return lambda name, *options: judge("accept.py", shared / "data" / name, *options)
