"""The equations evaluated one point at a time with `math` and SciPy's root finder: no Newton, no IR."""

from scipy.optimize import brentq

from models.base.physics import KELVIN
from models.base.protocol import SIZES
from models.compiler.graph import SCALAR, ordered


def evaluator(outputs):
    order = ordered(outputs)

    def evaluate(symbols):
        values = {}
        for n in order:
            args = [values[arg] for arg in n.args]
            if n.op == "symbol":
                values[n] = symbols[n.value]
            elif n.op == "const":
                values[n] = n.value
            else:
                values[n] = args[0] if n.op == "root" else SCALAR[n.op](*args)
        return [values[output] for output in outputs]

    return evaluate


def plain_currents(model, values, points, row):
    traced, sign = model.traced, values["type"]
    known = {f"card:{name}": values.get(name, p.default) for name, p in model.parameters.items()}
    known |= {f"size:{name}": points.sizes[name][row] if name in points.sizes else -2 for name in SIZES}
    scaled = evaluator(list(traced.locals.values()))(known)
    known = {f"local:{name}": value for name, value in zip(traced.locals, scaled, strict=True)}
    known |= {terminal: sign * float(getattr(points, f"v{terminal}")[row]) for terminal in "gdsb"}
    known |= {"ambient": float(points.temp[row]) + KELVIN, "pulse_width": float(points.pulse_width[row])}
    balances = evaluator(traced.flows[-2:])

    def at(rise):
        def excess(di):
            return balances(known | {"di": di, "rise": rise})[0]

        return known | {"di": brentq(excess, known["s"], known["d"], xtol=1e-14), "rise": rise}

    solution = at(brentq(lambda rise: balances(at(rise))[1], -1, 1000, xtol=1e-10))
    currents = evaluator(list(traced.currents.values()))(solution)
    return {name: sign * current for name, current in zip(traced.currents, currents, strict=True)}
