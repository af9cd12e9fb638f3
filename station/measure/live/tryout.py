"""Trying a plan on its instruments, step by step. A step that fails keeps no other from being tried."""

from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from typing import Any

from instruments.connection import connect
from instruments.drivers import panel
from instruments.errors import LinkError, Refused
from instruments.protocols import BIAS
from models.base.errors import LdmosError
from station.measure import events
from station.measure.hardware.access import Access
from station.measure.hardware.arranger import Arranger, Scene
from station.measure.hardware.locks import Recall
from station.measure.hardware.rack import Rack
from station.measure.live import judging
from station.measure.live.log import Log
from station.measure.live.steps import Step, Steps
from station.measure.live.trials import Trial, contacts_of, has_compliance, over, reference, trials_of
from station.measure.methods.admittance import AdmittanceMethod
from station.measure.methods.bias import UP
from station.measure.methods.contact import LIFTED
from station.measure.methods.hookup import Hookup
from station.measure.methods.sweep import Readings
from station.measure.methods.two_port import TwoPortMethod
from station.measure.planning.plan import Plan
from station.measure.running.take import take
from station.measure.schema.bench import TERMINATIONS, Bench, split_port
from station.measure.supervisor import Supervisor
from station.text import quantity


class Tryout:
    def __init__(self, plan: Plan, access: Access, log: Log, steps: Steps) -> None:
        self.plan, self.bench, self.access, self.log, self.steps = plan, plan.bench, access, log, steps
        self.trials = trials_of(plan)
        recalled = Recall(access.addresses).received if access.shared else lambda: False
        self.supervisor = Supervisor(self._hear, recalled=recalled)
        self.rack = Rack(_for_trials(plan.bench), access.clock, self.supervisor)
        self._barred: dict[str, str] = {}  # the instruments and ports that cannot be tried, with why
        self._unverified: set[str] = set()
        self._scouted: set[Hookup] = set()  # those whose load a source with no compliance can drive
        self._sensing: dict[str, dict[str, bool]] = {}  # by port, as found

    def work(self) -> None:
        """However it ends, the outputs are off, or else it raises `OutputsUnverified`."""
        with self.rack.connected(self.access.reach, self.log.traffic):
            try:
                self._introduce()
                self._ask_the_others()
                self._prepare()
                for hookup, trials in self.trials.items():
                    self._try_hookup(hookup, trials)
            finally:
                self._restore()
        if self.rack.caution:
            self.steps.add(Step("outputs off", "DIFFERS", self.rack.caution))
        else:
            self.steps.add(Step("outputs off", "ok", "ramped down, and verified"))

    # The instruments by themselves.

    def _introduce(self) -> None:
        for name in self.rack.bench.instruments:
            with self._step(f"{name}, identity and modules") as step:
                if name in self.rack.unreachable:
                    self._barred[name] = f"{name} was not reached"
                    raise self.rack.unreachable[name]
                for surprise in self.rack.surprises.get(name, ()):
                    self._barred[name] = f"{name} is not as the bench file says"
                    raise surprise
                step.text = self.rack.instruments[name].identity

    def _ask_the_others(self) -> None:
        """The chuck and the prober are only asked. They are not in the rack, which would stop the air."""
        for name in (name for name in self.bench.instruments if name not in self.rack.bench.instruments):
            is_prober = self.bench.spec(name).prober
            title = f"{name}, identity and {'position' if is_prober else 'temperature'}"
            with self._step(title) as step, closing(self._connect(name)) as instrument:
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

    def _connect(self, name: str) -> Any:
        entry = self.bench.instruments[name]
        return connect(
            entry.spec,
            self.access.reach(name),
            name=name,
            clock=self.access.clock,
            log=self.log.traffic,
            checkpoint=self.supervisor.checkpoint,
            timeout=entry.timeout,
            visa_library=self.bench.visa_library,
            termination=TERMINATIONS.get(entry.termination or ""),
            baud=entry.baud,
        )

    def _prepare(self) -> None:
        ports = sorted({feed.port for hookup in self.trials for feed in hookup.feeds})
        switchable = [port for port in ports if self.bench.spec(port).family in panel.SENSE_SWITCHES]
        self._barred |= {port: f"{port} may be sensing remotely, with open leads" for port in switchable}
        for name in (name for name in self.rack.bench.instruments if name in self.plan.instruments):
            moves_relays = bool(self.bench.spec(name).matrix)
            with self._step(f"{name}, reset") as step:
                if self._can(step, [name], relays=moves_relays):
                    self.rack.instruments[name].reset()
            own = [port for port in ports if split_port(port)[0] == name]
            if self._obstacle([name]) or not own:
                continue
            for port in filter(switchable.__contains__, own):
                self._sense_locally(port)
            if channels := list(filter(self.bench.channel, own)):
                self._ask_interlock(name, channels)
        if meters := [split_port(port)[0] for port in ports if split_port(port)[1] == BIAS]:
            with self._step(f"{meters[0]}, bias for the plan") as step:
                if self._can(step, meters):
                    Arranger(self.plan, self.rack, None, ask=False).require_meter_bias()

    def _ask_interlock(self, name: str, ports: list[str]) -> None:
        with self._step(f"{name}, interlock") as step:
            closed = self.rack.instruments[name].interlock_closed()
            step.text = {True: "closed", False: "open", None: "it cannot tell"}[closed]
            if closed is False and name in self.plan.interlocked:
                step.end("note", "open, and the plan's voltages need it closed")
            for port in ports if closed is False else ():
                if (channel := self.bench.channel(port)) and channel.interlock_volts < 1:
                    self._barred[port] = f"{port} gives no voltage while its interlock is open"

    def _sense_locally(self, port: str) -> None:
        """With its sense leads open, a source that senses remotely drives its output without bound.

        So that setting is tried with the output off, and no output goes on until it is seen to be undone.
        """
        smu, channel = self.rack.at(port)
        if any(port in hookup.kelvin for hookup in self.trials):
            with self._step(f"{port}, four-wire sensing") as step:
                self._sensing[port] = panel.sensing(smu, channel)
                panel.set_sensing(smu, dict.fromkeys(self._sensing[port], True))
                step.text = "set and read back, with the output off"
        with self._step(f"{port}, two-wire sensing") as step:
            found = self._sensing.setdefault(port, panel.sensing(smu, channel))
            panel.set_sensing(smu, dict.fromkeys(found, False))
            del self._barred[port]
            step.text = "four-wire is off until the check ends" * any(found.values())

    # The trials.

    def _try_hookup(self, hookup: Hookup, trials: list[Trial]) -> None:
        self.steps.tell(f"{str(hookup)[0].upper()}{str(hookup)[1:]}:")
        self._route(hookup)
        for trial in trials:
            with self._step(trial.title) as step:
                if self._can(step, [*hookup.instruments, *(feed.port for feed in hookup.feeds)]):
                    self._try(trial, step)
            self._power_down()
        if isinstance(trials[0].method, AdmittanceMethod) and hookup is self._last_cv_hookup():
            self._try_corrections(trials[0])

    def _route(self, hookup: Hookup) -> None:
        if not (matrix := self.bench.matrix):
            return
        with self._step(f"{matrix.switch}, routes") as step:
            if self._can(step, [matrix.switch], relays=True):
                for contact in contacts_of(self.plan, hookup) if hookup.switched else [LIFTED]:
                    pins = contact.pins or dict[str, int](matrix.pins.items())
                    routes = {(matrix.inputs[lead], pins[t]) for t, lead in hookup.leads if hookup.switched}
                    self.rack.instruments[matrix.switch].route(routes)
                step.text = ", ".join(f"{one} to {other}" for one, other in sorted(routes)) or "all open"

    def _try(self, trial: Trial, step: Step) -> None:
        hookup, calibrated = trial.hookup, False
        is_limited = has_compliance(self.bench, hookup)
        if not (is_limited or trial.scouts or hookup in self._scouted):
            step.end("not tried", f"{hookup.port('d')} has no compliance, and its load may be a short")
            return
        if self.access.enact:
            self.access.enact(Scene(LIFTED, hookup, self.bench.temperature.ambient, None))
        if isinstance(trial.method, AdmittanceMethod):
            trial = self._within_meter(trial)
        elif isinstance(trial.method, TwoPortMethod):
            analyser = self.rack.instruments[hookup.reader]
            if calibrated := analyser.calibrated():
                if not (frequencies := panel.frequencies(analyser)):
                    step.end("not tried", "its sweep would have to change, which may undo its calibration")
                    return
                trial = trial.but(bias=over(trial.bias, frequencies))
        readings = self._take(trial)
        if trial.scouts and not any(readings.status):
            self._scouted.add(hookup)
        beside = reference(trial) if is_limited else None
        faults = [*judging.faults(self.bench, trial, readings, self._take(beside) if beside else None)]
        faults += filter(None, [judging.gain_fault(readings)] if calibrated else [])
        step.text = judging.seen(trial, readings)
        if faults:
            step.end("DIFFERS", faults[0])
        elif readings.raw:
            self._judge_calibration(trial, step, calibrated=calibrated)

    def _judge_calibration(self, trial: Trial, step: Step, *, calibrated: bool) -> None:
        curves = (curve for curve in self.plan.curves if curve.hookup.reader == trial.hookup.reader)
        asked = {frequency for curve in curves for frequency in curve.request.biases[0].frequencies}
        low, *_, high = trial.bias.frequencies * 2
        if not calibrated:
            step.end("note", f"{step.text}. It is not calibrated, and a run needs that")
        elif min(asked) < low * (1 - panel.ON_GRID) or max(asked) > high * (1 + panel.ON_GRID):
            span = f"{quantity(low, 'Hz')} to {quantity(high, 'Hz')}"
            step.end(
                "note", f"{step.text}. The plan goes beyond its sweep of {span}, and maybe its calibration"
            )

    def _within_meter(self, trial: Trial) -> Trial:
        """A meter without its bias option has nothing between 0 and 1.5 V."""
        try:
            for port, terminals in trial.hookup.feeds:
                if split_port(port)[1] == BIAS:
                    self.rack.at(port)[0].check_bias(trial.bias.levels[terminals[-1]])
        except Refused:
            return trial.but(bias=replace(trial.bias, levels=dict.fromkeys(UP, (0.0,) * len(trial.bias))))
        return trial

    def _last_cv_hookup(self) -> Hookup:
        return [
            hookup for hookup, (one, *_) in self.trials.items() if isinstance(one.method, AdmittanceMethod)
        ][-1]

    def _try_corrections(self, trial: Trial) -> None:
        assert self.bench.cv
        assert isinstance(trial.method, AdmittanceMethod)
        name, standards = self.bench.cv.meter, tuple(self.bench.cv.corrections)
        if not standards:
            return
        # A mainframe's C-V unit may refuse a correction that it has not measured.
        if not self.bench.spec(name).channels:
            with self._step(f"{name}, corrections on and off") as step:
                if self._can(step, [name]):
                    signal = replace(trial.method.signal, frequency=trial.bias.frequencies[0])
                    self.rack.energise(trial.hookup, 0.0)
                    for corrections in (standards, ()):
                        self.rack.instruments[name].prepare(replace(signal, corrections=corrections))
            self._power_down()
        title = f"{name}, measuring the {' and '.join(standards)} correction"
        self.steps.add(Step(title, "not tried", "it would overwrite yours"))

    def _take(self, trial: Trial) -> Readings:
        readings = Readings()
        try:
            take(self.rack, trial.request, trial.hookup, trial.bias, report=readings.extend)
        except LdmosError as error:
            # An instrument that was lost earlier fails every power-down, which is no fault of this trial.
            if error.where not in self._unverified or self._unverified & set(trial.hookup.instruments):
                raise
        self.log.write(
            f"    readings: {readings.columns if not readings.raw else '...'} {readings.status[:30]}"
        )
        return readings

    # Between the steps.

    @contextmanager
    def _step(self, title: str) -> Iterator[Step]:
        self.supervisor.trouble = self.supervisor.trouble or self.log.failure
        self.supervisor.check_stop()
        with self.steps.step(title) as step:
            yield step

    def _obstacle(self, needed: Collection[str], *, relays: bool = False) -> str:
        """No relay moves while a source may be live."""
        live = [*self._unverified, *filter(self.rack.biasing, self.rack.unreachable)]
        whys = [self._barred.get(name, "") for name in needed]
        whys += [f"{name} is not verified off" for name in sorted(live) if relays or name in needed]
        return next(filter(None, whys), "")

    def _can(self, step: Step, needed: Collection[str], *, relays: bool = False) -> bool:
        if why := self._obstacle(needed, relays=relays):
            step.end("not tried", why)
        return not why

    def _power_down(self) -> None:
        with suppress(LdmosError):  # `_hear` has it, and the rack raises it again at its end
            self.rack.power_down()

    def _restore(self) -> None:
        """Put back the sensing that was found, and open the matrix. A stop does not get through."""
        self._power_down()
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
        try:
            panel.set_sensing(self.rack.at(port)[0], self._sensing[port])
        except LinkError:  # a link that fails once is often sound again
            panel.set_sensing(self.rack.at(port)[0], self._sensing[port])

    def _hear(self, event: events.Event) -> None:
        if isinstance(event, events.InstrumentChanged) and event.state == "unverified":
            if event.name not in self._unverified:
                self._unverified.add(event.name)
                self.steps.add(Step(f"{event.name}, off", "DIFFERS", event.detail))
        elif isinstance(event, events.InstrumentChanged) and event.state == "off":
            self._unverified.discard(event.name)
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
