"""Apply a model of all genes, which may be too many for memory, and of which new data may lack a few."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from dfscreen.matrix.transform import CELLS_AT_ONCE, Transform
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.model.fitted import Model
from dfscreen.readers import ABSENT, match_genes

MOST_WEIGHT_ABSENT = 0.05
LEADING_GENES = 200  # These are checked one by one, like the genes of any model.


@dataclass(frozen=True)
class SplitModel:
    leading: Model
    places: np.ndarray  # Of its genes in the new matrix.
    others: np.ndarray  # Predictors x samples: what the other genes add to eta.
    gaps: np.ndarray  # For each sample, how many of the others' values took a training mean.

    @classmethod
    def of(cls, model: Model, transform: Transform) -> SplitModel:
        n_samples = len(transform.samples)
        if model.has_all_genes:
            return _split(model, transform)
        if model.repeated_genes:
            raise DataError(
                f"The model's {some_of(model.repeated_genes)} shared a name with another gene in the training data, "
                "so it is ambiguous in new data.\nGive the genes unique ids and select again."
            )
        places = np.array(match_genes(transform.dataset, model.genes.names), dtype=np.intp)
        return cls(
            model, places, np.zeros((len(model.predictors), n_samples)), np.zeros(n_samples, dtype=int)
        )


def _split(model: Model, transform: Transform) -> SplitModel:
    dataset, genes, slopes = transform.dataset, model.genes, model.gene_coefficients()
    repeated = set(model.repeated_genes)
    is_clear = np.array([name not in repeated for name in genes.names], dtype=bool)
    places = np.full(len(genes), ABSENT)
    places[is_clear] = match_genes(dataset, [name for name in genes.names if name not in repeated], True)

    sums, gaps = np.zeros((len(slopes), len(dataset.samples))), np.zeros(len(dataset.samples), dtype=int)
    absent, is_leading = places == ABSENT, np.arange(len(genes)) < LEADING_GENES
    present = np.flatnonzero(~absent)[np.argsort(places[~absent])]
    runs = places[present] // max(1, CELLS_AT_ONCE // len(dataset.samples))
    for some in np.split(present, np.flatnonzero(np.diff(runs)) + 1) if len(present) else ():
        rows = places[some]
        values = dataset.values.read(rows[0], rows[-1] + 1)[rows - rows[0]].astype(float)
        transform.apply(values, rows)
        missing = np.isnan(values)
        absent[some] = missing.all(axis=1)
        added = ~absent[some] & ~is_leading[some]
        sums += slopes[:, some[added]] @ np.where(missing, genes.means[some, None], values)[added]
        gaps += missing[added].sum(axis=0)
    _judge_absence(model, absent, dataset.source)
    sums += (slopes[:, absent] @ genes.means[absent])[:, None]
    kept = np.flatnonzero(is_leading & ~absent)
    leading = replace(
        model, predictors=[replace(each, genes=each.genes.take(kept)) for each in model.predictors]
    )
    return SplitModel(leading, places[kept], sums, gaps)


def _judge_absence(model: Model, absent: np.ndarray, source: str) -> None:
    """Weight is the standardised coefficient. Its sum counts many small genes, and its square one large one."""
    if not absent.any():
        return
    weights = np.abs(model.gene_coefficients() * model.genes.scales)
    weights /= np.maximum(weights.max(axis=1, keepdims=True), np.finfo(float).tiny)
    share = max((each @ absent / np.maximum(each.sum(axis=1), 1)).max() for each in (weights, weights**2))
    names = [model.genes.names[gene] for gene in np.flatnonzero(absent).tolist()]
    finding = f"{source} lacks {counted(len(names), 'gene')} of the model ({some_of(names)}), "
    finding += f"with {share:.1%} of its weight."
    if model.repeated_genes:
        finding += f" That counts {len(model.repeated_genes):,} whose names were not unique in training."
    if share >= MOST_WEIGHT_ABSENT:
        raise DataError(
            f"{finding} It can spare only {MOST_WEIGHT_ABSENT:.0%}.\n"
            "Build the signature again on the genes that both matrices have, under unique ids."
        )
    warn(f"{finding} They take their training means.")
