"""A strict SCPI parser: short and long forms, optional nodes, compound lines, and the standard errors."""

import functools
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from instruments.simulators.base import Rejected, Simulator

Handler = TypeVar("Handler", bound=Callable[..., Any])
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(E[+-]?\d+)?", re.IGNORECASE)

# Bits of IEEE 488.2's standard event register, and of its status byte.
COMPLETE, QUERY_ERROR, DEVICE_ERROR, EXECUTION_ERROR, COMMAND_ERROR, POWER_ON = 1, 4, 8, 16, 32, 128
ERROR_WAITING, REPLY_WAITING, EVENT_SUMMARY, SERVICE_WANTED = 4, 16, 32, 64
ERROR_EVENTS = {1: COMMAND_ERROR, 2: EXECUTION_ERROR, 4: QUERY_ERROR}  # by the hundreds of a negative code


def command(*headers: str) -> Callable[[Handler], Handler]:
    """Mark a method as the handler of headers written as in a manual: `:SOURce:VOLTage[:LEVel]?`.

    It gets what matched any `<VOLTage|CURRent>` (in short form) or `#` (digits), then the arguments, as text.
    """

    def mark(handler: Handler) -> Handler:
        handler.headers = headers  # type: ignore[attr-defined]
        return handler

    return mark


def real(text: str, low: float = -1e300, high: float = 1e300) -> float:
    if not NUMBER.fullmatch(text):
        raise Rejected(-104, "Data type error")
    if not low - abs(low) * 1e-9 <= float(text) <= high + abs(high) * 1e-9:
        raise Rejected(-222, "Data out of range")
    return float(text)


def whole(text: str, low: float = -1e9, high: float = 1e9) -> int:
    return round(real(text, low, high))


def boolean(text: str) -> bool:
    return choice(text, "ON", "OFF", "1", "0") in ("ON", "1")


def choice(text: str, *words: str) -> str:
    """The short form of the word that `text` spells."""
    for word in words:
        if text.upper() in (word.upper(), _short(word)):
            return _short(word)
    raise Rejected(-224, "Illegal parameter value")


def quoted(text: str) -> str:
    if len(text) < 2 or text[0] != text[-1] or text[0] not in "'\"":
        raise Rejected(-151, "Invalid string data")
    return text[1:-1]


def _short(word: str) -> str:
    return "".join(letter for letter in word if not letter.islower())


def _pattern(header: str) -> re.Pattern[str]:
    def translate(token: re.Match[str]) -> str:
        text = token[0]
        if text[0].isalpha():
            return f"(?:{text.upper()}|{_short(text)})"
        return {"[": "(?:", "]": ")?", "<": "(", ">": ")", "|": "|", "#": r"(\d+)"}.get(text, re.escape(text))

    return re.compile(re.sub(r"[A-Za-z]+|.", translate, header))


def _split(text: str, separator: str) -> list[str]:
    """Split outside quotes and brackets."""
    parts = re.findall(rf"""((?:"[^"]*"|'[^']*'|\([^)]*\)|[^{separator}])*)(?:{separator}|$)""", text)
    return [part.strip() for part in (parts if text.endswith(separator) else parts[:-1])]


@functools.cache
def _handlers(family: type) -> list[tuple[re.Pattern[str], str, Callable[..., Any]]]:
    """A family's own come before those that it inherits, so that it can take a header over."""
    names = dict.fromkeys(name for ancestor in family.__mro__ for name in sorted(vars(ancestor)))
    methods = (getattr(family, name, None) for name in names)
    return [(_pattern(h), h, m) for m in methods if m for h in getattr(m, "headers", ())]


@functools.lru_cache(maxsize=4096)
def _look_up(family: type, header: str) -> tuple[Callable[..., Any], Sequence[str]]:
    for pattern, written, method in _handlers(family):
        if match := pattern.fullmatch(header):
            words = re.findall(r"[A-Za-z]+", written)
            return method, [part if part.isdigit() else choice(part, *words) for part in match.groups("1")]
    raise Rejected(-113, "Undefined header")


