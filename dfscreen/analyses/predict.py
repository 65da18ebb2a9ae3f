"""Apply a saved model to new samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dfscreen.analyses.all_genes import SplitModel
from dfscreen.core.target import Target
from dfscreen.core.validation.calibration import calibration_slope
from dfscreen.core.validation.estimates import SLOPE, scores_on
from dfscreen.data.column import Column
from dfscreen.data.dataset import Dataset
from dfscreen.data.transforms import TRANSFORMS
from dfscreen.families.base import Family
from dfscreen.families.roles.prediction import Forecast
from dfscreen.families.roles.response import ResponseColumns, is_known
from dfscreen.matrix.transform import Transform
from dfscreen.messages.errors import DataError, OptionError
from dfscreen.messages.notices import inform, warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.model.fitted import Model
from dfscreen.model.terms import Covariate, Term
from dfscreen.options.settings import Settings
from dfscreen.readers import find_column, has_column
from dfscreen.study.checks import doubts_about_new_samples, raise_doubts
from dfscreen.study.covariates import term_values


@dataclass(frozen=True)
class Prediction:
    predicted: np.ndarray
    observed: np.ndarray | None  # NaN where a sample has no response.
    errors: dict[str, float]
    cells_imputed: int
    strata: np.ndarray | None = None


def with_gaps_of(model: Model, settings: Settings) -> Settings:
    """Settings that read as a gap whatever was one in training."""
    given = ["--zeros-missing"] * model.zeros_missing + [f"--na-value {code}" for code in model.na_values]
    if given:
        inform(f"The model was trained with {' '.join(given)}, which applies to the new samples too.")
    return replace(
        settings,
        na_value=tuple(dict.fromkeys([*model.na_values, *settings.na_value])),
        zeros_missing=model.zeros_missing or settings.zeros_missing,
    )


def predict(model: Model, dataset: Dataset, settings: Settings) -> Prediction:
    if settings.event and model.family.event_name is None:
        raise OptionError(
            f"--event is for survival models, and this one is {model.family.name}.\nLeave it out."
        )
    transform = transform_for(model, dataset)
    columns = [_covariate_column(each, dataset) for each in model.predictors[0].covariates]
    predicted, imputed = apply_model(model, transform, columns, settings)
    strata = _strata(model.family, dataset, settings)
    observed = _observed_if_known(model, transform, settings, strata)
    return Prediction(predicted, observed, _errors(model.family, predicted, observed), imputed, strata)


def with_cutoff(model: Model, settings: Settings) -> Model:
    """--cutoff takes the place of the one that the model remembers."""
    if settings.cutoff is None:
        return model
    return replace(model, family=model.family.with_cutoff(settings.cutoff))


def _strata(family: Family, dataset: Dataset, settings: Settings) -> np.ndarray | None:
    if family.strata_name is None:
        if settings.strata_column:
            raise OptionError("--strata-column is for a model that was trained with strata.\nLeave it out.")
        return None
    if settings.strata_column or has_column(dataset, family.strata_name):
        column = find_column(dataset, settings.strata_column or family.strata_name, "--strata-column")
        return family.read_strata(column, dataset.samples)
    warn(
        f"The model has a baseline hazard for each level of {family.strata_name}, which the new samples lack. They "
        "take the baseline of all strata together. If the column has another name, give it with --strata-column."
    )
    return None


def apply_model(
    model: Model, transform: Transform, covariates: Sequence[Column], settings: Settings
) -> tuple[np.ndarray, int]:
    """The predictions, and how many missing cells took a training mean."""
    split, dataset = SplitModel.of(model, transform), transform.dataset
    model, genes = split.leading, list(split.leading.genes)
    gene_values = _gene_values(genes, split.places, transform)
    raise_doubts(doubts_about_new_samples(model, gene_values, transform), settings)
    covariate_values, covariate_terms = _covariate_values(model.predictors[0].covariates, covariates, dataset)
    values = np.vstack([gene_values, covariate_values])
    gaps = np.isnan(values).sum(axis=0) + split.gaps
    if gaps.any():
        patchy = [dataset.samples[sample] for sample in np.flatnonzero(gaps).tolist()]
        warn(f"Filled {counted(int(gaps.sum()), 'missing cell')} with training means, for {some_of(patchy)}.")
        np.copyto(
            values,
            np.array([term.mean for term in (*genes, *covariate_terms)])[:, None],
            where=np.isnan(values),
        )

    means = []
    for predictor, of_genes, others in zip(
        model.predictors, model.gene_coefficients(), split.others, strict=True
    ):
        slopes = np.append(
            of_genes, [term.coefficient for each in predictor.covariates for term in each.terms]
        )
        means.append(model.family.mean(predictor.intercept + slopes @ values + others))
    return model.family.joined(means), int(gaps.sum())


def _gene_values(genes: Sequence[Term], places: np.ndarray, transform: Transform) -> np.ndarray:
    dataset = transform.dataset
    values = np.empty((len(places), len(dataset.samples)))
    for row, place in zip(values, places, strict=True):
        row[:] = dataset.values.read(place, place + 1)[0]
    transform.apply(values, places)
    _check_gaps(np.isnan(values), genes, dataset)
    return values


def _covariate_column(covariate: Covariate, dataset: Dataset) -> Column:
    if not has_column(dataset, covariate.name):
        raise DataError(
            f"The model needs the covariate {covariate.name}, which the new samples lack.\n"
            "Give it as a column of the matrix, or in a sheet with --phenotypes."
        )
    return find_column(dataset, covariate.name, "--covariate")


def _covariate_values(
    covariates: Sequence[Covariate], columns: Sequence[Column], dataset: Dataset
) -> tuple[np.ndarray, list[Term]]:
    values = [np.empty((0, len(dataset.samples)))]
    for covariate, column in zip(covariates, columns, strict=True):
        values.append(
            term_values(column, dataset.samples, covariate.levels, [term.name for term in covariate.terms])
        )
    return np.vstack(values), [term for each in covariates for term in each.terms]


def transform_for(model: Model, dataset: Dataset) -> Transform:
    not_genes = np.array(
        [gene for gene, name in enumerate(dataset.genes) if name in model.not_genes], dtype=np.intp
    )
    count, trained = len(dataset.genes) - len(not_genes), model.genes_in_totals
    if (
        TRANSFORMS[model.transform].scaled_total
        and model.genes
        and abs(count - trained) > model.response_transformed
    ):
        panel = 0 if model.has_all_genes else len(model.genes)
        if count < trained and count <= max(model.genes_usable / 2, panel + 1):
            raise DataError(
                f"{dataset.source} has {counted(count, 'gene')}, but the model's {model.transform} took each "
                f"sample's total over {trained:,}. A matrix that was cut down has the wrong totals.\n"
                "Give the whole count matrix."
            )
        warn(
            f"{model.transform} totals are taken over {count:,} genes here and were taken over {trained:,} in "
            "training. Predictions are biased unless the genes that differ have few counts."
        )
    return Transform.fit(model.transform, dataset, np.arange(len(dataset.samples)), not_genes)


def _check_gaps(gaps: np.ndarray, genes: Sequence[Term], dataset: Dataset) -> None:
    if empty := [gene.name for gene, row in zip(genes, gaps, strict=True) if len(row) > 1 and row.all()]:
        raise DataError(
            f"{dataset.source}: the model needs {some_of(empty)}, missing in every sample.\n"
            "Measure it, or select again with --exclude."
        )


def _observed_if_known(
    model: Model, transform: Transform, settings: Settings, strata: np.ndarray | None
) -> np.ndarray | None:
    if settings.response or settings.event:
        return _observed(model, transform, settings, strata)
    try:
        return (
            _observed(model, transform, settings, strata)
            if has_column(transform.dataset, model.response)
            else None
        )
    except DataError as error:  # Nobody asked for the error, so the predictions need not wait for it.
        warn(f"No error is reported. {' '.join(str(error).splitlines())}")
        return None


def _observed(
    model: Model, transform: Transform, settings: Settings, strata: np.ndarray | None
) -> np.ndarray:
    dataset, event_name = transform.dataset, settings.event or model.family.event_name
    column, event = find_column(dataset, settings.response or model.response, "--response"), None
    if event_name and (settings.event or has_column(dataset, event_name)):
        event = find_column(dataset, event_name, "--event")
    observed = model.family.read_new(
        ResponseColumns(column, dataset.samples, event, settings.positive, strata=strata)
    )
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
    scores = scores_on(family, y, forecast, np.ones((1, len(y))))
    slope, _ = calibration_slope(Target.plain(family, y), forecast.predicted)
    return {metric: float(score[0]) for metric, score in scores.items()} | {SLOPE: slope}
