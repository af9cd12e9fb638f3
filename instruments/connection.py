"""Open an instrument. pymeasure and pyvisa load only when one of these functions is called."""

import contextlib
import re
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

from instruments.clock import Clock, RealClock
from instruments.errors import Disconnected, Refused, TimedOut
from instruments.protocols import Instrument
from instruments.spec import Spec

if TYPE_CHECKING:
    from instruments.drivers.base import Driver
    from instruments.link import Link
    from instruments.transport import Transport

TrafficLog = Callable[[str, str, str], None]  # instrument; ">" sent, "<" received or "!" event; text


def connect(
    spec: Spec,
    address: "str | Transport",
    *,
    name: str = "",
    clock: Clock | None = None,
    log: TrafficLog | None = None,
    checkpoint: Callable[[], None] | None = None,
    timeout: float = 5.0,
    visa_library: str = "",
    termination: str | None = None,
    baud: int | None = None,
    strict: bool = True,
) -> Instrument:
    """The driver for the instrument at a VISA address, which must prove to be the model of `spec`.

    `timeout` (s) is for a prompt reply; sweeps add their own duration. `checkpoint` is called twice a
    second during long waits, and may raise to cancel. `termination` is how replies end, if not in the model's
    usual way. A raw socket goes through pyvisa-py unless `visa_library` says otherwise. `baud` is for a
    serial line, which is otherwise at VISA's 9600.

    Unless `strict`, one that differs from `spec` within its family is returned with its `surprises`, and is
    then fit only to be ramped down and switched off.
    """
    name = name or spec.model
    misplaced = _misplaced_baud(address, baud, name)
    if misplaced and strict:
        raise misplaced
    link = _link(spec, _transport(address, visa_library, timeout, baud), name, timeout, termination, log)
    link.checkpoint = checkpoint or link.checkpoint
    try:
        instrument = _driver(spec)(link, spec, clock or RealClock())
        if misplaced:
            instrument.surprises[misplaced.why] = misplaced
        for surprise in instrument.surprises.values() if strict else ():
            raise surprise
    except BaseException:
        link.close()
        raise
    return instrument


def off_blind(
    spec: Spec,
    address: "str | Transport",
    *,
    name: str = "",
    log: TrafficLog | None = None,
    timeout: float = 5.0,
    visa_library: str = "",
    baud: int | None = None,
) -> bool:
    """The last resort when `connect` fails, unless with `Stranger`: send the family's off commands unheard.

    Nothing is ramped and nothing verified. False if the family has none; raises if they could not be sent.
    """
    transport = _transport(address, visa_library, timeout, baud)
    with contextlib.closing(_link(spec, transport, name or spec.model, timeout, None, log)) as link:
        return _driver(spec)(link, spec, RealClock(), blind=True).off_blind()


def identify(
    address: "str | Transport",
    *,
    timeout: float = 2.0,
    visa_library: str = "",
    baud: int | None = None,
    log: TrafficLog | None = None,
) -> str:
    """The reply to *IDN?, and nothing else is sent. `catalogue.recognise` turns it into a model."""
    from instruments.link import Link

    if misplaced := _misplaced_baud(address, baud, ""):
        raise misplaced
    transport = _transport(address, visa_library, timeout, baud)

    def ask(terminator: str) -> str:
        with contextlib.closing(
            Link(transport, transport.address, terminator, timeout=timeout, log=log)
        ) as link:
            link.open()
            link.write("*IDN?")
            return str(link.read())

    try:
        return ask("\r\n")
    except TimedOut:
        return ask("\0")  # the 4200A's way


def list_addresses(visa_library: str = "") -> list[str]:
    """What VISA can find. With pyvisa-py this broadcasts on the network, so call it only when asked to."""
    import pyvisa

    try:
        return list(pyvisa.ResourceManager(visa_library).list_resources())
    except (pyvisa.Error, OSError, ValueError) as error:
        raise Disconnected(f"cannot list instruments: {error}", remedy="Give their addresses.") from error


def is_on_a_bus(address: str) -> bool:
    """Whether an address, or a <placeholder>, is surely no serial line. An alias such as COM3 may be one."""
    return bool(re.match(r"(?!ASRL).*::", address.strip().upper().lstrip("<")))


def _driver(spec: Spec) -> "type[Driver]":
    driver: type[Driver] = import_module(f"instruments.drivers.{spec.family}").DRIVER
    return driver


def _link(
    spec: Spec, transport: "Transport", name: str, timeout: float, end: str | None, log: TrafficLog | None
) -> "Link":
    from instruments.link import Link

    return Link(transport, name, _driver(spec).TERMINATOR, timeout=timeout, reply_terminator=end, log=log)


def _misplaced_baud(address: "str | Transport", baud: int | None, name: str) -> Refused | None:
    """A transport of the caller's own takes no rate."""
    if baud is None or not isinstance(address, str) or not is_on_a_bus(address):
        return None
    why = f"'baud' is for a serial line, and {address} is none"
    return Refused(why, where=name, remedy="Remove 'baud', or give an address such as ASRL1::INSTR.")


def _transport(address: "str | Transport", library: str, timeout: float, baud: int | None) -> "Transport":
    from instruments.transport import VisaTransport

    if not isinstance(address, str):
        return address
    return VisaTransport(address, library, timeout, None if _misplaced_baud(address, baud, "") else baud)
