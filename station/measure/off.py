"""Making a bench safe, whatever left it as it is."""

import time
from contextlib import ExitStack
from pathlib import Path

from instruments.clock import RealClock
from models.base.errors import InputError, LdmosError
from station.measure import events
from station.measure.control import stopping_on_signals
from station.measure.hardware.access import Access, remote_access
from station.measure.hardware.locks import Busy, Recall, holding
from station.measure.hardware.rack import BIASING, OutputsUnverified, Rack, cause
from station.measure.hardware.salvage import salvage
from station.measure.planning.load import load_bench
from station.measure.schema.bench import Bench
from station.measure.supervisor import Supervisor

PATIENCE = 20.0  # s for a run that holds the bench to ramp down and let go
ALL_OFF = "All outputs are off, and verified."


def switch_off(bench: str | Path, listener: events.Listener | None = None) -> None:
    """Ramp down and switch off every instrument; raises `OutputsUnverified` unless all sources confirm it.

    A fault of the bench file, or an instrument that differs from it, is raised only afterwards.
    """
    supervisor = Supervisor(listener)
    try:
        loaded = load_bench(bench)
        access = remote_access(loaded.content, loaded.file.where("instruments"))
    except InputError as fault:
        fault.add_note(_switch_off_anyway(bench, supervisor))
        raise
    _switch_off(loaded.content, access, supervisor, {})


def _switch_off_anyway(given: str | Path, supervisor: Supervisor) -> str:
    """Switch off what a faulty bench file still names, and say how that went."""
    bench, lost = salvage(given)
    if bench is None:
        return "Nothing was switched off: OUTPUTS MAY STILL BE LIVE. Use the front panels."
    addresses = {name: entry.address for name, entry in bench.instruments.items()}
    try:
        _switch_off(bench, Access(addresses, RealClock()), supervisor, lost)
    except LdmosError as error:
        return str(error).replace(ALL_OFF, _verified(bench))
    return _verified(bench)


def _verified(bench: Bench) -> str:
    """By name, since the fault of a file may hide an instrument."""
    sources = [name for name in bench.instruments if bench.spec(name).abilities & BIASING]
    verified = f"The outputs of {', '.join(sources)} are off, and verified." if sources else ""
    return f"{verified} No other source could be read from the file.".lstrip()


def _switch_off(bench: Bench, access: Access, supervisor: Supervisor, lost: dict[str, str]) -> None:
    """`lost` has the sources that are not in `bench`, with why."""
    rack, unverified = Rack(bench, access.clock, supervisor), dict(lost)
    with ExitStack() as stack:
        try:
            alone = _take_over(stack, access, supervisor)
        except (OSError, LdmosError) as error:  # a full disk must not keep the outputs on
            supervisor.note(f"If a run is using this bench, end it: {error}", warning=True)
            alone = True
        stack.enter_context(stopping_on_signals(supervisor.control, live=True))
        try:
            with rack.connected(access.reach, None):
                pass
        except OutputsUnverified as alarm:
            unverified |= alarm.reasons
    for name, failure in rack.unreachable.items():
        if rack.biasing(name):
            unverified[name] = f"{cause(failure)}. {rack.last_resort[name]}"
    surprises = []
    for name, errors in rack.surprises.items():
        if rack.biasing(name) and not unverified and alone:
            surprises += errors
        else:
            supervisor.note("\n".join(map(str, errors)), warning=True)
    if unverified:
        raise OutputsUnverified(unverified)
    if not alone:
        why = "the outputs are off, but the run that holds the bench has not stopped, and may switch them on"
        raise LdmosError(why, remedy="End that process, and run 'ldmos off' again.")
    if surprises:
        why = "".join(f"\n  {error.where}: {error.why}" for error in surprises)
        remedies = dict.fromkeys([*(error.remedy for error in surprises), ALL_OFF])
        raise LdmosError(f"the bench is not as its file says:{why}", remedy="\n".join(filter(None, remedies)))


def _take_over(stack: ExitStack, access: Access, supervisor: Supervisor) -> bool:
    """Tell a run that holds the bench to stop, or it would switch the outputs on again. False if it stays."""
    deadline, told = time.monotonic() + PATIENCE, False
    while time.monotonic() < deadline:
        try:
            stack.enter_context(holding(access.addresses))
        except Busy:
            Recall(access.addresses).send()
            if not told:
                supervisor.note("A run is using this bench. Telling it to stop.", warning=True)
            told = True
            time.sleep(0.1)
        else:
            return True
    return False
