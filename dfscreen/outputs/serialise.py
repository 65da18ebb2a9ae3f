"""TSV and JSON as dfscreen writes them."""

from __future__ import annotations

import csv
import io
import itertools
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

FORMULA_STARTS = ("=", "+", "-", "@")
NEEDS_QUOTES = re.compile('[\t\n\r"]')
BOOLEANS = bool | np.bool_


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]

    @classmethod
    def of_columns(cls, columns: Mapping[str, Iterable[Any]]) -> Table:
        return cls(list(columns), list(zip(*columns.values(), strict=True)))

    @classmethod
    def stacked(cls, tables: Sequence[Table]) -> Table:
        """The rows of tables that have one header."""
        return cls(tables[0].header, [row for table in tables for row in table.rows])

    def as_tsv(self) -> str:
        return "".join("\t".join(map(_cell, row)) + "\n" for row in (self.header, *self.rows))


@dataclass(frozen=True)
class LongTable:
    """A table that may have millions of rows, and so is made and written a part at a time.

    Each part gives the same columns. One that is an array of floats is formatted without a call for each cell.
    """

    parts: Callable[[], Iterator[Mapping[str, Any]]]

    def lines(self) -> Iterator[str]:
        """Runs of whole lines, the header first."""
        for number, part in enumerate(self.parts()):
            if not number:
                yield "\t".join(map(_cell, part)) + "\n"
            formats, columns = zip(*map(_formatted, part.values()), strict=True)
            yield "".join(map(("\t".join(formats) + "\n").__mod__, zip(*columns, strict=True)))

    def as_tsv(self) -> str:
        return "".join(self.lines())


def _formatted(column: Any) -> tuple[str, Sequence[Any]]:
    """A % format, and the values for it."""
    if not (isinstance(column, np.ndarray) and column.dtype.kind == "f"):
        return "%s", list(map(_cell, column))
    values = (column + 0).tolist()
    if not np.isnan(column).any():
        return "%.12g", values
    return "%s", [f"{value:.12g}" if value == value else "NA" for value in values]


def _cell(value: Any) -> str:
    if isinstance(value, str):
        # The apostrophe stops a spreadsheet from running the text as a formula.
        text = "'" + value if value.startswith(FORMULA_STARTS) else value
        return '"' + text.replace('"', '""') + '"' if NEEDS_QUOTES.search(text) else text
    if isinstance(value, BOOLEANS):
        return "true" if value else "false"
    return "NA" if value is None or math.isnan(value) else f"{value + 0:.12g}"


def as_list(names: Sequence[str]) -> str | None:
    """Several names in one cell, as a line of CSV: a name with a comma or a quote in it is quoted."""
    line = io.StringIO()
    csv.writer(line).writerow(names)
    return line.getvalue().removesuffix("\r\n") or None


def parse_list(cell: str) -> list[str]:
    return [] if cell == "NA" else next(csv.reader([cell]))


def unguarded(cell: str) -> str:
    """Text as it was before it was guarded against spreadsheets."""
    return cell[1:] if cell[:1] == "'" and cell[1:].startswith(FORMULA_STARTS) else cell


def parse_rows(text: str) -> Iterator[list[str]]:
    """Line by line, as a table may be far longer than its reader needs."""
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    return ([unguarded(cell) for cell in row] for row in csv.reader(lines, delimiter="\t"))


def parse_tsv(text: str, most: int | None = None) -> list[dict[str, str]]:
    rows = parse_rows(text)
    header = next(rows, [])
    return [dict(zip(header, row, strict=True)) for row in itertools.islice(rows, most)]


def as_json(document: Any) -> str:
    return json.dumps(_plain(document), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    """JSON has neither NumPy's types nor NaN."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
