"""Random partitions of the samples: folds and halves that keep groups whole and strata balanced."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass

import numpy as np

from dfscreen.core.target import Target
from dfscreen.messages.errors import DataError

MOST_GROUPS_DEALT_IN_TURN = 30_000


class Stream(enum.IntEnum):
    """Independent uses of one seed, so that changing one option leaves the other draws alone."""

    FOLDS = 1
    BOOTSTRAP = 2
    SPLIT_HALF = 3
    INFERENCE = 4
    METHOD = 5
    SAMPLER = 11


def generator(seed: int, stream: Stream) -> np.random.Generator:
    return np.random.default_rng([seed, stream])


def cross_validation_folds(target: Target, folds: int, repeats: int | None, seed: int) -> np.ndarray:
    """Up to `folds` folds. Small studies get repeats, because one partition leaves much to chance."""
    if target.n_units < 2:
        raise DataError(
            "Only one group is left to train on, so c cannot be cross-validated.\n"
            "Choose a finer --group-column, or fix the model's size with --top."
        )
    repeats = repeats or min(5, math.ceil(500 / target.n_samples))
    return assign_folds(
        target, max(2, min(folds, most_folds(target))), repeats, generator(seed, Stream.FOLDS)
    )


def most_folds(target: Target) -> int:
    """The number of folds at which every fold can still hold each stratum."""
    return scarcest_stratum(target)[0]


def scarcest_stratum(target: Target) -> tuple[int, str]:
    """The fewest units that hold any one stratum, and the words for that stratum."""
    strata = target.family.strata(target.y)
    return min(
        (int(np.count_nonzero(np.bincount(target.units, members))), name) for name, members in strata.items()
    )


def assign_folds(target: Target, folds: int, repeats: int, random: np.random.Generator) -> np.ndarray:
    """Each sample's fold, as repeats x samples."""
    return assign_units(target, folds, repeats, random)[:, target.units]


def assign_units(target: Target, folds: int, repeats: int, random: np.random.Generator) -> np.ndarray:
    """Each unit's fold, as repeats x units."""
    counts = _class_counts(target)
    shuffled = random.permuted(np.tile(np.arange(len(counts)), (repeats, 1)), axis=1)
    priority = -counts.sum(axis=1) if target.is_grouped else counts.argmax(axis=1)
    in_turn = target.is_grouped and len(counts) <= MOST_GROUPS_DEALT_IN_TURN
    if target.is_grouped and not in_turn:  # Among so many, groups of one make-up are spread evenly enough.
        by_make_up = np.lexsort(counts.T)
        priority[by_make_up] = np.diff(counts[by_make_up], axis=0, prepend=0).any(axis=1).cumsum()
    order = shuffled
    if spread := np.ptp(priority):
        priority = (priority - priority.min()).astype(np.min_scalar_type(spread))  # Small types sort in O(n).
        order = np.take_along_axis(shuffled, np.argsort(priority[shuffled], axis=1, kind="stable"), axis=1)
    dealt = _deal_groups(counts[order], folds) if in_turn else np.arange(len(counts)) % folds
    of_unit = np.empty_like(order)
    np.put_along_axis(of_unit, order, dealt, axis=1)
    return of_unit


def _class_counts(target: Target) -> np.ndarray:
    """Units x strata, with any other samples as one more. They are ordered by their first unit, not by name."""
    strata = list(target.family.strata(target.y).values())
    if (others := ~np.any(strata, axis=0)).any():
        strata.append(others)
    counts = np.column_stack([np.bincount(target.units, members) for members in strata])
    return counts[:, np.argsort((counts > 0).argmax(axis=0), kind="stable")]


def _deal_groups(counts: np.ndarray, folds: int) -> np.ndarray:
    """Give each group in turn to the fold that has least of its classes (repeats x groups x classes)."""
    repeats, groups, classes = counts.shape
    shares = counts / np.maximum(counts[0].sum(axis=0), 1)
    load = np.zeros((repeats, folds, classes))
    dealt = np.empty((repeats, groups), dtype=np.intp)
    for turn in range(groups):
        # The small constant sends a group to the emptier fold when two lack its class alike.
        dealt[:, turn] = (load * (shares[:, turn, None] + 1e-12)).sum(axis=2).argmin(axis=1)
        load[np.arange(repeats), dealt[:, turn]] += shares[:, turn]
    return dealt


@dataclass(frozen=True)
class HoldOuts:
    """The samples that each path leaves out, padded to one width so that paths can be batched."""

    training: np.ndarray  # Paths x samples, boolean.
    samples: np.ndarray  # Paths x width; a path's own samples come first.
    counts: np.ndarray

    @classmethod
    def from_training(cls, training: np.ndarray) -> HoldOuts:
        counts = (~training).sum(axis=1)
        return cls(training, np.argsort(training, axis=1, kind="stable")[:, : counts.max()], counts)

    def __len__(self) -> int:
        return len(self.counts)

    def of(self, path: int) -> np.ndarray:
        return self.samples[path, : self.counts[path]]
