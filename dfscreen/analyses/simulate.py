"""Run methods on simulated studies, and count the true and false genes that they find."""

from __future__ import annotations

import math
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from dfscreen.analyses.designs import TRUE_EFFECTS, Cell, published
from dfscreen.analyses.response import family_named
from dfscreen.analyses.study import Context
from dfscreen.analyses.tasks import on_cluster, on_processes
from dfscreen.core.target import Target
from dfscreen.core.tdf import Tuning
from dfscreen.errors import DataError, OptionError
from dfscreen.matrix.resources import MEBIBYTE, readable_size
from dfscreen.matrix.standardise import standardise
from dfscreen.matrix.threads import blas_threads
from dfscreen.methods import METHODS
from dfscreen.methods.base import Problem
from dfscreen.notices import diverted
from dfscreen.settings import Settings, key_of

Record = dict[str, Any]  # One replicate's selections, in a form that JSON can hold.

MOST_PER_TASK = 10
PROCESS_BYTES = 400 * MEBIBYTE  # A worker with skglm loaded, before any data.


@dataclass(frozen=True)
class Experiment:
    cells: list[Cell]
    methods: tuple[str, ...]

    @classmethod
    def of(cls, settings: Settings) -> Experiment:
        if settings.paper_table is None:
            family = family_named(
                "gaussian" if settings.family == "auto" else settings.family, settings.power
            )
            shape = settings.scenario or "1", settings.n or 200, settings.p or 500
            return cls(
                [Cell(family, *shape, rho) for rho in settings.rho or (0.5,)],
                settings.methods or (settings.method_name,),
            )
        for name in filter(settings.is_changed, ("family", "scenario", "n", "p", "rho")):
            raise OptionError(
                f"--paper-table fixes the design, --{key_of(name)} included.\nGive only one of them."
            )
        cells, methods = zip(*published(settings.paper_table), strict=True)
        methods = (settings.method,) if settings.method else tuple(dict.fromkeys(methods))
        return cls(list(dict.fromkeys(cells)), settings.methods or methods)


@dataclass(frozen=True)
class _Task:
    number: int
    cell: Cell
    replicates: Sequence[int]
    methods: Sequence[str]
    tuning: Tuning
    settings: Settings


def key_of_replicate(cell: int, replicate: int) -> str:
    return f"{cell}/{replicate}"


def run_replicates(experiment: Experiment, context: Context, done: Container[str]) -> Iterator[Record]:
    """A record for each replicate that is not yet done, in no fixed order."""
    settings, tasks = context.settings, []
    size = min(MOST_PER_TASK, math.ceil(settings.replicates / 10))
    for number, cell in enumerate(experiment.cells):
        left = [
            each for each in range(1, settings.replicates + 1) if key_of_replicate(number, each) not in done
        ]
        for start in range(0, len(left), size):
            tasks.append(
                _Task(number, cell, left[start : start + size], experiment.methods, context.tuning, settings)
            )
    if context.client is None:
        results = on_processes(_run_task, tasks, _processes(experiment, context))
    else:
        results = on_cluster(_run_task, tasks, context.client)
    for records in results:
        yield from records


def _processes(experiment: Experiment, context: Context) -> int:
    copies = 2 if experiment.methods == ("tdf",) else 6
    needed = max(8 * cell.n * (copies * cell.p + 3 * cell.n) for cell in experiment.cells)
    free = context.resources.free_memory()
    if needed > free:
        raise DataError(
            f"One replicate needs about {readable_size(needed)} of memory, and {readable_size(max(free, 0))} is "
            "left under the limit.\nRaise --memory, or lower --n or --p."
        )
    return max(1, min(context.resources.threads, free // (needed + PROCESS_BYTES)))


def _run_task(task: _Task) -> list[Record]:
    settings, records = task.settings, []
    for replicate in task.replicates:
        with blas_threads(1), diverted() as warnings:
            random = task.cell.generator(settings.seed, replicate)
            values, y = task.cell.draw(random)
            standardise(values)
            target, seed = Target.plain(task.cell.family, y), int(random.integers(2**62))
            problem = Problem(values, target, task.tuning, seed, settings.folds, settings.repeats)
            genes = {name: METHODS[name].choose(problem).genes.tolist() for name in task.methods}
        records.append(
            {"key": key_of_replicate(task.number, replicate), "genes": genes, "warnings": warnings}
        )
    return records


def score(genes: Sequence[int]) -> tuple[int, int, int]:
    """True positives, false positives, and whether every true gene was found."""
    true = sum(gene < len(TRUE_EFFECTS) for gene in genes)
    return true, len(genes) - true, int(true == len(TRUE_EFFECTS))
