"""Pair two lists of ids, of samples or of genes, allowing for the ways in which tools rewrite them."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import partial

from dfscreen.data.visible import visible
from dfscreen.messages.plurals import counted
from dfscreen.readers.layout.embedded import GENE_PARTS, SAMPLE_PARTS, Embedding, Parts, find_embedded

_ALIGNMENT = re.compile(r"\.(bam|sam|cram)$", re.IGNORECASE)
_ILLEGAL_IN_R = re.compile(r"[^\w.]")
_LEGAL_START_IN_R = re.compile(r"[^\W\d_]|\.(?!\d)")
_VERSIONED = re.compile(r"^(ENS[A-Z]+\d{6,}|[NX][MRP]_\d+)\.\d+")
# EPIC v2 adds the strand, the conversion, the chemistry and a replicate's number to each probe's id.
_PROBE_DESIGN = re.compile(r"^(cg\d+|ch\.\w+\.\d+[FR]|rs\d+)_[TB][CO][12]\d+$")
_PROCESSING = re.compile(
    r"([._-]?Aligned(\.sortedByCoord|\.toTranscriptome)?\.out"
    r"|[._-](sorted|sort|markdup|dedup|rmdup|aligned))+$"
)


def as_r_name(name: str) -> str:
    """What R's make.names does to a column name."""
    legal = _ILLEGAL_IN_R.sub(".", name)
    return legal if _LEGAL_START_IN_R.match(name) else f"X{legal}"


def _without_version(name: str) -> str:
    return _VERSIONED.sub(r"\1", name) if "." in name else name


def _without_design(name: str) -> str:
    return _PROBE_DESIGN.sub(r"\1", name) if "_" in name else name


def are_replicate_probes(names: Iterable[str]) -> bool:
    """For ids that were found to fit one gene."""
    return all(map(_PROBE_DESIGN.match, names))


def _file_name(name: str) -> str:
    return _ALIGNMENT.sub("", re.split(r"[/\\]", name)[-1]) if _ALIGNMENT.search(name) else name


def _file_stem(name: str) -> str:
    return _PROCESSING.sub("", _file_name(name)) if _ALIGNMENT.search(name) else name


def _folder(name: str) -> str:
    parts = re.split(r"[/\\]", name)
    return parts[-2] if len(parts) > 1 and _ALIGNMENT.search(name) else name


def _end_of_renamed_path(parts: int, name: str) -> str:
    """R turns the slashes of a path into dots, so the sample is some number of parts at its end."""
    dotted = _ILLEGAL_IN_R.sub(".", _file_stem(name))
    return ".".join(dotted.split(".")[-parts:]) if _ALIGNMENT.search(name) else dotted


# From the mildest change to the boldest; each is tried on the ids that are still unpaired.
_Rewritings = tuple[tuple[str, Callable[[str], str]], ...]
_RESPELLINGS: _Rewritings = (
    ("invisible characters", visible),
    ("R's renaming", as_r_name),
    ("letter case", str.casefold),
    ("R's renaming and letter case", lambda name: as_r_name(name).casefold()),
)
_PATH_REWRITINGS: _Rewritings = (
    ("a BAM path", _file_name),
    ("a BAM path", _file_stem),
    ("a BAM path", _folder),
    ("a BAM path and spelling", lambda name: as_r_name(_file_stem(name)).casefold()),
    *(("a BAM path that R renamed", partial(_end_of_renamed_path, parts)) for parts in (4, 3, 2, 1)),
)


# Letter case is kept, since it tells a mouse's Myc from the human MYC.
_GENE_RESPELLINGS: _Rewritings = (
    ("their version", _without_version),
    ("EPIC v2's suffix", _without_design),
    ("R's renaming", as_r_name),
)
TEXT_AROUND = "the text around them"


class Leeway(IntEnum):
    """How far two ids may differ and still be one."""

    EXACT = 0
    RESPELLED = 1
    EMBEDDED = 2  # One may be part of the other, if no ids match in a milder way.


@dataclass
class Pairing:
    pairs: dict[str, str] = field(default_factory=dict)  # From the matrix's id to the sheet's or model's.
    inexact: dict[str, list[str]] = field(default_factory=dict)  # The matrix's ids, by what differed.
    clashes: list[list[str]] = field(default_factory=list)  # Ids that fit each other, but not one to one.
    embeddings: list[Embedding] = field(default_factory=list)  # Of the other list's ids in the matrix's.

    def notices(self, noun: str) -> list[str]:
        return [
            f"Matched {counted(len(names), noun)} apart from {cause}, such as {names[0]} and {self.pairs[names[0]]}."
            for cause, names in self.inexact.items()
        ]


