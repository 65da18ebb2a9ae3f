"""A study's independent units and its folds, from its columns or at random."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dfscreen.core.target import Target
from dfscreen.core.validation.folds import cross_validation_folds, scarcest_stratum
from dfscreen.data.column import Column
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import inform, warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.options.settings import Settings


def numbered(column: Column, ids: Sequence[str]) -> tuple[list[str], np.ndarray]:
    """A column's distinct ids in sorted order, and each sample's place among them."""
    if lacking := [ids[sample] for sample in np.flatnonzero(column.gaps).tolist()]:
        raise DataError(
            f"{column.source}: {column.name} is missing for {some_of(lacking)}.\nGive every sample one."
        )
    cells = list(map(str, column.cells))
    if column.gene is not None:  # The matrix holds fold 3 as 3.0.
        cells = [cell.removesuffix(".0") for cell in cells]
    places = {label: place for place, label in enumerate(_sorted_ids(cells))}
    return list(places), np.array([places[cell] for cell in cells])


def _sorted_ids(ids: Sequence[str]) -> list[str]:
    """The distinct ids in an order that does not depend on the file's. Whole numbers sort by value."""
    ordered, letters = sorted(dict.fromkeys(ids)), "".join(ids)
    if letters.isascii() and letters.isdecimal() and ordered[0]:
        width = max(map(len, ordered))  # Padding, because int() refuses very long numbers.
        ordered.sort(key=lambda each: each.zfill(width))
    return ordered


def check_groups(groups: Column, target: Target) -> None:
    count, stratum = scarcest_stratum(target)
    if count < 2:
        raise DataError(
            f"{groups.source}: all {stratum} lie in one group of {groups.name}, so nothing can be "
            "held out.\nChoose a finer --group-column."
        )
    spellings = {cell for cell in groups.cells if cell}
    if twins := sorted(cell for cell in spellings if cell != cell.lower() and cell.lower() in spellings):
        warn(f"{groups.name} has {twins[0]} and {twins[0].lower()}, which count as different groups.")
    inform(
        f"{counted(target.n_units, 'group')} of {groups.name} are never split between folds. "
        "(To compare samples only within their group, use --pair-column.)"
    )


def random_folds(target: Target, settings: Settings) -> np.ndarray:
    folds = cross_validation_folds(target, settings.folds, settings.repeats, settings.seed)
    if (count := folds.max() + 1) < settings.folds:
        warn(
            f"Using {count} folds instead of {settings.folds}, which is all that the {scarcest_stratum(target)[1]} "
            "allow."
            + (
                " To leave a small class out, name the others with --class."
                if len(target.parts()) > 1
                else ""
            )
        )
    return folds


def given_folds(
    column: Column, target: Target, ids: Sequence[str], settings: Settings
) -> tuple[list[str], np.ndarray]:
    """The folds' labels, and each sample's fold as 1 x samples."""
    labels, fold_of = numbered(column, ids)
    for fold, label in enumerate(labels):
        if (training := fold_of != fold).sum() < 3 or not target.family.varies(target.y[training]):
            raise DataError(
                f'{column.source}: without fold "{label}" of {column.name}, too few samples or too few values '
                "of the response are left to train on.\nUse more folds, or leave out --fold-column."
            )
    a_member = np.empty(target.n_units, dtype=np.intp)
    a_member[target.units] = np.arange(len(ids))
    if (apart := fold_of != fold_of[a_member[target.units]]).any():
        sample = apart.argmax()
        raise DataError(
            f"{column.source}: samples {ids[sample]} and {ids[a_member[target.units[sample]]]} are in one group "
            f"but in different folds of {column.name}.\nGive each group one fold, or leave out --fold-column."
        )
    if settings.is_given("folds") and settings.folds != len(labels):
        warn(f"Using the {len(labels)} folds of {column.name}, and not --folds {settings.folds}.")
    return labels, fold_of[None]
