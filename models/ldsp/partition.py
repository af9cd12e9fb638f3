"""Where the inner drain's charge comes from.

The charge under the gate is spread along the drift region, not lumped at its inner end. So the drain supplies
a share of it directly, and only the rest divides between source and drain as the two resistances do.
"""

from collections.abc import Sequence

from models.base.protocol import Parameter
from models.compiler.circuit import Branch, Names
from models.compiler.graph import total

PARAMETERS = [
    Parameter("fqd", 0.3, "", "share of the inner drain's charge that the drain supplies", 0, 1, 0.5)
]


def spread_to_drain(p: Names, charges: Sequence[Branch]) -> Branch:
    return Branch("spread", "di", "d", p.fqd * total(q.value for q in charges if q.minus == "di"))
