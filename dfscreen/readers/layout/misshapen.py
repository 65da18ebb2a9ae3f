"""Tables that are no matrix as they stand: long ones, and those with several header lines."""

from __future__ import annotations

from itertools import combinations

from dfscreen.messages.errors import DataError
from dfscreen.readers.cells.names import names_features, names_ids, names_runs, names_samples
from dfscreen.readers.cells.tokens import is_text, quoted
from dfscreen.readers.raw_table import RawTable

_MOST_COLUMNS = 200  # A long table has a few, however many genes it holds.
_MOST_ROWS_JUDGED = 200_000
_FEWEST_LEVELS = 5
_HEADER_ROWS = 3


def refuse_long_table(table: RawTable, has_failed: bool = False) -> None:
    """A long table has a row for each sample and gene.

    It takes headings that say so to stop a table that could be read. To explain one that could not, it is
    enough that two columns of labels name each row between them.
    """
    if table.all_labels_declared or len(table.names) > _MOST_COLUMNS:
        return
    cells = {column: texts[:_MOST_ROWS_JUDGED] for column, texts in sorted(table.texts.items())}
    levels = {column: set(texts) for column, texts in cells.items()}
    labels = [column for column in cells if is_text(list(levels[column])[:100])]
    rows = min(table.row_count, _MOST_ROWS_JUDGED)
    recurring = [column for column in cells if 2 * len(levels[column]) <= rows]
    numeric = len(table.names) - len(labels)
    many = [column for column in recurring if len(levels[column]) > max(numeric, _FEWEST_LEVELS)]
    features = [
        column for column in recurring if names_features(table.names[column]) and len(levels[column]) > 1
    ]
    samples = [column for column in recurring if names_runs(table.names[column])]
    if any(len(levels[column]) == rows for column in labels):
        return  # Each row has an id of its own.
    # A donor may well give a sample for each of a few targets. A sample or a file has no cause to recur.
    pairs = [
        (sample, gene)
        for sample in samples
        for gene in features
        if gene in many or not names_ids(table.names[sample]) or names_samples(table.names[sample])
    ]
    if has_failed:
        pairs += [
            pair
            for pair in combinations([column for column in many if column in labels][:10], 2)
            if len(set(zip(*(cells[column] for column in pair), strict=True))) == rows
        ]
    if pairs:
        first, second = map(table.heading, pairs[0])
        raise DataError(
            f"{table.source} looks like a long table, with a row for each pair of {first} and {second}.\n"
            "Turn it into a matrix of samples by genes, with pivot in pandas or pivot_wider in R. If each row "
            "is a sample, give it an id of its own in a column named sample."
        )


def refuse_extra_header(table: RawTable) -> None:
    """To explain a failure: one of the first rows is text from end to end, as in Orange's files."""
    columns = [column for column in range(len(table.names)) if column not in table.texts][:_MOST_COLUMNS]
    for row in range(min(_HEADER_ROWS, table.row_count)) if len(columns) > 2 else ():
        words = [table.words[column][row] for column in columns if row in table.words.get(column, ())]
        if len(words) > 0.9 * len(columns):
            raise DataError(
                f"{table.place(row)}: the whole line is text, such as {quoted(words[0])}, as in a second header.\n"
                "Keep one header line, the one that names the columns. Delete the others, or move a line of "
                "traits below it."
            )
