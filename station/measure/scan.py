"""Asking addresses who they are, and drafting a bench file from the answers."""

import json
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from instruments.catalogue import recognise
from instruments.connection import identify
from instruments.errors import InstrumentError
from instruments.spec import Ability, Spec

NAMES: dict[Ability, str] = {
    "source-measure": "smu",
    "impedance": "lcr",
    "network": "vna",
    "temperature": "chuck",
    "switch": "matrix",
    "prober": "prober",
}


class Answer(NamedTuple):
    """`text` is the instrument's identity, or why there is none."""

    address: str
    text: str
    spec: Spec | None


def ask(address: str, visa_library: str = "") -> Answer:
    """Sends *IDN? and nothing else."""
    try:
        identity = identify(address, visa_library=visa_library)
    except InstrumentError as error:
        return Answer(address, error.why, None)
    spec = recognise(identity)
    return Answer(address, identity if spec else f"no driver for {identity!r}", spec)


def draft(answers: Iterable[Answer], visa_library: str = "") -> str:
    """A bench file with these instruments. The wiring is a guess, and says so."""
    lines = ["version: 1", "description: Drafted by ldmos scan.", "instruments:"]
    counts, first, ports = Counter[str](), dict[Ability, str](), []
    for address, _, spec in answers:
        if spec:
            stem = next(name for ability, name in NAMES.items() if ability in spec.abilities)
            counts[stem] += 1
            name = stem if counts[stem] == 1 else f"{stem}{counts[stem]}"
            modules = "  # add 'modules' if they are not the usual ones" * bool(spec.slots)
            lines.append(f"  {name}: {{model: {spec.model}, address: {json.dumps(address)}}}{modules}")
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
