"""Threads change neither the order of results nor which fault is reported."""

import threading
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import dfscreen
from dfscreen.matrix.local import SINGLE_THREAD, LocalBlocks
from dfscreen.system.threads import Workers
from tests.support import planted


@pytest.fixture
def workers():
    with closing(Workers(3)) as each:
        yield each


def overtaken(fails=()):
    """A job whose first item ends only after its second."""
    second_is_done = threading.Event()

    def job(item):
        if item == 0:
            assert second_is_done.wait(60)
        if item == 1:
            second_is_done.set()
        if item in fails:
            raise KeyError(item)
        return item

    return job


def test_results_are_used_in_order(workers):
    used = []
    workers.in_turn(overtaken(), range(9), used.append)
    assert used == workers.map(overtaken(), range(9)) == list(range(9))


def test_the_first_fault_in_the_file_is_raised_and_nothing_after_it_is_used(workers):
    used = []
    with pytest.raises(KeyError, match="0"):
        workers.in_turn(overtaken(fails={0, 1}), range(9), used.append)
    assert not used


def test_a_total_rounds_as_one_thread_would(workers):
    parts, job, ticks = [1.0, 1e16, -1e16, 3.0], overtaken(), []
    total = workers.total(lambda item: np.array([parts[job(item)]]), range(4), lambda *at: ticks.append(at))
    assert total[0] == 3
    assert ticks == [(done, 4) for done in range(5)]


@pytest.mark.parametrize(("count", "blas_threads"), [(1, 1), (3, 1), (1, 3)])
@pytest.mark.parametrize(("size", "shortest", "longest"), [(1, 5, 5), (100, 1, 7), (100, 60, 1000)])
def test_runs_cover_every_place_once(count, blas_threads, size, shortest, longest):
    plan, runs = replace(SINGLE_THREAD, workers=count, blas_threads=blas_threads), []
    with closing(LocalBlocks.of_array(np.zeros((2, 2)), plan=plan, workers=Workers(count))) as blocks:
        blocks.share_runs(lambda run: runs.append(range(size)[run]), size, shortest, longest)
    assert sorted(place for run in runs for place in run) == list(range(size))
    assert max(map(len, runs)) <= longest


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_the_bootstrap_does_not_depend_on_the_threads(family):
    X, y = planted(6000, 12, family, strength=0.1)
    alone, shared = (dfscreen.select(X, y, threads=threads, repeats=1, splits=4) for threads in (1, 3))
    assert shared.errors == pytest.approx(alone.errors, rel=1e-9)
    assert shared.metrics == pytest.approx(alone.metrics, rel=1e-9)
