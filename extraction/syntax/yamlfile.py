"""YAML files checked against pydantic models, with errors that name the file, the line and the remedy."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from models.base.errors import InputError, suggest
from models.base.numbers import parse_number
from models.base.textfile import read_text

Key = str | int
Checked = TypeVar("Checked", bound=BaseModel)

MAX_BYTES = 1_000_000
MAX_DEPTH = 50
MAX_ENTRIES = 200_000  # aliases can make a short file expand without end

# A first line of prose, under any comments; and the fences of a block that was copied from a web page.
_TITLE = re.compile(r"\A(?:[ \t]*(?:#.*)?\n)*+([^\W_](?:[^:\n]|:(?=\S))*)\n(?=\s*\S)")
_TIGHT = re.compile(r"\d,\d")
_FENCE = re.compile(r"^```\w*$", re.MULTILINE)


class Refusal(ValueError):
    """Raised in a validator to give a remedy, or to point at the entry `at` below the one being checked."""

    def __init__(
        self, why: str, *, remedy: str = "", at: Sequence[Key] = (), keys: Sequence[str] = ()
    ) -> None:
        super().__init__(why)
        self.keys = keys  # those that may stand at `at`, if the fault is an unknown one
        self.remedy = remedy
        self.at = tuple(at)


class Strict(BaseModel):
    """A frozen model that refuses a key it does not know, and suggests the nearest."""

    model_config = ConfigDict(extra="forbid", frozen=True, populate_by_name=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        known = [entry.alias or name for name, entry in cls.model_fields.items()]
        for key in data if isinstance(data, dict) else ():
            if key not in known and key not in cls.model_fields:
                raise Refusal(f"unknown key '{key}'", remedy=suggest(str(key), known), at=[key], keys=known)
        return data


def to_number(value: object) -> float:
    """A finite number from a YAML scalar; text may carry a SPICE suffix."""
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        try:
            number = parse_number(value) if isinstance(value, str) else float(value)
        except (ValueError, OverflowError):
            number = math.nan
        if math.isfinite(number):
            return number
    if isinstance(value, str) and re.search(r"\d[,;] ?\d", value):
        raise Refusal(f"{value!r} could be one number or two", remedy="Write 0.5 for one, [0, 5] for two.")
    shown = "an empty value" if value is None else repr(value)
    raise Refusal(f"{shown} is not a number", remedy="Write a number such as 0.1, 1e-6 or 20u.")


Number = Annotated[float, BeforeValidator(to_number)]


@dataclass(frozen=True)
class YamlFile:
    """A parsed file that remembers its lines, so that a later check can point at them too."""

    name: str
    data: dict[str, Any]
    root: Node
    title: tuple[int, str] = (0, "")  # a line of prose above the keys, and its number
    _respelt: set[int] = field(default_factory=set)  # each node once, so that two spellings cannot alternate

    @classmethod
    def read(cls, path: str | Path) -> "YamlFile":
        return cls.parse(read_text(Path(path), MAX_BYTES), str(path))

    @classmethod
    def parse(cls, text: str, name: str) -> "YamlFile":
        """`name` stands for the file in messages."""
        if len(text) > MAX_BYTES:
            why = f"the file has {len(text):,} characters, and the limit is {MAX_BYTES:,}"
            raise InputError(why, where=name, remedy="Check that it is the file you meant.")
        text, title = _tidied(text)
        with _yaml_errors(text, name):
            root = YAML(typ="safe", pure=True).compose(text)
            if not isinstance(root, MappingNode):
                why = "the file is empty" if root is None else "expected lines of 'key: value'"
                raise InputError(why, where=f"{name}:1", remedy="Start from a copy of a shipped file.")
            for node in _nodes(root, name):
                _refuse_decimal_comma(node, text, name)
            return cls(name, _constructed(root), root, title)

    def where(self, *keys: Key) -> str:
        """`file:line` of the entry at `keys`, or of the nearest one that encloses it."""
        return f"{self.name}:{self._find(keys)[0].start_mark.line + 1}"

    def error(self, keys: Sequence[Key], why: str, remedy: str = "") -> InputError:
        return InputError(why, where=self.where(*keys), remedy=remedy)

    def check(self, model: type[Checked], *, version: int | None = None) -> Checked:
        """The data as a `model`. A file whose `version` key is above `version` is refused first.

        Keys and keywords in another letter case are respelt, in `data` and `root` too.
        """
        line, title = self.title
        if (word := re.split(r"\W", title)[0]) in model.model_fields and len(title.split()) <= 3:
            why = f"'{title}' is not 'key: value'"
            raise InputError(why, where=f"{self.name}:{line}", remedy=f"Put ': ' after {word}.")
        while True:
            stated = self.data.get("version")
            if version is not None and isinstance(stated, int | float) and stated > version:
                why = f"the file has format version {stated}, and this release reads up to {version}"
                raise self.error(["version"], why, "Upgrade ldmos-station.")
            try:
                return model.model_validate(self.data)
            except ValidationError as error:
                if not sum(map(self._respell, error.errors())):
                    raise self._refusal(error) from None
            with _yaml_errors("", self.name):
                data = _constructed(self.root)
            self.data.clear()
            self.data.update(data)

    def _respell(self, error: ErrorDetails) -> bool:
        """Mend a key or a keyword whose only fault is its letter case, and say whether there was one."""
        cause = error.get("ctx", {}).get("error")
        keys = cause.keys if isinstance(cause, Refusal) else ()
        key, value, _ = self._find(_keys(error))
        node = key if keys or error["loc"][-1:] == ("[key]",) else value
        words = keys or _choices(error)
        if not isinstance(node, ScalarNode) or node.value in words or id(node) in self._respelt:
            return False
        for word in words:
            if word.lower() == node.value.lower():
                node.value = word
                self._respelt.add(id(node))
                return True
        return False

    def _refusal(self, error: ValidationError) -> InputError:
        # Each arm of a union fails in its own way; the one that got deepest is the one that was meant.
        worst = max(error.errors(), key=lambda e: (len(self._find(_keys(e))[2]), _aptness(e)))
        why, remedy = _explain(worst)
        place = ".".join(key for key in self._find(_keys(worst))[2] if isinstance(key, str))
        return self.error(_keys(worst), f"{place}: {why}" if place else why, remedy)

    def _find(self, keys: Iterable[Key]) -> tuple[Node, Node, list[Key]]:
        """The key and the value reached by following `keys`, and those of them that are in the file."""
        reached, node, found = self.root, self.root, []
        for key in keys:
            if isinstance(node, MappingNode):
                entry = next((pair for pair in node.value if pair[0].value == str(key)), None)
            elif isinstance(node, SequenceNode) and isinstance(key, int) and key < len(node.value):
                entry = (node.value[key], node.value[key])
            else:
                entry = None
            if entry:
                reached, node = entry
                found.append(key)
        return reached, node, found


def load_yaml(path: str | Path, model: type[Checked], *, version: int | None = None) -> Checked:
    """Read the file at `path` and check it as a `model`."""
    return YamlFile.read(path).check(model, version=version)


def _tidied(text: str) -> tuple[str, tuple[int, str]]:
    """The text without what people put round YAML, each character still in its place; and its title."""
    text = _FENCE.sub(lambda fence: " " * len(fence[0]), text.replace("\xa0", " "))
    if not (found := _TITLE.match(text)):
        return text, (0, "")
    start, end = found.span(1)
    return text[:start] + " " * (end - start) + text[end:], (text.count("\n", 0, start) + 1, found[1].strip())


def _constructed(root: Node) -> dict[str, Any]:
    return dict(YAML(typ="safe", pure=True).constructor.construct_document(root))


@contextmanager
def _yaml_errors(text: str, name: str) -> Iterator[None]:
    try:
        yield
    except MarkedYAMLError as error:
        raise _syntax_error(error, text, name) from None
    except RecursionError:
        raise _too_deep(name) from None
    except (YAMLError, ValueError, TypeError) as error:
        why = f"not valid YAML: {str(error).splitlines()[0]}"
        raise InputError(why, where=name, remedy="Save it as plain text, and check it.") from None


def _nodes(root: Node, name: str) -> Iterator[Node]:
    """Every node, as long as the limits hold."""
    level, count = [root], 1
    for _ in range(MAX_DEPTH + 1):
        yield from level
        below: list[Node] = []
        for node in level:
            below += _children(node)
            if count + len(below) > MAX_ENTRIES:
                why = f"the file expands to more than {MAX_ENTRIES:,} entries"
                raise InputError(why, where=name, remedy="Remove aliases (*name) that repeat each other.")
        level, count = below, count + len(below)
    if level:
        raise _too_deep(name)


def _children(node: Node) -> list[Node]:
    if isinstance(node, MappingNode):
        return [part for pair in node.value for part in pair]
    return list(node.value) if isinstance(node, SequenceNode) else []


def _refuse_decimal_comma(node: Node, text: str, name: str) -> None:
    """YAML would take `[0,5, 1,5]` for four numbers, and the 5 of `{step: 0,5}` for a key."""
    after = _children(node)[1:]
    tight = [part for part in after if _TIGHT.match(text, max(part.start_mark.index - 2, 0))]
    if isinstance(node, MappingNode):
        tight = [key for key, value in node.value if not value.value and key in tight]
    elif len(tight) == len(after):
        return  # [1,2,3]
    if tight:
        raise InputError(
            "a comma between digits could be a decimal comma or a separator",
            where=f"{name}:{tight[0].start_mark.line + 1}",
            remedy="Write a decimal point, or put a space after the comma.",
        )


def _too_deep(name: str) -> InputError:
    why = f"the entries are nested more than {MAX_DEPTH} deep, which is the limit"
    return InputError(why, where=name, remedy="Check the brackets, and any alias (*name) inside itself.")


def _syntax_error(error: MarkedYAMLError, text: str, name: str) -> InputError:
    mark = error.problem_mark or error.context_mark
    line = mark.line if mark else 0
    line = min(line, len(text.splitlines()) - 1) if text else line
    problem = str(error.problem or error.context)
    if twice := re.match(r'found duplicate key "(.*?)"', problem):
        why, remedy = f"the key '{twice[1]}' is given twice", "Keep one of them."
    elif "\t" in "".join(text.splitlines()[line : line + 1]):
        why, remedy = "not valid YAML: the line holds a tab", "Indent with spaces."
    else:
        why = f"not valid YAML: {problem}"
        remedy = "Check the indentation, brackets and quotes on this line and the one before."
    return InputError(why, where=f"{name}:{line + 1}", remedy=remedy)


def _keys(error: ErrorDetails) -> tuple[Key, ...]:
    cause = error.get("ctx", {}).get("error")
    return error["loc"] + (cause.at if isinstance(cause, Refusal) else ())


def _choices(error: ErrorDetails) -> list[str]:
    """The words that may stand in place of a wrong keyword."""
    wrong = error["type"] in ("literal_error", "enum")
    return re.findall(r"'(.*?)'", error["ctx"]["expected"]) if wrong else []


def _aptness(error: ErrorDetails) -> tuple[bool, bool]:
    """An arm that only lacks a key, or at least takes this type of value, is likelier to be the one meant."""
    return error["type"] == "missing", not error["type"].endswith("_type")


def _explain(error: ErrorDetails) -> tuple[str, str]:
    """The cause and the remedy, in the file's terms and not pydantic's."""
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    if isinstance(cause := context.get("error"), ValueError | AssertionError):
        return str(cause), cause.remedy if isinstance(cause, Refusal) else "Correct this entry."
    if kind == "missing":
        return f"the key '{error['loc'][-1]}' is missing", "Add it."
    if kind == "extra_forbidden":
        return f"unknown key '{error['loc'][-1]}'", "Remove it, or correct its spelling."
    if choices := _choices(error):
        return f"'{given}' is not one of {context['expected']}", suggest(str(given), choices)
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return "expected entries of 'key: value'", "Indent them under this key, or put them in { }."
    if kind in ("list_type", "tuple_type", "set_type", "frozen_set_type"):
        return "expected a list", "Write it as [a, b], or as lines that start with '- '."
    why = error["msg"].replace("Input should", "should")
    return why if isinstance(given, dict | list) else f"{why}, not {given!r}", "Correct this entry."
