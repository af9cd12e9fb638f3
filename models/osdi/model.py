"""A Verilog-A module as a `Model`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from models.base.protocol import SIZES, Evaluator, Parameter, Points
from models.builtin import COMPILED, compiled_model
from models.osdi.build import built, source_hash
from models.osdi.declared import Declared
from models.osdi.spreads import is_binning_term, with_spread

__all__ = ["OsdiModel", "load", "source_hash"]

USUAL_SIZES = {"w": 1e-5, "l": 1e-5, "nf": 1.0, "m": 1.0}  # for a module that hides its own


class OsdiModel:
    """Names are in lower case, as in cards. `module` is the hash of `source`, the user's file."""

    def __init__(self, source: Path, module: str) -> None:
        self.source, self.module = source, module
        self.library, description = built(source, module)
        self.spelling: str = description["name"]
        self.name = self.spelling.lower()
        self.terminals: list[str] = description["terminals"]
        self.parameters: dict[str, Parameter] = {}
        self.declared: dict[str, Declared] = {}
        self.accepted: set[int] = set()  # hashes of the cards that the module has taken
        # One of our own models, exported and brought back, keeps the spreads that it was written with.
        ours = compiled_model(self.name).parameters if self.name in COMPILED else {}
        names = {described["names"][0].lower() for described in description["parameters"]}
        for described in description["parameters"]:
            for spelling in described["names"]:
                parameter = _parameter(name := spelling.lower(), described)
                if name in ours:
                    parameter = replace(parameter, spread=ours[name].spread, log=ours[name].log)
                elif (
                    not described["integer"]
                    and spelling == described["names"][0]
                    and not is_binning_term(name, names)
                ):
                    parameter = with_spread(parameter)
                self.parameters.setdefault(name, parameter)
                self.declared.setdefault(
                    name,
                    Declared(described["index"], spelling, described["integer"], described["on_instance"]),
                )

    def __reduce__(self) -> tuple[type["OsdiModel"], tuple[Path, str]]:
        return OsdiModel, (self.source, self.module)

    @property
    def ports(self) -> str:
        """The first four terminals as letters: by their names if these tell, or else in SPICE's order."""
        letters = "".join(name[0].lower() for name in self.terminals[:4])
        return letters if sorted(letters) == sorted("dgsb") else "dgsb"

    def bind(self, points: Points) -> Evaluator:
        from models.osdi.evaluator import OsdiEvaluator

        return OsdiEvaluator(self, points)


def _parameter(name: str, described: dict[str, Any]) -> Parameter:
    default, low, high = (float(described[key]) for key in ("default", "low", "high"))
    if name in SIZES and math.isnan(default):
        default = USUAL_SIZES.get(name, 0.0)
    return Parameter(name, default, described["unit"], described["description"], low, high)


def load(path: Path, module: str) -> OsdiModel:
    return OsdiModel(path.resolve(), module)
