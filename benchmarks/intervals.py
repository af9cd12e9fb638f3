"""What it costs that a card knows where it is right.

    python benchmarks/intervals.py DATA [--before PYTHON]

It times `ldmos simulate` for 100,000 scattered points, with and without --interval, on the card of DATA.
With --before, the Python of another installation, it also times `ldmos extract` in both, in turn.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

POINTS, REPEATS = 100_000, 3


def timed(python: str, folder: Path, *words: object) -> tuple[float, float]:
    """The seconds and the peak memory (MB) of an `ldmos` command."""
    began = time.perf_counter()
    command = [python, "-m", "station", *map(str, words)]
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def point_files() -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(0)
    biases = pd.DataFrame(
        random.uniform((0, 0, -40), (6, 50, 150), (POINTS, 3)), columns=["vg", "vd", "temp"]
    )
    sizes = {"w": random.uniform(3e-6, 25e-6, POINTS), "l": random.uniform(1e-6, 25e-6, POINTS)}
    return {
        "Id, one size": biases,
        "C, one size": biases.assign(high="g", low="dsb"),
        "Id, each point another size": biases.assign(**sizes),
        "C, each point another size": biases.assign(**sizes, high="g", low="dsb"),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Time intervals, and what they add to an extraction.")
    parser.add_argument("data", type=Path)
    parser.add_argument("--before", help="the Python of an installation to compare extractions with")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, data = Path(scratch), options.data.resolve()
        timed(sys.executable, folder, "extract", data, "--out", "run")
        if options.before:
            ratios = []
            for k in range(REPEATS):
                now, then = (
                    timed(python, folder, "extract", data, "--out", f"{name}{k}")[0]
                    for name, python in (("now", sys.executable), ("then", options.before))
                )
                ratios.append(now / then)
            print(f"extract: {statistics.median(ratios):.2f} times as long")
        for name, table in point_files().items():
            table.to_csv(folder / "ask.csv", index=False)
            plain, wide = (
                sorted(
                    timed(sys.executable, folder, "simulate", "run", "ask.csv", "-o", "out.csv", *more)
                    for _ in range(REPEATS)
                )[REPEATS // 2]
                for more in ((), ("--interval",))
            )
            print(f"{name}: {plain[0]:.1f} s; with intervals {wide[0]:.1f} s and {wide[1]:.0f} MB")


if __name__ == "__main__":
    main()
