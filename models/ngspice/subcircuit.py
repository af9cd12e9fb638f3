"""A subcircuit: its pins, its numeric `.param`s, and its text with any values in their place."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from models.base.errors import InputError
from models.base.numbers import number_text, parse_number
from models.base.protocol import SIZES, Parameter, Values
from models.ngspice import hints
from models.ngspice.statements import Statement, read_statements

PIN_NAMES = {
    "d": ("d", "drain", "drn"),
    "g": ("g", "gate"),
    "s": ("s", "source", "src"),
    "b": ("b", "bulk", "body", "sub", "substrate"),
}
MIRROR = "mirror"  # the comment on a line that is turned round for a p-type device
_NAME = re.compile(r"(?<![\w.])([a-z_]\w*)\s*=(?!=)\s*", re.IGNORECASE)
_OTHER_KIND = {"nmos": "pmos", "pmos": "nmos", "njf": "pjf", "pjf": "njf", "npn": "pnp", "pnp": "npn"}
_POLARITY = Parameter("type", 1.0, "", "+1 for n-type, -1 for p-type", -1.0, 1.0)


@dataclass(frozen=True)
class _Line:
    """A statement, cut where values go: text, a parameter's name, text, and so on."""

    statement: Statement
    pieces: tuple[str, ...]
    mirrored: tuple[str, ...]

    def text(self, values: Values) -> str:
        pieces = list(self.mirrored if values["type"] < 0 else self.pieces)
        pieces[1::2] = (number_text(values[name]) for name in pieces[1::2])
        return "".join(pieces)


