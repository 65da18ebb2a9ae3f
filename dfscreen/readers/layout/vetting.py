"""What is refused, dropped or pointed out once genes and samples are known."""

from __future__ import annotations

import numpy as np

from dfscreen.data.limits import MAX_GENES, MAX_SAMPLES
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import inform, warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.readers.cells.names import date_like, is_counter_summary, is_total, names_symbols, repeated
from dfscreen.readers.cells.tokens import complaint, is_below_limit, is_whole, resembles_number
from dfscreen.readers.layout.misshapen import refuse_extra_header
from dfscreen.readers.raw_table import RawTable, TableRoles, too_many


def check_counts(table: RawTable, roles: TableRoles) -> None:
    if len(roles.samples) > MAX_SAMPLES:
        raise too_many(table.source, "samples")
    if len(roles.genes) > MAX_GENES:
        raise too_many(table.source, "genes")
    if not roles.samples or not roles.genes:
        raise DataError(
            f"{table.source} has no {'genes' if roles.samples else 'samples'} with numbers.\n"
            "Check that it is the expression matrix, with one number in each cell."
        )


def refuse_repeated_samples(
    table: RawTable, roles: TableRoles, genes_in_rows: bool, twice: list[str]
) -> None:
    if twice:
        if genes_in_rows and 2 * len(set(roles.samples)) < len(roles.samples):
            refuse_extra_header(table)
        places = [
            place
            for name, place in zip(roles.samples, roles.sample_places.tolist(), strict=True)
            if name == twice[0]
        ]
        unit = "columns" if genes_in_rows else "lines" if table.lines else "rows"
        numbers = [table.lines[place] if unit == "lines" else place + 1 for place in places]
        other_way = "" if genes_in_rows else ", or name another column with --sample-column"
        if table.request.sample_pattern is not None:
            other_way = ": narrow --sample-pattern, or name a whole heading with --exclude-sample"
        raise DataError(
            f"{table.source}: the sample id {twice[0]} is repeated, in {unit} {some_of(numbers)}.\n"
            f"Give each sample its own id{other_way}."
        )


def refuse_words(table: RawTable, roles: TableRoles, genes_in_rows: bool) -> None:
    """Refuse the first cell of a gene and a sample that is neither a finite number nor missing."""
    if not table.words:
        return
    genes, samples = roles.gene_places, roles.sample_places
    rows, columns = (
        set(places.tolist()) for places in ((genes, samples) if genes_in_rows else (samples, genes))
    )
    strays = [
        (row, column) for column in columns & table.words.keys() for row in table.words[column] if row in rows
    ]
    if not strays:
        return
    row, column = min(strays)
    if not genes_in_rows:
        refuse_extra_header(table)
    gene = roles.genes[int(np.searchsorted(genes, row if genes_in_rows else column))]
    sample = roles.samples[int(np.searchsorted(samples, column if genes_in_rows else row))]
    word = table.words[column][row]
    message = complaint(word, f"gene {gene}, sample {sample}")
    if not genes_in_rows and not resembles_number(word) and not is_below_limit(word):
        message += f" If {gene} is not a gene, name it with --exclude."
    raise DataError(f"{table.place(row)}: {message}")


def check_decimal_mark(table: RawTable) -> None:
    parser = table.parser
    table.request.reading["decimal_mark"] = parser.decimal or "."
    if parser.doubtful is None:
        if parser.decimal == ",":
            inform(f"{table.source} has decimal commas.")
        return
    as_fraction, as_thousands = (
        parser.doubtful.replace(",", "."),
        parser.doubtful.replace(parser.decimal or ".", ""),
    )
    if not parser.doubt_points:
        raise DataError(
            f'{table.source}: "{parser.doubtful}" could be {as_fraction} or {as_thousands}, and no other '
            "cell shows which.\nSave the file with decimal points and without thousands separators."
        )
    warn(
        f'{table.source}: numbers such as "{parser.doubtful}" are read as {as_fraction}. If '
        f"{as_thousands} is meant, save without thousands separators."
    )


def check_numeric_header(table: RawTable, roles: TableRoles) -> None:
    """Counts without a header would lose their first gene to it."""
    if (
        "header_line" in table.request.reading
        and all(map(is_whole, roles.samples))
        and table.names[0][-1:].isdigit()
    ):
        warn(
            f"{table.source}: the line that starts with {table.names[0]} is read as the header, with "
            "numbers as sample ids. If it is a gene, add a header above it."
        )


def without_summaries(table: RawTable, roles: TableRoles) -> TableRoles:
    """Drop what counting tools and spreadsheets add up at the edge of a table."""
    wanted = table.request.folded_names()
    dropped = [gene for gene, name in enumerate(roles.genes) if is_counter_summary(name)]
    if dropped:
        names = [roles.genes[gene] for gene in dropped]
        inform(f"Left out the counting tool's summaries, which are not genes: {some_of(names)}.")
    if roles.genes and is_total(roles.genes[-1]) and roles.genes[-1].casefold() not in wanted:
        warn(f"Left out {roles.genes[-1]}, which by its name sums up the genes. Rename it if it is one.")
        dropped.append(len(roles.genes) - 1)
    table.request.reading["summaries_dropped"] = [roles.genes[gene] for gene in dropped]
    if dropped:
        roles = roles.with_genes(np.delete(np.arange(len(roles.genes)), dropped).tolist())
    if roles.samples and is_total(roles.samples[-1]):
        warn(f"Left out {roles.samples[-1]}, which by its name sums up the samples. Rename it if it is one.")
        roles = roles.with_samples(range(len(roles.samples) - 1))
    return roles


def report_gene_names(table: RawTable, roles: TableRoles, shared: frozenset[str]) -> None:
    twice = repeated(roles.genes) if shared else []
    if twice:
        warn(
            f"{table.source} repeats {counted(len(twice), 'gene name')}: {some_of(twice)}. The genes are "
            f"kept apart, as {twice[0]}, {twice[0]}#2 and so on."
        )
    symbols = [cells for name, cells in roles.gene_annotations.items() if names_symbols(name)]
    dates = list(dict.fromkeys(name for names in (roles.genes, *symbols) for name in date_like(names)))
    if dates:
        warn(
            f"{table.source} has {counted(len(dates), 'gene name')} that a spreadsheet seems to have "
            f"turned into dates: {some_of(dates)}. They are kept as they are."
        )
    table.request.reading.update(repeated_gene_names=len(twice), date_like_gene_names=len(dates))
