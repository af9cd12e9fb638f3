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
        self.rules = dict.fromkeys(range(5), "FREE")  # by card; 0 is all of them joined
        self.sequences = dict.fromkeys(range(5), "BBM")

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
        self.rules[self._card(card)] = choice(rule, "FREE", "SROUte")

    @command("[:ROUTe]:CONNection:RULE?")
    def get_rule(self, card: str) -> str:
        return self.rules[self._card(card)]

    @command("[:ROUTe]:CONNection:SEQuence")
    def set_sequence(self, card: str, sequence: str) -> None:
        self.sequences[self._card(card)] = choice(sequence, "NSEQ", "BBM", "MBBReak")

    @command("[:ROUTe]:CONNection:SEQuence?")
    def get_sequence(self, card: str) -> str:
        return self.sequences[self._card(card)]

    @command(":SYSTem:CDEScription?")
    def describe(self, card: str) -> str:
        whole(card, 1, 4)
        return '"Matrix Switch"'

    @command("[:ROUTe]:OPEN:CARD")
    def open_all(self, card: str) -> None:
        number = 0 if card.upper() == "ALL" else self._card(card)
        self._switch({route for route in self.closed if not _on_card(route, number)})

    @command("[:ROUTe]:OPEN[:LIST]")
    def open(self, points: str) -> None:
        self._switch(self.closed - set(self._routes(points)))

    @command("[:ROUTe]:CLOSe[:LIST]")
    def close(self, points: str) -> None:
        closed = set(self.closed)
        for route, card in self._routes(points).items():
            if self.rules[card] == "SROU":  # one route to a port, so the older one gives way
                sharing = {old for old in closed if old[0] == route[0] or old[1] == route[1]}
                closed -= {old for old in sharing if _on_card(old, card)}
            closed |= {route} - self.stuck
        self._switch(closed)

    def _routes(self, points: str) -> dict[Route, int]:
        """The crosspoints of a channel list, each with the card that it was given for."""
        assert self.spec.matrix
        if not re.fullmatch(r"\(@\d{5}(,\d{5})*\)", points):
            raise Rejected(2001, "Invalid channel number")
        routes = {}
        for card, source, target in re.findall(r"(\d)(\d\d)(\d\d)", points):
            outputs = 12 if self._card(card) else self.spec.matrix.outputs
            if not (1 <= int(source) <= self.spec.matrix.inputs and 1 <= int(target) <= outputs):
                raise Rejected(2001, "Invalid channel number")
            routes[int(source), int(target) + 12 * max(int(card) - 1, 0)] = int(card)
        return routes

    @command("[:ROUTe]:CLOSe:CARD?")
    def get_closed(self, text: str) -> str:
        card = self._card(text)
        points = [(i, o - 12 * max(card - 1, 0)) for i, o in sorted(self.closed) if _on_card((i, o), card)]
        return "@" + ",".join(f"{card}{source:02d}{target:02d}" for source, target in points)


def _on_card(route: Route, card: int) -> bool:
    return card in (0, (route[1] + 11) // 12)


SIMULATOR = SwitchMatrix
