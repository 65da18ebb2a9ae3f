"""dfscreen.select and dfscreen.signature: the commands' analyses, for arrays and data frames."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from dfscreen.analyses.applying import apply_model, check_options, transform_for
from dfscreen.analyses.appraisal import time_aucs
from dfscreen.analyses.left_out import LeftOut
from dfscreen.analyses.method_choice import methods_named
from dfscreen.analyses.select import Selection, select_in
from dfscreen.analyses.signature import build_signature
from dfscreen.core.target import Target
from dfscreen.core.validation.estimates import Assessment
from dfscreen.data.numerals import spell
from dfscreen.messages.errors import OptionError
from dfscreen.messages.notices import doubts_among
from dfscreen.model.fitted import Model
from dfscreen.options.settings import MODEL, RESOURCES, SIGNATURE_OPTIONS, VALIDATION, Settings, options_in
from dfscreen.python.array_session import INPUT_KEYWORDS, ArraySession
from dfscreen.python.arrays import ArrayStudy, Layout
from dfscreen.study.pairs import sets_of_new_samples

if TYPE_CHECKING:
    import pandas

KEYWORDS = (
    *INPUT_KEYWORDS,
    "horizon",
    *options_in(MODEL, VALIDATION, RESOURCES, without=("methods", "size")),
)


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
    errors: dict[
        str, float
    ]  # Of the family's loss: null, cv, cv_corrected, the optimistic split_half, and gain.
    warnings: list[str]
    metrics: dict[str, float] = field(default_factory=dict)  # Such as auc or c_index, corrected likewise.
    markers: dict[str, list[Hashable]] = field(default_factory=dict)
    # With evidence=True, for each column of X. NaN for a selected gene that rests on a few samples.
    probabilities: np.ndarray | None = None
    background_share: float | np.ndarray | None = None
    checks: list[dict[str, str]] = field(default_factory=list)  # The code and message of each doubt.
    # With associations=True, associations.tsv as a data frame. Its index is each gene's column number in X.
    associations: pandas.DataFrame | None = None
    # With three or more cohorts: each one's scores when it was left out, and under "null" the baseline's error.
    cohorts: dict[str, dict[str, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Signature:
    """What `signature` built. With three or more classes, coefficients have a last axis for `labels`."""

    selected: list[Hashable]  # Column labels of a data frame, or column numbers of an array.
    coefficients: np.ndarray  # Per unit of the transformed gene.
    intercept: float | np.ndarray
    covariate_coefficients: dict[str, float | np.ndarray]
    family: str
    labels: tuple[str, ...] | None  # The classes; of two, the second is positive.
    errors: dict[str, float]  # Of the family's loss: null, cv, and gain, the share by which cv is lower.
    metrics: dict[str, float]  # Such as auc or c_index, held out likewise.
    size_curve: dict[int | str, float]  # The held-out error at each size.
    warnings: list[str]
    checks: list[dict[str, str]]  # The code and message of each doubt.
    _model: Model = field(repr=False)
    _layout: Layout = field(repr=False)
    cohorts: dict[str, dict[str, float]] = field(default_factory=dict)  # As in Result.

    def predict(
        self,
        X: Any,
        covariate: Any = None,
        *,
        align: bool = False,
        prevalence: float | None = None,
        allow_absent: bool = False,
        transform: str | None = None,
        pair_column: Any = None,
    ) -> np.ndarray:
        """The mean, the chance of the positive class, chances as samples x `labels`, or the log relative hazard.

        Two data frames are matched by their column labels, and anything else by position. Give `covariate`
        as in training, unless the covariates were columns of X. The keywords are the options of `dfscreen predict`:
        `align` standardises each gene within X, as samples from another platform need. A signature of
        pairs needs `pair_column` again.
        """
        options = {
            "align": align,
            "prevalence": prevalence,
            "allow_absent": allow_absent,
            "transform": transform,
        }
        model, settings = self._model, Settings.parse(options)
        check_options(model, settings)
        if (pair_column is None) != (model.pair_column is None):
            raise OptionError(
                "pair_column goes with a signature of pairs.\nGive it both in training and here, or in neither."
            )
        dataset, columns, pairs = self._layout.new_samples(X, covariate, pair_column)
        sets = None if pairs is None else sets_of_new_samples(pairs, dataset.samples)
        return apply_model(model, transform_for(model, dataset, settings), columns, settings, sets).predicted


def select(X: Any, y: Any, family: str = "auto", **options: Any) -> Result:
    """Select the genes (columns of X) that explain y.

    X is an array or a data frame of samples x genes, with NaN for missing. y has one value for each
    sample, or names a column of X. A Series is matched to a data frame by its index.

    The keywords are the command's model, validation and resource options, with underscores (`lambda_`,
    `max_steps`), and `transform`, `min_detected`, `missing`, `positive`, `class_` and `exclude`. `event`,
    `covariate`, `strata_column`, `group_column`, `pair_column` and `fold_column` take column names of X, or
    the values themselves. So does `cohort_column`, which trains across cohorts. `keep_genes` takes the labels
    of the only columns that may be chosen.

    Bad data or a bad option value raises ValueError.
    """
    session = ArraySession("select", KEYWORDS, {"family": family, **options})
    with session.study(X, y) as (study, workspace):
        (method,) = methods_named([workspace.settings.method_name], workspace.settings)
        settings = workspace.settings
        selection = select_in(
            study,
            method,
            workspace,
            with_evidence=bool(settings.evidence),
            with_associations=settings.wants_associations(False),
        )
    result = _result(selection, session.arrays, session.warnings)
    result.metrics.update(_time_aucs(study.target, selection.assessment, workspace.settings))
    return result


def signature(X: Any, y: Any, size: int | str | None = None, **options: Any) -> Signature:
    """Build the best predictor of y from at most `size` genes (columns of X), or from "all".

    The default size is 10, for each class but one. X, y and the keywords are as for `select`, less those
    that tune T-DF.
    """
    keywords = (*INPUT_KEYWORDS, "horizon", *SIGNATURE_OPTIONS, *options_in(RESOURCES))
    session = ArraySession("signature", keywords, {"size": size, **options})
    with session.study(X, y) as (study, workspace):
        built = build_signature(study, workspace)
    model = built.model
    return Signature(
        selected=session.arrays.labels_of(built.genes),
        coefficients=_by_class(list(model.gene_coefficients())),
        intercept=_by_class([each.intercept for each in model.predictors]),
        covariate_coefficients=_covariate_coefficients(model),
        family=model.family.name,
        labels=model.family.labels,
        errors={each.name: each.value for each in built.estimates if each.metric == model.family.loss}
        | _new_cohort(built.left_out),
        cohorts=_cohorts(built.left_out),
        metrics=built.assessment.metrics("cv")
        | _time_aucs(study.target, built.assessment, workspace.settings),
        size_curve={each.size: each.error for each in built.curve},
        warnings=list(map(str, session.warnings)),
        checks=doubts_among(session.warnings),
        _model=model,
        _layout=session.arrays.layout,
    )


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
        errors={each.name: each.value for each in selection.estimates if each.metric == loss}
        | _new_cohort(selection.left_out),
        cohorts=_cohorts(selection.left_out),
        warnings=list(map(str, warnings)),
        checks=doubts_among(warnings),
        metrics=selection.assessment.metrics("cv_corrected"),
        markers={each.label: arrays.labels_of(each.fit.genes) for each in lists if each.label is not None},
        **_evidence(selection),
        associations=_associations(selection, arrays),
    )


def _time_aucs(target: Target, assessment: Assessment, settings: Settings) -> dict[str, float]:
    if not settings.horizon:
        return {}
    rows = time_aucs(target, assessment.forecast.predicted, settings.horizon, settings.seed)
    return {f"auc_{spell(row['time'])}": row["value"] for row in rows}


def _new_cohort(left_out: LeftOut | None) -> dict[str, float]:
    if left_out is None:
        return {}
    overall = left_out.overall
    return {"new_cohort": overall.values[overall.loss], "new_cohort_null": overall.nulls[overall.loss]}


def _cohorts(left_out: LeftOut | None) -> dict[str, dict[str, float]]:
    by_cohort = left_out.by_cohort if left_out else {}
    return {name: each.values | {"null": each.nulls[each.loss]} for name, each in by_cohort.items()}


def _evidence(selection: Selection) -> dict[str, Any]:
    probabilities, shares = [], []
    for each in selection.lists:
        if (evidence := each.evidence) is None:
            return {}
        probabilities.append(np.zeros(len(selection.study.dataset.genes)))
        probabilities[-1][evidence.genes] = evidence.probabilities
        probabilities[-1][each.fit.genes[[signal is None for signal in evidence.of_selected]]] = np.nan
        shares.append(evidence.background_share)
    return {"probabilities": _by_class(probabilities), "background_share": _by_class(shares)}


def _associations(selection: Selection, arrays: ArrayStudy) -> pandas.DataFrame | None:
    if not selection.associations:
        return None
    import pandas

    frames = []
    for each in selection.associations:
        genes, places = each.tests.genes, np.arange(len(each.tests.genes))
        columns = {"gene": arrays.labels_of(genes), **each.numbers(places), **each.last_columns(places)}
        frames.append(pandas.DataFrame(columns, index=genes).astype({"module": "Int64"}))
    return pandas.concat(frames)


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
