"""Admittances at solved operating points, with the inner drain and the thermal node eliminated.

With A = G + j w C the matrix of all six nodes, a row's admittance is Y = w' A u: u is the drive on `high`
with the inner nodes' response to it, and w the same for the collected current and the transposed matrix.
Y is stationary in the inner parts of u and w, so its derivative is just w' dA u.
"""

import numpy as np
from numpy.typing import NDArray

from models.base.protocol import TERMINALS, Array, Points
from models.compiler import programs
from models.compiler.circuit import NODES
from models.compiler.devices import ScaledDevices
from models.compiler.loops import Indices

Complex = NDArray[np.complex128]


def _terminals(mask: NDArray[np.int64]) -> Array:
    """Ones on the terminals in `mask`, a row per node."""
    return np.array([(mask >> k) & 1 for k in range(len(NODES))], dtype=float)


def _solve(a: Complex, b: Complex, c: Complex, d: Complex, right: Complex) -> Complex:
    """x in [[a, b], [c, d]] x = right, for every point."""
    solution: Complex = np.array([d * right[0] - b * right[1], a * right[1] - c * right[0]]) / (a * d - b * c)
    return solution


class SmallSignal:
    def __init__(self, scaled: ScaledDevices, device: Indices, operating: Array, points: Points) -> None:
        self.scaled, self.device, self.operating = scaled, device, operating
        # At zero frequency, c is its low-frequency limit.
        self.omega = 2 * np.pi * np.where(points.freq == 0, 1e-3, points.freq)
        inner = slice(len(TERMINALS), None)
        drive, collect = _terminals(points.high), -_terminals(points.low)
        everywhere = np.ones_like(points.high)
        driven = self._column(drive)
        by_di, by_rise = (self._column(_terminals(everywhere << NODES.index(name))) for name in NODES[inner])
        (a, c), (b, d) = by_di[inner], by_rise[inner]
        self.drive, self.collect = drive.astype(complex), collect.astype(complex)
        self.drive[inner] = _solve(a, b, c, d, -driven[inner])
        sensed = np.array([(collect * by_di).sum(axis=0), (collect * by_rise).sum(axis=0)])
        self.collect[inner] = _solve(a, c, b, d, -sensed)
        admittance = (self.collect * driven).sum(axis=0)
        self.answers = {"g": admittance.real, "c": admittance.imag / self.omega}

    def _column(self, drive: Array) -> Complex:
        count = len(NODES)
        change = self.scaled.run(
            programs.response, self.device, np.vstack([self.operating, drive]), 2 * count
        )
        return np.asarray(change[:count] + 1j * self.omega * change[count:], dtype=complex)

    def slopes(self, name: str) -> Array:
        """The derivatives of `g` or `c` by the free parameters."""
        collect = self.collect if name == "g" else self.collect / (1j * self.omega)  # makes it a real part
        direct = np.zeros((len(self.device), self.scaled.free_count + 2))
        for drive, weight in ((self.drive.real, collect), (self.drive.imag, 1j * collect)):
            inputs = np.vstack([self.operating, drive, weight.real, -self.omega * weight.imag])
            direct += self.scaled.slopes(programs.response_slopes, self.device, inputs, inner=True)
        # The operating point moves with the parameters too.
        inputs = np.vstack([self.operating, np.zeros((len(TERMINALS), len(self.device))), direct[:, -2:].T])
        return direct[:, :-2] + self.scaled.slopes(programs.current_slopes, self.device, inputs)
