"""The transforms of --transform. All that differs between them is here; `matrix/transform.py` applies one."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class TransformKind:
    name: str
    axis_label: str
    methods_sentence: str
    takes_log: bool = False  # log2(x + 1).
    scaled_total: float | None = None  # Each sample is first scaled to this total.


AS_GIVEN = TransformKind("none", "Expression", "Expression values were used as given")
LOG = TransformKind(
    "log2", "log2(x + 1)", "Expression values were transformed to log2(x + 1)", takes_log=True
)
LOG_CPM = TransformKind(
    "log-cpm",
    "log2(CPM + 1)",
    "Counts were transformed to log2(counts per million + 1)",
    takes_log=True,
    scaled_total=1e6,
)
TRANSFORMS = {kind.name: kind for kind in (AS_GIVEN, LOG, LOG_CPM)}
