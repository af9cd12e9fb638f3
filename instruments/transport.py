"""Bytes to and from an instrument, through pyvisa."""

import contextlib
import select
import socket
import time
from collections.abc import Iterator
from typing import Protocol

import pyvisa
from pyvisa.constants import ResourceAttribute, StatusCode
from pyvisa.resources import MessageBasedResource, SerialInstrument

from instruments.errors import Disconnected

CHUNK = 4096  # pyvisa-py reads ahead if asked for more, and what it holds is hidden from `select`
MESSAGE_AVAILABLE = 1 << 4  # of the status byte, in IEEE 488.2
POLL = 0.005  # s between serial polls
PROMPTLY = 0.25  # s for the status byte to show a reply that takes no work
UNREACHABLE = (
    "Check the address, the cable and the power, and that no other program holds the instrument. After a "
    "crash a LAN instrument may keep the dead connection: reset its LAN interface, or switch it off and on."
)


class Transport(Protocol):
    """Raises `Disconnected`. It knows nothing of where a reply ends."""

    address: str

    def open(self, terminator: str) -> None:
        """Connect, or connect afresh."""

    def clear(self) -> bool:
        """Send a device clear; False if this kind of connection has none."""

    def send(self, message: bytes) -> None: ...

    def expect(self) -> None:
        """A prompt reply is on its way: the chance to learn whether `ready` can see one."""

    def ready(self, timeout: float) -> bool:
        """Wait for a reply, and lose none of it. True at once if this connection cannot tell."""

    def receive(self, timeout: float) -> bytes:
        """What has arrived, or nothing after `timeout` seconds. Then part of the reply may be lost."""

    def close(self) -> None: ...


class VisaTransport:
    """A VISA read that times out throws away what it had got, so `ready` never starts a read of a message.

    It looks at the socket, takes one byte of another stream, or polls the status byte of a bus.
    """

    def __init__(
        self, address: str, library: str = "", timeout: float = 5.0, baud: int | None = None
    ) -> None:
        self.address = address
        self._raw = address.upper().endswith("::SOCKET")
        self._library = library or ("@py" if self._raw else "")
        self._timeout = timeout
        self._baud = baud
        self._resource: MessageBasedResource | None = None
        self._first = b""  # the byte that `ready` took from a stream
        self._announces: bool | None = None  # whether the status byte shows a reply that waits
        self._unannounced = False  # whether the last polls showed none
        self.socket: socket.socket | None = None

    def open(self, terminator: str) -> None:
        self.close()
        try:
            manager = pyvisa.ResourceManager(self._library)
            resource = manager.open_resource(self.address, open_timeout=int(1000 * self._timeout))
            if not isinstance(resource, MessageBasedResource):
                raise ValueError("that kind of resource takes no messages")
            self._resource = resource
            resource.timeout = 1000 * self._timeout
            if self._baud:
                resource.set_visa_attribute(ResourceAttribute.asrl_baud_rate, self._baud)
            # pyvisa-py offers its socket only privately, and cannot set TCP_NODELAY itself.
            session = getattr(manager.visalib, "sessions", {}).get(resource.session)
            interface = getattr(session, "interface", None)
            if self._raw and isinstance(interface, socket.socket):
                self.socket = interface
                interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            elif self._raw:
                resource.read_termination = terminator
        except Exception as error:  # pyvisa's back ends raise everything down to a bare Exception
            raise Disconnected(f"cannot open {self.address}: {error}", remedy=UNREACHABLE) from error

    def clear(self) -> bool:
        with self._connected() as resource:
            if self._is_stream():
                return False
            resource.timeout = 1000 * self._timeout
            with _unless(StatusCode.error_nonsupported_operation):  # pyvisa-py has none for USB
                resource.clear()
                return True
            return False

    def send(self, message: bytes) -> None:
        with self._connected() as resource:
            resource.timeout = 1000 * self._timeout
            self._unannounced = False
            resource.write_raw(message)

    def expect(self) -> None:
        if self._announces is None and not self._is_stream():
            if seen := self._polled(PROMPTLY):
                time.sleep(10 * POLL)  # on some instruments this bit means busy, and then it does not stay
            self._announces = bool(seen and self._polled(0))

    def ready(self, timeout: float) -> bool:
        if self.socket:
            with self._connected():
                return bool(select.select([self.socket], [], [], timeout)[0])
        if self._is_stream():
            with self._connected() as resource, _unless(StatusCode.error_timeout):
                resource.timeout = 1000 * timeout
                self._first = self._first or resource.read_bytes(1)
            return bool(self._first)
        self._unannounced = bool(self._announces) and self._polled(timeout) is False
        return not self._unannounced

    def receive(self, timeout: float) -> bytes:
        if first := self._first:
            self._first = b""
            return first
        if self.socket and not self.ready(timeout):
            return b""
        with self._connected() as resource:
            if self.socket:
                # Look first: pyvisa-py spins on a closed peer, and drops a part-read reply when it times out.
                if not (waiting := self.socket.recv(CHUNK, socket.MSG_PEEK)):
                    raise ConnectionResetError("closed by the instrument")
                return resource.read_bytes(len(waiting))
            resource.timeout = 1000 * timeout
            with _unless(StatusCode.error_timeout):
                if isinstance(resource, SerialInstrument):
                    return resource.read_bytes(max(resource.bytes_in_buffer, 1))
                arrived = resource.read_raw()
                if self._unannounced:  # or every long wait would run to its end
                    self._announces = False
                return arrived
            return b""

    def close(self) -> None:
        resource, self._resource, self.socket = self._resource, None, None
        self._first = b""
        if resource:
            with contextlib.suppress(Exception):
                resource.close()

    def _is_stream(self) -> bool:
        return self._raw or isinstance(self._resource, SerialInstrument)

    def _polled(self, timeout: float) -> bool | None:
        """Whether the status byte comes to show a reply. None if it cannot be had: the read will say why."""
        deadline = time.monotonic() + timeout
        with contextlib.suppress(Disconnected), self._connected() as resource:
            resource.timeout = 1000 * self._timeout
            while not resource.read_stb() & MESSAGE_AVAILABLE:
                if time.monotonic() >= deadline:
                    return False
                time.sleep(POLL)
            return True
        return None

    @contextlib.contextmanager
    def _connected(self) -> Iterator[MessageBasedResource]:
        if self._resource is None:
            raise Disconnected(f"the connection to {self.address} is closed")
        try:
            yield self._resource
        except Exception as error:
            raise Disconnected(f"no connection to {self.address}: {error}", remedy=UNREACHABLE) from error


@contextlib.contextmanager
def _unless(status: StatusCode) -> Iterator[None]:
    """Leave the block quietly if VISA fails in this one way."""
    try:
        yield
    except pyvisa.VisaIOError as error:
        if error.error_code != status:
            raise
