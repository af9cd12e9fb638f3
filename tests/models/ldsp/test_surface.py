import numpy as np
import pytest
from scipy.optimize import brentq

from models.ldsp.surface import inversion, pinch_off
from tests.models.compiler.kernels import run


def _surface(gate, body, fermi):
    pinch = pinch_off(gate, body)
    layer = inversion(pinch, body, fermi)
    return [pinch, pinch - layer.drop, layer.charge]


def _solve(gate, body, fermi):
    def balance(x):
        return gate - x - np.sign(x) * body * np.sqrt(np.expm1(-x) + x + np.exp(x - fermi) * (x > 1))

    return brentq(balance, -30, min(abs(gate) + 1, fermi + 30), xtol=1e-13)


@pytest.mark.parametrize("body", [0.5, 2, 6, 30, 200])
def test_surface_potential_solves_poissons_equation(body):
    gate = np.concatenate([-np.geomspace(2000, 0.01, 40), np.geomspace(0.01, 4000, 90)])
    for fermi in (25, 35, 200):
        pinch, potential, charge = run(_surface, gate, body, fermi)
        np.testing.assert_allclose(pinch, [_solve(g, body, 1e6) for g in gate], rtol=1e-8)
        np.testing.assert_allclose(potential, [_solve(g, body, fermi) for g in gate], atol=3e-3)
        assert np.all(charge > 0) and np.all(np.diff(charge) >= 0)


def test_weak_inversion_charge_keeps_its_relative_accuracy():
    pinch, _, charge = run(_surface, np.linspace(30, 150, 9), 5, 200)
    np.testing.assert_allclose(charge, 5 * np.exp(pinch - 200) / (2 * np.sqrt(pinch - 1)), rtol=5e-3)
