"""Runs VACASK, and reads what it writes."""

import numpy as np

from models.export import export_files
from models.osdi.tools import find_program, run_program
from tests.models.osdi.modules import named, packaged_module

EXACT = "options reltol=1e-9 abstol=1e-15 vntol=1e-11 gmin=1e-18"


def exported(card, model, folder):
    """Writes the export into `folder`, and returns its module as compiled by OpenVAF."""
    for name, text in export_files(card, model, "vacask").items():
        (folder / name).write_text(text)
    source = folder / f"{model.name}.va"
    return named(source) if source.exists() else model


def run(folder, netlist):
    """What VACASK printed."""
    done = run_program("VACASK", [find_program("vacask"), "-qp", netlist], folder, 300, folder)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def netlist(module, card, circuit, control):
    """`circuit` with the exported card, sources, and the packaged `resistor`, `inductor` and `diode`."""
    parts = {name: packaged_module(f"{name}.osdi") for name in ("resistor", "inductor", "diode")}
    loads = [f'load "{path.as_posix()}"' for path in (module.library, *parts.values())]
    models = [f"model {name} {name}" for name in ("vsource", "isource", *parts)]
    lines = ["Test", "ground 0", *loads, f'include "{card.name}.inc"', *models, *circuit]
    return "\n".join([*lines, "control", "abort always", *control, "endc", ""])


def simulate(folder, module, card, circuit, control):
    (folder / "test.sim").write_text(netlist(module, card, circuit, control))
    return run(folder, "test.sim")


def read_raw(path):
    """Each vector by its name."""
    head, _, body = path.read_bytes().partition(b"Binary:\n")
    text = head.decode()
    names = [line.split()[1] for line in text.partition("\nVariables:\n")[2].splitlines()]
    rows = np.frombuffer(body, complex if "Flags: complex" in text else float).reshape(-1, len(names))
    return dict(zip(names, rows.T, strict=True))


def instance(card, sizes, nodes="d g 0 0", name="m1"):
    return f"{name} ({nodes}) {card.name} " + " ".join(f"{key}={value!r}" for key, value in sizes.items())
