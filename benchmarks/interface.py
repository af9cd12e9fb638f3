"""What the report and the terminal UI cost: python benchmarks/interface.py [DATA]

DATA is fitted and reviewed; by default it is the demo's. It ends with one line of JSON:
- report_share: processor time for report.html, over that of the whole extraction
- change_ms: median time from a key that changes a parameter to the redrawn curves, at 160 x 48;
  change_cpu_ms is the processor time of that
- measuring_ratio: a measurement in real time with the terminal UI, over the same without it
"""

import asyncio
import json
import statistics
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

from textual import events

import station
from station.jobs import job
from station.jobs.stages import extract as stage
from station.measure.control import Control
from station.measure.events import MeasurementFinished, MeasurementStarted
from station.report.subject import Subject
from station.runs import Run
from station.tui.app import StationApp
from station.tui.state.reviewing import Reviewing
from station.tui.widgets.plot import Plot

SIZE = 160, 48


def extraction(data: Path, out: Path) -> tuple[Run, dict[str, float]]:
    build, spent = stage.report, []

    def timed(subject: Subject) -> str:
        start = time.process_time()
        page = build(subject)
        spent.append(time.process_time() - start)
        return page

    start = time.process_time()
    with patch.object(stage, "report", timed):
        run = station.extract(data, out)
    share = spent[0] / (time.process_time() - start)
    return run, {"report_s": spent[0], "report_share": share, "report_mb": run.report.stat().st_size / 1e6}


async def change_time(run: Run) -> dict[str, float]:
    app, times = StationApp(reviewing=Reviewing.open(run)), []
    async with app.run_test(size=SIZE) as pilot:
        await pilot.pause(1)
        plot = app.screen.query_one(Plot)
        for key in ("plus", "minus", "plus") * 7:
            before, drawn = plot.chart, asyncio.Event()
            start = time.perf_counter(), time.process_time()
            app.post_message(events.Key(key, None))
            while plot.chart is before:
                await asyncio.sleep(0.001)
            plot.call_after_refresh(drawn.set)
            await drawn.wait()
            times.append((time.perf_counter() - start[0], time.process_time() - start[1]))
            await asyncio.sleep(0.6)
    wall, processor = (1e3 * statistics.median(column) for column in zip(*times, strict=True))
    return {"change_ms": wall, "change_cpu_ms": processor}


async def measuring_time(out: Path, with_ui: bool) -> float:
    prepared, times = job.prepare_run("quick", out, sim=True, speed=1), []

    def follow(event: object) -> None:
        if isinstance(event, MeasurementStarted | MeasurementFinished):
            times.append(time.perf_counter())

    assert prepared.measurement
    prepared.measurement.follower = follow
    if with_ui:
        async with StationApp(prepared).run_test(size=SIZE):
            while len(times) < 2:
                await asyncio.sleep(0.5)
    else:
        prepared.execute(lambda event: None, Control())
    return times[1] - times[0]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        demo = station.demo(folder / "demo")  # which also compiles the model
        run, figures = extraction(Path(sys.argv[1]) if sys.argv[1:] else demo.path, folder / "run")
        figures |= asyncio.run(change_time(run))
        without, shown = (asyncio.run(measuring_time(folder / str(ui), ui)) for ui in (False, True))
        figures["measuring_ratio"] = shown / without
    print(json.dumps({name: round(value, 3) for name, value in figures.items()}))


if __name__ == "__main__":
    main()
