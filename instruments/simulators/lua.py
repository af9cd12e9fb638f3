"""As much of Lua as a line of TSP needs: assignments, calls, dotted names, numbers and lists."""

import functools
import re
from typing import NamedTuple

from instruments.simulators.base import Rejected

TOKEN = re.compile(r"-?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[A-Za-z_]\w*(?:\.[A-Za-z_]\w*|\[\d+\])*|\S")


class Call(NamedTuple):
    function: str
    arguments: list["Expression"]


class Assignment(NamedTuple):
    name: str
    value: "Expression"


Expression = float | bool | str | list["Expression"] | Call  # a str is a name


@functools.lru_cache(maxsize=512)
def parse(line: str) -> list[Assignment | Call]:
    """The statements of a line. Like Lua, it rejects the whole line for one fault of syntax."""
    tokens = ["<eof>", *reversed(TOKEN.findall(line))]
    statements: list[Assignment | Call] = []
    while len(tokens) > 1:
        first = _expression(tokens)
        if isinstance(first, Call):
            statements.append(first)
        elif isinstance(first, str) and tokens[-1] == "=":
            tokens.pop()
            statements.append(Assignment(first, _expression(tokens)))
        else:
            raise _unexpected(tokens[-1])
        if tokens[-1] == ";":
            tokens.pop()
    return statements


def _expression(tokens: list[str]) -> Expression:
    token = tokens.pop()
    if token == "{":
        return _items(tokens, "}")
    if token in ("true", "false"):
        return token == "true"
    if re.match(r"-?\.?[0-9]", token):
        return float(token)
    if not re.match(r"[A-Za-z_]", token):
        raise _unexpected(token)
    if tokens[-1] == "(":
        tokens.pop()
        return Call(token, _items(tokens, ")"))
    return token


def _items(tokens: list[str], end: str) -> list[Expression]:
    items: list[Expression] = []
    while tokens[-1] != end:
        if items and (token := tokens.pop()) != ",":
            raise _unexpected(token)
        items.append(_expression(tokens))
    tokens.pop()
    return items


def _unexpected(token: str) -> Rejected:
    return Rejected(-285, f"TSP Syntax error at line 1: unexpected symbol near {token!a}")
