"""New samples that differ from the training samples as a whole, as those of another laboratory do."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dfscreen.core.validation.shift import shift_across_score, shift_of
from dfscreen.model.fitted import Model
from dfscreen.model.training import Sentinels
from dfscreen.study.checks.excerpt import LARGEST

FEWEST_SENTINELS = 10
FEWEST_SAMPLES, FEWEST_FOR_A_SPREAD = 3, 8
MARGIN = 1.2  # Over the sentinels' own limit, which holds for normal genes and a like mix of patients.
OTHER_SPREAD = 1.6
# An earlier release's model knows neither its training size nor its genes' correlation.
ASSUMED_SAMPLES, ASSUMED_LEEWAY, ASSUMED_LIMIT = 60, 0.1, 1.6


@dataclass(frozen=True)
class Shift:
    """Of the genes that were watched, in training standard deviations."""

    by_sentinels: bool  # Or else by the model's own genes.
    n_genes: int
    typical: float  # The median distance of a gene's mean from its training mean.
    spread: float  # The genes' standard deviation.
    statistic: float  # About 1 for samples of the training study.
    limit: float
    has_other_spread: bool

    @property
    def finding(self) -> str | None:
        genes = f"{self.n_genes:,} genes " + (
            "that have little to do with the response" if self.by_sentinels else "of the model"
        )
        if self.has_other_spread:
            return f"{genes} vary {self.spread:.2g} times as much as in training, as with other units."
        if self.statistic > self.limit:
            return (
                f"{genes} typically lie {self.typical:.2g} standard deviations from their training means, "
                f"{self.statistic:.1f} times what chance{'' if self.by_sentinels else ' and the mix of patients'} "
                "would explain."
            )
        return None


def sentinels_of(model: Model) -> Sentinels | None:
    """An earlier release's model of all genes has them all the same: its genes of least weight."""
    if model.training is not None:
        return model.training.sentinels
    if not model.has_all_genes:
        return None
    count = len(model.genes)
    genes = model.genes.take(np.unique(np.linspace(count // 2, count - 1, 200).astype(int)))
    genes = genes.take(np.flatnonzero(genes.scales > 0))
    return Sentinels(genes.names, genes.means, genes.scales, ASSUMED_SAMPLES, ASSUMED_LEEWAY, ASSUMED_LIMIT)


def measure_shift(
    leading: Model, sentinels: Sentinels | None, values: Mapping[str, np.ndarray]
) -> Shift | None:
    """`values` has the new samples' transformed values by gene. None if they are too few to tell."""
    if sentinels is not None:
        _, scores = _scores(sentinels.names, sentinels.means, sentinels.scales, values)
        if len(scores) >= FEWEST_SENTINELS:
            return _of_sentinels(sentinels, scores)
    genes = leading.genes
    kept, scores = _scores(genes.names, genes.means, genes.scales, values)
    if not len(scores):
        return None
    shifts = np.nanmean(scores, axis=1)
    statistic, freedom = shift_across_score(
        np.where(np.isnan(scores), shifts[:, None], scores),
        (leading.gene_coefficients() * genes.scales)[:, kept],
        leading.training.n_samples if leading.training else ASSUMED_SAMPLES,
    )
    if not freedom:
        return None
    limit = ASSUMED_LIMIT + 2 / np.sqrt(freedom)
    return Shift(
        False, len(scores), float(np.median(np.abs(shifts))), _spread(scores), statistic, limit, False
    )


def _scores(
    names: Sequence[str], means: np.ndarray, scales: np.ndarray, values: Mapping[str, np.ndarray]
) -> tuple[list[int], np.ndarray]:
    """Which of the genes have enough values, and those in standard deviations from the means."""
    kept = [
        gene
        for gene, name in enumerate(names)
        if name in values and scales[gene] > 0 and np.isfinite(values[name]).sum() >= FEWEST_SAMPLES
    ]
    scores = np.array([(values[names[gene]] - means[gene]) / scales[gene] for gene in kept])
    return kept, scores.clip(-LARGEST, LARGEST)


def _of_sentinels(sentinels: Sentinels, scores: np.ndarray) -> Shift:
    shifts, counts = np.nanmean(scores, axis=1), np.isfinite(scores).sum(axis=1)
    statistic = shift_of(shifts, counts, sentinels.n_samples, sentinels.leeway)
    count, spreads = np.median(counts), np.nanstd(scores, axis=1, ddof=1)
    # A few samples lack a skewed gene's rare high values, but not every gene's, so a narrow spread goes by the mean.
    limit = OTHER_SPREAD * (1 + 6 / count + 6 / sentinels.n_samples)
    is_other = count >= FEWEST_FOR_A_SPREAD and (np.mean(spreads**2) < limit**-2 or _spread(scores) > limit)
    typical = float(np.median(np.abs(shifts)))
    return Shift(
        True, len(scores), typical, _spread(scores), statistic, MARGIN * sentinels.limit, bool(is_other)
    )


def _spread(scores: np.ndarray) -> float:
    return float(np.median(np.nanstd(scores, axis=1, ddof=1)))
