"""A current forced into a gate. It has no DC solution: the voltages follow the charge that has gone in."""

from collections.abc import Callable, Mapping

import numpy as np

from instruments.simulators.circuit import Drive, Solved
from instruments.simulators.device import Array

Solve = Callable[[Array], Mapping[str, Solved]]  # the gate's voltages -> every source
Step = Callable[[Mapping[str, Array], str], Array]  # sources' voltages, a port -> gate charge per volt on it

COARSE, REFINEMENTS, SECTIONS = 161, 4, 8
LARGEST_STEP = 0.01  # of the furthest that a source moves along the path


class ChargePath:
    """The states that the circuit goes through as the gate at `port` is taken from -`limit` to +`limit`."""

    def __init__(self, port: str, limit: float, solve: Solve, per_volt: Step) -> None:
        self.port = port
        gate = np.linspace(-limit, limit, COARSE)
        for _ in range(REFINEMENTS):  # on the Miller plateau the drain falls within millivolts of the gate
            gate = np.interp(self._finer(solve(gate), SECTIONS), np.arange(len(gate)), gate)
        # What is left of a jump is crossed in a straight line.
        rows, known = self._finer(solved := solve(gate), round(1 / LARGEST_STEP)), np.arange(len(gate))
        self._states = {
            name: [np.interp(rows, known, values) for values in source] for name, source in solved.items()
        }
        volts = {name: state[0] for name, state in self._states.items()}
        middles = {name: (values[1:] + values[:-1]) / 2 for name, values in volts.items()}
        steps = [per_volt(middles, name) * np.diff(volts[name]) for name in volts if np.ptp(volts[name])]
        self._charge = np.maximum.accumulate(np.cumsum(np.append(0.0, sum(steps))))

    def charge_at(self, volts: float) -> float:
        return float(np.interp(volts, self._states[self.port][0], self._charge))

    def after(self, charge: float, amps: float, seconds: float) -> float:
        """The charge (C) after a current has been forced for so long, less what has leaked."""
        leak = float(np.interp(charge, self._charge, self._states[self.port][1]))
        return float(np.clip(charge + (amps - leak) * seconds, self._charge[0], self._charge[-1]))

    def state(self, charge: float, gate: Drive, count: int) -> dict[str, Solved]:
        solved = {}
        for name, state in self._states.items():
            volts, amps, limited = (np.full(count, np.interp(charge, self._charge, x)) for x in state)
            solved[name] = Solved(volts, amps, limited > 0.5)
        full = bool(gate.level) and charge == self._charge[-1 if gate.level > 0 else 0]
        amps = solved[self.port].amps if full else np.full(count, gate.level)
        return solved | {self.port: Solved(solved[self.port].volts, amps, np.full(count, full))}

    @staticmethod
    def _finer(solved: Mapping[str, Solved], most: int) -> Array:
        """Fractional rows that cut each step that is too large into at most so many."""
        shares = [np.abs(np.diff(s.volts)) / (np.ptp(s.volts) or 1.0) for s in solved.values()]
        cuts = np.clip(np.ceil(np.max(shares, axis=0) / LARGEST_STEP), 1, most).astype(int)
        return np.concatenate([*(row + np.arange(n) / n for row, n in enumerate(cuts)), [len(cuts)]])
