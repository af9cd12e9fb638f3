"""`ldmos scan`, `off` and `simulator`: the bench by itself."""

import math
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from models.base.errors import InputError, LdmosError
from station.text import command, printable

if TYPE_CHECKING:
    from station.measure.events import Event


def scan(
    addresses: Annotated[list[str] | None, Argument(metavar="[ADDRESS]...", help="VISA addresses.")] = None,
    bench: Annotated[
        str | None, Option("--bench", metavar="BENCH", help="Ask this file's addresses.")
    ] = None,
    discover: Annotated[
        bool, Option("--discover", help="Also ask what VISA can list. This may broadcast on the network.")
    ] = False,
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="BENCH", help="Write the draft here, in place of printing it."),
    ] = None,
    visa_library: Annotated[str, Option(metavar="LIBRARY", help="For pyvisa, such as @py.")] = "",
    baud: Annotated[
        int | None, Option(metavar="RATE", min=50, help="Of serial lines; by default 9600.")
    ] = None,
) -> None:
    """Identify instruments and their modules, and draft a bench file. Nothing is changed."""
    from instruments.connection import is_on_a_bus, list_addresses
    from instruments.errors import InstrumentError
    from models.base.textfile import write_atomic
    from station.measure.hardware.access import remote_access
    from station.measure.hardware.locks import holding
    from station.measure.planning.load import load_bench
    from station.measure.scan import ask, draft

    if out and out.exists():
        raise InputError("this exists, and is not overwritten", where=out, remedy="Choose a new file.")
    wanted, bauds = list(addresses or []), {}
    if bench:
        loaded = load_bench(bench)
        wanted += remote_access(loaded.content, loaded.file.where("instruments")).addresses.values()
        visa_library = visa_library or loaded.content.visa_library
        bauds = {entry.address: entry.baud for entry in loaded.content.instruments.values() if entry.baud}
    if discover:
        try:
            wanted += list_addresses(visa_library)
        except InstrumentError as error:
            raise LdmosError(error.why, remedy=error.remedy) from None
    elif not wanted:
        remedy = "Give addresses such as GPIB0::26::INSTR, or --discover to have VISA list them."
        raise InputError("there is no address to ask", remedy=remedy)
    answers = []
    bauds |= {address: baud for address in wanted if baud and not is_on_a_bus(address)}
    with holding({address: address for address in wanted}):
        for address in dict.fromkeys(wanted):
            answers.append(answer := ask(address, visa_library, bauds.get(address)))
            found = f"{answer.spec.title} ({answer.text})" if answer.spec else answer.text
            print(printable(f"# {address}: {found}"), flush=True)
    if not any(answer.spec for answer in answers):
        raise LdmosError("no supported instrument answered", remedy="Check the addresses, cables and power.")
    if out:
        write_atomic(out, draft(answers, visa_library, bauds))
        print(f"Wrote {out}. Check its wiring against the cables.")
    else:
        print(draft(answers, visa_library, bauds), end="")


def off(bench: Annotated[str, Option("--bench", metavar="BENCH", help="The bench file.")]) -> None:
    """Ramp down and switch off everything on a bench. A run that is using it is stopped."""
    from station.measure import events
    from station.measure.off import ALL_OFF, switch_off

    def show(event: "Event") -> None:
        if isinstance(event, events.Noted):
            print(printable(event.text), flush=True)
        elif isinstance(event, events.InstrumentChanged) and event.state != "ready":
            print(printable(f"{event.name} ({event.title}): {event.state}"), flush=True)

    switch_off(bench, show)
    print(ALL_OFF)


def simulator(
    out: Annotated[Path, Option("--out", "-o", metavar="BENCH", help="The bench file to write.")],
    card: Annotated[str, Option("--card", metavar="CARD", help="The simulated device.")] = "n45",
    bench: Annotated[
        str | None,
        Option("--bench", metavar="BENCH", help="The instruments to simulate; by default a full set."),
    ] = None,
    speed: Annotated[
        float | None, Option(metavar="X", help="Run X times real time; by default without waiting.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="Of the noise.")] = 0,
) -> None:
    """Serve simulated instruments on 127.0.0.1 and write their bench file, until Ctrl-C."""
    from station.measure.control import Control, stopping_on_signals
    from station.measure.simulated.device import CardDevice
    from station.measure.simulated.served import serving
    from station.shipped import find

    device, control = CardDevice.of(find("card", card)), Control()
    rate = math.inf if speed is None else speed
    with (
        serving(out, device, bench, seed=seed, speed=rate) as (operator, addresses),
        stopping_on_signals(control),
    ):
        for name, address in addresses.items():
            print(f"{name}: {operator.bench.simulators[name].spec.title} at {address}")
        trial = command("run", "quick", "--bench", out, "--out", "RUN")
        print(f"Ready. In another terminal: {trial}", flush=True)
        while not control.stopping:
            time.sleep(0.1)
        for hazard in operator.bench.hazards:
            print(f"warning: {hazard}", file=sys.stderr)
