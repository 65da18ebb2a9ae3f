"""Every gene's partial correlation with some responses: plain, and under the background of all genes.

In an inner product M that has the forced terms projected out, r = x' M y / sqrt(x' M x  y' M y). The plain M is a
projection. The other also undoes V = h K + (1 - h) I, with h fitted once, without genes (Kang and others 2010).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from dfscreen.core.blocks import Block
from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.mixed.contrasts import Contrasts, Precision
from dfscreen.core.mixed.shortlist import GENES_AT_ONCE
from dfscreen.core.mixed.spectrum import Rotation

LARGEST_SHARE = 0.99  # V is singular at 1.
GRID_POINTS, REFINEMENTS = 12, 3  # These find h to about 0.002.
LEAST_NORM = 1e-10  # A gene with less of its squared norm left repeats the forced terms.


@dataclass(frozen=True)
class Correlations:
    genes: np.ndarray  # Ascending.
    norms: np.ndarray  # The plain x' M x. Zero for a gene that repeats the forced terms.
    plain: np.ndarray  # Responses x genes.
    mixed: np.ndarray  # The first few responses x genes.


def correlations_in(contrasts: Contrasts, shares: np.ndarray) -> Correlations:
    """In one pass. The first responses, one for each of `shares`, are also taken under that background share."""
    precisions = [Precision(contrasts, share) for share in shares]
    rotated = contrasts.rotated_responses[: len(shares)]
    images = np.array([precision.apply(y) for precision, y in zip(precisions, rotated, strict=True)])
    job = partial(
        _in_block,
        contrasts.spectrum.rotation,
        contrasts.forced,
        _unit(contrasts.responses, contrasts.responses),
        _unit(images, rotated),
        np.array([each.weights for each in precisions]),
        np.array([each.removed() for each in precisions]),
    )
    return Correlations(*(np.hstack(part) for part in zip(*contrasts.spectrum.collect(job), strict=True)))


def background_share(contrasts: Contrasts, response: int) -> float:
    """The h of highest restricted likelihood, which is -log det(V) / 2 - (m / 2) log(y' M y) for m contrasts."""
    if not contrasts.scales[response]:
        return 0.0
    y = contrasts.rotated_responses[response]

    def deviance(share: float) -> float:
        precision = Precision(contrasts, share)
        return precision.log_determinant + contrasts.count * np.log(precision.apply(y) @ y)

    low, high = 0.0, LARGEST_SHARE
    for _ in range(REFINEMENTS):
        grid = np.linspace(low, high, GRID_POINTS)
        best = int(np.argmin(np.round([deviance(share) for share in grid], 8)))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, GRID_POINTS - 1)]
    return float(grid[best])


def _unit(images: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """M y / sqrt(y' M y)."""
    lengths = np.sqrt(np.vecdot(images, vectors))[:, None]
    return images / np.where(lengths > 0, lengths, 1)


def _in_block(
    rotation: Rotation,
    forced: np.ndarray,
    responses: np.ndarray,
    images: np.ndarray,
    weights: np.ndarray,
    removed: np.ndarray,
    block: Block,
) -> tuple[np.ndarray, ...]:
    """With the gene rotated to z, its x' M x under the background is sum(weights z^2) - |removed z|^2."""
    values = block.values
    norms = np.vecdot(values, values) - np.square(forced @ values.T).sum(axis=0)
    is_free = norms > LEAST_NORM * values.shape[1]
    mixed, mixed_norms = np.empty((2, len(images), len(values)))
    for strip in stripes(len(values), GENES_AT_ONCE):
        rotated = rotation.of_strip(block, strip).T
        mixed[:, strip] = images @ rotated
        mixed_norms[:, strip] = weights @ np.square(rotated) - np.square(removed @ rotated).sum(axis=1)
    plain = responses @ values.T / np.sqrt(np.where(is_free, norms, np.inf))
    mixed /= np.sqrt(np.where(is_free & (mixed_norms > 0), mixed_norms, np.inf))
    return block.genes, norms * is_free, plain, mixed
