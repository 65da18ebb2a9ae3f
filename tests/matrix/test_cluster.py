import socket
import time
from pathlib import Path

import pandas as pd
import pytest

from dfscreen.cli.terminal import ProgressDisplay
from tests.support import planted, run_json, saved, table

distributed = pytest.importorskip("distributed")


@pytest.fixture
def arguments(tmp_path):
    X, y = planted(70, 400, "binomial", strength=2)
    return [
        "select",
        saved(tmp_path, X, y=y),
        "--response",
        "y",
        "--no-report",
        "--block-size",
        60,
        "--splits",
        5,
    ]


def assert_same_tables(one, other):
    assert run_json(Path(one))["selected"]
    for path in Path(one).glob("*.tsv"):
        pd.testing.assert_frame_equal(table(path), table(Path(other, path.name)), rtol=1e-8)


def test_workers_give_the_local_result(dfscreen, arguments, cluster):
    dfscreen(*arguments, "--beam", 3, "--out", "local")
    assert (
        "2 Dask workers"
        in dfscreen(*arguments, "--beam", 3, "--scheduler", cluster.address, "--out", "dask").stderr
    )
    assert_same_tables("local", "dask")
    assert not run_json(Path("dask"))["reading"]["in_memory"]


@pytest.mark.parametrize("moment", [("Decorrelating", 0), ("Selecting", 5)])
def test_a_killed_worker_changes_nothing(dfscreen, arguments, cluster, monkeypatch, moment):
    dfscreen(*arguments, "--out", "local")
    monkeypatch.setattr(
        ProgressDisplay, "__call__", lambda _, *at: at[:2] == moment and cluster.workers[0].kill()
    )
    assert (
        "Lost the Dask worker" in dfscreen(*arguments, "--scheduler", cluster.address, "--out", "dask").stderr
    )
    assert_same_tables("local", "dask")


def test_an_unreachable_scheduler_is_a_clear_error(dfscreen, arguments):
    with socket.socket() as reserved:  # Ours, and not listening.
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert (
            f"No Dask scheduler answers at {address}"
            in dfscreen(*arguments, "--scheduler", address, status=1).stderr
        )


def limit_memory(cluster, share_in_use):
    """Lower each worker's limit, as it and the scheduler know it, until it uses this share."""

    def on_worker(dask_worker):
        __import__("dfscreen.matrix.cluster")
        dask_worker.memory_manager.memory_limit = int(dask_worker.monitor.get_process_memory() / share_in_use)
        return dask_worker.memory_manager.memory_limit

    def on_scheduler(limits, dask_scheduler):
        for address, limit in limits.items():
            dask_scheduler.workers[address].memory_limit = limit

    with distributed.Client(cluster.address, set_as_default=False) as client:
        client.run_on_scheduler(on_scheduler, client.run(on_worker))
        while share_in_use > 0.8 and client.scheduler_info()["workers"].popitem()[1]["status"] != "paused":
            time.sleep(0.1)
        time.sleep(0.3)


def test_workers_that_are_short_of_memory_stop_the_run_with_advice(dfscreen, arguments, cluster, monkeypatch):
    monkeypatch.setattr("dfscreen.matrix.scheduler.PAUSE_SECONDS", 0, raising=False)
    remote = ["--scheduler", cluster.address]
    limit_memory(cluster, 0.72)
    assert "that it uses itself" in dfscreen(*arguments, *remote, status=1).stderr

    limit_memory(cluster, 0.2)
    monkeypatch.setattr(
        ProgressDisplay, "__call__", lambda _, *at: at[:2] == ("Selecting", 5) and limit_memory(cluster, 0.9)
    )
    Path("names.txt").write_text("y\n")
    batch = ["batch", arguments[1], "--responses", "names.txt"]
    simulate = ["simulate", "--scenario", 1, "--n", 50, "--p", 60, "--rho", 0, "--methods", "tdf"]
    for command in (arguments, batch, simulate):  # Paused under way, and then paused from the start.
        messages = dfscreen(*command, *remote, status=1).stderr
        assert "stays paused" in messages
        assert "--memory-limit" in messages
