"""The family-wise error and the power of `dfscreen infer`, by simulation.

python benchmarks/inference.py [REPLICATES]
"""

import sys

import numpy as np
from common import print_table

from dfscreen.analyses.designs import TRUE_EFFECTS, Cell
from dfscreen.analyses.infer import infer
from dfscreen.analyses.tasks import on_processes
from dfscreen.core.target import Target
from dfscreen.core.tuning import Tuning
from dfscreen.families import family_class
from dfscreen.matrix.standardise import standardise
from dfscreen.messages.notices import diverted
from dfscreen.methods.problem import Problem
from dfscreen.options.settings import Settings
from dfscreen.system.resources import Resources
from dfscreen.system.threads import blas_threads

# Two classes carry less information, so they get twice the samples.
CELLS = [
    Cell(family_class("gaussian")(), "1", 200, 500, 0.5),
    Cell(family_class("binomial")(), "1", 400, 500, 0.5),
]
# Half the usual folds, and paths of twice the true size, keep 160,000 selections affordable.
FOLDS, TUNING = 5, Tuning(max_steps=6)


def significant(task: tuple[Cell, bool, int]) -> np.ndarray:
    cell, has_signal, replicate = task
    random = cell.generator(int(has_signal), replicate)
    values, y = cell.draw(random)
    standardise(values)
    target = Target.plain(cell.family, y if has_signal else random.permutation(y))
    with blas_threads(1), diverted():
        result = infer(
            Problem.of_array(values, target, TUNING).candidates,
            target,
            TUNING,
            Settings(folds=FOLDS, seed=replicate),
        )
    return result.genes[result.p_adjusted <= 0.05]


def main(replicates: int) -> None:
    rows = []
    for cell in CELLS:
        for has_signal in (False, True):
            tasks = [(cell, has_signal, replicate) for replicate in range(replicates)]
            found = list(on_processes(significant, tasks, Resources.detect().threads))
            true = len(TRUE_EFFECTS) * has_signal
            errors = sum((genes >= true).any() for genes in found)
            power = f"{np.mean([(genes < true).sum() / true for genes in found]):.2f}" if true else ""
            rows.append(
                [
                    cell.family.name,
                    cell.n,
                    true,
                    f"{errors / replicates:.4f} ({errors} of {replicates})",
                    power,
                ]
            )
            print(*rows[-1], file=sys.stderr, flush=True)
    print_table(["family", "n", "true genes", "family-wise error", "power per gene"], rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400)
