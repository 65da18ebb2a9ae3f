"""gene_values.tsv: the leading genes' values by sample, from which the report shows the data."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from dfscreen.core.target import Target
from dfscreen.outputs.serialise import Table
from dfscreen.study.study import Study

GENE_VALUES = "gene_values.tsv"
MOST_GENES = 40
MOST_SAMPLES = 1000
DIGITS = 6  # Below a gene's standard deviation. The rest is rounding from the standardisation.


def gene_values_table(study: Study, rankings: Sequence[np.ndarray]) -> Table:
    """The rankings take turns, so that each class's best markers are among the genes."""
    in_turn = itertools.chain.from_iterable(
        itertools.zip_longest(*(each[:MOST_GENES].tolist() for each in rankings))
    )
    genes = np.array([gene for gene in dict.fromkeys(in_turn) if gene is not None][:MOST_GENES], np.intp)
    return values_table(study, genes)


def values_table(study: Study, genes: np.ndarray) -> Table:
    target, samples = study.target, spread_samples(study.target)
    observed = target.family.observed_columns(target.y[samples])
    ids = [study.participants.ids[sample] for sample in samples]
    values = [_transformed(study, gene, samples) for gene in genes]
    rows = list(zip(ids, *observed.values(), *values, strict=True))
    return Table(("sample", *observed, *study.names(genes)), rows)


def spread_samples(target: Target) -> np.ndarray:
    """All samples, or some that are evenly spaced along the response. Every class gets as many places."""
    if target.n_samples <= MOST_SAMPLES:
        return np.arange(target.n_samples)
    order = np.lexsort((target.units, *target.as_numbers()))
    classes = target.family.strata(target.y).values() if target.family.labels else target.everyone
    groups = [order[members[order]] for members in classes]
    places = max(MOST_SAMPLES // len(groups), 1)
    chosen = [each[np.linspace(0, len(each) - 1, min(len(each), places)).astype(int)] for each in groups]
    return np.sort(np.concatenate(chosen))


def _transformed(study: Study, gene: int, samples: np.ndarray) -> list[float]:
    mean, scale = study.prepared.means[gene], study.prepared.scales[gene]
    values = study.prepared.blocks.rows(np.array([gene]))[0, samples] * scale + mean
    return values.round(DIGITS - int(np.floor(np.log10(scale)))).tolist()
