"""Check that the chosen methods can do what was asked, and set them their problem."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dfscreen.analyses.study import Context, Study
from dfscreen.errors import DataError, OptionError, import_extra
from dfscreen.matrix.resources import readable_size
from dfscreen.methods import METHODS
from dfscreen.methods.base import Method, Problem
from dfscreen.notices import warn
from dfscreen.settings import Settings, key_of

# These change the question, so a comparison is fair only if every method honours them.
SHARED_OPTIONS = ("covariate", "top")
TUNING_OPTIONS = ("lambda_", "lambda_scale", "c", "beam", "max_steps")
COPIES_OF_MATRIX = 6  # The training part, its residuals and the solver's own copy.


def methods_named(names: Sequence[str], settings: Settings) -> list[Method]:
    methods = [METHODS[name] for name in names]
    for option in filter(settings.is_changed, SHARED_OPTIONS + TUNING_OPTIONS):
        unable = [method.name for method in methods if option not in method.options]
        able = ", ".join(name for name, method in METHODS.items() if option in method.options)
        if unable and (option in SHARED_OPTIONS or len(unable) == len(methods)):
            raise OptionError(
                f"{', '.join(unable)} cannot honour --{key_of(option)}.\nLeave it out, or choose among {able}."
            )
        if unable:
            warn(f"--{key_of(option)} tunes only {able}; {', '.join(unable)} ran without it.")
    for method in methods:
        if method.uses_skglm:
            import_extra("skglm", "compare", f"The method {method.name}")
    return methods


def check_family(methods: Sequence[Method], family: str) -> None:
    for method in methods:
        if family not in method.families:
            raise OptionError(
                f"{method.name} cannot fit the {family} family.\n"
                f"Use --family {' or '.join(method.families)}, or another method."
            )


def problem_of(study: Study, context: Context) -> tuple[Problem, np.ndarray]:
    """The study as one array in memory, and the place in the dataset of each of its rows."""
    genes = np.setdiff1d(study.candidates.blocks.genes, study.candidates.excluded)
    needed, resources = COPIES_OF_MATRIX * 8 * len(genes) * len(study.target.y), context.resources
    if needed > resources.free_memory():
        raise DataError(
            f"Methods other than tdf hold the matrix in memory, which takes about {readable_size(needed)} more "
            f"under a limit of {readable_size(resources.memory)} ({resources.memory_source}).\n"
            "Raise --memory, or filter the genes first."
        )
    settings, fixed = context.settings, study.cohort.folds if study.cohort.fold_labels else None
    values = study.candidates.rows(genes)
    return Problem(
        values, study.target, context.tuning, settings.seed, settings.folds, settings.repeats, fixed
    ), genes
