"""New samples that are not on the scale of those a model was trained on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from dfscreen.matrix.transform import Transform
from dfscreen.messages.notices import Doubt
from dfscreen.messages.plurals import some_of
from dfscreen.model.fitted import Model
from dfscreen.model.training import Sentinels
from dfscreen.study.checks import gaps, samples, scale
from dfscreen.study.checks.cohort_shift import Shift, measure_shift
from dfscreen.study.checks.doubts import excluding
from dfscreen.study.checks.excerpt import LARGEST, Excerpt, evenly, quantiles

MOST_GENES, MOST_CELLS = 200, 2_000_000
FAR = 5  # Training standard deviations, for the typical value of the typical gene.
FEWEST_SAMPLES = 8  # For a spread.
OTHER_SPREAD = 3
REMEDY = "Check that these values were normalised like the training data"
ALIGN = (
    "If they are from another laboratory or platform, add --align, which needs about 20 samples with a mix of "
    "patients like that in training."
)


class NewSampleChecks:
    """`model` has only its leading genes, and `values` has them x samples, transformed, with NaN for gaps."""

    def __init__(self, model: Model, values: np.ndarray, transform: Transform) -> None:
        self._model, self._values, self._transform = model, values, transform
        self._codes, self._excerpt = gaps.without_missing_codes(Excerpt.of_dataset(transform))
        self._misfits = samples.Misfits.among(self._excerpt)

    def shift(self, sentinels: Sentinels | None, values: Mapping[str, np.ndarray]) -> Shift | None:
        """Without the odd samples, which are named and not blamed on all."""
        usual = ~self._misfits.everyone
        return measure_shift(self._model, sentinels, {gene: own[usual] for gene, own in values.items()})

    def doubts(self, shift: Shift | None, aligning: bool) -> Iterator[Doubt]:
        transform, misfits = self._transform, self._misfits
        ids = transform.dataset.samples
        yield from samples.annotation_columns(transform.dataset)
        if not len(self._values):
            return
        yield from self._codes
        if aligning:  # It mends a level and a scale, but neither a missing logarithm nor a single sample.
            yield from scale.of_excerpt(self._excerpt, misfits.everyone)
            yield from misfits.doubts(ids)
            return
        genes = _ModelGenes(self._model, self._values)
        if not len(genes.scores):
            return
        if (
            finding := genes.shift()
            or genes.change_of_spread()
            or genes.out_of_reach(self._excerpt)
            or genes.centring()
        ):
            given = (
                f"before {transform.name}, which it applies itself"
                if transform.kind.takes_log
                else "as they are"
            )
            yield Doubt("other-scale", f"{finding} {REMEDY}: the model takes them {given}. {ALIGN}")
            return
        yield from misfits.doubts(ids)
        if self._codes:
            return
        if shift is not None and shift.finding:
            yield Doubt(
                "cohort-shift",
                f"These samples differ from the training samples as a whole: {shift.finding} That biases every "
                f"prediction. {ALIGN}",
            )
        elif far := _named(genes.far_samples() & ~misfits.everyone, ids):
            yield excluding(
                "far-samples",
                f"The model's genes lie far outside their training range in {some_of(far)}, so those predictions "
                f"mean little. {REMEDY}, or add {{exclusion}}.",
                far,
            )


doubts_about_new_samples = NewSampleChecks


def _named(marked: np.ndarray, ids: Sequence[str]) -> list[str]:
    return [ids[each] for each in np.flatnonzero(marked).tolist()]


class _ModelGenes:
    """The new values of a model's weightiest genes, as scores: standard deviations from the training means."""

    def __init__(self, model: Model, values: np.ndarray) -> None:
        means, scales = model.genes.means, model.genes.scales
        weights = model.gene_coefficients() * scales
        order = np.argsort(-np.abs(weights).max(axis=0), kind="stable")
        order = order[: int(np.clip(MOST_CELLS // values.shape[1], 10, MOST_GENES))]
        kept = order[~np.isnan(values[order]).all(axis=1) & (scales[order] > 0)]
        self._means, self._scales, self._weights = means[kept], scales[kept], weights[:, kept]
        self._has_classes = bool(model.family.labels)
        self.scores = np.clip((values[kept] - means[kept, None]) / scales[kept, None], -LARGEST, LARGEST)
        self._rows = [row[evenly(len(row), 2000)] for row in (row[~np.isnan(row)] for row in self.scores)]

    def shift(self) -> str | None:
        typical = np.median([np.median(np.abs(row)) for row in self._rows])
        if typical > FAR:
            return f"The model's genes typically lie {typical:.0f} standard deviations from their training means."
        return None

    def change_of_spread(self) -> str | None:
        count = np.median([len(row) for row in self._rows])
        if count < FEWEST_SAMPLES:
            return None
        # The spread of a few samples is itself uncertain.
        limit = OTHER_SPREAD * (1 + 4 / count)
        # Quartiles, so that a few far samples are named and not blamed on all.
        wide = np.median([np.subtract(*quantiles(row, 0.75, 0.25)) for row in self._rows]) / 1.35
        if wide > limit:
            return (
                f"The model's genes vary {wide:.0f} times as much as in training, which inflates predictions."
            )
        spread = np.median([row.std(ddof=1) for row in self._rows if len(row) > 1])
        if self._became_fractions() or (spread < 1 / limit and not self._may_be_narrow(spread)):
            return (
                f"The model's genes vary only {spread:.2g} times as much as in training, "
                "so all predictions are much alike."
            )
        return None

    def out_of_reach(self, excerpt: Excerpt) -> str | None:
        """Skewed genes hide a logarithm in their own long tails, but not in the range of the whole matrix."""
        if len(excerpt.raw) < samples.FEWEST_GENES:
            return None
        largest, usual = max(excerpt.values.max(), self._ranges()[1].max()), np.median(self._means)
        if usual > 2 * largest > 0:
            return f"The values end at about {largest:.3g}, but the model's genes were near {usual:.3g} in training."
        return None

    def centring(self) -> str | None:
        if min(map(len, self._rows)) < FEWEST_SAMPLES:
            return None
        origins = self._means / self._scales
        are_centred = [
            abs(row.mean() + origin) < 0.1 * row.std()
            for row, origin in zip(self._rows, origins, strict=True)
        ]
        if np.mean(are_centred & (np.abs(origins) > 1)) > 0.5:
            return "The model's genes are centred on 0 here, and were not in training."
        return None

    def _ranges(self) -> tuple[np.ndarray, np.ndarray]:
        least, most = np.array([(row.min(), row.max()) for row in self._rows]).T
        return self._means + self._scales * least, self._means + self._scales * most

    def _became_fractions(self) -> bool:
        """Values from 0 to 1 cannot have a standard deviation above a half."""
        least, most = self._ranges()
        return bool(least.min() > 1e-9 and most.max() < 1 and np.median(self._scales) > 0.75)

    def _may_be_narrow(self, spread: float) -> bool:
        """Whether samples on the right scale could well vary so little."""
        least, most = self._ranges()
        # The spread of a skewed gene comes from rare high values, which a new batch may lack.
        is_skewed = (least > -1e-9) & (self._scales > self._means / 2) & (self._means > 0)
        if (is_skewed & ((most > self._means) | (least < 1e-9))).mean() > 0.5:
            return True
        # Samples of one class are alike, and then every gene votes the same way.
        shifts = np.array([row.mean() for row in self._rows])
        votes = self._weights * shifts
        agree = (np.abs(votes.sum(axis=1)) > 0.8 * np.abs(votes).sum(axis=1)).any()
        return bool(self._has_classes and agree and np.median(np.abs(shifts)) > 0.3 and spread > 0.02)

    def far_samples(self) -> np.ndarray:
        """Those whose genes, weighted as in the model, lie far out. A lone gene may have a long tail."""
        weights = np.abs(self._weights).sum(axis=0)
        if not weights.any():
            return np.zeros(self.scores.shape[1], dtype=bool)
        weights /= weights.sum()
        return weights @ np.nan_to_num(np.abs(self.scores)) > FAR + 10 * (weights @ weights)
