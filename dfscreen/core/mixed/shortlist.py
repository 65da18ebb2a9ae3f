"""The few hundred genes that the sampler chooses among.

Two short forward searches are run, one without a background and one with. At each step they put the genes in
order of gain. Later steps count for less: the gene in place 10 at step 3 gets the rank 30, as does the gene in
place 30 at step 1. A gene keeps its best rank, and the best-ranked genes make the list.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from dfscreen.core.blocks import Block
from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.mixed.contrasts import Contrasts, Precision
from dfscreen.core.mixed.spectrum import Rotation

SHARES = (0.0, 0.5)
STEPS = 8
LEAST_NORM = 1e-9  # Times the number of contrasts: the squared norm that a gene must have left to gain.
GENES_AT_ONCE = 960  # Keeps a strip of the block and its image in the cache.
GENE_BITS = 32
LAST_GENE = 2**GENE_BITS - 1


@dataclass(frozen=True)
class Shortlist:
    genes: np.ndarray  # Ascending.
    leading: np.ndarray  # The genes most correlated with the response, ascending.


def shortlists(
    batch: Sequence[Contrasts], barred: np.ndarray, size: int, n_leading: int = 0
) -> list[list[Shortlist]]:
    """For each training set and each of its responses. All the searches share each pass over the blocks."""
    spectrum, n_responses = batch[0].spectrum, len(batch[0].responses)
    precisions = [[contrasts.precision_at(share) for contrasts in batch] for share in SHARES]
    searches = [
        _Search(contrasts, precision, response)
        for of_share in precisions
        for contrasts, precision in zip(batch, of_share, strict=True)
        for response in contrasts.rotated_responses
    ]
    floors = LEAST_NORM * np.array([max(search.contrasts.count, 1) for search in searches])
    ranked = []  # For each step, searches x places.
    try:
        spectrum.collect(_Norms.of(batch, precisions[1], barred))
        for step in range(1, STEPS + 1):
            vectors = batch[0].unrotate(np.array([search.images for search in searches]).swapaxes(0, 1))
            places = max(size, n_leading) if step == 1 else -(-size // step)
            keys = _largest(np.hstack(spectrum.collect(partial(_step, vectors, floors, places))), places)
            ranked.append(_genes_of(np.sort(keys, axis=1)[:, ::-1]))
            winners = ranked[-1][:, 0] if step < STEPS else np.empty(0, dtype=np.intp)
            moving = np.flatnonzero(winners >= 0)
            for place, gene in zip(moving, batch[0].rotated_rows(winners[moving]), strict=True):
                searches[place].add(gene)
    finally:
        spectrum.forget()

    n_fits = len(batch) * n_responses
    ranks = np.tile(np.concatenate([k * np.arange(1, g.shape[1] + 1) for k, g in enumerate(ranked, 1)]), 2)
    by_fit = np.hstack(np.split(np.hstack(ranked), len(SHARES)))
    order = np.argsort(ranks, kind="stable")
    found = [
        Shortlist(_first_distinct(by_fit[fit, order], size), _first_distinct(ranked[0][fit], n_leading))
        for fit in range(n_fits)
    ]
    return [found[start : start + n_responses] for start in range(0, n_fits, n_responses)]


class _Search:
    """Forward selection in the inner product M, on rotated vectors."""

    def __init__(self, contrasts: Contrasts, precision: Precision, response: np.ndarray) -> None:
        self.contrasts, self._precision = contrasts, precision
        self._directions = np.empty((2, STEPS, len(response)))  # Orthonormal under M, and their images.
        self._size = 0
        self.images = np.zeros((2, len(response)))  # M times the residual, and M times the newest direction.
        self.images[0] = precision.apply(response)

    def add(self, gene: np.ndarray) -> None:
        """With q the gene's unexplained part, scaled so that q' M q = 1: M r <- M r - (q' M r) M q."""
        earlier, pair = self._directions[:, : self._size], self._directions[:, self._size]
        pair[0], pair[1] = gene, self._precision.apply(gene)
        pair -= (earlier[1] @ gene) @ earlier
        pair /= np.sqrt(pair[0] @ pair[1])
        self.images[0] -= (self.images[0] @ pair[0]) * pair[1]
        self.images[1], self._size = pair[1], self._size + 1


@dataclass(frozen=True)
class _Norms:
    """A job that leaves each gene's x' M x, for every search, in the block's state.

    That is a weighted sum of squares less the squares of a few terms: of x itself where h = 0, and else of x rotated.
    """

    rotation: Rotation
    weights: np.ndarray  # Two values of h x training sets x coordinates.
    terms: tuple[list[np.ndarray], list[np.ndarray]]
    barred: np.ndarray
    n_responses: int

    @classmethod
    def of(cls, batch: Sequence[Contrasts], precisions: Sequence[Precision], barred: np.ndarray) -> _Norms:
        weights = np.array([[np.ones_like(each.weights), each.weights] for each in precisions]).swapaxes(0, 1)
        for row, contrasts in zip(weights[0], batch, strict=True):
            row[contrasts.held] = 0
        terms = [each.forced for each in batch], [each.removed() for each in precisions]
        return cls(batch[0].spectrum.rotation, weights, terms, barred, len(batch[0].responses))

    def __call__(self, block: Block) -> None:
        norms = np.empty((*self.weights.shape[:2], len(block.genes)))
        for strip in stripes(len(block.genes), GENES_AT_ONCE):
            for share, columns in enumerate((block.values[strip].T, self.rotation.of_strip(block, strip).T)):
                norms[share, :, strip] = self.weights[share] @ np.square(columns)
                for row, terms in zip(norms[share], self.terms[share], strict=True):
                    lost = terms @ columns
                    row[strip] -= np.einsum("ij,ij->j", lost, lost)
        norms[..., block.locate(self.barred)[1]] = 0
        block.state["mixed norms"] = np.repeat(norms.reshape(-1, len(block.genes)), self.n_responses, axis=0)


def _step(vectors: np.ndarray, floors: np.ndarray, places: int, block: Block) -> np.ndarray:
    """The block's best genes for each search, as keys that sort by gain and then by place in the file.

    The gain is (x' M r)^2 / d, where d <- d - (x' M q)^2 for the newest direction q. Gains are rounded to single
    precision, so that exact copies tie however the products were summed.

    vectors: 2 x searches x coordinates, M r and then M q. Returns searches x places.
    """
    products = vectors.reshape(-1, vectors.shape[-1]) @ block.values.T
    with_residual, with_newest = np.split(np.square(products, out=products), 2)
    norms = block.state["mixed norms"]
    norms -= with_newest
    may_enter = norms > floors[:, None]
    gains = (with_residual / np.where(may_enter, norms, np.inf)).astype(np.float32)
    gains[gains < floors[:, None]] = 0  # Rounding error, once the response is wholly explained.
    return _largest(gains.view(np.int32).astype(np.int64) << GENE_BITS | (LAST_GENE - block.genes), places)


def _largest(keys: np.ndarray, places: int) -> np.ndarray:
    return keys if keys.shape[1] <= places else np.partition(keys, -places, axis=1)[:, -places:].copy()


def _genes_of(keys: np.ndarray) -> np.ndarray:
    """-1 stands for a gene that gains nothing."""
    return np.where(keys >> GENE_BITS > 0, LAST_GENE - (keys & LAST_GENE), -1)


def _first_distinct(genes: np.ndarray, count: int) -> np.ndarray:
    distinct, firsts = np.unique(genes[genes >= 0], return_index=True)
    return distinct[np.sort(np.argsort(firsts)[:count])]
