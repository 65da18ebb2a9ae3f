"""Find ids inside longer ones: S1 in "LFQ intensity S1", a patient in a barcode, TP53 in "TP53 (7157)"."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass

_PUNCTUATION = re.compile(r"[\W_]")
_WORD = re.compile(r"[^\W_]+")
_FOLDERS = re.compile(r".*[/\\]")
_MOST_PARTS = 20  # Anything longer is a description.


@dataclass(frozen=True)
class Parts:
    """Where an id may start and end inside a longer one."""

    starts: re.Pattern[str]
    ends: re.Pattern[str]
    any_case: bool

    def key(self, name: str) -> str:
        plain = _PUNCTUATION.sub(".", name)
        return plain.casefold() if self.any_case else plain


# An id may end between a digit and a letter, as the sample TCGA-AB-0001-01 does in its vial's barcode, -01A.
SAMPLE_PARTS = Parts(
    re.compile(r"(?<![^\W_])(?=[^\W_])"), re.compile(r"(?<=[^\W_])(?![^\W_])|(?<=\d)(?=[^\W\d_])"), True
)
# Hyphens, dots and spaces belong to a gene's name: TP53-AS1 is not TP53.
GENE_PARTS = Parts(re.compile(r"^|(?<=[|(\[])"), re.compile(r"(?<=\S)(?= *[|()\[\]]|$)"), False)


@dataclass(frozen=True)
class Embedding:
    whole: str
    inner: str
    before: str
    after: str

    @property
    def shape(self) -> tuple[str, str]:
        """The punctuation around the id, which a tool writes alike for all of them."""
        return _WORD.sub("*", _FOLDERS.sub("/", self.before)), _WORD.sub("*", self.after)

    @property
    def pattern(self) -> str:
        """The --sample-pattern for this kind of heading. What follows the first number tends to vary."""
        return self.before + "{}" + re.sub(r"(\d+)\D.*", r"\1*", self.after)


def find_embedded(wholes: Collection[str], inners: Collection[str], parts: Parts) -> list[Embedding]:
    """The ids that stand inside others in the same way as most do. One that does so alone is a coincidence."""
    by_key: dict[str, list[str]] = {}
    # A bare number turns up inside all sorts of names.
    for inner in (name for name in inners if not name.isdigit()):
        by_key.setdefault(parts.key(inner), []).append(inner)
    sizes = set(map(len, by_key))
    by_shape: dict[tuple[str, str], list[Embedding]] = {}
    for whole in wholes if by_key else ():
        for embedding in _longest_inside(whole, by_key, sizes, parts):
            by_shape.setdefault(embedding.shape, []).append(embedding)
    half = min(len(wholes), len(inners)) / 2
    usual = (found for found in by_shape.values() if len({each.inner for each in found}) > half)
    return [embedding for found in usual for embedding in found]


def _longest_inside(
    whole: str, by_key: dict[str, list[str]], sizes: set[int], parts: Parts
) -> list[Embedding]:
    ends = [found.start() for found in parts.ends.finditer(whole)]
    if not 1 < len(ends) <= _MOST_PARTS:
        return []
    starts = [found.start() for found in parts.starts.finditer(whole)]
    spans = [(start, end) for start in starts for end in ends if end - start in sizes]
    # Of two that are equally long the later wins, since a file's name follows its folders.
    for start, end in sorted(spans, key=lambda span: (span[0] - span[1], -span[0])):
        if inners := by_key.get(parts.key(whole[start:end])):
            return [Embedding(whole, inner, whole[:start], whole[end:]) for inner in inners]
    return []


def pattern_choices(embeddings: Iterable[Embedding]) -> list[str]:
    """The kinds of heading, the commonest first, as a message offers them."""
    counts = Counter(embedding.pattern for embedding in embeddings)
    return [f'"{pattern}" ({count:,})' for pattern, count in counts.most_common()]
