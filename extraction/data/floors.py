"""Where a current stops being worth fitting. A flow may say otherwise."""

from typing import Annotated

from extraction.syntax.expression import Expression, over_names
from extraction.syntax.yamlfile import Strict


class Floors(Strict):
    """The smallest currents (A) worth fitting, from each curve's own `noise`."""

    id: Annotated[Expression, over_names("noise")] = Expression("max(30 * noise, 100p)")
    ib: Annotated[Expression, over_names("noise")] = Expression("max(5 * noise, 100p)")
