"""Arrays and data frames as a Dataset: the Python interface's counterpart of the readers."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dfscreen.data.column import Column
from dfscreen.data.dataset import ArrayValues, Dataset
from dfscreen.messages.errors import DataError, OptionError, nearest_names
from dfscreen.messages.plurals import counted, some_of
from dfscreen.study.roles import Roles

COLUMN_OPTIONS = (
    "covariate",
    "fold_column",
    "group_column",
    "exclude",
    "event",
    "follow_up",
    "strata_column",
    "cohort_column",
    "keep_genes",
    "pair_column",
)


class _AsText(Sequence[str]):
    """Labels that are spelled out only when a message needs one."""

    def __init__(self, labels: Sequence[Hashable]) -> None:
        self._labels = labels

    def __len__(self) -> int:
        return len(self._labels)

    def __getitem__(self, place: Any) -> Any:
        return str(self._labels[place])


class ArrayStudy:
    def __init__(
        self,
        X: Any,
        y: Any,
        covariate: Any,
        fold_column: Any,
        group_column: Any,
        exclude: Any,
        event: Any = None,
        strata_column: Any = None,
        follow_up: Any = None,
        pair_column: Any = None,
        cohort_column: Any = None,
        keep_genes: Any = None,
    ) -> None:
        if pair_column is not None and group_column is not None:
            raise OptionError(
                "pair_column keeps its sets together as group_column does.\nGive only one of them."
            )
        self._is_frame = hasattr(X, "iloc") and hasattr(X, "columns")
        self._X: Any = X if self._is_frame else _as_array(X)
        n_samples, n_genes = self._X.shape
        self._labels: Sequence[Hashable] = list(X.columns) if self._is_frame else range(n_genes)
        self._named: set[int] = set()
        index = X.index if self._is_frame and X.index.is_unique else range(n_samples)

        self.response = self._column(y, "y")
        groups = None if group_column is None else self._column(group_column, "group_column")
        groups = groups if pair_column is None else self._column(pair_column, "pair_column")
        self.roles = Roles(
            [
                self._column(each, f"covariate {place}")
                for place, each in enumerate(self._several(covariate), 1)
            ],
            None if fold_column is None else self._column(fold_column, "fold_column"),
            groups,
            [
                self._column(each, "exclude")
                for each in ([] if exclude is None else np.atleast_1d(np.array(exclude, dtype=object)))
            ],
            None if event is None else self._column(event, "event"),
            None if strata_column is None else self._column(strata_column, "strata_column"),
            None if follow_up is None else self._column(follow_up, "follow_up"),
            are_matched=pair_column is not None,
        )
        self.cohorts = None if cohort_column is None else self._column(cohort_column, "cohort_column")
        if keep_genes is not None:
            self.roles = replace(self.roles, unwanted=self._not_among(keep_genes))
        genes = _AsText(self._labels)
        self.dataset = Dataset("X", list(map(str, index)), genes, ArrayValues(self._numbers().T))

    @property
    def layout(self) -> Layout:
        return Layout(self._labels, self._is_frame, {each.name: each.gene for each in self.roles.covariates})

    def labels_of(self, genes: np.ndarray) -> list[Hashable]:
        return [self._labels[gene] for gene in genes]

    def _not_among(self, given: Any) -> list[int]:
        """The places of the columns that are not among some labels, or among another data frame's."""
        listed = list(getattr(given, "columns", [given] if isinstance(given, str) else given))
        if any(isinstance(label, bool | np.bool_) for label in listed):
            raise DataError(
                "keep_genes takes labels or numbers of columns, not a mask.\nUse np.flatnonzero(mask)."
            )
        kept = set(listed)
        unwanted = [place for place, label in enumerate(self._labels) if label not in kept]
        if (count := len(self._labels) - len(unwanted)) < 2:
            raise DataError(
                f"keep_genes leaves {counted(count, 'column')} of X, and at least 2 are needed.\n"
                f"Give labels such as {some_of(list(map(str, self._labels[:3])))}, or another data frame."
            )
        return unwanted

    def _several(self, given: Any) -> list[Any]:
        """One or more columns, given by name or by value."""
        if given is None:
            return []
        if hasattr(given, "columns"):
            return [given[name] for name in given.columns]
        if isinstance(given, list | tuple) and len(given) != len(self._X):
            return list(given)
        return list(np.asarray(given, dtype=object).T) if np.ndim(given) == 2 else [given]

    def _column(self, given: Any, role: str) -> Column:
        gene = None
        if np.ndim(given) == 0:
            gene = self._place_of(given, role)
            self._named.add(gene)
            name, values = str(given), self._X.iloc[:, gene] if self._is_frame else self._X[:, gene]
        else:
            name, values = str(getattr(given, "name", None) or role), self._aligned(given, role)
            gene = self._own_column(values)
        if np.shape(values) not in ((len(self._X),), (len(self._X), 1)):
            raise DataError(
                f"{role} has shape {np.shape(values)}, but X has {len(self._X)} rows.\nGive one value for each."
            )
        return Column(name, _values_of(values), role, gene, str(getattr(values, "dtype", "")) == "category")

    def _own_column(self, values: Any) -> int | None:
        """In select(frame, frame["trait"]), the trait must not be a candidate for itself."""
        name = getattr(values, "name", None)
        if not self._is_frame or self._labels.count(name) != 1 or not values.equals(self._X[name]):
            return None
        self._named.add(place := self._labels.index(name))
        return place

    def _place_of(self, label: Any, role: str) -> int:
        if isinstance(label, bool | np.bool_):
            raise DataError(
                f"{role} takes labels or numbers of columns, not a mask.\nUse np.flatnonzero(mask)."
            )
        places = [place for place, known in enumerate(self._labels) if known == label]
        if len(places) != 1:
            nearest = some_of(nearest_names(str(label), map(str, self._labels))) or "none"
            raise DataError(
                f'{role}: X has {len(places)} columns named "{label}".\nName one; the nearest are: {nearest}.'
            )
        return places[0]

    def _aligned(self, values: Any, role: str) -> Any:
        """A Series in the order of the frame's rows. One that is merely numbered is taken by position."""
        if not (self._is_frame and hasattr(values, "iloc")) or values.index.equals(self._X.index):
            return values
        if values.index.is_unique and self._X.index.isin(values.index).all():
            return values.loc[self._X.index]
        if any(list(each.index) == list(range(len(each))) for each in (values, self._X)):
            return values
        raise DataError(
            f"The index of {role} does not hold each sample of X exactly once.\n"
            "Give both the same sample ids, or pass plain arrays to match by position."
        )

    def _numbers(self) -> np.ndarray:
        if not self._is_frame:
            return self._X
        frame = self._X
        if text := [place for place, dtype in enumerate(frame.dtypes) if not _is_numeric(dtype)]:
            if unnamed := [self._labels[place] for place in text if place not in self._named]:
                raise DataError(
                    f"X has columns that are not numbers: {some_of(unnamed)}.\nDrop them, or name them in exclude."
                )
            frame = frame.copy(deep=False)
            for place in text:  # They are never candidates, but keep their places.
                frame.isetitem(place, np.zeros(len(frame)))
        return frame.to_numpy(dtype=float, na_value=np.nan)


