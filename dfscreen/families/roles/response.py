"""A family as the reader of a response: from columns to y, and what may be known of y."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal, Self

import numpy as np

from dfscreen.data.column import Column
from dfscreen.messages.errors import DataError, OptionError
from dfscreen.messages.notices import warn


def is_known(y: np.ndarray) -> np.ndarray:
    """Mark the samples whose response has no gap."""
    return ~np.isnan(y).reshape(len(y), -1).any(axis=1)


@dataclass(frozen=True)
class ResponseColumns:
    """The columns that hold a response, and what the options say of them."""

    column: Column
    ids: Sequence[str]
    event: Column | None = None
    positives: Sequence[str] = ()
    power: float | None = None
    strata: np.ndarray | None = None  # Of new samples, from `read_strata`.
    follow_up: str | None = None  # The column that has filled the gaps among the times.
    is_paired: bool = False

    @cached_property
    def positive(self) -> str | None:
        """For a response that can have only one."""
        if len(self.positives) > 1:
            warn(
                f"--positive takes one class, but was given {', '.join(self.positives)}. Only the last is used."
            )
        return self.positives[-1] if self.positives else None

    @property
    def place(self) -> str:
        return f"{self.column.source}: {self.column.name}"


@dataclass(frozen=True)
class Response:
    name: ClassVar[str]
    accepts: ClassVar[str] = "any number"
    is_censored: ClassVar[bool] = False  # Then a gene cannot be regressed on it, and has a hazard ratio.
    can_be_gene: ClassVar[bool] = False  # Whether a response inside the matrix is transformed with it.

    labels: tuple[str, ...] | None = None  # Of the classes, in the order of their codes.

    @classmethod
    def read(cls, response: ResponseColumns) -> tuple[Self, np.ndarray]:
        """The family as this response settles it, and y for every sample."""
        column, family = response.column, cls.with_power(response.power)
        if response.positive is not None:
            raise OptionError(
                f"--positive names a class, but {column.name} is modelled as {cls.name}.\nLeave it out."
            )
        y = column.numbers(response.ids, "" if column.is_quantity else " For classes, leave out --family.")
        if (unsuitable := family.unsuitable(y) & ~np.isnan(y)).any():
            sample = int(unsuitable.argmax())
            raise DataError(
                f"{response.place} is {column.cells[sample]} for sample {response.ids[sample]}, but the {cls.name} "
                f"family takes {cls.accepts}.\nCorrect the value, or use --family {family.alternative(y)}."
            )
        return family, y

    @classmethod
    def with_power(cls, power: float | None) -> Self:
        return cls()

    def read_new(self, response: ResponseColumns) -> np.ndarray:
        """y for new samples, coded as in training."""
        return response.column.numbers(response.ids)

    def stratified(self, y: np.ndarray, column: Column) -> tuple[Self, np.ndarray]:
        """The family and y, with a baseline hazard for each level of a column that has no gaps."""
        raise OptionError(
            f"--strata-column is for survival, and the response is modelled as {self.name}.\n"
            f"To give each level its own intercept, use --covariate {column.name}."
        )

    def within_sets(self, y: np.ndarray, centre: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """y for an analysis of matched sets. Only a plain quantity is still of its kind once it is centred."""
        return y

    def read_strata(self, column: Column, ids: Sequence[str]) -> np.ndarray:
        """New samples' strata, coded as in training. Only a family with a `strata_name` is asked."""
        raise NotImplementedError

    def are_events(self, column: Column) -> np.ndarray:
        """Marks the cells that say that a time ended in the event. Only a family with an `event_name` is asked."""
        raise NotImplementedError

    @property
    def follow_up_name(self) -> str | None:
        """The column with the times that the response lacks."""
        return None

    @property
    def strata_name(self) -> str | None:
        """The column whose levels each have a baseline hazard."""
        return None

    def with_cutoff(self, cutoff: float | Literal["balanced"], y: np.ndarray | None = None) -> Self:
        """With its two classes divided at this chance. y is the training response, if it is not yet fitted."""
        raise OptionError(
            f"--cutoff divides two classes, and the response is modelled as {self.name}.\nLeave it out."
        )

    def unsuitable(self, y: np.ndarray) -> np.ndarray:
        """Mark the values that this family cannot model."""
        return np.zeros(len(y), dtype=bool)

    def alternative(self, y: np.ndarray) -> str:
        """The family to suggest when some values are unsuitable."""
        return "gaussian"

    def check(self, y: np.ndarray, place: str, ids: Sequence[str]) -> None:
        """Refuse the values of the samples in use when no model could be fitted and validated on them."""
        with np.errstate(over="ignore", invalid="ignore"):
            spread, size = np.ptp(self.link(y)), np.abs(y).max()
        if spread == 0:
            remedy = (
                "Rescale it, or use --family gaussian"
                if self.varies(y)
                else "Choose a --response that varies"
            )
            raise DataError(f"{place} does not vary among the {len(y):,} samples in use.\n{remedy}.")
        if not 1e-100 < spread < 1e100 or size > 1e100:
            raise DataError(
                f"{place} is too extreme to square (sample {ids[np.abs(y).argmax()]}).\nRescale it."
            )

    def varies(self, y: np.ndarray) -> bool:
        """Whether these samples give a model anything to learn."""
        return bool(np.ptp(y) > 0)

    def strata(self, y: np.ndarray) -> dict[str, np.ndarray]:
        """The kinds of sample that every fold should hold, as masks under the words for them."""
        return {"samples": np.ones(len(y), dtype=bool)}

    def class_codes(self, y: np.ndarray) -> np.ndarray | None:
        """Each sample's place among the labels. None where the response has no classes."""
        return None

    def as_numbers(self, y: np.ndarray) -> np.ndarray:
        """Quantities x samples: numbers that are close where two samples' responses are alike."""
        return y.reshape(len(y), -1).T

    @property
    def event_name(self) -> str | None:
        """The column that it needs beside the response."""
        return None

    def link(self, y: np.ndarray) -> np.ndarray:
        """g(y), after moving y by at most n^(-1/2) into the domain of the link g."""
        return y
