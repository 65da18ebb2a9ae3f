"""Tell whether the genes are in the rows or in the columns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from dfscreen.errors import DataError, some_of
from dfscreen.limits import MAX_SAMPLES
from dfscreen.notices import inform
from dfscreen.readers.layout.join import find_links, no_match
from dfscreen.readers.layout.names import names_genes, names_row_labels, names_samples, suggestion
from dfscreen.readers.raw_table import RawTable
from dfscreen.readers.sheet import Sheet
from dfscreen.readers.text.tokens import is_whole, quoted, resembles_number

Decision = tuple[str, str] | None  # Where the genes are, and why.
_REMEDY = "Say where the genes are with --genes-in rows or --genes-in columns."


def find_orientation(table: RawTable, sheet: Sheet | None) -> str:
    genes_in, reason = (
        _as_told(table)
        or (_by_sheet(table, sheet) if sheet else None)
        or _by_names(table, sheet)
        or _by_appearance(table)
    )
    inform(f"{table.source} has genes in {genes_in}: {reason}.")
    table.request.reading.update(genes_in=genes_in, genes_in_reason=reason)
    return genes_in


def _as_told(table: RawTable) -> Decision:
    asked = table.request.genes_in
    if table.genes_in is None:
        return None if asked == "auto" else (asked, "--genes-in says so")
    if asked not in ("auto", table.genes_in):
        raise DataError(
            f"{table.source}: this format always has genes in {table.genes_in}.\nLeave out --genes-in."
        )
    return table.genes_in, "its format lays that down"


def _row_labels(table: RawTable) -> dict[int, list[str]]:
    """The columns that could name the rows: those of text whose cells mostly differ."""
    first = table.first_column() if table.id_column is None else table.id_column
    columns = [first, *sorted({*table.texts, *_wordy_columns(table)} - {first})[:50]]
    cells = {column: table.column_cells(column) for column in columns}
    return {
        column: labels
        for column, labels in cells.items()
        if column == first or names_genes(table.names[column]) or 2 * len(set(labels)) > len(labels)
    }


def _wordy_columns(table: RawTable) -> Iterable[int]:
    return (column for column, words in table.words.items() if 2 * len(words) > table.row_count)


def _by_sheet(table: RawTable, sheet: Sheet) -> Decision:
    if sheet.in_matrix_order is not None:
        count = len(sheet.in_matrix_order[0].cells)
        numeric = len(table.names) - len(_row_labels(table))
        if table.row_count != count:
            return "rows", f"{sheet.source} does not have one label for each row"
        return ("columns", f"{sheet.source} has one label for each row") if numeric != count else None
    labels = _row_labels(table)
    # Rewriting every gene name is slow, and needless when the ids match as they stand.
    for exact in (True, False):
        across = _share_matched([table.names], sheet, table, exact)
        down = _share_matched(labels.values(), sheet, table, exact)
        if max(across, down) > 0.5:
            break
    if max(across, down) <= 0.5:
        _refuse_second_header(table, sheet)
    if not across and not down:
        by_rows = names_genes(table.names[next(iter(labels))]) or table.row_count > len(table.names)
        raise no_match(
            table.source, table.names[1:] if by_rows else next(iter(labels.values())), sheet, table.request
        )
    # Numbered probes can include the numbers of the samples, but then few of the probes are matched.
    if across > 2 * down:
        return "rows", f"the sample ids of {sheet.source} are in its header"
    if down > 2 * across:
        return "columns", f"the sample ids of {sheet.source} name its rows"
    return None


def _refuse_second_header(table: RawTable, sheet: Sheet) -> None:
    if len(table.names) > MAX_SAMPLES:
        return
    for row in range(min(3, table.row_count)):
        cells = table.row_cells(row, range(len(table.names)))
        words = ["" if resembles_number(cell) else cell for cell in cells]
        if len(cells) > 5 and _share_matched([words], sheet, table, exact=True) > 0.5:
            raise DataError(
                f"{table.place(row)}: the sample ids of {sheet.source} are here, below the header.\n"
                "Remove the lines above them, so that they are the only header."
            )


def _share_matched(lists: Iterable[Sequence[str]], sheet: Sheet, table: RawTable, exact: bool) -> float:
    """How much of the best list the sheet accounts for. The sheet's own row numbers count for little."""
    shares = [0.0]
    for ids in lists:
        if len(ids) <= 2 * MAX_SAMPLES:
            for link in find_links({"ids": ids}, sheet, table.request, exact):
                matched = len(link.pairing.pairs) + len(link.pairing.clashes)
                weight = 0.01 if link.standing < 0 and all(map(is_whole, link.pairing.pairs)) else 1
                shares.append(weight * matched / len(ids))
    return max(shares)


def _by_names(table: RawTable, sheet: Sheet | None) -> Decision:
    request = table.request
    labels = _row_labels(table)
    names = [*request.wanted, *request.known_genes]
    for key in (str, str.casefold):
        sought = {key(name.removesuffix("#1")): name for name in names}
        across = sought.keys() & map(key, table.names)
        down = {name for cells in labels.values() for name in sought.keys() & map(key, cells)}
        response = {key(name) for name in request.wanted[:1] if not request.known_genes}
        if response & (across ^ down):
            across, down = across & response, down & response
        if len(across) > len(down):
            return "columns", f"{sought[min(across - down)]} is in its header"
        if len(down) > len(across):
            return "rows", f"{sought[min(down - across)]} names one of its rows"
        if across:
            raise DataError(f"{table.source}: {sought[min(across)]} could be a row or a column.\n{_REMEDY}")
    if request.sample_column in table.names:
        return "columns", f"{request.sample_column} is in its header"
    needed = request.known_genes if request.predicting else names
    if needed and sheet is None and not any("#" in name for name in names):
        raise _not_found(table, names, labels.values())
    return None


def _not_found(table: RawTable, names: list[str], labels: Iterable[list[str]]) -> DataError:
    if genes := table.request.known_genes:
        return DataError(
            f"{table.source} has none of the model's genes: {some_of(genes, 100)}.\n"
            "Give a matrix that has each of them, under the same id."
        )
    return DataError(
        f"{table.source} has no column or row named {quoted(names[0])}."
        f"{suggestion(names[0], table.names, *labels)}\n"
        "If it is in a sample sheet, give that file with --phenotypes."
    )


def _by_appearance(table: RawTable) -> tuple[str, str]:
    if max(table.row_count, len(table.names)) > MAX_SAMPLES:
        genes_in = "rows" if table.row_count > len(table.names) else "columns"
        return genes_in, f"it has too many {genes_in} for them to be samples"
    headings = (table.names[column] for column in _row_labels(table))
    heading = next((name for name in headings if not names_row_labels(name)), "")
    if names_genes(heading) or names_samples(heading):
        return "rows" if names_genes(heading) else "columns", f"the names of its rows are headed {heading}"
    raise DataError(f"{table.source}: nothing shows whether its rows are genes or samples.\n{_REMEDY}")
