"""Related samples, told from the values. Subjects are many and small; classes and cell types are few and large."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import compress
from operator import eq, itemgetter

import numpy as np

from dfscreen.data.column import Column
from dfscreen.data.dataset import Dataset
from dfscreen.families.labels import words_of
from dfscreen.messages.notices import Doubt
from dfscreen.messages.plurals import some_of
from dfscreen.study.checks.doubts import excluding
from dfscreen.study.checks.excerpt import Excerpt, evenly
from dfscreen.study.checks.subjects import FEW_REPEATS, blocks_of, grouping_by, levels_of
from dfscreen.study.participants import Participants

FEWEST_GENES = 20
MOST_PAIRS, FEWEST_PROBES = 250_000, 24  # In a large study, only some samples have their neighbours sought.
MOST_RELATIVES = 15
# The distance to a sample's last relative, over that to its first stranger.
COPY = 0.1
RELATIVE = {0.6: 0.25, 0.8: 0.65}  # With the share of the samples that must have a relative so near.
MOST_COPIES = 3
FEWEST_SUBJECTS = 8

Pairs = tuple[np.ndarray, np.ndarray]  # Places among the participants.


@dataclass(frozen=True)
class Neighbours:
    """The samples nearest to each probe, in order, by 1 - correlation over standardised genes."""

    probes: np.ndarray
    nearest: np.ndarray  # Probes x neighbours.
    distances: np.ndarray
    _joining: dict[bytes, dict[Column, int]] = field(default_factory=dict)

    @classmethod
    def among(cls, excerpt: Excerpt, misfits: np.ndarray) -> Neighbours | None:
        profiles = excerpt.deviations(excerpt.values)
        np.clip(profiles, -3, 3, out=profiles)
        # Samples that are nearly empty resemble one another for that reason alone.
        is_usable = ~misfits & (np.count_nonzero(profiles, axis=0) >= FEWEST_GENES)
        if (count := int(is_usable.sum())) < FEWEST_SUBJECTS:
            return None
        profiles -= profiles.mean(axis=1, keepdims=True)
        profiles /= np.maximum(np.sqrt(np.einsum("gs,gs->s", profiles, profiles)), 1e-12)
        probes = np.flatnonzero(is_usable)[evenly(count, max(FEWEST_PROBES, MOST_PAIRS // count))]
        width = min(int(np.sqrt(count)), MOST_RELATIVES + 1)
        nearest, distances = [], []
        for some in np.array_split(probes, min(len(probes), 1 + len(probes) * count // (4 * MOST_PAIRS))):
            apart = np.where(is_usable, 1 - profiles[:, some].T @ profiles, np.inf)
            apart[np.arange(len(some)), some] = np.inf
            found = np.argpartition(apart, width, axis=1)[:, :width]
            found = np.take_along_axis(found, np.take_along_axis(apart, found, 1).argsort(axis=1), 1)
            nearest.append(found)
            distances.append(np.maximum(np.take_along_axis(apart, found, 1), 1e-6))
        return cls(probes, np.vstack(nearest), np.vstack(distances))

    def pairs(self, ratio: float, most: int, chance: float) -> Pairs:
        """Each probe with each of its relatives: up to `most` neighbours, after which the distance leaps.

        The leap is to the probe's next neighbour or a typical probe's, whichever is nearer. Otherwise two
        samples at the same edge of the study would pass for twins. It must also be so large that a probe has
        at most this `chance` of it.
        """
        ratio = min(ratio, chance ** self._crowding())
        strangers = np.minimum(self.distances, np.median(self.distances, axis=0))[:, 1 : most + 1]
        leaps = self.distances[:, : strangers.shape[1]] < ratio * strangers
        are_relatives = np.logical_or.accumulate(leaps[:, ::-1], axis=1)[:, ::-1]
        rows, places = np.nonzero(are_relatives)
        return self.probes[rows], self.nearest[rows, places]

    def columns_that_join(self, places: np.ndarray, dataset: Dataset) -> dict[Column, int]:
        """Those in which half or more of these pairs of samples agree, and how many do. A batch asks often."""
        if (key := places.tobytes()) not in self._joining:
            self._joining[key] = {}
            # The first sample comes once more, so that there is a tuple even for one pair.
            ones, others = (itemgetter(*side, side[0]) for side in places.T.tolist())
            for column in dataset.sample_columns.values():
                cells = ones(column.values)[:-1]
                agreeing = list(compress(cells, map(eq, cells, others(column.values))))
                if 2 * (joined := len(agreeing) - agreeing.count(None)) >= len(places):
                    self._joining[key][column] = joined
        return self._joining[key]

    def _crowding(self) -> float:
        """1 / m, where the number of samples within a distance grows as its power m.

        Samples that vary in few directions have a small m, and a leap of ratio r has the chance r^m. The log of
        the leap after neighbour j, times j, is then exponential with mean 1 / m. The far ones hold no relatives.
        """
        leaps = np.diff(np.log(self.distances), axis=1) * np.arange(1, self.distances.shape[1])
        return float(np.median(leaps[:, leaps.shape[1] // 2 :]) / np.log(2))


def related_samples(
    neighbours: Neighbours | None, participants: Participants, dataset: Dataset
) -> Iterator[Doubt]:
    if neighbours is None:
        return
    copies, count = _copies(neighbours, participants), len(neighbours.probes)
    pairs: Pairs | None
    if len(np.unique(copies[0])) > max(FEW_REPEATS * count, 4):
        pairs = copies
    else:
        pairs = (
            _relatives(neighbours, participants)
            or _same_measurement(neighbours, participants)
            or _neighbours_within_a_column(neighbours, participants, dataset)
        )
    if pairs is not None:
        column = _column_that_joins(pairs, neighbours, participants, dataset)
        unknown = "Name their subjects in a column for --group-column, or drop repeats with --exclude-sample."
        yield Doubt(
            "twin-samples",
            f"Many samples are far more alike than the rest, as repeats of one subject are: "
            f"{_named(pairs, participants)}. "
            "A model can recognise a sample from its twin, so even noise may seem to predict. "
            + (unknown if column is None else grouping_by(column)),
        )
    elif len(copies[0]):
        later = [participants.ids[each] for each in np.unique(np.maximum(*copies)).tolist()]
        yield excluding(
            "duplicate-samples",
            f"These samples are copies of each other, or nearly so: {_named(copies, participants)}. Keep one of each "
            f"with {{exclusion}}, or hold them together with --group-column.",
            later,
        )


def _named(pairs: Pairs, participants: Participants) -> str:
    distinct = dict.fromkeys(map(tuple, np.sort(np.column_stack(pairs)).tolist()))
    return some_of([f"{participants.ids[one]} with {participants.ids[other]}" for one, other in distinct], 3)


def _parted(pairs: Pairs, participants: Participants, among: np.ndarray | bool = True) -> Pairs:
    """Those that validation may put on opposite sides."""
    blocks, (ones, others) = blocks_of(participants), pairs
    kept = (blocks[ones] != blocks[others]) & among
    return ones[kept], others[kept]


def _copies(neighbours: Neighbours, participants: Participants) -> Pairs:
    ones, others = pairs = neighbours.pairs(COPY, MOST_COPIES, 0.001 / len(neighbours.probes))
    if (classes := participants.target.class_codes) is None:
        return _parted(pairs, participants)
    is_whole_class = np.bincount(classes)[classes[ones]] <= 1 + np.bincount(ones)[ones]
    return _parted(pairs, participants, ~is_whole_class | (classes[ones] != classes[others]))


def _relatives(neighbours: Neighbours, participants: Participants) -> Pairs | None:
    for ratio, share in RELATIVE.items():
        pairs = _parted(neighbours.pairs(ratio, MOST_RELATIVES, share / 10), participants)
        if (related := len(np.unique(pairs[0]))) >= max(share * len(neighbours.probes), FEWEST_SUBJECTS):
            size = 1 + len(pairs[0]) / related
            if _could_be_subjects(len(participants.ids) / size, participants) and _share_response(
                pairs, size, participants
            ):
                return pairs
    return None


def _same_measurement(neighbours: Neighbours, participants: Participants) -> Pairs | None:
    """Neighbours whose measured response agrees to the last digit. Whole numbers may be the steps of a design."""
    y, ones, others = (
        participants.target.as_numbers()[0],
        neighbours.probes,
        neighbours.nearest[:, 0],
    )
    pairs = _parted((ones, others), participants, (y[ones] == y[others]) & (y[ones] != np.rint(y[ones])))
    is_widespread = 3 * len(pairs[0]) >= len(ones) and len(np.unique(y[pairs[0]])) >= 1.5 * FEWEST_SUBJECTS
    return pairs if is_widespread and _could_be_subjects(len(np.unique(y)), participants) else None


def _neighbours_within_a_column(
    neighbours: Neighbours, participants: Participants, dataset: Dataset
) -> Pairs | None:
    """Subjects that differ too little for a leap still show, where a column joins most samples to their nearest."""
    ones, others = pairs = neighbours.probes, neighbours.nearest[:, 0]
    if (column := _column_that_joins(pairs, neighbours, participants, dataset)) is None:
        return None
    levels = levels_of(column)[1]
    pairs = _parted(pairs, participants, levels[ones] == levels[others])
    is_widespread = len(pairs[0]) >= len(ones) / 4
    return (
        pairs
        if is_widespread and _share_response(pairs, len(levels) / (levels.max() + 1), participants)
        else None
    )


def _column_that_joins(
    pairs: Pairs, neighbours: Neighbours, participants: Participants, dataset: Dataset
) -> Column | None:
    """A column of many small groups, in one of which most of these pairs lie. Ids go before numbers."""
    places = participants.samples[np.column_stack(pairs)[evenly(len(pairs[0]), 100)]]
    joining = {}
    for whole, joined in neighbours.columns_that_join(places, dataset).items():
        if whole.name != participants.response.name:
            levels = levels_of(column := whole.take(participants.samples))[1]
            if _could_be_subjects(1 / np.square(np.bincount(levels) / len(levels)).sum(), participants):
                joining[column] = joined
    # A coarser column, such as the dose of each drug, joins a few more by chance.
    best = [column for column, joined in joining.items() if joined >= 0.8 * max(joining.values())]
    return max(
        best,
        key=lambda column: (not column.is_quantity, joining[column], "id" in words_of(column.name)),
        default=None,
    )


def _could_be_subjects(count: float, participants: Participants) -> bool:
    return count >= max(
        FEWEST_SUBJECTS, np.sqrt(len(participants.ids)), 2 * len(participants.target.family.labels or ())
    )


def _share_response(pairs: Pairs, size: float, participants: Participants) -> bool:
    """Only then does a relative give the answer away. Larger groups may be cell types, and must share it closely."""
    y = participants.target.as_numbers().T
    unshared = np.mean((y[pairs[0]] - y[pairs[1]]) ** 2, axis=0) / (2 * y.var(axis=0) + 1e-300)
    return bool(unshared.mean() < (0.5 if size < MOST_COPIES + 1.5 else 0.1))