class Subcircuit:
    """The one subcircuit of a file that no other uses.

    Its parameters are the plain numbers on its `.subckt` line, in its `.param`s and in the global ones.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        statements = read_statements(path)
        scoped = list(_scopes(statements))
        self._head = head = _outermost(path, scoped)
        self.name, *pins = _before_values(head)[1:]
        self.terminals = _terminals(head, pins)  # a letter for each pin

        declarations = [statement for statement, scope in scoped if scope is head and _declares(statement)]
        hidden = {name for statement in declarations for name, _, _ in _assignments(statement)}
        self.parameters: dict[str, Parameter] = {}
        self.unscaled: list[str] = []  # those that are to be fitted, but start at 0 and state no spread
        self._lines = [
            self._cut(statement, set() if scope is head else hidden)
            if _declares(statement) and (scope is head or scope is None)
            else _Line(statement, ("\n+ ".join(statement.lines),), (_mirrored(statement),))
            for statement, scope in scoped
        ]
        self._end = [statement for statement, scope in scoped if scope is head][-1]
        # A subcircuit with no `type` of its own is what its transistors are; 0 if they do not tell.
        kinds = {statement.words[2] for statement in statements if statement.words[0] == ".model"} & {
            "nmos",
            "pmos",
        }
        self.only_type = 0 if "type" in self.parameters else ("nmos" in kinds) - ("pmos" in kinds)
        self.parameters.setdefault("type", replace(_POLARITY, default=float(self.only_type or 1)))
        self.defaults = {name: parameter.default for name, parameter in self.parameters.items()}
        _require_metres(statements, self.defaults)

    def text(self, values: Values) -> str:
        """For the simulator."""
        values = {**self.defaults, **values}
        return "\n".join(line.text(values) for line in self._lines)

    def annotated(self, values: Values, name: str) -> str:
        """For people: under another name, and with the comments of its file."""
        values, lines = {**self.defaults, **values}, []
        for line in self._lines:
            statement, text = line.statement, line.text(values)
            if statement is self._head:
                text = re.sub(r"^(\S+\s+(?:\+ )?)\S+", lambda found: found[1] + name, text)
            elif statement is self._end:
                text = f".ends {name}"
            lines += [f"* {_plain(remark)}".rstrip() for remark in statement.heading]
            for code, comment in zip(text.split("\n"), statement.comments, strict=False):
                lines.append(code if comment in ("", MIRROR) else f"{code}  ; {_plain(comment)}")
        return "\n".join(lines) + "\n"

    def _cut(self, statement: Statement, hidden: set[str]) -> _Line:
        pieces, done, written = [], 0, "\n".join(statement.lines)
        for name, start, stop in _assignments(statement):
            try:
                value = parse_number(statement.text[start:stop].strip("{}' ").lower())
            except ValueError:
                continue  # a formula
            if name in hidden:
                continue
            comment = statement.comment_at(stop)
            try:
                self.parameters[name] = hints.parameter(name, value, comment)
            except ValueError as error:
                remedy = "Write hints as in: .param k=2 ; gain [A/V] range=0:10 spread=0.5"
                raise statement.refuse(str(error), remedy) from None
            if not (self.parameters[name].spread or hints.is_fixed(name, comment)):
                self.unscaled.append(name)
            pieces += [written[done:start], name]
            done = stop
        whole = tuple(piece.replace("\n", "\n+ ") for piece in (*pieces, written[done:]))
        return _Line(statement, whole, whole)


def _plain(comment: str) -> str:
    """A comment that no simulator takes for more than one line."""
    return "".join(letter if letter.isprintable() and letter != "\\" else " " for letter in comment)


def _scopes(statements: list[Statement]) -> Iterator[tuple[Statement, Statement | None]]:
    """Each statement with the `.subckt` that it belongs to."""
    opened: list[Statement] = []
    for statement in statements:
        if statement.words[0] == ".subckt":
            opened.append(statement)
        yield statement, opened[-1] if opened else None
        if statement.words[0] == ".ends":
            opened.pop()


def _declares(statement: Statement) -> bool:
    return statement.words[0] in (".param", ".subckt")


def _assignments(statement: Statement) -> Iterator[tuple[str, int, int]]:
    """Each name, and where its value starts and stops."""
    text, names = statement.text, list(_NAME.finditer(statement.text))
    for index, name in enumerate(names, 1):
        stop = names[index].start() if index < len(names) else len(text)
        yield name[1].lower(), name.end(), len(text[:stop].rstrip(", \t"))


def _before_values(statement: Statement) -> list[str]:
    text = _NAME.split(statement.text.lower(), maxsplit=1)[0]
    return re.sub(r"params:|[(),]", " ", text).split()


def _outermost(path: Path, scoped: list[tuple[Statement, Statement | None]]) -> Statement:
    used = {
        "".join(_before_values(statement)[-1:])
        for statement, _ in scoped
        if statement.words[0].startswith("x")
    }
    heads = [
        statement
        for statement, scope in scoped
        if statement is scope and not used & set(_before_values(statement)[1:2])
    ]
    if len(heads) > 1:  # a library may hold parts that nothing uses
        heads = [statement for statement in heads if statement.place.rpartition(":")[0] == str(path)] or heads
    if not heads or len(_before_values(heads[0])) < 2:
        remedy = "Put the device between '.subckt NAME d g s b' and '.ends'."
        raise InputError("there is no subcircuit in the file", where=path, remedy=remedy)
    if len(heads) > 1:
        names = ", ".join(statement.words[1] for statement in heads[:5])
        remedy = "Keep one in this file; the subcircuits that it uses may stay."
        raise heads[1].refuse(f"any of several subcircuits could be the device: {names}", remedy)
    return heads[0]


def _terminals(head: Statement, pins: list[str]) -> str:
    """By the pins' names where all are plain, and else in SPICE's order."""
    if len(pins) not in (3, 4):
        why = f"the subcircuit has {len(pins)} pins, not drain, gate, source and perhaps bulk"
        raise head.refuse(why, "Wrap it in a subcircuit with the pins d g s b, and tie the others there.")
    usual = "dgsb"[: len(pins)]
    named = "".join(letter for pin in pins for letter, names in PIN_NAMES.items() if pin in names)
    return named if sorted(named) == sorted(usual) else usual


def _require_metres(statements: list[Statement], defaults: Values) -> None:
    """A large default alone may be a placeholder; one that is then multiplied by 1u is in micrometres."""
    micro = r"(?:1u|1(?:\.0*)?e-0*6)"
    for name in (name for name in SIZES if defaults.get(name, 0) > 0.01 and name not in ("nf", "m")):
        scaled = re.compile(rf"(?i)(?<![\w.])(?:{name}\s*\*\s*{micro}|{micro}\s*\*\s*{name})\b")
        for statement in statements:
            if found := scaled.search(statement.text):
                why = f"'{found[0]}' takes {name} in micrometres, and the data's sizes are in metres"
                raise statement.refuse(
                    why, f"Write {name}={defaults[name]:g}u, and use it without the factor."
                )


def _mirrored(statement: Statement) -> str:
    """A model of the other kind, or an element with its first two nodes swapped."""
    text = "\n+ ".join(statement.lines)
    if MIRROR not in statement.comments:
        return text
    if statement.words[0] != ".model":
        return re.sub(r"^(\S+)\s+(\S+)\s+(\S+)", r"\1 \3 \2", text)
    kind = statement.words[2]
    return re.sub(rf"(?i)^(\S+\s+\S+\s+){kind}", lambda found: found[1] + _OTHER_KIND.get(kind, kind), text)
