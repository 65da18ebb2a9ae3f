"""Tell the columns of p-values, peptide counts and the like from the samples among which they stand."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

_P_VALUE = re.compile(r"(?<![a-z])([pq][\W_]?val(ue)?s?|padj|adj[\W_]?p)(?![a-z])", re.IGNORECASE)
# These could also name a sample, so its values must bear them out.
_MEASURE = re.compile(
    r"(?<![a-z])(detection|fdr|n?beads|narrays|stderr|stdev|peptides|sequences|psms|coverage|counts?|score"
    r"|m[\W_]?z|rt|retention|mass|weight|length|logfc)(?![a-z])",
    re.IGNORECASE,
)
_DIGIT = re.compile(r"\d")
_OTHER_SCALE = 4  # The ratio of typical values from which a column is on another scale.
_FEWEST_ROWS = 10  # With fewer, a sample's values may be whole or small by chance.


def find_measures(headings: Sequence[str], values: np.ndarray) -> np.ndarray:
    """Which columns describe the genes. `values` has some of the rows, and a column for each heading.

    A heading for p-values is proof by itself. Otherwise values of another kind than the samples' must come with
    a second sign: a heading that names a measure, or that alone has no number in it, or a place after each sample.
    """
    measures = _search(_P_VALUE, headings)
    if len(values) >= _FEWEST_ROWS:
        whole, within_one, typical = _kinds(values)
        measures |= _follow_each_sample(within_one & ~whole, within_one)
        named, numbered = _search(_MEASURE, headings), _search(_DIGIT, headings)
        unnumbered = ~numbered if numbered.mean() > 0.7 else np.zeros_like(numbered)
        plain = ~(measures | named | unnumbered)
        if plain.sum() >= 3:
            other_kind = _unlike_all(whole, plain) | _unlike_all(within_one, plain)
            low, high = typical[plain].min() / _OTHER_SCALE, typical[plain].max() * _OTHER_SCALE
            other_scale = (typical < low) | (typical > high)
            measures |= (typical > 0) & ((other_kind & (named | unnumbered)) | (other_scale & named))
    # A table of nothing else is what its owner wants analysed.
    return measures if not measures.all() else ~measures


def _search(pattern: re.Pattern[str], headings: Sequence[str]) -> np.ndarray:
    return np.array([pattern.search(heading) is not None for heading in headings], dtype=bool)


def _kinds(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each column: are its values whole, are they from 0 to 1, and the geometric mean size of those not 0."""
    values = np.nan_to_num(values, posinf=0, neginf=0)
    present = (values != 0).sum(axis=0)
    logs = np.log(np.abs(values), where=values != 0, out=np.zeros_like(values)).sum(axis=0)
    typical = np.where(present, np.exp(logs / np.maximum(present, 1)), 0)
    return (values == np.rint(values)).all(axis=0), ((values >= 0) & (values <= 1)).all(axis=0), typical


def _unlike_all(trait: np.ndarray, plain: np.ndarray) -> np.ndarray:
    """Where a column has a trait that nearly all plain ones lack, or lacks one that they have."""
    return np.abs(trait - trait[plain].mean()) > 0.9


def _follow_each_sample(fractions: np.ndarray, within_one: np.ndarray) -> np.ndarray:
    """Columns of fractions at even steps through a table whose other values are not held between 0 and 1."""
    places = np.flatnonzero(fractions)
    steps = Counter(np.diff(places).tolist())
    step = next(iter(steps), 0)
    regular = len(places) >= 4 and len(steps) == 1 and 2 <= step <= 8
    throughout = step * len(places) > 0.8 * len(fractions) and not (within_one & ~fractions).any()
    return fractions & regular & throughout
