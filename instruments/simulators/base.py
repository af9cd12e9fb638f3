"""What all simulators share: a message queue that takes time, an error queue, sources and a noisy meter."""

import math
import zlib
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from instruments.protocols import BIAS, Output
from instruments.simulators.circuit import Drive, Solved
from instruments.simulators.device import Array
from instruments.simulators.surroundings import Surroundings
from instruments.spec import Spec

INSTANT = 1e-9  # s; sums of waits do not land exactly
OVER_RANGE = 1.05


class Rejected(Exception):
    """A command that the instrument would not take. The rest of its line is dropped."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(code, text)
        self.code = code
        self.text = text


@dataclass
class Run:
    """A sweep under way. Its readings are worked out at its start; its levels follow the clock."""

    start: float
    end: float
    levels: Mapping[str, Array]
    afterwards: Mapping[str, float]  # levels at the end, where they are not the last of the sweep
    aborted: Mapping[str, float]  # and after an abort, where they do not stay
    reached: int = 0


class Simulator:
    TERMINATOR = "\n"
    ERRORS_HELD = 30

    def __init__(self, name: str, spec: Spec, bench: Surroundings) -> None:
        self.name = name
        self.spec = spec
        self.bench = bench
        self.reply_terminator = self.TERMINATOR
        self.drives: dict[str, Drive] = {}
        self.errors: list[Rejected] = []
        self.replies: deque[tuple[float, bytes]] = deque()  # with the time each is ready
        self.busy_until = 0.0
        self.run: Run | None = None
        self.oscillating = False
        self.last_amps: dict[str, float] = {}  # by channel: where its meter stands, for `smu.settled`
        self.inbox: deque[str] = deque()
        self._random = np.random.default_rng([bench.seed % 2**64, zlib.crc32(name.encode())])
        self.power_on()

    # What a family fills in.

    def power_on(self) -> None:
        """Set up the state."""

    def execute(self, message: str) -> None:
        """Carry out one line, calling `answer` for each reply; or raise `Rejected`."""
        raise NotImplementedError

    def is_abort(self, message: str) -> bool:
        """Whether the message is taken at once, even while the instrument is busy."""
        return False

    def has_reply(self, message: str) -> bool:
        return "?" in message

    def relays(self) -> list[tuple[str, str]]:
        return []

    def senses_remotely(self, channel: str) -> bool:
        """Whether the channel regulates at its sense terminals, if leads are on them."""
        return True

    def update_world(self) -> None:
        """Bring what the instrument does to the device up to date."""

    # Messages.

    def receive(self, message: str) -> None:
        self.advance()
        if self.is_abort(message):
            self.abort()
        self.inbox.append(message)
        self.advance()

    def advance(self) -> None:
        """Do all that is due by now."""
        now = self.bench.clock.now() + INSTANT
        self._follow_run(now)
        while self.inbox and now >= self.busy_until:
            try:
                self.execute(self.inbox.popleft())
            except Rejected as error:
                self.report(error)

    def next_event(self) -> float:
        """When there will be something more to send or to do."""
        return min(
            self.replies[0][0] if self.replies else math.inf, self.busy_until if self.inbox else math.inf
        )

    def abort(self) -> None:
        now = self.bench.clock.now() + INSTANT
        self.inbox.clear()
        self.replies = deque(reply for reply in self.replies if reply[0] <= now)
        self.busy_until = 0.0
        if run := self.run:
            self.run = None
            for channel, level in run.aborted.items():
                self.set_level(channel, level)

    def device_clear(self) -> None:
        self.advance()
        self.abort()
        self.replies.clear()

    def report(self, error: Rejected) -> None:
        if len(self.errors) < self.ERRORS_HELD:
            self.errors.append(error)

    def answer(self, reply: str | bytes) -> None:
        content = reply.encode() if isinstance(reply, str) else reply
        self.replies.append((self.busy_until, content + self.reply_terminator.encode()))

    def spend(self, seconds: float) -> None:
        """Be deaf for so long."""
        self.busy_until = max(self.busy_until, self.bench.clock.now()) + seconds

    # Sources.

    def port(self, channel: str) -> str:
        return f"{self.name}.{'high' if channel == BIAS else channel}"

    def dc_ports(self) -> list[str]:
        return [
            self.port(channel)
            for channel in (*self.spec.channels, *(("high", "low") if self.spec.meter else ()))
        ]

    def switch_all_off(self) -> None:
        for channel in list(self.drives):
            self.set_drive(channel, None)

    def set_drive(self, channel: str, drive: Drive | None) -> None:
        """Switch a channel on, change it, or with None switch it off."""
        if drive == self.drives.get(channel):
            return
        self.bench.elapse()
        if drive:
            self.drives[channel] = drive
        else:
            del self.drives[channel]
        if self.bench.watch:
            self.bench.watch(
                self.port(channel), Output(drive.quantity, float(drive.level)) if drive else None
            )

    def set_level(self, channel: str, level: float) -> None:
        if channel in self.drives:
            self.set_drive(channel, replace(self.drives[channel], level=level))

    def start_run(
        self,
        levels: Mapping[str, Array],
        seconds: float,
        *,
        afterwards: Mapping[str, float] | None = None,
        aborted: Mapping[str, float] | None = None,
        deaf: bool = True,
    ) -> None:
        start = max(self.busy_until, self.bench.clock.now())
        self.run = Run(start, start + seconds, levels, afterwards or {}, aborted or {})
        if deaf:
            self.spend(seconds)

    def running(self) -> bool:
        """For a query that polls."""
        if self.run and self.bench.clock.reached(self.run.end - INSTANT):
            self._follow_run(math.inf)
        return self.run is not None

    def _follow_run(self, now: float) -> None:
        if not (run := self.run):
            return
        count = len(next(iter(run.levels.values()), ()))
        done = now >= run.end
        due = count if done else min(count, 1 + int(count * (now - run.start) / (run.end - run.start)))
        # Unless someone watches, only the latest level matters.
        for row in range(run.reached if self.bench.watch else max(run.reached, due - 1), due):
            run.reached = row + 1
            for channel, levels in run.levels.items():
                self.set_level(channel, float(levels[row]))
        if done:
            self.run = None
            for channel, level in run.afterwards.items():
                self.set_level(channel, level)

    # Readings.

    def solve(
        self, swept: Mapping[str, Drive] | None = None, *, stored: bool = True, pulse_width: float = math.nan
    ) -> dict[str, Solved]:
        """This instrument's channels, now or over the levels of the `swept` ones."""
        swept = swept or {}
        count = max((np.size(drive.level) for drive in swept.values()), default=1)
        ports = {self.port(channel): drive for channel, drive in swept.items()}
        solved = self.bench.solve(ports, count, stored=stored, pulse_width=pulse_width)
        return {channel: solved[self.port(channel)] for channel in (*self.drives, *swept)}

    def meter(self, values: Array, ranges: Sequence[float], nplc: float, fixed: float = 0.0) -> Array:
        """Values as read on the best of the `ranges`, or on the `fixed` one; NaN where they overflow."""
        if self.bench.exact:
            return values
        best = np.minimum(np.searchsorted(ranges, np.abs(values) / OVER_RANGE), len(ranges) - 1)
        scale = fixed or np.asarray(ranges)[best]
        sigma = (2e-5 * np.abs(values) + 2e-6 * scale + 5e-14) / math.sqrt(min(nplc, 10))
        return np.where(np.abs(values) > OVER_RANGE * scale, math.nan, values + self.noise(sigma))

    def noise(self, sigma: Array) -> Array:
        return sigma * (0.0 if self.bench.exact else self._random.standard_normal(np.shape(sigma)))

    def digits(self, usual: int) -> int:
        """Decimals of a reading on the wire."""
        return 16 if self.bench.exact else usual


def range_for(value: float, ranges: Sequence[float], over: float = OVER_RANGE) -> float | None:
    """The lowest range that holds `value`."""
    return next((full for full in ranges if abs(value) <= full * over * (1 + 1e-9)), None)


def decades(lowest: float, highest: float) -> list[float]:
    return [10.0**power for power in range(round(math.log10(lowest)), round(math.log10(highest)) + 1)]
