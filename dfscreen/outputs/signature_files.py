"""The files of `dfscreen signature`. A model may have millions of genes, so they are spelled out in runs."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from dfscreen.analyses.signature import BuiltSignature
from dfscreen.model.fitted import Model
from dfscreen.model.terms import Terms
from dfscreen.outputs.gene_values import GENE_VALUES, gene_values_table
from dfscreen.outputs.serialise import Table, as_json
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
GENES_AT_ONCE = 10_000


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
        "size_curve": [
            {"size": each.size, "error": each.error, "standard_error": each.standard_error}
            for each in signature.curve
        ],
    }


def signature_files(signature: BuiltSignature) -> dict[str, Table | str]:
    curve = signature.curve
    header = ("size", "error", "standard_error", *curve[0].metrics)
    return {
        "signature.tsv": "".join(_table_pieces(signature)),
        "size_curve.tsv": Table(
            header, [(e.size, e.error, e.standard_error, *e.metrics.values()) for e in curve]
        ),
        "prediction_error.tsv": error_table(signature.estimates, NOTES),
        **held_out_tables(signature.study, signature.assessment.forecast),
        GENE_VALUES: gene_values_table(signature.study, [signature.genes]),
        "model.json": "".join(_model_pieces(signature.model)),
    }


def signature_table(signature: BuiltSignature, start: int, stop: int) -> Table:
    """Some of the genes by rank, each with a row for every class."""
    genes, tables = signature.genes[start:stop], []
    for label, predictor in zip(signature.study.target.part_labels, signature.model.predictors, strict=True):
        terms = predictor.genes.part(start, stop)
        columns = {
            "rank": range(start + 1, start + len(genes) + 1),
            "gene": terms.names,
            "coefficient": terms.coefficients.tolist(),
            "standardized_coefficient": (terms.coefficients * terms.scales).tolist(),
        }
        tables.append(gene_table(signature.study, genes, columns, class_column(label, len(genes))))
    return Table(
        tables[0].header, [row for rows in zip(*(t.rows for t in tables), strict=True) for row in rows]
    )


def _table_pieces(signature: BuiltSignature) -> Iterator[str]:
    header = signature_table(signature, 0, 0).as_tsv()
    yield header
    for start in range(0, len(signature.genes), GENES_AT_ONCE):
        yield signature_table(signature, start, start + GENES_AT_ONCE).as_tsv().removeprefix(header)


def _model_pieces(model: Model) -> Iterator[str]:
    """The model's JSON, with each gene on one line."""
    bare = replace(model, predictors=[replace(each, genes=Terms.of([])) for each in model.predictors])
    first, *others = as_json(bare.to_json()).split(
        '"genes": []'
    )  # Inside a name, the quotes would be escaped.
    yield first
    for predictor, following in zip(model.predictors, others, strict=True):
        yield '"genes": ['
        for start in range(0, len(predictor.genes), GENES_AT_ONCE):
            terms = predictor.genes.part(start, start + GENES_AT_ONCE)
            text = json.dumps(list(map(vars, terms)), ensure_ascii=False, allow_nan=False)[1:-1]
            yield ("," if start else "") + "\n    " + text.replace(', {"name": ', ',\n    {"name": ')
        yield "\n  ]" + following
