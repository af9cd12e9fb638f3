"""corners.lib: a SPICE library with a section for each corner, and one for Monte Carlo."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from models.base.card import MAX_BYTES, Card, check_card, parse_card
from models.base.errors import InputError, suggest
from models.base.protocol import Array, Model
from models.base.textfile import read_text
from models.registry import load_model, open_card

if TYPE_CHECKING:
    from models.base.space import Space

MONTE_CARLO = "mc"
_SECTION = re.compile(r"^[ \t]*\.lib[ \t]+(\w+)[ \t]*\r?\n(.*?)^[ \t]*\.endl\b", re.I | re.M | re.S)


def library_text(cards: Mapping[str, str], space: "Space", centre: Array, factor: Array, remark: str) -> str:
    """`cards` has each corner's text, the typical one first. Monte Carlo draws `centre + factor @ z`."""
    draws, random = [], next(iter(cards.values()))
    for k, (name, log) in enumerate(zip(space.names, space.log, strict=True)):
        # ngspice draws anew at each use of a parameter that holds agauss itself, which would undo the
        # correlations. A parameter that only names such a one is worked out once.
        draws += [f".param ldmos_draw{k}=agauss(0,1,1)", f".param ldmos_z{k}={{ldmos_draw{k}}}"]
        shift = "".join(f"{weight:+.8g}*ldmos_z{j}" for j, weight in enumerate(factor[k, : k + 1])).lstrip(
            "+"
        )
        typical = space.values(centre)[name]
        draws.append(f".param ldmos_{name}={{{typical:.10g}{'*exp' if log else '+'}({shift})}}")
        random = re.sub(rf"(?<=\s){re.escape(name)}=\S+", f"{name}={{ldmos_{name}}}", random, count=1)
    sections = {**cards, MONTE_CARLO: "\n".join([*draws, random])}
    return f"* {remark}\n" + "".join(
        f"\n.lib {name}\n{text}.endl {name}\n" for name, text in sections.items()
    )


def open_corner(path: Path, corner: str | None, model: str | Path | None) -> tuple[Card, Model]:
    """As `open_card`, but of a library it opens the section `corner`, or else the first."""
    text = read_text(path, MAX_BYTES)
    sections = {found[1].lower(): found for found in _SECTION.finditer(text)}
    if not sections and corner is None:
        return open_card(path, model)
    if not sections:
        raise InputError("the card has no corners", where=path, remedy="Name a wafer run's corners.lib.")
    name = next(iter(sections)) if corner is None else corner.lower()
    if name == MONTE_CARLO or name not in sections:
        why = "only a circuit simulator can draw from" if name in sections else "there is no corner"
        raise InputError(f"{why} '{name}'", where=path, remedy=suggest(name, sections.keys() - {MONTE_CARLO}))
    section = sections[name]
    card = parse_card(
        "\n" * text.count("\n", 0, section.start(2)) + section[2], str(path)
    )  # keeps line numbers
    loaded = load_model(model or card.module or card.model, named=model is not None)
    if loaded.name.lower() != card.model:
        raise InputError(f"the corners are for '{card.model}'", where=path, remedy="Leave out --model.")
    check_card(card, loaded.parameters, path)
    return card, loaded
