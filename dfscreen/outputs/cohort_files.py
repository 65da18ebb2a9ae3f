"""What several cohorts add to the files of `select` and `signature`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from dfscreen.analyses.left_out import LeftOut
from dfscreen.core.marginal.heterogeneity import CohortEffects
from dfscreen.core.validation.estimates import Estimate
from dfscreen.outputs.predict_files import performance_facts
from dfscreen.outputs.serialise import Table
from dfscreen.outputs.study_tables import class_column, error_table
from dfscreen.study.study import Study

COHORTS, COHORT_EFFECTS, ERRORS = "cohorts.tsv", "cohort_effects.tsv", "prediction_error.tsv"
NOTES = {
    "new_cohort": "to expect in a new cohort: each was predicted from the others; their mean, by their sizes",
    "new_cohort_null": "its baseline: the other cohorts' model without genes",
    "new_cohort_gain": "the share by which new_cohort is below its baseline",
}


def cohort_files(
    study: Study,
    leading: Sequence[tuple[np.ndarray, CohortEffects]],
    left_out: LeftOut | None,
    errors: Table,
) -> dict[str, Table]:
    """prediction_error.tsv, and what several cohorts add to it and beside it."""
    files = {ERRORS: errors} | ({COHORT_EFFECTS: _effects_table(study, leading)} if leading else {})
    return files | (_left_out_files(left_out, errors) if left_out else {})


def _effects_table(study: Study, leading: Sequence[tuple[np.ndarray, CohortEffects]]) -> Table:
    """For each part of the response, its leading genes in order, and effects that include theirs."""
    tables = []
    for label, (genes, found) in zip(study.target.part_labels, leading, strict=True):
        names, places = list(found.cohorts), np.searchsorted(found.genes, genes)
        columns: dict[str, Any] = {
            "gene": [name for name in study.names(genes) for _ in names],
            "cohort": names * len(genes),
            "effect": found.effects[:, places].T.ravel(),
            "standard_error": found.standard_errors[:, places].T.ravel(),
            "i_squared": found.i_squared[places].repeat(len(names)),
            "p_heterogeneity": found.p[places].repeat(len(names)),
        }
        tables.append(Table.of_columns(columns | class_column(label, len(genes) * len(names))))
    return Table.stacked(tables)


def _left_out_files(left_out: LeftOut, errors: Table) -> dict[str, Table]:
    rows = [
        (name, each.n_samples, e.metric, e.value, e.lower, e.upper, each.nulls.get(e.metric))
        for name, each in left_out.by_cohort.items()
        for e in each.estimates("")
    ]
    overall = left_out.overall
    nulls = [Estimate("new_cohort_null", metric, value) for metric, value in overall.nulls.items()]
    estimates = [*overall.estimates("new_cohort"), *nulls, overall.gain("new_cohort_gain")]
    return {
        COHORTS: Table(("cohort", "samples", "metric", "value", "lower", "upper", "null"), rows),
        ERRORS: Table.stacked([errors, error_table(estimates, NOTES)]),
    }


def left_out_facts(left_out: LeftOut | None) -> dict[str, Any]:
    if left_out is None:
        return {}
    overall, by_cohort = left_out.overall, left_out.by_cohort
    gains = {name: each.gain("").value for name, each in by_cohort.items()}
    return {"new_cohort": {"errors": overall.values, **performance_facts(overall), "gains": gains}}
