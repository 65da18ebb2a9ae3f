"""All that tells one gene from another, so that it can be found again in a matrix from elsewhere."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

COUNTED_ALLELE, OTHER_ALLELE = "counted_allele", "other_allele"  # Headings of a variant's annotations.


@dataclass(frozen=True)
class GeneNames:
    ids: Sequence[str]
    symbols: Mapping[str, str] = field(default_factory=dict)  # By id, where a gene has one.
    alleles: Mapping[str, str] = field(default_factory=dict)  # By id: "G/A", with the counted allele first.
    # By id, that allele's share. It can tell the strand of a variant whose alleles are A/T or C/G.
    frequencies: Mapping[str, float] = field(default_factory=dict)
