"""dfscreen.select: the command's analysis, for arrays and data frames."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dfscreen.analyses.cohort import gather_cohort
from dfscreen.analyses.method_choice import methods_named
from dfscreen.analyses.select import select_in
from dfscreen.analyses.study import Context, open_study
from dfscreen.arrays import COLUMN_OPTIONS, ArrayStudy
from dfscreen.errors import nearest_names
from dfscreen.matrix.resources import Resources
from dfscreen.matrix.scheduler import connect
from dfscreen.notices import diverted, warn
from dfscreen.settings import MODEL, RESOURCES, VALIDATION, Settings, options_in

KEYWORDS = (
    *("positive", "transform", "min_detected", "missing", "exclude"),
    *options_in(MODEL, VALIDATION, RESOURCES, without=("methods",)),
)


@dataclass(frozen=True)
class Result:
    """What `select` found. Per-gene values are in the order of `selected`."""

    selected: list[Hashable]  # Column labels of a data frame, or column numbers of an array.
    coefficients: np.ndarray  # Per unit of the transformed gene.
    intercept: float
    covariate_coefficients: dict[str, float]
    fold_frequency: np.ndarray
    proxies: list[list[Hashable]]
    family: str
    labels: tuple[str, str] | None  # The classes coded 0 and 1.
    lambda_: float
    c: float | None
    drss: np.ndarray  # Along the whole path, from step 0.
    errors: dict[str, float]  # Mean squared: null, cv, cv_corrected, and the optimistic split_half.
    warnings: list[str]


def select(X: Any, y: Any, family: str = "auto", **options: Any) -> Result:
    """Select the genes (columns of X) that explain y.

    X is an array or a data frame of samples x genes, with NaN for missing. y has one value for each
    sample, or names a column of X. A Series is matched to a data frame by its index.

    The keywords are the command's model, validation and resource options, with underscores (`lambda_`,
    `max_steps`), and `transform`, `min_detected`, `missing`, `positive` and `exclude`. `covariate`,
    `group_column` and `fold_column` take column names of X, or the values themselves.

    Bad data or a bad option value raises ValueError.
    """
    for name in options:
        if name not in KEYWORDS:
            hint = "".join(f" Did you mean {nearest}?" for nearest in nearest_names(name, KEYWORDS, 1))
            raise TypeError(f"select() got an unexpected keyword argument {name!r}.{hint}")
    columns = {name: options.pop(name, None) for name in COLUMN_OPTIONS}
    settings = Settings.parse({"family": family, **options})
    with (
        diverted() as warnings,
        connect(settings.scheduler) if settings.scheduler else nullcontext() as client,
    ):
        arrays = ArrayStudy(X, y, **columns)
        settings = replace(
            settings,
            covariate=tuple(column.name for column in arrays.roles.covariates),
            fold_column=arrays.roles.folds.name if arrays.roles.folds else None,
        )
        (method,) = methods_named([settings.method_name], settings)
        context = Context(settings, Resources.detect(settings.threads, settings.memory), client=client)
        cohort = gather_cohort(arrays.dataset, arrays.response, arrays.roles, settings)
        with open_study(arrays.dataset, cohort, context) as study:
            outcome = select_in(study, method, context)
    for warning in warnings:
        warn(warning)
    model = outcome.model
    return Result(
        selected=arrays.labels_of(outcome.pick.genes),
        coefficients=np.array([gene.coefficient for gene in model.genes]),
        intercept=model.intercept,
        covariate_coefficients={
            each.name if each.levels is None else f"{each.name}={term.name}": term.coefficient
            for each in model.covariates
            for term in each.terms
        },
        fold_frequency=outcome.frequencies,
        proxies=[arrays.labels_of(genes) for genes in outcome.proxies],
        family=model.family,
        labels=cohort.response.labels,
        lambda_=outcome.pick.lambda_,
        c=outcome.c,
        drss=outcome.path.drss,
        errors={each.name: each.value for each in outcome.estimates if each.metric == "mse"},
        warnings=warnings,
    )
