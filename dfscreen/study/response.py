"""From a column to a response: which samples' classes are wanted, and which family reads it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dfscreen.data.column import MISSING, UNKNOWN, Column
from dfscreen.families import family_class
from dfscreen.families.base import Family
from dfscreen.families.labels import place_of
from dfscreen.families.roles.response import ResponseColumns
from dfscreen.messages.errors import DataError, OptionError
from dfscreen.messages.notices import inform, warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.options.settings import Settings

MOST_GUESSED_CLASSES = 20
MOST_SUSPECT_CODES = 4  # So few distinct numbers may well be codes of classes.


def read_response(
    column: Column,
    event: Column | None,
    ids: Sequence[str],
    settings: Settings,
    follow_up: Column | None = None,
    is_paired: bool = False,
) -> tuple[Family, np.ndarray]:
    """The family, and y for every sample. It is NaN where it is missing, or of a class that is not wanted."""
    if settings.class_:
        column = _only_classes(column, settings.class_)
    labels = column.labels(most=MOST_GUESSED_CLASSES + 1)
    if len(labels) < 2:
        found = f'is "{labels[0]}" for every sample' if labels else "has no values"
        raise DataError(f"{column.source}: {column.name} {found}.\nChoose a --response that varies.")
    name = _guess_family(column, labels, event) if settings.family == "auto" else settings.family
    family, y = family_class(name).read(
        ResponseColumns(
            column,
            ids,
            event,
            settings.positive,
            settings.power,
            follow_up=follow_up.name if follow_up else None,
            is_paired=is_paired,
        )
    )
    if event is not None and family.event_name is None:
        raise OptionError(
            f"--event marks a survival time, which the {name} family cannot fit.\nLeave out --family."
        )
    if settings.class_ and family.labels is None:
        raise OptionError(
            f"--class keeps some classes, but {column.name} is modelled as {name}.\nLeave it out."
        )
    return family, y


def with_follow_up(
    time: Column, follow_up: Column | None, event: Column | None, ids: Sequence[str]
) -> Column:
    """The survival times, with their gaps filled from the other column."""
    if follow_up is None:
        return time
    if event is None:
        raise OptionError("--follow-up completes a survival time.\nName the column of events with --event.")
    times, spare = time.numbers(ids), follow_up.numbers(ids)
    is_filled = np.isnan(times) & ~np.isnan(spare)
    inform(
        f"{counted(int(is_filled.sum()), 'sample')} without {time.name} took the time in {follow_up.name}."
    )
    if later := [ids[sample] for sample in np.flatnonzero(spare > times).tolist()]:
        warn(
            f"{follow_up.name} is later than {time.name} for {some_of(later)}, and {time.name} is used. "
            "The response should be the time of the event, and --follow-up that of the last contact."
        )
    return replace(time, values=np.where(is_filled, spare, times))


def _guess_family(column: Column, labels: list[str], event: Column | None) -> str:
    if event is not None:
        return "cox"
    if len(labels) == 2:
        return "binomial"
    if column.is_quantity:
        if len(labels) <= MOST_SUSPECT_CODES:
            warn(
                f"{column.name} has only the values {some_of(labels)}, and is treated as a quantity. "
                "If they are classes, use --family multinomial."
            )
        return "gaussian"
    count = len(column.labels())
    if count > MOST_GUESSED_CLASSES or 2 * count > (~column.gaps).sum():
        raise DataError(
            f"{column.source}: {column.name} has {count:,} different labels in {(~column.gaps).sum():,} samples "
            f"({some_of(labels, 3).partition(' and ')[0]}...), which looks like ids or free text rather than classes.\n"
            "Choose another --response, keep some classes with --class, or insist with --family multinomial."
        )
    return "multinomial"


def _only_classes(column: Column, wanted: Sequence[str]) -> Column:
    labels = column.labels()
    kept = {labels[place_of(label, labels, "--class", column)] for label in wanted}
    if len(kept) < 2:
        raise OptionError(
            "--class keeps only one class, and leaves nothing to tell apart.\nRepeat it for each class."
        )
    codes = column.codes(list(kept))
    if others := [f'"{label}"' for label in labels if label not in kept]:
        inform(f"Left out {counted(int((codes == UNKNOWN).sum()), 'sample')} of class {some_of(others)}.")
    cells = [
        None if code in (MISSING, UNKNOWN) else cell for cell, code in zip(column.cells, codes, strict=True)
    ]
    return replace(column, values=cells, is_categorical=True)
