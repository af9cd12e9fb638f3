"""A card's range as lines of comment, which its user can read and `simulate` reads back.

Range id: w=2u..20u l=500n..10u temp=-40..125 vgs=0..5.5 vds=0..45 reach=4:45,5.5:20
Range c g/dsb: temp=25 vgs=-5..5 vds=0
"""

import re

from extraction.intervals.extent import BIASES, CURRENT, DC, QUASI_STATIC, SIZES, Extent, Limits, Span
from models.base.numbers import parse_number

_LINE = re.compile(r"\*\s*Range (id|[cg] [gdsb]+/[gdsb]+):((?:\s+\w+=\S+)+)\s*")
_NAMES = {*SIZES, *BIASES, "temp", "pulse_width", "freq"}
_SUFFIXES = ((1e9, "g"), (1e6, "meg"), (1.0, ""), (1e-3, "m"), (1e-6, "u"), (1e-9, "n"))


def extent_lines(extent: Extent) -> list[str]:
    lines = []
    for span in extent.spans:
        words = [
            f"{name}={'..'.join(dict.fromkeys(_number(name, end) for end in ends))}"
            for name, ends in span.limits.items()
            if ends != _unsaid(span.answer, span.limits).get(name)
        ]
        if span.reach:
            words.append("reach=" + ",".join(f"{vgs:.4g}:{vds:.4g}" for vgs, vds in span.reach))
        lines.append(f"Range {f'{span.answer} {span.terminals}'.strip()}: {' '.join(words)}")
    return lines


def extent_in(card_text: str) -> Extent | None:
    """None if the card states no range. Raises ValueError if a line of it has been spoilt."""
    found = [_span(*match.groups()) for line in card_text.splitlines() if (match := _LINE.fullmatch(line))]
    return Extent(tuple(found)) if found else None


def _unsaid(answer: str, limits: Limits) -> Limits:
    """What a line leaves out: one finger, and frequencies at which a capacitance is static."""
    if answer == CURRENT:
        return {"finger": limits["w"]} if "w" in limits else {}
    return {"freq": (0.0, QUASI_STATIC)}


def _number(name: str, value: float) -> str:
    if name == "pulse_width" and value == DC:
        return "dc"
    if name == "temp" or name in BIASES or not value:
        return f"{float(f'{value:.4f}') + 0.0:.4g}"
    factor, suffix = next((entry for entry in _SUFFIXES if value >= 0.9999 * entry[0]), _SUFFIXES[-1])
    return f"{value / factor:.4g}{suffix}"


def _span(what: str, entries: str) -> Span:
    answer, _, terminals = what.partition(" ")
    given = dict(entry.split("=", 1) for entry in entries.split())
    stairs = [stair.partition(":") for stair in given.pop("reach", "").split(",") if stair]
    if not given.keys() <= _NAMES or (stairs and not {"vgs", "vds"} <= given.keys()):
        raise ValueError(entries)
    ends = {
        name: [DC if end == "dc" else parse_number(end) for end in text.split("..")]
        for name, text in given.items()
    }
    limits = {name: (min(numbers), max(numbers)) for name, numbers in ends.items()}
    limits = _unsaid(answer, limits) | limits
    return Span(answer, terminals, limits, tuple((float(vgs), float(vds)) for vgs, _, vds in stairs))
