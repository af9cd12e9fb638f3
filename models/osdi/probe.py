"""Prints what an OSDI library declares, as JSON. It runs as a process of its own, which may crash or hang.

OSDI does not state the ranges of parameters, so they are found by asking the module which values it takes.
"""

import ctypes
import json
import math
import struct
import sys
from collections.abc import Callable
from ctypes import CFUNCTYPE, byref, c_double, c_int32, c_uint32, c_void_p
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from models.base.protocol import Array
from models.osdi import library as osdi
from models.osdi.defaults import true_default

# How far to look for a bound. An instance's parameter may be a count that its set-up loops over.
LARGEST_REAL, LARGEST_COUNT = 1e300, 10**6
ROOM_TEMPERATURE = 300.0  # K


class Probe:
    def __init__(self, path: Path) -> None:
        self.library = osdi.Library(path)
        self.module = module = self.library.descriptor
        self.access = CFUNCTYPE(c_void_p, c_void_p, c_void_p, c_uint32, c_uint32)(module.access)
        self.setup_model = CFUNCTYPE(None, *[c_void_p] * 4)(module.setup_model)
        arguments = (*[c_void_p] * 3, c_double, c_uint32, c_void_p, c_void_p)
        self.setup_instance = CFUNCTYPE(None, *arguments)(module.setup_instance)
        self.handle = ctypes.c_int64()

    def description(self) -> dict[str, Any]:
        module, (model, instance) = self.module, self._blank()
        self._refused(model, instance)
        parameters = [self._parameter(index, model, instance) for index in range(module.parameter_count)]
        return {
            "name": osdi.text(module.name),
            "terminals": [osdi.text(module.nodes[k].name) for k in range(module.terminal_count)],
            "parameters": [parameter for parameter in parameters if parameter],
        }

    def _parameter(self, index: int, model: Any, instance: Any) -> dict[str, Any] | None:
        """None for text, an array or a `$` parameter, which a card cannot set."""
        declared = self.module.parameters[index]
        names = [osdi.text(declared.names[k]) for k in range(declared.alias_count + 1)]
        kind, on_instance = declared.flags & osdi.TYPE_MASK, bool(declared.flags & osdi.ON_INSTANCE)
        if kind not in (osdi.REAL, osdi.INTEGER) or declared.length or names[0].startswith("$"):
            return None
        whole = kind == osdi.INTEGER
        place = self.access(instance, model, index, osdi.OF_INSTANCE if on_instance else osdi.READ)
        default = (c_int32 if whole else c_double).from_address(place).value
        far = LARGEST_COUNT * max(1, abs(default)) if whole or on_instance else LARGEST_REAL
        takes = partial(self._takes, index, on_instance)
        low, high = (_bound(takes, default, type(default)(side * far)) for side in (-1, 1))
        return {
            "index": index,
            "names": names,
            "unit": osdi.text(declared.units),
            "description": " ".join(osdi.text(declared.description).split()),
            "integer": whole,
            "on_instance": on_instance,
            "default": true_default(partial(self._memory, index), default, far),
            "low": low,
            "high": high,
        }

    def _blank(self) -> list[Any]:
        return [
            ctypes.create_string_buffer(size // 8 * 8 + 8)
            for size in (self.module.model_size, self.module.instance_size)
        ]

    def _with(self, index: int, value: float | None) -> list[Any]:
        """A model that is given one parameter, or none, and a blank instance."""
        model, instance = self._blank()
        if isinstance(value, int):
            place = self.access(None, model, index, osdi.SET)
            c_int32.from_address(place).value = max(min(value, 2**31 - 1), -(2**31))
        elif value is not None:
            c_double.from_address(self.access(None, model, index, osdi.SET)).value = value
        return [model, instance]

    def _takes(self, index: int, on_instance: bool, value: float) -> bool:
        model, instance = self._with(index, value)
        return index not in self._refused(model, instance if on_instance else None)

    def _memory(self, index: int, value: float | None) -> Array:
        parts = self._with(index, value)
        self._refused(*parts)
        return np.concatenate([np.frombuffer(part, float) for part in parts])

    def _refused(self, model: Any, instance: Any) -> list[int]:
        """Set up the model, and the instance if there is one: the parameters that are out of range."""
        handle, settings, verdicts = (
            byref(self.handle),
            byref(osdi.SETTINGS),
            (osdi.Verdict(), osdi.Verdict()),
        )
        self.setup_model(handle, model, settings, byref(verdicts[0]))
        if instance is not None:
            self.setup_instance(
                handle, instance, model, ROOM_TEMPERATURE, osdi.CONNECTED, settings, byref(verdicts[1])
            )
        refused = [verdict.errors[k][1] for verdict in verdicts for k in range(verdict.error_count)]
        for verdict in verdicts:
            osdi.free(verdict.errors)
        return refused


def _bound(takes: Callable[[float], bool], default: float, far: float) -> float:
    """The last value on the way from the default to `far` that the module takes."""
    whole, side = isinstance(default, int), math.copysign(1, far)
    if takes(far) or not takes(default):
        return side * math.inf
    rank, value = (int, int) if whole else (_rank, _ranked)
    inside, outside = rank(default), rank(far)
    while abs(outside - inside) > 1:
        middle = (inside + outside) // 2
        inside, outside = (middle, outside) if takes(value(middle)) else (inside, middle)
    # An integer that is +1 or -1 but never 0 has a gap.
    return -inside if whole and inside == -side and takes(-inside) else value(inside)


def _rank(value: float) -> int:
    """The place of a number among all floating-point numbers."""
    return int(math.copysign(1, value)) * int.from_bytes(struct.pack(">d", abs(value)))


def _ranked(rank: int) -> float:
    return math.copysign(struct.unpack(">d", abs(rank).to_bytes(8))[0], rank)


if __name__ == "__main__":
    try:
        print(json.dumps(Probe(Path(sys.argv[1])).description()))
    except OSError as error:
        sys.exit(str(error).removeprefix(f"{sys.argv[1]}: "))
