"""The computer's share of a measurement: its CPU time, over the simulated instruments' time.

Run from the repository root: python benchmarks/drivers.py [RECIPE [BENCH]]

"station" is what a real run costs too: the runner, the drivers, the traffic log and the run folder.
"simulators" is what lies below the wire, the device's model included.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast
from unittest.mock import patch

from instruments.connection import connect
from instruments.protocols import Source, SourceMeasure
from instruments.simulators.wire import LocalTransport
from station.measure import prepare
from station.runs import Run

FAMILIES = "keithley-2400 keithley-2450 keithley-2600 keithley-hv keithley-4200a keysight-b1500a agilent-4156"


def measure(recipe: str, bench: str | None) -> tuple[float, float, float]:
    """Seconds of the instruments, and of CPU above and below the wire."""
    below = 0.0

    def timed(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            nonlocal below
            start = time.process_time()
            try:
                return method(*arguments)
            finally:
                below += time.process_time() - start

        return call

    measurement = prepare(recipe, bench, sim=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        Run.create(Path(folder, "run"), "run", ["measure"]) as run,
        patch.multiple(
            LocalTransport, send=timed(LocalTransport.send), receive=timed(LocalTransport.receive)
        ),
    ):
        start = time.process_time()
        seconds = measurement.measure(run).seconds
        return seconds, time.process_time() - start - below, below


def pairs_over_tcp() -> float:
    """Wall seconds of 200 writes, each followed by a query. Nagle's algorithm would make this about 9."""
    measurement = prepare("quick", "keithley-2600", sim=True)
    assert measurement.access.simulated
    with measurement.access.simulated.serve() as addresses:
        smu = cast(SourceMeasure, connect(measurement.plan.bench.spec("smu"), addresses["smu"]))
        smu.enable("b", Source("voltage", 20, 1e-3))
        start = time.perf_counter()
        smu.ramp("b", 20, 0.1)
        seconds = time.perf_counter() - start
        smu.off()
        smu.close()
    return seconds


def main() -> None:
    cases: list[tuple[str, str | None]] = [*(("quick", name) for name in FAMILIES.split()), ("xia", None)]
    if given := sys.argv[1:]:
        cases = [(given[0], given[1] if given[1:] else None)]
    measure("quick", None)  # loads the libraries and compiles the model
    print(f"{'recipe':8}{'bench':18}{'instruments':>12}{'station':>10}{'simulators':>12}")
    for recipe, bench in cases:
        seconds, station, simulators = measure(recipe, bench)
        shares = f"{station / seconds:10.2%}{simulators / seconds:12.2%}"
        print(f"{recipe:8}{bench or 'its own':18}{seconds:10.0f} s{shares}", flush=True)
    print(f"200 write and query pairs over TCP: {pairs_over_tcp() * 1e3:.0f} ms")


if __name__ == "__main__":
    main()
