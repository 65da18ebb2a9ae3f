"""Read a sample sheet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from dfscreen.column import Column
from dfscreen.errors import DataError, some_of
from dfscreen.readers.formats.cls import is_cls, read_cls
from dfscreen.readers.formats.delimited import rows_of
from dfscreen.readers.formats.dispatch import read_columnar
from dfscreen.readers.formats.excel import worksheet_lines
from dfscreen.readers.layout.names import names_ids, names_row_labels, suggestion
from dfscreen.readers.request import Request
from dfscreen.readers.source import Source
from dfscreen.readers.text.decoding import TextLines
from dfscreen.readers.text.header import find_layout, has_content
from dfscreen.readers.text.missing import MissingCodes, is_missing
from dfscreen.readers.text.tokens import TypedNumbers, is_whole, quoted, resembles_number
from dfscreen.readers.traits import sample_column

_MAX_SHEET_BYTES = 200_000_000


@dataclass
class Sheet:
    source: str
    names: list[str] = field(default_factory=list)
    cells: list[Sequence[str]] = field(default_factory=list)  # Column by column.
    lines: Sequence[int] = ()
    first: int = 0  # Where ids are expected: the first column, or a stored index.
    decimal_commas: bool = False
    in_matrix_order: list[Column] | None = None  # A CLS file, which has no ids.
    categorical: set[int] = field(default_factory=set)

    def heading(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def column(self, column: int, codes: MissingCodes) -> Column:
        name, is_categorical = self.heading(column), column in self.categorical
        return sample_column(
            name, self.cells[column], self.source, codes, self.decimal_commas, is_categorical
        )

    def id_candidates(self, request: Request) -> list[int]:
        """The columns that could hold sample ids. Ages or doses are left out, as they may match by chance."""
        if request.sample_column is not None:
            return [self._named(request.sample_column)]
        response = {name.casefold() for name in request.wanted[:1]}
        return [column for column in self._like_ids if self.names[column].casefold() not in response]

    @cached_property
    def _like_ids(self) -> list[int]:
        return [
            column
            for column, (name, cells) in enumerate(zip(self.names, self.cells, strict=True))
            if (names_ids(name) or names_row_labels(name) or column == self.first or _is_no_quantity(cells))
            and any(cells)
        ]

    def _named(self, name: str) -> int:
        for key in (str, str.casefold):
            fits = [column for column in range(len(self.names)) if key(self.heading(column)) == key(name)]
            if fits:
                return fits[0]
        raise DataError(
            f"--sample-column: {self.source} has no column {quoted(name)}.{suggestion(name, self.names)}\n"
            f"Its columns are {some_of([self.heading(column) for column in range(len(self.names))], 12)}."
        )


def _is_no_quantity(cells: Sequence[str]) -> bool:
    """Whether it has words, or numbers padded with zeros."""
    return not isinstance(cells, TypedNumbers) and any(
        (len(cell) > 1 and cell[0] == "0" and is_whole(cell))
        or not (resembles_number(cell) or is_missing(cell))
        for cell in set(cells)
    )


def read_sheet(source: Source, request: Request) -> Sheet:
    if source.format in ("parquet", "feather"):
        table = read_columnar(source, replace(request, genes_in="auto", progress=None), all_text=True)
        cells = [table.typed_cells(column) for column in range(len(table.names))]
        rows, first = range(1, table.row_count + 1), table.id_column or 0
        return Sheet(source.name, table.names, cells, rows, first, categorical=table.categorical)
    if source.format == "xlsx":
        layout = find_layout(source.name, worksheet_lines(source, None), "\t")
    else:
        source.limit_to(_MAX_SHEET_BYTES)
        lines = list(TextLines(source))
        if is_cls(filled := [line for line in lines if has_content(line[1])]):
            return Sheet(source.name, in_matrix_order=read_cls(source.name, filled, request.missing_codes))
        layout = find_layout(source.name, iter(lines))
    body = list(rows_of(layout))
    if not body:
        raise DataError(f"{source.name} has a header but no rows.\nCheck the step that wrote it.")
    columns = zip(*(row.split("\n") for _, row in body), strict=True)
    cells = [[cell.strip() for cell in column] for column in columns]
    first = next((column for column, name in enumerate(layout.names) if name or any(cells[column])), 0)
    return Sheet(
        source.name, layout.names, cells, [number for number, _ in body], first, layout.delimiter == ";"
    )
