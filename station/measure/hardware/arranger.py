"""Getting the bench ready for a curve, with all outputs off: temperature, probes, cables and matrix."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

from instruments.errors import InstrumentError, Refused
from instruments.protocols import BIAS, Site
from models.base.errors import LdmosError
from station.measure import events
from station.measure.hardware.rack import Rack
from station.measure.methods.contact import LIFTED, Contact
from station.measure.methods.hookup import Hookup
from station.measure.planning.plan import Plan, landing, probed
from station.measure.schema.bench import Bench

NEAR_ROOM = 9.0  # K; a chuck this near the ambient neither frosts nor burns


@dataclass(frozen=True)
class Scene:
    """How things are to stand. `site` is where the prober was sent, if it was."""

    contact: Contact
    hookup: Hookup
    temp: float
    site: Site | None


class Declined(Exception):
    """The operator chose to skip what needs this step: the whole `device`, or only this cabling of it."""

    def __init__(self, *, device: bool) -> None:
        self.device = device


class Arranger:
    """`enact` makes a scene so on a simulated bench. There, nobody is asked unless `ask` is set."""

    def __init__(self, plan: Plan, rack: Rack, enact: Callable[[Scene], None] | None, *, ask: bool) -> None:
        self.plan, self.bench, self.rack = plan, plan.bench, rack
        self.arrivals = 0  # counts what calls for a new contact check
        self.by_hand = False  # whether an operator made the present contact
        self._enact, self._ask = enact, ask or not enact
        self._prober = rack.instruments.get(self.bench.prober or "")
        self._temp: float | None = None  # once it has settled
        self._target = self.bench.temperature.ambient
        self._site: Site | None = None
        self._routes: set[tuple[int, int]] | None = None
        self._scene: Scene | None = None
        self._visited = False
        self._interlocks_seen = False
        self._blind: set[str] = set()  # instruments that need their interlock, and cannot be asked about it
        # A plan with one device, or with the usual cabling alone, finds them in place.
        spots = {landing(self.bench, c.request.contact, c.hookup) for c in plan.curves}
        first = plan.curves[0]
        alone = len(spots) == 1 and not probed(self.bench, first.request.contact)
        self._spot: Hashable = spots.pop() if alone else None
        usual = first.hookup.switched or (
            self.bench.dc and dict(first.hookup.leads) == self.bench.dc[0].ports
        )
        same = all(curve.hookup.cabling == first.hookup.cabling for curve in plan.curves)
        self._cabling = first.hookup.cabling if usual and same else ""

    def arrange(self, contact: Contact, hookup: Hookup, temp: float) -> None:
        """Raises `Declined`."""
        if self._scene == Scene(contact, hookup, temp, self._site):
            return
        self._scene = None
        if temp != self._temp:
            self._change_temperature(temp)
        spot = landing(self.bench, contact, hookup)
        automatic = probed(self.bench, contact) or (contact is LIFTED and self._site is not None)
        orders = [hookup.cabling] * (hookup.cabling != self._cabling)
        if moving := spot != self._spot:
            self._lift()
            orders += [] if automatic else [_placing(contact)]
        if orders:
            before = self._spot, self._cabling
            self._spot, self._cabling = None, ""  # unknown, should the question be cut short
            choices = (events.CONTINUE, events.SKIP) if contact.kind == "device" else (events.CONTINUE,)
            answer = self.instruct(" ".join(orders), choices)
            self._spot, self._cabling = before
            if answer == events.SKIP:
                raise Declined(device=moving and not automatic)
            self._cabling = hookup.cabling
        if moving:
            self._land(contact, automatic=automatic)
            self._spot = spot
        self._route(contact, hookup)
        scene = Scene(contact, hookup, temp, self._site if automatic else None)
        if self._enact:
            self._enact(scene)
        self.require_interlocks()
        self._scene = Scene(contact, hookup, temp, self._site)

    def adopt(self, plan: Plan) -> None:
        """Go on with a plan that has grown, if the instruments and interlocks are ready for all of it."""
        if newly_needed := plan.instruments - self.plan.instruments:
            self.rack.require(newly_needed)
        self.plan, self._interlocks_seen = plan, False
        self._visited = True  # the lid may have been open so far, so ask before giving up
        self.require_meter_bias()
        self.require_interlocks()

    def needs_operator_first(self) -> bool:
        """Whether the run begins with someone at the probes, and so with the lid open."""
        first = self.plan.curves[0]
        return not (self._cabling or first.hookup.switched) or not (
            self._spot or probed(self.bench, first.request.contact)
        )

    def instruct(self, orders: str, choices: tuple[str, ...] = (events.CONTINUE,)) -> str:
        self._interlocks_seen, self._visited = False, True
        if self._ask:
            heat = f"Mind the chuck: it is at {self._temp:g} °C." if _extreme(self.bench, self._temp) else ""
            lid = "Then close the lid." * bool(self._blind)
            text = " ".join(filter(None, ["Outputs are off.", self.rack.caution, heat, orders, lid]))
            return self.rack.supervisor.ask(text, choices)
        self.rack.supervisor.note(f"Simulated operator: {orders}")
        return events.CONTINUE

    def require_interlocks(self) -> None:
        """At the start, and whenever an operator has been at the probes."""
        if self._interlocks_seen:
            return
        if self._open_interlocks() and self._visited and self._ask:
            self.instruct("Close the lid: the interlock is open.")
        if names := self._open_interlocks():
            remedy = "Close the lid of the shield, and check the interlock cable."
            raise LdmosError(
                "the plan's voltages need the interlock, which is open", where=names, remedy=remedy
            )
        self._interlocks_seen = True

    def require_meter_bias(self) -> None:
        """Whether a meter has its bias option is known only once it is connected."""
        for curve in self.plan.curves:
            for port, terminals in curve.hookup.feeds:
                meter, channel = self.rack.at(port)
                for bias in curve.request.biases if channel == BIAS else ():
                    try:
                        meter.check_bias(bias.levels[terminals[-1]])
                    except Refused as error:
                        remedy = "Set 'own_bias: false' under 'cv' in the bench file, and use a bias tee."
                        raise LdmosError(
                            f"{curve.test}: {error.why}", where=error.where, remedy=remedy
                        ) from None

    def touch_again(self, contact: Contact, trouble: str) -> bool:
        """After a failed check, have the probes set down once more. False if nobody can or will."""
        self._scene = None
        if probed(self.bench, contact):
            self._lift()
            return True
        if not (self.by_hand and self._ask):
            return False
        orders = f"{contact}: {trouble}. Set the probes down again, or skip the device."
        return self.instruct(orders, (events.CONTINUE, events.SKIP)) == events.CONTINUE

    def leave(self) -> None:
        """After the last curve. The air stops next, and a wafer that is still cold would frost."""
        self._lift()
        if self._routes:
            self._switch(set())
        settings, supervisor = self.bench.temperature, self.rack.supervisor
        if self.bench.thermostat and _extreme(self.bench, self._target):
            supervisor.note(f"Bringing the chuck back to {settings.ambient:g} °C")
            thermostat = self.rack.instruments[self.bench.thermostat]
            try:
                thermostat.settle(settings.ambient, NEAR_ROOM, 0, settings.deadline)
            except InstrumentError as error:  # the curves are all on disk
                supervisor.note(f"{error.where}: {error.why}", warning=True)
            else:
                self._target = settings.ambient

    def park(self) -> None:
        """However the run ends, with the outputs off. A wafer that cools or warms moves under the needles."""
        if (self.bench.thermostat or self._ask) and _extreme(self.bench, self._target):
            self.rack.supervisor.note(f"The chuck may still be at {self._target:g} °C.", warning=True)
            self._lift()

    def _open_interlocks(self) -> str:
        names = sorted(self.plan.interlocked)
        closed = {name: self.rack.instruments[name].interlock_closed() for name in names}
        for name in (name for name in names if closed[name] is None and name not in self._blind):
            self._blind.add(name)
            text = f"{name} cannot tell whether the lid is closed. An open one ends the run at high voltage."
            self.rack.supervisor.note(text, warning=not self._enact)
        return ", ".join(name for name in names if closed[name] is False)

    def _lift(self) -> None:
        """Only a prober that is in use is moved."""
        if self._prober and self.bench.prober in self.plan.instruments:
            self._spot = None
            self._prober.separate()
            self._site = self._site or self._prober.site()

    def _land(self, contact: Contact, *, automatic: bool) -> None:
        self.arrivals += 1
        self.by_hand = not automatic
        if automatic and contact is not LIFTED:
            assert self._prober
            assert self._site
            x, y = (contact.die.x, contact.die.y) if contact.die else self._site[:2]
            self._site = Site(x, y, contact.subsite or 0)
            self._prober.move_to(self._site)
            self._prober.contact()

    def _route(self, contact: Contact, hookup: Hookup) -> None:
        if matrix := self.bench.matrix:
            pins = contact.pins or dict[str, int](matrix.pins.items())
            # Lifted probes keep the routes, whose strays the open correction is to measure.
            leads = [(lead, t) for t, lead in hookup.leads if hookup.switched and t in pins]
            self._switch({(matrix.inputs[lead], pins[terminal]) for lead, terminal in leads})

    def _switch(self, routes: set[tuple[int, int]]) -> None:
        if self.bench.matrix and routes != self._routes:
            self._routes = None
            self.rack.instruments[self.bench.matrix.switch].route(routes)
            self._routes = routes

    def _change_temperature(self, temp: float) -> None:
        settings, emit = self.bench.temperature, self.rack.supervisor.emit
        stays = temp == self._target == settings.ambient
        self._temp, self._target, actual = None, temp, temp
        self.arrivals += 1
        if settings.control:
            self._lift()  # the wafer expands under the needles
        if self.bench.thermostat:
            thermostat = self.rack.instruments[self.bench.thermostat]
            emit(events.TemperatureChanged(temp, actual := thermostat.temperature(), settled=False))
            soak = 0.0 if stays and abs(actual - temp) <= settings.tolerance else settings.soak
            actual = thermostat.settle(temp, settings.tolerance, soak, settings.deadline)
        elif settings.control:
            self.instruct(f"Bring the chuck to {temp:g} °C, and let it settle.")
        emit(events.TemperatureChanged(temp, actual, settled=True))
        self._temp = temp


def _extreme(bench: Bench, temp: float | None) -> bool:
    return temp is not None and abs(temp - bench.temperature.ambient) > NEAR_ROOM


def _placing(contact: Contact) -> str:
    return "Lift the probes." if contact is LIFTED else f"Put the probes on {contact}."
