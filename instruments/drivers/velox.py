"""FormFactor probers under Velox, with a wafer map loaded and the contact height set."""

from instruments.drivers.base import Driver
from instruments.errors import InstrumentError
from instruments.protocols import Site

MOVE_SECONDS = 15  # with the usual margin, the minute that Velox allows a move
PRESET_HEIGHT = 6  # its place in the reply to ReadChuckStatus


class Velox(Driver):
    MARKER = "ReadChuckStatus", r"\d+:.*"

    def site(self) -> Site:
        with self._conversation():
            return self._site()

    def separate(self) -> None:
        with self._conversation():
            self._go("Separation")

    def contact(self) -> None:
        with self._conversation():
            self._go("Contact")

    def move_to(self, site: Site) -> None:
        if site.subsite < 0:
            self._refuse(f"there is no subsite {site.subsite}")
        with self._conversation():
            self._go("Separation")
            self._do(f"StepNextDie {site.x:d} {site.y:d} {site.subsite:d}", MOVE_SECONDS)
            if (reached := self._site()) != site:
                raise InstrumentError(f"it went to {tuple(reached)}, not {tuple(site)}", where=self.name)

    def _go(self, height: str) -> None:
        self._do(f"MoveChuck{height} 100", MOVE_SECONDS)
        state = self._do("ReadChuckStatus").split()
        if len(state) <= PRESET_HEIGHT or state[PRESET_HEIGHT][0] != height[0]:
            raise InstrumentError(f"the chuck is not at {height.lower()} height", where=self.name)

    def _site(self) -> Site:
        reply = self._do("ReadMapPosition2")
        try:
            x, y, _, _, subsite, *_ = reply.split()
            return Site(int(x), int(y), max(int(subsite), 0))  # -1 stands for no subsite
        except ValueError:
            raise self.link.bad_reply(reply) from None

    def _do(self, command: str, seconds: float = 0.0) -> str:
        code, text = self._match(command, r"(\d+):\s*(.*)", seconds).groups()
        if int(code):
            raise InstrumentError(
                f"error {code} {text}, after '{command}'",
                where=self.name,
                remedy="Check the wafer map and the contact height in Velox.",
            )
        return text

    def _next_error(self) -> str:
        return ""  # every reply carries its own

    def _reset(self) -> None:
        """Its alignment is the operator's work, and must be kept."""


DRIVER = Velox
