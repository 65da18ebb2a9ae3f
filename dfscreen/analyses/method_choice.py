"""Check that the chosen methods can do what was asked, and set them their problem."""

from __future__ import annotations

from collections.abc import Sequence

from dfscreen.messages.errors import DataError, OptionError, import_extra
from dfscreen.messages.notices import warn
from dfscreen.methods import METHODS, method_named
from dfscreen.methods.base import Method
from dfscreen.methods.problem import Problem
from dfscreen.options.settings import Settings, key_of
from dfscreen.study.study import Study
from dfscreen.study.workspace import Workspace
from dfscreen.system.resources import readable_size

# These change the question, so a comparison is fair only if every method honours them.
SHARED_OPTIONS = ("covariate", "top")
TUNING_OPTIONS = ("lambda_", "lambda_scale", "c", "beam", "max_steps", "rule", "size")
COPIES_OF_MATRIX = 6  # The training part, its residuals and the solver's own copy.


def methods_named(names: Sequence[str], settings: Settings) -> list[Method]:
    methods = [method_named(name) for name in names]
    for option in filter(settings.is_changed, SHARED_OPTIONS + TUNING_OPTIONS):
        unable = [method.name for method in methods if option not in method.options]
        able = ", ".join(name for name in METHODS if option in method_named(name).options)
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
                f"Choose among {', '.join(name for name in METHODS if family in method_named(name).families)}."
            )


def problem_for(methods: Sequence[Method], study: Study, workspace: Workspace) -> Problem:
    check_family(methods, study.target.family.name)
    if study.n_cohort_terms and (
        unable := [each.name for each in methods if "covariate" not in each.options]
    ):
        able = ", ".join(name for name in METHODS if "covariate" in method_named(name).options)
        raise OptionError(
            f"{', '.join(unable)} cannot give each cohort its own intercept.\nChoose among {able}."
        )
    if any(method.holds_matrix for method in methods):
        check_room_for_matrix(study, workspace)
    settings, fixed = workspace.settings, study.participants.folds if study.participants.fold_labels else None
    return Problem(
        study.candidates,
        study.target,
        workspace.tuning,
        settings.seed,
        settings.folds,
        settings.repeats,
        fixed,
        workspace.progress,
        settings.size,
    )


def check_room_for_matrix(study: Study, workspace: Workspace) -> None:
    needed, resources = (
        COPIES_OF_MATRIX * 8 * study.candidates.n_genes * study.target.n_samples,
        workspace.resources,
    )
    if needed > resources.free_memory():
        raise DataError(
            f"Rerunning a method in each fold holds the matrix in memory, which takes about {readable_size(needed)} "
            f"more under a limit of {readable_size(resources.memory)} ({resources.memory_source}).\n"
            f"{resources.remedy}, or filter the genes first."
        )
