"""The top line of every screen and dialog."""

from typing import NamedTuple

from rich.cells import set_cell_size
from textual.content import Content
from textual.widget import Widget

from station.text import printable

STAGES = ("Measure", "Extract", "Review")
_ALARM = "bold #ffffff on #c62f14"
_CAUTION = "bold #000000 on #f0b050"


class Status(NamedTuple):
    run: str = ""
    stages: tuple[str, ...] = ()  # those that can be shown
    stage: str = ""
    simulated: bool | None = None  # None without a bench
    outputs: str | None = None  # None without a bench, and empty until it has answered
    volts: float = 0.0
    stopping: bool = False


class StatusBar(Widget):
    ALLOW_SELECT = False
    status = Status()

    def on_mount(self) -> None:
        self.status = getattr(self.app, "status", self.status)

    def show(self, status: Status) -> None:
        if status != self.status:
            self.status = status
            self.refresh()

    def render(self) -> Content:
        status, width = self.status, self.size.width
        left = Content.styled(" ldmos ", "bold $background on $primary")
        for number, name in enumerate(STAGES, 1):
            if name in status.stages:
                style = "bold $primary" if name == status.stage else "$foreground 60%"
                left += Content.styled(f" {number} {name} ", style)
        right = Content(" ").join(Content.styled(f" {words} ", style) for words, style in _badges(status))
        left = left.truncate(max(width - right.cell_length, 0))  # the badges always have room
        room = width - left.cell_length - right.cell_length
        name = (
            printable(status.run) if len(status.run) + 2 <= room else f"…{printable(status.run)[3 - room :]}"
        )
        middle = Content.styled(
            set_cell_size((name if room > 8 else "").center(room), room), "$foreground 60%"
        )
        return left + middle + right


def _badges(status: Status) -> list[tuple[str, str]]:
    badges = [("STOPPING", _CAUTION)] if status.stopping else []
    if status.simulated:
        badges.append(("SIMULATED", "#ffffff on #1b5f87"))
    elif status.outputs is not None:
        badges.append(("REAL BENCH", _CAUTION))
    outputs = {
        None: ("NO BENCH", "$foreground 60%"),
        "": ("CONNECTING", _CAUTION),
        "off": ("○ OUTPUTS OFF", "#ffffff on #15794f"),
        "live": (f"● LIVE {status.volts:.3g} V" if status.volts else "● LIVE", _ALARM),
        "unverified": ("● MAY BE LIVE", _ALARM),
    }
    words, style = outputs[status.outputs]
    return [*badges, (words if status.outputs is None else words.center(13), style)]
