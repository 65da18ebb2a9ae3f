"""dfscreen.select: the command's analysis, for arrays and data frames."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dfscreen.analyses.method_choice import methods_named
from dfscreen.analyses.select import Selection, select_in
from dfscreen.array_session import INPUT_KEYWORDS, ArraySession
from dfscreen.arrays import ArrayStudy
from dfscreen.model import Model
from dfscreen.settings import MODEL, RESOURCES, VALIDATION, options_in

KEYWORDS = (*INPUT_KEYWORDS, *options_in(MODEL, VALIDATION, RESOURCES, without=("methods",)))


@dataclass(frozen=True)
class Result:
    """What `select` found. Per-gene values are in the order of `selected`.

    With three or more classes, `coefficients`, `intercept`, each of `covariate_coefficients`, `c` and `drss`
    gain a last axis with one entry for each of `labels`, and `markers` has each class's own genes.
    """

    selected: list[Hashable]  # Column labels of a data frame, or column numbers of an array.
    coefficients: np.ndarray  # Per unit of the transformed gene.
    intercept: float | np.ndarray
    covariate_coefficients: dict[str, float | np.ndarray]
    fold_frequency: np.ndarray
    proxies: list[list[Hashable]]
    family: str
    labels: tuple[str, ...] | None  # The classes; of two, the second is positive.
    lambda_: float
    c: float | np.ndarray | None
    drss: np.ndarray  # Along the whole path, from step 0.
    errors: dict[str, float]  # Of the family's loss: null, cv, cv_corrected, and the optimistic split_half.
    warnings: list[str]
    metrics: dict[str, float] = field(default_factory=dict)  # Such as auc or c_index, corrected likewise.
    markers: dict[str, list[Hashable]] = field(default_factory=dict)


def select(X: Any, y: Any, family: str = "auto", **options: Any) -> Result:
    """Select the genes (columns of X) that explain y.

    X is an array or a data frame of samples x genes, with NaN for missing. y has one value for each
    sample, or names a column of X. A Series is matched to a data frame by its index.

    The keywords are the command's model, validation and resource options, with underscores (`lambda_`,
    `max_steps`), and `transform`, `min_detected`, `missing`, `positive`, `class_` and `exclude`. `event`,
    `covariate`, `group_column` and `fold_column` take column names of X, or the values themselves.

    Bad data or a bad option value raises ValueError.
    """
    session = ArraySession("select", KEYWORDS, {"family": family, **options})
    with session.study(X, y) as (study, workspace):
        (method,) = methods_named([workspace.settings.method_name], workspace.settings)
        selection = select_in(study, method, workspace)
    return _result(selection, session.arrays, session.warnings)


def _result(selection: Selection, arrays: ArrayStudy, warnings: list[str]) -> Result:
    model, lists, loss = selection.model, selection.lists, selection.model.family.loss
    proxies = {gene: own for each in lists for gene, own in zip(each.fit.genes, each.proxies, strict=True)}
    steps = max(len(each.descent.path.drss) for each in lists)
    paths = [
        np.pad(each.descent.path.drss, (0, steps - 1 - each.descent.path.length), constant_values=np.nan)
        for each in lists
    ]
    return Result(
        selected=arrays.labels_of(selection.genes),
        coefficients=_by_class(list(model.gene_coefficients())),
        intercept=_by_class([each.intercept for each in model.predictors]),
        covariate_coefficients=_covariate_coefficients(model),
        fold_frequency=selection.frequencies,
        proxies=[arrays.labels_of(proxies[gene]) for gene in selection.genes],
        family=model.family.name,
        labels=model.family.labels,
        lambda_=lists[0].descent.lambda_,
        c=None if lists[0].c is None else _by_class([each.c for each in lists]),
        drss=_by_class(paths),
        errors={each.name: each.value for each in selection.estimates if each.metric == loss},
        warnings=warnings,
        metrics=selection.assessment.metrics("cv_corrected"),
        markers={each.label: arrays.labels_of(each.fit.genes) for each in lists if each.label is not None},
    )


def _by_class(values: Sequence[Any]) -> Any:
    return values[0] if len(values) == 1 else np.stack(values, axis=-1)


def _covariate_coefficients(model: Model) -> dict[str, Any]:
    by_predictor = [
        {
            each.name if each.levels is None else f"{each.name}={term.name}": term.coefficient
            for each in predictor.covariates
            for term in each.terms
        }
        for predictor in model.predictors
    ]
    return {name: _by_class([each[name] for each in by_predictor]) for name in by_predictor[0]}
