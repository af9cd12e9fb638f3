"""The steps of a live check, and what came of each."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Literal

from instruments.errors import InstrumentError
from models.base.errors import LdmosError
from station.measure.live.log import Log
from station.text import count

Outcome = Literal["ok", "note", "not tried", "DIFFERS"]


@dataclass
class Step:
    """A `note` is on an instrument that works as expected, in a state that would stop a run."""

    title: str
    outcome: Outcome = "ok"
    text: str = ""
    remedy: str = ""

    def end(self, outcome: Outcome, text: str) -> None:
        self.outcome, self.text = outcome, text

    def fail(self, error: BaseException) -> None:
        known = isinstance(error, InstrumentError | LdmosError)
        self.end("DIFFERS", str(error).splitlines()[0] if known else repr(error))
        self.remedy = getattr(error, "remedy", "")

    def __str__(self) -> str:
        return f"  {self.outcome:<9}  {self.title}{f': {self.text}' * bool(self.text)}"


class Steps:
    """Each goes to the log, after its traffic, and to `say`."""

    def __init__(self, log: Log, say: Callable[[str], None]) -> None:
        self.done: list[Step] = []
        self.lines: list[str] = []
        self._log, self._say = log, say

    def tell(self, line: str) -> None:
        self.lines.append(line)
        self._log.write(line)
        with suppress(OSError):  # a terminal that has gone must not keep anything from being put back
            self._say(line)

    def add(self, step: Step) -> None:
        self.done.append(step)
        self.tell(str(step))

    @contextmanager
    def step(self, title: str) -> Iterator[Step]:
        """An error ends the block, and is the step's outcome. An interrupt passes."""
        self._log.write(f"--- {title}")
        step = Step(title)
        try:
            yield step
        except Exception as error:
            step.fail(error)
            self._log.write("".join(traceback.format_exception(error, limit=-6)).rstrip())
        self.add(step)

    def having(self, outcome: Outcome) -> list[Step]:
        return [step for step in self.done if step.outcome == outcome]

    @property
    def tally(self) -> str:
        counts = [f"{count(len(self.having('ok')), 'step')} as expected"]
        counts += [f"{n} not as expected" for n in [len(self.having("DIFFERS"))] if n]
        counts += [f"{n} not tried" for n in [len(self.having("not tried"))] if n]
        counts += [count(n, "note") for n in [len(self.having("note"))] if n]
        return ", ".join(counts)
