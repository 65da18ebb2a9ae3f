"""A column that names subjects, some of whom gave several samples."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dfscreen.core.target import Target
from dfscreen.data.column import Column
from dfscreen.data.dataset import Dataset
from dfscreen.messages.notices import Doubt
from dfscreen.messages.plurals import some_of
from dfscreen.study.checks.doubts import flag
from dfscreen.study.checks.headings import columns_headed, names_subjects
from dfscreen.study.pairs import FEWEST_SETS, varying_sets
from dfscreen.study.participants import Participants

FEWEST_SUBJECTS = 3
FEW_REPEATS = 0.1  # Up to this share of the samples, repeats hardly move the error.
LARGEST_SET = 10  # Larger groups are hospitals or batches.
MOSTLY = 0.75  # Of the samples.
FEWEST_NAMES = 6  # Fewer labels without a number in them are kinds of subject, such as WT, HET and KO.


def repeated_subjects(dataset: Dataset, participants: Participants) -> Iterator[Doubt]:
    modelled = {column.name for column in (participants.response, *participants.roles.covariates)}
    for whole in columns_headed(dataset, names_subjects):
        column = whole.take(participants.samples)
        labels, subjects = levels_of(column)
        if column.name in modelled or not _are_ids(labels) or are_kept_together(subjects, participants):
            continue
        repeated = np.flatnonzero(np.bincount(subjects)[: len(labels)] > 1).tolist()
        if np.isin(subjects, repeated).mean() <= FEW_REPEATS:
            named = some_of([labels[each] for each in repeated])
            yield Doubt(
                "duplicate-samples", f"{column.name} has several samples from {named}. {grouping_by(column)}"
            )
            return
        is_paired = _looks_paired(subjects, participants.target)
        yield Doubt(
            "repeated-subjects",
            f"{column.name} repeats: {len(subjects):,} samples come from {subjects.max() + 1:,} subjects, with "
            f"several from {some_of([labels[each] for each in repeated], 3)}. A model can recognise a subject "
            f"that it was trained on, so even noise may seem to predict. "
            + grouping_by(column, "--pair-column" if is_paired else "--group-column"),
        )
        return


def paired_design(participants: Participants) -> Iterator[Doubt]:
    groups, target = participants.roles.groups, participants.target
    if groups is not None and not target.is_matched and _looks_paired(target.units, target):
        yield Doubt(
            "paired-design",
            f"{participants.response.name} differs within every group of {groups.name}, as in a paired design. "
            "Groups are only kept together, so the differences between them can hide the genes. To compare "
            f"samples within their group, give {flag('--pair-column', groups.name)} in place of --group-column.",
        )


def _looks_paired(groups: np.ndarray, target: Target) -> bool:
    """Whether the groups are small, and each has several classes, visits or doses. A few may have lost a partner.

    A measured quantity differs within groups in any design, so its values must recur from group to group.
    """
    sizes, varies = np.bincount(groups), varying_sets(groups, target.family, target.y)
    if varies.sum() < FEWEST_SETS or not varies[sizes > 1].all() or varies[groups].mean() < MOSTLY:
        return False
    n_values = np.unique(target.as_numbers(), axis=1).shape[1]
    return bool(np.median(sizes) <= LARGEST_SET and n_values <= sizes.max())


def grouping_by(column: Column, option: str = "--group-column") -> str:
    remedy = flag(option, column.name)
    return f"Fill the gaps in {column.name}, and add {remedy}." if column.gaps.any() else f"Add {remedy}."


def levels_of(column: Column) -> tuple[list[str], np.ndarray]:
    """The labels, and each sample's place among them. Each gap gets a further place of its own."""
    places: dict[str, int] = {}
    levels = np.array([-1 if cell is None else places.setdefault(cell, len(places)) for cell in column.cells])
    levels[levels < 0] = len(places) + np.arange((levels < 0).sum())
    return list(places), levels


def _are_ids(labels: list[str]) -> bool:
    are_numbered = all(any(map(str.isdigit, label)) or len(label) == 1 for label in labels[:FEWEST_NAMES])
    return len(labels) >= (FEWEST_SUBJECTS if are_numbered else FEWEST_NAMES)


def blocks_of(participants: Participants) -> np.ndarray:
    """For each sample, the number of the set that validation never splits: its given fold, or its group."""
    return participants.target.units if participants.roles.folds is None else participants.folds[0]


def are_kept_together(levels: np.ndarray, participants: Participants) -> bool:
    blocks = blocks_of(participants)
    block_of_level = np.empty(levels.max() + 1, dtype=blocks.dtype)
    block_of_level[levels] = blocks
    return bool((block_of_level[levels] == blocks).all())
