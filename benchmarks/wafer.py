"""What does a die cost, and does a wafer scale?

    python benchmarks/wafer.py [--dies 200 2000] [--workers 2]

Each wafer is one CSV file with about 2,000 points a die. `ldmos wafer` runs on it in a process of its own. A
line of JSON for each gives the wall time, the processor time of all processes, and the largest memory of any.
The last line gives the processor time of a die, start-up apart, and the last wafer over the first.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from extraction.data.table import complete, to_points
from models.registry import open_card
from station.formats import table_text
from station.shipped import find

NOISE, FLOOR = 3e-4, 1e-13  # of each reading; A


def die_plan() -> pd.DataFrame:
    gate, drain = np.linspace(0, 5.5, 111), np.linspace(0, 30, 101)
    sweeps = [{"vg": gate, "vd": vd, "vb": vb} for vd, vb in ((0.1, 0), (0.1, -2), (10, 0), (25, 0))]
    sweeps += [{"vg": vg, "vd": drain, "vb": 0} for vg in (2, 2.5, 3, 4, 5, 5.5)]
    curves = [
        pd.DataFrame(sweep).assign(w=25e-6, l=length, ldrift=2.5e-6, id=0.0, curve=f"{length:g}-{number}")
        for length in (1e-6, 25e-6)
        for number, sweep in enumerate(sweeps)
    ]
    return complete(pd.concat(curves))


def write_wafer(path: Path, dies: int) -> int:
    """Returns the points of a die."""
    card, model = open_card(find("card", "n45"))
    plan, rng, side = die_plan(), np.random.default_rng(0), int(np.ceil(np.sqrt(dies)))
    evaluate, typical = model.bind(to_points(plan)), card.values
    plan = plan[["device", "curve", "w", "l", "ldrift", "vg", "vd", "vb"]]
    with path.open("w", encoding="utf-8") as stream:
        for die in range(dies):
            varied = {name: typical[name] * rng.lognormal(0, 0.025) for name in ("vfbo", "uo", "rsh0")}
            current = evaluate(typical | varied, want=["id"]).answers["id"]
            current = current * rng.normal(1, NOISE, len(plan)) + rng.normal(0, FLOOR, len(plan))
            text = table_text(plan.assign(id=current, die_x=die % side, die_y=die // side))
            stream.write(text.partition("\n")[2] if die else text)
    return len(plan)


def measure(folder: Path, dies: int, workers: int) -> dict[str, float]:
    points = write_wafer(folder / "wafer.csv", dies)
    options = ["--start", "n45", "--out", str(folder / "run"), "--workers", str(workers)]
    began = time.perf_counter()
    command = [sys.executable, "-m", "station", "wafer", str(folder / "wafer.csv"), *options]
    main = psutil.Popen(command, stdout=subprocess.DEVNULL)
    seconds, memory = {}, {}
    while main.poll() is None:
        with suppress(psutil.Error):
            for process in (main, *main.children()):
                seconds[process.pid] = sum(process.cpu_times()[:2])
                memory[process.pid] = max(memory.get(process.pid, 0), process.memory_info().rss)
        time.sleep(0.1)
    if main.returncode:
        sys.exit(f"ldmos wafer ended with status {main.returncode}")
    return {
        "dies": dies,
        "points": points,
        "wall_s": round(time.perf_counter() - began, 1),
        "cpu_s": round(sum(seconds.values()), 1),
        "main_mb": round(memory[main.pid] / 1e6),
        "largest_mb": round(max(memory.values()) / 1e6),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--dies", type=int, nargs="+", default=[200, 2000])
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()
    runs = []
    for dies in args.dies:
        with tempfile.TemporaryDirectory() as folder:
            runs.append(measure(Path(folder), dies, args.workers))
        print(json.dumps(runs[-1]), flush=True)
    first, last = runs[0], runs[-1]
    if last["dies"] != first["dies"]:
        per_die = (last["cpu_s"] - first["cpu_s"]) / (last["dies"] - first["dies"])
        ratios = {
            f"{name}_ratio": round(last[name] / first[name], 2) for name in ("wall_s", "cpu_s", "largest_mb")
        }
        print(json.dumps({"cpu_s_per_die": round(per_die, 4), **ratios}))


if __name__ == "__main__":
    main()
