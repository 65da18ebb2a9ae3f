"""Missing values: those in disguise, such as 0 or -9, and samples that have many."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dfscreen.matrix.prepare import Prepared
from dfscreen.messages.notices import Doubt
from dfscreen.messages.plurals import some_of
from dfscreen.study.checks.doubts import excluding, flag
from dfscreen.study.checks.excerpt import Excerpt, evenly, quantiles
from dfscreen.study.participants import Participants

MUCH_MISSING = 0.1  # A sample that lacks this share of the genes is named.
NINES = re.compile(r"-9|-?99+(\.9+)?")
FEWEST_PLACES = 3  # Genes, and samples, in which a code must occur.
MOST_CODED = (
    0.6  # With more of a value than this, the data are sparse by nature, unless all others are large.
)
LEAST_INTENSITY, LEAST_LOG_INTENSITY = 1000, 10
FAR_FROM_MEAN, FAR_FROM_NEAREST = 5, 2.5  # In standard deviations of the gene's other values.
LARGEST_LOG = 50
MOSTLY_CALLED = 0.7
MOST_SAMPLES = 500


def patchy_samples(prepared: Prepared, ids: Sequence[str]) -> Iterator[Doubt]:
    shares = prepared.tally.missing_by_sample / len(prepared.blocks.genes)
    # Where all samples have many gaps, as in proteomics, none is to blame.
    usual = np.median(shares)
    # Among few genes, chance alone gives some sample several gaps.
    by_chance = usual + 6 * np.sqrt(shares.mean() / len(prepared.blocks.genes))
    patchy = np.flatnonzero(shares > max(MUCH_MISSING, 2.5 * usual, by_chance))
    if worst_first := patchy[np.argsort(-shares[patchy], kind="stable")].tolist():
        yield excluding(
            "patchy-samples",
            f"Many genes are missing in {some_of([f'{ids[each]} ({shares[each]:.0%})' for each in worst_first])}. "
            f"Consider {{exclusion}}.",
            [ids[each] for each in worst_first],
        )


def without_missing_codes(excerpt: Excerpt) -> tuple[list[Doubt], Excerpt]:
    """A doubt for each code, and the excerpt with gaps in their places, so that they mislead no other check."""
    doubts = []
    while (found := _find_code(excerpt.raw[:, evenly(len(excerpt.ids), MOST_SAMPLES)])) is not None:
        code, share = found
        about = f"{share:.1%}" if share >= 0.001 else "0.1% or less"
        finding = f"{code:g} fills about {about} of the cells, far from the genes' other values."
        if code == 0:
            doubt = Doubt("zeros-missing", f"{finding} If it means not measured, add --zeros-missing.")
        else:
            remedy = flag("--na-value", _spelled(code))
            doubt = Doubt("missing-code", f"{finding} If it marks a gap, add {remedy}.")
        doubts.append(doubt)
        excerpt = replace(excerpt, raw=np.where(excerpt.raw == np.float32(code), np.nan, excerpt.raw))
    return doubts, excerpt


def _spelled(code: float) -> str:
    return np.format_float_positional(np.float32(code), trim="-")


def _find_code(raw: np.ndarray) -> tuple[float, float] | None:
    """A round number at an end of the range that recurs all over the matrix, and its share of the cells."""
    if not raw.size or _are_genotypes(raw):
        return None
    for code in dict.fromkeys(
        [float(np.fmin.reduce(raw, axis=None)), float(np.fmax.reduce(raw, axis=None)), 0]
    ):
        if not ((code <= 1 and float(code).is_integer()) or NINES.fullmatch(_spelled(code))):
            continue
        coded = raw == np.float32(code)
        is_widespread = min(coded.any(axis=0).sum(), coded.any(axis=1).sum()) >= FEWEST_PLACES
        if is_widespread and _stands_apart(code, coded, raw):
            return code, float(coded.mean())
    return None


def are_intensities(raw: np.ndarray) -> bool:
    """Whole numbers that leap from zero to the thousands are no counts."""
    return not ((raw > 0) & (raw < LEAST_INTENSITY)).any()


def _are_genotypes(raw: np.ndarray) -> bool:
    """Coded 0/1/2, -1/0/1, 1/2/3 or 0/0.5/1, or by the two ends alone as for inbred lines. Some may be imputed."""
    present = raw[~np.isnan(raw)]
    if not len(present) or np.ptp(present) > 2:
        return False
    return bool(np.isin(present, np.linspace(present.min(), present.max(), 3)).mean() > MOSTLY_CALLED)


def _stands_apart(code: float, coded: np.ndarray, raw: np.ndarray) -> bool:
    """A true zero, or a detection limit, is the end of a slope: other values lead up to it."""
    others = ~coded & ~np.isnan(raw)
    is_remote = not (others & (np.abs(raw - code) < LEAST_LOG_INTENSITY)).any()
    if coded.mean() >= MOST_CODED and not is_remote:
        return False
    if 2 * (others & (np.abs(raw - code) <= 1)).sum() > coded.sum():
        return False
    if code == 0 and _are_scaled_counts(coded, np.where(others, raw, np.inf)):
        return False
    judged = coded.any(axis=1) & (others.sum(axis=1) >= 5)
    if not judged.any():
        return False
    values, others, weights = raw[judged], others[judged], coded[judged].sum(axis=1)
    if quantiles(np.abs(values[others]), 0.9)[0] > LARGEST_LOG:  # On a linear scale, every gene is near 0.
        values, code = np.arcsinh(values), np.arcsinh(code)
    distances = np.where(others, values - code, np.nan)
    means = np.nanmean(distances, axis=1, keepdims=True)
    # The mean deviation, scaled to a normal's standard deviation, is less swayed by a second code.
    spreads = 1.25 * np.nanmean(np.abs(distances - means), axis=1)
    is_apart = np.abs(means[:, 0]) > FAR_FROM_MEAN * spreads
    is_apart &= np.nanmin(np.abs(distances), axis=1) > FAR_FROM_NEAREST * spreads
    # Genes with too few values to judge count against it, unless none of theirs comes near it either.
    total = weights.sum() if is_remote else coded.sum()
    return bool(is_apart.sum() >= FEWEST_PLACES and 2 * weights[is_apart].sum() > total)


def _are_scaled_counts(zeros: np.ndarray, others: np.ndarray) -> bool:
    """Counts per million leap from 0 to one count, which genes then share; or zeros are rare, in the faintest."""
    lowest = others[:, zeros.any(axis=0)]
    if ((lowest == lowest.min(axis=0)) & np.isfinite(lowest)).sum(axis=0).clip(1, 2).mean() > 1.3:
        return True
    (levels,) = quantiles(others, 0.25)
    return bool(zeros.mean() < 0.02 and 2 * zeros[levels <= quantiles(levels, 0.1)[0]].sum() > zeros.sum())


def codes_in_traits(participants: Participants) -> Iterator[Doubt]:
    """-9, 999 and the like, in a response or covariate that is a quantity."""
    traits = [
        *([] if participants.target.family.labels else [participants.response]),
        *participants.roles.covariates,
    ]
    for trait in traits:
        if not (column := trait.take(participants.samples)).is_quantity:
            continue
        values = column.numbers(participants.ids)
        for code in (np.fmin.reduce(values), np.fmax.reduce(values)):
            if (code == -1 or NINES.fullmatch(f"{code:.12g}")) and _is_out_of_place(code, values):
                named = some_of([participants.ids[each] for each in np.flatnonzero(values == code).tolist()])
                yield Doubt(
                    "missing-code",
                    f"{trait.name} is {code:.12g} for {named}, far from its other values. "
                    f"If that marks a gap, add --na-value {code:.12g}.",
                )


def _is_out_of_place(code: float, values: np.ndarray) -> bool:
    others = values[(values != code) & ~np.isnan(values)]
    if len(distinct := np.unique(others)) < 2:
        return False
    gap = np.abs(others - code).min()
    is_only_negative = code < 0 <= distinct[0] and (code <= -9 or (len(distinct) > 10 and gap > others.std()))
    return bool(is_only_negative or gap > 1.5 * np.ptp(distinct))
