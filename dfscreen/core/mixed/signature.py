"""Signatures of every size for several training sets. Each is built from its own samples' responses alone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dfscreen.core.candidates import Candidates
from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.mapped import mapped
from dfscreen.core.mixed.contrasts import Contrasts, contrasts_in_batches
from dfscreen.core.mixed.panels import nested_panels
from dfscreen.core.mixed.pooling import Pooling
from dfscreen.core.mixed.predictor import MeanPredictor, mean_predictor
from dfscreen.core.mixed.prior import BACKGROUND_SHARES
from dfscreen.core.mixed.sampler import Averages, Effort, average_over_sets
from dfscreen.core.mixed.shortlist import Shortlist, shortlists
from dfscreen.core.mixed.spectrum import sums_over_genes
from dfscreen.families.linear_scores import least_squares

# A predictor needs less of both than probabilities do: errors in them move it between similar genes.
SHORTLIST = 200
EFFORT_IN_FOLDS = Effort(chains=4, burn_in=60, steps=160)
EFFORT = Effort(chains=16, burn_in=80, steps=320)  # So that the panel depends little on the seed.
LEADING = 200
SETS_FOR_A_THREAD = 8  # Between reports of progress.
GENES_AT_ONCE = 32


@dataclass(frozen=True)
class LinearScore:
    """A linear prediction of what the forced terms leave of each response, from standardised genes."""

    genes: np.ndarray
    coefficients: np.ndarray  # Responses x genes.
    forced_coefficients: np.ndarray  # Responses x terms.
    scores: np.ndarray  # Responses x samples, the held-out ones among them.
    unexplained: np.ndarray  # For each response: the error in a new sample, as a share of that without genes.


class Signatures:
    """Those of one training set."""

    def __init__(
        self,
        problem: _Problem,
        place: int,
        contrasts: Contrasts,
        fits: Sequence[tuple[Shortlist, Averages]],
        largest: int,
    ) -> None:
        self._problem, self._place, self._contrasts = problem, place, contrasts
        spectrum = contrasts.spectrum
        predictors = [mean_predictor(contrasts, number, *fit) for number, fit in enumerate(fits)]
        self._genes, self._own_effects = _side_by_side(predictors)
        self._weights = np.array([predictor.weights for predictor in predictors])
        self._error_variances = np.array([predictor.error_variance for predictor in predictors])

        values, root_n = spectrum.rows(self._genes), np.sqrt(max(contrasts.count, 1))
        self._background = np.array([predictor.background for predictor in predictors])
        self._fitted = contrasts.project(self._own_effects @ values + self._background) / root_n
        effects = self._own_effects + self._weights @ values.T / spectrum.n_genes
        values = contrasts.project(values) / root_n
        self._panels = nested_panels(self._genes, values, effects, self._fitted, largest)
        self._panel_values = values[np.searchsorted(self._genes, self._panels.genes)]

    def panel(self, size: int) -> LinearScore:
        """At most `size` genes, in the order in which they were chosen.

        Its error variance is that of all genes, plus the mean square of X b - X_panel a, which it cannot imitate.
        """
        genes, effects = self._panels.genes[:size], self._panels.coefficients(size)
        lost = np.square(self._fitted - effects @ self._panel_values[:size]).sum(axis=1)
        variances = np.minimum(self._error_variances + lost, 1) if len(genes) else np.ones(len(effects))
        return self._finish(genes, effects, self._sum(genes, effects), variances)

    def all_genes(self, *, with_coefficients: bool) -> LinearScore:
        """The coefficients take passes over the matrix, which a fold is spared if its coordinates are samples."""
        candidates = self._problem.candidates
        if not with_coefficients and self._problem.has_samples_as_coordinates:
            sums = self._sum(self._genes, self._own_effects) + self._background
            return self._finish(self._genes[:0], self._own_effects[:, :0], sums, self._error_variances)
        genes, effects = candidates.genes, self._contrasts.spectrum.effects(self._weights)
        effects[:, np.searchsorted(genes, self._genes)] += self._own_effects
        return self._finish(genes, effects, sums_over_genes(candidates, effects), self._error_variances)

    def _sum(self, genes: np.ndarray, effects: np.ndarray) -> np.ndarray:
        """X b for some genes' effects (responses x genes), as responses x samples."""
        candidates = self._problem.candidates
        sums = np.zeros((len(effects), candidates.n_samples))
        for some in stripes(len(genes), GENES_AT_ONCE):
            sums += effects[:, some] @ candidates.rows(genes[some])
        return sums

    def _finish(
        self, genes: np.ndarray, effects: np.ndarray, sums: np.ndarray, unexplained: np.ndarray
    ) -> LinearScore:
        """Go back to the responses' units, and take from the genes' sums what the forced terms explain."""
        forced, training = self._problem.forced, self._problem.trainings[self._place]
        scales = self._contrasts.scales[:, None]
        slopes = -least_squares(forced[:, training], sums[:, training])[0]
        return LinearScore(
            genes, scales * effects, scales * slopes, scales * (sums + slopes @ forced), unexplained
        )


