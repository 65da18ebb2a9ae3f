"""The files of `dfscreen predict`."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from dfscreen.analyses.applying import Applied
from dfscreen.analyses.predict import Prediction
from dfscreen.core.validation.estimates import Estimate
from dfscreen.core.validation.new_data import GAIN, Performance
from dfscreen.data.dataset import Dataset
from dfscreen.model.fitted import Model
from dfscreen.model.training import RISK_GROUPS
from dfscreen.options.settings import Settings
from dfscreen.outputs.model_text import model_pieces
from dfscreen.outputs.serialise import Table
from dfscreen.outputs.spooled import SpooledText, spooled
from dfscreen.outputs.study_tables import confusion_table, error_table
from dfscreen.study.checks.cohort_shift import sentinels_of

GENE_SHIFTS = "gene_shifts.tsv"
NOTES = {
    "new_data": "on the samples given, with its 95% interval by the bootstrap",
    "null": "the baseline: the training study's model without genes, on the same samples",
}
OWN_NULL = "the baseline: these samples' own average, since the model is too old to hold the training study's"


def prediction_files(
    prediction: Prediction, model: Model, dataset: Dataset, settings: Settings
) -> dict[str, Table | SpooledText | str]:
    applied, family, performance = prediction.applied, model.family, prediction.performance
    columns = {
        "sample": dataset.samples,
        **family.new_sample_columns(applied.predicted, settings.horizon, prediction.strata),
    }
    if prediction.observed is not None:
        columns |= family.observed_columns(prediction.observed)
    if model.training and model.training.cut_points:
        groups = model.training.risk_groups(applied.predicted)
        columns["risk_group"] = [RISK_GROUPS[group] for group in groups.tolist()]
    if prediction.trained_on is not None and prediction.trained_on.any():
        columns["in_training"] = prediction.trained_on
    files: dict[str, Table | SpooledText | str] = {
        "predictions.tsv": Table.of_columns(columns),
        "prediction_error.tsv": error_table(
            _estimates(performance) if performance else [], NOTES | ({} if model.null else {"null": OWN_NULL})
        ),
    }
    if not model.must_align:
        files[GENE_SHIFTS] = _gene_shifts(model, applied)
    if performance and len(model.predictors) > 1:
        files["confusion.tsv"] = confusion_table(
            family.labels or (), columns["observed"], columns["predicted"], 1
        )
    if applied.is_aligned:
        files["model.json"] = spooled(model_pieces(applied.model), settings.tmp_dir)
    return files


def _estimates(performance: Performance) -> list[Estimate]:
    nulls = [Estimate("null", metric, value) for metric, value in performance.nulls.items()]
    return [*performance.estimates("new_data"), *nulls, *([performance.gain(GAIN)] if nulls else [])]


def _gene_shifts(model: Model, applied: Applied) -> Table:
    """The leading genes and the sentinels, in training and here, before any aligning."""
    leading, sentinels, rows = applied.genes.leading()[0].genes, sentinels_of(model), []
    for role, genes in (("model", leading), ("sentinel", sentinels)):
        for name, mean, scale in zip(genes.names, genes.means, genes.scales, strict=True) if genes else ():
            own = applied.genes.values.get(name, np.empty(0))
            if len(own := own[np.isfinite(own)]) and scale > 0:
                rows.append((name, role, mean, scale, own.mean(), own.std(), (own.mean() - mean) / scale))
    return Table(("gene", "role", "training_mean", "training_sd", "mean", "sd", "shift"), rows)


def prediction_facts(prediction: Prediction, model: Model, dataset: Dataset) -> dict[str, Any]:
    applied, training, trained_on = prediction.applied, model.training, prediction.trained_on
    genes, performance = applied.genes, prediction.performance
    return {
        "response": model.response,
        "n_samples": len(dataset.samples),
        "n_genes": len(dataset.genes),
        "family": model.family.name,
        "labels": model.family.labels,
        **({} if prediction.observed is None else model.family.facts(prediction.observed)),
        "selected": model.genes.names,
        "preparation": {"cells_imputed": applied.cells_imputed},
        "errors": performance.values if performance else {},
        **(performance_facts(performance) if performance else {}),
        "method": model.method,
        "transform": applied.model.transform,
        "aligned": applied.is_aligned,
        "absent": {
            "genes": [model.genes.names[gene] for gene in np.flatnonzero(genes.absent).tolist()],
            "weight": genes.weight_lost,
        },
        "shift": applied.shift and asdict(applied.shift) | {"finding": applied.shift.finding},
        "n_in_training": None if trained_on is None else int(trained_on.sum()),
        "training": training
        and {
            "n_samples": training.n_samples,
            "n_fingerprinted": training.n_fingerprinted,
            "cohorts": training.cohorts,
            "cut_points": training.cut_points,
        },
        "averages": _averages(prediction, model),
        "case_share": getattr(model.family, "case_share", None),
    }


def performance_facts(performance: Performance) -> dict[str, Any]:
    gain = performance.gain(GAIN)
    return {
        "n_scored": performance.n_samples,
        "intervals": {each.metric: [each.lower, each.upper] for each in performance.estimates("")},
        "null_metrics": performance.nulls,
        "gain": {"value": gain.value, "lower": gain.lower, "upper": gain.upper},
    }


def _averages(prediction: Prediction, model: Model) -> list[dict[str, Any]]:
    """Of the covariates, in training and here. A category's is the share of its level."""
    terms = [(each, term) for each in model.predictors[0].covariates for term in each.terms]
    return [
        {
            "name": each.name,
            "level": None if each.levels is None else term.name,
            "training": term.mean,
            "new": None if np.isnan(values).all() else np.nanmean(values),
        }
        for (each, term), values in zip(terms, prediction.applied.covariates, strict=True)
    ]
