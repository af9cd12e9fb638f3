"""Finds a model by its name or file, and the model that a card is for."""

from importlib import import_module
from pathlib import Path

from models.base import trusted
from models.base.card import Card, check_card, read_card
from models.base.errors import InputError, suggest
from models.base.protocol import Model
from models.builtin import COMPILED, compiled_model

DEFAULT_MODEL = "ldsp"
MACROS = ("bsim4-macro", "rf-macro")  # subcircuits in models/ngspice
BUILT_IN = (*COMPILED, *MACROS)
# The module that reads each kind of outside file. It has `source_hash(path)`, which runs nothing of the file,
# and `load(path, module)`, whose model keeps that hash as its `module`.
BACK_ENDS = {".va": "models.osdi.model", ".osdi": "models.osdi.model", ".cir": "models.ngspice.model"}
# The flow for each model that has one of its own.
FLOWS = {"ldsp": "xia", "mm20": "mm20", "psphv": "psphv", "psphvrr": "psphv", "bsimbulk": "bsimbulk"}
FLOWS |= {"bsim4": "bsim4", "sp_bsim4v8": "bsim4", "psp103va": "psp"}
# For older releases of a module: a parameter that a flow needs, and the flow to use without it.
OLDER = {"bsimbulk": ("gadrift", "bsimbulk107"), "bsimbulk107": ("hvmod", "generic")}


def load_model(name_or_path: str | Path = DEFAULT_MODEL, *, named: bool = False) -> Model:
    """A built-in model, or an outside one by its file or its hash.

    `named` says that the user gave it themselves, as with `--model`, which enters a file in their list. What
    a recipe, a card or a run folder asks for is loaded only if it is listed already.
    """
    name = str(name_or_path)
    if name.lower() in COMPILED:
        return compiled_model(name.lower())
    if name.lower() in MACROS:
        from models.ngspice.model import shipped

        return shipped(name.lower())
    if trusted.is_hash(name):
        return _listed(name, "--model")
    if (path := Path(name).expanduser()).suffix.lower() in BACK_ENDS:
        return _outside(path, named)
    remedy = f"{suggest(name, BUILT_IN)} A model file ends in {', '.join(BACK_ENDS)}."
    raise InputError(f"there is no model '{name}'", where="--model", remedy=remedy)


def _outside(path: Path, named: bool) -> Model:
    back_end = import_module(BACK_ENDS[path.suffix.lower()])
    module = back_end.source_hash(path)
    if not named and trusted.listed_path(module) is None:
        remedy = "A model file is code. If you trust this one, name it once with --model."
        raise InputError("this file is not in your list of models", where=path, remedy=remedy)
    model: Model = back_end.load(path, module)
    if named:
        trusted.enter(module, path)
    return model


def _listed(module: str, asked_by: object) -> Model:
    path = trusted.listed_path(module)
    if path is None or path.suffix.lower() not in BACK_ENDS:
        why = f"it needs the model file with the hash {module[:23]}..., which is not in your list"
        remedy = "A model file is code. Get it from a source that you trust, and name it with --model."
        raise InputError(why, where=asked_by, remedy=remedy)
    if not path.is_file() or import_module(BACK_ENDS[path.suffix.lower()]).source_hash(path) != module:
        why = f"its model file {path} has been moved or changed"
        raise InputError(why, where=asked_by, remedy="Name the file to use with --model.")
    return _outside(path, named=False)


def module_hash(model: Model) -> str:
    """The hash of an outside model's file, for `Card.module` and `load_model`; empty for a built-in one."""
    return getattr(model, "module", "")


def open_card(path: str | Path, model: str | Path | None = None) -> tuple[Card, Model]:
    """A checked card with its model: the one that the user named, or else the card's own."""
    card = read_card(path)
    if model is not None:
        loaded = load_model(model, named=True)
    elif card.module:
        loaded = _listed(card.module, path)
    elif card.model in BUILT_IN:
        loaded = load_model(card.model)
    else:
        remedy = f"Name its file with --model. For a built-in model: {suggest(card.model, BUILT_IN)}"
        raise InputError(f"the card is for '{card.model}', which is not built in", where=path, remedy=remedy)
    if loaded.name.lower() != card.model:
        why = f"the card is for '{card.model}', not for '{loaded.name}'"
        raise InputError(why, where=path, remedy="Name the card's own model with --model, or leave it out.")
    check_card(card, loaded.parameters, path)
    return card, loaded


def default_flow(model: Model) -> str:
    """The name of the shipped flow for a model."""
    flow = getattr(model, "flow", "") or FLOWS.get(model.name, "generic")
    while flow in OLDER and OLDER[flow][0] not in model.parameters:
        flow = OLDER[flow][1]
    return flow
