"""The pieces that sections are made of. Plain strings are escaped; only `Markup` passes as HTML."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files

from markupsafe import Markup, escape

from station.charts.chart import Chart
from station.report.svg import figure
from station.text import count

_LONG_WORD = re.compile(r"\S{23}")

# The policy makes the browser itself refuse scripts and requests, whatever the data's names hold.
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · {kicker}</title><link rel="icon" href="data:,"><style>{style}</style></head>
<body><header><p class="kicker">{kicker}</p><h1>{title}</h1>
<p class="soft">{subtitle}</p><nav>{links}</nav></header>
<main>{sections}</main></body></html>
"""


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[str]
    style: str = ""  # a class of report.css

    @property
    def anchor(self) -> str:
        return "-".join(self.title.lower().split())


def page(kicker: str, title: str, subtitle: str, sections: Sequence[Section]) -> str:
    """A whole file."""
    bodies = (
        tag("section", tag("h2", part.title), *part.parts, id=part.anchor, style_class=part.style)
        for part in sections
    )
    return str(
        Markup(_PAGE).format(
            kicker=kicker,
            title=title,
            subtitle=subtitle,
            style=Markup(files("station.report").joinpath("report.css").read_text(encoding="utf-8")),
            links=join(tag("a", part.title, href=f"#{part.anchor}") for part in sections),
            sections=Markup("\n").join(bodies),
        )
    )


def join(parts: Iterable[str]) -> Markup:
    return Markup("").join(parts)


def tag(name: str, /, *content: str, style_class: str = "", **attributes: str) -> Markup:
    given = {"class": style_class, **attributes}
    opening = "".join(f' {key}="{escape(value)}"' for key, value in given.items() if value)
    return Markup(f"<{name}{opening}>{join(content)}</{name}>")


def note(*content: str) -> Markup:
    return tag("p", *content, style_class="soft")


def bullets(items: Iterable[str]) -> Markup:
    return tag("ul", *(tag("li", item) for item in items))


def table(
    head: Sequence[str], rows: Iterable[Sequence[str]], columns: str = "", wide: bool = False
) -> Markup:
    """`columns` has a letter for each: n numbers, r numbers that may wrap, w words on one line, t a third of
    the width, - any text."""
    classes = [letter.strip("-") for letter in columns.ljust(20, "-")]

    def row(cell: str, values: Sequence[str]) -> Markup:
        cells = zip(values, classes, strict=False)
        return tag("tr", *(tag(cell, value, style_class=style or breakable(value)) for value, style in cells))

    top = tag("thead", row("th", head)) if head else ""
    body = tag("tbody", *(row("td", values) for values in rows))
    return tag("table", top, body, style_class="wide" if wide else "")


def breakable(text: str) -> str:
    """The class of a cell. Only a word that could push its table off the page may be broken."""
    words = re.sub("<[^>]*>", "", text) if isinstance(text, Markup) else text
    return "long" if _LONG_WORD.search(words) else ""


def long_table(
    head: Sequence[str], rows: Sequence[Sequence[str]], columns: str, most: int, noun: str
) -> Markup:
    """The first rows, and the others folded away, except on paper."""
    wide = "n" not in columns
    if len(rows) <= most + 2:
        return table(head, rows, columns, wide)
    summary = tag("summary", count(len(rows) - most, f"more {noun}"))
    more = tag("details", summary, table(head, rows[most:], columns, wide), style_class="rest")
    return table(head, rows[:most], columns, wide) + more


def folded(summary: str, *content: str) -> Markup:
    """Shown on a click, and printed only then."""
    return tag("details", tag("summary", summary), *content)


def grid(figures: Iterable[Chart | Markup]) -> Markup:
    """Charts, or figures drawn with `svg.frame`, side by side."""
    return tag("div", *(figure(f) if isinstance(f, Chart) else f for f in figures), style_class="charts")
