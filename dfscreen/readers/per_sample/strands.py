"""Which of STAR's three columns of counts fits a library."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from dfscreen.messages.notices import inform, warn
from dfscreen.messages.plurals import some_of
from dfscreen.readers.per_sample.tools import FORWARD, REVERSE, STRANDS, UNSTRANDED

STRANDED = (
    0.8  # An unstranded library has half of its reads on each strand, and a stranded one over 0.9 on one.
)
FEWEST_READS = 100


def forward_share(counts: Mapping[str, np.ndarray]) -> float:
    """NaN for a library with too few reads to tell."""
    forward, reverse = counts[FORWARD].sum(), counts[REVERSE].sum()
    return float(forward / (forward + reverse)) if forward + reverse >= FEWEST_READS else np.nan


def _kind(share: float) -> str:
    return FORWARD if share > STRANDED else REVERSE if share < 1 - STRANDED else UNSTRANDED


def fitting_column(shares: Mapping[str, float]) -> str:
    """The unstranded counts are the only ones that are right for libraries of several kinds."""
    kinds = {_kind(share) for share in shares.values() if not np.isnan(share)}
    return kinds.pop() if len(kinds) == 1 else UNSTRANDED


def report_strands(shares: Mapping[str, float], column: str, was_asked: bool) -> None:
    known = {sample: share for sample, share in shares.items() if not np.isnan(share)}
    groups = {kind: [sample for sample, share in known.items() if _kind(share) == kind] for kind in STRANDS}
    kinds = "; ".join(f"{kind} in {some_of(names, 3)}" for kind, names in groups.items() if names)
    read = f"STAR's {column} counts (column {STRANDS.index(column) + 2}) are read"
    if was_asked:
        if column not in (UNSTRANDED, fitting_column(shares)) and known:
            warn(f"{read}, as --layer says, but the libraries look {kinds}.")
    elif sum(map(bool, groups.values())) > 1:
        warn(
            f"The libraries differ: they look {kinds}. {read} for all, but the kind of library may act as a batch."
        )
    elif known:
        share = np.median(list(known.values()))
        inform(
            f"The libraries look {column}, with {share:.0%} of their reads on the forward strand, so {read}."
        )
