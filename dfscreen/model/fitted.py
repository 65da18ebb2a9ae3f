"""A fitted model, and its stored form, model.json. Every later release must open each format version.

Format 1 has one predictor, whose keys stand at the top level. Format 2 adds what a survival model needs,
and for several classes a list of predictors under "classes". Format 3 adds survival strata, a cut-off other
than 0.5, a column of follow-up, variants' alleles, matched sets, and models that must be aligned.
A model is written in the oldest format that an earlier release would not misapply.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

import dfscreen
from dfscreen.data.checked_json import check_format_version, damaged_model, number, one_of, texts, typed
from dfscreen.data.transforms import TRANSFORMS
from dfscreen.families import FAMILIES, family_class
from dfscreen.families.base import Family
from dfscreen.model.terms import Predictor, Terms
from dfscreen.model.training import Training

FORMAT_VERSION = 3


@dataclass(frozen=True)
class Model:
    response: str
    method: str
    family: Family
    transform: str
    response_transformed: bool
    predictors: Sequence[Predictor]  # One, or one for each of several classes.
    repeated_genes: Sequence[str]  # The model's genes whose names were not unique.
    not_genes: Sequence[str]  # Columns of the matrix that were left out of the samples' totals.
    genes_in_totals: int
    genes_usable: int
    has_all_genes: bool = False  # Such a model can do without a few of them.
    na_values: Sequence[str] = ()  # What marked a gap in training, and so does in new samples.
    zeros_missing: bool = False
    must_align: bool = False  # It was trained on aligned cohorts, so its genes are in no platform's units.
    overconfidence: float | None = None  # The held-out calibration slope, if it showed chances too extreme.
    pair_column: str | None = None  # Its predictions compare the samples of each set in this column.
    # Of its genes and sentinels, as in GeneNames.
    symbols: Mapping[str, str] = field(default_factory=dict)
    alleles: Mapping[str, str] = field(default_factory=dict)
    frequencies: Mapping[str, float] = field(default_factory=dict)
    # Earlier releases kept neither.
    training: Training | None = None
    null: Model | None = None  # The model of the same samples without genes.

    @cached_property
    def genes(self) -> Terms:
        """Each gene once, in order. Its mean and scale are the same in every predictor."""
        if self._genes_are_shared:
            return self.predictors[0].genes
        return Terms.of({gene.name: gene for each in self.predictors for gene in each.genes}.values())

    @property
    def _genes_are_shared(self) -> bool:
        return all(each.genes.names == self.predictors[0].genes.names for each in self.predictors)

    def gene_coefficients(self) -> np.ndarray:
        """Predictors x `genes`, with 0 where a class does not use a gene."""
        if self._genes_are_shared:
            return np.array([each.genes.coefficients for each in self.predictors])
        place_of = {name: place for place, name in enumerate(self.genes.names)}
        slopes = np.zeros((len(self.predictors), len(place_of)))
        for row, predictor in zip(slopes, self.predictors, strict=True):
            row[[place_of[name] for name in predictor.genes.names]] = predictor.genes.coefficients
        return slopes

    @property
    def columns(self) -> list[str]:
        """What it uses of new samples besides their genes and the response."""
        names = dict.fromkeys(covariate.name for each in self.predictors for covariate in each.covariates)
        return [
            *names,
            *filter(
                None,
                [
                    self.family.event_name,
                    self.family.strata_name,
                    self.family.follow_up_name,
                    self.pair_column,
                ],
            ),
        ]

    @property
    def _is_of_cohorts(self) -> bool:
        """Such a model always says whether it must be aligned, so that the loss of that key shows."""
        return bool(self.training and self.training.cohorts)

    @property
    def _outline(self) -> tuple[object, ...]:
        """What it has in common with its model without genes."""
        return self.family.name, self.family.labels, self.columns, self.predictors[0].outline

    def to_json(self) -> dict[str, Any]:
        predictors = [each.to_json() for each in self.predictors]
        if len(predictors) > 1:
            labels = self.family.labels or ()
            predictors = [
                {
                    "classes": [
                        {"label": label, **each} for label, each in zip(labels, predictors, strict=True)
                    ]
                }
            ]
        return {
            "format_version": 3
            if self.must_align or self.alleles or self.pair_column
            else self.family.model_format,
            "version": dfscreen.__version__,
            "response": self.response,
            "method": self.method,
            **self.family.to_json(),
            "transform": self.transform,
            "response_transformed": self.response_transformed,
            **predictors[0],
            "repeated_genes": self.repeated_genes,
            "not_genes": self.not_genes,
            "genes_in_totals": self.genes_in_totals,
            "genes_usable": self.genes_usable,
            **({"all_genes": True} if self.has_all_genes else {}),
            **({"na_values": list(self.na_values)} if self.na_values else {}),
            **({"zeros_missing": True} if self.zeros_missing else {}),
            **({"must_align": self.must_align} if self.must_align or self._is_of_cohorts else {}),
            **({"overconfidence": self.overconfidence} if self.overconfidence else {}),
            **({"pair_column": self.pair_column} if self.pair_column else {}),
            **({"symbols": self.symbols} if self.symbols else {}),
            **({"alleles": self.alleles, "frequencies": self.frequencies} if self.alleles else {}),
            **({"training": self.training.to_json()} if self.training else {}),
            **({"null_model": self.null.to_json()} if self.null else {}),
        }

    @classmethod
    def from_json(cls, stored: Any, source: str) -> Model:
        check_format_version(stored, FORMAT_VERSION, source, "the model.json")
        try:
            family = family_class(one_of(stored, "family", FAMILIES)).from_json(stored)
            predictors = typed(stored, "classes", list) if len(family.labels or ()) > 2 else [stored]
            model = cls(
                response=typed(stored, "response", str),
                method=typed(stored, "method", str),
                family=family,
                transform=one_of(stored, "transform", TRANSFORMS),
                response_transformed=typed(stored, "response_transformed", bool),
                predictors=list(map(Predictor.from_json, predictors)),
                repeated_genes=texts(stored, "repeated_genes"),
                not_genes=texts(stored, "not_genes"),
                genes_in_totals=typed(stored, "genes_in_totals", int),
                genes_usable=typed(stored, "genes_usable", int),
                has_all_genes="all_genes" in stored and typed(stored, "all_genes", bool),
                na_values=texts(stored, "na_values") if "na_values" in stored else (),
                zeros_missing="zeros_missing" in stored and typed(stored, "zeros_missing", bool),
                must_align="must_align" in stored and typed(stored, "must_align", bool),
                overconfidence=number(stored, "overconfidence") if "overconfidence" in stored else None,
                pair_column=typed(stored, "pair_column", str) if "pair_column" in stored else None,
                symbols=_by_gene(stored, "symbols", str),
                alleles=_by_gene(stored, "alleles", str),
                frequencies=_by_gene(stored, "frequencies", float, int),
                training=Training.from_json(typed(stored, "training", dict))
                if "training" in stored
                else None,
                null=cls.from_json(typed(stored, "null_model", dict), source)
                if "null_model" in stored
                else None,
            )
            if any(each.outline != model.predictors[0].outline for each in model.predictors):
                raise KeyError("covariates")
            if model._is_of_cohorts and "must_align" not in stored:
                raise KeyError("must_align")
            _check_alleles(model)
            if model.null and (len(model.null.genes) or model.null._outline != model._outline):
                raise KeyError("null_model")
            return model
        except KeyError as error:
            raise damaged_model(source, error) from error


def _by_gene(stored: Any, key: str, *kinds: type) -> dict[str, Any]:
    found = typed(stored, key, dict) if key in stored else {}
    if any(type(value) not in kinds for value in found.values()):
        raise KeyError(key)
    return found


def _check_alleles(model: Model) -> None:
    """A variant that has lost its alleles or its frequency could have its effect reversed in silence."""
    if model.alleles or model.frequencies:
        if any(
            "/" not in model.alleles.get(gene, "") for gene in chain(model.genes.names, model.frequencies)
        ):
            raise KeyError("alleles")
        # As a comparison, this also refuses NaN.
        if not all(abs(model.frequencies.get(gene, np.nan)) < 1e308 for gene in model.alleles):
            raise KeyError("frequencies")
