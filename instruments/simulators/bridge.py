"""What an impedance meter sees: the device behind its cables, less the corrections, with noise."""

from collections.abc import Collection

import numpy as np

from instruments.protocols import BIAS
from instruments.simulators.base import Simulator
from instruments.simulators.circuit import Drive
from instruments.simulators.device import Array, ComplexArray

SHORT = 1e12  # S
TINY = 1e-30
# Agilent's Impedance Measurement Handbook (4.5.2) gives the error of a wrong cable length as k x metres x
# MHz squared, in per cent, with k mostly within -1 to 1. Open and short correction do not remove it.
CABLE_ERROR = 0.5e-2 / 1e6**2  # per m and Hz squared


class Bridge:
    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self.cable = 0.0  # m of test leads that the meter has been told of
        self.leads: float | None = None  # m that are really there; None for as many as it is told
        # What was at the probes when each standard was measured, as (g, c). Right is nothing, and a short.
        self._standards: dict[str, tuple[float, float]] = {}

    def store(self, standard: str, frequency: float) -> None:
        at_probes = self._at_probes(np.array([frequency]), None)[0]
        self._standards[standard] = at_probes.real, at_probes.imag / (2 * np.pi * frequency)

    def read(
        self,
        frequency: Array,
        bias: Array | None,
        corrections: Collection[str],
        amplitude: float,
        seconds: float,
    ) -> tuple[Array, Array]:
        """Parallel capacitance and conductance, after integrating for `seconds`."""
        omega = 2 * np.pi * frequency
        seen = self._through_cables(self._at_probes(frequency, bias), omega)
        standards = {
            name: self._through_cables(np.asarray(g + 1j * omega * c, dtype=complex), omega)
            for name, (g, c) in self._standards.items()
            if name in corrections
        }
        with np.errstate(invalid="ignore"):  # a point that the device could not solve stays NaN
            if "short" in standards:
                series = 1 / (standards["short"] + TINY)
                seen = _without(seen, series)
                standards = {name: _without(y, series) for name, y in standards.items() if name == "open"}
            seen = seen - standards.get("open", 0)
        sigma = (2e-5 * np.abs(seen) + 2e-17 * omega + 1e-12) * np.sqrt(0.09 / seconds) * 0.03 / amplitude
        noise = self._simulator.noise
        return (seen.imag + noise(sigma)) / omega, seen.real + noise(sigma)

    def _at_probes(self, frequency: Array, bias: Array | None) -> ComplexArray:
        simulator, bench = self._simulator, self._simulator.bench
        if bench.shorted:
            return np.full(len(frequency), SHORT, dtype=complex)
        high, low = (bench.circuit().ac_pads(simulator.port(side)) for side in ("high", "low"))
        swept = (
            {}
            if bias is None
            else {simulator.port(BIAS): Drive("voltage", bias, simulator.drives[BIAS].limit)}
        )
        return bench.admittance(high, low, frequency, swept)

    def _through_cables(self, at_probes: ComplexArray, omega: Array) -> ComplexArray:
        fixture = self._simulator.bench.fixture
        shunted = at_probes + 1j * omega * fixture.capacitance
        series = np.asarray(fixture.resistance + 1j * omega * fixture.inductance, dtype=complex)
        with np.errstate(invalid="ignore"):
            seen = _without(shunted, -series)
        untold = 0.0 if self.leads is None else self.leads - self.cable
        return seen * (1 + CABLE_ERROR * untold * (omega / (2 * np.pi)) ** 2) if untold else seen


def _without(admittance: ComplexArray, series: ComplexArray) -> ComplexArray:
    """Take a series impedance out of an admittance."""
    return admittance / (1 - admittance * series + TINY)
