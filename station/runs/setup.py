"""The choices of an extraction, and how a run folder keeps them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from extraction.flow.flow import Flow, load_flow
from models.base.card import Card, card_text
from models.base.errors import InputError
from models.base.protocol import Model, Values
from models.base.textfile import read_text
from models.registry import DEFAULT_MODEL, default_flow, load_model, module_hash, open_card
from station.runs import Run, how_to_extract
from station.shipped import find
from station.text import printable

Name = str | Path  # a path, or the name of something that ships


@dataclass(frozen=True)
class Setup:
    model: Model
    flow: Flow
    start: Card | None = None
    start_name: str | None = None
    keep_suspect: bool = False

    @classmethod
    def choose(
        cls,
        model: Name | None = None,
        flow: Name | None = None,
        start: Name | None = None,
        keep_suspect: bool = False,
        recipe_model: Name | None = None,
    ) -> Self:
        """Checked against each other. The model is by default the start card's, and the flow the model's.

        `model` is the user's own word, and so may be a file that they have not used before.
        """
        path = None if start is None else find("card", start)
        card = None
        if path:
            card, loaded = open_card(path, model)
        else:
            loaded = load_model(model or recipe_model or DEFAULT_MODEL, named=bool(model))
        chosen = load_flow(find("flow", flow or default_flow(loaded)))
        chosen.parameters(loaded)
        return cls(loaded, chosen, card, path.name if path else None, keep_suspect)

    def library(
        self, values: Values, *warnings: str, notes: Iterable[str] = (), head: Iterable[str] = ()
    ) -> str:
        """The text of a card's file, under `head`, any reasons not to rely on it, and other notes."""
        of_model = {name: float(values[name]) for name in self.model.parameters if name in values}
        remarks = [*head, *(f"Warning: {text}" for text in warnings), *(f"Note: {text}" for text in notes)]
        comments = "".join(f"* {printable(' '.join(text.split()))}\n" for text in remarks)
        return comments + card_text(Card(self.model.name, of_model, module=module_hash(self.model)))

    def keep(self, run: Run) -> None:
        """Copy into the run all that is needed to extract again without the user's other files."""
        names = ["flow.yaml", *(f"flow-base-{k}.yaml" for k in range(1, len(self.flow.files)))]
        for file, name, base in zip(self.flow.files, names, [*names[1:], None], strict=True):
            text = read_text(file.name)
            for key, value in file.root.value:
                if key.value == "extends" and base:
                    text = text[: value.start_mark.index] + base + text[value.end_mark.index :]
            run.write(name, text)
        # Even an empty card names its model, and does so without a path.
        run.write("start.lib", self.library(self.start.values if self.start else {}))
        choices = {"flow": self.flow.name, "start": self.start_name, "keep_suspect": self.keep_suspect}
        run.update(extraction={"model": self.model.name, **choices})

    @classmethod
    def of(cls, run: Run, model: Name | None = None) -> Self:
        """What `keep` left in a run. `model` is the user's word for where its model's file is now."""
        kept = run.record.get("extraction")
        if not isinstance(kept, dict):
            why = "the run does not say how to extract"
            raise InputError(why, where=run.named, remedy=how_to_extract(run.named))
        card, loaded = open_card(run.path / "start.lib", model)
        flow = replace(load_flow(run.path / "flow.yaml"), name=str(kept.get("flow")))
        start = kept.get("start")
        return cls(loaded, flow, card if start else None, start, bool(kept.get("keep_suspect")))
