"""Writes a program as LLVM IR on vectors of `LANES` points.

LLVM splits the vectors to suit the processor, so the same IR is right with AVX-512, AVX2, NEON or none.
`exp` and `log` are written out here, since a call to the C library would take one point at a time.
"""

import math
from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from models.compiler.graph import Expr
from models.compiler.programs import Program
from models.compiler.schedule import interleaved

LANES = 8
FLOATS = ir.VectorType(ir.DoubleType(), LANES)
INTEGERS = ir.VectorType(ir.IntType(64), LANES)
FUSE = ("contract",)  # allow fused multiply-add, and no other liberty
LN2_HIGH, LN2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10
ROUNDER = 1.5 * 2**52  # adding it rounds to a whole number, which lands in the low bits
ROUNDER_BITS = 0x4338000000000000
SQRT_HALF_BITS = 0x3FE6A09E667F3BCD

Value = Any  # an LLVM value


def _floats(x: float) -> Value:
    return ir.Constant(FLOATS, [float(x)] * LANES)


def _integers(x: int) -> Value:
    return ir.Constant(INTEGERS, [x] * LANES)


class _Writer:
    def __init__(self, builder: ir.IRBuilder) -> None:
        self.builder = builder
        self.reciprocals: dict[Expr, Value] = {}
        name = f"llvm.sqrt.v{LANES}f64"
        self.sqrt = ir.Function(builder.module, ir.FunctionType(FLOATS, [FLOATS]), name)

    def add(self, a: Value, b: Value) -> Value:
        return self.builder.fadd(a, b, flags=FUSE)

    def sub(self, a: Value, b: Value) -> Value:
        return self.builder.fsub(a, b, flags=FUSE)

    def mul(self, a: Value, b: Value) -> Value:
        return self.builder.fmul(a, b, flags=FUSE)

    def less(self, a: Value, b: Value) -> Value:
        return self.builder.fcmp_ordered("<", a, b)

    def polynomial(self, x: Value, coefficients: Sequence[float]) -> Value:
        """Horner's scheme on the even and on the odd terms, which do not wait for each other."""
        square = self.mul(x, x)

        def horner(terms: Sequence[float]) -> Value:
            total = _floats(terms[-1])
            for term in reversed(terms[:-1]):
                total = self.add(self.mul(total, square), _floats(term))
            return total

        even, odd = horner(coefficients[::2]), horner(coefficients[1::2])
        return self.add(self.mul(odd, x), even)

    def exp(self, x: Value) -> Value:
        """2^k exp(r) with |r| <= ln(2) / 2. Arguments are held to ±700, short of overflow and denormals."""
        b = self.builder
        x = b.select(self.less(x, _floats(-700)), _floats(-700), x)
        x = b.select(self.less(_floats(700), x), _floats(700), x)
        shifted = self.add(self.mul(x, _floats(1 / math.log(2))), _floats(ROUNDER))
        k = b.fsub(shifted, _floats(ROUNDER))
        r = self.sub(self.sub(x, self.mul(k, _floats(LN2_HIGH))), self.mul(k, _floats(LN2_LOW)))
        power = b.shl(b.add(b.bitcast(shifted, INTEGERS), _integers(1023)), _integers(52))
        series = self.polynomial(r, [1 / math.factorial(n) for n in range(13)])
        return self.mul(series, b.bitcast(power, FLOATS))

    def log(self, x: Value) -> Value:
        """k ln(2) + 2 atanh((m - 1) / (m + 1)), where x = m 2^k with m within a factor sqrt(2) of 1."""
        b = self.builder
        bits = b.add(b.bitcast(x, INTEGERS), _integers((1023 << 52) - SQRT_HALF_BITS))
        m = b.bitcast(b.add(b.and_(bits, _integers(2**52 - 1)), _integers(SQRT_HALF_BITS)), FLOATS)
        exponent = b.or_(b.lshr(bits, _integers(52)), _integers(ROUNDER_BITS))
        k = b.fsub(b.bitcast(exponent, FLOATS), _floats(ROUNDER + 1023))
        s = b.fdiv(self.sub(m, _floats(1)), self.add(m, _floats(1)))
        series = self.mul(s, self.polynomial(self.mul(s, s), [2 / n for n in range(1, 21, 2)]))
        result = self.add(self.mul(k, _floats(math.log(2))), series)
        return b.select(b.fcmp_ordered(">=", x, _floats(0)), result, _floats(math.nan))

    def operation(self, n: Expr, args: list[Value]) -> Value:
        b = self.builder
        match n.op:
            case "const":
                return _floats(n.value)
            case "root":
                return args[0]
            case "div":
                # Division is slow, and a quotient's derivatives divide by the same thing again.
                if n.args[1] not in self.reciprocals:
                    self.reciprocals[n.args[1]] = b.fdiv(_floats(1), args[1])
                return self.mul(args[0], self.reciprocals[n.args[1]])
            case "neg":
                return b.fneg(args[0])
            case "sqrt":
                return b.call(self.sqrt, args)
            case "where":
                return b.select(*args)
            case "and":
                return b.and_(*args)
            case "or":
                return b.or_(*args)
        return getattr(self, n.op)(*args)


def write_function(module: ir.Module, name: str, program: Program) -> ir.Function:
    """A function of one pointer to rows of `LANES` numbers: the program's inputs, followed by its outputs."""
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [ir.DoubleType().as_pointer()]), name)
    function.linkage = "internal"
    function.attributes.add("noinline")
    builder = ir.IRBuilder(function.append_basic_block())
    rows = builder.bitcast(function.args[0], FLOATS.as_pointer())
    writer = _Writer(builder)
    sources = {name: k for k, name in enumerate(program.inputs)}
    targets: dict[Expr, list[int]] = {}
    for k, output in enumerate(program.outputs):
        targets.setdefault(output, []).append(len(sources) + k)

    def row(k: int) -> Value:
        return builder.gep(rows, [ir.IntType(32)(k)])

    values: dict[Expr, Value] = {}

    def value(n: Expr) -> Value:
        if n in values:
            return values[n]
        if n.op == "symbol":
            values[n] = builder.load(row(sources[n.value]), align=8)
        else:
            values[n] = writer.operation(n, [value(arg) for arg in n.args])
        return values[n]

    for n in [*interleaved(program.outputs), *(output for output in targets if not output.args)]:
        result = value(n)
        for k in targets.get(n, ()):
            builder.store(result, row(k), align=8)
    builder.ret_void()
    return function
