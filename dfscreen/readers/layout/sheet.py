"""Read a sample sheet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

from dfscreen.data.column import Column
from dfscreen.data.dataset import InputFile
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import inform, warn
from dfscreen.messages.plurals import some_of
from dfscreen.readers.cells.missing import MissingCodes, is_missing
from dfscreen.readers.cells.names import names_ids, names_row_labels, names_samples, repeated, suggestion
from dfscreen.readers.cells.numbers import NumberParser
from dfscreen.readers.cells.plink_codes import with_plink_gaps
from dfscreen.readers.cells.tokens import TypedNumbers, is_whole, quoted, resembles_number
from dfscreen.readers.formats.cls import is_cls, read_cls
from dfscreen.readers.formats.delimited import rows_of
from dfscreen.readers.formats.dispatch import is_folder, read_columnar, read_folder
from dfscreen.readers.formats.excel import UNSAVED, unsaved_formula, worksheet_lines
from dfscreen.readers.formats.geo import is_series_matrix, read_series_traits
from dfscreen.readers.layout.family_ids import PAIR, family_columns, pairs_of
from dfscreen.readers.raw_table import RawTable
from dfscreen.readers.request import Request
from dfscreen.readers.source import Source, open_source
from dfscreen.readers.text.decoding import TextLines
from dfscreen.readers.text.header import TextLayout, find_layout, has_content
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
    files: Sequence[InputFile] = ()

    def heading(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def has(self, name: str | None) -> bool:
        return name is not None and name.casefold() in map(str.casefold, self.names)

    def column(self, column: int, codes: MissingCodes) -> Column:
        name, is_categorical = self.heading(column), column in self.categorical
        return sample_column(
            name, self.cells[column], self.source, codes, self.decimal_commas, is_categorical
        )

    def most_with(self, names: Sequence[str], codes: MissingCodes) -> int:
        """An upper bound on the samples that have a value under all of these headings."""
        named = [self.column(column, codes) for column, name in enumerate(self.names) if name in names]
        return min(
            (int((~column.gaps).sum()) for column in named), default=max(map(len, self.cells), default=0)
        )

    def id_candidates(self, request: Request) -> list[int]:
        """The columns that could hold sample ids. Ages or doses are left out, as they may match by chance."""
        if request.sample_column is not None:
            named = self._named(request.sample_column)
            return [named, self._named(PAIR)] if self.names[named] == "IID" and self.has(PAIR) else [named]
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


def read_sheets(paths: Sequence[str], request: Request) -> list[Sheet]:
    """In the order in which they are joined. --sample-column speaks for those that have such a column."""
    sheets = [_upright(_read_sheet(path, request), request) for path in paths]
    for sheet in sheets:
        _settle_separators(sheet, request)
        _apply_plink_codes(sheet, request)
        if columns := family_columns(sheet.names):
            sheet.names.append(PAIR)
            sheet.cells.append(pairs_of(*(sheet.cells[column] for column in columns)))
    sheets.sort(key=lambda sheet: (sheet.in_matrix_order is not None, not sheet.has(request.sample_column)))
    if sheets and sheets[0].in_matrix_order is None:
        sheets[0].id_candidates(request)
    return sheets


def _upright(sheet: Sheet, request: Request) -> Sheet:
    """A sheet whose rows, and not its columns, have the names that the options mention is turned round."""
    wanted = {name.strip().casefold() for name in (*request.wanted, request.sample_column) if name}
    if not sheet.cells or isinstance(labels := sheet.cells[sheet.first], TypedNumbers):
        return sheet
    corner, *headings = sheet.names[sheet.first :]
    is_in_rows = not wanted.isdisjoint(map(str.casefold, labels)) or (
        corner.casefold() in wanted and any(map(names_samples, labels)) and bool(repeated(headings))
    )
    if not is_in_rows or not wanted.isdisjoint(map(str.casefold, headings)):
        return sheet
    inform(f"{sheet.source} has a column for each sample, and its traits in rows.")
    rows: list[Sequence[str]] = [headings, *map(list, zip(*sheet.cells[sheet.first + 1 :], strict=True))]
    places = range(sheet.first + 2, len(sheet.names) + 1)
    return replace(sheet, names=[corner, *labels], cells=rows, lines=places, first=0, categorical=set())


def _settle_separators(sheet: Sheet, request: Request) -> None:
    """A column with 2.495 and 415 may be in thousands. Only the other columns can show that."""
    named = [column for column, name in enumerate(sheet.names) if name.casefold() in request.folded_names()]
    texts = [cells for cells in sheet.cells if not isinstance(cells, TypedNumbers)]
    for column in named:
        name, cells = sheet.names[column], sheet.cells[column]
        if isinstance(cells, TypedNumbers) or not (doubtful := _learnt_from(cells).doubtful):
            continue
        shown = {each.decimal for each in map(_learnt_from, texts) if not each.doubtful} - {None}
        mark = "." if "." in doubtful else ","
        as_fraction, as_thousands = doubtful.replace(",", "."), doubtful.replace(mark, "")
        if sheet.decimal_commas and shown == {","} and mark == ".":
            sheet.cells[column] = [cell.replace(".", "") or cell for cell in cells]
            warn(
                f'{sheet.source} has decimal commas, so "{doubtful}" under {name} is read as {as_thousands}.'
            )
        elif mark not in shown and (sheet.decimal_commas or (shown and mark == ".")):
            warn(
                f'{sheet.source}: numbers such as "{doubtful}" under {name} are read as {as_fraction}. If '
                f"{as_thousands} is meant, save without thousands separators."
            )


def _learnt_from(cells: Sequence[str]) -> NumberParser:
    parser = NumberParser(doubt_points=True)
    parser.parse("".join(f"{cell}\n" for cell in dict.fromkeys(cells) if resembles_number(cell)) + "0\n")
    return parser


def _apply_plink_codes(sheet: Sheet, request: Request) -> None:
    """A file that starts with FID and IID, or IID alone, is one of PLINK's, and has its codes for missing."""
    if "IID" not in sheet.names[:2] or sheet.names[0] not in ("FID", "IID"):
        return
    responses = {name.casefold() for name in request.wanted[: request.response_count]}
    for column in range(sheet.names.index("IID") + 1, len(sheet.names)):
        name, cells = sheet.names[column], sheet.cells[column]
        sheet.cells[column] = kept = with_plink_gaps(cells, is_phenotype=name.casefold() in responses)
        codes = sorted(cell for cell in set(cells) - set(kept) if not is_missing(cell))
        if codes and name.casefold() in request.folded_names():
            (inform if codes == ["-9"] else warn)(
                f"{sheet.source}: {some_of(list(map(quoted, codes)))} under {name} is read as missing, as PLINK does."
                + " If 0 is a value, write the numbers as 0.0, 1.0 and 2.0." * ("0" in codes)
            )


