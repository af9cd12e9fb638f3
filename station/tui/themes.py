"""Colours. A state always has a symbol or a word too, so none depends on colour alone."""

import os

from rich.text import Text
from textual.theme import Theme

from station.text import printable

# The greys are nearly neutral. Over SSH and in tmux there are often 256 colours, where a slate becomes navy.
DARK = Theme(
    name="ldmos-dark",
    primary="#4f9fe0",
    accent="#e9a23b",
    success="#3fb68b",
    warning="#e9a23b",
    error="#f0604d",
    foreground="#dcdde0",
    background="#17181b",
    surface="#17181b",
    panel="#2a2c31",
    dark=True,
    variables={
        "border-blurred": "#474a51",
        "block-cursor-background": "#1b5080",
        "footer-key-foreground": "#e9a23b",
    },
)
LIGHT = Theme(
    name="ldmos-light",
    primary="#0b6bb5",
    accent="#a85f00",
    success="#00795c",
    warning="#a85f00",
    error="#c23318",
    foreground="#222327",
    background="#fcfcfc",
    surface="#fcfcfc",
    panel="#e5e6e9",
    dark=False,
    variables={
        "border-blurred": "#b4b7bd",
        "block-cursor-background": "#bcdcfa",
        "footer-key-foreground": "#a85f00",
    },
)

# Middle tones, which read on both backgrounds
INKS = {"good": "#22a078", "fair": "#c9861a", "poor": "#e5533d", "busy": "#3b8fd9", "soft": "#868a91"}
MARKS = {
    "waiting": ("·", "soft"),
    "running": ("●", "busy"),
    "done": ("✓", "good"),
    "flagged": ("!", "fair"),
    "skipped": ("–", "soft"),
}


def first_theme() -> str:
    """Light if the terminal says that its background is, or if TEXTUAL_THEME asks for a light theme."""
    light = os.environ.get("COLORFGBG", "").rpartition(";")[2] in ("7", "15")
    return LIGHT.name if light or "light" in os.environ.get("TEXTUAL_THEME", "") else DARK.name


def text(*parts: str | tuple[str, str]) -> Text:
    """Strings, or (string, ink or style), as they are: never read as markup, and without control codes."""
    pairs = ((part, "") if isinstance(part, str) else part for part in parts)
    return Text.assemble(*((printable(words), INKS.get(ink, ink)) for words, ink in pairs))


def mark(state: str) -> tuple[str, str]:
    symbol, ink = MARKS[state]
    return f"{symbol} ", ink
