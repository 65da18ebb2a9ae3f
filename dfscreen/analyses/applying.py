"""From a model and new samples' values to predictions, after aligning the model to them if that is wanted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dfscreen.analyses.appraisal import ONLY_RANK
from dfscreen.analyses.new_genes import NewGenes
from dfscreen.core.matched_sets import CentreWithin
from dfscreen.core.validation.calibration import shift_to_mean
from dfscreen.data.column import Column
from dfscreen.data.dataset import Dataset
from dfscreen.data.transforms import TRANSFORMS
from dfscreen.families.base import Family
from dfscreen.matrix.alignment import ENOUGH_TO_ALIGN, FEWEST_TO_ALIGN, align
from dfscreen.matrix.transform import Transform
from dfscreen.messages.errors import DataError, OptionError
from dfscreen.messages.notices import warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.model.fitted import Model
from dfscreen.options.settings import Settings
from dfscreen.study.checks import raise_doubts
from dfscreen.study.checks.cohort_shift import Shift, sentinels_of
from dfscreen.study.checks.new_samples import NewSampleChecks
from dfscreen.study.covariates import term_values

WIDEST_LOG_ODDS = 60.0


@dataclass(frozen=True)
class Applied:
    model: Model  # The one that gives these predictions from the values as they are.
    genes: NewGenes
    is_aligned: bool
    predicted: np.ndarray
    null: np.ndarray | None  # The predictions without genes, if the model knows them.
    covariates: np.ndarray  # Terms x samples, with gaps.
    shift: Shift | None  # Before any aligning.
    cells_imputed: int


def check_options(model: Model, settings: Settings) -> None:
    """What can be refused before the new samples are read."""
    family = model.family
    if settings.event and family.event_name is None:
        raise OptionError(f"--event is for survival models, and this one is {family.name}.\nLeave it out.")
    if settings.pair_column and not model.pair_column:
        raise OptionError(
            "--pair-column is for a model that was trained with it.\nUse --group-column, or leave it out."
        )
    if settings.prevalence is not None and len(family.labels or ()) != 2:
        raise OptionError(f"--prevalence is for two classes, and this model is {family.name}.\nLeave it out.")
    transforms = set(model.training.transforms if model.training and model.must_align else ())
    if len(transforms) > 1 and not settings.is_given("transform"):
        raise OptionError(
            f"The model's cohorts had different transforms ({some_of(sorted(transforms))}).\n"
            "Give --transform for the new samples: none if their values are on a log scale already."
        )
    if transform_name(model, settings) != model.transform and not is_aligning(model, settings):
        raise OptionError(
            f"The model was trained with --transform {model.transform}, and applies that itself.\n"
            f"Leave out --transform, or add --align if these values need {settings.transform}."
        )


def with_usable_transform(model: Model, settings: Settings) -> Settings:
    """A config's transform may be meant for training another model. Only aligning leaves a choice."""
    if (
        "transform" not in settings.from_config
        or settings.transform == model.transform
        or is_aligning(model, settings)
    ):
        return settings
    warn(
        f"The model was trained with --transform {model.transform}, and applies that itself, so the config's "
        f"transform, {settings.transform}, is left unused."
    )
    return settings.without("transform")


def is_aligning(model: Model, settings: Settings) -> bool:
    return settings.align or model.must_align


def transform_name(model: Model, settings: Settings) -> str:
    return settings.transform if settings.is_given("transform") else model.transform


def transform_for(model: Model, dataset: Dataset, settings: Settings) -> Transform:
    name = transform_name(model, settings)
    not_genes = np.array([gene for gene, own in enumerate(dataset.genes) if own in model.not_genes], np.intp)
    count, trained = len(dataset.genes) - len(not_genes), model.genes_in_totals
    if TRANSFORMS[name].scaled_total and model.genes and abs(count - trained) > model.response_transformed:
        panel = 0 if model.has_all_genes else len(model.genes)
        # Another platform has other genes, and aligning takes away the bias of its totals.
        fewest = 0 if is_aligning(model, settings) else model.genes_usable / 2
        if count < trained and count <= max(fewest, panel + 1):
            raise DataError(
                f"{dataset.source} has {counted(count, 'gene')}, but the model's {name} took each "
                f"sample's total over {trained:,}. A matrix that was cut down has the wrong totals.\n"
                "Give the whole count matrix."
            )
        if fewest:
            warn(
                f"{name} totals are taken over {count:,} genes here and were taken over {trained:,} in "
                "training. Predictions are biased unless the genes that differ have few counts."
            )
    return Transform.fit(name, dataset, np.arange(len(dataset.samples)), not_genes)


