"""A pymeasure adapter that frames, times and logs the conversation with one instrument."""

import contextlib
from collections.abc import Callable, Iterator

from pymeasure.adapters import Adapter

from instruments.clock import SLICE
from instruments.errors import BadReply, LinkError, TimedOut
from instruments.transport import UNREACHABLE, Transport

LONGEST_REPLY = 1 << 24  # bytes; beyond this the other end is not an instrument


class Link(Adapter):  # type: ignore[misc]
    def __init__(
        self,
        transport: Transport,
        name: str,
        terminator: str,
        *,
        timeout: float,
        reply_terminator: str | None = None,
        log: Callable[[str, str, str], None] | None = None,
        checkpoint: Callable[[], None] | None = None,
    ) -> None:
        super().__init__()
        self.transport = transport
        self.name = name
        self.timeout = timeout
        self.checkpoint = checkpoint or (lambda: None)
        self._terminator = terminator.encode()
        # Of CR LF only the LF is looked for, so that instruments set either way are understood.
        self._end = (reply_terminator or terminator)[-1].encode()
        self._log = log
        self._buffer = bytearray()
        self._last = ""
        self._after_block = False

    def end_with_lines(self) -> None:
        """In place of NUL. Any other end of a reply is the bench file's choice, and stays."""
        self._terminator, self._end = b"\r\n", self._end.replace(b"\0", b"\n")

    def note(self, direction: str, text: str) -> None:
        if self._log:
            # A full disk must not stand between an instrument and its off command.
            with contextlib.suppress(OSError):
                self._log(self.name, direction, text)

    def open(self) -> None:
        self._buffer.clear()
        self.note("!", f"opening {self.transport.address}")
        with self._named():
            self.transport.open(self._end.decode())

    def clear(self) -> bool:
        """Send a device clear, if the transport has one."""
        with self._named():
            if cleared := self.transport.clear():
                self.note("!", "device clear")
                self._buffer.clear()
            return cleared

    def close(self) -> None:
        self.transport.close()

    def __del__(self) -> None:
        """pymeasure would close the transport here, but a newer link may be using it."""

    def _write(self, command: str) -> None:
        if not (command.isascii() and command.isprintable()):
            raise ValueError(f"not a single line of ASCII: {command!r}")
        self._last = command
        self.note(">", command)
        with self._named():
            self.transport.send(command.encode() + self._terminator)

    def _read(self, seconds: float = 0.0) -> str:
        """The next reply. `seconds` is how long the instrument is expected to work on it."""
        with self._named():
            reply = self._line(seconds)
            if self._after_block and not reply:  # that was only the block's terminator
                reply = self._line(seconds)
            self._after_block = False
            text = reply.decode("ascii", "backslashreplace")
            self.note("<", text)
            return text

    def read_block(self) -> bytes:
        """An IEEE 488.2 block of definite length, whether or not a terminator follows it."""
        with self._named():
            while (mark := self._take(1)).isspace():
                pass
            digits = self._take(1)
            size = self._take(int(digits)) if mark == b"#" and digits.isdigit() else b""
            if not size.isdigit():
                raise BadReply(f"the reply to '{self._last}' is not a binary block")
            block = self._take(int(size))
            self._after_block = True
            self.note("<", f"#{digits.decode()}{size.decode()} {block.hex()}")
            return block

    def discard(self, seconds: float) -> bool:
        """Drop what comes within `seconds`, and say whether anything did."""
        with contextlib.suppress(LinkError):
            if arrived := self.transport.receive(seconds):
                self.note("<", arrived.strip().decode("ascii", "backslashreplace"))
                return True
        return False

    def unfinished(self) -> str:
        """The last line of what has come without the terminator."""
        lines = self._buffer.replace(b"\0", b"\n").strip().splitlines()
        return lines[-1].decode("ascii", "backslashreplace") if lines else ""

    def bad_reply(self, reply: str) -> BadReply:
        shown = reply if len(reply) < 80 else f"{reply[:77]}..."
        return BadReply(
            f"cannot understand the reply {shown!r} to '{self._last}'",
            where=self.name,
            remedy="Check the cable, and that no other program talks to the instrument.",
        )

    def _line(self, seconds: float) -> bytes:
        while (end := self._buffer.find(self._end)) < 0:
            self._fill(seconds)
        return self._take(end + 1)[:-1].strip()

    def _take(self, count: int) -> bytes:
        while len(self._buffer) < count:
            self._fill(0.0)
        taken = bytes(self._buffer[:count])
        del self._buffer[:count]
        return taken

    def _fill(self, seconds: float) -> None:
        if len(self._buffer) > LONGEST_REPLY:
            raise BadReply(f"the reply to '{self._last}' has no end")
        left = allowed = self.timeout + seconds
        while (wait := min(left - self.timeout, SLICE)) > 1e-9:
            self.checkpoint()
            if self.transport.ready(wait):
                break
            left -= wait
        # Only the wait is cut into slices. A read that times out may lose bytes, so it is the last.
        if arrived := self.transport.receive(left):
            self._buffer += arrived
            return
        if tail := bytes(self._buffer[-20:]):
            raise TimedOut(
                f"the reply to '{self._last}' stopped at {tail!r}, with no {self._end!r}",
                remedy="Set the same termination in the instrument and in the bench file.",
            )
        raise TimedOut(f"no reply to '{self._last}' within {allowed:.3g} s", remedy=UNREACHABLE)

    @contextlib.contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except LinkError as error:
            error.where = self.name
            self.note("!", error.why)
            raise
