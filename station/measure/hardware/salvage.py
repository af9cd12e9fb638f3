"""What can still be read of a faulty bench file: enough to switch its instruments off."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from extraction.syntax.yamlfile import MAX_BYTES, YamlFile
from instruments import catalogue
from instruments.errors import Refused
from models.base.errors import InputError
from models.base.textfile import read_text
from station.measure.hardware.rack import BIASING
from station.measure.schema.bench import VERSION, Bench, Entry
from station.shipped import find

USEFUL = ("visa_library", "ramp", "dc", "cv", "rf")  # the wiring says which channel goes down first


class Salvage(NamedTuple):
    """`bench` has the instruments that can be reached, if any. `lost` says why each other source cannot."""

    bench: Bench | None
    lost: dict[str, str]


def salvage(given: str | Path) -> Salvage:
    """Keep each instrument that has a model and an address, and each other key that is sound with them."""
    sections = _sections(given)
    content: dict[str, Any] = {"version": VERSION, "max_volts": 1, "instruments": {}}
    lost = {}
    for number, (name, written) in enumerate(_mapping(sections.get("instruments")).items(), 1):
        keys = _lowered(written)
        if isinstance(keys.get("termination"), str):
            keys["termination"] = keys["termination"].upper()
        entry = {key: keys.get(key) for key in ("model", "address")}
        if str(entry["address"]).startswith("<"):
            why = "its address is a placeholder"
        elif not _sound(Entry, entry):
            why = "its model or its address cannot be used"
        else:
            for key, value in keys.items():
                entry |= {key: value} if _sound(Entry, entry | {key: value}) else {}
            why = "another instrument has its address"
            for called in (str(name), f"instrument-{number}"):
                trial = content | {"instruments": content["instruments"] | {called: entry}}
                if called not in content["instruments"] and _sound(Bench, trial):
                    content, why = trial, ""
                    break
        if why and _may_bias(str(entry["model"])):
            lost[str(name)] = f"{why}, so nothing was sent to it"
    if not content["instruments"]:
        return Salvage(None, lost)
    for key in USEFUL:
        if key in sections and _sound(Bench, trial := content | {key: sections[key]}):
            content = trial
    return Salvage(Bench.model_validate(content), lost)


def _sections(given: str | Path) -> dict[str, Any]:
    """The top-level entries. If the file is not YAML as a whole, those that are by themselves."""
    try:
        text = read_text(find("bench", given), limit=MAX_BYTES)
    except InputError:
        return {}
    with suppress(InputError):
        return _lowered(YamlFile.parse(text, "").data)
    sections: dict[str, Any] = {}
    for part in re.split(r"^(?=\w)", text, flags=re.MULTILINE):
        with suppress(InputError):
            for key, value in _lowered(YamlFile.parse(part, "").data).items():
                if key == "instruments":  # given twice, it lists them all
                    value = _mapping(sections.get(key)) | _mapping(value)
                sections[key] = value
    return sections


def _mapping(given: object) -> dict[Any, Any]:
    return given if isinstance(given, dict) else {}


def _lowered(given: object) -> dict[str, Any]:
    return {str(key).lower(): value for key, value in _mapping(given).items()}


def _sound(model: type[Bench] | type[Entry], content: dict[str, Any]) -> bool:
    try:
        model.model_validate(content)
    except ValidationError:
        return False
    return True


def _may_bias(model: str) -> bool:
    try:
        return bool(catalogue.find(model).abilities & BIASING)
    except Refused:
        return True
