"""What all drivers share: strict replies, the error queue, getting back in step, and a verified off."""

import contextlib
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from pymeasure.instruments import Instrument

from instruments.catalogue import recognise
from instruments.clock import SLICE, Clock, pause
from instruments.errors import InstrumentError, LinkError, NotOff, Refused, Stranger, TimedOut
from instruments.link import Link
from instruments.spec import Spec

NO_READING = 1e37  # every make marks a missing value with a number at least this large
OFF_ATTEMPTS = 3
MOST_STALE_REPLIES = 5000  # a binary block counts once for every line feed in it
BLIND_PAUSE = 0.05  # s for a command that is sent blind to be taken
IDENTITY = r"[A-Za-z][^,\d]+,[^,]+,.*\d.*"  # maker, model and more; a stale line of readings is none


def number(value: float) -> str:
    """With all the digits that any instrument resolves, from pA to kV."""
    return f"{value + 0.0:.12G}"


def listed(values: Sequence[float]) -> str:
    return ",".join(map(number, values))


class Driver(Instrument):  # type: ignore[misc]
    """Each public method talks inside `_conversation`, and calls only private ones there."""

    TERMINATOR = "\n"
    ABORT: tuple[str, ...] = ()  # stops a sweep without touching the outputs; needs no reply
    MARKER = "*OPC?", r"\+?1"  # a query that changes nothing, and the form of its reply
    ERROR_QUERY = ":SYST:ERR?"
    KIN = ""  # finds, in a reply to *IDN?, any model that takes this driver's off commands

    # pymeasure's own only hides a few names, and costs a large part of an exchange's CPU time.
    __getattribute__ = object.__getattribute__

    def __init__(self, link: Link, spec: Spec, clock: Clock, *, blind: bool = False) -> None:
        """If `blind`, it does not connect: it is for `off_blind`."""
        super().__init__(link, link.name, includeSCPI=False)
        self.name: str = link.name
        self.link = link
        self.spec = spec
        self.clock = clock
        self.identity = ""
        self.surprises: dict[str, InstrumentError] = {}  # why it is fit to be switched off, and no more
        self._in_step = False
        self._start()
        if not blind:
            self._reconnect()

    def reset(self) -> None:
        self._require_fit()
        with self._conversation():
            self._reset()

    def off(self) -> None:
        for attempt in range(1, OFF_ATTEMPTS + 1):
            if attempt == OFF_ATTEMPTS:
                with contextlib.suppress(Exception):
                    self.off_blind()
            try:
                if not self._in_step:
                    self._reconnect(self._off_commands())
                with self._conversation():
                    for command in self._off_commands():
                        self._tell(command)
                    still_on = self._still_on()
                    self._errors()
                if not still_on:
                    return
                why = f"still on: {', '.join(still_on)}"
            except InstrumentError as error:
                why = error.why
            except Exception as error:  # a reply that the driver did not foresee must not end the attempts
                why = repr(error)
        raise NotOff(
            f"OUTPUTS MAY BE LIVE. Off could not be verified ({why})",
            where=self.name,
            remedy=f"Switch the outputs of the {self.spec.title} off by hand before you touch anything.",
        )

    def off_blind(self) -> bool:
        """Send every off command of the family, and heed no reply. False if it has none.

        They go twice, since a bad link may lose any one; the second time after a device clear, which frees an
        instrument that is deaf until its work or its reply is done. Raises if they never all went out.
        """
        if not (commands := self._blind_off_commands()):
            return False
        self._in_step = False
        failures = []
        for clear in (False, True):
            try:
                self._send_blind((*self.ABORT, *commands), clear=clear)
            except LinkError as error:
                failures.append(error)
        if failures[1:]:
            raise failures[-1]
        return True

    def shutdown(self) -> None:
        """pymeasure's name for `off`, called on leaving a `with` block."""
        self.off()

    def close(self) -> None:
        self._in_step = False
        self.link.close()

    # What a family fills in.

    def _start(self) -> None:
        """Set up the driver's own state, before anything is sent."""

    def _inspect(self) -> None:
        """On every connection: check the modules and options, and set the format. It changes no output."""

    def _forget(self) -> None:
        """Drop what an interrupted conversation may have made untrue."""

    def _reset(self) -> None:
        self._command("*RST")

    def _off_commands(self) -> Sequence[str]:
        return ()

    def _blind_off_commands(self) -> Sequence[str]:
        """For when nothing can be asked: every command set and channel that the family may have."""
        return self._off_commands()

    def _still_on(self) -> Sequence[str]:
        return ()

    def _tell(self, command: str) -> None:
        self.write(command)

    def _next_error(self) -> str:
        """The oldest entry of the error queue, or nothing."""
        code, text = self._match(self.ERROR_QUERY, r'([+-]?\d+),\s*"(.*)".*').groups()
        return f"{int(code)} {text}" if int(code) else ""

    # The conversation.

    @contextlib.contextmanager
    def _conversation(self) -> Iterator[None]:
        """Whatever cuts the block short, even an interrupt, leaves the link marked as out of step."""
        if not self._in_step:
            self._reconnect()
        self._in_step = False
        yield
        self._in_step = True

    def _reconnect(self, urgent: Sequence[str] = ()) -> None:
        """Stop any sweep, send the `urgent` commands blind, and skip the replies to earlier queries."""
        self._forget()
        self.link.open()
        for command in (*self.ABORT, *urgent):
            self.write(command)
        try:
            self._identify()
        except TimedOut:
            # A last resort, because a device clear drops the bias of some instruments in one step.
            if not self.link.clear():
                raise
            self._identify()
        # That identity may itself have been a stale reply, so read on to the answer to something else.
        marker, form = self.MARKER
        self.write(marker)
        self.link.transport.expect()
        self._skip_to(form)
        for error in self._errors():
            self.link.note("!", f"earlier error: {error}")
        self._inspect()
        self._in_step = True

    def _skip_to(self, form: str) -> str:
        """The next reply of this form. Those before it belong to earlier queries."""
        for _ in range(MOST_STALE_REPLIES):
            if re.fullmatch(form, reply := str(self.read())):
                return reply
        raise self.link.bad_reply(reply)

    def _send_blind(self, commands: Sequence[str], *, clear: bool) -> None:
        self.link.open()
        if clear:
            with contextlib.suppress(LinkError):
                self.link.clear()
        for command in commands:
            self.write(command)
            self.link.discard(BLIND_PAUSE)
        # Closing a socket with replies unread resets it, and the commands still queued there may be lost.
        for _ in commands:
            if not self.link.discard(4 * BLIND_PAUSE):
                break

    def _identify(self) -> None:
        self.write("*IDN?")
        reply = ""
        for _ in range(MOST_STALE_REPLIES):
            try:
                line = self.read()
            except TimedOut:
                # An instrument of another family may also end its replies in another way.
                reply = next(filter(self._is_stranger, (self.link.unfinished(), reply)), "")
                if self.identity or not reply:
                    raise
                break
            if re.search(self.spec.identity, line, re.IGNORECASE):
                self.identity = line
                return
            if self._is_kin(line):
                reply = line
                break
            reply = line if self._is_stranger(line) else reply  # a prompt may follow it
        if not reply:
            raise self.link.bad_reply(line)
        why = f"{self.link.transport.address} is not a {self.spec.title}: it says {reply[:80]!r}"
        remedy = "Correct the model or the address in the bench file."
        if not self._is_kin(reply):
            raise Stranger(why, where=self.name, remedy=remedy)
        self.identity = reply
        self._surprised(why, remedy)
        found = recognise(reply)
        known = found if found and found.family == self.spec.family else self.spec
        self._adopt(replace(known, gpib=self.spec.gpib))
        self.spec = replace(self.spec, identity=re.escape(reply))

    def _is_kin(self, reply: str) -> bool:
        if any(re.search(own, reply, re.IGNORECASE) for own in (self.spec.identity, self.KIN) if own):
            return True
        found = recognise(reply) if re.fullmatch(IDENTITY, reply) else None
        return found is not None and found.family == self.spec.family

    def _is_stranger(self, reply: str) -> bool:
        """Whether it is an identity, and not one of this family. Noise is none, nor is a garbled identity."""
        if self._is_kin(reply) or "\\" in reply or not reply.isprintable():
            return False
        found = recognise(reply)
        return found.family != self.spec.family if found else bool(re.fullmatch(IDENTITY, reply))

    def _require_fit(self) -> None:
        for surprise in self.surprises.values():
            raise surprise

    def _surprised(self, why: str, remedy: str) -> None:
        """Note that it is not what the bench file says, and go on, so that it can still be switched off."""
        self.surprises.setdefault(why, InstrumentError(why, where=self.name, remedy=remedy))

    def _adopt(self, spec: Spec) -> None:
        """Go on with the model and the modules that were found."""
        self.spec = spec

    def _errors(self) -> list[str]:
        errors: list[str] = []
        while len(errors) < 100 and (error := self._next_error()):
            errors.append(error)
        return errors

    def _check(self, doing: str) -> None:
        if errors := self._errors():
            raise InstrumentError(f"error {'; '.join(errors)}, after '{doing[:200]}'", where=self.name)

    @contextlib.contextmanager
    def _explained(self, query: str) -> Iterator[None]:
        """A reading that is refused has no reply, and only the error queue says why."""
        try:
            yield
        except TimedOut:
            with contextlib.suppress(LinkError):
                self._check(query)
            raise

    def _command(self, *commands: str) -> None:
        """Send commands, then raise whatever the instrument made of them."""
        for command in commands:
            self._tell(command)
        self._check("; ".join(commands))

    def _ask(self, query: str, seconds: float = 0.0) -> str:
        """`seconds` is the estimate of the work before the reply, which gets a wide margin."""
        self.write(query)
        return str(self.read(seconds=self._patience(seconds) if seconds else 0.0))

    def _patience(self, seconds: float) -> float:
        # Auto-zero triples the integration time, and low current ranges settle slowly.
        return 4 * seconds + 1

    def _match(self, query: str, pattern: str, seconds: float = 0.0) -> re.Match[str]:
        reply = self._ask(query, seconds)
        if match := re.fullmatch(pattern, reply):
            return match
        raise self.link.bad_reply(reply)

    def _numbers(self, query: str, count: int, seconds: float = 0.0) -> list[float]:
        """Exactly `count` numbers, with NaN where the instrument has no reading."""
        reply = self._ask(query, seconds)
        try:
            values = [float(field) for field in re.split(r"[,;\t]", reply)]
        except ValueError:
            values = []
        if len(values) != count:
            raise self.link.bad_reply(reply)
        return [value if abs(value) < NO_READING else math.nan for value in values]

    def _number(self, query: str) -> float:
        return self._numbers(query, 1)[0]

    def _flag(self, query: str) -> bool:
        return self._match(query, r"\+?([01])")[1] == "1"

    def _complete(self, doing: str, seconds: float) -> None:
        """Start something slow, and wait for its end."""
        self._tell(doing)
        self._match("*OPC?", r"\+?1", seconds)
        self._check(doing)

    def _poll(self, done: Callable[[], bool], what: str, seconds: float) -> None:
        """For instruments that cannot signal the end of their work."""
        allowed = self.link.timeout + self._patience(seconds)
        deadline = self.clock.now() + allowed
        while not done():
            if self.clock.now() > deadline:
                raise TimedOut(f"{what} did not end within {allowed:.3g} s", where=self.name)
            self._pause(min(max(seconds / 20, 0.01), SLICE))

    def _pause(self, seconds: float) -> None:
        pause(self.clock, seconds, self.link.checkpoint)

    def _confirm(self, what: str, held: float, wanted: float, resolution: float = 0.0) -> None:
        if not math.isclose(held, wanted, rel_tol=1e-3, abs_tol=resolution):
            raise InstrumentError(
                f"{what} reads back as {held:g}, not {wanted:g}",
                where=self.name,
                remedy="Choose a value that the instrument can hold.",
            )

    def _refuse(self, why: str, remedy: str = "") -> None:
        """Raise if there is a reason."""
        if why:
            raise Refused(why, where=self.name, remedy=remedy)
