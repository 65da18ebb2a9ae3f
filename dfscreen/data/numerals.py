"""The one rule for which text is a number, and how a number is written back."""

from __future__ import annotations

import math
import re
from functools import lru_cache

POINT_NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
_NUMERAL = re.compile(rf"{POINT_NUMBER}|[+-]?(inf|infinity)", re.IGNORECASE)


@lru_cache(2048)  # A response's cells are read several times over, for each response of a batch.
def as_number(text: str) -> float | None:
    """The number, which may be infinite. Stricter than float(), which reads the id 1_2 as twelve."""
    return float(text) if _NUMERAL.fullmatch(text.strip()) else None


def spell(value: float) -> str:
    """The shortest text that reads back as the value. A class coded 1 stays "1", not "1.0"."""
    return "" if math.isnan(value) else repr(value).removesuffix(".0")
