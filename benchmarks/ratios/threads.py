"""Two threads in one process, against two processes with one thread each."""

import multiprocessing
import os
import time
from multiprocessing.synchronize import Barrier

from ratios.kernel import family

from models.base.card import Card
from models.registry import load_model

SECONDS, ROUNDS = 1.0, 8
FREE = 40  # parameters, as in a large step of a flow


def throughput(card: Card, gates: int, threads: int, together: Barrier | None = None) -> float:
    """Points per second, each solved for a slightly different card and with slopes, as in a fit."""
    os.environ["LDMOS_THREADS"] = str(threads)
    model, points = load_model(), family(gates)
    free = [name for name, parameter in model.parameters.items() if parameter.spread][:FREE]
    evaluate = model.bind(points)
    evaluate(card.values, free, ("id",))
    if together:
        together.wait()
    began, calls = time.perf_counter(), 0
    while time.perf_counter() - began < SECONDS:
        calls += 1
        evaluate(card.values | {"uo": card.values["uo"] * (1 + 0.02 * (calls % 2))}, free, ("id",))
    return calls * len(points) / (time.perf_counter() - began)


def gain(card: Card, gates: int) -> float:
    context = multiprocessing.get_context("spawn")
    threads, processes = [], []
    with context.Manager() as manager, context.Pool(2) as pool:
        for _ in range(ROUNDS):
            processes.append(
                sum(pool.starmap(throughput, [(card, gates, 1, manager.Barrier(2))] * 2, chunksize=1))
            )
            threads.append(pool.apply(throughput, (card, gates, 2)))
    print(f"million points a second: threads {max(threads) / 1e6:.2f}, processes {max(processes) / 1e6:.2f}")
    return max(threads) / max(processes)


def ratios(card: Card) -> dict[str, float]:
    """In calls of 100,000 points, and of 20,000, where the work around the threads shows."""
    return {"thread_gain": gain(card, 500), "thread_gain_in_small_calls": gain(card, 100)}
