"""Fit a signature's scale to its own training samples, on scores that are as if held out.

Theory gives the slope of eta on the score only for weak effects, or for normal genes. So that slope is the centre of a
prior, which a small study hardly leaves and a large one overrules.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from dfscreen.families.fitting import LARGEST_PREDICTOR, Curvature, kept_invertible, solve_each
from dfscreen.families.linear_scores import ScoreContext

SLOPE_SPREAD = 0.3  # The prior's standard deviation, of the slope's logarithm.
OTHERS_SPREAD = 3.0  # Of the other coefficients, about their start. It only keeps them finite.
MOST_STEPS = 40
LONGEST_STEP, LARGEST_SHARE = 2.0, 0.4  # In eta, or as a share of the score's range in it if that is more.
SETTLED = 1e-3

# For some of the fits, at their coefficients (fits x terms): the log-likelihood's gradient and its information.
Slopes = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def recalibrated(
    curvature: Callable[[np.ndarray], Curvature],
    context: ScoreContext,
    start: np.ndarray,
    has_dispersion: bool,
) -> np.ndarray:
    """Each signature's coefficients for the forced terms and then for its score, as signatures x terms."""
    forced = np.broadcast_to(context.forced, (len(start), *context.forced.shape))
    design = np.concatenate([forced, context.scores[:, None]], axis=1)

    def slopes(fits: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = design[fits]
        around, trust = curvature((weights[:, None] @ own)[:, 0]), np.full(len(fits), context.independence)
        if has_dispersion:
            trust /= np.maximum(np.square(around.residuals).sum(axis=1) / around.weights.sum(axis=1), 1e-6)
        gradient = np.vecdot(own, around.residuals[:, None])
        return gradient * trust[:, None], around.information(own) * trust[:, None, None]

    return _posterior_mode(slopes, start, np.abs(design).max(axis=2))


def sharpening(members: np.ndarray, eta: np.ndarray, independence: float) -> np.ndarray:
    """An offset c_k for each class and then one factor g, as signatures x (classes + 1), that fit the classes jointly.

    The chances are logistic(g eta_k + c_k), divided by their sum, and that division would otherwise leave them too
    timid. `members` is classes x samples, and `eta` signatures x classes x samples.
    """

    def slopes(fits: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = eta[fits]
        odds_against = np.exp(
            np.minimum(-weights[:, -1, None, None] * own - weights[:, :-1, None], LARGEST_PREDICTOR)
        )
        chances = 1 / (1 + odds_against)
        by_offset = odds_against * chances  # The derivatives of each class's log chance, before the division.
        chances /= chances.sum(axis=1, keepdims=True)
        by_factor = by_offset * own
        by_factor -= (chances * by_factor).sum(axis=1, keepdims=True)
        weighted, residuals = chances * by_offset, members - chances
        information = np.empty((*weights.shape, weights.shape[1]))
        information[:, :-1, :-1] = -weighted @ weighted.transpose(0, 2, 1)
        np.einsum("fii->fi", information)[:, :-1] += np.vecdot(weighted, by_offset)
        information[:, -1, :-1] = information[:, :-1, -1] = np.vecdot(weighted, by_factor)
        information[:, -1, -1] = (chances * np.square(by_factor)).sum(axis=(1, 2))
        gradient = np.column_stack(
            [np.vecdot(residuals, by_offset), (residuals * by_factor).sum(axis=(1, 2))]
        )
        return gradient * independence, information * independence

    start, reach = np.zeros((len(eta), len(members) + 1)), np.ones((len(eta), len(members) + 1))
    start[:, -1], reach[:, -1] = 1, np.abs(eta).max(axis=(1, 2))
    return _posterior_mode(slopes, start, reach)


def _posterior_mode(slopes: Slopes, start: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """By Fisher's scoring, under priors that are centred on `start`. The last coefficient is the positive slope.

    `reach` is the most by which a unit of each coefficient moves eta.
    """
    weights, fits = start.copy(), np.arange(len(start))
    caution, last_steps = np.ones(len(start)), np.zeros(start.shape)
    for _ in range(MOST_STEPS):
        gradient, information = slopes(fits, weights[fits])
        slope, distances = weights[fits, -1], (weights - start)[fits]
        distances[:, -1] = slope * np.log(slope / start[fits, -1])
        precisions = np.full(distances.shape, OTHERS_SPREAD**-2)
        precisions[:, -1] = (SLOPE_SPREAD * slope) ** -2
        step = solve_each(kept_invertible(information, precisions), gradient - precisions * distances)
        moves = step * reach[fits]
        sizes, longest = (
            np.abs(moves).max(axis=1),
            np.maximum(LONGEST_STEP, LARGEST_SHARE * slope * reach[fits, -1]),
        )
        # Fisher's scoring can swing to and fro, where the information falls short of the true curvature.
        caution[fits] *= 1 + (
            np.vecdot(moves, last_steps[fits]) < -np.square(last_steps[fits]).sum(axis=1) / 2
        )
        last_steps[fits] = moves
        weights[fits] += (
            step / np.maximum(np.maximum(sizes / longest, -2 * step[:, -1] / slope), caution[fits])[:, None]
        )
        if not len(fits := fits[sizes >= SETTLED]):
            break
    return weights
