"""The samples of one analysis: who takes part, their response and covariates, their groups and folds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dfscreen.analyses.covariates import encode
from dfscreen.analyses.response import Response, check_spread, read_response
from dfscreen.column import Column
from dfscreen.core.folds import cross_validation_folds, most_folds
from dfscreen.core.target import Target
from dfscreen.dataset import Dataset
from dfscreen.errors import DataError, OptionError, counted, some_of
from dfscreen.limits import MAX_SAMPLES, MIN_SAMPLES
from dfscreen.model import Covariate
from dfscreen.notices import inform, warn
from dfscreen.settings import Settings


@dataclass(frozen=True)
class Roles:
    """The columns that options name, besides the response."""

    covariates: Sequence[Column] = ()
    folds: Column | None = None
    groups: Column | None = None
    excluded: Sequence[Column] = ()

    def modelled(self) -> list[Column]:
        return [column for column in (*self.covariates, self.folds, self.groups) if column is not None]


@dataclass(frozen=True)
class Cohort:
    samples: np.ndarray  # Places in the dataset.
    ids: list[str]
    response: Response
    target: Target  # Its y is not yet transformed.
    covariates: list[Covariate]
    folds: np.ndarray  # Repeats x samples.
    fold_labels: list[str] | None  # When a column gave the folds.
    not_genes: np.ndarray  # Columns of the matrix that are no expression values.


def gather_cohort(dataset: Dataset, column: Column, roles: Roles, settings: Settings) -> Cohort:
    if any(other.name == column.name for other in roles.covariates):
        raise OptionError(
            f"{column.name} is both the response and a covariate.\nLeave it out of --covariate."
        )
    response = read_response(column, dataset.samples, settings)
    samples = _samples_in_use(dataset, response, roles, settings)
    ids = [dataset.samples[sample] for sample in samples]

    def in_use(whole: Column) -> Column:
        return whole.take(samples)

    y = response.y[samples]
    check_spread(response, y, ids)
    forced, covariates = encode([in_use(each) for each in roles.covariates], ids, settings.missing)
    units = _numbered(in_use(roles.groups) if roles.groups else Column("sample", ids, dataset.source), ids)[1]
    target = Target(response.family, y, forced, units)
    if roles.groups is not None:
        if most_folds(target) < 2:
            what = "a whole class" if response.labels else "every sample"
            raise DataError(
                f"{roles.groups.source}: {what} lies in one group of {roles.groups.name}, so nothing can be "
                "held out.\nChoose a finer --group-column."
            )
        spellings = {cell for cell in in_use(roles.groups).cells if cell}
        if twins := sorted(cell for cell in spellings if cell != cell.lower() and cell.lower() in spellings):
            warn(
                f"{roles.groups.name} has {twins[0]} and {twins[0].lower()}, which count as different groups."
            )
        inform(f"{counted(target.n_units, 'group')} of {roles.groups.name} are never split between folds.")

    if roles.folds is None:
        fold_labels, folds = (
            None,
            cross_validation_folds(target, settings.folds, settings.repeats, settings.seed),
        )
        if folds.max() + 1 < settings.folds:
            why = "the smaller class allows" if response.labels else "the samples allow"
            warn(f"Using {folds.max() + 1} folds instead of {settings.folds}, which is all that {why}.")
    else:
        fold_labels, fold_of = _numbered(in_use(roles.folds), ids)
        _check_folds(roles.folds, fold_labels, fold_of, target, ids)
        folds = fold_of[None]
        if settings.is_given("folds") and settings.folds != len(fold_labels):
            warn(
                f"Using the {len(fold_labels)} folds of {roles.folds.name}, and not --folds {settings.folds}."
            )

    named = {other.gene for other in (*roles.modelled(), *roles.excluded, column)}
    not_genes = named - {None, column.gene if response.is_expression else None}
    return Cohort(
        samples,
        ids,
        response,
        target,
        covariates,
        folds,
        fold_labels,
        np.sort(np.array([*not_genes], dtype=np.intp)),
    )


def _samples_in_use(dataset: Dataset, response: Response, roles: Roles, settings: Settings) -> np.ndarray:
    needed = {response.column.name: np.isnan(response.y)}
    if settings.missing == "drop":
        needed |= {each.name: np.array([cell is None for cell in each.cells]) for each in roles.covariates}
    usable = np.ones(len(dataset.samples), dtype=bool)
    for name, lacking in needed.items():
        if dropped := [dataset.samples[sample] for sample in np.flatnonzero(lacking & usable).tolist()]:
            warn(f"Dropped {counted(len(dropped), 'sample')} without {name}: {some_of(dropped)}.")
        usable &= ~lacking
    if not MIN_SAMPLES <= usable.sum() <= MAX_SAMPLES:
        raise DataError(
            f"{dataset.source}: found {counted(int(usable.sum()), 'sample')} with {response.column.name}, but "
            f"dfscreen works with {MIN_SAMPLES} to {MAX_SAMPLES:,}.\n"
            "If genes were taken for samples, set --genes-in; otherwise use a study within that range."
        )
    return np.flatnonzero(usable)


def _numbered(column: Column, ids: Sequence[str]) -> tuple[list[str], np.ndarray]:
    """A column's distinct ids in sorted order, and each sample's place among them."""
    cells = [cell for cell in column.cells if cell is not None]
    if len(cells) < len(ids):
        lacking = [sample for sample, cell in zip(ids, column.cells, strict=True) if cell is None]
        raise DataError(
            f"{column.source}: {column.name} is missing for {some_of(lacking)}.\nGive every sample one."
        )
    if column.gene is not None:  # The matrix holds fold 3 as 3.0.
        cells = [cell.removesuffix(".0") for cell in cells]
    places = {label: place for place, label in enumerate(sorted_ids(cells))}
    return list(places), np.array([places[cell] for cell in cells])


def sorted_ids(ids: Sequence[str]) -> list[str]:
    """The distinct ids in an order that does not depend on the file's. Whole numbers sort by value."""
    if all(each.isascii() and each.isdecimal() for each in ids):
        return sorted(set(ids), key=lambda each: (len(each.lstrip("0")), each.lstrip("0"), each))
    return sorted(set(ids))


def _check_folds(
    column: Column, labels: list[str], fold_of: np.ndarray, target: Target, ids: list[str]
) -> None:
    for fold, label in enumerate(labels):
        training = target.y[fold_of != fold]
        if len(training) < 3 or np.ptp(training) == 0:
            raise DataError(
                f'{column.source}: without fold "{label}" of {column.name}, too few samples or only one value '
                "of the response is left to train on.\nUse more folds, or leave out --fold-column."
            )
    a_member = np.empty(target.n_units, dtype=np.intp)
    a_member[target.units] = np.arange(len(ids))
    if (apart := fold_of != fold_of[a_member[target.units]]).any():
        sample = apart.argmax()
        raise DataError(
            f"{column.source}: samples {ids[sample]} and {ids[a_member[target.units[sample]]]} are in one group "
            f"but in different folds of {column.name}.\nGive each group one fold, or leave out --fold-column."
        )
