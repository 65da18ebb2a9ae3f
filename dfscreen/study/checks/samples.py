"""Samples that do not belong with the rest: on another scale, nearly empty, or no samples at all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from dfscreen.core.target import Target
from dfscreen.data.dataset import Dataset
from dfscreen.messages.notices import Doubt
from dfscreen.messages.plurals import some_of
from dfscreen.study.checks.doubts import excluding
from dfscreen.study.checks.excerpt import Excerpt, quantiles, robust_spread

FEWEST_GENES, FEWEST_SAMPLES = 20, 5  # With fewer, a sample has no distribution, or nothing to differ from.
OTHER_SPREAD = 2.5  # The factor between the spreads of the odd samples and of the nearest usual one.
DENSE = 0.8  # The share of a sample's genes that are detected.
FAR = 2  # Standard deviations, for a sample's typical gene. A usual sample has 0.67.
TINY_TOTAL = 0.1  # Of the median total.
LINEAR = 50  # Values above this are on no log scale.


@dataclass(frozen=True)
class Misfits:
    """Each array marks samples."""

    failed: np.ndarray
    rescaled: np.ndarray
    distant: np.ndarray
    depths: np.ndarray  # Each sample's total over the median total.

    @classmethod
    def among(cls, excerpt: Excerpt) -> Misfits:
        nobody = np.zeros(len(excerpt.ids), dtype=bool)
        if len(nobody) < FEWEST_SAMPLES:
            return cls(nobody, nobody, nobody, np.ones(len(nobody)))
        depths = _depths(excerpt)
        failed = _have_failed(depths)
        if len(excerpt.raw) < FEWEST_GENES:
            return cls(failed, nobody, nobody, depths)
        return cls(failed, _have_other_spread(excerpt) & ~failed, _are_distant(excerpt) & ~failed, depths)

    @property
    def everyone(self) -> np.ndarray:
        return self.failed | self.rescaled | self.distant

    def doubts(self, ids: Sequence[str], target: Target | None = None) -> Iterator[Doubt]:
        if failed := np.flatnonzero(self.failed).tolist():
            named = some_of([f"{ids[each]} ({100 * self.depths[each]:.2g}%)" for each in failed])
            yield excluding(
                "failed-library",
                f"The total is a small part of the typical sample's in {named}, as in a failed library. "
                f"Consider {{exclusion}}.",
                [ids[each] for each in failed],
            )
        is_odd = self.rescaled if _are_a_class(self.distant, target) else self.rescaled | self.distant
        if odd := [ids[each] for each in np.flatnonzero(is_odd).tolist()]:
            yield excluding(
                "odd-sample",
                f"The values of {some_of(odd)} are on another scale than those of the other samples, or far "
                f"from them all. Log and normalise all samples alike, or add {{exclusion}}.",
                odd,
            )


def _depths(excerpt: Excerpt) -> np.ndarray:
    """Each sample's total over the median total, or 1 where totals mean nothing."""
    totals, raw = excerpt.transform.totals, excerpt.raw
    if totals is None:
        if len(raw) < FEWEST_GENES or (raw < 0).any() or not (raw > LINEAR).mean() > 0.05:
            return np.ones(len(excerpt.ids))
        totals = raw.sum(axis=0, dtype=float, where=~np.isnan(raw))
    return totals / (np.median(totals) or np.inf)


def _have_failed(depths: np.ndarray) -> np.ndarray:
    """Depths vary widely in single cells and microbiomes, so a tiny one must also lie beyond the others' tail."""
    logs = np.log(np.maximum(depths, 1e-12))
    tail = np.sqrt(2 * np.log(len(depths))) + 1.5
    return (depths < TINY_TOTAL) & (logs < np.median(logs) - tail * robust_spread(logs))


def _have_other_spread(excerpt: Excerpt) -> np.ndarray:
    """Spreads that a clear gap parts from the median sample's. Up to half of the samples may lie beyond it."""
    spreads, detected = excerpt.by_sample(partial(_spreads_above, excerpt.values.min()))
    if not (typical := np.median(spreads)) > 0:
        return np.zeros(len(spreads), dtype=bool)
    # The few values of a sparse sample are small counts, whose spread leaps or vanishes by chance.
    is_dense = np.median(detected) > DENSE
    logs = np.log(np.maximum(spreads / typical, 1e-6))
    ordered = np.sort(logs)
    gaps = np.flatnonzero(np.diff(ordered) > np.log(OTHER_SPREAD if is_dense else 2 * OTHER_SPREAD))
    usual = np.split(ordered, gaps + 1)[np.searchsorted(gaps, len(logs) // 2)]
    margin = 5 * robust_spread(usual)
    is_narrow = is_dense & ((detected > DENSE) | (detected == 0)) & (logs < usual[0] - margin)
    return is_narrow | (logs > usual[-1] + margin)


def _spreads_above(floor: float, values: np.ndarray) -> np.ndarray:
    """The range of each sample's central 80%, less the values at the detection limit, and the share above it."""
    ordered = np.array(values.T, order="C")
    ordered.sort()
    detected = (values > floor).sum(axis=0)
    places = len(values) - 1 - np.rint(np.maximum(detected - 1, 0)[:, None] * [0.1, 0.9]).astype(int)
    high, low = np.take_along_axis(ordered, places, axis=1).T
    return np.array([high - low, detected / len(values)])


def _are_distant(excerpt: Excerpt) -> np.ndarray:
    """A few samples in which most genes are far out, and nearly twice as far as in any other."""
    distances = excerpt.by_sample(lambda values: quantiles(np.abs(excerpt.deviations(values).T), 0.5)[0])
    far = max(FAR, np.median(distances) + 10 * robust_spread(distances))
    farthest = np.sort(distances)[::-1][: len(distances) // 10 + 2]
    gaps = np.flatnonzero(farthest[:-1] > np.maximum(far, 1.7 * farthest[1:]))
    return distances >= (farthest[gaps[-1]] if len(gaps) else np.inf)


def _are_a_class(marked: np.ndarray, target: Target | None) -> bool:
    """A small class may differ from the others as much as it likes."""
    if target is None or (classes := target.class_codes) is None or marked.sum() < 2:
        return False
    return all(2 * marked[classes == code].mean() > 1 for code in np.unique(classes[marked]))


def annotation_columns(dataset: Dataset) -> Iterator[Doubt]:
    """The readers have set these aside. Where a sheet lists the samples, that took no guess."""
    aside = dataset.reading.get("annotation_columns_among_samples")
    if isinstance(aside, list) and aside and "sheet_id_column" not in dataset.reading:
        yield Doubt(
            "annotation-columns",
            f"{dataset.source} has columns that seem to describe the genes, and were "
            f"not taken for samples: {some_of(list(dict.fromkeys(aside)))}. To settle which columns are samples, "
            "use --sample-pattern or list them in a --phenotypes sheet.",
        )
