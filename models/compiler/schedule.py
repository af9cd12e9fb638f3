"""The order in which a kernel's operations are written.

A processor looks only some dozens of operations ahead. Written one formula after another, a kernel mostly
waits for the last root or logarithm. Here the waits are filled with work from other formulas.
"""

import heapq
from collections import defaultdict
from collections.abc import Sequence

from models.compiler.graph import Expr, ordered

# Rough processor cycles for a vector: to begin an operation, and then until its result is ready.
CYCLES = {"div": (3, 10), "sqrt": (10, 20), "exp": (24, 40), "log": (28, 50), "neg": (0, 0), "root": (0, 0)}
PLAIN = (1, 3)


def interleaved(outputs: Sequence[Expr]) -> list[Expr]:
    """The operations that `outputs` need. Next is the ready one that has the longest way to an output."""
    operations = [n for n in ordered(outputs) if n.args]
    place = {n: k for k, n in enumerate(operations)}
    cycles = [CYCLES.get(n.op, PLAIN) for n in operations]
    needs = [{place[arg] for arg in n.args if arg.args} for n in operations]
    users, way = defaultdict[int, list[int]](list), [0] * len(operations)
    for k in reversed(range(len(operations))):
        way[k] = cycles[k][1] + max((way[user] for user in users[k]), default=0)
        for needed in needs[k]:
            users[needed].append(k)

    begins = [0] * len(operations)
    waiting = [(0, k) for k, needed in enumerate(needs) if not needed]
    ready: list[tuple[int, int]] = []
    order, now = [], 0
    while waiting or ready:
        while waiting and (not ready or waiting[0][0] <= now):
            time, k = heapq.heappop(waiting)
            now = max(now, time)
            heapq.heappush(ready, (-way[k], k))
        k = heapq.heappop(ready)[1]
        order.append(operations[k])
        now += cycles[k][0]
        for user in users[k]:
            begins[user] = max(begins[user], now + cycles[k][1])
            needs[user].remove(k)
            if not needs[user]:
                heapq.heappush(waiting, (begins[user], user))
    return order
