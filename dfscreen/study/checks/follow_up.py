"""Survival times that are missing for the living or for the dead, as where each have a column of their own."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dfscreen.data.column import Column
from dfscreen.data.dataset import Dataset
from dfscreen.families.base import Family
from dfscreen.messages.notices import Doubt
from dfscreen.study.checks.doubts import flag
from dfscreen.study.checks.headings import columns_headed, names_a_duration, names_survival

LARGE_DIFFERENCE = 0.25  # Between the shares that lack a time.
BEYOND_CHANCE = 3.3  # Standard errors: 1 study in 1,000.


def time_missing_by_event(
    dataset: Dataset, time: Column, event: Column | None, family: Family
) -> Iterator[Doubt]:
    """The columns are of all the dataset's samples, since those without a time take no part."""
    if event is None or not time.gaps.any():
        return
    known = ~event.gaps
    lacks, died = time.gaps[known], family.are_events(event)[known]
    if died.all() or not died.any() or lacks.all() or not lacks.any():
        return
    difference = lacks[~died].mean() - lacks[died].mean()
    deviate = abs(np.corrcoef(lacks, died)[0, 1]) * np.sqrt(len(died))
    if abs(difference) < LARGE_DIFFERENCE or deviate < BEYOND_CHANCE:
        return
    if (other := _other_time(dataset, time, time.gaps & known)) is None:
        remedy = "Fill in those times, or name the column that has them with --follow-up."
    elif difference > 0:
        remedy = f"{other.name} has such times: add {flag('--follow-up', other.name)}."
    else:
        both = f"{flag('--response', other.name)} {flag('--follow-up', time.name)}"
        remedy = f"{other.name} has such times: give {both}."
    yield Doubt(
        "time-missing-by-event",
        f"{time.name} is missing for {lacks[~died].sum():,} of the {(~died).sum():,} censored samples, and for "
        f"{lacks[died].sum():,} of the {died.sum():,} with an event. Without them the study is biased. {remedy}",
    )


def _other_time(dataset: Dataset, time: Column, lacking: np.ndarray) -> Column | None:
    """The column of times that fills most of the gaps. One that is headed as survival goes first."""
    fitting = [
        column
        for column in columns_headed(dataset, names_a_duration)
        if column.name != time.name and column.is_quantity and column.gaps[lacking].mean() < 0.5
    ]
    return max(
        fitting, key=lambda column: (names_survival(column.name), -column.gaps[lacking].sum()), default=None
    )
