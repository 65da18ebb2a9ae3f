"""The correlations of some genes before and after decorrelation, for the report's heat maps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfscreen.analyses.select import Selection

MOST_VARIABLE = 250


@dataclass(frozen=True)
class Correlations:
    genes: list[str]
    before: np.ndarray
    after: np.ndarray


def correlations_of(selection: Selection) -> Correlations:
    """For the selected genes, then the most variable of the others."""
    study, selected = selection.study, selection.genes[:MOST_VARIABLE]
    others = study.candidates.blocks.genes
    others = others[~np.isin(others, np.append(selected, study.candidates.excluded))]
    variable = others[np.argsort(-study.prepared.scales[others], kind="stable")[:MOST_VARIABLE]]
    genes = np.append(selected, variable)
    before = study.candidates.products_among(genes) / study.candidates.n_samples
    products = selection.lists[0].descent.form.products_among(genes)
    lengths = np.sqrt(np.maximum(np.diag(products), 1e-9 * products.max() + np.finfo(float).tiny))
    after = np.clip(products / lengths / lengths[:, None], -1, 1)
    return Correlations(study.names(genes), before, after)