def call(
    method: Callable[..., Any], simulator: Simulator, arguments: Sequence[str], errors: Sequence[Rejected]
) -> Any:
    """Call a handler, or raise the first of `errors` for too few arguments, the second for too many."""
    code = method.__code__
    most = code.co_argcount - 1
    if len(arguments) < most - len(method.__defaults__ or ()):
        raise errors[0]
    if len(arguments) > most and not code.co_flags & 0x04:  # it takes no *arguments
        raise errors[1]
    return method(simulator, *arguments)


class ScpiSimulator(Simulator):
    IDENTITY = ""  # with {model}

    # The status registers, which *RST leaves alone.
    event_register = POWER_ON
    event_mask = 0
    service_mask = 0
    completion_due = False  # after *OPC, until the work under way has ended

    def power_on(self) -> None:
        self.preset()

    def preset(self) -> None:
        """The state after *RST."""

    def is_abort(self, message: str) -> bool:
        return message.upper().lstrip(":") in ("ABOR", "ABORT")

    def report(self, error: Rejected) -> None:
        self.event_register |= ERROR_EVENTS.get(-error.code // 100, DEVICE_ERROR)
        super().report(error)

    def execute(self, message: str) -> None:
        replies: list[bytes] = []
        path = ""
        family: type = type(self)
        miscounted = Rejected(-109, "Missing parameter"), Rejected(-108, "Parameter not allowed")
        try:
            for part in _split(message, ";"):
                header, _, rest = part.partition(" ")
                header = header.upper()
                if not header.startswith("*"):
                    header = header if header.startswith(":") else f"{path}:{header}"
                    path = header.rpartition(":")[0]
                method, captured = _look_up(family, header)
                reply = call(method, self, [*captured, *_split(rest.strip(), ",")], miscounted)
                if reply is not None:
                    replies.append(reply if isinstance(reply, bytes) else self.text(reply).encode())
        finally:
            if replies:
                self.answer(b";".join(replies))

    def text(self, value: str | float) -> str:
        if isinstance(value, str):
            return value
        return f"{value:d}" if isinstance(value, int) else f"{value:+.{self.digits(6)}E}"

    @command("*IDN?")
    def identity(self) -> str:
        return self.IDENTITY.format(model=self.spec.model)

    @command("*RST")
    def restore(self) -> None:
        self.completion_due = False
        self.switch_all_off()
        self.preset()

    @command("*CLS")
    def clear_status(self) -> None:
        self.errors.clear()
        self.event_register, self.completion_due = 0, False

    @command("*WAI")
    def wait_for_run(self) -> None:
        if self.run:
            self.busy_until = max(self.busy_until, self.run.end)

    @command("*OPC?")
    def operation_complete(self) -> int:
        self.wait_for_run()
        return 1

    @command("*OPC")
    def flag_completion(self) -> None:
        self.completion_due = True

    @command("*ESR?")
    def take_events(self) -> int:
        events, self.event_register = self._standard_events(), 0
        return events

    @command("*ESE")
    def set_event_mask(self, mask: str) -> None:
        self.event_mask = whole(mask, 0, 255)

    @command("*ESE?")
    def get_event_mask(self) -> int:
        return self.event_mask

    @command("*SRE")
    def set_service_mask(self, mask: str) -> None:
        self.service_mask = whole(mask, 0, 255) & ~SERVICE_WANTED

    @command("*SRE?")
    def get_service_mask(self) -> int:
        return self.service_mask

    @command("*STB?")
    def status_byte(self) -> int:
        byte = ERROR_WAITING * bool(self.errors) | REPLY_WAITING * bool(self.replies)
        byte |= EVENT_SUMMARY * bool(self._standard_events() & self.event_mask)
        return byte | SERVICE_WANTED * bool(byte & self.service_mask)

    @command("*TST?")
    def self_test(self) -> int:
        return 0

    def _standard_events(self) -> int:
        if self.completion_due and not self.running():
            self.event_register |= COMPLETE
            self.completion_due = False
        return self.event_register

    @command(":SYSTem:ERRor[:NEXT]?")
    def next_error(self) -> str:
        error = self.errors.pop(0) if self.errors else Rejected(0, "No error")
        return f'{error.code:+d},"{error.text}"'
