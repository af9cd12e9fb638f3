"""Open an instrument. pymeasure and pyvisa load only when one of these functions is called."""

import contextlib
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

from instruments.clock import Clock, RealClock
from instruments.errors import Disconnected, TimedOut
from instruments.protocols import Instrument
from instruments.spec import Spec

if TYPE_CHECKING:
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
    strict: bool = True,
) -> Instrument:
    """The driver for the instrument at a VISA address, which must prove to be the model of `spec`.

    `timeout` (s) is for a prompt reply; sweeps add their own duration. `checkpoint` is called twice a
    second during long waits, and may raise to cancel. `termination` is how replies end, if not in the model's
    usual way. A raw socket goes through pyvisa-py unless `visa_library` says otherwise.

    Unless `strict`, one that differs from `spec` within its family is returned with its `surprises`, and is
    then fit only to be ramped down and switched off.
    """
    from instruments.link import Link

    driver = import_module(f"instruments.drivers.{spec.family}").DRIVER
    transport = _transport(address, visa_library, timeout)
    link = Link(
        transport,
        name or spec.model,
        driver.TERMINATOR,
        timeout=timeout,
        reply_terminator=termination,
        log=log,
        checkpoint=checkpoint,
    )
    try:
        instrument: Instrument = driver(link, spec, clock or RealClock())
        for surprise in instrument.surprises.values() if strict else ():
            raise surprise
    except BaseException:
        link.close()
        raise
    return instrument


def identify(
    address: "str | Transport", *, timeout: float = 2.0, visa_library: str = "", log: TrafficLog | None = None
) -> str:
    """The reply to *IDN?, and nothing else is sent. `catalogue.recognise` turns it into a model."""
    from instruments.link import Link

    transport = _transport(address, visa_library, timeout)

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


def _transport(address: "str | Transport", library: str, timeout: float) -> "Transport":
    from instruments.transport import VisaTransport

    return VisaTransport(address, library, timeout) if isinstance(address, str) else address
