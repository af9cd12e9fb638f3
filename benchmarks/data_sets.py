"""Errors, time and memory of `ldmos extract` on data sets: `python benchmarks/data_sets.py SET...`.

Each SET is a folder with the measured files in `files/`. The first run of all warms the kernel cache and is
not counted. Each set is extracted twice, and the two cards must be the same.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil


def extract(files: Path, out: Path) -> tuple[float, float, dict[str, float]]:
    """Seconds, the peak of resident memory in MB, and the fit's errors."""
    command = [sys.executable, "-m", "station", "extract", files, "--out", out, "--plain"]
    began, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.05)
    if process.returncode:
        sys.exit(f"{files}: ldmos extract ended with status {process.returncode}")
    seconds = time.perf_counter() - began
    return seconds, peak / 1e6, json.loads((out / "fit.json").read_text(encoding="utf-8"))["errors"]


def main(sets: list[Path]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run(
            [sys.executable, "-m", "station", "demo", "--out", f"{scratch}/warm"], capture_output=True
        )
        for number, folder in enumerate(sets):
            runs = [Path(scratch) / f"{number}{again}" for again in "ab"]
            seconds, megabytes, errors = min(extract(folder / "files", run) for run in runs)
            same = len({(run / "model.lib").read_bytes() for run in runs}) == 1
            figures = " ".join(f"{name}={error:.3g}" for name, error in errors.items())
            print(f"{folder.name}: {seconds:.1f} s, {megabytes:.0f} MB, same card twice: {same}; {figures}")


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]] or sys.exit(__doc__))
