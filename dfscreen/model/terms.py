"""A linear predictor and its terms, on the scale of the user's values."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dfscreen.data.checked_json import number, texts, typed

LARGEST_REACH = 1e150  # Of a term, in the linear predictor. Beyond it, errors could not be squared.


@dataclass(frozen=True)
class Term:
    """A gene or covariate term, on the transformed scale. A missing value takes `mean`."""

    name: str
    coefficient: float
    mean: float
    scale: float

    @classmethod
    def from_json(cls, stored: Any) -> Term:
        coefficient, mean, scale = (number(stored, key) for key in ("coefficient", "mean", "scale"))
        if scale < 0:
            raise KeyError("scale")
        if not abs(coefficient) * (abs(mean) + scale) < LARGEST_REACH:
            raise KeyError(max(("coefficient", "mean", "scale"), key=lambda key: abs(stored[key])))
        return cls(typed(stored, "name", str), coefficient, mean, scale)


@dataclass(frozen=True, eq=False)
class Terms:
    """Terms by column, as a model may have millions of genes."""

    names: list[str]
    coefficients: np.ndarray
    means: np.ndarray
    scales: np.ndarray

    @classmethod
    def of(cls, terms: Iterable[Term]) -> Terms:
        names, numbers = [], array("d")
        for term in terms:
            names.append(term.name)
            numbers.extend((term.coefficient, term.mean, term.scale))
        return cls(names, *np.reshape(numbers, (-1, 3)).T)

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[Term]:
        return map(Term, self.names, self.coefficients.tolist(), self.means.tolist(), self.scales.tolist())

    def take(self, places: Sequence[int] | np.ndarray) -> Terms:
        names = [self.names[place] for place in places]
        return Terms(names, self.coefficients[places], self.means[places], self.scales[places])

    def part(self, start: int, stop: int) -> Terms:
        return self.take(range(len(self))[start:stop])


@dataclass(frozen=True)
class Covariate:
    name: str
    levels: Sequence[str] | None  # None for a number; else each term is the indicator of the level it names.
    terms: Sequence[Term]

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), "terms": list(map(vars, self.terms))}

    @classmethod
    def from_json(cls, stored: Any) -> Covariate:
        name, terms = typed(stored, "name", str), list(map(Term.from_json, typed(stored, "terms", list)))
        levels = None if stored["levels"] is None else texts(stored, "levels")
        if levels is not None and any(term.name not in levels for term in terms):
            raise KeyError("levels")
        if not terms or (levels is None and len(terms) > 1):
            raise KeyError("terms")
        return cls(name, levels, terms)


@dataclass(frozen=True)
class Predictor:
    """eta is the intercept, plus each term's coefficient times its value."""

    intercept: float
    genes: Terms
    covariates: Sequence[Covariate]
    ridge: float  # 0 unless the training data were separated.

    @property
    def outline(self) -> list[tuple[str, list[str]]]:
        """The names of its covariates and their terms, which all the predictors of a model share."""
        return [(each.name, [term.name for term in each.terms]) for each in self.covariates]

    def to_json(self) -> dict[str, Any]:
        covariates = [each.to_json() for each in self.covariates]
        return {**vars(self), "genes": list(map(vars, self.genes)), "covariates": covariates}

    @classmethod
    def from_json(cls, stored: Any) -> Predictor:
        genes = typed(stored, "genes", list, Terms)  # A long list is packed as it is read.
        if abs(intercept := number(stored, "intercept")) > LARGEST_REACH:
            raise KeyError("intercept")
        return cls(
            intercept,
            genes if isinstance(genes, Terms) else Terms.of(map(Term.from_json, genes)),
            list(map(Covariate.from_json, typed(stored, "covariates", list))),
            number(stored, "ridge"),
        )
