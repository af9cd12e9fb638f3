"""One safeguarded Newton step on the inner drain voltage and the temperature rise.

The step has no branches, so that eight points take it side by side. The inner drain is bracketed between
source and drain. Once it is nearly right for the present temperature, both unknowns take a coupled step.
If that has not converged after a few rounds, the temperature waits for a fully solved drain and is
bracketed too.
"""

from models.compiler.circuit import Traced
from models.compiler.derivatives import tangent
from models.compiler.graph import ONE, Expr, maximum, minimum, symbol, where

UNTESTED = 1e30  # a bracket's end at which the residual's sign is not yet known
STATE = ("di", "rise", "di_low", "di_high", "rise_low", "rise_high", "round")
FRESH_STATE = (-UNTESTED, UNTESTED, -UNTESTED, UNTESTED, 0.0)  # all but the first two
MOST_ROUNDS = 400
EAGER_ROUNDS = 12
# The answers are corrected to first order for the last step, so their error is of the order of its square.
VOLTAGE_TOLERANCE = 1e-6  # V
RISE_TOLERANCE = 2e-4  # K


def _within(x: Expr, change: Expr, low: Expr, high: Expr) -> Expr:
    """Newton's next value, or the middle of the bracket if that would barely narrow it."""
    return where(abs(change) > 0.75 * (high - low), 0.5 * (low + high), x + change)


def newton_step(model: Traced) -> list[Expr]:
    """The next `STATE`, then 1 while unfinished and 0 once solved, then the terminal currents."""
    di, rise, di_low, di_high, rise_low, rise_high, count = map(symbol, STATE)
    functions = [*model.flows[-2:], *model.currents.values()]
    excess, cooling, *currents = functions
    excess_by_di, cooling_by_di, *currents_by_di = tangent(functions, {di: ONE})
    excess_by_rise, cooling_by_rise, *currents_by_rise = tangent(functions, {rise: ONE})
    eager = count < EAGER_ROUNDS

    conductance = maximum(excess_by_di, 1e-30)
    change = -excess / conductance
    di_low, di_high = where(excess < 0, di, di_low), where(excess > 0, di, di_high)
    close = abs(change) < where(eager, 0.2, VOLTAGE_TOLERANCE)

    # The heat balance as it would be with the drain solved; the floor keeps thermal runaway moving upward.
    di_by_rise = -excess_by_rise / conductance
    imbalance = cooling + cooling_by_di * change
    warming = -imbalance / maximum(cooling_by_rise + cooling_by_di * di_by_rise, 0.05 * model.circuit.gth)
    warming = maximum(minimum(warming, 200 + rise), -200 - 0.5 * rise)
    certain = close & (count > EAGER_ROUNDS - 0.5)
    rise_low = where(certain & (imbalance < 0), rise, rise_low)
    rise_high = where(certain & (imbalance > 0), rise, rise_high)
    warming = where(close, _within(rise, warming, rise_low, rise_high) - rise, 0)

    next_di = where(close, di + change + di_by_rise * warming, _within(di, change, di_low, di_high))
    source, drain = model.bias.s, model.bias.d
    next_di = maximum(minimum(next_di, maximum(source, drain)), minimum(source, drain))
    moved = next_di - di
    solved = close & (abs(moved) < 2 * VOLTAGE_TOLERANCE) & (abs(warming) < RISE_TOLERANCE)

    state = [
        next_di,
        rise + warming,
        where(close, -UNTESTED, di_low),  # a bracket holds for one temperature only
        where(close, UNTESTED, di_high),
        rise_low,
        rise_high,
        count + 1,
    ]
    corrected = [
        current + by_di * moved + by_rise * warming
        for current, by_di, by_rise in zip(currents, currents_by_di, currents_by_rise, strict=True)
    ]
    # A point that has gone to NaN will not recover, and must not hold up its neighbours.
    unfinished = where(solved, 0, where(abs(excess + cooling) > -1, 1, 0))
    return [*state, unfinished, *corrected]
