"""The files of `dfscreen select`."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from dfscreen.analyses.cohort_effects import leading_effects
from dfscreen.analyses.correlations import correlations_of
from dfscreen.analyses.select import GeneList, Selection
from dfscreen.core.marginal.heterogeneity import CohortEffects
from dfscreen.model.terms import Predictor
from dfscreen.outputs.association_files import association_facts, association_files
from dfscreen.outputs.cohort_files import cohort_files, left_out_facts
from dfscreen.outputs.evidence_files import evidence_facts, evidence_files, with_listed_alternatives
from dfscreen.outputs.evidence_wording import LIKELY
from dfscreen.outputs.gene_values import GENE_VALUES, gene_values_table
from dfscreen.outputs.serialise import LongTable, Table, as_json, as_list
from dfscreen.outputs.study_tables import (
    class_column,
    error_table,
    fold_facts,
    gene_table,
    held_out_tables,
    study_facts,
    validation_facts,
)
from dfscreen.study.study import Study

NOTES = {
    "null": "the baseline: held-out error without genes",
    "cv": "the held-out error at the chosen c; slightly optimistic where c was chosen on it",
    "cv_corrected": "the headline: corrected for any choice of c by the bootstrap, with its 95% interval",
    "split_half": "optimistic: the genes were chosen on all samples; central 95% of the splits",
}


def selection_facts(selection: Selection) -> dict[str, Any]:
    study, assessment, descent = selection.study, selection.assessment, selection.lists[0].descent
    corrected = assessment.estimate("cv_corrected")
    lists = [
        {
            "class": each.label,
            "selected": study.names(each.fit.genes),
            "c": each.c,
            "as_good": each.shortest_as_good,
        }
        for each in selection.lists
    ]
    return {
        **study_facts(study),
        **fold_facts(study),
        "method": selection.model.method,
        "lambda": descent.lambda_,
        "u": descent.threshold.unit if descent.threshold else None,
        "c": selection.c,
        "steps": descent.threshold.steps if descent.threshold else None,
        "ridge": max(each.ridge for each in selection.model.predictors),
        "selected": study.names(selection.genes),
        "fold_frequency": selection.frequencies.tolist(),
        "lists": lists,
        **association_facts(study, selection.associations),
        **evidence_facts(selection),
        "errors": {
            **{name: assessment.estimate(name).value for name in ("null", "cv", "cv_corrected")},
            "lower": corrected.lower,
            "upper": corrected.upper,
            "share_better": assessment.share_better,
        },
        **validation_facts(assessment, "cv_corrected"),
        **left_out_facts(selection.left_out),
    }


def selection_files(selection: Selection, has_beam: bool) -> dict[str, Table | LongTable | str]:
    study, correlations = selection.study, correlations_of(selection)
    percentages = {
        name: np.rint(100 * getattr(correlations, name)).astype(int).tolist() for name in ("before", "after")
    }
    return {
        "selected.tsv": selected_table(selection),
        **association_files(study, selection.associations),
        **evidence_files(selection),
        "drss_path.tsv": Table.stacked([_path_table(study, each, has_beam) for each in selection.lists]),
        "cv_curve.tsv": Table.stacked([_curve_table(each) for each in selection.lists]),
        **cohort_files(
            study, _effects_by_cohort(selection), selection.left_out, error_table(selection.estimates, NOTES)
        ),
        **held_out_tables(study, selection.assessment.forecast),
        "split_half.tsv": Table(("split", "error"), list(enumerate(selection.split_half, 1))),
        GENE_VALUES: gene_values_table(study, [_leading_genes(each) for each in selection.lists]),
        "model.json": as_json(selection.stored_model.to_json()),
        "correlations.json": json.dumps({"genes": correlations.genes, **percentages}, separators=(",", ":")),
    }


def _effects_by_cohort(selection: Selection) -> list[tuple[np.ndarray, CohortEffects]]:
    """Of the leading genes, and after them the most strongly associated."""
    rankings, found = [_leading_genes(each) for each in selection.lists], selection.associations
    for part, each in enumerate(found):
        rankings[part] = np.append(rankings[part], each.tests.genes[each.ranking[: each.count]])
    return leading_effects(selection.study, rankings, [each.by_cohort for each in found if each.by_cohort])


def _leading_genes(gene_list: GeneList) -> np.ndarray:
    """The selected genes and the likely ones, the most probable first."""
    genes, evidence = gene_list.fit.genes, gene_list.evidence
    if evidence is None:
        return genes
    genes = np.append(genes, np.setdiff1d(evidence.genes[evidence.probabilities >= LIKELY], genes))
    return genes[np.argsort(-evidence.probabilities_of(genes).round(2), kind="stable")]


def selected_table(selection: Selection) -> Table:
    pairs = zip(selection.lists, selection.model.predictors, strict=True)
    return Table.stacked([_selected_rows(selection.study, each, predictor) for each, predictor in pairs])


def _selected_rows(study: Study, gene_list: GeneList, predictor: Predictor) -> Table:
    genes = predictor.genes
    columns = {
        "rank": range(1, len(genes) + 1),
        "gene": [gene.name for gene in genes],
        "coefficient": [gene.coefficient for gene in genes],
        "standardized_coefficient": [gene.coefficient * gene.scale for gene in genes],
        "drss_drop": gene_list.drops,
        "fold_frequency": gene_list.fit.fold_frequencies,
        "proxies": [as_list(study.names(proxies)) for proxies in gene_list.proxies],
    }
    after = with_listed_alternatives(gene_list.support(study)) | class_column(gene_list.label, len(genes))
    return gene_table(study, gene_list.fit.genes, columns, after)


def _path_table(study: Study, gene_list: GeneList, has_beam: bool) -> Table:
    path, threshold = gene_list.descent.path, gene_list.descent.threshold
    steps = np.arange(1, path.length + 1)
    unknown = np.full(path.length, np.nan)
    sets = [study.names(genes) for genes in path.sets[1:]]
    columns: dict[str, Any] = {
        "step": range(path.length + 1),
        "gene": [None, *(genes[-1] for genes in sets)],
        "drss": path.drss,
        "drss_drop": [None, *-np.diff(path.drss)],
        "threshold": [
            None,
            *(threshold.c * steps * threshold.unit if threshold and threshold.c else unknown),
        ],
        "critical_c": [None, *(threshold.critical if threshold else unknown)],
        "selected": [False, *(steps <= len(gene_list.fit.genes))],
    }
    if has_beam:
        columns["genes"] = [None, *map(as_list, sets)]
    return Table.of_columns(columns | class_column(gene_list.label, path.length + 1))


def _curve_table(gene_list: GeneList) -> Table:
    threshold, validation = gene_list.descent.threshold, gene_list.fit.held_out
    c_values = threshold.c_values if threshold else np.empty(0)
    rising = np.arange(len(c_values))[::-1]
    columns = {
        "c": c_values[rising],
        "error": validation.errors[rising],
        "standard_error": validation.standard_errors[rising],
        "mean_size": validation.rules.mean(axis=1)[rising],
        "chosen": rising == validation.chosen,
    }
    lists = {name: column.tolist() for name, column in columns.items()}
    return Table.of_columns(lists | class_column(gene_list.label, len(rising)))
