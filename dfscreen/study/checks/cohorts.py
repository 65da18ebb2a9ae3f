"""Cohorts that do not go together: coded differently, in other units, or with the same samples."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from dfscreen.data.column import UNKNOWN, Column, codes_of
from dfscreen.families.base import Family
from dfscreen.matrix.prepare import Prepared
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import Doubt, warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.study.checks import gaps, samples, scale
from dfscreen.study.checks.doubts import flags
from dfscreen.study.checks.excerpt import Excerpt
from dfscreen.study.checks.twins import MOST_COPIES, Neighbours
from dfscreen.study.cohorts import Cohorts
from dfscreen.study.participants import Participants

# These read the values as they were given, so each cohort is examined before it is aligned.
OF_OWN_VALUES = (
    "missing-code",
    "zeros-missing",
    "raw-counts",
    "logged-twice",
    "odd-sample",
    "failed-library",
)
MOST_CLASSES = 20
OTHER_UNITS = 5.0  # Of the ratio of two cohorts' spreads. Weeks against days give 7.
SAME_SAMPLE = 0.5  # Its distance over a stranger's. Another platform and another alignment both add to it.


def check_codings(names: Sequence[str], columns: Sequence[Column]) -> None:
    """With case and control in one sheet and 1 and 0 in another, there would seem to be four classes."""
    labels = [each.labels(MOST_CLASSES + 1) for each in columns]
    if all(each.is_quantity for each in columns) and max(map(len, labels)) > 2:
        return
    for place, (name, own) in enumerate(zip(names, labels, strict=True)):
        others = list(dict.fromkeys(label for each in labels[:place] + labels[place + 1 :] for label in each))
        alone = [f'"{own[code]}"' for code in np.flatnonzero(codes_of(own, others) == UNKNOWN)]
        if not alone or len(own) < 2 or len(others) < 2:
            continue
        column, theirs = columns[place], some_of([f'"{label}"' for label in others])
        finding = f'{column.name} has {some_of(alone)} only in cohort "{name}". The others have {theirs}.'
        if len(alone) == len(own) or (len(own) == len(others) == 2 and column.is_quantity):
            raise DataError(f"{column.source}: {finding}\nCode it in the same way in every cohort.")
        warn(f"{finding} If that is another spelling, make them the same.")


def warn_of_units(names: Sequence[str], response: str, family: Family, ys: Sequence[np.ndarray]) -> None:
    if family.labels:
        return
    spreads = np.array([family.as_numbers(y)[0].std() for y in ys])
    if spreads.max() > OTHER_UNITS * spreads.min():
        harm = (
            "The genes are ranked within each cohort and are not affected, but the chances of survival are."
            if family.is_censored
            else "Then the first outweighs the second, and the errors mean nothing."
        )
        warn(
            f"{response} may be in different units: its standard deviation is {spreads.max():.4g} in cohort "
            f'"{names[int(spreads.argmax())]}" and {spreads.min():.4g} in "{names[int(spreads.argmin())]}". {harm}'
        )


def doubts_about_values(cohorts: Cohorts, has_reused_ids: bool) -> Iterator[Doubt]:
    for cohort in cohorts.members:
        codes, excerpt = gaps.without_missing_codes(Excerpt.of_dataset(cohort.transform))
        misfits = samples.Misfits.among(excerpt)
        ids = [f"{cohort.name}:{name}" if has_reused_ids else name for name in cohort.dataset.samples]
        for doubt in (*codes, *scale.of_excerpt(excerpt, misfits.everyone), *misfits.doubts(ids)):
            yield Doubt(doubt.code, f'Cohort "{cohort.name}": {doubt}')


def shared_samples(cohorts: Cohorts, participants: Participants, prepared: Prepared) -> Iterator[Doubt]:
    codes, units, ids = cohorts.codes[participants.samples], participants.target.units, participants.ids
    a_member = np.empty(participants.target.n_units, dtype=np.intp)
    a_member[units] = np.arange(len(units))
    ones, others = np.arange(len(units)), a_member[units]
    excerpt = Excerpt.of_prepared(prepared, participants.transform, ids)
    if neighbours := Neighbours.among(excerpt, np.zeros(len(ids), dtype=bool)):
        alike = neighbours.pairs(SAME_SAMPLE, MOST_COPIES, 0.001 / len(neighbours.probes))
        ones, others = np.append(ones, alike[0]), np.append(others, alike[1])
    pairs = np.unique(np.sort(np.column_stack([ones, others])[codes[ones] != codes[others]]), axis=0).tolist()
    if pairs:
        named = [
            f"{ids[one]} of {cohorts.names[codes[one]]} with {ids[other]} of {cohorts.names[codes[other]]}"
            for one, other in pairs
        ]
        later = list(dict.fromkeys(ids[other] for _, other in pairs))
        yield Doubt(
            "shared-samples",
            f"{counted(len(later), 'sample')} or subject{'s seem' if len(later) > 1 else ' seems'} to be in two "
            f"cohorts: {some_of(named, 3)}. A cohort that is left out is then not new. Keep one of each with "
            f"{flags('--exclude-sample', later)}.",
        )
