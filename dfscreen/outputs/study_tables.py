"""What the commands that fit a study write alike: its facts, its genes' rows and its held-out errors."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from dfscreen.core.validation.estimates import SLOPE, Assessment, Estimate
from dfscreen.data.dataset import Dataset
from dfscreen.families.roles.prediction import Forecast
from dfscreen.outputs.serialise import Table
from dfscreen.outputs.symbols import symbol_in
from dfscreen.study.cohorts import Cohorts
from dfscreen.study.study import Study

ERROR_HEADER = ("estimate", "metric", "value", "lower", "upper", "note")
GAIN_NOTE = "the share by which the headline error is below null; 95% interval by the bootstrap"
SLOPE_NOTE = "1 is right, and less is too bold; fitted to the predictions as they stand, with a 95% interval"


def study_facts(study: Study) -> dict[str, Any]:
    """The part of run.json that describes the data."""
    return {
        "response": study.participants.response.name,
        "n_samples": len(study.participants.ids),
        "n_genes": study.candidates.n_genes,
        **study.target.family.facts(study.target.y),
        "preparation": study.counts(),
        **({"cohorts": _cohort_facts(study, study.across.cohorts)} if study.across else {}),
    }


def _cohort_facts(study: Study, cohorts: Cohorts) -> list[dict[str, Any]]:
    target, found = study.target, []
    for code, cohort in enumerate(cohorts.members):
        y = target.y[study.cohort_codes == code]
        facts = target.family.facts(y)
        found.append(
            {
                "name": cohort.name,
                "n_samples": len(y),
                "n_genes": cohort.n_genes,
                "transform": cohort.transform.name,
                **({"class_counts": facts["class_counts"]} if "class_counts" in facts else {}),
                **({"events": facts["event"]["count"]} if "event" in facts else {}),
                **({} if cohorts.column else {"reading": cohort.dataset.reading}),
            }
        )
    return found


def fold_facts(study: Study) -> dict[str, int]:
    return {"folds": int(study.participants.folds.max() + 1), "repeats": len(study.participants.folds)}


def gene_table(
    study: Study, genes: np.ndarray, before: Mapping[str, Any], after: Mapping[str, Any] | None = None
) -> Table:
    return Table.of_columns(gene_columns(study.dataset, genes, before, after or {}))


def gene_columns(
    dataset: Dataset, genes: np.ndarray, before: Mapping[str, Any], after: Mapping[str, Any]
) -> dict[str, Any]:
    """Our columns, around the matrix's annotation columns, which are renamed where they would hide one."""
    annotations = {
        f"annotation_{name}" if name in before or name in after else name: [
            cells[gene] or None for gene in genes
        ]
        for name, cells in dataset.gene_annotations.items()
    }
    return {**before, **annotations, **after}


def symbols_of(study: Study, genes: np.ndarray) -> list[str | None]:
    annotations = study.dataset.gene_annotations
    return [symbol_in({name: cells[gene] or "" for name, cells in annotations.items()}) for gene in genes]


def class_column(label: str | None, rows: int) -> dict[str, list[str]]:
    return {} if label is None else {"class": [label] * rows}


def error_table(estimates: Iterable[Estimate], notes: Mapping[str, str]) -> Table:
    """`notes` are by estimate. The gain and the calibration slope have their own."""
    notes = {"gain": GAIN_NOTE, **notes}
    rows = [
        (e.name, e.metric, e.value, e.lower, e.upper, SLOPE_NOTE if e.metric == SLOPE else notes[e.name])
        for e in estimates
    ]
    return Table(ERROR_HEADER, rows)


def validation_facts(assessment: Assessment, estimate: str) -> dict[str, Any]:
    """The part of run.json that goes with the headline error."""
    intervals = {"gain": assessment.gain(estimate), SLOPE: assessment.slope}
    return {
        "metrics": assessment.metrics(estimate),
        "null_metrics": assessment.metrics("null"),
        **{key: {"value": e.value, "lower": e.lower, "upper": e.upper} for key, e in intervals.items()},
    }


def held_out_tables(study: Study, forecast: Forecast) -> dict[str, Table]:
    """predictions.tsv, and for several classes confusion.tsv."""
    participants, family = study.participants, study.target.family
    repeats, folds = len(participants.folds), participants.folds.ravel().tolist()
    columns: dict[str, Any] = {
        "sample": participants.ids * repeats,
        "repeat": np.repeat(np.arange(1, repeats + 1), len(participants.ids)),
        "fold": [participants.fold_labels[fold] if participants.fold_labels else fold + 1 for fold in folds],
        "observed": None,  # These two keep their places, whatever the family adds.
        "predicted": None,
        **family.observed_columns(np.concatenate([study.target.y] * repeats)),
        **family.predicted_columns(np.concatenate(forecast.predicted)),
    }
    if study.across:
        columns["cohort"] = np.array(study.across.cohorts.names)[study.cohort_codes].tolist() * repeats
    tables = {"predictions.tsv": Table.of_columns(columns)}
    if family.labels and len(study.target.parts()) > 1:
        tables["confusion.tsv"] = confusion_table(
            family.labels, columns["observed"], columns["predicted"], repeats
        )
    return tables


def confusion_table(
    labels: Sequence[str], observed: Sequence[str], predicted: Sequence[str], repeats: int
) -> Table:
    counts = Counter(zip(observed, predicted, strict=True))
    rows = [(truth, guess, counts[truth, guess] / repeats) for truth in labels for guess in labels]
    return Table(("observed", "predicted", "samples"), rows)
