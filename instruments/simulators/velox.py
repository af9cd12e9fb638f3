"""A FormFactor prober under Velox. Every reply starts with an error code."""

import re

from instruments.protocols import Site
from instruments.simulators.base import Rejected, Simulator

MAP_EDGE = 999  # dies from the centre


class Velox(Simulator):
    def has_reply(self, message: str) -> bool:
        return True

    def report(self, error: Rejected) -> None:
        self.answer(f"{error.code}: {error.text}")

    def execute(self, message: str) -> None:
        bench = self.bench
        name, *arguments = message.split(" ")
        if not all(re.fullmatch(r"-?[0-9]+", argument) for argument in arguments):
            raise Rejected(510, "Invalid parameter")
        match name, len(arguments):
            case "*IDN?", 0:
                self.answer("FormFactor,Velox,0,simulated")
            case "MoveChuckContact" | "MoveChuckSeparation", 0 | 1:
                self._move(bench.site, contact=name.endswith("Contact"))
                self.answer("0:")
            case "StepNextDie", 2 | 3:
                site = Site(*map(int, arguments))
                if max(abs(site.x), abs(site.y)) > MAP_EDGE:
                    raise Rejected(703, "End of wafer")
                self._move(site, contact=bench.contact)
                self.answer(f"0: {site.x} {site.y} {site.subsite} {site.subsite}")
            case "ReadMapPosition2", 0:
                self.answer(f"0: {bench.site.x} {bench.site.y} 0 0 {bench.site.subsite} 0 1 1 0 0")
            case "ReadChuckStatus", 0:
                self.answer(f"0: 15 16 0 0 D 1 {'C' if bench.contact else 'S'} N 1 N 0")
            case _:
                raise Rejected(509, "Unknown command")

    def _move(self, site: Site, *, contact: bool) -> None:
        if (site, contact) != (self.bench.site, self.bench.contact):
            self.bench.moved(f"{self.name} moved")
            self.bench.site, self.bench.contact = site, contact
            self.spend(self.spec.move_seconds / 3)


SIMULATOR = Velox
