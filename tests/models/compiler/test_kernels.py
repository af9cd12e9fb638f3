import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from models.compiler.derivatives import gradient, root, tangent
from models.compiler.graph import ONE, exp, log, symbol
from models.compiler.smooth import knee, positive, softplus
from tests.models.cases import ask, card
from tests.models.compiler.kernels import run

x86_only = pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names x86 processors")


def test_exp_and_log_are_right_to_rounding():
    x = np.linspace(-699, 699, 20001)
    y = np.concatenate([np.exp(x[:10000] * 0.9 + 300), np.linspace(0.5, 2, 10001)])
    powers, logs = run(lambda a, b: [exp(a), log(b)], x, y)
    np.testing.assert_allclose(powers, np.exp(x), rtol=1e-15)
    np.testing.assert_allclose(logs, np.log(y), rtol=1e-15, atol=1e-18)
    assert np.isnan(run(lambda a, b: [exp(a), log(b)], np.nan, [np.nan, -1.0])).all()


def test_smooth_limits_keep_their_tails():
    x = np.array([-1e9, -300, -12, 0, 12, 300])
    above, soft, limited = run(lambda a: [positive(a, 0.1), softplus(a), a * knee(a, 0.2)], x)
    assert above[0] == pytest.approx(0.01 / 4e9, rel=1e-6, abs=0) and above[3] == pytest.approx(0.05)
    np.testing.assert_allclose(soft[1:], np.logaddexp(0, x[1:]), rtol=1e-12)
    np.testing.assert_allclose(limited, np.sign(x), atol=1e-3)


def _cube(x, a):
    return x**3 - a


def test_a_root_has_exact_derivatives_of_second_order():
    def derivatives(a):
        x = root(_cube, 1 + (a - 1) / 3, a, steps=6)
        (first,) = tangent([x], {a: ONE})
        return [x, first, *gradient([(ONE, first)], [a])]

    a = np.linspace(0.5, 3, 11)
    expected = [a ** (1 / 3), a ** (-2 / 3) / 3, -2 * a ** (-5 / 3) / 9]
    np.testing.assert_allclose(run(derivatives, a), expected, rtol=1e-12)


def test_an_equation_cannot_branch():
    with pytest.raises(TypeError, match="where"):
        max(symbol("x"), 0)


def _in_new_process(script, cache, **environment):
    environment = os.environ | {"LDMOS_CACHE": str(cache), "NUMBA_CACHE_DIR": str(cache)} | environment
    root_folder = Path(__file__).resolve().parents[3]
    command = [sys.executable, "-c", script]
    return subprocess.run(
        command, env=environment, cwd=root_folder, capture_output=True, text=True, check=True
    ).stdout


@pytest.mark.slow
@x86_only
@pytest.mark.parametrize(("processor", "features"), [("haswell", "+avx2,+fma"), ("x86-64", "")])
def test_older_processors_give_the_same_answers_from_vector_code(tmp_path, processor, features):
    script = """
import os
from tests.models.cases import LDSP, ask, card
from models.compiler import programs
print(*ask("id", card(), vg=[0.5, 2, 5], vd=20), *ask("c", card(), vg=[-2, 2], high="g", low="dsb"))
print(LDSP.kernel(programs.solve)._library.get_asm_str())
"""
    output = _in_new_process(script, tmp_path, NUMBA_CPU_NAME=processor, NUMBA_CPU_FEATURES=features)
    numbers, assembly = output.split("\n", 1)
    here = [*ask("id", card(), vg=[0.5, 2, 5], vd=20), *ask("c", card(), vg=[-2, 2], high="g", low="dsb")]
    np.testing.assert_allclose([float(word) for word in numbers.split()], here, rtol=1e-9)
    assert ("%ymm" in assembly) == bool(features) and "%zmm" not in assembly
    assert assembly.count("mulpd") > 500
    assert not re.search(r"(mul|div|sqrt|add)sd\b|\b(exp|log|pow)\b", assembly)


def test_kernels_are_cached_and_a_read_only_cache_costs_only_time(tmp_path):
    script = """
from models.compiler.cache import compile_kernel
from models.compiler.graph import exp, symbol
from models.compiler.programs import Program
compile_kernel("cached", "", lambda: print("built") or Program(["x"], [exp(symbol("x"))]))
"""
    assert [_in_new_process(script, tmp_path) for _ in range(2)] == ["built\n", ""]
    (tmp_path / "file").touch()
    assert _in_new_process(script, tmp_path, LDMOS_CACHE=str(tmp_path / "file" / "below")) == "built\n"
