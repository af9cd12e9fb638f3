"""A model of our own compiler as a Verilog-A module, from the same equations as its kernels."""

import math
import sys
from collections.abc import Iterator, Sequence
from importlib.metadata import version

from models.base.protocol import SIZES, Parameter
from models.compiler.circuit import Bias, Branch, Circuit, Equations, Names
from models.compiler.graph import ZERO, Expr, symbol
from models.export.calls import recorded
from models.export.functions import Functions
from models.export.statements import Block, commented, summary
from models.export.syntax import INDENT, number, plain, unused, wrapped

NODES = ("d", "g", "s", "b", "di", "dt")
# Voltages are taken from the bulk, and with the signs of an n-type device.
PROBES = {
    "vgb": "type * V(g, b)",
    "vdb": "type * V(d, b)",
    "vsb": "type * V(s, b)",
    "vdib": "type * V(di, b)",
    "rise": "Temp(dt)",
    "ambient": "$temperature",
}
OUTPUTS = {
    "op_vdi": ("V", "inner drain over source", "V(di, s)"),
    "op_rise": ("K", "self-heating", "Temp(dt)"),
}
Lines = Iterator[tuple[int, str]]


def module_text(equations: Equations) -> str:
    symbols = {symbol(f"card:{parameter.name}"): parameter.name for parameter in equations.parameters}
    taken = {equations.name, *NODES, *OUTPUTS, *symbols.values()}
    probes = {unused(taken, name): probe for name, probe in PROBES.items()}
    taken.update(probes)
    g, d, s, di, rise, ambient = bias = [symbol(f"probe:{name}") for name in probes]
    symbols |= dict(zip(bias, probes, strict=True))

    scaling = recorded(equations.scale, Names(lambda name: symbol(f"card:{name}")))
    local = Names(lambda name: scaling.result.get(name, symbol(f"card:{name}")))
    solving = recorded(equations.circuit, local, Bias(g, d, s, ZERO, di, rise, ambient))
    circuit: Circuit = solving.result
    outputs = {f"i_{branch.name}": branch.value for branch in circuit.currents}
    outputs |= {f"q_{branch.name}": branch.value for branch in circuit.charges} | {
        "dissipated": circuit.power
    }
    solving.variables |= {(name, id(value)): value for name, value in outputs.items()}
    values = [branch.value for branch in (*circuit.currents, *circuit.charges)]

    functions = Functions(taken)
    block = functions.block([scaling, solving], [*values, circuit.power, circuit.gth, circuit.cth])
    body = list(commented(block.statements(symbols, taken)))
    lines = [
        *_head(equations),
        *_parameters(equations),
        *_banner("Functions"),
        *functions.lines,
        *_banner("Variables"),
        *(
            (1, f'(* units = "{unit}", desc = "{about}" *) real {name};')
            for name, (unit, about, _) in OUTPUTS.items()
        ),
        (1, f"real {', '.join([*probes, *block.reals])};"),
        *([(1, f"integer {', '.join(block.integers)};")] if block.integers else []),
        *_banner("Equations: first the scaling with size, and then what depends on bias and temperature"),
        (1, "analog begin"),
        (2, "// Voltages from the bulk, as for an n-type device, and temperatures in K."),
        *((2, f"{name} = {probe};") for name, probe in probes.items()),
        *((2, line) for line in body),
        *_contributions(circuit, block),
        (1, "end"),
        (0, "endmodule"),
    ]
    # A string cannot be broken over lines.
    return "".join(
        (INDENT * depth + line if '"' in line else wrapped(line, depth)) + "\n" for depth, line in lines
    )


def _banner(title: str) -> Lines:
    yield from ((1, ""), (1, f"// ---------- {title}"))


def _head(equations: Equations) -> Lines:
    package = equations.circuit.__module__.rpartition(".")[0]
    yield 0, f"// {summary(sys.modules.get(package)) or equations.name}"
    yield 0, "//"
    yield 0, f"// Written by ldmos-station {version('ldmos-station')} from the equations in {package}."
    yield 0, "// Each heading names the file and function there. All values are in SI units."
    yield from ((0, ""), (0, '`include "disciplines.vams"'), (0, ""))
    yield 0, f"module {equations.name}(d, g, s, b);"
    yield 1, "inout d, g, s, b;"
    yield 1, "electrical d, g, s, b;"
    yield 1, "electrical di; // the inner drain, between the channel and the drift region"
    yield 1, "thermal dt; // the rise over the ambient temperature"


def _parameters(equations: Equations) -> Lines:
    """Under the docstring of the file that lists them, where there is one."""
    homes: dict[int, object] = {}
    for name, module in list(sys.modules.items()):
        if name.startswith("models."):
            homes |= {id(parameter): module for parameter in getattr(module, "PARAMETERS", ())}
    yield from _banner("Instance parameters")
    yield from (
        line
        for parameter in equations.parameters
        if parameter.name in SIZES
        for line in _declaration(parameter)
    )
    yield from _banner("Model parameters")
    last = None
    for parameter in equations.parameters:
        if parameter.name not in SIZES:
            if (home := homes.get(id(parameter))) is not last:
                yield from ((1, ""), (1, f"// {summary(home)}" if home else ""))
            last = home
            yield from _declaration(parameter)


def _declaration(parameter: Parameter) -> Lines:
    attributes = {
        "units": plain(parameter.unit),
        "desc": plain(parameter.description.removeprefix("default ")),
    }
    if parameter.name in SIZES:
        attributes["type"] = "instance"
    yield 1, "(* " + ", ".join(f'{key} = "{text}"' for key, text in attributes.items()) + " *)"
    if parameter.name == "type":
        yield 1, f"parameter integer type = {parameter.default:g} from [-1:1] exclude 0;"
    else:
        opening, closing = (
            "(" if math.isinf(parameter.low) else "[",
            ")" if math.isinf(parameter.high) else "]",
        )
        limits = f"{opening}{number(parameter.low)}:{number(parameter.high)}{closing}"
        yield 1, f"parameter real {parameter.name} = {number(parameter.default)} from {limits};"


def _contributions(circuit: Circuit, block: Block) -> Lines:
    def factor(value: Expr) -> str:
        return block.text(value, binding=7)

    def each(branches: Sequence[Branch], form: str) -> Lines:
        for branch in branches:
            if branch.value is not ZERO:
                value = form.format(f"type * m * {factor(branch.value)}")
                yield 2, f"I({branch.plus}, {branch.minus}) <+ {value};"

    yield from ((2, ""), (2, "// Currents"))
    yield from each(circuit.currents, "{}")
    yield from ((2, ""), (2, "// Charges"))
    yield from each(circuit.charges, "ddt({})")
    yield from ((2, ""), (2, "// The heat balance of one of the m devices"))
    yield 2, f"Pwr(dt) <+ {factor(circuit.gth)} * Temp(dt) - {factor(circuit.power)};"
    yield 2, f"Pwr(dt) <+ ddt({factor(circuit.cth)} * Temp(dt));"
    yield from ((2, ""), *((2, f"{name} = {probe};") for name, (_, _, probe) in OUTPUTS.items()))
