"""The back end for `.cir` files, and the shipped macro-models."""

from collections.abc import Mapping
from pathlib import Path

from models.base.card import Card
from models.base.errors import InputError
from models.base.protocol import Evaluator, Parameter, Points
from models.base.trusted import content_hash
from models.ngspice.evaluator import SubcircuitEvaluator
from models.ngspice.export import subcircuit_files
from models.ngspice.hints import NEVER_FITTED
from models.ngspice.spreads import with_spreads
from models.ngspice.statements import read_statements
from models.ngspice.subcircuit import Subcircuit


class SubcircuitModel:
    """`module` is the hash of a user's file; a shipped macro-model has none."""

    def __init__(self, circuit: Subcircuit, name: str, module: str = "") -> None:
        self.circuit, self.name, self.module = circuit, name, module
        self.parameters: Mapping[str, Parameter] = with_spreads(circuit)
        self.flow = "subcircuit" if module else name

    def bind(self, points: Points) -> Evaluator:
        return SubcircuitEvaluator(self.circuit, points, self.parameters)

    def export_files(self, card: Card, format: str) -> dict[str, str]:
        return subcircuit_files(self.circuit, card, format)


def shipped(name: str) -> SubcircuitModel:
    return SubcircuitModel(Subcircuit(Path(__file__).with_name(f"{name}.cir")), name)


def source_hash(path: Path) -> str:
    """Of all that ngspice would be given, includes too. Comments and a test bench may change freely."""
    return content_hash(*(statement.text.encode() for statement in read_statements(path)))


def load(path: Path, module: str) -> SubcircuitModel:
    circuit = Subcircuit(path)
    if set(circuit.parameters) <= set(NEVER_FITTED):
        remedy = "Give each value that is to be fitted a name: '.param vto=0.8', and then 'vto={vto}'."
        raise InputError("the subcircuit has no .param to fit", where=path, remedy=remedy)
    return SubcircuitModel(circuit, circuit.name, module)
