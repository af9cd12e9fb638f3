import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import psutil
import pytest

import station
from station.wafer.pools import open_pool
from tests.station.wafer.wafers import wafer_table

DIES = 40
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def test_a_call_that_kills_every_worker_costs_only_itself():
    with open_pool(2, None, print) as pool:
        calls = [
            ("before", ["6 * 7"]),
            ("fatal", ["__import__('os')._exit(1)"]),
            ("after", ["print('noise') or 1"]),
        ]
        assert dict(pool.stream(eval, calls)) == {"before": 42, "fatal": None, "after": 1}
        with pytest.raises(ZeroDivisionError):
            list(pool.stream(eval, [("raises", ["1 / 0"])]))


def wait_for(condition):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def started(module, *words):
    command = [sys.executable, "-m", module, *map(str, words)]
    with psutil.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | {"LDMOS_THREADS": "1"}) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.kill()


@contextmanager
def midway(data, run, *options):
    """`ldmos wafer`, once it has finished a few dies."""
    journal = run / "dies.jsonl"
    with started("station", "wafer", data, "--start", "n45", "--out", run, *options) as process:
        wait_for(
            lambda: process.poll() is not None or (journal.exists() and journal.read_text().count("\n") > 3)
        )
        assert journal.read_text().count("\n") < DIES
        yield process


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """The data, and the dies.csv that one worker makes of them."""
    folder = tmp_path_factory.mktemp("wafer")
    wafer_table(DIES)[0].to_csv(folder / "data.csv", index=False)
    station.fit_wafer(folder / "data.csv", folder / "run", start="n45", workers=1)
    return folder / "data.csv", (folder / "run/dies.csv").read_bytes()


@pytest.mark.slow
def test_two_workers_give_the_same_table_though_one_is_killed(alone, tmp_path):
    with midway(alone[0], tmp_path / "run", "--workers", 2) as process:
        process.children()[0].kill()
        assert process.wait() == 0
    assert (tmp_path / "run/dies.csv").read_bytes() == alone[1]


@pytest.mark.slow
def test_a_killed_run_leaves_no_worker_and_resumes_to_the_same_table(alone, tmp_path):
    with midway(alone[0], tmp_path / "run", "--workers", 2) as process:
        workers = process.children()
        process.kill()

    def ended(worker):
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(ended, workers)))
    station.resume(tmp_path / "run")
    assert (tmp_path / "run/dies.csv").read_bytes() == alone[1]
    assert (tmp_path / "run/dies.jsonl").read_text().count("\n") == DIES


@pytest.mark.slow
def test_a_cluster_gives_the_same_table_though_a_worker_is_killed(alone, tmp_path):
    pytest.importorskip("distributed", reason="needs the extra 'cluster'")
    card = tmp_path / "scheduler.json"
    with ExitStack() as running:
        running.enter_context(started("dask", "scheduler", *LOCAL, "--port", 0, "--scheduler-file", card))
        wait_for(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        options = [*LOCAL, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path]
        first = running.enter_context(started("dask", "worker", address, *options))
        with midway(alone[0], tmp_path / "run", "--scheduler", address) as process:
            first.kill()  # it is the only one, so it has dies in flight
            for _ in range(2):
                running.enter_context(started("dask", "worker", address, *options))
            assert process.wait() == 0
    assert (tmp_path / "run/dies.csv").read_bytes() == alone[1]
