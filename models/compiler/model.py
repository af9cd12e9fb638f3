"""A model's equations behind the `Model` protocol."""

import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any

from models.base.protocol import Evaluator, Points
from models.compiler import programs
from models.compiler.circuit import Equations, Traced

_compiling = threading.Lock()


class CompiledModel:
    """Traces its equations, and compiles each kernel, on first use; reading a card needs neither."""

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self.name = equations.name
        self.parameters = {parameter.name: parameter for parameter in equations.parameters}
        self._kernels: dict[str, Any] = {}

    def __reduce__(self) -> tuple[type["CompiledModel"], tuple[Equations]]:
        return CompiledModel, (self.equations,)

    @cached_property
    def traced(self) -> Traced:
        return Traced(self.equations)

    @cached_property
    def card_names(self) -> list[str]:
        return programs.card_names(self.traced)

    @cached_property
    def dependencies(self) -> list[tuple[int, str]]:
        return programs.dependencies(self.traced)

    def kernel(self, program: Callable[[Traced], programs.Program]) -> Any:
        """The Numba `cfunc` for one of the functions in `programs`."""
        if program.__name__ not in self._kernels:
            from models.compiler.cache import compile_kernel

            with _compiling:
                label = f"{self.name}_{program.__name__}"
                kernel = compile_kernel(label, self.traced.fingerprint, lambda: program(self.traced))
                self._kernels[program.__name__] = kernel
        return self._kernels[program.__name__]

    def bind(self, points: Points) -> Evaluator:
        from models.compiler.evaluator import CompiledEvaluator

        return CompiledEvaluator(self, points)
