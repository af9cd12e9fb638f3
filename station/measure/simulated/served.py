"""A simulated bench on ports of 127.0.0.1, for other processes to measure on."""

import io
import math
import socketserver
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from pydantic import ValidationError
from ruamel.yaml import YAML

from models.base.errors import InputError, LdmosError
from models.base.textfile import write_atomic
from station.measure.hardware.orders import DONE, HOST, Order, Waited
from station.measure.planning.load import USUAL_BENCHES, load_bench
from station.measure.schema.bench import Bench
from station.measure.simulated.device import CardDevice
from station.measure.simulated.operator import SimulatedOperator

LONGEST_ORDER = 1 << 16  # bytes


class _OrderServer(socketserver.TCPServer):
    allow_reuse_address = sys.platform != "win32"  # there it would let two servers share the port
    operator: SimulatedOperator


class _Obeying(socketserver.StreamRequestHandler):
    timeout = 5
    server: _OrderServer

    def handle(self) -> None:
        with suppress(OSError, ValidationError):
            line, operator = self.rfile.readline(LONGEST_ORDER), self.server.operator
            if line.startswith(b'{"waited"'):
                operator.bench.clock.waited(Waited.model_validate_json(line).waited)
                self.wfile.write(f"{operator.bench.clock.now()!r}\n".encode())
                return
            operator.obey(Order.model_validate_json(line))
            self.wfile.write(DONE)


@contextmanager
def serving(
    out: Path, device: CardDevice, bench: str | Path | None = None, *, seed: int = 0, speed: float = math.inf
) -> Iterator[tuple[SimulatedOperator, dict[str, str]]]:
    """Serve `bench`, and write its file with the addresses to `out`.

    If `out` was written by an earlier simulator, that bench is served on the same ports, so a run can resume.
    """
    earlier = _earlier(out)
    layout = load_bench(bench or USUAL_BENCHES[0]).content if bench or not earlier else earlier
    operator = SimulatedOperator(layout, device, seed=seed, speed=speed, served=True)
    device.warm_up()
    with ExitStack() as stack:
        try:
            ports = (
                {name: _port(entry.address) for name, entry in earlier.instruments.items()} if earlier else {}
            )
            addresses = stack.enter_context(operator.bench.serve(ports))
            port = earlier.simulator.port if earlier and earlier.simulator else 0
            server = stack.enter_context(_OrderServer((HOST, port), _Obeying))
        except OSError as error:
            remedy = "Stop the simulator that is using this file, or choose another file."
            raise LdmosError(
                f"its ports cannot be opened ({error.strerror})", where=out, remedy=remedy
            ) from None
        server.operator = operator
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        stack.callback(server.shutdown)
        facts = {"port": server.server_address[1], "type": device.type}
        write_atomic(
            out, _text(layout, addresses, facts | ({"speed": speed} if math.isfinite(speed) else {}))
        )
        yield operator, addresses


def _earlier(out: Path) -> Bench | None:
    if not out.exists():
        return None
    with suppress(InputError):
        if (bench := load_bench(out).content).simulator:
            return bench
    raise InputError("this exists, and no simulator wrote it", where=out, remedy="Choose a new file.")


def _port(address: str) -> int:
    return next((int(part) for part in address.split("::") if part.isdigit() and int(part) < 1 << 16), 0)


def _text(layout: Bench, addresses: dict[str, str], facts: dict[str, object]) -> str:
    content = layout.model_dump(exclude_defaults=True, exclude={"visa_library"})
    content |= {"description": "Simulated instruments, served by 'ldmos simulator'.", "simulator": facts}
    for name, address in addresses.items():
        for key in ("termination", "baud"):
            content["instruments"][name].pop(key, None)
        content["instruments"][name]["address"] = address
    stream = io.StringIO()
    YAML().dump(content, stream)
    return stream.getvalue()
