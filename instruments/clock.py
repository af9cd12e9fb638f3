"""Time as the drivers see it: real on a bench, controlled in a simulation."""

import math
import threading
import time
from collections.abc import Callable
from typing import Protocol

SLICE = 0.5  # s between chances to cancel a long wait


class Clock(Protocol):
    def now(self) -> float:
        """Seconds since an arbitrary start."""

    def sleep(self, seconds: float) -> None: ...


def pause(clock: Clock, seconds: float, checkpoint: Callable[[], None]) -> None:
    """Wait in slices. `checkpoint` is called before each, and may raise to cancel."""
    while seconds > 0:
        checkpoint()
        clock.sleep(min(seconds, SLICE))
        seconds -= SLICE


class RealClock:
    def now(self) -> float:
        return time.perf_counter()  # on Windows, `monotonic` may tick only every 16 ms

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))


class SimulatedClock:
    """Time that passes only in `sleep`, `speed` times as fast as real time; by default without waiting.

    A clock that is `served` belongs to simulators whose client, in another process, waits in real time. So it
    also runs by itself.
    """

    def __init__(self, speed: float = math.inf, *, served: bool = False) -> None:
        if not speed > 0:
            raise ValueError("the speed must be positive")
        self.speed = speed
        self.served = served
        self._slept = 0.0
        self._owed = 0.0
        self._start = time.monotonic()
        self._lock = threading.Lock()

    def now(self) -> float:
        if not self.served:
            return self._slept
        rate = self.speed if math.isfinite(self.speed) else 1.0
        return self._slept + (time.monotonic() - self._start) * rate

    def sleep(self, seconds: float) -> None:
        seconds = max(seconds, 0.0)
        self.waited(seconds)
        with self._lock:
            # Very short sleeps overshoot, so they are saved up.
            self._owed += seconds / self.speed
            wait = self._owed if self._owed > 0.002 else 0.0
            self._owed -= wait
        if wait:
            time.sleep(wait)

    def waited(self, seconds: float) -> None:
        """Count a wait that has been made already."""
        if not (self.served and math.isfinite(self.speed)):
            with self._lock:
                self._slept += seconds

    def reached(self, moment: float) -> bool:
        """Whether `moment` has come, for a simulator being polled. Skips to it if nobody else would."""
        if self.served and math.isinf(self.speed):
            self.sleep(moment - self.now())
            return True
        return self.now() >= moment
