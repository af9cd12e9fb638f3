"""The connected instruments. All that switches an output on, or brings one down, is here."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, Literal, TypeVar

from instruments.clock import Clock
from instruments.connection import TrafficLog
from instruments.errors import InstrumentError, Stranger
from instruments.protocols import Output
from models.base.errors import LdmosError
from station.measure import events
from station.measure.hardware.opener import Opener, Reach
from station.measure.methods.hookup import Feed, Hookup
from station.measure.schema.bench import Bench, split_port
from station.measure.supervisor import Supervisor
from station.text import quantity

Result = TypeVar("Result")

BIASING = frozenset({"source-measure", "impedance"})  # the abilities that can hold a voltage
TRIES = 2  # a link that fails once is often sound again after the driver reconnects
CURRENT_STEPS = 10  # of a ramp of forced current
STRIDE = 20  # ramp steps upwards between looks at the control


class OutputsUnverified(LdmosError):
    """An instrument that may be live could not be shown to be off."""

    def __init__(self, reasons: Mapping[str, str]) -> None:
        why = "OUTPUTS MAY STILL BE LIVE. Off could not be verified on:"
        super().__init__(
            why + "".join(f"\n  {name}: {reason}" for name, reason in reasons.items()),
            remedy="DO NOT TOUCH THE PROBES. Use the front panel, or mend the link and run 'ldmos off'.",
        )
        self.reasons = dict(reasons)


class Rack:
    def __init__(self, bench: Bench, clock: Clock, supervisor: Supervisor) -> None:
        self.bench = bench
        self.clock = clock
        self.supervisor = supervisor
        self.instruments: dict[str, Any] = {}  # each meets the protocols of its spec's abilities
        self.unreachable: dict[str, BaseException] = {}
        self.last_resort: dict[str, str] = {}  # what was done to switch off each of those
        self.once_off: Callable[[], None] | None = None  # called at the end, if all is verified off
        self._energised: dict[str, str] = {}  # those not known to be off, with why that could not be verified
        self._feeds: tuple[Feed, ...] = ()
        self._levels: dict[str, float] = {}

    @contextmanager
    def connected(self, reach: Reach, log: TrafficLog | None) -> Iterator[None]:
        """Reach what can be reached, and bring down what is live. However the block ends, all goes off."""
        opener = Opener(self.bench, reach, self.clock, log, self.supervisor.checkpoint)
        try:
            with self._shield():
                self._wind_down(opener)
                for name in self.unreachable:  # last, since these drop in one step, and may be slow to fail
                    self.last_resort[name] = self._off_blind(name, opener)
                as_listed = filter(self.unreachable.__contains__, self.bench.instruments)
                self.unreachable = {name: self.unreachable[name] for name in as_listed}
            yield
        except BaseException as error:
            self._close(error)
            raise
        self._close(None)

    def require(self, needed: Collection[str]) -> None:
        """Raise for every needed instrument that is missing or not as described, and reset the others."""
        missing = [error for name, error in self.unreachable.items() if name in needed]
        missing += [error for name, errors in self.surprises.items() if name in needed for error in errors]
        if missing:
            why = "cannot use:" + "".join(f"\n  {_line(error)}" for error in missing)
            remedies = [error.remedy for error in missing if isinstance(error, InstrumentError)]
            remedies.append(self.caution)
            raise LdmosError(why, remedy="\n".join(dict.fromkeys(filter(None, remedies))))
        for error in self.unreachable.values():
            self.supervisor.note(f"Not reached, and not needed by this plan: {_line(error)}", warning=True)
        for errors in self.surprises.values():
            text = f"Not as the bench file says, and not needed by this plan: {_line(errors[0])}"
            self.supervisor.note(text, warning=True)
        if self.caution:
            self.supervisor.note(self.caution, warning=True)
        self._require_off()
        for name, instrument in self.instruments.items():
            if name in needed:
                instrument.reset()

    @property
    def surprises(self) -> dict[str, list[InstrumentError]]:
        """How instruments differ from the bench file. Those are switched off like the rest, and not used."""
        return {name: [*one.surprises.values()] for name, one in self.instruments.items() if one.surprises}

    @property
    def caution(self) -> str:
        """For whoever goes to the probes: a source that does not answer may still hold an earlier bias."""
        silent = ", ".join(filter(self.biasing, self.unreachable))
        return silent and f"{silent} did not answer and MAY BE LIVE: look at the front panel first."

    def biasing(self, name: str) -> bool:
        return bool(self.bench.spec(name).abilities & BIASING)

    def at(self, port: str) -> tuple[Any, str]:
        """The instrument and the channel of a port."""
        name, channel = split_port(port)
        return self.instruments[name], channel

    def energise(self, hookup: Hookup, volts: float) -> None:
        """Call before any of a hookup's outputs goes on, so that `power_down` knows of them."""
        self._feeds = hookup.feeds
        self._levels = dict.fromkeys((feed.port for feed in hookup.feeds), 0.0)
        self._energised |= dict.fromkeys(hookup.instruments, "")
        self.supervisor.emit(events.OutputsChanged("live", volts))
        for name in hookup.instruments:
            self._announce(name, "live")

    def move(self, targets: Mapping[str, float], forced: str = "") -> None:
        """Ramp ports to their `targets`: the drain falls first and rises last. `forced` forces current."""
        ports = [feed.port for feed in self._feeds if feed.port in targets]
        falling = [port for port in reversed(ports) if abs(targets[port]) < abs(self._levels[port])]
        for port in dict.fromkeys((*falling, *ports)):
            (instrument, channel), target = self.at(port), targets[port]
            step = self._step(port == forced, target - self._levels[port])
            while (level := self._levels[port]) != target:
                self.supervisor.checkpoint()
                stride = STRIDE * step if target > level else -STRIDE * step
                self._levels[port] = target if abs(target - level) <= abs(stride) else level + stride
                instrument.ramp(channel, self._levels[port], step, self.bench.ramp.dwell)

    def swept_to(self, levels: Mapping[str, float]) -> None:
        """A sweep has left these ports at these levels."""
        self._levels |= levels

    def power_down(self) -> None:
        """Ramp down in order, switch off and verify."""
        with self._shield():
            self._wind_down()
        self._require_off()

    def _require_off(self) -> None:
        for name, why in self._energised.items():
            raise LdmosError(f"it did not confirm that it is off ({why})", where=name)

    @contextmanager
    def _shield(self) -> Iterator[None]:
        self.supervisor.shielded = True
        try:
            yield
        finally:
            self.supervisor.shielded = False

    def _attempt(self, action: Callable[[], Result], tries: int = TRIES) -> Result | Exception:
        """The result, or the last error. An interrupt is kept for later, and costs no try."""
        while True:
            try:
                return action()
            except (KeyboardInterrupt, SystemExit):
                self.supervisor.control.stop()
            except Exception as error:
                if not (tries := tries - 1):
                    return error

    def _connect(self, name: str, opener: Opener) -> None:
        # One that has said what it is stays that, even if it then falls silent.
        strangers: list[Stranger] = []

        def attempt() -> Any:
            try:
                return opener.connect(name, strict=False)
            except Stranger as stranger:
                strangers.append(stranger)
                raise

        if isinstance(instrument := self._attempt(attempt), Exception):
            self.unreachable[name] = strangers[0] if strangers else instrument
            self._announce(name, "unreachable", cause(self.unreachable[name]))
            return
        self.instruments[name] = instrument
        if self.biasing(name):
            self._energised[name] = ""
        self._announce(name, "ready", instrument.identity)

    def _off_blind(self, name: str, opener: Opener) -> str:
        """Do what can be done for an instrument that could not be connected, and say what that was."""
        if isinstance(self.unreachable[name], Stranger):
            done = "It is another kind of instrument, so no off command was sent."
        elif isinstance(sent := self._attempt(partial(opener.off_blind, name), 1), Exception):
            return "Its off commands could not be sent."
        elif sent:
            done = "Its off commands were sent blind, with no ramp, and are not verified."
        else:
            return ""
        self.supervisor.note(f"{name}: {done}", warning=True)
        return done

    def _step(self, current: bool, change: float) -> float:
        return abs(change) / CURRENT_STEPS if current else self.bench.ramp.step

    def _descent(self) -> list[str]:
        """The ports in the order that they go down. Of a bench found live only the usual cabling is known."""
        if self._feeds:
            return [feed.port for feed in reversed(self._feeds)]
        bench = self.bench
        teed = bench.rf.d if bench.rf else None, bench.cv.tees.high if bench.cv else None
        drains = [*(setup.d for setup in bench.dc), *teed]
        return [*filter(None, drains), *(setup.ports[terminal] for terminal in "gbs" for setup in bench.dc)]

    def _wind_down(self, opener: Opener | None = None) -> None:
        """Never raises. An instrument that fails keeps no other one on, and stays in `_energised`.

        With an `opener`, the instruments are yet to be connected, and what is on is reported.
        """
        failed: set[str] = set()
        for port, output in self._live_outputs(failed, opener):
            instrument, channel = self.at(port)
            if opener:
                level = quantity(output.level, "V" if output.quantity == "voltage" else "A")
                self.supervisor.note(f"{port} was found on, at {level}. Ramping it down.", warning=True)
            step = self._step(output.quantity == "current", output.level)
            if isinstance(
                self._attempt(partial(instrument.ramp, channel, 0.0, step, self.bench.ramp.dwell)), Exception
            ):
                failed.add(instrument.name)
                self.supervisor.note(f"{port} could not be ramped down, and is switched off.", warning=True)
        if not self._energised:
            return
        for name in sorted(self._energised, key=lambda name: name in failed):  # the sound ones do not wait
            if isinstance(error := self._attempt(self.instruments[name].off, 1), Exception):
                self._energised[name] = cause(error)
                self._announce(name, "unverified", self._energised[name])
            else:
                del self._energised[name]
                self._announce(name, "off")
        self.supervisor.emit(events.OutputsChanged("unverified" if self._energised else "off"))

    def _live_outputs(self, failed: set[str], opener: Opener | None) -> Iterator[tuple[str, Output]]:
        """What is away from zero, in the order of descent.

        An instrument is connected and asked when its turn comes, so a silent one delays only those after it.
        """
        found: dict[str, dict[str, Output]] = {}
        names = sorted(self.bench.instruments, key=lambda name: not self.biasing(name))

        def outputs(name: str) -> dict[str, Output]:
            if opener and name in names and name not in self.instruments | self.unreachable:
                self._connect(name, opener)
            if name not in found and name in self._energised and self.biasing(name):
                if isinstance(live := self._attempt(self.instruments[name].live), Exception):
                    failed.add(name)
                    live = {}
                found[name] = {channel: output for channel, output in live.items() if output.level}
            return found.get(name, {})

        for name, channel in map(split_port, self._descent()):
            if channel in outputs(name):
                yield f"{name}.{channel}", outputs(name).pop(channel)
        for name in names:
            yield from ((f"{name}.{channel}", output) for channel, output in outputs(name).items())

    def _close(self, error: BaseException | None) -> None:
        with self._shield():
            try:
                self._wind_down()
                if self.once_off and not self._energised:
                    self._leave_be(self._attempt(self.once_off, 1))
                self._idle(name for name in self.instruments if not self.biasing(name))
            finally:
                for instrument in self.instruments.values():
                    instrument.close()
        if self._energised:
            alarm = OutputsUnverified(self._energised)
            if isinstance(error, Exception):
                alarm.add_note(f"The run ended because: {_line(error)}")
            raise alarm from error
        if error and (self._feeds or self.surprises) and not self.caution:
            self.supervisor.note("All outputs are off, and verified.")

    def _idle(self, names: Iterable[str]) -> None:
        """Stop the temperature control and the RF source."""
        for name in names:
            self._leave_be(self._attempt(self.instruments[name].off, 1))

    def _leave_be(self, outcome: object) -> None:
        if isinstance(outcome, Exception):
            self.supervisor.note(f"Left as it is: {_line(outcome)}", warning=True)

    def _announce(
        self, name: str, state: Literal["ready", "live", "off", "unreachable", "unverified"], detail: str = ""
    ) -> None:
        self.supervisor.emit(events.InstrumentChanged(name, self.bench.spec(name).title, state, detail))


def cause(error: BaseException) -> str:
    return error.why if isinstance(error, InstrumentError) else _line(error)


def _line(error: BaseException) -> str:
    return (str(error) or type(error).__name__).splitlines()[0]
