"""Tell whether the genes are in the rows or in the columns."""

from __future__ import annotations

import random
from collections.abc import Iterable, Sequence

from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import inform, warn
from dfscreen.messages.plurals import some_of
from dfscreen.readers.cells.names import (
    look_like_genes,
    names_genes,
    names_row_labels,
    names_samples,
    suggestion,
)
from dfscreen.readers.cells.tokens import quoted, resembles_number
from dfscreen.readers.layout.links import find_links, no_match
from dfscreen.readers.layout.matching import Leeway, pair_genes
from dfscreen.readers.layout.misshapen import refuse_extra_header
from dfscreen.readers.layout.sheet import Sheet
from dfscreen.readers.raw_table import RawTable, TableRoles

Decision = tuple[str, str] | None  # Where the genes are, and why.
_MOST_IDS_JUDGED = 5000
_MATCHED_BY_CHANCE = 0.01  # What row numbers count for, however many match.
_MOST_USUAL_SAMPLES = 30_000
_REMEDY = "Say where the genes are with --genes-in rows or --genes-in columns."


def find_orientation(table: RawTable, sheet: Sheet | None) -> str:
    genes_in, reason = (
        _as_told(table)
        or (_by_sheet(table, sheet) if sheet else None)
        or _by_pattern(table)
        or _by_gene_map(table)
        or _by_names(table, sheet)
        or _by_appearance(table)
    )
    inform(f"{table.source} has genes in {genes_in}: {reason}.")
    table.request.reading.update(genes_in=genes_in, genes_in_reason=reason)
    return genes_in


def check_way_round(table: RawTable, roles: TableRoles, genes_in_rows: bool) -> None:
    """A sample's id given as the response turns a matrix round, and its genes then pass for samples."""
    heading = "" if genes_in_rows else str(table.request.reading["id_column"])
    if len(roles.samples) <= len(roles.genes) or not (names_genes(heading) or look_like_genes(roles.samples)):
        return
    doubt = (
        f"{table.source} is read as {len(roles.samples):,} samples and {len(roles.genes):,} genes, but its samples "
        f"are named like genes: {some_of(roles.samples, 3)}."
    )
    if (
        len(roles.samples) > _MOST_USUAL_SAMPLES
        and table.request.genes_in == "auto"
        and table.genes_in is None
    ):
        where = "rows" if genes_in_rows else "columns"
        raise DataError(f"{doubt}\nCheck --response. If they are samples, give --genes-in {where}.")
    warn(f"{doubt} Check that it is the right way round.")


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
    request = table.request
    header, columns = request.sample_ids(table.names), list(map(request.sample_ids, labels.values()))
    across = down = 0.0
    for leeway in Leeway:
        if max(across, down) <= (_MATCHED_BY_CHANCE if leeway is Leeway.EMBEDDED else 0.5):
            across = max(across, _share_matched([header], sheet, table, leeway))
            down = max(down, _share_matched(columns, sheet, table, leeway))
    if max(across, down) <= 0.5:
        _refuse_second_header(table, sheet)
    if not across and not down:
        if request.sample_pattern is not None and not any(map(any, [header, *columns])):
            return None
        raise no_match(table.source, _likely_ids(table, labels), sheet, request)
    # Numbered probes can include the numbers of the samples, but then few of the probes are matched.
    if across > 2 * down:
        return "rows", f"the sample ids of {sheet.source} are in its header"
    if down > 2 * across:
        return "columns", f"the sample ids of {sheet.source} name its rows"
    return None


def _likely_ids(table: RawTable, labels: dict[int, list[str]]) -> Sequence[str]:
    """The names that a message shows as the matrix's samples."""
    headings = [table.names[column] for column in labels]
    in_header = any(map(names_genes, headings)) or (
        table.row_count > len(table.names) and not any(map(names_samples, headings))
    )
    header = [name for column, name in enumerate(table.names) if column not in labels]
    return header if in_header else next(iter(labels.values()))


def _refuse_second_header(table: RawTable, sheet: Sheet) -> None:
    if len(table.names) > _MOST_USUAL_SAMPLES:
        return
    for row in range(min(3, table.row_count)):
        cells = table.row_cells(row, range(len(table.names)))
        words = ["" if resembles_number(cell) else cell for cell in cells]
        if len(cells) > 5 and _share_matched([words], sheet, table, Leeway.EXACT) > 0.5:
            raise DataError(
                f"{table.place(row)}: the sample ids of {sheet.source} are here, below the header.\n"
                "Remove the lines above them, so that they are the only header."
            )


