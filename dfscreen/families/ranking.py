"""How well predictions put samples in order: the AUC, and Harrell's C.

Predictions are repeats x samples. Each subset is a row of 0 and 1, and gets the mean over the repeats.
"""

from __future__ import annotations

import numpy as np

# Folds that fit the same constant differ in the last bits, which must not count as a ranking.
DECIMALS = 12
MOST_COMPARED_DIRECTLY = 256


def area_under_roc(positive: np.ndarray, predicted: np.ndarray, subsets: np.ndarray) -> np.ndarray:
    """NaN for a subset without both classes."""
    return _share(*_wins_across(predicted.round(DECIMALS), subsets, positive, ~positive))


def concordance(times: np.ndarray, events: np.ndarray, risks: np.ndarray, subsets: np.ndarray) -> np.ndarray:
    """The share of pairs in which the sample known to fail first has the higher risk."""
    # A sample censored at the time of an event outlived it, and two events at one time have no order.
    places = 2 * np.unique(times, return_inverse=True)[1] + ~events
    order = np.argsort(places, kind="stable")
    return _share(
        *_wins_among(places[order], events[order], risks[:, order].round(DECIMALS), subsets[:, order])
    )


def _wins_among(
    places: np.ndarray, events: np.ndarray, risks: np.ndarray, subsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Wins and pairs, for samples in ascending places. Halving them keeps the work near n log n."""
    if places[0] == places[-1]:
        return np.zeros(len(subsets)), np.zeros(len(subsets))
    if len(places) <= MOST_COMPARED_DIRECTLY:
        pairs = places[events, None] < places
        wins = pairs * (1 + np.sign(risks[:, events, None] - risks[:, None]).mean(axis=0)) / 2
        return np.vecdot(subsets[:, events] @ wins, subsets), np.vecdot(subsets[:, events] @ pairs, subsets)
    starts = np.flatnonzero(np.diff(places)) + 1
    middle = starts[np.abs(starts - len(places) / 2).argmin()]
    later = np.arange(len(places)) >= middle
    counts = [
        _wins_among(places[half], events[half], risks[:, half], subsets[:, half])
        for half in (slice(middle), slice(middle, None))
    ]
    wins, pairs = np.sum([*counts, _wins_across(risks, subsets, events & ~later, later)], axis=0)
    return wins, pairs


def _wins_across(
    scores: np.ndarray, subsets: np.ndarray, cases: np.ndarray, controls: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of a case and a control that the case wins, a tie counting half, and all such pairs."""
    of_cases, of_controls = subsets[:, cases], subsets[:, controls]
    order = np.argsort(scores[:, controls], axis=1)
    below = np.zeros((len(subsets), len(scores), order.shape[1] + 1))
    np.cumsum(of_controls[:, order], axis=2, out=below[..., 1:])
    wins = np.zeros(len(subsets))
    ranked = np.take_along_axis(scores[:, controls], order, axis=1)
    for repeat, (rivals, own) in enumerate(zip(ranked, scores[:, cases], strict=True)):
        beaten = (
            below[:, repeat, rivals.searchsorted(own)] + below[:, repeat, rivals.searchsorted(own, "right")]
        )
        wins += np.vecdot(beaten, of_cases)
    return wins / (2 * len(scores)), of_cases.sum(axis=1) * below[:, 0, -1]


def _share(wins: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    return np.divide(wins, pairs, out=np.full(len(wins), np.nan), where=pairs > 0)