def _read_sheet(path: str, request: Request) -> Sheet:
    quiet = replace(request, genes_in="auto", progress=None)
    if is_folder(path):
        table, files = read_folder(path, quiet, all_text=True)
        return replace(_from_table(table), files=files)
    with open_source(path, request) as source:
        if source.format in ("parquet", "feather"):
            sheet = _from_table(read_columnar(source, quiet, all_text=True))
        elif source.format == "xlsx":
            layout = find_layout(source.name, worksheet_lines(source, None, mark_unsaved=True), "\t")
            sheet = _without_unsaved_formulas(_from_layout(layout), request)
        else:
            sheet = _from_text(source, request)
        return replace(sheet, files=[source.finish()])


def _from_table(table: RawTable) -> Sheet:
    cells = [table.typed_cells(column) for column in range(len(table.names))]
    rows, first = range(1, table.row_count + 1), table.id_column or 0
    return Sheet(table.source, table.names, cells, rows, first, categorical=table.categorical)


def _from_text(source: Source, request: Request) -> Sheet:
    filled = (line for line in TextLines(source) if has_content(line[1]) or '"' in line[1])
    first = next(filled, (1, ""))
    if is_series_matrix(first[1]):
        traits = read_series_traits(source.name, chain([first], filled))
        return Sheet(
            source.name, list(traits), list(traits.values()), range(1, len(traits["geo_accession"]) + 1)
        )
    source.limit_to(_MAX_SHEET_BYTES)
    lines = [first, *filled]
    if is_cls(lines):
        return Sheet(source.name, in_matrix_order=read_cls(source.name, lines, request.missing_codes))
    return _from_layout(find_layout(source.name, iter(lines)))


def _without_unsaved_formulas(sheet: Sheet, request: Request) -> Sheet:
    """They stop the run only in a column that is used."""
    for column, cells in reversed(list(enumerate(sheet.cells))):
        if unsaved := next((cell for cell in cells if cell.startswith(UNSAVED)), None):
            if sheet.names[column].casefold() in request.folded_names() or column == sheet.first:
                raise unsaved_formula(sheet.source, unsaved.removeprefix(UNSAVED))
            warn(f"{sheet.source}: left out {sheet.heading(column)}, whose formulas have no saved values.")
            del sheet.names[column], sheet.cells[column]
    return sheet


def _from_layout(layout: TextLayout) -> Sheet:
    body = list(rows_of(layout))
    if not body:
        raise DataError(f"{layout.source} has a header but no rows.\nCheck the step that wrote it.")
    columns = zip(*(row.split("\n") for _, row in body), strict=True)
    cells: list[Sequence[str]] = [[cell.strip() for cell in column] for column in columns]
    first = next((column for column, name in enumerate(layout.names) if name or any(cells[column])), 0)
    return Sheet(
        layout.source, layout.names, cells, [number for number, _ in body], first, layout.delimiter == ";"
    )