@dataclass(frozen=True)
class Layout:
    """The columns of a training X, by which those of new samples are understood."""

    labels: Sequence[Hashable]
    is_frame: bool
    covariates: dict[str, int | None]  # Each one's column of X, if it was one.

    def new_samples(
        self, X: Any, covariate: Any, pair_column: Any = None
    ) -> tuple[Dataset, Sequence[Column], Column | None]:
        """The genes, the covariates and the matched sets."""
        is_frame = hasattr(X, "iloc") and hasattr(X, "columns")
        X = X if is_frame else _as_array(X)
        by_name = is_frame and self.is_frame
        if not by_name and X.shape[1] != len(self.labels):
            raise DataError(
                f"X has {X.shape[1]:,} columns, and had {len(self.labels):,} in training.\n"
                "Give the same columns in the same order, or data frames both times."
            )
        text = [label for label, dtype in X.dtypes.items() if not _is_numeric(dtype)] if is_frame else []
        arrays = ArrayStudy(X, np.zeros(len(X)), covariate, None, None, text, pair_column=pair_column)
        columns = list(arrays.roles.covariates)
        if covariate is None and None not in self.covariates.values():
            own = self.labels if by_name else arrays._labels
            columns = [arrays._column(own[place or 0], "covariate") for place in self.covariates.values()]
        elif sorted(each.name for each in columns) == sorted(self.covariates):
            columns.sort(key=lambda each: list(self.covariates).index(each.name))
        if len(columns) != len(self.covariates):
            raise DataError(
                f"The model has {counted(len(self.covariates), 'covariate')}, and was given {len(columns)}.\n"
                "Give them as in training, with covariate=."
            )
        names = list(map(str, arrays._labels if by_name else self.labels))
        for place in (each.gene for each in arrays.roles.excluded):  # Text is no gene, whatever its name.
            names[place or 0] += " (text)"
        return replace(arrays.dataset, genes=names), columns, arrays.roles.groups


def _values_of(given: Any) -> np.ndarray | list[str | None]:
    """Floats stay numbers. Whole numbers may be ids too long for a float, so they are kept as text."""
    if np.ma.asarray(given).dtype.kind == "f":
        return np.ma.filled(np.ma.asarray(given, dtype=float), np.nan).ravel()
    cells = np.array(given, dtype=object)
    if np.ma.is_masked(given):
        cells[np.ma.getmaskarray(given)] = None
    return [_text_of(cell) for cell in cells.ravel()]


def _text_of(cell: Any) -> str | None:
    """None for NaN, None and pandas' own missing values. The word "None" is a label like any other."""
    text = str(cell).strip()
    missing = ("", "NA", "NaN", "nan") if isinstance(cell, str) else ("None", "nan", "<NA>", "NaT", "--")
    return None if text in missing else text


def _is_numeric(dtype: Any) -> bool:
    return dtype.kind in "biuf"


def _as_array(X: Any) -> np.ndarray:
    array: Any = X.toarray() if hasattr(X, "toarray") else X
    array = np.ma.filled(array.astype(float), np.nan) if np.ma.isMaskedArray(array) else np.asarray(array)
    if array.ndim != 2 or array.dtype.kind not in "biufO":
        raise DataError(
            f"X has shape {array.shape} and type {array.dtype}.\nGive numbers, as samples x genes."
        )
    return array if _is_numeric(array.dtype) else array.astype(float)
