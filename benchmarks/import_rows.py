"""Time and memory of `ldmos import` as the number of rows grows.

    python benchmarks/import_rows.py [ROWS ...]

Each import runs in a process of its own, and is timed by the processor time that it takes.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

POINTS, CURVES = 100, 50  # of a curve, of a device
MEASURED = """
import sys, time
from station.cli import main
status = main(["import", *sys.argv[1:]])
try:
    import resource
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
except ImportError:
    peak = float("nan")
print(status, time.process_time(), peak)
"""


def write_files(folder: Path, rows: int) -> dict[str, Path]:
    """The same sweeps as a plain table and as an IC-CAP file."""
    random = np.random.default_rng(0)
    drain, curves = np.linspace(0, 9.9, POINTS), rows // POINTS
    paths = {"CSV": folder / "table.csv", ".mdm": folder / "sweeps.mdm"}
    with paths["CSV"].open("w") as table, paths[".mdm"].open("w") as mdm:
        table.write("device,w,l,nf,m,ldrift,temp,vg,vd,vs,vb,id,ib\n")
        mdm.write(
            f"BEGIN_HEADER\nICCAP_INPUTS\nvd V D GROUND SMU1 0.1 LIN 1 0 9.9 {POINTS} 0.1\n"
            f"vg V G GROUND SMU2 0.1 LIN 2 0 {(curves - 1) / 100} {curves} 0.01\n"
            "ICCAP_OUTPUTS\nid I D GROUND SMU1 B\nib I B GROUND SMU3 B\nEND_HEADER\n"
        )
        for curve in range(curves):
            points = np.c_[drain, 1e-3 * random.random(POINTS), -1e-9 * random.random(POINTS)].tolist()
            setup = f"M{curve // CURVES},2e-05,1e-06,1,1,2.5e-06,25,{curve % CURVES / 10:g}"
            table.writelines(f"{setup},{vd:g},0,0,{id_:.6g},{ib:.6g}\n" for vd, id_, ib in points)
            mdm.write(f"BEGIN_DB\nICCAP_VAR vg {curve / 100:g}\n#vd id ib\n")
            mdm.writelines(f"{vd:g} {id_:.6g} {ib:.6g}\n" for vd, id_, ib in points)
            mdm.write("END_DB\n")
    return paths


def main() -> None:
    print(f"{'format':<12}{'rows':>12}{'seconds':>10}{'µs a row':>10}{'peak MB':>10}")
    for rows in [int(word) for word in sys.argv[1:]] or [250_000, 500_000, 1_000_000]:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            paths = write_files(folder, rows) | {"own table": folder / "out0.csv"}
            for number, (name, path) in enumerate(paths.items()):
                command = [sys.executable, "-c", MEASURED, str(path), "-o", str(folder / f"out{number}.csv")]
                done = subprocess.run(command, capture_output=True, text=True, check=True)
                status, seconds, peak = map(float, done.stdout.splitlines()[-1].split())
                if status:
                    sys.exit(done.stderr)
                print(f"{name:<12}{rows:>12,}{seconds:>10.1f}{seconds / rows * 1e6:>10.1f}{peak:>10.0f}")


if __name__ == "__main__":
    main()