def _share_matched(lists: Iterable[Sequence[str]], sheet: Sheet, table: RawTable, leeway: Leeway) -> float:
    """How much of the best list the sheet accounts for. The sheet's own row numbers count for little."""
    shares = [0.0]
    for ids in lists:
        # Rewriting a million gene names is slow, and a few thousand show the share as well.
        if leeway > Leeway.EXACT and len(ids) > _MOST_IDS_JUDGED:
            ids = random.Random(0).sample(ids, _MOST_IDS_JUDGED)
        for link in find_links({"ids": ids}, sheet, table.request, leeway):
            matched = len(link.pairing.pairs) + len(link.pairing.clashes)
            weight = _MATCHED_BY_CHANCE if link.standing < 0 and not link.is_by_words else 1
            shares.append(weight * matched / len(ids))
    return max(shares)


def _by_pattern(table: RawTable) -> Decision:
    pattern = table.request.sample_pattern
    if pattern is None:
        return None
    across = any(pattern.ids_in(table.names))
    down = any(any(pattern.ids_in(cells)) for cells in _row_labels(table).values())
    if across == down:
        return None
    return (
        ("rows", "--sample-pattern fits its header")
        if across
        else ("columns", "--sample-pattern fits its rows")
    )


def _by_gene_map(table: RawTable) -> Decision:
    if (gene_map := table.request.gene_map) is None:
        return None
    across, down = gene_map.share_of(table.names), max(map(gene_map.share_of, _row_labels(table).values()))
    if across > 2 * down:
        return "columns", "the ids of --gene-map are in its header"
    return ("rows", "the ids of --gene-map name its rows") if down > 2 * across else None


def _by_names(table: RawTable, sheet: Sheet | None) -> Decision:
    request = table.request
    labels = _row_labels(table)
    names = [*request.wanted, *request.known_genes, *filter(None, (request.first_gene, request.last_gene))]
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
            refuse_extra_header(table)
            raise DataError(f"{table.source}: {sought[min(across)]} could be a row or a column.\n{_REMEDY}")
    if request.sample_column in table.names:
        return "columns", f"{request.sample_column} is in its header"
    needed = request.known_genes if request.predicting else names
    sought_genes = request.known_genes or request.wanted[:1]
    in_header = _fits_any(table.names, sought_genes)
    if in_header != any(_fits_any(cells, sought_genes) for cells in labels.values()):
        where = "in its header" if in_header else "among its rows"
        return "columns" if in_header else "rows", f"names like {sought_genes[0]} are {where}"
    if needed and sheet is None and not any("#" in name for name in names):
        raise _not_found(table, names, labels.values())
    return None


def _fits_any(ids: Sequence[str], names: Sequence[str]) -> bool:
    pairing = pair_genes(ids, names)
    return bool(pairing.pairs or pairing.clashes)


def _not_found(table: RawTable, names: list[str], labels: Iterable[list[str]]) -> DataError:
    if genes := table.request.known_genes:
        return DataError(
            f"{table.source} has none of the model's genes: {some_of(genes, 100)}.\n"
            "If its ids are of another kind, give --gene-map. Otherwise train again with --keep-genes and this "
            "matrix, since --allow-absent needs some of the genes."
        )
    return DataError(
        f"{table.source} has no column or row named {quoted(names[0])}."
        f"{suggestion(names[0], table.names, *labels)}\n"
        "If it is in a sample sheet, give that file with --phenotypes."
    )


def _by_appearance(table: RawTable) -> tuple[str, str]:
    headings = (table.names[column] for column in _row_labels(table))
    heading = next((name for name in headings if not names_row_labels(name)), "")
    if names_genes(heading) or names_samples(heading):
        return "rows" if names_genes(heading) else "columns", f"the names of its rows are headed {heading}"
    if max(table.row_count, len(table.names)) > _MOST_USUAL_SAMPLES:
        genes_in = "rows" if table.row_count > len(table.names) else "columns"
        return genes_in, f"so many {genes_in} are seldom samples"
    raise DataError(f"{table.source}: nothing shows whether its rows are genes or samples.\n{_REMEDY}")
