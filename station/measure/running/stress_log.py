"""How long each device has really been stressed, through stops, skips and resumed runs."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from instruments.clock import Clock
from models.base.errors import LdmosError
from station.measure.methods.request import Method
from station.measure.methods.sweep import Readings
from station.measure.planning.plan import Curve
from station.measure.supervisor import Interrupted
from station.runs import Run
from station.runs.record import read_json
from station.text import quantity

FILE = "stress.json"
LEAST = 1e-3  # s; what is left of a period that was stopped at its very end


class StressLog:
    """An entry for each start of a period. One stays `open` if its bias may have outlasted the run."""

    def __init__(self, run: Run, clock: Clock) -> None:
        self._run, self._clock = run, clock
        path = run.path / FILE
        self._entries: list[dict[str, Any]] = read_json(path)["periods"] if path.is_file() else []

    def doubts(self) -> list[str]:
        return [
            f"{entry['test']} on {entry['device']} broke off after {quantity(entry['seconds'], 's')} of a"
            " period, and its bias may have stayed on. The stress times from there on may be too short."
            for entry in self._entries
            if entry["open"]
        ]

    def rest_of(self, curve: Curve, method: Method, *, again: bool) -> Method:
        """A period that was interrupted goes on where it was. One that is measured `again` is taken whole."""
        if again or not method.stress:
            return method
        done = sum(entry["seconds"] for entry in self._entries if entry["curve"] == curve.number)
        return replace(method, stress=max(method.stress - done, LEAST))

    def stamp(self, curve: Curve) -> Callable[[Readings], None]:
        """What gives the curve's points the stress that their device has had by then."""
        earlier = [entry for entry in self._entries if entry["device"] == curve.device]
        total, is_period = float(sum(entry["seconds"] for entry in earlier)), curve.request.method.stress

        def stamped(part: Readings) -> None:
            if earlier or curve.request.stress:
                times = part.columns["time"] if is_period else [0.0] * len(part.status)
                part.columns["stress_time"] = [round(total + time, 6) for time in times]

        return stamped

    def name(self, curve: Curve) -> str:
        """Of the stress that a curve belongs to or follows."""
        earlier = (entry["test"] for entry in reversed(self._entries) if entry["device"] == curve.device)
        return curve.request.stress or next(earlier, "")

    @contextmanager
    def counting(self, curve: Curve) -> Iterator[Callable[[Readings], None]]:
        """Around a curve. It gives what is to be told of each part."""
        if not curve.request.method.stress:
            yield lambda _: None
            return
        entry: dict[str, Any] = {"device": curve.device, "test": curve.test, "curve": curve.number}
        start, readings = None, Readings()
        for other in self._entries:
            if other["curve"] != curve.number:  # its curve is on disk, or was given up
                other.pop("readings", None)

        def count(part: Readings) -> None:
            nonlocal start
            if start is None:
                start = self._clock.now() - part.columns["time"][-1]
                self._entries.append(entry)
            readings.extend(part)
            entry["readings"] = {"columns": readings.columns, "status": readings.status}
            self._keep(entry, part.columns["time"][-1], is_open=True)

        try:
            yield count
        except BaseException as error:
            if start is not None:
                # After a stop the outputs go down at once. After a fault nobody knows.
                stopped = isinstance(error, Interrupted | KeyboardInterrupt)
                with suppress(OSError, LdmosError):
                    self._keep(entry, self._clock.now() - start, is_open=not stopped)
            raise
        self._keep(entry, entry["seconds"], is_open=False)

    def whole(self, curve: Curve) -> Readings:
        """The readings of a period, with those from before it was interrupted."""
        readings, before = Readings(), 0.0
        for entry in (entry for entry in self._entries if entry["curve"] == curve.number):
            if kept := entry.get("readings"):
                times = [before + time for time in kept["columns"]["time"]]
                readings.extend(Readings(kept["columns"] | {"time": times}, kept["status"]))
            before += entry["seconds"]
        return readings

    def _keep(self, entry: dict[str, Any], seconds: Any, *, is_open: bool) -> None:
        entry |= {"seconds": seconds, "open": is_open}
        self._run.write(FILE, json.dumps({"format": 1, "periods": self._entries}, indent=2) + "\n")
