"""The measured and simulated sets, extracted by the installed command and scored by an outside script."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["sky130-n16", "sky130-p20", "ihp-nhv", "psphv-n45"])
def test_default_flow_meets_the_limits(shared, name):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [sys.executable, "-B", shared / "tools" / "accept.py", shared / "data" / name]
    done = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert " on=" in done.stdout
