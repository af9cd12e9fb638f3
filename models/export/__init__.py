"""A card as files for a circuit simulator."""

from dataclasses import replace
from typing import Protocol, runtime_checkable

from models.base.card import Card
from models.base.errors import InputError, suggest
from models.base.protocol import Model
from models.compiler.model import CompiledModel
from models.export.netlists import SIMULATORS, Part
from models.export.veriloga import module_text
from models.osdi.build import is_source
from models.osdi.model import OsdiModel

FORMATS = ("veriloga", "ngspice", "spectre", "vacask")


@runtime_checkable
class SelfExporting(Protocol):
    """A model that writes its own files, as a subcircuit does."""

    def export_files(self, card: Card, format: str) -> dict[str, str]:
        """The text of each file by its name; `InputError` for one of `FORMATS` that it cannot give."""


def export_files(card: Card, model: Model, format: str) -> dict[str, str]:
    """The text of each file by its name. For a module, `veriloga` gives the files of all three simulators."""
    if format not in FORMATS:
        raise InputError(f"there is no format '{format}'", where="--format", remedy=suggest(format, FORMATS))
    if isinstance(model, SelfExporting):
        return model.export_files(card, format)
    if isinstance(model, OsdiModel):
        # Its default is the simulator's own, and decides which inner nodes a module has.
        if "minr" in model.parameters:
            card = replace(card, values={"minr": model.parameters["minr"].default} | card.values)
        path = model.source.as_posix()
        source, library = (path, "") if is_source(model.source) else ("", path)
        spellings = {name: declared.spelling for name, declared in model.declared.items()}
        integers = {name for name, declared in model.declared.items() if declared.integer}
        files, part = {}, Part(card, model.spelling, source, library, model.ports, spellings, integers)
    else:
        assert isinstance(model, CompiledModel)
        part = Part(card, model.name, f"{model.name}.va", "", "dgsb", {}, {"type"})
        files = {part.source: module_text(model.equations)}
    for simulator, write in SIMULATORS.items():
        if format in (simulator, "veriloga"):
            files |= write(part)
    return files
