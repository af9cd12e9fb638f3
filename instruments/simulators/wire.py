"""One connection to a simulator, where the faults are injected; and that connection within a process."""

import math

from instruments.errors import Disconnected
from instruments.simulators.base import INSTANT, Simulator
from instruments.simulators.device import Exchange, Fault

NOISE = b"\xfe#~\x7f%&"


class Wire:
    """Raises `ConnectionError` once it is broken. The instrument's state and unread replies outlive it."""

    def __init__(self, simulator: Simulator) -> None:
        self.simulator = simulator
        self._unfinished = b""
        self._broken = False
        self._hung = False
        self._garble = False
        self._late = False
        self._overdue = False

    def send(self, content: bytes) -> None:
        self._check()
        end = self.simulator.TERMINATOR[-1].encode()
        *messages, self._unfinished = (self._unfinished + content).split(end)
        for message in messages:
            with self.simulator.bench.lock:
                self._deliver(message.decode("latin-1").strip())

    def clear(self) -> bool:
        """A device clear, as on GPIB. It does not get through a link that has failed."""
        if self._hung or self._broken or self._overdue:
            return False
        self.simulator.device_clear()
        return True

    def take(self) -> bytes:
        """The next reply, if it is ready."""
        self._check()
        simulator = self.simulator
        with simulator.bench.lock:
            simulator.advance()
            if self._hung or not simulator.replies:
                return b""
            if simulator.replies[0][0] > simulator.bench.clock.now() + INSTANT:
                return b""
            if self._late:
                self._overdue = True
                return b""
            _, reply = simulator.replies.popleft()
        if self._garble:
            self._garble = False
            return NOISE + simulator.reply_terminator.encode()
        return reply

    def wait(self) -> float:
        """Simulated seconds until `take` may have more."""
        if self._hung or self._overdue:
            return math.inf
        with self.simulator.bench.lock:
            return max(self.simulator.next_event() - self.simulator.bench.clock.now(), 0.0)

    def _deliver(self, message: str) -> None:
        simulator, bench = self.simulator, self.simulator.bench
        if self._hung or not message:
            return
        if self._overdue:
            self._late = self._overdue = False
        exchange = Exchange(bench.exchanges, simulator.name, message)
        bench.exchanges += 1
        match bench.fault(exchange) if bench.fault else None:
            case Fault.TIMEOUT:
                self._hung = True
                return
            case Fault.DISCONNECT:
                self._broken = True
                self._check()
            case Fault.LATE:
                self._late = True
            case Fault.GARBAGE if simulator.has_reply(message):
                self._garble = True
            case Fault.GARBAGE:
                message = NOISE.decode("latin-1")
        simulator.receive(message)

    def _check(self) -> None:
        if self._broken or self.simulator.name in self.simulator.bench.dead:
            self._broken = True
            raise ConnectionResetError


class LocalTransport:
    """A transport that waits on the simulated clock."""

    def __init__(self, simulator: Simulator) -> None:
        self.address = f"simulated {simulator.spec.model}"
        self._simulator = simulator
        self._clock = simulator.bench.clock
        self._wire: Wire | None = None
        self._arrived = b""

    def open(self, terminator: str) -> None:
        self._wire, self._arrived = Wire(self._simulator), b""

    def clear(self) -> bool:
        with self._simulator.bench.lock:
            return self._opened().clear()

    def send(self, message: bytes) -> None:
        self._clock.sleep(self._simulator.spec.exchange_seconds / 2)
        try:
            self._opened().send(message)
        except ConnectionResetError:
            raise self._lost() from None

    def expect(self) -> None:
        """It can always tell."""

    def ready(self, timeout: float) -> bool:
        self._arrived = self.receive(timeout)
        return bool(self._arrived)

    def receive(self, timeout: float) -> bytes:
        wire = self._opened()
        if reply := self._arrived:
            self._arrived = b""
            return reply
        try:
            while not (reply := wire.take()) and timeout > 0:
                wait = min(wire.wait(), timeout)
                self._clock.sleep(wait)
                timeout -= wait
        except ConnectionResetError:
            raise self._lost() from None
        return reply

    def close(self) -> None:
        self._wire = None

    def _opened(self) -> Wire:
        if self._wire is None:
            raise self._lost()
        return self._wire

    def _lost(self) -> Disconnected:
        return Disconnected(f"no connection to the {self.address}")