@dataclass(frozen=True)
class _Problem:
    candidates: Candidates
    forced: np.ndarray
    trainings: np.ndarray
    has_samples_as_coordinates: bool


def fit_signatures(
    candidates: Candidates,
    forced: np.ndarray,
    trainings: np.ndarray,
    responses: np.ndarray,
    largest: int,
    seed: int,
    pooling: Pooling | None = None,
    sets: np.ndarray | None = None,
) -> Iterator[Signatures]:
    """For each row of `trainings` (sets x samples) in turn, with panels of up to `largest` genes.

    `responses` is sets x responses x samples. One panel serves all the responses of a set. `sets` numbers the
    samples' matched sets, if there are such.
    """
    problem = _Problem(
        candidates, forced, trainings, pooling is None and not candidates.prefers_gene_products
    )
    if pooling:
        candidates, trainings = mapped(candidates, pooling), pooling.training(trainings)
        forced, responses = pooling(forced), pooling(responses)
    blocks, together = candidates.blocks, _sets_at_once(candidates, trainings, responses.shape[1])
    room = max(1, blocks.work_bytes // 2 // _bytes_of_a_fit(candidates, responses.shape[1]))

    def build(job: tuple[int, Contrasts, list[Shortlist]]) -> Signatures:
        place, contrasts, lists = job
        effort = EFFORT if trainings[place].all() else EFFORT_IN_FOLDS
        fits = [
            (shortlist, average_over_sets(contrasts.products(shortlist.genes, response), effort, seed))
            for response, shortlist in enumerate(lists)
        ]
        return Signatures(problem, place, contrasts, fits, largest)

    places = iter(range(len(trainings)))
    for batch in contrasts_in_batches(candidates, forced, trainings, responses, together, sets):
        jobs = [
            (next(places), *each)
            for each in zip(batch, shortlists(batch, candidates.excluded, SHORTLIST, LEADING), strict=True)
        ]
        for some in stripes(len(jobs), min(room, SETS_FOR_A_THREAD * blocks.threads)):
            yield from blocks.share_out(build, jobs[some])
        del batch, jobs  # A tall fold's spectrum makes room for the next.


def _bytes_of_a_fit(candidates: Candidates, n_responses: int) -> int:
    """Its products for every h, and a few copies of its genes' coordinates."""
    coordinates = candidates.n_genes if candidates.prefers_gene_products else candidates.n_samples
    return 8 * (len(BACKGROUND_SHARES) * SHORTLIST**2 + 4 * n_responses * (SHORTLIST + LEADING) * coordinates)


def _sets_at_once(candidates: Candidates, trainings: np.ndarray, n_responses: int) -> int:
    """As many as half the working memory holds: their searches' state for each gene, and their contrasts."""
    held = int((~trainings).sum(axis=1).max()) + 1
    searches = 2 * n_responses * (3 * candidates.n_genes + 40 * candidates.n_samples)
    return max(
        1, candidates.blocks.work_bytes // (16 * (searches + held * (2 * candidates.n_samples + 11 * held)))
    )


def _side_by_side(predictors: Sequence[MeanPredictor]) -> tuple[np.ndarray, np.ndarray]:
    """The genes that have an effect of their own on any response, and those effects (responses x genes)."""
    genes = np.unique(np.concatenate([predictor.genes for predictor in predictors]))
    effects = np.zeros((len(predictors), len(genes)))
    for row, predictor in zip(effects, predictors, strict=True):
        row[np.searchsorted(genes, predictor.genes)] = predictor.own_effects
    return genes, effects
