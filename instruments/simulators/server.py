"""A simulator on a TCP port of 127.0.0.1. Like a real LAN port, it serves one client at a time."""

import contextlib
import logging
import math
import select
import socket
import threading
from typing import Self

from instruments.simulators.base import Simulator
from instruments.simulators.wire import Wire

IDLE = 0.25  # s between looks at a quiet connection
log = logging.getLogger(__name__)


class Server:
    def __init__(self, simulator: Simulator, port: int = 0) -> None:
        self._simulator = simulator
        self._listener = socket.create_server(("127.0.0.1", port))
        self._stop, self._stopped = socket.socketpair()
        self._thread = threading.Thread(target=self._listen, name=f"simulated {simulator.name}", daemon=True)
        self.address = f"TCPIP::127.0.0.1::{self._listener.getsockname()[1]}::SOCKET"

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.close()
        self._thread.join()
        self._listener.close()
        self._stopped.close()

    def _listen(self) -> None:
        while self._stopped not in select.select([self._listener, self._stopped], [], [])[0]:
            try:
                with contextlib.suppress(OSError), self._listener.accept()[0] as client:
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    client.settimeout(10)
                    self._converse(client)
            except Exception:
                # The device failed. Its client sees a dropped link, and can come back to switch off.
                log.exception("the simulated %s failed", self._simulator.name)

    def _converse(self, client: socket.socket) -> None:
        wire, clock = Wire(self._simulator), self._simulator.bench.clock
        while True:
            while reply := wire.take():
                client.sendall(reply)
            wait = wire.wait()
            real = IDLE if math.isinf(wait) else min(wait / clock.speed, IDLE)
            ready = select.select([client, self._stopped], [], [], real)[0]
            if self._stopped in ready:
                return
            if ready:
                if not (content := client.recv(1 << 16)):
                    return
                wire.send(content)
            elif math.isfinite(wait):
                clock.waited(wait if math.isinf(clock.speed) else real * clock.speed)
