"""The instruments of a live check: each by itself, which may be tried, and leaving them as found."""

from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, suppress

from instruments.errors import LinkError
from instruments.protocols import BIAS
from models.base.errors import LdmosError
from station.measure import events
from station.measure.hardware.access import Access
from station.measure.hardware.arranger import Arranger
from station.measure.hardware.locks import Recall
from station.measure.hardware.opener import Opener
from station.measure.hardware.rack import Rack
from station.measure.live.log import Log
from station.measure.live.steps import Step, Steps
from station.measure.methods.hookup import Hookup
from station.measure.planning.plan import Plan
from station.measure.schema.bench import Bench, split_port
from station.measure.supervisor import Supervisor


class Checkup:
    def __init__(self, plan: Plan, access: Access, log: Log, steps: Steps) -> None:
        self.plan, self.bench, self.access, self.log, self.steps = plan, plan.bench, access, log, steps
        recalled = Recall(access.addresses).received if access.shared else lambda: False
        self.supervisor = Supervisor(self._hear, recalled=recalled)
        self.rack = Rack(_for_trials(plan.bench), access.clock, self.supervisor)
        self.unverified: set[str] = set()
        self._barred: dict[str, str] = {}  # the instruments and ports that cannot be tried, with why
        self._sensing: dict[str, dict[str, bool]] = {}  # by port, as found

    # The instruments by themselves.

    def introduce(self) -> None:
        for name in self.rack.bench.instruments:
            with self.step(f"{name}, identity and modules") as step:
                if name in self.rack.unreachable:
                    self._barred[name] = f"{name} was not reached"
                    raise self.rack.unreachable[name]
                for surprise in self.rack.surprises.get(name, ()):
                    self._barred[name] = f"{name} is not as the bench file says"
                    raise surprise
                step.text = self.rack.instruments[name].identity

    def ask_the_others(self) -> None:
        """The chuck and the prober are only asked. They are not in the rack, which would stop the air."""
        access = self.access
        opener = Opener(self.bench, access.reach, access.clock, self.log.traffic, self.supervisor.checkpoint)
        for name in (name for name in self.bench.instruments if name not in self.rack.bench.instruments):
            is_prober = self.bench.spec(name).prober
            title = f"{name}, identity and {'position' if is_prober else 'temperature'}"
            with self.step(title) as step, closing(opener.connect(name, strict=True)) as instrument:
                if is_prober:
                    step.text = "{}; die ({}, {}), subsite {}".format(instrument.identity, *instrument.site())
                else:
                    celsius, span = instrument.temperature(), instrument.spec.temperature
                    step.text = f"{instrument.identity}; {celsius:g} °C"
                    if why := span.refusal(celsius, "a temperature", "°C"):
                        step.end("DIFFERS", f"{instrument.identity}; {why}")
            if name in self.plan.instruments:
                doing = "stepping, contact and separation" if is_prober else "set point, soak and air flow"
                self.steps.add(Step(f"{name}, {doing}", "not tried", f"a check leaves the {name} as it is"))

    def prepare(self, hookups: Collection[Hookup]) -> None:
        ports = sorted({feed.port for hookup in hookups for feed in hookup.feeds})
        switchable = list(filter(self._has_sense_switch, ports))
        self._barred |= {port: f"{port} may be sensing remotely, with open leads" for port in switchable}
        for name in (name for name in self.rack.bench.instruments if name in self.plan.instruments):
            moves_relays = bool(self.bench.spec(name).matrix)
            with self.step(f"{name}, reset") as step:
                if self.can(step, [name], relays=moves_relays):
                    self.rack.instruments[name].reset()
            own = [port for port in ports if split_port(port)[0] == name]
            if self._obstacle([name]) or not own:
                continue
            for port in filter(switchable.__contains__, own):
                self._sense_locally(port, kelvin=any(port in hookup.kelvin for hookup in hookups))
            if channels := list(filter(self.bench.channel, own)):
                self._ask_interlock(name, channels)
        if meters := [split_port(port)[0] for port in ports if split_port(port)[1] == BIAS]:
            with self.step(f"{meters[0]}, bias for the plan") as step:
                if self.can(step, meters):
                    Arranger(self.plan, self.rack, None, ask=False).require_meter_bias()

    def _has_sense_switch(self, port: str) -> bool:
        if split_port(port)[0] in self._barred or not self.bench.channel(port):
            return False
        smu, channel = self.rack.at(port)
        return bool(smu.sense_switches(channel))

    def _ask_interlock(self, name: str, ports: list[str]) -> None:
        with self.step(f"{name}, interlock") as step:
            closed = self.rack.instruments[name].interlock_closed()
            step.text = {True: "closed", False: "open", None: "it cannot tell"}[closed]
            if closed is False and name in self.plan.interlocked:
                step.end("note", "open, and the plan's voltages need it closed")
            for port in ports if closed is False else ():
                if (channel := self.bench.channel(port)) and channel.interlock_volts < 1:
                    self._barred[port] = f"{port} gives no voltage while its interlock is open"

    def _sense_locally(self, port: str, *, kelvin: bool) -> None:
        """With its sense leads open, a source that senses remotely drives its output without bound.

        So that setting is tried with the output off, and no output goes on until it is seen to be undone.
        """
        smu, channel = self.rack.at(port)
        if kelvin:
            with self.step(f"{port}, four-wire sensing") as step:
                self._sensing[port] = smu.sensing(channel)
                smu.set_sensing(channel, dict.fromkeys(self._sensing[port], True))
                step.text = "set and read back, with the output off"
        with self.step(f"{port}, two-wire sensing") as step:
            found = self._sensing.setdefault(port, smu.sensing(channel))
            smu.set_sensing(channel, dict.fromkeys(found, False))
            del self._barred[port]
            step.text = "four-wire is off until the check ends" * any(found.values())

    # Between the steps.

    @contextmanager
    def step(self, title: str) -> Iterator[Step]:
        self.supervisor.trouble = self.supervisor.trouble or self.log.failure
        self.supervisor.check_stop()
        with self.steps.step(title) as step:
            yield step

    def _obstacle(self, needed: Collection[str], *, relays: bool = False) -> str:
        """No relay moves while a source may be live."""
        live = [*self.unverified, *filter(self.rack.biasing, self.rack.unreachable)]
        whys = [self._barred.get(name, "") for name in needed]
        whys += [f"{name} is not verified off" for name in sorted(live) if relays or name in needed]
        return next(filter(None, whys), "")

    def can(self, step: Step, needed: Collection[str], *, relays: bool = False) -> bool:
        if why := self._obstacle(needed, relays=relays):
            step.end("not tried", why)
        return not why

    def power_down(self) -> None:
        with suppress(LdmosError):  # `_hear` has it, and the rack raises it again at its end
            self.rack.power_down()

    def restore(self) -> None:
        """Put back the sensing that was found, and open the matrix. A stop does not get through."""
        self.power_down()
        self.supervisor.shielded = True
        for port, found in self._sensing.items():
            if any(found.values()) or port in self._barred:
                with self.steps.step(f"{port}, sensing as it was found") as step:
                    self._sense_as_found(port, step)
        if self.bench.matrix and not self._obstacle([switch := self.bench.matrix.switch], relays=True):
            with self.steps.step(f"{switch}, all routes open"):
                self.rack.instruments[switch].route(set())

    def _sense_as_found(self, port: str, step: Step) -> None:
        if why := self._obstacle([split_port(port)[0]]):
            step.end("DIFFERS", f"{why}. Set it at the instrument before you measure")
            return
        smu, channel = self.rack.at(port)
        try:
            smu.set_sensing(channel, self._sensing[port])
        except LinkError:  # a link that fails once is often sound again
            smu.set_sensing(channel, self._sensing[port])

    def _hear(self, event: events.Event) -> None:
        if isinstance(event, events.InstrumentChanged) and event.state == "unverified":
            if event.name not in self.unverified:
                self.unverified.add(event.name)
                self.steps.add(Step(f"{event.name}, off", "DIFFERS", event.detail))
        elif isinstance(event, events.InstrumentChanged) and event.state == "off":
            self.unverified.discard(event.name)
        elif isinstance(event, events.Noted):
            self.steps.tell(event.text)


def _for_trials(bench: Bench) -> Bench:
    """Without the chuck and the prober, and with a meter that reads uncorrected."""
    specs = {name: entry.spec for name, entry in bench.instruments.items()}
    kept = {
        name: bench.instruments[name] for name, spec in specs.items() if not (spec.prober or spec.temperature)
    }
    cv = bench.cv and bench.cv.model_copy(update={"corrections": []})
    return bench.model_copy(update={"instruments": kept, "cv": cv})
