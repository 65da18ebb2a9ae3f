"""A model's whole equation, worked through for one of its training samples, as plain values for run.json."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from dfscreen.analyses.modelling import etas_of
from dfscreen.core.fit import Fit, distinct_genes
from dfscreen.families.cox import Cox, columns_of
from dfscreen.families.kaplan_meier import usual_horizon
from dfscreen.model.fitted import Model
from dfscreen.study.study import Study

Facts = dict[str, Any]

MOST_GENES = 100
GENES_OF_A_LONGER_MODEL = 10  # The others are summed.


def worked_equation(study: Study, fits: Sequence[Fit], model: Model, horizons: Sequence[float]) -> Facts:
    """Lists of coefficients, and of sums, have an entry for each of the model's predictors."""
    etas = np.array(etas_of(study, fits))
    sample = _typical_sample(study, etas[0])
    genes = distinct_genes(fits)
    listed = genes[: MOST_GENES if len(genes) <= MOST_GENES else GENES_OF_A_LONGER_MODEL]
    values = [study.candidates.rows(gene)[0, sample] for gene in listed[:, None]]
    values = values * study.prepared.scales[listed] + study.prepared.means[listed]
    terms = _covariate_terms(study, model, sample) + [
        {"gene": name, "coefficients": slopes.tolist(), "value": float(value)}
        for name, slopes, value in zip(study.names(listed), model.gene_coefficients().T, values, strict=False)
    ]
    intercepts, sums = np.array([each.intercept for each in model.predictors]), etas[:, sample]
    family = model.family
    facts = {
        "sample": study.participants.ids[sample],
        "intercepts": intercepts.tolist(),
        "terms": terms,
        "sums": sums.tolist(),
        "predicted": np.ravel(family.joined([family.mean(each) for each in sums[:, None]])).tolist(),
    }
    if len(listed) < len(genes):
        others = sums - intercepts - sum(np.array(term["coefficients"]) * term["value"] for term in terms)
        facts["others"] = {"genes": len(genes) - len(listed), "sums": others.tolist()}
    return facts | (
        _baselines(family, study.across.y if study.across else study.target.y, sample, sums[0], horizons)
        if isinstance(family, Cox)
        else {}
    )


def _typical_sample(study: Study, eta: np.ndarray) -> int:
    """One of rather high prediction, among those with the fewest gaps."""
    gaps = study.prepared.tally.missing_by_sample + sum(
        column.gaps[study.participants.samples] * len(study.dataset.genes)
        for column in study.participants.roles.covariates
    )
    order = np.lexsort((study.target.units, eta.round(9)))
    order = order[gaps[order] == gaps.min()]
    return int(order[len(order) * 3 // 4])


def _covariate_terms(study: Study, model: Model, sample: int) -> list[Facts]:
    by_predictor = [
        [term for each in predictor.covariates for term in each.terms] for predictor in model.predictors
    ]
    owners = [each for each in model.predictors[0].covariates for _ in each.terms]
    return [
        {
            "covariate": owner.name,
            "level": terms[0].name if owner.levels else None,
            "coefficients": [term.coefficient for term in terms],
            "value": round(float(value * terms[0].scale + terms[0].mean), 10),
        }
        for owner, value, *terms in zip(
            owners, study.target.forced[1 + study.n_cohort_terms :, sample], *by_predictor, strict=False
        )
    ]


def _baselines(family: Cox, y: np.ndarray, sample: int, eta: float, horizons: Sequence[float]) -> Facts:
    """The chance of no event at a sum of 0, for each stratum, and the sample's own chances."""
    times, events, strata = columns_of(y)
    usual = usual_horizon(times, events)
    shown = (
        list(horizons)
        or [each for each in (usual, usual / 2, 2 * usual) if each <= times.max()]
        or [times.max()]
    )
    labels = family.strata_labels or (None,)
    chances = [
        np.where(np.array(shown) > each.last_follow_up, np.nan, np.exp(-each.at(np.array(shown))))
        for each in family.baselines[: len(labels)]
    ]
    own = strata[sample] if family.strata_labels else 0
    return {
        "times": shown,
        "baselines": [
            {"stratum": label, "survival": each.tolist()} for label, each in zip(labels, chances, strict=True)
        ],
        "stratum": labels[own],
        "survival": (chances[own] ** np.exp(eta)).tolist(),
    }
