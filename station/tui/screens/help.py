"""The keys and the symbols."""

from station.tui.screens.dialogs import Notice
from station.tui.themes import text

KEYS = {
    "": {
        "enter": "measure the recipe on the bench, or open the run",
        "↑ ↓  tab": "choose within a list; go to the next list",
        "e": "extract a card after measuring, or only measure",
    },
    "Measure": {
        "p": "pause with the outputs off, or go on",
        "s": "skip this curve, or those at the cursor",
        "a": "measure it again, or those at the cursor",
        "↑ ↓  enter": "browse the plan; esc follows the work again",
    },
    "Review": {
        "d  t  c": "next device, temperature, test; shift goes back",
        "+ -  ] [": "change the parameter by a step, or a tenth of one",
        "enter  /": "type its value; find a parameter",
        "f  r": "fix or free it for a refit; refit a step",
        "u  s  i": "undo; save as a new card; show the verdict",
    },
    "Everywhere": {
        "x  ctrl+c": "stop at once, and ramp the outputs down",
        "l  v": "linear or log axis; next view (gm, gds, Ib ...)",
        "1  2  3": "measuring, extracting, reviewing",
        "tab  o": "next panel; the whole log",
        "ctrl+t  q": "light or dark; quit",
    },
    "Symbols": {
        "○  ⠤⠒  ×": "measured; modelled; at compliance or suspect",
        "●  ✓  !  –": "under way; done; done with suspect points; skipped",
    },
}


class Help(Notice):
    """`stage` is empty in the chooser."""

    def __init__(self, stage: str) -> None:
        parts: list[str | tuple[str, str]] = []
        for title in (stage, "Everywhere", "Symbols"):
            if title in KEYS:
                parts.append((f"\n\n{title}" if parts else title or "Choosing", "bold"))
                for keys, meaning in KEYS[title].items():
                    parts += [(f"\n  {keys:<13}", "fair"), meaning]
        super().__init__("Help", text(*parts))
