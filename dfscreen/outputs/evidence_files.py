"""What the evidence adds to the files of `dfscreen select`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from dfscreen.analyses.select import Selection
from dfscreen.core.mixed.evidence import Evidence
from dfscreen.core.mixed.signals import LEAST_PROBABILITY
from dfscreen.outputs.evidence_wording import LIKELY
from dfscreen.outputs.serialise import Table, as_list
from dfscreen.outputs.study_tables import class_column, gene_table
from dfscreen.study.positions import span_of
from dfscreen.study.study import Study


def with_listed_alternatives(support: Mapping[str, Any]) -> dict[str, Any]:
    """The columns that selected.tsv gains."""
    return {**support, "alternatives": list(map(as_list, support["alternatives"]))} if support else {}


def evidence_files(selection: Selection) -> dict[str, Table]:
    study = selection.study
    tables = [
        _table(study, each.evidence, each.fit.genes, each.label) for each in selection.lists if each.evidence
    ]
    return {"evidence.tsv": Table.stacked(tables)} if tables else {}


def _table(study: Study, evidence: Evidence, selected: np.ndarray, label: str | None) -> Table:
    """Each gene from 0.01, and every member of a likely signal, however thinly its probability is spread."""
    members = np.concatenate(
        [selected[:0], *(each.genes for each in evidence.signals if each.probability >= LIKELY)]
    )
    is_listed = (evidence.probabilities >= LEAST_PROBABILITY) | np.isin(evidence.genes, members)
    places = evidence.ranking[is_listed[evidence.ranking]]
    genes = evidence.genes[places]
    signal_of = {gene: each for each in evidence.signals for gene in each.genes.tolist()}
    signals = [signal_of[gene] for gene in genes.tolist()]
    columns = {
        "gene": study.names(genes),
        "probability": evidence.probabilities[places],
        "effect": evidence.effects[places],
        "signal": [study.dataset.genes[each.gene] for each in signals],
        "selected": np.isin(genes, selected),
    }
    after = {"signal_probability": [each.probability for each in signals], **class_column(label, len(genes))}
    return gene_table(study, genes, columns, after)


def evidence_facts(selection: Selection) -> dict[str, Any]:
    """For run.json, from which the summary is worded."""
    study = selection.study
    parts: list[dict[str, Any]] = []
    for each in selection.lists:
        if (evidence := each.evidence) is None:
            return {"background_share": None}
        signals = [
            {
                "genes": study.names(signal.genes),
                "probabilities": evidence.probabilities_of(signal.genes).tolist(),
                "probability": signal.probability,
                "span": span_of(study.dataset, signal.genes),
            }
            for signal in evidence.signals
            if signal.probability >= LIKELY
        ]
        support = {"gene": study.names(each.fit.genes), **each.support(study)}
        parts.append(
            {
                "class": each.label,
                "selected": [
                    dict(zip(support, row, strict=True)) for row in zip(*support.values(), strict=True)
                ],
                "signals": signals,
                "background_share": evidence.background_share,
                "background_probability": evidence.background_probability,
                "disagreement": evidence.disagreement,
            }
        )
    return {
        "background_share": float(np.mean([each["background_share"] for each in parts])),
        "evidence": parts,
    }
