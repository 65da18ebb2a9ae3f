"""From a method's fits to a model that can be stored and applied to new samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dfscreen.core.blocks import NO_GENES, ShareOut
from dfscreen.core.fit import Fit, distinct_genes
from dfscreen.core.validation.bootstrap import BYTES_PER_SAMPLE
from dfscreen.core.validation.calibration import shift_to_mean
from dfscreen.core.validation.estimates import Assessment, assess
from dfscreen.families.fitting import SEPARATION_RIDGE
from dfscreen.model.fitted import Model
from dfscreen.model.terms import Predictor, Term, Terms
from dfscreen.study.study import Study
from dfscreen.study.workspace import Workspace


def assess_fits(study: Study, fits: Sequence[Fit], workspace: Workspace) -> Assessment:
    blocks, validations = study.candidates.blocks, [fit.held_out for fit in fits]
    has_room = blocks.threads * BYTES_PER_SAMPLE * blocks.n_samples <= blocks.work_bytes
    share_out: ShareOut = blocks.share_out if has_room else map
    return assess(study.target, validations, workspace.settings.seed, workspace.progress, share_out)


def model_of(study: Study, method: str, fits: Sequence[Fit]) -> Model:
    participants, target, repeated = study.participants, study.target, study.dataset.repeated_genes
    family, y = (study.across.family, study.across.y) if study.across else (target.family, target.y)
    model = Model(
        response=participants.response.name,
        method=method,
        family=family.fitted_to(y, (_eta_of(study, fit) for fit in fits)),
        transform=participants.transform.name,
        response_transformed=participants.is_response_transformed,
        predictors=[_predictor(study, fit) for fit in fits],
        repeated_genes=[name for name in study.names(distinct_genes(fits)) if name in repeated],
        not_genes=study.names(participants.not_genes),
        genes_in_totals=len(study.dataset.genes) - len(participants.not_genes),
        genes_usable=study.candidates.n_genes,
        na_values=study.dataset.na_values,
        zeros_missing=study.dataset.zeros_missing,
        pair_column=participants.roles.groups.name
        if participants.roles.groups and target.is_matched
        else None,
    )
    if study.across is None:
        return model
    cohorts = study.across.cohorts.members
    return replace(
        model,
        must_align=True,
        transform=cohorts[0].transform.name,
        response_transformed=cohorts[0].is_response_transformed,
        not_genes=list(dict.fromkeys(name for each in cohorts for name in each.not_genes)),
        genes_in_totals=cohorts[0].n_genes,
    )


def null_model_of(study: Study, method: str) -> Model:
    fits = [Fit.of_genes(NO_GENES).completed(study.candidates, part) for part in study.target.parts()]
    return model_of(study, method, fits)


def etas_of(study: Study, fits: Sequence[Fit]) -> list[np.ndarray]:
    """Each part's linear predictor in the training samples, as the stored model gives it."""
    return [_eta_of(study, fit) for fit in fits]


def _eta_of(study: Study, fit: Fit) -> np.ndarray:
    return _for_any_cohort(study, fit).predictor(study.candidates, study.target)


def _for_any_cohort(study: Study, fit: Fit) -> Fit:
    """One intercept in place of the cohorts' own: that which keeps the training samples' mean prediction."""
    if not study.n_cohort_terms:
        return fit
    coefficients, family = fit.coefficients.copy(), study.target.parts()[0].family
    coefficients[1 : 1 + study.n_cohort_terms] = 0
    own, common = (
        each.predictor(study.candidates, study.target)
        for each in (fit, replace(fit, coefficients=coefficients))
    )
    coefficients[0] += shift_to_mean(family, common, family.mean(own).mean(), np.abs(own - common).max())
    return replace(fit, coefficients=coefficients)


def _predictor(study: Study, fit: Fit) -> Predictor:
    """Carry the coefficients back from standardised terms to the transformed values."""
    n_forced, fit = len(study.target.forced), _for_any_cohort(study, fit)
    intercept, *standardised = fit.coefficients[:n_forced].tolist()
    slopes = iter(standardised[study.n_cohort_terms :])

    def fitted(name: str, mean: float, scale: float) -> Term:
        return Term(name, next(slopes) / scale, mean, scale)

    covariates = [
        replace(each, terms=[fitted(term.name, term.mean, term.scale) for term in each.terms])
        for each in study.covariates
    ]
    means, scales = study.prepared.means[fit.genes], study.prepared.scales[fit.genes]
    per_unit = fit.coefficients[n_forced:] / study.prepared.candidate_scales[fit.genes]
    genes = Terms(study.names(fit.genes), per_unit, means, scales)
    intercept -= float(genes.coefficients @ means)
    intercept -= sum(term.coefficient * term.mean for each in covariates for term in each.terms)
    if study.across:  # An aligned gene has the scale 1, even if it was constant in some cohort.
        genes = replace(genes, means=np.zeros(len(genes)), scales=np.ones(len(genes)))
    return Predictor(intercept, genes, covariates, SEPARATION_RIDGE if fit.separated else 0.0)
