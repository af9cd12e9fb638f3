"""A simulated bench with resistors under its probes, which records the most that its sources were set to."""

import math
from dataclasses import replace

import numpy as np

from models.base.errors import LdmosError
from station.measure.hardware.orders import Order
from station.measure.live.checking import check_live
from station.measure.planning.load import load_recipe, plan_for
from station.measure.simulated.operator import local_access
from tests.station.measure.lab import as_file

GATE_FARADS = 1e-12
FOLLOW_THE_CABLES = ("b1500", "agilent4156", "keithley4200")  # remote sensing is no setting there


class Resistors:
    """`ohms` are by pair of terminals, as in ds=1e4."""

    def __init__(self, ohms):
        self.ohms, self.order = ohms, Order()

    def currents(self, bias):
        amps = {pad: np.zeros_like(volts) for pad, volts in bias.voltages.items()}
        for (one, other), ohms in self.ohms.items():
            if one in amps and other in amps:
                through = (bias.voltages[one] - bias.voltages[other]) / ohms
                amps[one], amps[other] = amps[one] + through, amps[other] - through
        return amps

    def admittance(self, bias, high, low, frequency):
        across = [{one, other} for one in high for other in low]
        siemens = sum(1 / ohms for pair, ohms in self.ohms.items() if set(pair) in across)
        return siemens + 2j * math.pi * frequency * GATE_FARADS * ({"g", "s"} in across)


class Rig:
    """With no `ohms` the probes are up. Otherwise they stay down, whatever the operator is told."""

    def __init__(self, folder, recipe, bench, *, device=None, **ohms):
        given = load_recipe(as_file(folder / "recipe.yaml", recipe))
        self.plan, _ = plan_for(given, as_file(folder / "bench.yaml", bench))
        self.device = device or Resistors(ohms)
        self.access = local_access(self.plan.bench, self.device)
        self.world, self.path, self.lines = self.access.simulated, folder / "check.log", []
        if ohms or device:
            enact, contact = self.access.enact, self.plan.curves[0].request.contact
            self.access = replace(self.access, enact=lambda scene: enact(replace(scene, contact=contact)))
        self.volts = self.amps = 0.0
        self.sensed_remotely = set()
        self.world.watch = lambda *_: self._record({})
        solve = self.world.solve
        self.world.solve = lambda swept, *more, **named: self._record(swept) or solve(swept, *more, **named)

    def _record(self, swept):
        """The widest that the sources and ground can be apart. Sweeps and pulses come as `swept`."""
        reach, signal = [0.0], 0.0
        for simulator in self.world.simulators.values():
            for channel, drive in simulator.drives.items():
                drive, module = (
                    swept.get(simulator.port(channel), drive),
                    simulator.spec.channels.get(channel),
                )
                levels = [float(np.min(drive.level)), float(np.max(drive.level))]
                if drive.quantity == "current":
                    reach += [drive.limit, -drive.limit]
                    self.amps = max(self.amps, *map(abs, levels))
                else:
                    reach += levels
                    limited = module and module.has_compliance and any(levels)
                    self.amps = max(self.amps, drive.limit if limited else 0.0)
                if not module:
                    signal = math.sqrt(2) * amplitude(simulator)
                elif simulator.spec.family not in FOLLOW_THE_CABLES and simulator.senses_remotely(channel):
                    self.sensed_remotely.add(simulator.port(channel))
            if getattr(simulator, "rf_on", False):
                signal = 2 * math.sqrt(2 * 50 * 1e-3 * 10 ** (simulator.power / 10))  # doubled by an open
        self.volts = max(self.volts, max(reach) - min(reach) + signal)

    def check(self):
        """The error, or None."""
        self.lines.clear()
        try:
            check_live(self.plan, self.access, {}, self.path, self.lines.append)
        except LdmosError as error:
            return error
        return None

    def steps(self, outcome):
        return [line[13:] for line in self.lines if line.startswith(f"  {outcome} ")]

    @property
    def log(self):
        return self.path.read_text(encoding="utf-8")

    def assert_gentle(self):
        assert self.volts <= 1
        assert self.amps <= 1e-3
        assert not self.sensed_remotely
        assert (self.world.outputs(), self.world.hazards) == ({}, [])


def amplitude(simulator):
    if simulator.spec.family == "b1500":
        return simulator.signal["amplitude"]
    return getattr(simulator, "cvu", simulator).amplitude
