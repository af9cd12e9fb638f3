"""The supported models. docs/instruments.md says which figures were confirmed, and against what."""

import re
from collections.abc import Mapping
from dataclasses import replace

from instruments.catalogue import b2900, flex, keithley4200, meters, others, sourcemeters, tsp
from instruments.errors import Refused
from instruments.spec import Spec

_SPECS = tuple(
    spec for part in (sourcemeters, tsp, b2900, flex, keithley4200, meters, others) for spec in part.SPECS
)
MODELS: Mapping[str, Spec] = {spec.model: spec for spec in _SPECS}


def find(model: str, modules: Mapping[str, str] | None = None) -> Spec:
    """The spec of a model. `modules` says what is in each slot of a mainframe, if not the usual set."""
    spec = next((spec for spec in _SPECS if spec.model.lower() == model.lower()), None)
    if spec is None:
        raise Refused(f"there is no driver for '{model}'", remedy=f"Choose from: {', '.join(MODELS)}.")
    if not modules:
        return spec
    if not spec.slots:
        raise Refused(f"the {spec.title} takes no modules", remedy="Leave out the modules.")
    known = {module.module.lower(): module for module in spec.modules}
    for slot, module in modules.items():
        if slot not in spec.slots:
            raise Refused(f"the {spec.title} has no slot '{slot}'", remedy=f"Use {', '.join(spec.slots)}.")
        if module.lower() not in known or slot.startswith("pmu") == bool(known[module.lower()].dc):
            choices = ", ".join(
                dict.fromkeys(m.module for m in spec.modules if slot.startswith("pmu") != bool(m.dc))
            )
            raise Refused(f"slot {slot} of the {spec.title} takes no '{module}'", remedy=f"Use {choices}.")
    return replace(spec, channels={slot: known[module.lower()] for slot, module in modules.items()})


def recognise(identity: str) -> Spec | None:
    """The model that gives this reply to *IDN?."""
    matches = [spec for spec in _SPECS if re.search(spec.identity, identity, re.IGNORECASE)]
    return next((spec for spec in matches if spec.model in identity), matches[0] if matches else None)
