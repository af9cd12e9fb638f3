"""The kinds of value in a recipe or a bench file, and help for those who write them another way."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, ClassVar, Literal, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from extraction.syntax.expression import Expression
from extraction.syntax.yamlfile import Number, Refusal, Strict
from models.base.numbers import parse_number, plain_signs

Item = TypeVar("Item")

_LONG_TIME = re.compile(
    r"(?<![\w.])((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?) *(?:(min)(?:ute)?|(h)(?:r|our)?|(d)(?:ay)?)s?\b", re.I
)


def in_seconds(given: object) -> object:
    """Minutes, hours and days, wherever they stand. As a SPICE number, 168h would be 168 henries."""
    if isinstance(given, list):
        return [in_seconds(item) for item in given]
    if isinstance(given, dict):
        return {key: in_seconds(value) for key, value in given.items()}
    if not isinstance(given, str):
        return given
    return _LONG_TIME.sub(lambda m: repr(float(m[1]) * (60 if m[2] else 3600 if m[3] else 86400)), given)


def _formula(given: object) -> object:
    """A lone number may stand apart from its unit, as in `10 mA`."""
    if isinstance(given, bool):
        raise Refusal("expected a number or a formula", remedy="Write one such as 20u or 2 * vth.")
    if not isinstance(given, str):
        return given
    with suppress(ValueError):
        parse_number(given)
        return "".join(plain_signs(given).split())
    return plain_signs(given)


def _letters(given: object) -> object:
    if not (isinstance(given, str) and 1 <= len(given) <= 3 and set(given.lower()) <= set("gdsb")):
        remedy = "Write the letters g, d, s and b; together if they are joined, as in dsb."
        raise Refusal(f"{given!r} does not name one to three terminals", remedy=remedy)
    return given.lower()


Terminal = Literal["g", "d", "s", "b"]
Standard = Literal["open", "short"]
Formula = Annotated[Expression, BeforeValidator(_formula)]
Letters = Annotated[str, BeforeValidator(_letters)]
# YAML reads a name such as 2400 as a number.
Text = Annotated[str, BeforeValidator(lambda given: str(given) if type(given) in (int, float) else given)]
Description = Annotated[Text, BeforeValidator(lambda given: "" if given is None else given)]
Version = Annotated[
    Literal[1, 2], BeforeValidator(lambda given: int(given) if given in ("1", "2") else given)
]
Several = Annotated[
    list[Item],
    BeforeValidator(lambda given: given if isinstance(given, list) else [given]),
    Field(min_length=1),
]
Positive = Annotated[Number, Field(gt=0)]
Seconds = Annotated[Number, BeforeValidator(in_seconds), Field(ge=0)]
Celsius = Annotated[Number, Field(gt=-273.15)]
Pins = dict[Terminal, Annotated[int, Field(ge=1)]]


class Guided(Strict):
    """`HINTS` has the remedy for a key that is usual elsewhere, where the nearest spelling would mislead."""

    HINTS: ClassVar[Mapping[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _hint(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if remedy := cls.HINTS.get(str(key).lower()):
                raise Refusal(f"unknown key '{key}'", remedy=remedy, at=[key])
            if data[key] is None and ":" in str(key):
                raise Refusal(f"'{key}' is read as one word", remedy="Put a space after the colon.")
        return data


def renamed(**keys: str) -> dict[str, str]:
    """Hints for keys that only have another name here."""
    return {usual: f"Did you mean '{ours}'?" for usual, ours in keys.items()}
