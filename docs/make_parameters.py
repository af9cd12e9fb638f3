"""Writes docs/parameters.md from the model's own declarations: `python docs/make_parameters.py`."""

from pathlib import Path

from models.base.protocol import Parameter
from models.ldsp.device import EFFECTS

PAGE = Path(__file__).with_name("parameters.md")
INTRODUCTION = """\
# Parameters of ldsp

`python docs/make_parameters.py` writes this page from the code. [The model](model.md) has the equations.

Values are in SI units, with the signs of an n-type device. A card outside a range is refused. The spread is
the width of a parameter's prior and the scale of its steps in a fit; `dec` means decades. A parameter without
one is never fitted. In size terms, L and the width W of one finger are in micrometres.
"""


def _row(p: Parameter) -> str:
    spread = f"{p.spread:g}{' dec' if p.log else ''}" if p.spread else ""
    cells = (f"`{p.name}`", f"{p.default:g}", p.unit, f"{p.low:g} to {p.high:g}", spread, p.description)
    return f"| {' | '.join(cells)} |"


def page() -> str:
    lines = [INTRODUCTION]
    for effect in EFFECTS:
        name = effect.__name__.rpartition(".")[2]
        lines += [f"## {name.replace('_', ' ').capitalize()}", "", str(effect.__doc__).splitlines()[0], ""]
        lines += ["| Name | Default | Unit | Range | Spread | Meaning |", "|---|---|---|---|---|---|"]
        lines += [*map(_row, effect.PARAMETERS), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
