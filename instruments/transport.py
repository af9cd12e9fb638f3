"""Bytes to and from an instrument, through pyvisa."""

import contextlib
import select
import socket
from collections.abc import Iterator
from typing import Protocol

import pyvisa
from pyvisa.constants import StatusCode
from pyvisa.resources import MessageBasedResource, SerialInstrument

from instruments.errors import Disconnected

CHUNK = 4096  # pyvisa-py reads ahead if asked for more, and what it holds is hidden from `select`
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

    def receive(self, timeout: float) -> bytes:
        """What has arrived, or nothing after `timeout` seconds."""

    def close(self) -> None: ...


class VisaTransport:
    def __init__(self, address: str, library: str = "", timeout: float = 5.0) -> None:
        self.address = address
        self._raw = address.upper().endswith("::SOCKET")
        self._library = library or ("@py" if self._raw else "")
        self._timeout = timeout
        self._resource: MessageBasedResource | None = None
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
            if self._raw or isinstance(resource, SerialInstrument):
                return False
            resource.clear()
            return True

    def send(self, message: bytes) -> None:
        with self._connected() as resource:
            resource.timeout = 1000 * self._timeout
            resource.write_raw(message)

    def receive(self, timeout: float) -> bytes:
        with self._connected() as resource:
            if self.socket:
                # Look first: pyvisa-py spins on a closed peer, and drops a part-read reply when it times out.
                if not select.select([self.socket], [], [], timeout)[0]:
                    return b""
                if not (waiting := self.socket.recv(CHUNK, socket.MSG_PEEK)):
                    raise ConnectionResetError("closed by the instrument")
                return resource.read_bytes(len(waiting))
            resource.timeout = 1000 * timeout
            try:
                if isinstance(resource, SerialInstrument):
                    return resource.read_bytes(max(resource.bytes_in_buffer, 1))
                return resource.read_raw()
            except pyvisa.VisaIOError as error:
                if error.error_code != StatusCode.error_timeout:
                    raise
                return b""

    def close(self) -> None:
        resource, self._resource, self.socket = self._resource, None, None
        if resource:
            with contextlib.suppress(Exception):
                resource.close()

    @contextlib.contextmanager
    def _connected(self) -> Iterator[MessageBasedResource]:
        if self._resource is None:
            raise Disconnected(f"the connection to {self.address} is closed")
        try:
            yield self._resource
        except Exception as error:
            raise Disconnected(f"no connection to {self.address}: {error}", remedy=UNREACHABLE) from error
