"""How far a batch of new samples has moved from the training samples, as a whole.

With d_j the shift of gene j's mean in training standard deviations, n new samples and N training samples,

    shift = median |d_j| / (0.6745 sqrt(1 / n + 1 / N + leeway^2))

is about 1 for samples of the same study. How much it varies around that depends on the genes' correlation.
"""

from __future__ import annotations

import numpy as np

NORMAL_QUARTILE = 0.6745
DRAWS = 500


def shift_of(shifts: np.ndarray, counts: np.ndarray, n_trained: int, leeway: float = 0.0) -> float:
    """`shifts` has d for each gene, and `counts` its n."""
    return (
        float(np.median(np.abs(shifts) / np.sqrt(1 / counts + 1 / n_trained + leeway**2))) / NORMAL_QUARTILE
    )


def limit_of_shift(genes: np.ndarray) -> float:
    """The shift that 1% of batches exceed by chance, for these standardised genes (genes x samples).

    A batch's mean is about normal with the genes' own correlation, and so is a sum of the samples with normal weights.
    """
    weights = np.random.default_rng(0).standard_normal((genes.shape[1], DRAWS)) / np.sqrt(genes.shape[1])
    return float(np.quantile(np.median(np.abs(genes @ weights), axis=0), 0.99)) / NORMAL_QUARTILE


def shift_across_score(scores: np.ndarray, weights: np.ndarray, n_trained: int) -> tuple[float, int]:
    """For genes that do go with the response: the shift that another mix of patients cannot explain, and its freedom.

    Such a mix moves the genes along their weights b, or along their covariance with the score, Sigma b. What is
    left of d beside both is measured by its root mean square. Those directions are known only roughly, so
    up to a quarter of the shift along them is the leeway. It is given as far as the genes have also narrowed, which
    they do in one kind of patient and not on another platform.

    scores: genes x new samples, in training standard deviations from the training means, without gaps.
    weights: predictors x genes, standardised.
    """
    shifts, count = scores.mean(axis=1), scores.shape[1]
    centred = scores - shifts[:, None]
    if len(weights) > 1:  # The classes' chances sum to 1, so their weights span one direction less.
        weights = (weights - weights.mean(axis=0))[1:]
    directions = weights
    if len(shifts) > 4 * len(weights):
        directions = np.vstack([weights, weights @ centred @ centred.T / count])
    fit, _, rank, _ = np.linalg.lstsq(directions.T, shifts, rcond=1e-9)
    if (freedom := len(shifts) - int(rank)) < 1:
        return 0.0, 0
    along = fit @ directions
    narrowing = max(0.0, 1 - float(np.median(scores.var(axis=1, ddof=1))))
    variance = 1 / count + 1 / n_trained + narrowing * np.mean(along**2) / 16
    return float(np.sqrt(np.square(shifts - along).sum() / freedom / variance)), freedom
