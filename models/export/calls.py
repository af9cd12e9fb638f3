"""Watches equations being traced, to learn what the graph forgets: their functions and variable names."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

from models.compiler import circuit, derivatives, graph
from models.compiler.graph import Expr

_MACHINERY = {module.__name__ for module in (graph, derivatives, circuit)}
_SHOWN = {function.__code__ for function in (graph.minimum, graph.maximum, Expr.__abs__, derivatives.root)}


@dataclass(eq=False)
class Call:
    """`steps` are the nodes that it made and the calls that it did, in order."""

    module: str
    name: str  # with its class, if any
    arguments: dict[str, Any]
    variables: dict[tuple[str, int], Any] = field(default_factory=dict)  # each value that a name has held
    steps: list["Expr | Call"] = field(default_factory=list)
    result: Any = None

    @property
    def function(self) -> Any:
        """None for one that is defined within another."""
        found: Any = sys.modules.get(self.module)
        for part in self.name.split("."):
            found = getattr(found, part, None)
        return found


def _is_equation(frame: FrameType) -> bool:
    code, module = frame.f_code, frame.f_globals.get("__name__", "")
    if module in _MACHINERY:
        return code in _SHOWN
    unnamed = code.co_name.startswith("<") or code.co_filename.startswith("<")
    library = module == __name__ or module.partition(".")[0] in sys.stdlib_module_names
    return not (unnamed or library or code.co_flags & inspect.CO_GENERATOR)


def recorded(function: Callable[..., Any], *arguments: Any) -> Call:
    """Call `function`, and return the record of that call."""
    outside = Call(__name__, "", {})
    stack: list[tuple[FrameType | None, Call]] = [(None, outside)]

    def watch(frame: FrameType, event: str, result: Any) -> None:
        running, call = stack[-1]
        if running and event in ("call", "return") and running in (frame, frame.f_back):
            for name, value in running.f_locals.items():
                if value is not call.arguments.get(name):
                    call.variables[name, id(value)] = value
        if event == "call" and _is_equation(frame):
            code = frame.f_code
            given = {name: frame.f_locals[name] for name in inspect.getargs(code).args}
            if code is derivatives.root.__code__:
                given["args"] = frame.f_locals["args"]
            call.steps.append(inner := Call(frame.f_globals["__name__"], code.co_qualname, given))
            stack.append((frame, inner))
        elif event == "return" and frame is running:
            call.result = result
            stack.pop()
        elif event == "return" and frame.f_code is graph.node.__code__:
            call.steps.append(result)

    profiler = sys.getprofile()
    sys.setprofile(watch)
    try:
        outside.result = function(*arguments)
    finally:
        sys.setprofile(profiler)
    only = outside.steps[0] if len(outside.steps) == 1 else None
    return only if isinstance(only, Call) and only.result is outside.result else outside
