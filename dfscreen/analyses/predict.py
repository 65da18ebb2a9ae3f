"""Apply a saved model to new samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dfscreen.core.estimates import scores_on
from dfscreen.dataset import Dataset
from dfscreen.errors import DataError, OptionError, counted, some_of
from dfscreen.families.base import Family, Forecast, ResponseColumns, is_known
from dfscreen.matrix.transform import Transform
from dfscreen.model import Covariate, Model, Term
from dfscreen.notices import warn
from dfscreen.readers import find_column, has_column, match_genes
from dfscreen.settings import Settings
from dfscreen.study.covariates import term_values

FAR_FROM_TRAINING = 5  # Standard deviations, for the typical value of the typical gene.


@dataclass(frozen=True)
class Prediction:
    predicted: np.ndarray
    observed: np.ndarray | None  # NaN where a sample has no response.
    errors: dict[str, float]
    cells_imputed: int


def predict(model: Model, dataset: Dataset, settings: Settings) -> Prediction:
    if model.repeated_genes:
        raise DataError(
            f"The model's {some_of(model.repeated_genes)} shared a name with another gene in the training data, "
            "so it is ambiguous in new data.\nGive the genes unique ids and select again."
        )
    if settings.event and model.family.event_name is None:
        raise OptionError(
            f"--event is for survival models, and this one is {model.family.name}.\nLeave it out."
        )
    genes = model.genes
    places = np.array(match_genes(dataset, [gene.name for gene in genes]), dtype=np.intp)
    transform = _transform(model, dataset)
    gene_values = _gene_values(genes, places, transform)
    covariate_values, covariate_terms = _covariate_values(model.predictors[0].covariates, dataset)
    values = np.vstack([gene_values, covariate_values])
    imputed = _fill_with_training_means(values, [*genes, *covariate_terms], dataset)

    means = []
    for predictor, of_genes in zip(model.predictors, model.gene_coefficients(), strict=True):
        slopes = np.append(
            of_genes, [term.coefficient for each in predictor.covariates for term in each.terms]
        )
        means.append(model.family.mean(predictor.intercept + slopes @ values))
    predicted = model.family.joined(means)
    observed = _observed_if_known(model, transform, settings)
    return Prediction(predicted, observed, _errors(model.family, predicted, observed), imputed)


def _gene_values(genes: Sequence[Term], places: np.ndarray, transform: Transform) -> np.ndarray:
    dataset = transform.dataset
    values = np.empty((len(places), len(dataset.samples)))
    for row, place in zip(values, places, strict=True):
        row[:] = dataset.values.read(place, place + 1)[0]
    transform.apply(values, places)
    _check_scale(genes, values)
    _check_gaps(np.isnan(values), genes, dataset)
    return values


def _covariate_values(covariates: Sequence[Covariate], dataset: Dataset) -> tuple[np.ndarray, list[Term]]:
    values = [np.empty((0, len(dataset.samples)))]
    for covariate in covariates:
        if not has_column(dataset, covariate.name):
            raise DataError(
                f"The model needs the covariate {covariate.name}, which the new samples lack.\n"
                "Give it as a column of the matrix, or in a sheet with --phenotypes."
            )
        column, names = (
            find_column(dataset, covariate.name, "--covariate"),
            [term.name for term in covariate.terms],
        )
        values.append(term_values(column, dataset.samples, covariate.levels, names))
    return np.vstack(values), [term for each in covariates for term in each.terms]


def _fill_with_training_means(values: np.ndarray, terms: Sequence[Term], dataset: Dataset) -> int:
    if (gaps := np.isnan(values)).any():
        patchy = [dataset.samples[sample] for sample in np.flatnonzero(gaps.any(axis=0)).tolist()]
        warn(f"Filled {counted(int(gaps.sum()), 'missing cell')} with training means, for {some_of(patchy)}.")
        np.copyto(values, np.array([term.mean for term in terms])[:, None], where=gaps)
    return int(gaps.sum())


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


def _observed_if_known(model: Model, transform: Transform, settings: Settings) -> np.ndarray | None:
    if settings.response or settings.event:
        return _observed(model, transform, settings)
    try:
        return (
            _observed(model, transform, settings) if has_column(transform.dataset, model.response) else None
        )
    except DataError as error:  # Nobody asked for the error, so the predictions need not wait for it.
        warn(f"No error is reported. {' '.join(str(error).splitlines())}")
        return None


def _observed(model: Model, transform: Transform, settings: Settings) -> np.ndarray:
    dataset, event_name = transform.dataset, settings.event or model.family.event_name
    column, event = find_column(dataset, settings.response or model.response, "--response"), None
    if event_name and (settings.event or has_column(dataset, event_name)):
        event = find_column(dataset, event_name, "--event")
    observed = model.family.read_new(ResponseColumns(column, dataset.samples, event, settings.positive))
    if model.response_transformed and column.gene is not None:
        transform.apply(observed[None], np.array([column.gene]))
    elif model.response_transformed:
        warn(
            f"The model predicts {model.response} after {model.transform}; the sheet's values are taken as such."
        )
    return observed


def _errors(family: Family, predicted: np.ndarray, observed: np.ndarray | None) -> dict[str, float]:
    if observed is None or not (known := is_known(observed)).any():
        return {}
    y, predicted = observed[known], predicted[known]
    forecast = Forecast(predicted[None], family.losses(y, predicted)[None])
    return {
        metric: float(score[0])
        for metric, score in scores_on(family, y, forecast, np.ones((1, len(y)))).items()
    }
