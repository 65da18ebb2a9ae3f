"""Covariates as numeric terms: numbers as they are, and categories as indicators of their levels."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from dfscreen.core.linalg.subspace import row_space
from dfscreen.core.matched_sets import CentreWithin
from dfscreen.data.column import UNKNOWN, Column, codes_of
from dfscreen.matrix.standardise import fill_gaps, standardise
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import inform, warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.model.terms import Covariate, Term

MOST_CODES = 6  # So few whole numbers may be codes of categories.
SAMPLES_PER_STRATUM = 4  # At the least, on average.
CATEGORY_WORDS = re.compile("batch|plate|site|cent(er|re)|lane|run|chip|cluster", re.IGNORECASE)


def term_values(
    column: Column, ids: Sequence[str], levels: Sequence[str] | None, names: Sequence[str]
) -> np.ndarray:
    """Terms x samples, with NaN for gaps. `names` are the levels that have a term."""
    if levels is None:
        numbers = column.numbers(ids, " If these are categories, write each as a word, such as b1.")
        return np.tile(numbers, (len(names), 1))
    codes = column.codes(levels)
    if (codes == UNKNOWN).any():
        sample = (codes == UNKNOWN).argmax()
        raise DataError(
            f'{column.source}: {column.name} is "{column.cells[sample]}" for sample {ids[sample]}, a level that '
            f"the model has not seen.\nUse one of {some_of(levels, 10)}, or NA for the average over them."
        )
    return np.where(codes < 0, np.nan, codes_of(names, levels)[:, None] == codes)


def encode(
    columns: Sequence[Column],
    ids: Sequence[str],
    missing: str,
    strata: Column | None = None,
    centre: CentreWithin | None = None,
) -> tuple[np.ndarray, list[Covariate]]:
    """The forced terms (the intercept, then standardised covariates) and how each was made.

    What differs only between `strata` is in their baselines already, and gets no term. Nor does what
    `centre` leaves nothing of, as it differs only between matched sets.
    """
    forced, covariates = np.ones((1, len(ids))), []
    codes = strata.codes(strata.labels()) if strata else np.zeros(len(ids), dtype=np.intp)
    within = forced
    for column in columns:
        levels, names = _terms_of(column, len(ids) - len(forced))
        values = term_values(column, ids, levels, names)
        if levels is not None:
            _name_lone_levels(column, ids, levels)
        if gaps := [ids[sample] for sample in np.flatnonzero(column.gaps).tolist()]:
            if missing == "error":
                raise DataError(
                    f"{column.source}: {column.name} is missing for {some_of(gaps)}.\n"
                    "Fill it in, or use --missing mean or --missing drop."
                )
            warn(
                f"{column.name} is missing for {counted(len(gaps), 'sample')} ({some_of(gaps)}); "
                "they take its mean or usual value."
            )
            fill_gaps(values)
        means, scales = standardise(values)
        values = centre(values) if centre else values
        terms = []
        for name, row, mean, scale in zip(names, values, means, scales, strict=True):
            extended = np.vstack([within, row - (np.bincount(codes, row) / np.bincount(codes))[codes]])
            if len(row_space(extended, tolerance=1e-7)) > len(forced):
                forced, within = np.vstack([forced, row]), extended
                terms.append(Term(name, 0.0, float(mean), float(scale)))
        if len(terms) < max(len(names), 1):
            warn(
                f"Covariate {column.name} is constant{' within sets' if centre else ''} or "
                f"{'partly ' if terms else ''}repeats the covariates "
                f"before it{' or the strata' if strata else ''}, so its redundant terms are left out."
            )
        if terms:
            covariates.append(Covariate(column.name, levels, terms))
    return forced, covariates


def check_strata(column: Column) -> None:
    count, n_samples = len(column.labels()), len(column.values)
    if count * SAMPLES_PER_STRATUM > n_samples:
        raise DataError(
            f"{column.source}: {column.name} has {count:,} levels in {n_samples:,} samples, too many for each to have "
            "a baseline hazard.\nMerge its levels, or give a quantity as --covariate."
        )
    inform(f"Each of the {counted(count, 'level')} of {column.name} has a baseline hazard of its own.")


def _name_lone_levels(column: Column, ids: Sequence[str], levels: list[str]) -> None:
    codes = column.codes(levels)
    lone = np.flatnonzero(np.bincount(codes[codes >= 0]) == 1)
    if named := [f'"{levels[code]}" (sample {ids[(codes == code).argmax()]})' for code in lone.tolist()]:
        warn(f"Covariate {column.name} has only one sample at {some_of(named)}. Check the spelling.")


def _terms_of(column: Column, freedom: int) -> tuple[list[str] | None, list[str]]:
    labels = column.labels()
    if not labels:
        raise DataError(f"{column.source}: covariate {column.name} has no values.\nLeave it out.")
    is_numeric = column.is_quantity
    may_be_codes = len(labels) <= MOST_CODES or bool(CATEGORY_WORDS.search(column.name))
    names = [column.name] if is_numeric else labels[1:]
    if 2 * len(names) > freedom:
        raise DataError(
            f"{column.source}: covariate {column.name} needs {counted(len(names), 'term')}, too many for these "
            "samples.\nMerge its levels or leave it out. For related samples, use --group-column."
        )
    if not is_numeric:
        inform(
            f'Covariate {column.name} is categorical, with {len(labels)} levels and "{labels[0]}" as reference.'
        )
    elif len(labels) > 2 and may_be_codes and all(label.isdecimal() for label in labels):
        warn(
            f"Covariate {column.name} ({some_of(labels, MOST_CODES)}) is treated as a quantity. "
            f"If these are categories, write each as a word, such as b{labels[0]}."
        )
    else:
        inform(f"Covariate {column.name} is numeric.")
    return None if is_numeric else labels, names
