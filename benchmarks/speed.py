"""The speed ratios of docs/performance.md, side by side in one run: `python benchmarks/speed.py`.

It needs the `test` and `veriloga` extras, a linker, and two idle cores. The last line is JSON.
"""

import json
import os
import tempfile
from pathlib import Path

from ratios import kernel, scripted, tenfold, threads

import station
from models.base.card import read_card
from station.shipped import find

MEASURED = Path(__file__).resolve().parents[2] / "shared" / "data" / "sky130-n16" / "files"


def main() -> None:
    card = read_card(find("card", "n45"))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        os.environ["LDMOS_MODULES"] = str(folder / "listed")  # the export stays out of the user's list
        os.environ["LDMOS_THREADS"] = "1"
        module = kernel.exported(card, folder)
        ratios = kernel.ratios(card, module, folder) | threads.ratios(card)
        print("fitting", "sky130-n16" if MEASURED.is_dir() else "simulated data", flush=True)
        table = station.read_data(MEASURED).table if MEASURED.is_dir() else tenfold.simulated(card)
        ratios |= scripted.ratios(table, module)
        del os.environ["LDMOS_THREADS"]
        ratios |= tenfold.ratios(card, folder)
    print(json.dumps({name: round(ratio, 2) for name, ratio in ratios.items()}))


if __name__ == "__main__":
    main()
