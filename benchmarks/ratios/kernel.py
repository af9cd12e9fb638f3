"""Our kernel on one core: against its own export in OSDI and in VACASK, and with and without slopes."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import psutil

from models.base.card import Card
from models.base.protocol import Model, Points
from models.export import export_files
from models.osdi.tools import find_program, run_program
from models.registry import load_model

SIZES = {"w": 25e-6, "l": 1e-6}
VGS, VDS = 5.5, 45.0
GATES, DRAINS = 100, 201  # an Id-Vd family, with self-heating
TURNS = 8
SIX_DIGITS = "reltol=1e-6 abstol=1e-13"  # by default VACASK is right to three


def family(gates: int = GATES) -> Points:
    return Points.of(SIZES, vg=np.linspace(0, VGS, gates)[:, None], vd=np.linspace(0, VDS, DRAINS))


def exported(card: Card, folder: Path) -> Model:
    """The same equations as Verilog-A, compiled by OpenVAF."""
    for name, text in export_files(card, load_model(), "vacask").items():
        (folder / name).write_text(text, encoding="utf-8")
    return load_model(folder / "ldsp.va", named=True)


def cold_solve(
    model: Model, card: Card, free: tuple[str, ...] = (), repeats: int = 1
) -> tuple[float, np.ndarray]:
    """The least processor time per point with no earlier solution to start from, and Id."""
    points, times = family(), []
    for _ in range(repeats):
        evaluate = model.bind(points)
        began = time.process_time()
        current = evaluate(card.values, free, ("id",)).answers["id"]
        times.append(time.process_time() - began)
    return min(times) / len(points), current


def in_vacask(card: Card, module: Model, folder: Path, options: str = "") -> tuple[float, np.ndarray]:
    """Processor time per point, and Id. Start-up is left out: it is the time of a sweep of two curves."""

    def sweep(gates: int) -> float:
        sizes = " ".join(f"{name}={size}" for name, size in SIZES.items())
        lines = [
            "Speed",
            "ground 0",
            f'load "{module.library.as_posix()}"',
            f'include "{card.name}.inc"',
            "model vsource vsource",
            f"m1 (d g 0 0) {card.name} {sizes}",
            "vg (g 0) vsource dc=0",
            "vd (d 0) vsource dc=0",
            "control",
            "abort always",
            f"options temp=25 {options}",
            "save i(vd)",
            f'sweep gate instance="vg" parameter="dc" from=0 to={VGS} mode="lin" points={gates - 1}',
            f'sweep drain instance="vd" parameter="dc" from=0 to={VDS} mode="lin" points={DRAINS - 1}',
            "analysis dc op",
            "endc",
        ]
        (folder / "speed.sim").write_text("\n".join(lines) + "\n", encoding="utf-8")
        words = [find_program("vacask"), "-qp", "speed.sim"]
        return _childrens_time(lambda: run_program("VACASK", words, folder, 300, folder).check_returncode())

    start_up, whole = min(sweep(2), sweep(2)), sweep(GATES)
    body = (folder / "dc.raw").read_bytes().partition(b"Binary:\n")[2]
    current = -np.frombuffer(body).reshape(GATES * DRAINS, -1)[:, -1]
    return (whole - start_up) / ((GATES - 2) * DRAINS), current


def _childrens_time(work: Callable[[], None]) -> float:
    before = psutil.Process().cpu_times()
    work()
    after = psutil.Process().cpu_times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def ratios(card: Card, module: Model, folder: Path) -> dict[str, float]:
    """The sides take turns and each keeps its best time, since a shared machine's speed comes and goes."""
    model = load_model()
    every = tuple(name for name, parameter in model.parameters.items() if parameter.spread)
    sides = {  # each with the relative and absolute tolerance of its answer
        "kernel": (lambda: cold_solve(model, card, repeats=20), 0, 0),
        "with slopes": (lambda: cold_solve(model, card, every, repeats=8), 0, 0),
        "OSDI": (lambda: cold_solve(module, card), 1e-6, 1e-13),
        "VACASK": (lambda: in_vacask(card, module, folder), 2e-3, 1e-10),
        "VACASK to six digits": (lambda: in_vacask(card, module, folder, SIX_DIGITS), 2e-6, 1e-10),
    }
    ours, best = cold_solve(model, card)[1], dict.fromkeys(sides, np.inf)
    for _ in range(TURNS):
        for name, (solve, rtol, atol) in sides.items():
            seconds, current = solve()
            np.testing.assert_allclose(current, ours, rtol=rtol, atol=atol, err_msg=name)
            best[name] = min(best[name], seconds)
    print(
        "µs a solved point:",
        ", ".join(f"{name} {1e6 * seconds:.2f}" for name, seconds in best.items()),
        flush=True,
    )
    return {
        "kernel_vs_osdi": best["OSDI"] / best["kernel"],
        "kernel_vs_simulator": best["VACASK"] / best["kernel"],
        "kernel_vs_simulator_to_six_digits": best["VACASK to six digits"] / best["kernel"],
        "jacobian_cost": best["with slopes"] / best["kernel"],
    }
