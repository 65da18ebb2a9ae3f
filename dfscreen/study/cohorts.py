"""Cohorts that are analysed together. They have the same genes in the same order, and each its own transform."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from dfscreen.data.column import Column
from dfscreen.data.dataset import Dataset
from dfscreen.data.picked_values import PickedValues
from dfscreen.matrix.alignment import AlignedValues
from dfscreen.matrix.transform import Transform
from dfscreen.readers.cells.names import names_ids
from dfscreen.study.roles import Roles

MOST_SHARED_LABELS = (
    8  # A column with more than these in every cohort holds ids, which each cohort may reuse.
)
LEFT_OUT_IN_READING = ("samples_excluded", "samples_only_in_matrix", "samples_only_in_sheet")


@dataclass(frozen=True)
class Cohort:
    name: str
    transform: Transform  # Its dataset has this cohort's samples, and the genes of the first cohort.
    response: Column
    roles: Roles
    in_use: np.ndarray  # Marks the samples that have a response.
    is_response_transformed: bool
    not_genes: Sequence[str]  # Columns of its own matrix that are left out of the samples' totals.
    n_genes: int  # The others.

    @property
    def dataset(self) -> Dataset:
        return self.transform.dataset


@dataclass(frozen=True)
class Cohorts:
    members: Sequence[Cohort]
    is_wanted: np.ndarray  # Marks the genes that all have, less any that options leave out.
    column: str | None  # The one that gave them within one matrix. Otherwise each has its own ids.
    dropped: Mapping[str, int]  # Genes that all have and that are not wanted, by the reason.

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.members]

    def without(self, cohort: Cohort) -> Cohorts:
        return replace(self, members=[each for each in self.members if each is not cohort])

    @cached_property
    def codes(self) -> np.ndarray:
        """Each sample's cohort, with the cohorts side by side."""
        return np.repeat(np.arange(len(self.members)), [len(each.in_use) for each in self.members])

    @cached_property
    def own_ids(self) -> list[str]:
        return [name for each in self.members for name in each.dataset.samples]

    def labels(self) -> Column:
        cells = [self.members[code].name for code in self.codes.tolist()]
        return Column(self.column or "cohort", cells, self.source, is_categorical=True)

    @property
    def source(self) -> str:
        return " and ".join(dict.fromkeys(each.dataset.source for each in self.members))

    def dataset(self) -> Dataset:
        """All samples, aligned. If an id is in two cohorts, every sample goes by COHORT:ID."""
        first, ids = self.members[0].dataset, self.own_ids
        if len(set(ids)) < len(ids):
            ids = [f"{each.name}:{name}" for each in self.members for name in each.dataset.samples]
        transforms, in_use = zip(*((each.transform, each.in_use) for each in self.members), strict=True)
        columns = {
            heading: self._joined(own, _holds_ids(own))
            for heading in first.sample_columns
            if len(own := [c for each in self.members if (c := each.dataset.sample_columns.get(heading))])
            == len(self.members)
        }
        values = AlignedValues(transforms, in_use, self.is_wanted)
        return replace(
            first,
            source=self.source,
            samples=ids,
            values=values,
            sample_columns=columns,
            reading=self._unmatched(),
        )

    def _unmatched(self) -> dict[str, list[str]]:
        """The samples that the readers left out, as one matrix's reading lists them."""
        readings: list[Any] = [each.dataset.reading for each in self.members[: 1 if self.column else None]]
        return {key: [name for each in readings for name in each.get(key, ())] for key in LEFT_OUT_IN_READING}

    def response(self) -> Column:
        return self._joined([each.response for each in self.members])

    def roles(self) -> Roles:
        joined = {}
        for role in fields(Roles):
            own = [getattr(each.roles, role.name) for each in self.members]
            if isinstance(own[0], Column):
                joined[role.name] = self._joined(own, role.name == "groups")
        covariates = zip(*(each.roles.covariates for each in self.members), strict=True)
        roles: dict[str, Any] = joined | {"covariates": list(map(self._joined, covariates))}
        return Roles(**roles, unwanted=np.flatnonzero(~self.is_wanted).tolist())

    def _joined(self, columns: Sequence[Column], are_ids: bool = False) -> Column:
        joined = side_by_side(columns)
        if not are_ids or self.column is not None:
            return joined
        cells = zip(self.labels().cells, joined.cells, strict=True)
        return replace(joined, values=[cell and f"{cohort}:{cell}" for cohort, cell in cells])

    def raw_means(self, genes: np.ndarray) -> np.ndarray:
        """Of some genes as they were given, over all cohorts. An allele's frequency is half of it."""
        means = [PickedValues(each.dataset, genes).means() for each in self.members]
        return np.average(means, axis=0, weights=np.bincount(self.codes))

    def unaligned(self, genes: np.ndarray) -> list[np.ndarray]:
        """For each cohort, a few genes x its samples in use: transformed, with their gaps."""
        found = []
        for each in self.members:
            each.transform.apply(values := PickedValues(each.dataset, genes).read(0, len(genes)), genes)
            found.append(values[:, each.in_use])
        return found


def side_by_side(columns: Sequence[Column]) -> Column:
    values: np.ndarray | list[str | None]
    if all(isinstance(each.values, np.ndarray) for each in columns):
        values = np.concatenate([np.asarray(each.values) for each in columns])
    else:
        values = [cell for each in columns for cell in each.cells]
    source = " and ".join(dict.fromkeys(each.source for each in columns))
    return Column(columns[0].name, values, source, None, any(each.is_categorical for each in columns))


def _holds_ids(columns: Sequence[Column]) -> bool:
    if names_ids(columns[0].name):
        return True
    return all(not each.is_quantity and len(set(each.cells)) > MOST_SHARED_LABELS for each in columns)


def each_column(roles: Roles, change: Callable[[Column], Column]) -> Roles:
    """The roles with their columns changed. Excluded columns have no further use."""
    own = {role.name: getattr(roles, role.name) for role in fields(Roles)}
    changed: dict[str, Any] = {name: change(each) for name, each in own.items() if isinstance(each, Column)}
    return Roles(covariates=list(map(change, roles.covariates)), **changed)