def pair_samples(matrix_ids: Sequence[str], sheet_ids: Sequence[str], leeway: Leeway) -> Pairing:
    has_paths = leeway > Leeway.EXACT and any(map(_ALIGNMENT.search, [*matrix_ids, *sheet_ids]))
    rewritings = _RESPELLINGS + (_PATH_REWRITINGS if has_paths else ())
    return _pair(matrix_ids, sheet_ids, leeway, rewritings, SAMPLE_PARTS)


def pair_genes(matrix_ids: Sequence[str], names: Sequence[str], leeway: Leeway = Leeway.EMBEDDED) -> Pairing:
    return _pair(matrix_ids, names, leeway, _GENE_RESPELLINGS, GENE_PARTS)


def _pair(
    matrix_ids: Sequence[str], other_ids: Sequence[str], leeway: Leeway, rewritings: _Rewritings, parts: Parts
) -> Pairing:
    ours, theirs = dict.fromkeys(filter(None, matrix_ids)), dict.fromkeys(filter(None, other_ids))
    pairing = Pairing({name: name for name in ours if name in theirs})
    for cause, rewrite in rewritings if leeway > Leeway.EXACT else ():
        if len(pairing.pairs) == min(len(ours), len(theirs)):
            break
        taken = set(pairing.pairs.values())
        right = _grouped([name for name in theirs if name not in taken], rewrite)
        left = _grouped([name for name in ours if name not in pairing.pairs], rewrite, among=right)
        for key, names in left.items():
            if len(names) == 1 and len(right[key]) == 1:
                pairing.pairs[names[0]] = right[key][0]
                pairing.inexact.setdefault(cause, []).append(names[0])
            else:
                pairing.clashes.append(names + right[key])
    if pairing.clashes:
        paired = {*pairing.pairs, *pairing.pairs.values()}
        pairing.clashes = [clash for clash in pairing.clashes if not paired.issuperset(clash)]
    if leeway is Leeway.EMBEDDED and ours and theirs and not pairing.pairs and not pairing.clashes:
        return _pair_embedded(ours, theirs, parts)
    return pairing


def _pair_embedded(ours: Collection[str], theirs: Collection[str], parts: Parts) -> Pairing:
    pairing = Pairing(embeddings=find_embedded(ours, theirs, parts))
    fits = [(each.whole, each.inner) for each in pairing.embeddings]
    fits = fits or [(each.inner, each.whole) for each in find_embedded(theirs, ours, parts)]
    ours_of: dict[str, list[str]] = {}
    theirs_of: dict[str, list[str]] = {}
    for our, their in fits:
        ours_of.setdefault(their, []).append(our)
        theirs_of.setdefault(our, []).append(their)
    for their, names in ours_of.items():
        if len(names) == len(theirs_of[names[0]]) == 1:
            pairing.pairs[names[0]] = their
            pairing.inexact.setdefault(TEXT_AROUND, []).append(names[0])
        else:
            pairing.clashes.append(names + theirs_of[names[0]])
    return pairing


def _grouped(
    names: list[str], rewrite: Callable[[str], str], among: Collection[str] | None = None
) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name, key in zip(names, map(rewrite, names), strict=True):
        if among is None or key in among:
            groups.setdefault(key, []).append(name)
    return groups


def original_spellings(pairing: Pairing) -> dict[str, str]:
    """For each id of the matrix, the spelling of its pair that no tool has rewritten."""
    if not pairing.inexact:
        return {}
    usual = {re.sub(r"\d", "", ours) for ours, theirs in pairing.pairs.items() if ours == theirs}

    def damage(name: str, other: str) -> tuple[bool, bool, bool]:
        renamed = name.casefold() != other.casefold() and name.casefold() == as_r_name(other).casefold()
        return bool(_ALIGNMENT.search(name)), renamed, re.sub(r"\d", "", name) not in usual

    return {
        ours: ours if ours == theirs or damage(ours, theirs) < damage(theirs, ours) else theirs
        for ours, theirs in pairing.pairs.items()
    }
