"""Values that call for another --transform than they were given."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dfscreen.data.transforms import LOG_CPM
from dfscreen.matrix.prepare import Prepared, Tally, probe_values
from dfscreen.matrix.transform import Transform
from dfscreen.messages.notices import Doubt
from dfscreen.study.checks.excerpt import Excerpt, evenly, quantiles

LARGEST_LOG = 40  # Intensities of mass spectrometry reach about 2^37.
MOST_OVER_TYPICAL = 15  # On a linear scale, the most abundant genes lie much further above the typical one.
MOST_SKEWNESS = 0.7  # Within a gene. A log-normal gene has more, once it varies by a quarter of its mean.


def of_excerpt(excerpt: Excerpt, misfits: np.ndarray) -> Iterator[Doubt]:
    """For values that are aligned instead of prepared."""
    yield from _counts(Tally(np.empty(0), probed=probe_values(excerpt.raw)), excerpt.transform)
    yield from logged_twice(excerpt, misfits)


def raw_counts(prepared: Prepared, transform: Transform) -> Iterator[Doubt]:
    return _counts(prepared.tally, transform)


def _counts(tally: Tally, transform: Transform) -> Iterator[Doubt]:
    if not transform.kind.takes_log and tally.looks_like_counts:
        yield Doubt(
            "raw-counts",
            f"The values look like raw counts, and are used as they are. Consider --transform {LOG_CPM.name}.",
        )


def logged_twice(excerpt: Excerpt, misfits: np.ndarray) -> Iterator[Doubt]:
    if not excerpt.transform.kind.takes_log:
        return
    usual = np.flatnonzero(~misfits)
    raw = excerpt.raw[:, usual[evenly(len(usual), 100)]]
    positive = raw[raw > 0]
    if not len(positive) or 2 * (positive == np.rint(positive)).sum() > len(positive):
        return
    typical, top = quantiles(positive, 0.5, 0.999)
    if 1 < top <= min(LARGEST_LOG, MOST_OVER_TYPICAL * typical) and _typical_skewness(raw) < MOST_SKEWNESS:
        yield Doubt(
            "logged-twice",
            f"The values are fractions of up to about {top:.0f}, and look logged already, so --transform "
            f"{excerpt.transform.name} logs them twice. If they are, use --transform none.",
        )


def _typical_skewness(raw: np.ndarray) -> float:
    """Among the more abundant genes, since the floor at zero skews the others on any scale."""
    present = raw > 0
    counts = np.maximum(present.sum(axis=1), 1)
    means = np.where(present, raw, 0).sum(axis=1) / counts
    centred = np.where(present, raw - means[:, None], 0)
    squares = centred * centred
    skewness = (
        (squares * centred).sum(axis=1) / counts / np.maximum(squares.sum(axis=1) / counts, 1e-12) ** 1.5
    )
    return float(np.median(skewness[means >= np.median(means)]))
