"""The tables of infer, batch, compare and simulate."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from dfscreen.analyses.compare import Comparison
from dfscreen.analyses.designs import MEASURES, published
from dfscreen.analyses.infer import Inference
from dfscreen.analyses.simulate import Experiment, key_of_replicate, score
from dfscreen.outputs.serialise import Table, as_list
from dfscreen.outputs.study_tables import gene_table
from dfscreen.study.study import Study

Tables = dict[str, Table]


def inference_tables(inference: Inference, study: Study) -> Tables:
    columns = {
        "gene": study.names(inference.genes),
        "selection_frequency": inference.frequencies,
        "p_adjusted": inference.p_adjusted,
        "coefficient": inference.coefficients / study.prepared.candidate_scales[inference.genes],
    }
    return {"inference.tsv": gene_table(study, inference.genes, columns)}


def comparison_tables(comparison: Comparison) -> Tables:
    entries = comparison.entries
    summary: dict[str, Any] = {
        "method": [each.method for each in entries],
        "n_selected": [len(each.genes) for each in entries],
        "nested_error": [each.nested_error for each in entries],
        "nested_se": [each.nested_se for each in entries],
        "split_half_error": [each.split_half.mean() if len(each.split_half) else None for each in entries],
        "seconds": [each.seconds for each in entries],
        "genes": [as_list(each.genes) for each in entries],
        "null_error": [comparison.null_error] * len(entries),
        **{metric: [each.metrics[metric] for each in entries] for metric in entries[0].metrics},
    }
    by_fold = [
        (each.method, repeat + 1, fold + 1, error)
        for each in entries
        for (repeat, fold), error in np.ndenumerate(each.fold_errors)
    ]
    by_split = [(each.method, *split) for each in entries for split in enumerate(each.split_half, 1)]
    genes = [(each.method, *ranked) for each in entries for ranked in enumerate(each.genes, 1)]
    shared = [
        (one.method, other.method, len({*one.genes} & {*other.genes})) for one in entries for other in entries
    ]
    return {
        "comparison.tsv": Table.of_columns(summary),
        "fold_errors.tsv": Table(("method", "repeat", "fold", "error"), by_fold),
        "split_half.tsv": Table(("method", "split", "error"), by_split),
        "genes.tsv": Table(("method", "rank", "gene"), genes),
        "overlap.tsv": Table(("method", "other", "shared"), shared),
    }


def simulation_tables(
    experiment: Experiment, records: Mapping[str, Mapping[str, Any]], replicates: int
) -> Tables:
    figures, summary, by_replicate = published(), [], []
    for number, cell in enumerate(experiment.cells):
        for method in experiment.methods:
            design = (cell.family.name, cell.scenario, cell.n, cell.p, cell.rho, method)
            scores = []
            for replicate in range(1, replicates + 1):
                genes = records[key_of_replicate(number, replicate)]["genes"][method]
                scores.append(score(genes))
                names = ",".join(f"x{gene + 1}" for gene in genes) or None
                by_replicate.append((*design, replicate, *scores[-1], names))
            spreads = np.std(scores, axis=0, ddof=1) if replicates > 1 else np.full(3, np.nan)
            ours = np.column_stack([np.mean(scores, axis=0), spreads]).ravel()
            summary.append((*design, *ours, replicates, *map(figures.get((cell, method), {}).get, MEASURES)))
    header = ("family", "scenario", "n", "p", "rho", "method")
    return {
        "summary.tsv": Table(
            (*header, *MEASURES, "replicates", *(f"paper_{name}" for name in MEASURES)), summary
        ),
        "replicates.tsv": Table((*header, "replicate", "tp", "fp", "cr", "genes"), by_replicate),
    }
