"""The measured and simulated sets, extracted by the installed command and scored by an outside script."""

import pytest

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["sky130-n16", "sky130-p20", "ihp-nhv", "psphv-n45"])
def test_default_flow_meets_the_limits(accept, name):
    assert " on=" in accept(name)
