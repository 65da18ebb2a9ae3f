"""Run methods on simulated studies, and count the true and false genes that they find."""

from __future__ import annotations

import math
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from dfscreen.analyses.designs import RESPONSES, TRUE_EFFECTS, Cell, published
from dfscreen.analyses.method_choice import COPIES_OF_MATRIX
from dfscreen.analyses.tasks import on_cluster, on_processes
from dfscreen.core.target import Target
from dfscreen.core.tuning import Tuning
from dfscreen.families import family_class
from dfscreen.matrix.standardise import standardise
from dfscreen.messages.errors import DataError, OptionError
from dfscreen.messages.notices import diverted
from dfscreen.methods import method_named
from dfscreen.methods.problem import Problem
from dfscreen.options.settings import Settings, key_of
from dfscreen.study.workspace import Workspace
from dfscreen.system.resources import MEBIBYTE, readable_size
from dfscreen.system.threads import blas_threads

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
            name = "gaussian" if settings.family == "auto" else settings.family
            if name not in RESPONSES:
                raise OptionError(
                    f"dfscreen simulate has no design for the {name} family.\nUse one of {', '.join(RESPONSES)}."
                )
            family = family_class(name).with_power(settings.power)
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
class _SomeReplicates:
    number: int
    cell: Cell
    replicates: Sequence[int]
    methods: Sequence[str]
    tuning: Tuning
    settings: Settings


def key_of_replicate(cell: int, replicate: int) -> str:
    return f"{cell}/{replicate}"


def run_replicates(experiment: Experiment, workspace: Workspace, done: Container[str]) -> Iterator[Record]:
    """A record for each replicate that is not yet done, in no fixed order."""
    settings, tasks = workspace.settings, []
    size = min(MOST_PER_TASK, math.ceil(settings.replicates / 10))
    for number, cell in enumerate(experiment.cells):
        left = [
            each for each in range(1, settings.replicates + 1) if key_of_replicate(number, each) not in done
        ]
        for start in range(0, len(left), size):
            tasks.append(
                _SomeReplicates(
                    number, cell, left[start : start + size], experiment.methods, workspace.tuning, settings
                )
            )
    if workspace.client is None:
        results = on_processes(_run_task, tasks, _processes(experiment, workspace))
    else:
        results = on_cluster(_run_task, tasks, workspace.client)
    for records in results:
        yield from records


def _processes(experiment: Experiment, workspace: Workspace) -> int:
    copies = COPIES_OF_MATRIX if any(method_named(name).holds_matrix for name in experiment.methods) else 2
    needed = max(8 * cell.n * (copies * cell.p + 3 * cell.n) for cell in experiment.cells)
    free = workspace.resources.free_memory()
    if needed > free:
        raise DataError(
            f"One replicate needs about {readable_size(needed)} of memory, and {readable_size(max(free, 0))} is "
            f"left under the limit.\n{workspace.resources.remedy}, or lower --n or --p."
        )
    return max(1, min(workspace.resources.threads, free // (needed + PROCESS_BYTES)))


def _run_task(task: _SomeReplicates) -> list[Record]:
    settings, records = task.settings, []
    for replicate in task.replicates:
        with blas_threads(1), diverted() as warnings:
            random = task.cell.generator(settings.seed, replicate)
            values, y = task.cell.draw(random)
            standardise(values)
            target, seed = Target.plain(task.cell.family, y), int(random.integers(2**62))
            problem = Problem.of_array(
                values, target, task.tuning, seed=seed, fold_count=settings.folds, repeats=settings.repeats
            )
            genes = {name: method_named(name).fit(problem)[0].genes.tolist() for name in task.methods}
        records.append(
            {"key": key_of_replicate(task.number, replicate), "genes": genes, "warnings": warnings}
        )
    return records


def score(genes: Sequence[int]) -> tuple[int, int, int]:
    """True positives, false positives, and whether every true gene was found."""
    true = sum(gene < len(TRUE_EFFECTS) for gene in genes)
    return true, len(genes) - true, int(true == len(TRUE_EFFECTS))
