"""Keysight B2200A and E5250A, with their cards joined into one matrix (auto configuration)."""

import re
from collections import Counter
from collections.abc import Collection

from instruments.drivers.base import Driver
from instruments.errors import InstrumentError
from instruments.protocols import Route

OUTPUTS_PER_CARD = 12
SHARED_PATHS = {"E5250A": ({5, 7, 9}, {6, 8, 10})}  # inputs of which only one can be in use


class SwitchMatrix(Driver):
    def routes(self) -> set[Route]:
        with self._conversation():
            if self._joined():
                return self._closed(0)
            cards = [
                card for card in (1, 2, 3, 4) if "no card" not in self._ask(f":SYST:CDES? {card}").lower()
            ]
            return {(i, o + OUTPUTS_PER_CARD * (card - 1)) for card in cards for i, o in self._closed(card)}

    def route(self, routes: Collection[Route]) -> None:
        size, wanted = self.spec.matrix, set(routes)
        assert size
        for source, target in wanted:
            if not (1 <= source <= size.inputs and 1 <= target <= size.outputs):
                self._refuse(f"there is no crosspoint from input {source} to output {target}")
        for target, count in Counter(target for _, target in wanted).items():
            if count > 1:
                self._refuse(f"output {target} would join {count} inputs, which can damage their instruments")
        for shared in SHARED_PATHS.get(self.spec.model, ()):
            if len(used := sorted(shared & {source for source, _ in wanted})) > 1:
                self._refuse(f"inputs {used[0]} and {used[1]} share a path", "Move one to another input.")
        with self._conversation():
            self._complete(":OPEN:CARD ALL", self.spec.move_seconds)
            if not self._joined():
                self._command(":FUNC ACON")
            if wanted:
                self._command(":CONN:RULE 0,FREE")
                points = ",".join(f"0{source:02d}{target:02d}" for source, target in sorted(wanted))
                self._complete(f":CLOS (@{points})", self.spec.move_seconds)
            if (closed := self._closed(0)) != wanted:
                raise InstrumentError(f"it closed {sorted(closed)}, not {sorted(wanted)}", where=self.name)

    def _reset(self) -> None:
        self._command("*RST", ":FUNC ACON")

    def _joined(self) -> bool:
        return self._match(":FUNC?", "ACON|NCON")[0] == "ACON"

    def _closed(self, card: int) -> set[Route]:
        reply = self._match(f":CLOS:CARD? {card}", r"\(?@?(\d{3,5},?)*\)?")[0]
        return {(int(point) // 100 % 100, int(point) % 100) for point in re.findall(r"\d+", reply)}


DRIVER = SwitchMatrix
