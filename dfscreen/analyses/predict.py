"""Predict new samples with a saved model, and validate it on those that have the response."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dfscreen.analyses.applying import Applied, apply_model, transform_for
from dfscreen.core.matched_sets import CentreWithin
from dfscreen.core.target import Target
from dfscreen.core.validation.new_data import Performance, performance_of
from dfscreen.data.column import Column
from dfscreen.data.dataset import Dataset
from dfscreen.families.base import Family
from dfscreen.families.roles.prediction import Forecast
from dfscreen.families.roles.response import ResponseColumns, is_known
from dfscreen.matrix.transform import Transform
from dfscreen.messages.errors import DataError, OptionError
from dfscreen.messages.notices import inform, warn
from dfscreen.model.fitted import Model
from dfscreen.model.terms import Covariate
from dfscreen.options.settings import Settings
from dfscreen.readers import find_column, has_column
from dfscreen.study.checks import StrictStop, raise_doubts, time_missing_by_event
from dfscreen.study.pairs import sets_of_new_samples
from dfscreen.study.partition import numbered
from dfscreen.study.response import with_follow_up


@dataclass(frozen=True)
class Prediction:
    applied: Applied
    observed: np.ndarray | None  # NaN where a sample has no response.
    performance: Performance | None
    trained_on: np.ndarray | None  # Marks samples. None if the model cannot tell.
    strata: np.ndarray | None
    target: Target | None  # Of the samples that have a response.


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
    transform = transform_for(model, dataset, settings)
    columns = [_covariate_column(each, dataset) for each in model.predictors[0].covariates]
    pairs = _pair_column(model, dataset, settings)
    sets = None if pairs is None else sets_of_new_samples(pairs, dataset.samples)
    applied = apply_model(model, transform, columns, settings, sets)
    strata = _strata(model.family, dataset, settings)
    observed = _observed_if_known(model, transform, settings, strata)
    if observed is not None and sets is not None:
        observed = model.family.within_sets(observed, CentreWithin(sets))
    units = _groups(dataset, observed, settings) or pairs or Column("sample", dataset.samples, dataset.source)
    target = performance = None
    if observed is not None and (is_scored := is_known(observed)).any():
        target = scored_target(model.family, observed, units, dataset.samples)
        performance = validate(applied, target, is_scored, settings.seed)
    return Prediction(applied, observed, performance, _trained_on(model, applied), strata, target)


def _groups(dataset: Dataset, observed: np.ndarray | None, settings: Settings) -> Column | None:
    """A config's group column may describe the training samples alone, so its faults are only warnings."""
    if not (name := settings.group_column):
        return None
    if "group_column" not in settings.from_config:
        return find_column(dataset, name, "--group-column")
    if observed is None or not len(known := np.flatnonzero(is_known(observed))):
        return None
    try:
        column = find_column(dataset, name, "--group-column")
        if np.ptp(numbered(column.take(known), [dataset.samples[each] for each in known.tolist()])[1]):
            return column
        fault = f"All samples have the same {name}."
    except DataError as error:
        fault = str(error).partition("\n")[0]
    warn(f"The config's group-column is left unused, so the intervals take the samples as unrelated. {fault}")
    return None


def scored_target(family: Family, observed: np.ndarray, units: Column, ids: Sequence[str]) -> Target:
    """Of the samples that have a response. Those that share a unit are resampled together."""
    known = np.flatnonzero(is_known(observed))
    numbers = numbered(units.take(known), [ids[sample] for sample in known.tolist()])[1]
    return replace(Target.plain(family, observed[known]), units=numbers)


def validate(applied: Applied, target: Target, known: np.ndarray, seed: int) -> Performance:
    """`known` marks the target's samples among those that were predicted."""
    model, y, null = applied.model, target.y, None

    def forecast(family: Family, predicted: np.ndarray) -> Forecast:
        return Forecast(predicted[None], family.losses(y, predicted)[None])

    if model.null is not None and applied.null is not None:
        null = forecast(model.null.family, applied.null[known])
    elif any(part.varies for part in target.parts()):
        # An earlier release's model lacks the training study's baseline, so these samples give their own.
        etas = [
            np.full(len(y), part.refit(np.empty((0, len(y)))).coefficients[0, 0]) for part in target.parts()
        ]
        family = model.family.fitted_to(y, etas)
        null = forecast(family, family.joined(list(map(family.mean, etas))))
    return performance_of(target, forecast(model.family, applied.predicted[known]), null, seed)


def _trained_on(model: Model, applied: Applied) -> np.ndarray | None:
    bands = model.training.fingerprints if model.training else ()
    answers = [each for band in bands if (each := band.recognises(applied.genes.values)) is not None]
    return np.any(answers, axis=0) if answers else None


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


def _pair_column(model: Model, dataset: Dataset, settings: Settings) -> Column | None:
    if model.pair_column is None:
        return None
    if not settings.pair_column and not has_column(dataset, model.pair_column):
        raise DataError(
            f"The model compares samples within sets of {model.pair_column}, which the new samples lack.\n"
            "Give it in a sheet with --phenotypes. If the column has another name, give that with --pair-column."
        )
    return find_column(dataset, settings.pair_column or model.pair_column, "--pair-column")


def _covariate_column(covariate: Covariate, dataset: Dataset) -> Column:
    if not has_column(dataset, covariate.name):
        raise DataError(
            f"The model needs the covariate {covariate.name}, which the new samples lack.\n"
            "Give it as a column of the matrix, or in a sheet with --phenotypes."
        )
    return find_column(dataset, covariate.name, "--covariate")


def _observed_if_known(
    model: Model, transform: Transform, settings: Settings, strata: np.ndarray | None
) -> np.ndarray | None:
    if settings.response or settings.event or settings.follow_up:
        return _observed(model, transform, settings, strata)
    try:
        return (
            _observed(model, transform, settings, strata)
            if has_column(transform.dataset, model.response)
            else None
        )
    except StrictStop:
        raise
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
    follow_up = settings.follow_up or model.family.follow_up_name
    if follow_up and (settings.follow_up or (event and has_column(dataset, follow_up))):
        column = with_follow_up(
            column, find_column(dataset, follow_up, "--follow-up"), event, dataset.samples
        )
    observed = model.family.read_new(
        ResponseColumns(column, dataset.samples, event, settings.positive, strata=strata)
    )
    raise_doubts(time_missing_by_event(dataset, column, event, model.family), settings)
    if model.response_transformed and column.gene is not None:
        transform.apply(observed[None], np.array([column.gene]))
    elif model.response_transformed:
        warn(
            f"The model predicts {model.response} after {model.transform}; the sheet's values are taken as such."
        )
    return observed
