"""How well predictions put samples in order: the AUC, and Harrell's C.

Predictions are repeats x samples. Each subset is a row of 0 and 1, and gets the mean over the repeats.
"""

from __future__ import annotations

import numpy as np

# Folds that fit the same constant differ in the last bits, which must not count as a ranking.
DECIMALS = 12
MOST_COMPARED_DIRECTLY = 128
MOST_PAIRS_COMPARED = 2500  # Beyond about so many, sorting is quicker.


def area_under_roc(
    positive: np.ndarray, predicted: np.ndarray, subsets: np.ndarray, strata: np.ndarray | None = None
) -> np.ndarray:
    """The share of pairs of a case and a control, within a stratum, in which the case is predicted higher.

    It is NaN without both. A subset may also weight its samples.
    """
    scores, by_sample = predicted.round(DECIMALS), _by_sample(subsets)
    members = [True] if strata is None else [strata == each for each in np.unique(strata)]
    counts = [_wins_across(scores, by_sample, positive & own, ~positive & own) for own in members]
    return _share(*np.sum(counts, axis=0))


def concordance(
    times: np.ndarray,
    events: np.ndarray,
    risks: np.ndarray,
    subsets: np.ndarray,
    strata: np.ndarray | None = None,
) -> np.ndarray:
    """The share of pairs, within a stratum, in which the sample known to fail first has the higher risk."""
    # A sample censored at the time of an event outlived it, and two events at one time have no order.
    places = 2 * np.unique(times, return_inverse=True)[1] + ~events
    strata = np.zeros(len(times), dtype=np.intp) if strata is None else strata
    order, by_sample = np.lexsort((places, strata)), _by_sample(subsets)
    counts = [
        _wins_among(places[own], events[own], risks[:, own].round(DECIMALS), by_sample[own])
        for own in np.split(order, np.flatnonzero(np.diff(strata[order])) + 1)
    ]
    return _share(*np.sum(counts, axis=0))


def _by_sample(subsets: np.ndarray) -> np.ndarray:
    """Samples x subsets, so that reordering the samples moves whole rows. Counts this small are exact."""
    return subsets.T.astype(np.float32, order="C")


def _wins_among(
    places: np.ndarray, events: np.ndarray, risks: np.ndarray, subsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Wins and pairs, for samples in ascending places. Halving them keeps the work near n log n."""
    if places[0] == places[-1]:
        return np.zeros(subsets.shape[1]), np.zeros(subsets.shape[1])
    if len(places) <= MOST_COMPARED_DIRECTLY:
        pairs = places[events, None] < places
        wins = pairs * (1 + np.sign(risks[:, events, None] - risks[:, None]).mean(axis=0)) / 2
        return _totals(wins @ subsets, subsets[events]), _totals(pairs @ subsets, subsets[events])
    starts = np.flatnonzero(np.diff(places)) + 1
    middle = starts[np.abs(starts - len(places) / 2).argmin()]
    later = np.arange(len(places)) >= middle
    counts = [
        _wins_among(places[half], events[half], risks[:, half], subsets[half])
        for half in (slice(middle), slice(middle, None))
    ]
    wins, pairs = np.sum([*counts, _wins_across(risks, subsets, events & ~later, later)], axis=0)
    return wins, pairs


def _wins_across(
    scores: np.ndarray, subsets: np.ndarray, cases: np.ndarray, controls: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of a case and a control that the case wins, a tie counting half, and all such pairs."""
    of_cases, rivals_at = subsets[cases], np.flatnonzero(controls)
    if len(of_cases) * len(rivals_at) <= MOST_PAIRS_COMPARED:
        rivals = subsets[rivals_at]
        shares = (1 + np.sign(scores[:, cases, None] - scores[:, None, rivals_at]).mean(axis=0)) / 2
        return _totals(shares @ rivals, of_cases), of_cases.sum(axis=0, dtype=float) * rivals.sum(axis=0)
    below = np.zeros((len(rivals_at) + 1, subsets.shape[1]), dtype=subsets.dtype)
    wins = np.zeros(subsets.shape[1])
    for repeat in scores:
        order, own = rivals_at[np.argsort(repeat[rivals_at])], repeat[cases]
        np.cumsum(subsets[order], axis=0, out=below[1:])
        beaten = below[repeat[order].searchsorted(own)]
        beaten += below[repeat[order].searchsorted(own, "right")]
        wins += _totals(beaten, of_cases)
    return wins / (2 * len(scores)), of_cases.sum(axis=0, dtype=float) * below[-1]


def _totals(values: np.ndarray, subsets: np.ndarray) -> np.ndarray:
    """Over each subset. `values` is overwritten."""
    values *= subsets
    return values.sum(axis=0, dtype=float)


def _share(wins: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    return np.divide(wins, pairs, out=np.full(len(wins), np.nan), where=pairs > 0)
