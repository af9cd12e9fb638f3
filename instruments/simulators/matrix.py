"""Keysight B2200A and E5250A, each with four cards of twelve outputs."""

import re

from instruments.protocols import Route
from instruments.simulators.base import Rejected
from instruments.simulators.scpi import ScpiSimulator, choice, command, whole


class SwitchMatrix(ScpiSimulator):
    IDENTITY = "Agilent Technologies,{model},0,simulated"

    def power_on(self) -> None:
        self.closed: set[Route] = set()
        self.stuck: set[Route] = set()  # relays that do not close
        self.preset()

    def preset(self) -> None:
        self._switch(set())
        self.joined = self.spec.model == "B2200A"

    def relays(self) -> list[tuple[str, str]]:
        return [
            (self.port(f"in{source}"), self.port(f"out{target}")) for source, target in sorted(self.closed)
        ]

    def _switch(self, closed: set[Route]) -> None:
        if closed != self.closed:
            self.bench.moved(f"{self.name} switched")
            self.closed = closed
            self.spend(self.spec.move_seconds / 2)

    def _card(self, text: str) -> int:
        card = whole(text, 0, 4)
        if (card == 0) != self.joined:
            raise Rejected(2000, "Invalid card number")
        return card

    @command("[:ROUTe]:FUNCtion")
    def set_configuration(self, mode: str) -> None:
        self.joined = choice(mode, "ACONfig", "NCONfig") == "ACON"
        self._switch(set())

    @command("[:ROUTe]:FUNCtion?")
    def get_configuration(self) -> str:
        return "ACON" if self.joined else "NCON"

    @command("[:ROUTe]:CONNection:RULE")
    def set_rule(self, card: str, rule: str) -> None:
        self._card(card)
        choice(rule, "FREE")

    @command(":SYSTem:CDEScription?")
    def describe(self, card: str) -> str:
        whole(card, 1, 4)
        return '"Matrix Switch"'

    @command("[:ROUTe]:OPEN:CARD")
    def open_all(self, card: str) -> None:
        choice(card, "ALL")
        self._switch(set())

    @command("[:ROUTe]:CLOSe[:LIST]")
    def close(self, points: str) -> None:
        assert self.spec.matrix
        if not re.fullmatch(r"\(@\d{5}(,\d{5})*\)", points):
            raise Rejected(2001, "Invalid channel number")
        routes = set()
        for card, source, target in re.findall(r"(\d)(\d\d)(\d\d)", points):
            outputs = 12 if self._card(card) else self.spec.matrix.outputs
            if not (1 <= int(source) <= self.spec.matrix.inputs and 1 <= int(target) <= outputs):
                raise Rejected(2001, "Invalid channel number")
            routes.add((int(source), int(target) + 12 * max(int(card) - 1, 0)))
        self._switch(self.closed | routes - self.stuck)

    @command("[:ROUTe]:CLOSe:CARD?")
    def get_closed(self, text: str) -> str:
        card = self._card(text)
        points = [
            (i, o - 12 * max(card - 1, 0)) for i, o in sorted(self.closed) if card in (0, (o + 11) // 12)
        ]
        return "@" + ",".join(f"{card}{source:02d}{target:02d}" for source, target in points)


SIMULATOR = SwitchMatrix
