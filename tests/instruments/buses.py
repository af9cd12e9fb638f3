"""A simulator behind a bus that carries messages: VXI-11 on 127.0.0.1, or a stand-in for GPIB and USB."""

import contextlib
import math
import socketserver
import struct
import threading
from types import SimpleNamespace

import pyvisa
from pyvisa.constants import StatusCode
from pyvisa.resources import MessageBasedResource

from instruments.simulators.wire import Wire

STALL = 0.8  # s of simulated time for which a reply that is cut hangs
CREATE_LINK, WRITE, READ, READ_STATUS, CLEAR = 10, 11, 12, 13, 15  # procedures of the VXI-11 core channel
NOT_SUPPORTED, IO_TIMEOUT, END = 8, 15, 4
LAST_FRAGMENT = 1 << 31


class Talker:
    """The instrument's end of the bus. Bytes that it has handed over are gone, even if the read then fails.

    `cut` is called with each reply, and may give the position at which it stalls. `status` is "message" for
    the status byte of IEEE 488.2, "never", "always" or "once" if bit 4 means something else, or None.
    """

    def __init__(self, simulator, status="message"):
        self.wire, self.clock, self.status = Wire(simulator), simulator.bench.clock, status
        self.cut = lambda reply: None
        self.parts, self.resumes = [], 0.0
        self.timeouts = self.polls = 0

    def poll(self):
        self.polls += 1
        if self.status != "message":
            return {"never": 0, "always": 16, "once": 16 * (self.polls == 1), None: None}[self.status]
        return 16 * self._await_reply(1.0)

    def read(self, seconds, most=math.inf):
        """The next bytes, and whether they end the message; or None, after a time-out."""
        if not self._await_reply(seconds) or self.resumes - self.clock.now() > seconds:
            self.clock.sleep(seconds if self.parts else 0)
            self.timeouts += 1
            return None
        self.clock.sleep(max(self.resumes - self.clock.now(), 0))
        part = self.parts.pop(0)
        if len(part) > most:
            self.parts.insert(0, part[most:])
            return part[:most], False
        self.resumes = self.clock.now() + STALL * bool(self.parts)
        return part, not self.parts

    def clear(self):
        self.parts, self.resumes = [], 0.0
        self.wire.clear()

    def _await_reply(self, seconds):
        while not self.parts:
            if reply := self.wire.take():
                at = self.cut(reply)
                self.parts = [reply[:at], reply[at:]] if at else [reply]
            elif seconds <= 0:
                return False
            else:
                wait = min(self.wire.wait(), seconds)
                self.clock.sleep(wait)
                seconds -= wait
        return True


class _CoreChannel(socketserver.StreamRequestHandler):
    """ONC RPC over TCP, with calls of one fragment and no authentication."""

    def handle(self):
        with contextlib.suppress(OSError):
            while mark := self.rfile.read(4):
                call = self.rfile.read(int.from_bytes(mark) - LAST_FRAGMENT)
                accepted = call[:4] + _words(1, 0, 0, 0, 0)
                reply = accepted + self._results(int.from_bytes(call[20:24]), call[40:])
                self.wfile.write(_words(LAST_FRAGMENT + len(reply)) + reply)

    def _results(self, procedure, arguments):
        talker = self.server.talker
        if procedure == CREATE_LINK:
            return _words(0, 1, 0, 1 << 16)
        if procedure == WRITE:
            size = int.from_bytes(arguments[16:20])
            talker.wire.send(arguments[20 : 20 + size])
            return _words(0, size)
        if procedure == READ:
            _, most, milliseconds = struct.unpack_from(">3I", arguments)
            if (taken := talker.read(milliseconds / 1000, most)) is None:
                return _words(IO_TIMEOUT, 0, 0)
            content, ended = taken
            return _words(0, END * ended, len(content)) + content + bytes(-len(content) % 4)
        if procedure == READ_STATUS:
            status = talker.poll()
            return _words(NOT_SUPPORTED, 0) if status is None else _words(0, status)
        if procedure == CLEAR:
            talker.clear()
        return _words(0)


def _words(*numbers):
    return struct.pack(f">{len(numbers)}I", *numbers)


@contextlib.contextmanager
def vxi11(talker):
    """Yield an address for pyvisa-py. It names the port, so no port mapper is asked."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _CoreChannel) as server:
        server.talker, server.daemon_threads = talker, True
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"TCPIP::127.0.0.1,{server.server_address[1]}::inst0::INSTR"
        finally:
            server.shutdown()


class BusResource(MessageBasedResource):
    """As pyvisa's on GPIB and USB: a read that times out raises, and drops what it had got.

    With no status byte it has no device clear either, like USB through pyvisa-py.
    """

    timeout = 2000
    session = None

    def __init__(self, talker):
        self.talker = talker

    def write_raw(self, message):
        self.talker.wire.send(message)

    def read_raw(self):
        content, ended = b"", False
        deadline = self.talker.clock.now() + self.timeout / 1000
        while not ended:
            if (taken := self.talker.read(deadline - self.talker.clock.now())) is None:
                raise pyvisa.VisaIOError(StatusCode.error_timeout)
            content, ended = content + taken[0], taken[1]
        return content

    def read_stb(self):
        if (status := self.talker.poll()) is None:
            raise pyvisa.VisaIOError(StatusCode.error_nonsupported_operation)
        return status

    def clear(self):
        if self.talker.status is None:
            raise pyvisa.VisaIOError(StatusCode.error_nonsupported_operation)
        self.talker.clear()

    def close(self):
        pass

    __del__ = close


def plug_in(monkeypatch, talker):
    """Make every VISA address lead to `talker`."""
    manager = SimpleNamespace(visalib=None, open_resource=lambda *_, **__: BusResource(talker))
    monkeypatch.setattr(pyvisa, "ResourceManager", lambda library: manager)
