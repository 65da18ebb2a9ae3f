"""From a method's fits to a model that can be stored and applied to new samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dfscreen.core.blocks import ShareOut
from dfscreen.core.fit import Fit, distinct_genes
from dfscreen.core.validation.bootstrap import BYTES_PER_SAMPLE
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
    return Model(
        response=participants.response.name,
        method=method,
        family=target.family.fitted_to(target.y, (fit.predictor(study.candidates, target) for fit in fits)),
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


def etas_of(study: Study, fits: Sequence[Fit]) -> list[np.ndarray]:
    """Each part's linear predictor in the training samples."""
    return [fit.predictor(study.candidates, study.target) for fit in fits]


def _predictor(study: Study, fit: Fit) -> Predictor:
    """Carry the coefficients back from standardised terms to the transformed values."""
    n_forced = len(study.target.forced)
    intercept, *standardised = fit.coefficients[:n_forced].tolist()
    slopes = iter(standardised)

    def fitted(name: str, mean: float, scale: float) -> Term:
        return Term(name, next(slopes) / scale, mean, scale)

    covariates = [
        replace(each, terms=[fitted(term.name, term.mean, term.scale) for term in each.terms])
        for each in study.participants.covariates
    ]
    means, scales = study.prepared.means[fit.genes], study.prepared.scales[fit.genes]
    per_unit = fit.coefficients[n_forced:] / study.prepared.candidate_scales[fit.genes]
    genes = Terms(study.names(fit.genes), per_unit, means, scales)
    intercept -= float(genes.coefficients @ means)
    intercept -= sum(term.coefficient * term.mean for each in covariates for term in each.terms)
    return Predictor(intercept, genes, covariates, SEPARATION_RIDGE if fit.separated else 0.0)
