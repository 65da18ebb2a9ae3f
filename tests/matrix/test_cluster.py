import socket
from pathlib import Path

import pandas as pd
import pytest

from dfscreen.cli.terminal import ProgressDisplay
from tests.support import planted, run_json, saved, table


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
