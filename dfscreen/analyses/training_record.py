"""Add to a model what it needs in another cohort: its genes' other names, its baseline, and its samples' traits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dfscreen.analyses.modelling import etas_of, null_model_of
from dfscreen.core.fit import Fit, distinct_genes
from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.linalg.subspace import row_space, unit_residuals
from dfscreen.core.validation.shift import limit_of_shift
from dfscreen.matrix.alignment import align
from dfscreen.model.fingerprints import Band, bands_of
from dfscreen.model.fitted import Model
from dfscreen.model.training import Sentinels, Training
from dfscreen.readers.gene_matching import names_of
from dfscreen.study.checks.excerpt import evenly
from dfscreen.study.study import Study

SENTINELS = 200
LEADING_IN_FINGERPRINTS = 20  # They come first, so that a matrix of a panel's genes alone can be recognised.
MOST_FINGERPRINTED = 20_000  # Samples.
MOST_FOR_THE_LIMIT = 2000
CELLS_AT_ONCE = 1_000_000


def with_training(model: Model, study: Study, fits: Sequence[Fit]) -> Model:
    genes, n_samples = distinct_genes(fits), study.target.n_samples
    places, sentinels = _sentinels(study, genes[:0] if model.has_all_genes else genes)
    watched = np.array(list(dict.fromkeys([*genes[:LEADING_IN_FINGERPRINTS], *places])), dtype=np.intp)
    named = np.concatenate([genes, np.setdiff1d(places, genes)])
    cut_points, means = _cut_points(model, study, fits), study.prepared.means[named]
    if study.across is None:
        samples = np.argsort(study.target.units, kind="stable")[evenly(n_samples, MOST_FINGERPRINTED)]
        bands = bands_of(study.names(watched), *_transformed(study, watched, samples))
        training = Training(n_samples, sentinels, bands, len(samples), cut_points)
    else:
        cohorts = study.across.cohorts
        transforms = [each.transform.name for each in cohorts.members]
        bands, count = _cohorts_bands(study.names(watched), cohorts.unaligned(watched))
        training = Training(
            n_samples, sentinels, bands, min(count, n_samples), cut_points, cohorts.names, transforms
        )
        means = cohorts.raw_means(named)
    names = names_of(study.dataset, named, means)
    return replace(
        model,
        symbols=names.symbols,
        alleles=names.alleles,
        frequencies=names.frequencies,
        training=training,
        null=null_model_of(study, model.method),
    )


def _cohorts_bands(names: Sequence[str], by_cohort: Sequence[np.ndarray]) -> tuple[list[Band], int]:
    """Each cohort has its own, since the grids follow its units. Also how many samples they hold."""
    bands, count = [], 0
    for values in by_cohort:
        values = values[:, evenly(values.shape[1], MOST_FINGERPRINTED // len(by_cohort))]
        scales = align(values.copy())[1]
        varying = np.flatnonzero(scales)
        bands += bands_of([names[gene] for gene in varying.tolist()], values[varying], scales[varying])
        count += values.shape[1]
    return bands, count


def _sentinels(study: Study, chosen: np.ndarray) -> tuple[np.ndarray, Sentinels]:
    """Of some genes from all over the matrix, the half least correlated with the response."""
    candidates, target, repeated = study.candidates, study.target, study.dataset.repeated_genes
    genes = np.setdiff1d(candidates.genes, chosen)
    genes = genes[evenly(len(genes), 2 * SENTINELS)]
    genes = genes[np.array([name not in repeated for name in study.names(genes)], dtype=bool)]
    responses = unit_residuals(
        np.array([part.linearised() for part in target.parts()]), row_space(target.forced[:1])
    )
    runs = stripes(len(genes), max(1, CELLS_AT_ONCE // target.n_samples))
    products = [np.abs(candidates.rows(genes[some]) @ responses.T).max(axis=1) for some in runs]
    correlations = np.concatenate([[], *products]) / np.sqrt(target.n_samples)
    least = np.sort(np.argsort(correlations.round(9), kind="stable")[: (len(genes) + 1) // 2])
    genes, leeway, limit = genes[least], 0.0, 0.0
    if len(genes):
        some = np.argsort(target.units, kind="stable")[evenly(target.n_samples, MOST_FOR_THE_LIMIT)]
        leeway = min(float(np.sqrt(np.mean(correlations[least] ** 2))), 1)
        limit = limit_of_shift(
            np.array([study.prepared.blocks.rows(gene)[0, some] for gene in genes[:, None]])
        )
    means, scales = study.prepared.means[genes], study.prepared.scales[genes]
    return genes, Sentinels(
        study.names(genes), means, scales, target.n_samples, round(leeway, 4), round(limit, 3)
    )


def _transformed(study: Study, genes: np.ndarray, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Genes x samples as `predict` would find them, with their gaps, and the genes' scales."""
    prepared = study.prepared
    values = np.array([prepared.blocks.rows(gene)[0, samples] for gene in genes[:, None]]).reshape(
        -1, len(samples)
    )
    values[(np.abs(values) < 1e-12) & (prepared.tally.missing_by_sample[samples] > 0)] = np.nan
    return values * prepared.scales[genes, None] + prepared.means[genes, None], prepared.scales[genes]


def _cut_points(model: Model, study: Study, fits: Sequence[Fit]) -> list[float]:
    """For a risk: of two classes, or of an event."""
    family = model.family
    if not (len(family.labels or ()) == 2 or family.is_censored):
        return []
    predicted = family.mean(etas_of(study, fits)[0])
    return np.quantile(predicted, [1 / 3, 2 / 3]).tolist() if np.ptp(predicted) > 1e-9 else []
