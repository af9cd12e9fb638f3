"""Small subcircuits, and ngspice run the plain way as the oracle."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from models.registry import load_model

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice on the PATH")

SQUARE_LAW = """\
A first line that is only a title
.param vto=0.8 kp=100u
.subckt dev d g s b params: w=10u l=1u
.param rdrift=1m  ; drift resistance [Ω·m] range=0:
.param cgd=2f
m1 di g s b core w={w} l={l}
r1 d di {rdrift/w}
c1 g d {cgd}
.model core nmos level=1 vto={vto} kp={kp} is=1e-30
.ends
"""


def model_of(folder, text, name="device.cir"):
    (folder / name).write_text(text, encoding="utf-8")
    return load_model(folder / name, named=True)


def batch(folder, deck):
    """The output of `ngspice -b`, on one thread."""
    (folder / "bench.cir").write_text(deck)
    (folder / ".spiceinit").write_text("set num_threads=1\nset numdgt=12\n")
    done = subprocess.run(
        ["ngspice", "-b", "bench.cir"], cwd=folder, capture_output=True, text=True, timeout=120
    )
    assert not re.findall("(?i).*(?:error|warning|unrecognized).*", done.stdout + done.stderr)
    assert done.returncode == 0
    return done.stdout


def printed(output):
    """The rows of `.print` tables, without their index."""
    rows = [line.replace(",", " ").split()[1:] for line in output.splitlines() if re.match(r"\d+\t", line)]
    return np.array(rows, dtype=float)
