"""Select genes for one response, refit them, and say how well they predict."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dfscreen.analyses.method_choice import check_family, problem_of
from dfscreen.analyses.study import Context, Study
from dfscreen.core.estimates import Assessment, Estimate, assess, split_half_errors
from dfscreen.core.metric import Metric, sequential_rss
from dfscreen.core.path import Path
from dfscreen.core.proxies import find_proxies
from dfscreen.core.refit import SEPARATION_RIDGE, Fits, refit_all
from dfscreen.core.tdf import Selection, select_genes
from dfscreen.errors import counted
from dfscreen.methods.base import Method
from dfscreen.methods.nested import cross_validate, fit_of, null_predictions
from dfscreen.model import Model, Term
from dfscreen.notices import diverted, warn


@dataclass(frozen=True)
class Pick:
    """A method's genes with their fit, and the same method's work in the folds."""

    genes: np.ndarray
    fit: Fits
    lambda_: float
    metric: Metric
    fold_genes: Sequence[np.ndarray]
    predictions: np.ndarray  # Repeats x samples, held out.
    assessment: Assessment
    selection: Selection | None  # Only T-DF has a threshold.


@dataclass(frozen=True)
class Outcome:
    study: Study
    pick: Pick
    model: Model
    path: Path
    drops: np.ndarray  # Of DRSS, as each selected gene joins those before it.
    frequencies: np.ndarray
    proxies: list[np.ndarray]
    split_half: np.ndarray

    @property
    def c(self) -> float | None:
        return self.pick.selection.c if self.pick.selection else None

    @property
    def estimates(self) -> list[Estimate]:
        split_half = [Estimate.of_draws("split_half", "mse", self.split_half)] if len(self.split_half) else []
        return sorted([*self.pick.assessment.estimates, *split_half], key=lambda each: each.metric != "mse")


def select_in(study: Study, method: Method, context: Context, *, details: bool = True) -> Outcome:
    """Without `details`, the proxies and the split-half error are skipped."""
    settings, target = context.settings, study.target
    check_family([method], target.family.name)
    pick = _pick_by_tdf(study, context) if method.name == "tdf" else _pick_by(method, study, context)
    if pick.fit.separated[0]:
        warn(
            "The model fits some or all samples perfectly (separation), so it has no finite estimate. "
            f"A ridge of {SEPARATION_RIDGE:g} keeps the coefficients finite; do not interpret their size."
        )
    if settings.top and len(pick.genes) < settings.top:
        warn(
            f"Only {counted(len(pick.genes), 'gene')} could enter the path, fewer than --top {settings.top}."
        )
    study.question(pick.genes)
    corrected = next(each for each in pick.assessment.estimates if each.name == "cv_corrected")
    if corrected.value > corrected.upper * (1 + 1e-9):
        warn(
            "A few held-out predictions are wildly off, and they dominate the corrected error. Its interval is "
            "more typical. Look for outliers in predictions.tsv, or transform the values."
        )

    values = study.candidates.rows(pick.genes)
    drss = sequential_rss(values, target.linearised(), pick.metric.matrix)
    path = (
        pick.selection.path
        if pick.selection
        else Path(drss, [pick.genes[:size] for size in range(len(drss))])
    )
    frequencies = np.mean([np.isin(pick.genes, genes) for genes in pick.fold_genes], axis=0)
    proxies, split_half = [], np.empty(0)
    if details:
        proxies = find_proxies(study.candidates.blocks, pick.genes, study.candidates.excluded)
        split_half = split_half_errors(target, values, context.split_half_count, settings.seed)
    return Outcome(
        study, pick, _model(study, method, pick), path, -np.diff(drss), frequencies, proxies, split_half
    )


def _pick_by_tdf(study: Study, context: Context) -> Pick:
    target, tuning = study.target, context.tuning
    selection = select_genes(study.candidates, target, tuning, study.cohort.folds, context.progress)
    validation = selection.validation
    assert validation is not None
    if selection.size == selection.steps and tuning.top is None:
        warn(
            f"The model is as long as the step limit ({selection.steps}), so more genes may belong in it. "
            "Raise --max-steps."
        )

    def predictions_of(rules: np.ndarray) -> np.ndarray:
        return validation.held_out.predictions(validation.sizes[rules])

    assessment = assess(
        target,
        validation.losses,
        predictions_of,
        validation.chosen,
        tuning.needs_folds,
        context.settings.seed,
    )
    sizes = validation.sizes[validation.chosen]
    return Pick(
        selection.genes,
        refit_all(target, study.candidates.rows(selection.genes)),
        selection.lambda_,
        selection.metric,
        [path.sets[size] for path, size in zip(validation.paths, sizes, strict=True)],
        predictions_of(np.array([validation.chosen]))[0],
        assessment,
        selection,
    )


def _pick_by(method: Method, study: Study, context: Context) -> Pick:
    """Another method, validated by running all of it again in every fold."""
    problem, genes = problem_of(study, context)
    target, folds = study.target, study.cohort.folds
    choice = method.choose(problem)
    with diverted() as warnings:
        nested = cross_validate(method, problem, folds, fold_ticker(context, "Cross-validating", folds))
    for warning in warnings:
        warn(f"In some folds: {warning}")
    rules = np.stack([null_predictions(target, folds), nested.predictions])
    losses = np.square(rules - target.y).mean(axis=1)
    lambda_ = context.tuning.lambda_for(len(target.y), len(genes))
    return Pick(
        genes[choice.genes],
        fit_of(choice, problem),
        lambda_,
        study.candidates.metric(lambda_, target.forced),
        [genes[rows] for rows in nested.genes],
        nested.predictions,
        assess(target, losses, rules.__getitem__, chosen=1, was_tuned=False, seed=context.settings.seed),
        None,
    )


def fold_ticker(context: Context, stage: str, folds: np.ndarray) -> Callable[[], None]:
    done, total = itertools.count(1), len(folds) * int(folds.max() + 1)
    return lambda: context.progress(stage, next(done), total)


def _model(study: Study, method: Method, pick: Pick) -> Model:
    """Carry the coefficients back from standardised terms to the transformed values."""
    prepared, response, family = study.matrix.prepared, study.cohort.response, study.target.family
    intercept, *standardised = pick.fit.coefficients[0].tolist()
    slopes = iter(standardised)

    def fitted(term: Term) -> Term:
        return replace(term, coefficient=next(slopes) / term.scale)

    covariates = [
        replace(each, terms=[fitted(term) for term in each.terms]) for each in study.cohort.covariates
    ]
    names = study.names(pick.genes)
    genes = [
        fitted(Term(name, 0.0, float(prepared.means[gene]), float(prepared.scales[gene])))
        for name, gene in zip(names, pick.genes, strict=True)
    ]
    terms = [*genes, *(term for each in covariates for term in each.terms)]
    return Model(
        response=response.column.name,
        method=method.name,
        family=family.name,
        power=family.power if family.link == "power" else None,
        labels=response.labels,
        transform=study.matrix.transform.name,
        response_transformed=response.is_expression and study.matrix.transform.name != "none",
        intercept=intercept - sum(term.coefficient * term.mean for term in terms),
        genes=genes,
        covariates=covariates,
        ridge=SEPARATION_RIDGE if pick.fit.separated[0] else 0.0,
        repeated_genes=[name for name in names if name in study.dataset.repeated_genes],
        not_genes=study.names(study.cohort.not_genes),
        genes_in_totals=len(study.dataset.genes) - len(study.cohort.not_genes),
        genes_usable=study.candidates.n_genes,
    )
