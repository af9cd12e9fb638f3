"""An OSDI library in memory. The structures are those that versions 0.3 to 0.5 of the interface share."""

import ctypes
import sys
from ctypes import POINTER, Structure, c_bool, c_char_p, c_double, c_uint32, c_void_p
from functools import cache
from pathlib import Path

VERSIONS = ((0, 3), (0, 4), (0, 5))
NONE = 0xFFFFFFFF  # as a node, the ground; as an offset, no entry
REAL, INTEGER, TYPE_MASK = 0, 1, 3
ON_INSTANCE = 1 << 30  # among a parameter's flags
READ, SET, OF_INSTANCE = 0, 1, 4  # flags of `access`
ERROR_LEVEL, LEVEL_MASK, UNFORMATTED = 4, 7, 16  # of a message
CONNECTED = 4  # terminals; a thermal fifth is left open, so that the module's own network heats it
# What `$simparam` answers. Measured leakage is to be fitted, so gmin is next to nothing.
SIMULATOR = {
    "gmin": 1e-18,
    "gdev": 0.0,
    "tnom": 27.0,
    "scale": 1.0,
    "minr": 1e-3,
    "iteration": 1.0,
    "iniLim": 0.0,
    "sourceScaleFactor": 1.0,
    "reltol": 1e-6,
    "vntol": 1e-6,
    "abstol": 1e-15,
}


class Node(Structure):
    _fields_ = (
        *((name, c_char_p) for name in ("name", "units", "residual_units")),
        ("offsets", c_uint32 * 4),
        ("is_flow", c_bool),
    )


class JacobianEntry(Structure):
    _fields_ = tuple((name, c_uint32) for name in ("row", "column", "reactive_offset", "flags"))


class Declaration(Structure):
    _fields_ = (
        ("names", POINTER(c_char_p)),
        ("alias_count", c_uint32),
        ("description", c_char_p),
        ("units", c_char_p),
        ("flags", c_uint32),
        ("length", c_uint32),
    )


class Descriptor(Structure):
    _fields_ = (
        ("name", c_char_p),
        ("node_count", c_uint32),
        ("terminal_count", c_uint32),
        ("nodes", POINTER(Node)),
        ("entry_count", c_uint32),
        ("entries", POINTER(JacobianEntry)),
        ("pair_count", c_uint32),
        ("pairs", POINTER(c_uint32 * 2)),
        ("collapsed_offset", c_uint32),
        ("noise_sources", c_void_p),
        *((f"{name}_count", c_uint32) for name in ("noise", "parameter", "instance_parameter", "output")),
        ("parameters", POINTER(Declaration)),
        *((name, c_uint32) for name in ("mapping_offset", "pointer_offset", "state_count", "state_offset")),
        *((name, c_uint32) for name in ("bound_step_offset", "instance_size", "model_size")),
        *((name, c_void_p) for name in ("access", "setup_model", "setup_instance", "evaluate", "load_noise")),
        ("load_currents", c_void_p),
        ("other_right_sides", c_void_p * 5),
        ("load_conductances", c_void_p),
        ("load_capacitances", c_void_p),
    )


class Settings(Structure):
    _fields_ = tuple((name, c_void_p) for name in ("names", "values", "text_names", "texts"))


class Verdict(Structure):
    """What a set-up returns. Each error is a code and the index of a parameter that is out of range."""

    _fields_ = (
        ("flags", c_uint32),
        ("error_count", c_uint32),
        ("errors", POINTER(c_uint32 * 2)),
        ("seed", c_uint32),
    )


_names = (c_char_p * (len(SIMULATOR) + 1))(*(name.encode() for name in SIMULATOR))
_values = (c_double * len(SIMULATOR))(*SIMULATOR.values())
_texts = (c_char_p * (len(SIMULATOR) + 1))(*[b""] * len(SIMULATOR))
SETTINGS = Settings(ctypes.addressof(_names), ctypes.addressof(_values), *[ctypes.addressof(_texts)] * 2)

free = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).free
free.argtypes, free.restype = [c_void_p], None


class Library:
    """Raises `OSError` for a file that is no OSDI library of one MOS model.

    The handle that the module's functions take is the address of a counter of its `$error` and `$fatal`
    messages. `complaint` is the latest of them.
    """

    def __init__(self, path: Path) -> None:
        self._code = code = ctypes.CDLL(str(path))
        try:
            version = tuple(
                c_uint32.in_dll(code, f"OSDI_VERSION_{part}").value for part in ("MAJOR", "MINOR")
            )
        except ValueError:
            raise OSError("it is a library, but not an OSDI one") from None
        if version not in VERSIONS:
            raise OSError(f"it has OSDI version {version[0]}.{version[1]}, and 0.3 to 0.5 are read")
        first = ctypes.addressof(c_void_p.in_dll(code, "OSDI_DESCRIPTORS"))
        size = ctypes.sizeof(Descriptor) + ctypes.sizeof(c_void_p)  # version 0.3 has one more function
        if version > (0, 3):
            size = c_uint32.in_dll(code, "OSDI_DESCRIPTOR_SIZE").value
        count = c_uint32.in_dll(code, "OSDI_NUM_DESCRIPTORS").value
        modules = [Descriptor.from_address(first + k * size) for k in range(count)]
        transistors = [module for module in modules if _is_transistor(module)]
        if len(transistors) != 1:
            found = ", ".join(map(_heading, modules)) or "none"
            wanted = "one module with drain, gate, source, bulk and perhaps a thermal terminal"
            raise OSError(f"it must have {wanted}, and it has {found}")
        self.descriptor = transistors[0]
        self.complaint = ""
        self._listener = ctypes.CFUNCTYPE(None, c_void_p, c_void_p, c_uint32)(self._hear)
        if hasattr(code, "osdi_log"):
            c_void_p.in_dll(code, "osdi_log").value = ctypes.cast(self._listener, c_void_p).value

    def _hear(self, handle: int, message: int, level: int) -> None:
        if level & LEVEL_MASK >= ERROR_LEVEL:
            self.complaint = text(ctypes.string_at(message)).strip()
            ctypes.c_int64.from_address(handle).value += 1
        if not level & UNFORMATTED:
            free(message)


def _heading(module: Descriptor) -> str:
    return (
        f"{text(module.name)}({', '.join(text(node.name) for node in module.nodes[: module.terminal_count])})"
    )


def _is_transistor(module: Descriptor) -> bool:
    """A power MOSFET with three terminals and thermal ones has no bulk."""
    if module.terminal_count not in (CONNECTED, CONNECTED + 1):
        return False
    bulk = module.nodes[CONNECTED - 1]
    return bulk.units != b"K" and bulk.name.lower() not in (b"t", b"tj", b"dt", b"temp")


@cache
def open_library(path: Path) -> Library:
    """Once for each file, since a library has only one listener."""
    return Library(path)


def text(raw: bytes | None) -> str:
    return (raw or b"").decode(errors="replace")
