"""Apply a saved model to new samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dfscreen.analyses.covariates import term_values
from dfscreen.analyses.response import family_named
from dfscreen.column import Column, codes_of
from dfscreen.core.estimates import area_under_roc
from dfscreen.dataset import Dataset
from dfscreen.errors import DataError, counted, some_of
from dfscreen.matrix.transform import Transform
from dfscreen.model import Model, Term
from dfscreen.notices import warn
from dfscreen.readers import find_column, has_column, match_genes

FAR_FROM_TRAINING = 5  # Standard deviations, for the typical value of the typical gene.


@dataclass(frozen=True)
class Prediction:
    predicted: np.ndarray
    observed: np.ndarray | None  # NaN where a sample has no response.
    errors: dict[str, float]
    cells_imputed: int


def predict(model: Model, dataset: Dataset, response: str | None = None) -> Prediction:
    """`response` names the observed values, when they are not under the model's own name."""
    if model.repeated_genes:
        raise DataError(
            f"The model's {some_of(model.repeated_genes)} shared a name with another gene in the training data, "
            "so it is ambiguous in new data.\nGive the genes unique ids and select again."
        )
    genes = np.array(match_genes(dataset, [gene.name for gene in model.genes]), dtype=np.intp)
    transform = _transform(model, dataset)
    values = np.empty((len(genes), len(dataset.samples)))
    for row, gene in zip(values, genes, strict=True):
        row[:] = dataset.values.read(gene, gene + 1)[0]
    transform.apply(values, genes)
    _check_scale(model.genes, values)

    terms = list(model.genes)
    for covariate in model.covariates:
        if not has_column(dataset, covariate.name):
            raise DataError(
                f"The model needs the covariate {covariate.name}, which the new samples lack.\n"
                "Give it as a column of the matrix, or in a sheet with --phenotypes."
            )
        column = find_column(dataset, covariate.name, "--covariate")
        names = [term.name for term in covariate.terms]
        values = np.vstack([values, term_values(column, dataset.samples, covariate.levels, names)])
        terms += covariate.terms
    gaps = np.isnan(values)
    _check_gaps(gaps[: len(genes)], model.genes, dataset)
    if gaps.any():
        patchy = [dataset.samples[sample] for sample in np.flatnonzero(gaps.any(axis=0)).tolist()]
        warn(f"Filled {counted(int(gaps.sum()), 'missing cell')} with training means, for {some_of(patchy)}.")
    np.copyto(values, np.array([term.mean for term in terms])[:, None], where=gaps)
    eta = model.intercept + np.array([term.coefficient for term in terms]) @ values
    predicted = family_named(model.family, model.power).mean(eta)

    observed = None
    if response:
        observed = _observed(model, find_column(dataset, response, "--response"), transform)
    elif has_column(dataset, model.response):
        try:
            observed = _observed(model, find_column(dataset, model.response, "--response"), transform)
        except DataError as error:  # Nobody asked for the error, so the predictions need not wait for it.
            warn(f"No error is reported. {' '.join(str(error).splitlines())}")
    return Prediction(predicted, observed, _errors(model, predicted, observed), int(gaps.sum()))


def _transform(model: Model, dataset: Dataset) -> Transform:
    not_genes = np.array(
        [gene for gene, name in enumerate(dataset.genes) if name in model.not_genes], dtype=np.intp
    )
    count, trained = len(dataset.genes) - len(not_genes), model.genes_in_totals
    if model.transform == "log-cpm" and model.genes and abs(count - trained) > model.response_transformed:
        if count < trained and count <= max(model.genes_usable / 2, len(model.genes) + 1):
            raise DataError(
                f"{dataset.source} has {counted(count, 'gene')}, but the model's log-cpm took each sample's total "
                f"over {trained:,}. A matrix that was cut down has the wrong totals.\nGive the whole count matrix."
            )
        warn(
            f"log-cpm totals are taken over {count:,} genes here and were taken over {trained:,} in training. "
            "Predictions are biased unless the genes that differ have few counts."
        )
    return Transform.fit(model.transform, dataset, np.arange(len(dataset.samples)), not_genes)


def _check_gaps(gaps: np.ndarray, genes: Sequence[Term], dataset: Dataset) -> None:
    if empty := [gene.name for gene, row in zip(genes, gaps, strict=True) if len(row) > 1 and row.all()]:
        raise DataError(
            f"{dataset.source}: the model needs {some_of(empty)}, missing in every sample.\n"
            "Measure it, or select again with --exclude."
        )


def _check_scale(genes: Sequence[Term], values: np.ndarray) -> None:
    distances = [
        np.nanmedian(np.abs(row - gene.mean)) / gene.scale
        for gene, row in zip(genes, values, strict=True)
        if not np.isnan(row).all()
    ]
    if distances and (typical := np.median(distances)) > FAR_FROM_TRAINING:
        warn(
            f"The model's genes typically lie {typical:.0f} standard deviations from their training means. "
            "Check that these values were normalised like the training data."
        )


def _observed(model: Model, column: Column, transform: Transform) -> np.ndarray:
    ids = transform.dataset.samples
    if model.labels is None:
        observed = column.numbers(ids)
        if model.response_transformed and column.gene is not None:
            transform.apply(observed[None], np.array([column.gene]))
        elif model.response_transformed:
            warn(
                f"The model predicts {model.response} after {model.transform}; the sheet's values are taken as such."
            )
        return observed
    codes = codes_of(column.cells, model.labels)
    if strangers := [
        f'{ids[each]} ("{column.cells[each]}")' for each in np.flatnonzero(codes == -2).tolist()
    ]:
        warn(
            f'Left out of the error, as neither "{model.labels[0]}" nor "{model.labels[1]}": {some_of(strangers)}.'
        )
    return np.where(codes < 0, np.nan, codes)


def _errors(model: Model, predicted: np.ndarray, observed: np.ndarray | None) -> dict[str, float]:
    if observed is None or np.isnan(observed).all():
        return {}
    known = ~np.isnan(observed)
    y, predicted = observed[known], predicted[known]
    errors = {"mse": float(np.square(y - predicted).mean())}
    if model.labels is not None:
        errors["auc"] = float(
            area_under_roc(y, predicted[None], np.zeros(1, dtype=np.intp), np.ones((1, len(y))))[0]
        )
        errors["accuracy"] = float(((predicted > 0.5) == y).mean())
    return errors