def apply_model(
    model: Model,
    transform: Transform,
    columns: Sequence[Column],
    settings: Settings,
    sets: np.ndarray | None = None,
) -> Applied:
    """`columns` are those of the model's covariates, and `sets` numbers the matched sets that a paired model needs."""
    dataset, aligning = transform.dataset, is_aligning(model, settings)
    if aligning:
        _check_enough_to_align(model, dataset)
    genes = NewGenes.of(model, transform, aligning=aligning, allow_absent=settings.allow_absent)
    checks = NewSampleChecks(*genes.leading(), transform)
    shift = None if model.must_align else checks.shift(sentinels_of(model), genes.values)
    raise_doubts(checks.doubts(shift, aligning), settings)
    if model.overconfidence:
        warn(
            f"This model's chances were too extreme in its own cross-validation (calibration slope "
            f"{model.overconfidence:.2f}, where 1 is right). {ONLY_RANK}"
        )

    by_covariate = [
        term_values(column, dataset.samples, each.levels, [term.name for term in each.terms])
        for each, column in zip(model.predictors[0].covariates, columns, strict=True)
    ]
    covariates = np.vstack([np.empty((0, len(dataset.samples))), *by_covariate])
    if (gaps := genes.gaps + np.isnan(covariates).sum(axis=0)).any():
        patchy = [dataset.samples[sample] for sample in np.flatnonzero(gaps).tolist()]
        means = "means" if aligning else "training means"
        warn(f"Filled {counted(int(gaps.sum()), 'missing cell')} with {means}, for {some_of(patchy)}.")

    etas = _without_genes(model, covariates) + genes.sums
    null_etas = None if model.null is None else _without_genes(model.null, covariates)
    if aligning:
        model = _aligned(model, genes, transform)
    if sets is not None:
        etas = _within_sets(model, etas, sets)
        null_etas = (
            None if model.null is None or null_etas is None else _within_sets(model.null, null_etas, sets)
        )
    if settings.prevalence is not None:
        model, etas = _at_prevalence(model, etas, settings.prevalence)
        if model.null is not None and null_etas is not None:
            null, null_etas = _at_prevalence(model.null, null_etas, settings.prevalence)
            model = replace(model, null=null)
    without = None if null_etas is None else _predictions(model.family, null_etas)
    predicted = _predictions(model.family, etas)
    return Applied(model, genes, aligning, predicted, without, covariates, shift, int(gaps.sum()))


def _predictions(family: Family, etas: np.ndarray) -> np.ndarray:
    return family.joined([family.mean(eta) for eta in etas])


def _without_genes(model: Model, covariates: np.ndarray) -> np.ndarray:
    """Predictors x samples: the intercept and the covariates' share of eta. A gap takes its training mean."""
    etas = []
    for predictor in model.predictors:
        terms = [term for each in predictor.covariates for term in each.terms]
        values = np.where(np.isnan(covariates), np.array([term.mean for term in terms])[:, None], covariates)
        etas.append(predictor.intercept + np.array([term.coefficient for term in terms]) @ values)
    return np.array(etas)


def _within_sets(model: Model, etas: np.ndarray, sets: np.ndarray) -> np.ndarray:
    """As in training, each set's mean takes the place of the mean of all samples."""
    at_means = [
        each.intercept
        + each.genes.coefficients @ each.genes.means
        + sum(term.coefficient * term.mean for covariate in each.covariates for term in covariate.terms)
        for each in model.predictors
    ]
    return CentreWithin(sets)(etas) + np.array(at_means)[:, None]


def _check_enough_to_align(model: Model, dataset: Dataset) -> None:
    if (count := len(dataset.samples)) < FEWEST_TO_ALIGN:
        reason = (
            "This model was trained on several cohorts, so it must be aligned" if model.must_align else ""
        )
        raise DataError(
            f"{dataset.source} has {counted(count, 'sample')}, and aligning needs at least {FEWEST_TO_ALIGN}, "
            f"better {ENOUGH_TO_ALIGN}.{reason and f' {reason}.'}\n"
            "Run predict --align on a larger set of samples from the same platform, with the usual mix of patients. "
            "The model.json that it writes then serves single samples, without --align."
        )
    if count < ENOUGH_TO_ALIGN:
        warn(
            f"Aligning on only {count} samples makes each gene's mean and scale noisy. With {ENOUGH_TO_ALIGN} or "
            "more, the predictions are better."
        )


def _aligned(model: Model, genes: NewGenes, transform: Transform) -> Model:
    """The model in the new samples' units. Its sentinels now watch for a shift from them."""
    dataset, training = transform.dataset, model.training
    if training is not None:
        names = [name for name in training.sentinels.names if name in genes.values]
        values = np.array([genes.values[name] for name in names]).reshape(-1, len(dataset.samples))
        means, scales = align(values)
        kept = np.flatnonzero(scales)
        sentinels = replace(
            training.sentinels,
            names=[names[gene] for gene in kept],
            means=means[kept],
            scales=scales[kept],
            n_samples=len(dataset.samples),
        )
        training = replace(training, sentinels=sentinels)
    predictors, not_genes = genes.aligned_predictors(), set(model.not_genes).intersection(dataset.genes)
    count = len(dataset.genes) - len(not_genes)
    return replace(
        model,
        predictors=predictors,
        transform=transform.name,
        must_align=False,
        training=training,
        repeated_genes=(),
        genes_in_totals=count,
        genes_usable=min(count, model.genes_usable),
        na_values=dataset.na_values,
        zeros_missing=dataset.zeros_missing,
    )


def _at_prevalence(model: Model, etas: np.ndarray, prevalence: float) -> tuple[Model, np.ndarray]:
    """Move the intercept until the mean chance is the prevalence."""
    shift = shift_to_mean(model.family, etas, prevalence, WIDEST_LOG_ODDS + np.abs(etas).max())
    (predictor,) = model.predictors
    return replace(
        model, predictors=[replace(predictor, intercept=predictor.intercept + shift)]
    ), etas + shift
