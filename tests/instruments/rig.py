"""A toy transistor with closed-form answers, and benches around it."""

import contextlib

import numpy as np

from instruments.catalogue import find
from instruments.clock import SimulatedClock
from instruments.connection import connect
from instruments.curves import Port
from instruments.simulators.bench import SimulatedBench
from instruments.simulators.device import GROUND, Wiring

LEAK = 1e-9  # S


def drain_current(vg, vd, heating=True):
    """Its current drops 1 % per volt at DC, and rises steeply beyond the breakdown voltage."""
    channel = 1e-4 * np.maximum(vg - 1.0, 0) ** 2 * np.tanh(vd) / (1 + 0.01 * np.abs(vd) * heating)
    return channel + LEAK * vd


def gate_capacitance(vg):
    return 1e-12 * (2 + np.tanh(vg))


class Toy:
    def __init__(self):
        self.breakdown = np.inf
        self.short = 0.0  # S from drain to source
        self.asked = []

    def currents(self, bias):
        self.asked.append(bias)
        zero = 0 * next(iter(bias.voltages.values()))
        vg, vd = (bias.voltages.get(pad, zero) for pad in "gd")
        drain = drain_current(vg, vd, np.isnan(bias.pulse_width))
        drain = drain + 1e-3 * np.maximum(vd - self.breakdown, 0) + self.short * vd
        return {"d": drain, "g": 1e-10 * vg, "b": -0.01 * drain, "s": -0.99 * drain}

    def admittance(self, bias, high, low, frequency):
        """Cgs (which follows the gate voltage), Cgd of 0.2 pF, 1 mS from drain to source, and 5 mS of gm."""
        self.asked.append(bias)
        s = 2j * np.pi * frequency
        cgs, cgd = s * gate_capacitance(bias.voltages.get("g", 0)), s * 2e-13
        out_of = {("g", "s"): cgs + 5e-3, ("g", "d"): cgd - 5e-3, ("d", "g"): cgd, ("d", "s"): 1e-3 + 0 * s}
        return sum((out_of.get((h, l), 0) for h in high for l in low), 0 * s)


@contextlib.contextmanager
def rig(models, wires, *, tees=(), tcp=False, timeout=5.0, **settings):
    """Yield the bench, and a function that connects to one of its instruments. The source is grounded."""
    specs = {name: find(model) if isinstance(model, str) else model for name, model in models.items()}
    grounded = [] if any("s" in wire for wire in wires) else [("s", GROUND)]
    settings.setdefault("clock", SimulatedClock())
    bench = SimulatedBench(Toy(), specs, Wiring("gdsb", [*wires, *grounded], tees), **settings)
    bench.traffic = []
    with contextlib.ExitStack() as stack:
        addresses = stack.enter_context(bench.serve()) if tcp else {}

        def open_instrument(name, spec=None, timeout=timeout, **more):
            instrument = connect(
                spec or specs[name],
                addresses.get(name) or bench.transport(name),
                name=name,
                clock=bench.clock,
                timeout=timeout,
                log=lambda *entry: bench.traffic.append(entry),
                **more,
            )
            stack.callback(instrument.close)
            return instrument

        bench.addresses = addresses
        yield bench, open_instrument


def sent(bench):
    return [text for _, direction, text in bench.traffic if direction == ">"]


def say(bench, name, *messages):
    """Talk to a simulator with no driver in between. Returns its replies."""
    simulator, transport = bench.simulators[name], bench.transport(name)
    transport.open("")
    for message in messages:
        transport.send((message + simulator.TERMINATOR).encode())
    replies = []
    while reply := transport.receive(100):
        replies.append(reply.decode("latin-1").strip("\r\n\0"))
    return replies


@contextlib.contextmanager
def smu_rig(model, **settings):
    """Yield the bench, and ports on the drain and gate: of two instruments if the model has one channel."""
    drain, *others = (name for name, module in find(model).channels.items() if module.dc)
    gate = ("x", others[0]) if others else ("y", drain)
    wires = [(f"x.{drain}", "d"), (".".join(gate), "g")]
    with rig(dict.fromkeys({"x", gate[0]}, model), wires, **settings) as (bench, open_instrument):
        bench.connect = open_instrument
        opened = {name: open_instrument(name) for name in sorted(bench.simulators)}
        for instrument in opened.values():
            instrument.reset()
        yield bench, Port(opened["x"], drain), Port(opened[gate[0]], gate[1])
