"""Choosing a family of curves by device, temperature and test."""

from collections.abc import Mapping, Sequence

from textual.app import ComposeResult
from textual.containers import Vertical
from textual.message import Message
from textual.widgets import OptionList

from station.charts.families import Family
from station.charts.sizes import Sizes, short_size
from station.tui.themes import text

LISTS = ("device", "temperature", "test")


class Browser(Vertical):
    """A change of device keeps the temperature and the test, as far as the new device has them."""

    class Moved(Message):
        pass

    def __init__(self, families: Sequence[Family], sizes: Mapping[str, Sizes], index: int) -> None:
        super().__init__()
        self.index = index
        self._sizes = sizes
        self._temps = [family.temp for family in families]
        self._places = _places(families)
        self._wanted = list(self._places[index])
        self._offered: dict[str, list[str]] = {}

    def compose(self) -> ComposeResult:
        for name in LISTS:
            choices = OptionList(id=name, markup=False)
            choices.border_title = name.capitalize()
            yield choices

    def on_mount(self) -> None:
        self._settle()

    def step(self, name: str, by: int) -> None:
        offered, level = self._offered[name], LISTS.index(name)
        self._choose(level, offered[(offered.index(self._places[self.index][level]) + by) % len(offered)])

    def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        event.stop()
        name, at = str(event.option_list.id), event.option_list.highlighted
        level = LISTS.index(name)
        if at is not None and self._offered[name][at] != self._places[self.index][level]:
            self._choose(level, self._offered[name][at])

    def _choose(self, level: int, label: str) -> None:
        self._wanted[level] = label
        self._settle()
        self.post_message(self.Moved())

    def _settle(self) -> None:
        candidates = list(range(len(self._places)))
        for level, name in enumerate(LISTS):
            if name == "temperature":
                candidates.sort(key=self._temps.__getitem__)
            offered = list(dict.fromkeys(self._places[index][level] for index in candidates))
            label = self._wanted[level] if self._wanted[level] in offered else offered[0]
            candidates = [index for index in candidates if self._places[index][level] == label]
            choices = self.query_one(f"#{name}", OptionList)
            if offered != self._offered.get(name):
                self._offered[name] = offered
                choices.set_options(text(one) for one in offered)
            choices.highlighted = offered.index(label)
        self.index = candidates[0]
        self.query_one("#device").border_subtitle = short_size(self._sizes[self._places[self.index][0]])


def _places(families: Sequence[Family]) -> list[tuple[str, str, str]]:
    """A different device, temperature and test for each family."""
    alike: dict[tuple[str, str, str], list[int]] = {}
    for index, family in enumerate(families):
        alike.setdefault((family.device, f"{family.temp:g} °C", family.name), []).append(index)
    places = {}
    for (device, temp, test), indices in alike.items():
        parts = [families[index].conditions.split(", ") for index in indices]
        shared = set(parts[0]).intersection(*parts)
        details = [" ".join(part for part in words if part not in shared) for words in parts]
        for number, (index, detail) in enumerate(zip(indices, details, strict=True), 1):
            suffix = f" ({number})" if details.count(detail) > 1 else ""
            places[index] = device, temp, f"{test} {detail}".strip() + suffix
    return [places[index] for index in range(len(families))]
