"""Parse cells as one long column, which Arrow does many times faster than a wide table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from dfscreen.readers.cells.missing import MISSING, MissingCodes, is_missing

_SPELLINGS_OF_MISSING = sorted({form for word in MISSING for form in (word, word.lower(), word.upper())})
_PERCENT_SIGN = re.compile(r"(?<=[0-9]) ?% *$", re.MULTILINE)
_DIGITS_IN_A_CELL = re.compile(r"[0-9].*")
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_OTHER_MARK = {".": ",", ",": "."}
_SPACERS = "'\u2019 \u00a0\u202f"


@dataclass(frozen=True)
class _Patterns:
    """For one decimal mark, each matching a whole cell in a text of one cell a line."""

    fraction: re.Pattern[str]  # 1.5 and 1.234
    three_digits: re.Pattern[str]  # 1.234, which may mean 1234
    plainly_grouped: re.Pattern[str]  # 1,234.5 and 1,234,567
    grouped: re.Pattern[str]  # those, and 1,234
    spaced: re.Pattern[str]  # 1 234.5 and 1'234
    odd: re.Pattern[str]  # whatever Arrow would refuse


@cache
def _patterns(decimal: str) -> _Patterns:
    def cell(pattern: str) -> re.Pattern[str]:
        return re.compile(rf"^ *[+-]?(?:{pattern}) *$", re.MULTILINE)

    mark, other, lead = re.escape(decimal), re.escape(_OTHER_MARK[decimal]), "[1-9][0-9]{0,2}"
    group, tail = rf"(?:{other}[0-9]{{3}})", rf"(?:{mark}[0-9]+)"
    number = rf" *[+-]?(?:[0-9]+{mark}?[0-9]*|{mark}[0-9]+){_EXPONENT} *"
    return _Patterns(
        fraction=cell(rf"[0-9]*{mark}[0-9]+{_EXPONENT}"),
        three_digits=cell(rf"{lead}{mark}[0-9]{{3}}"),
        plainly_grouped=cell(rf"{lead}(?:{group}+{tail}|{group}{{2,}})"),
        grouped=cell(rf"{lead}{group}+{tail}?"),
        spaced=cell(rf"{lead}(?:[{_SPACERS}][0-9]{{3}})+{tail}?"),
        odd=re.compile(rf"^(?!{number}$|NA$).+$", re.MULTILINE),
    )


@dataclass
class NumberParser:
    """Learns a file's decimal mark from its cells, and then holds the rest of the file to it."""

    doubt_points: bool = False  # Between semicolons, 1.234 may well be 1234.
    decimal: str | None = None
    doubtful: str | None = None  # A cell such as 1,234, for as long as no other cell has settled the mark.
    thousands: bool = False
    percentages: bool = False  # Most cells end in %, so that the sign is no mark of a column of labels.
    codes: MissingCodes = field(default_factory=MissingCodes)

    def parse(self, text: str) -> tuple[np.ndarray, dict[int, str]]:
        """The numbers in a text with a line feed after each cell, and by place the other cells."""
        if "%" in text:
            self.percentages = self.percentages or 2 * text.count("%") > len(_DIGITS_IN_A_CELL.findall(text))
            text = _PERCENT_SIGN.sub("", text) if self.percentages else text
        if self.decimal is None or self.doubtful:
            self._learn(text)
        decimal = self.decimal or "."
        try:
            return _parse_column(text, decimal, self.codes.words), {}
        except ValueError:
            text, words = self._without_words(text, decimal)
            return _parse_column(text, decimal), words

    def _learn(self, text: str) -> None:
        marks = [mark for mark in ".," if mark in text]
        if marks == ["."] and not self.doubt_points and self.decimal is None:
            self.decimal = "." if _patterns(".").fraction.search(text) else None
            return
        votes, proven = {}, {}
        for mark in ".," if marks else "":
            patterns = _patterns(mark)
            fractions = len(patterns.fraction.findall(text))
            grouped = len(patterns.plainly_grouped.findall(text))
            proven[mark] = fractions + grouped - len(patterns.three_digits.findall(text))
            proven[mark] += sum(mark in cell for cell in patterns.spaced.findall(text))
            votes[mark] = (proven[mark], fractions)
        if self.decimal is None and any(map(any, votes.values())):
            self.decimal = max(votes, key=votes.__getitem__)
            example = _patterns(self.decimal).three_digits.search(text)
            if example and (self.decimal == "," or self.doubt_points):
                self.doubtful = example[0].strip()
        if self.decimal and proven.get(self.decimal):
            self.doubtful = None

    def _without_words(self, text: str, decimal: str) -> tuple[str, dict[int, str]]:
        patterns = _patterns(decimal)
        self.thousands = self.thousands or patterns.plainly_grouped.search(text) is not None
        separators = str.maketrans("", "", _SPACERS + _OTHER_MARK[decimal])
        words: dict[int, str] = {}
        place = counted_to = 0

        def mended(match: re.Match[str]) -> str:
            nonlocal place, counted_to
            cell = match[0].strip()
            if is_missing(cell) or self.codes.has_word(cell):
                return ""
            number = cell.replace("\u2212", "-")
            if not patterns.odd.match(number):
                return number
            if patterns.spaced.match(number) or (self.thousands and patterns.grouped.match(number)):
                return number.translate(separators)
            place += text.count("\n", counted_to, match.start())
            counted_to = match.start()
            words[place] = cell
            return ""

        return patterns.odd.sub(mended, text), words


def _parse_column(text: str, decimal: str, codes: Sequence[str] = ()) -> np.ndarray:
    import pyarrow as pa
    from pyarrow import csv

    # Arrow copies nothing here, and its limit on the length of a line is of no concern with one cell a line.
    content = text.encode()
    table = csv.read_csv(
        pa.BufferReader(content),
        csv.ReadOptions(column_names=["cell"], use_threads=False, block_size=2**20),
        csv.ParseOptions(delimiter="\x1f", quote_char=False, ignore_empty_lines=False),
        csv.ConvertOptions(
            column_types={"cell": pa.float64()},
            null_values=[*_SPELLINGS_OF_MISSING, *codes],
            decimal_point=decimal,
        ),
        memory_pool=pa.system_memory_pool(),
    )
    return np.concatenate([as_floats(chunk) for chunk in table.column(0).chunks])


def as_floats(cells: Any) -> np.ndarray:
    """An Arrow array of doubles with NaN for null. Arrow's own to_numpy would import pandas."""
    if not len(cells):
        return np.empty(0)
    validity, content = cells.buffers()
    values = np.frombuffer(content, np.float64, len(cells), 8 * cells.offset)
    if not cells.null_count:
        return values
    valid = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")
    return np.where(valid[cells.offset : cells.offset + len(cells)], values, np.nan)
