"""Pair two lists of sample ids, allowing for the ways in which tools rewrite them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

_ALIGNMENT = re.compile(r"\.(bam|sam|cram)$", re.IGNORECASE)
_ILLEGAL_IN_R = re.compile(r"[^\w.]")
_LEGAL_START_IN_R = re.compile(r"[^\W\d_]|\.(?!\d)")
_PROCESSING = re.compile(
    r"([._-]?Aligned(\.sortedByCoord|\.toTranscriptome)?\.out"
    r"|[._-](sorted|sort|markdup|dedup|rmdup|aligned))+$"
)


def as_r_name(name: str) -> str:
    """What R's make.names does to a column name."""
    legal = _ILLEGAL_IN_R.sub(".", name)
    return legal if _LEGAL_START_IN_R.match(name) else f"X{legal}"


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


@dataclass
class Pairing:
    pairs: dict[str, str] = field(default_factory=dict)  # From the matrix's id to the sheet's.
    inexact: dict[str, list[str]] = field(default_factory=dict)  # The matrix's ids, by what differed.
    clashes: list[list[str]] = field(default_factory=list)  # Ids that fit each other, but not one to one.


def pair_ids(matrix_ids: Sequence[str], sheet_ids: Sequence[str], exact: bool = False) -> Pairing:
    ours, theirs = dict.fromkeys(filter(None, matrix_ids)), dict.fromkeys(filter(None, sheet_ids))
    pairing = Pairing({name: name for name in ours if name in theirs})
    has_paths = not exact and any(map(_ALIGNMENT.search, [*ours, *theirs]))
    for cause, rewrite in () if exact else _RESPELLINGS + (_PATH_REWRITINGS if has_paths else ()):
        taken = set(pairing.pairs.values())
        left = _grouped([name for name in ours if name not in pairing.pairs], rewrite)
        right = _grouped([name for name in theirs if name not in taken], rewrite)
        if not left or not right:
            break
        for key, names in left.items():
            if len(names) == 1 and len(right.get(key, ())) == 1:
                pairing.pairs[names[0]] = right[key][0]
                pairing.inexact.setdefault(cause, []).append(names[0])
            elif key in right:
                pairing.clashes.append(names + right[key])
    paired = {*pairing.pairs, *pairing.pairs.values()}
    pairing.clashes = [clash for clash in pairing.clashes if not paired.issuperset(clash)]
    return pairing


def _grouped(names: list[str], rewrite: Callable[[str], str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(rewrite(name), []).append(name)
    return groups


def original_spellings(pairing: Pairing) -> dict[str, str]:
    """For each id of the matrix, the spelling of its pair that no tool has rewritten."""
    usual = {re.sub(r"\d", "", ours) for ours, theirs in pairing.pairs.items() if ours == theirs}

    def damage(name: str, other: str) -> tuple[bool, bool, bool]:
        renamed = name.casefold() != other.casefold() and name.casefold() == as_r_name(other).casefold()
        return bool(_ALIGNMENT.search(name)), renamed, re.sub(r"\d", "", name) not in usual

    return {
        ours: ours if ours == theirs or damage(ours, theirs) < damage(theirs, ours) else theirs
        for ours, theirs in pairing.pairs.items()
    }
