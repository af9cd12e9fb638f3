import numpy as np

from models.compiler import loops
from models.compiler.cache import compile_kernel
from models.compiler.graph import fingerprint, symbol
from models.compiler.programs import Program


def run(function, *columns):
    """Compile `function` of symbols, which returns a list of expressions, and run it on arrays."""
    names = [f"x{k}" for k in range(len(columns))]
    outputs = function(*map(symbol, names))
    kernel = compile_kernel("test", fingerprint(outputs), lambda: Program(names, outputs))
    inputs = np.array([column.ravel() for column in np.broadcast_arrays(*columns)], dtype=float)
    count = inputs.shape[1]
    results = np.empty((len(outputs), count))
    loops.evaluate(kernel.address, np.zeros((1, 0)), np.zeros(count, np.intp), inputs, results, 0, count)
    return results
