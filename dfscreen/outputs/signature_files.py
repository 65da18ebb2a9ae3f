"""The files of `dfscreen signature`. A model may have millions of genes, so they are spelled out in runs."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from dfscreen.analyses.cohort_effects import leading_effects
from dfscreen.analyses.signature import BuiltSignature
from dfscreen.outputs.cohort_files import cohort_files, left_out_facts
from dfscreen.outputs.gene_values import GENE_VALUES, gene_values_table
from dfscreen.outputs.model_text import GENES_AT_ONCE, model_pieces
from dfscreen.outputs.serialise import Table
from dfscreen.outputs.spooled import SpooledText, spooled
from dfscreen.outputs.study_tables import (
    class_column,
    error_table,
    fold_facts,
    gene_table,
    held_out_tables,
    study_facts,
    validation_facts,
)

NOTES = {
    "null": "the baseline: held-out error without genes",
    "cv": "the headline: held out, with the whole signature rebuilt in each fold; 95% interval by the bootstrap",
}


def signature_facts(signature: BuiltSignature) -> dict[str, Any]:
    study, assessment = signature.study, signature.assessment
    null, cv, *_ = signature.estimates
    return {
        **study_facts(study),
        **fold_facts(study),
        "method": signature.model.method,
        "size": signature.size,
        "selected": signature.model.genes.names,
        "errors": {
            "null": null.value,
            "cv": cv.value,
            "lower": cv.lower,
            "upper": cv.upper,
            "share_better": assessment.share_better,
        },
        **validation_facts(assessment, "cv"),
        **left_out_facts(signature.left_out),
        "size_curve": [
            {"size": each.size, "error": each.error, "standard_error": each.standard_error}
            for each in signature.curve
        ],
    }


def signature_files(signature: BuiltSignature, tmp_dir: str | None) -> dict[str, Table | SpooledText | str]:
    curve, effects = signature.curve, leading_effects(signature.study, [fit.genes for fit in signature.fits])
    header = ("size", "error", "standard_error", *curve[0].metrics)
    return {
        "signature.tsv": spooled(_table_pieces(signature), tmp_dir),
        "size_curve.tsv": Table(
            header, [(e.size, e.error, e.standard_error, *e.metrics.values()) for e in curve]
        ),
        **cohort_files(signature.study, effects, signature.left_out, error_table(signature.estimates, NOTES)),
        **held_out_tables(signature.study, signature.assessment.forecast),
        GENE_VALUES: gene_values_table(signature.study, [signature.genes]),
        "model.json": spooled(model_pieces(signature.model), tmp_dir),
    }


def signature_table(signature: BuiltSignature, start: int, stop: int) -> Table:
    """Some of the genes by rank, each with a row for every class."""
    genes, tables = signature.genes[start:stop], []
    stability = (
        {} if signature.size == "all" else {"fold_frequency": signature.fits[0].fold_frequencies[start:stop]}
    )
    for label, predictor in zip(signature.study.target.part_labels, signature.model.predictors, strict=True):
        terms = predictor.genes.part(start, stop)
        columns = {
            "rank": range(start + 1, start + len(genes) + 1),
            "gene": terms.names,
            "coefficient": terms.coefficients.tolist(),
            "standardized_coefficient": (terms.coefficients * terms.scales).tolist(),
        }
        tables.append(
            gene_table(signature.study, genes, columns, class_column(label, len(genes)) | stability)
        )
    return Table(
        tables[0].header, [row for rows in zip(*(t.rows for t in tables), strict=True) for row in rows]
    )


def strongest_classes(table: Table) -> Table:
    """One row for each gene of a signature's table: that of the class in which it weighs most."""
    rank, weight = map(table.header.index, ("rank", "standardized_coefficient"))
    by_gene = groupby(table.rows, key=lambda row: row[rank])
    return Table(table.header, [max(rows, key=lambda row: abs(row[weight])) for _, rows in by_gene])


def _table_pieces(signature: BuiltSignature) -> Iterator[str]:
    header = signature_table(signature, 0, 0).as_tsv()
    yield header
    for start in range(0, len(signature.genes), GENES_AT_ONCE):
        yield signature_table(signature, start, start + GENES_AT_ONCE).as_tsv().removeprefix(header)
