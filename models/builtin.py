"""The models that are written for our own compiler."""

from functools import cache
from importlib import import_module

from models.base.protocol import Model

# The module and the name of each one's `Equations`.
COMPILED = {"ldsp": ("models.ldsp.device", "LDSP"), "mm20": ("models.mm20.device", "MM20")}


@cache
def compiled_model(name: str) -> Model:
    from models.compiler.model import CompiledModel

    module, equations = COMPILED[name]
    return CompiledModel(getattr(import_module(module), equations))
