"""The surface potential of a MOS structure, from accumulation to strong inversion.

Potentials are in thermal voltages and charges in Cox times the thermal voltage. With the gate at `gate`
above flat band, the body factor G and the minority carriers' quasi-Fermi level at `fermi`, the surface
potential x solves

    (gate - x)² = G² (exp(-x) + x - 1 + exp(x - fermi)).

It is solved in two stages: first without the last term, which gives the pinch-off potential; then for the
logarithm of the inversion charge, which keeps full relative accuracy far below threshold.
"""

import math
from dataclasses import dataclass

from models.base.physics import BAND_STATES, CHARGE, EPS_SILICON
from models.compiler.derivatives import root
from models.compiler.graph import Expr, Real, exp, log, maximum, minimum, sqrt, where
from models.compiler.smooth import positive, smooth_max
from models.ldsp.thermal import Temperature


def body_factor(doping: Expr, cox: Expr) -> Expr:
    """In sqrt(V), from the doping in 1/m³ and Cox in F/m²."""
    return sqrt(2 * CHARGE * EPS_SILICON * doping) / cox


def inversion_potential(log_doping: Expr, t: Temperature) -> Expr:
    """Twice the Fermi potential (V), from ln(doping / BAND_STATES)."""
    gap = 1.17 - 4.73e-4 * t.kelvin**2 / (t.kelvin + 636)  # Varshni's law
    return smooth_max(gap + 2 * t.phit * (log_doping - 1.5 * log(t.kelvin / 300)), 0.1, 0.02)


def relative_doping(doping: Expr) -> Expr:
    return log(doping / BAND_STATES)


def _without_inversion(x: Expr, gate: Expr, body: Expr) -> Expr:
    flat = abs(x) < 0.02
    away = where(flat, 1, x)
    series = 0.5 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * (1 / 720))))
    return x + body * x * sqrt(where(flat, series, (exp(-away) + away - 1) / away**2)) - gate


def pinch_off(gate: Expr, body: Expr) -> Expr:
    """The surface potential where there is no inversion charge."""
    near_flat = gate / (1 + body * math.sqrt(0.5))
    depleted = (sqrt(maximum(gate - 1, 0) + 0.25 * body**2) - 0.5 * body) ** 2
    charge = abs(gate) / body
    accumulated = -log(1 + charge * (charge + math.sqrt(2)))
    guess = maximum(near_flat, where(gate < 0, accumulated, depleted + minimum(near_flat, 1)))
    return root(_without_inversion, guess, gate, body, steps=4)


@dataclass(frozen=True)
class Inversion:
    charge: Expr
    drop: Expr  # of the surface potential below pinch-off
    depth: Expr  # the depletion charge is G times this


def _layer(charge: Expr, body: Expr, full_depth: Expr) -> Inversion:
    """The gate's charge is shared: inversion charge takes the place of depletion charge and potential."""
    outer = full_depth + 0.5 * body
    inner = sqrt(maximum(outer**2 - charge, 0.25 * body**2))
    return Inversion(charge, charge * (1 - body / (outer + inner)), inner - 0.5 * body)


def _with_inversion(log_charge: Expr, drive: Expr, body: Expr, full_depth: Expr) -> Expr:
    layer = _layer(exp(log_charge), body, full_depth)
    return log_charge + log((layer.charge / body + 2 * layer.depth) / body) + layer.drop - drive


def inversion(pinch: Expr, body: Expr, fermi: Real) -> Inversion:
    """The inversion layer under a gate whose pinch-off potential is `pinch`."""
    full_depth = sqrt(1 + positive(pinch - 2, 0.5))  # sqrt(x - 1) wherever there can be inversion
    drive = maximum(pinch - fermi, -300)

    # The guess takes the depletion charge as linear between pinch-off and strong inversion; the
    # equation is then that of Lambert's function.
    depth = sqrt(maximum(full_depth**2 - maximum(drive - 3, 0), 1))
    slope = 1 + body / (full_depth + depth)
    y = drive - log(slope * (slope * maximum(drive - 3, 0) / body + 2 * depth) / body)
    soft = maximum(y, 0) + log(1 + exp(-abs(y)))
    lambert = soft * (1 - log(1 + soft) / (2 + soft))
    guess = where(y < -10, y, 0) + log(slope * where(y < -10, 1, lambert))

    log_charge = root(_with_inversion, guess, drive, body, full_depth, steps=3)
    return _layer(exp(log_charge), body, full_depth)
