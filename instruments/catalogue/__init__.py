"""The supported models. docs/instruments.md says which figures were confirmed, and against what."""

import re
from collections.abc import Mapping
from dataclasses import replace

from instruments.catalogue import b2900, flex, keithley4200, meters, others, sourcemeters, tsp
from instruments.errors import Refused
from instruments.spec import Spec

_SPECS: tuple[Spec, ...] = tuple(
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
    meters = {slot: name.upper() for slot, name in modules.items() if name.upper() in spec.meter_modules}
    for slot, module in modules.items():
        if slot not in spec.slots:
            raise Refused(f"the {spec.title} has no slot '{slot}'", remedy=f"Use {', '.join(spec.slots)}.")
        if slot in meters:
            continue
        if module.lower() not in known or slot.startswith("pmu") == bool(known[module.lower()].dc):
            fitting = [m.module for m in spec.modules if slot.startswith("pmu") != bool(m.dc)]
            choices = ", ".join(dict.fromkeys((*fitting, *spec.meter_modules)))
            raise Refused(f"slot {slot} of the {spec.title} takes no '{module}'", remedy=f"Use {choices}.")
    if len(meters) > 1:
        raise Refused(f"the {spec.title} takes only one C-V unit", remedy="List the one that it has.")
    channels = {slot: known[module.lower()] for slot, module in modules.items() if slot not in meters}
    spec = replace(spec, channels=channels, meter_slots=meters)
    if why := flex.scuu_refusal(spec):
        raise Refused(why, remedy="'ldmos scan' lists the modules.")
    return spec


def overlap(spec: Spec) -> str:
    """Why these modules do not fit into their mainframe; nothing if they do."""
    names = {slot: channel.module for slot, channel in spec.channels.items()} | dict(spec.meter_slots)
    for slot, channel in spec.channels.items():
        for above in (str(int(slot) + up) for up in range(1, channel.slots)):
            if above in names or above not in spec.slots:
                clash = f"which is listed with a {names[above]}" if above in names else "and there is none"
                return f"the {channel.module} in slot {slot} also fills slot {above}, {clash}"
    return ""


def recognise(identity: str) -> Spec | None:
    """The model that gives this reply to *IDN?."""
    matches = [spec for spec in _SPECS if re.search(spec.identity, identity, re.IGNORECASE)]
    return next((spec for spec in matches if spec.model in identity), matches[0] if matches else None)
