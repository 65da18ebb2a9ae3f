"""Resample the units, and let each resample choose its own rule."""

from __future__ import annotations

import threading
from collections.abc import Sequence

import numpy as np

from dfscreen.core.blocks import ShareOut
from dfscreen.core.linalg.stripes import CELLS_IN_CACHE, stripes
from dfscreen.core.target import Target
from dfscreen.core.validation.crossval import Validation
from dfscreen.core.validation.folds import Stream, generator
from dfscreen.messages.progress import Progress

RESAMPLES = 1000
CELLS_AT_ONCE = 500_000
AT_ONCE = range(64, 250)  # Resamples. With fewer, the time goes into reading the losses again and again.
BYTES_PER_SAMPLE = 1000  # What one thread takes, at most, to draw or to score a batch of resamples.


def choose_in_resamples(
    target: Target, validations: Sequence[Validation], seed: int, progress: Progress, share_out: ShareOut
) -> tuple[np.ndarray, np.ndarray]:
    """Each resample's rule for each part (resamples x parts), and its undrawn samples as packed bits.

    A resample draws as many units as there are, with replacement, and picks the rule of least held-out loss on them.
    """
    batches = stripes(RESAMPLES, min(max(CELLS_AT_ONCE // target.n_samples, AT_ONCE.start), AT_ONCE.stop))
    random, waiting, turn = generator(seed, Stream.BOOTSTRAP), iter(batches), threading.Lock()

    def next_batch(_: object) -> tuple[int, np.ndarray, np.ndarray]:
        with turn:  # The draws come from one stream in one order, whichever thread is free.
            some = next(waiting)
            progress("Resampling", some.start, RESAMPLES)
            of_units = draw_units(random, some.stop - some.start, target.n_units)
        counts = of_units[~of_units.all(axis=1)].take(target.units, axis=1, mode="clip")
        rules = np.column_stack([each.chosen_on(counts) for each in validations])
        return some.start, rules, np.packbits(counts == 0, axis=1)

    _, rules, undrawn = zip(*sorted(share_out(next_batch, batches), key=lambda each: each[0]), strict=True)
    return np.vstack(rules), np.vstack(undrawn)


def draw_units(random: np.random.Generator, resamples: int, n_units: int) -> np.ndarray:
    """How often each resample draws each unit, as resamples x units."""
    counts = np.empty((resamples, n_units), dtype=np.int8)
    for some in stripes(resamples, max(1, CELLS_IN_CACHE // n_units)):
        rows = counts[some]
        drawn = random.integers(n_units, size=rows.shape) + n_units * np.arange(len(rows))[:, None]
        rows[:] = np.bincount(drawn.ravel(), minlength=rows.size).reshape(rows.shape)
    return counts
