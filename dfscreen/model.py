"""A fitted model, and its stored form, model.json. Every later release must open each format version."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import dfscreen
from dfscreen.errors import DataError
from dfscreen.settings import FAMILY_NAMES

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Term:
    """A gene or covariate term, on the transformed scale. A missing value takes `mean`."""

    name: str
    coefficient: float
    mean: float
    scale: float


@dataclass(frozen=True)
class Covariate:
    name: str
    levels: Sequence[str] | None  # None for a number; else each term is the indicator of the level it names.
    terms: Sequence[Term]


@dataclass(frozen=True)
class Model:
    response: str
    method: str
    family: str
    power: float | None
    labels: Sequence[str] | None  # Of 0 and 1.
    transform: str
    response_transformed: bool
    intercept: float
    genes: Sequence[Term]
    covariates: Sequence[Covariate]
    ridge: float  # 0 unless the training data were separated.
    repeated_genes: Sequence[str]  # The model's genes whose names were not unique.
    not_genes: Sequence[str]  # Columns of the matrix that were left out of the samples' totals.
    genes_in_totals: int
    genes_usable: int

    def to_json(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, "version": dfscreen.__version__, **asdict(self)}

    @classmethod
    def from_json(cls, stored: Any, source: str) -> Model:
        check_format_version(stored, FORMAT_VERSION, source, "the model.json")
        try:
            return cls(
                response=_typed(stored, "response", str),
                method=_typed(stored, "method", str),
                family=_one_of(stored, "family", FAMILY_NAMES[1:]),
                power=_one_of(stored, "power", (1 / 3, 1 / 5) if stored["family"] == "power" else (None,)),
                labels=_texts(stored, "labels", 2) if stored["family"] == "binomial" else None,
                transform=_one_of(stored, "transform", ("none", "log2", "log-cpm")),
                response_transformed=_typed(stored, "response_transformed", bool),
                intercept=_number(stored, "intercept"),
                genes=[_term(gene) for gene in _typed(stored, "genes", list)],
                covariates=[_covariate(each) for each in _typed(stored, "covariates", list)],
                ridge=_number(stored, "ridge"),
                repeated_genes=_texts(stored, "repeated_genes"),
                not_genes=_texts(stored, "not_genes"),
                genes_in_totals=_typed(stored, "genes_in_totals", int),
                genes_usable=_typed(stored, "genes_usable", int),
            )
        except KeyError as error:
            raise DataError(
                f'{source}: "{error.args[0]}" is missing or invalid.\n'
                "Give the model.json that `dfscreen select` wrote, unedited."
            ) from error


def check_format_version(stored: Any, newest: int, source: str, expected: str) -> None:
    version = stored.get("format_version") if isinstance(stored, dict) else None
    if type(version) is not int or version < 1:
        raise DataError(f"{source} has no format_version.\nGive {expected} that dfscreen wrote.")
    if version > newest:
        raise DataError(
            f"{source} has format version {version}, and this dfscreen reads up to {newest}.\nUpgrade dfscreen."
        )


def _typed(stored: Any, key: str, *kinds: type) -> Any:
    if not isinstance(stored, dict) or type(stored[key]) not in kinds:
        raise KeyError(key)
    return stored[key]


def _number(stored: Any, key: str) -> float:
    if not abs(_typed(stored, key, int, float)) < math.inf:
        raise KeyError(key)
    return float(stored[key])


def _one_of(stored: Any, key: str, allowed: Sequence[object]) -> Any:
    if stored[key] not in allowed:
        raise KeyError(key)
    return stored[key]


def _texts(stored: Any, key: str, count: int | None = None) -> list[str]:
    texts = _typed(stored, key, list)
    if not all(isinstance(text, str) for text in texts) or count not in (None, len(texts)):
        raise KeyError(key)
    return texts


def _term(stored: Any) -> Term:
    return Term(
        _typed(stored, "name", str), *(_number(stored, key) for key in ("coefficient", "mean", "scale"))
    )


def _covariate(stored: Any) -> Covariate:
    name, terms = _typed(stored, "name", str), [_term(term) for term in _typed(stored, "terms", list)]
    levels = None if stored["levels"] is None else _texts(stored, "levels")
    if levels is not None and any(term.name not in levels for term in terms):
        raise KeyError("levels")
    return Covariate(name, levels, terms)
