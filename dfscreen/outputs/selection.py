"""The files of `dfscreen select`."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from dfscreen.analyses.correlations import correlations_of
from dfscreen.analyses.select import Outcome
from dfscreen.analyses.study import Study
from dfscreen.core.crossval import standard_errors
from dfscreen.outputs.formats import Table, as_json

NOTES = {
    "null": "the baseline: held-out error without genes",
    "cv": "the held-out error at the chosen c; slightly optimistic where c was chosen on it",
    "cv_corrected": "the headline: corrected for any choice of c by the bootstrap, with its 95% interval",
    "split_half": "optimistic: the genes were chosen on all samples; central 95% of the splits",
}


def study_facts(study: Study) -> dict[str, Any]:
    """The part of run.json that describes the data."""
    return {
        "response": study.cohort.response.column.name,
        "n_samples": len(study.cohort.ids),
        "n_genes": study.candidates.n_genes,
        "family": study.target.family.name,
        "labels": study.cohort.response.labels,
        "preparation": study.counts(),
    }


def fold_facts(study: Study) -> dict[str, int]:
    return {"folds": int(study.cohort.folds.max() + 1), "repeats": len(study.cohort.folds)}


def selection_facts(outcome: Outcome) -> dict[str, Any]:
    errors = {each.name: each for each in outcome.estimates if each.metric == "mse"}
    selection = outcome.pick.selection
    return {
        **study_facts(outcome.study),
        **fold_facts(outcome.study),
        "method": outcome.model.method,
        "lambda": outcome.pick.lambda_,
        "u": selection.unit if selection else None,
        "c": outcome.c,
        "steps": selection.steps if selection else None,
        "ridge": outcome.model.ridge,
        "selected": [gene.name for gene in outcome.model.genes],
        "fold_frequency": outcome.frequencies.tolist(),
        "errors": {
            **{name: errors[name].value for name in ("null", "cv", "cv_corrected")},
            "lower": errors["cv_corrected"].lower,
            "upper": errors["cv_corrected"].upper,
            "share_better": outcome.pick.assessment.share_better,
        },
    }


def selection_files(outcome: Outcome, has_beam: bool) -> dict[str, str]:
    estimates = [(e.name, e.metric, e.value, e.lower, e.upper, NOTES[e.name]) for e in outcome.estimates]
    tables = {
        "selected.tsv": selected_table(outcome),
        "drss_path.tsv": _path_table(outcome, has_beam),
        "cv_curve.tsv": _curve_table(outcome),
        "prediction_error.tsv": Table(("estimate", "metric", "value", "lower", "upper", "note"), estimates),
        "predictions.tsv": _predictions_table(outcome),
        "split_half.tsv": Table(("split", "error"), list(enumerate(outcome.split_half, 1))),
    }
    correlations = correlations_of(outcome)
    percentages = {
        name: np.rint(100 * getattr(correlations, name)).astype(int).tolist() for name in ("before", "after")
    }
    return {
        **{name: table.as_tsv() for name, table in tables.items()},
        "model.json": as_json(outcome.model.to_json()),
        "correlations.json": json.dumps({"genes": correlations.genes, **percentages}, separators=(",", ":")),
    }


def annotations_of(study: Study, genes: np.ndarray, taken: dict[str, Any]) -> dict[str, list[str | None]]:
    """The matrix's annotation columns, renamed where they would hide one of ours."""
    return {
        f"annotation_{name}" if name in taken else name: [cells[gene] or None for gene in genes]
        for name, cells in study.dataset.gene_annotations.items()
    }


def selected_table(outcome: Outcome) -> Table:
    study, genes = outcome.study, outcome.model.genes
    columns: dict[str, Any] = {
        "rank": range(1, len(genes) + 1),
        "gene": [gene.name for gene in genes],
        "coefficient": [gene.coefficient for gene in genes],
        "standardized_coefficient": [gene.coefficient * gene.scale for gene in genes],
        "drss_drop": outcome.drops,
        "fold_frequency": outcome.frequencies,
        "proxies": [",".join(study.names(proxies)) or None for proxies in outcome.proxies],
    }
    return Table.of_columns(columns | annotations_of(study, outcome.pick.genes, columns))


def _path_table(outcome: Outcome, has_beam: bool) -> Table:
    path, selection = outcome.path, outcome.pick.selection
    steps = np.arange(1, path.length + 1)
    unknown = np.full(path.length, np.nan)
    sets = [outcome.study.names(genes) for genes in path.sets[1:]]
    columns: dict[str, Any] = {
        "step": range(path.length + 1),
        "gene": [None, *(genes[-1] for genes in sets)],
        "drss": path.drss,
        "drss_drop": [None, *-np.diff(path.drss)],
        "threshold": [
            None,
            *(selection.c * steps * selection.unit if selection and selection.c else unknown),
        ],
        "critical_c": [None, *(selection.critical if selection else unknown)],
        "selected": [False, *(steps <= len(outcome.pick.genes))],
    }
    if has_beam:
        columns["genes"] = [None, *map(",".join, sets)]
    return Table.of_columns(columns)


def _curve_table(outcome: Outcome) -> Table:
    header = ("c", "error", "standard_error", "mean_size", "chosen")
    validation = outcome.pick.selection.validation if outcome.pick.selection else None
    if validation is None:
        return Table(header, [])
    columns = (
        validation.c_values,
        validation.losses.mean(axis=1),
        standard_errors(validation.losses, outcome.study.target.units),
        validation.sizes.mean(axis=1),
        np.arange(len(validation.c_values)) == validation.chosen,
    )
    return Table(header, list(zip(*(column[::-1].tolist() for column in columns), strict=True)))


def _predictions_table(outcome: Outcome) -> Table:
    cohort = outcome.study.cohort
    repeats, folds = len(cohort.folds), cohort.folds.ravel().tolist()
    return Table.of_columns(
        {
            "sample": cohort.ids * repeats,
            "repeat": np.repeat(np.arange(1, repeats + 1), len(cohort.ids)),
            "fold": [cohort.fold_labels[fold] if cohort.fold_labels else fold + 1 for fold in folds],
            "observed": np.tile(outcome.study.target.y, repeats),
            "predicted": outcome.pick.predictions.ravel(),
        }
    )
