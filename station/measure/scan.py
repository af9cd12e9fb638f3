"""Asking addresses who they are, and drafting a bench file from the answers."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

from instruments.catalogue import find, flex, recognise
from instruments.connection import identify
from instruments.errors import InstrumentError
from instruments.spec import Ability, Spec
from station.measure.schema.bench import VERSION

TIMEOUT = 2.0  # s

NAMES: dict[Ability, str] = {
    "source-measure": "smu",
    "impedance": "lcr",
    "network": "vna",
    "temperature": "chuck",
    "switch": "matrix",
    "prober": "prober",
}


class Answer(NamedTuple):
    """`text` is the instrument's identity, or why there is none. `modules` are those that it holds."""

    address: str
    text: str
    spec: Spec | None
    modules: Mapping[str, str] | None = None


class Fitted(NamedTuple):
    """What a mainframe holds: in its own words, and as a bench file lists the part that has a driver."""

    text: str
    modules: dict[str, str]
    has_meter: bool


def _slots(spec: Spec, query: Callable[[str, str], str]) -> Fitted:
    names = flex.slot_list(query("UNT?", flex.SLOT_LIST))
    modules = {slot: known for slot, name in names.items() if (known := flex.listed_as(spec, name))}
    text = ", ".join(
        f"{slot}: {name}{' (no driver)' * (slot not in modules)}" for slot, name in names.items()
    )
    return Fitted(text, modules, any(name in spec.meter_modules for name in modules.values()))


def _options(spec: Spec, query: Callable[[str, str], str]) -> Fitted:
    from instruments.drivers.keithley4200_kxci import OPTIONS, fitted

    found = fitted(text := query("*OPT?", OPTIONS))
    pulsers = {channel: "4225-PMU" for channel in found.pulsers if channel in spec.slots}
    return Fitted(text, found.smus | pulsers, found.cvu)


INVENTORIES = {"b1500": _slots, "keithley4200": _options}  # by family


def ask(address: str, visa_library: str = "", baud: int | None = None) -> Answer:
    """Sends *IDN?, and asks a mainframe what it holds. It changes nothing."""
    try:
        identity = identify(address, visa_library=visa_library, baud=baud)
    except InstrumentError as error:
        return Answer(address, error.why, None)
    if not (spec := recognise(identity)):
        return Answer(address, f"no driver for {identity!r}", None)
    if spec.family not in INVENTORIES:
        return Answer(address, identity, spec)
    try:
        fitted = _fitted(spec, address, visa_library)
        channels = find(spec.model, fitted.modules).channels
    except InstrumentError as error:
        return Answer(address, f"{identity}; its modules are unknown: {error.why}", spec)
    text = f"{identity}; it holds {fitted.text or 'nothing'}"
    if not fitted.modules:
        return Answer(address, f"no driver for the modules of {text}", None)
    spec = replace(spec, channels=channels, meter=spec.meter if fitted.has_meter else None)
    return Answer(address, text, spec, fitted.modules)


def _fitted(spec: Spec, address: str, visa_library: str) -> Fitted:
    from instruments.link import Link
    from instruments.transport import VisaTransport

    ending = "\0" if spec.family == "keithley4200" and "GPIB" not in address.upper() else "\r\n"
    with closing(
        Link(VisaTransport(address, visa_library, TIMEOUT), address, ending, timeout=TIMEOUT)
    ) as link:

        def query(text: str, form: str) -> str:
            link.write(text)
            if not re.fullmatch(form, reply := str(link.read())):
                raise link.bad_reply(reply)
            return reply

        link.open()
        return INVENTORIES[spec.family](spec, query)


def draft(answers: Iterable[Answer], visa_library: str = "", bauds: Mapping[str, int] | None = None) -> str:
    """A bench file with these instruments. The wiring is a guess, and says so."""
    lines = [f"version: {VERSION}", "description: Drafted by ldmos scan.", "instruments:"]
    counts, first, ports = Counter[str](), dict[Ability, str](), []
    for address, _, spec, modules in answers:
        if spec:
            stem = next(name for ability, name in NAMES.items() if ability in spec.abilities)
            counts[stem] += 1
            name = stem if counts[stem] == 1 else f"{stem}{counts[stem]}"
            keys = f"model: {spec.model}, address: {json.dumps(address)}"
            if baud := (bauds or {}).get(address):
                keys += f", baud: {baud}"
            if modules:
                keys += f", modules: {{{', '.join(map(': '.join, modules.items()))}}}"
            hint = "  # add 'modules' if they are not the usual ones" * bool(spec.slots and not modules)
            lines.append(f"  {name}: {{{keys}}}{hint}")
            first = dict.fromkeys(spec.abilities, name) | first
            ports += [f"{name}.{slot}" for slot, channel in spec.channels.items() if channel.dc]
    lines += [f"visa_library: {json.dumps(visa_library)}"] * bool(visa_library)
    lines += ["", "# All that follows is a guess. Check it against the cables before you measure."]
    lines.append("max_volts: 40  # the lowest rating among cables, probes and adapters")
    if ports:
        wired = dict.fromkeys("gd", "ground") | dict(zip("gdb" if ports[1:] else "d", ports, strict=False))
        lines.append(f"dc: {{{', '.join(f'{terminal}: {port}' for terminal, port in wired.items())}}}")
    templates: dict[Ability, str] = {
        "impedance": "cv: {{meter: {}}}",
        "temperature": "temperature: {{control: {}}}",
        "prober": "prober: {}",
        "network": "# rf: {{analyser: {}, g: CHANNEL, d: CHANNEL}}",
        "switch": "# matrix: {{switch: {}, inputs: {{CHANNEL: INPUT}}, pins: {{g: 1, d: 2, s: 3, b: 4}}}}",
    }
    lines += [template.format(first[ability]) for ability, template in templates.items() if ability in first]
    return "\n".join(lines) + "\n"
