"""What every format is read into: a table as it stands in the file, before rows and columns have roles."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dfscreen.data.column import Column
from dfscreen.data.limits import MAX_GENES, MAX_SAMPLES
from dfscreen.data.numerals import spell
from dfscreen.messages.errors import DataError
from dfscreen.readers.cells.missing import Placeholders, is_missing, is_placeholder
from dfscreen.readers.cells.names import may_hold_labels
from dfscreen.readers.cells.numbers import NumberParser
from dfscreen.readers.cells.tokens import TypedNumbers, is_number
from dfscreen.readers.number_store import NumberStore
from dfscreen.readers.request import Request
from dfscreen.readers.traits import sample_column

# Room for ids, responses and annotations; the exact limits are checked once the roles are known.
_SLACK = 1000
_BYTES_PER_WORD = 150


@dataclass
class RawTable:
    source: str
    names: list[str]
    request: Request
    row_count: int = 0
    lines: array[int] = field(default_factory=lambda: array("q"))  # Each row's line, in a text file.
    texts: dict[int, list[str]] = field(default_factory=dict)  # Whole columns that are kept as spelled.
    words: dict[int, dict[int, str]] = field(default_factory=dict)  # By column and row, among the numbers.
    respelled: dict[int, int] = field(default_factory=dict)  # How many first cells were parsed before.
    quantities: dict[int, np.ndarray] = field(default_factory=dict)  # Typed numbers that are no genes.
    parser: NumberParser = field(default_factory=NumberParser)
    # What the format itself lays down.
    genes_in: str | None = None
    id_column: int | None = None
    label_columns: set[int] = field(default_factory=set)
    categorical: set[int] = field(default_factory=set)
    all_labels_declared: bool = False
    all_samples_declared: bool = False  # No column can be a measure that describes the genes.
    sample_columns: list[Column] = field(default_factory=list)
    gene_annotations: dict[str, list[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.store = NumberStore(0 if self.request.on_disk else self.request.memory, self.request.tmp_dir)
        self._word_count = 0
        self._placeholders = Placeholders()
        self.parser.codes = self.request.missing_codes
        response = next(iter(self.request.wanted), "")
        self._response_in_header = not may_hold_labels(response) and response in self.names
        self.check_size(self.row_count)

    def check_size(self, rows: int) -> None:
        genes_in = self.genes_in or self.request.genes_in
        if genes_in == "auto" and self._response_in_header:
            genes_in = "columns"
        check_size(self.source, rows, len(self.names), genes_in)

    def check_fit(self) -> None:
        if self.request.watch:
            self.request.watch(self)

    def place(self, row: int) -> str:
        return f"{self.source}, line {self.lines[row]}" if self.lines else f"{self.source}, row {row + 1}"

    def heading(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def add_numbers(self, row: int, column: int, block: np.ndarray) -> None:
        """Store a rows x columns block. Infinities are set aside as words, to be refused by name later."""
        block = self.request.missing_codes.masked(block)
        infinite = np.isinf(block)
        if infinite.any():
            for down, across in np.argwhere(infinite).tolist():
                self.add_word(row + down, column + across, str(block[down, across]))
        self.store.write(row, column, block)
        self.check_fit()

    def add_word(self, row: int, column: int, word: str) -> None:
        if is_placeholder(word):
            self._placeholders.add(row, column, word)
            return
        self.words.setdefault(column, {})[row] = word
        self._word_count += 1
        if self._word_count > max(200_000, self.request.memory // _BYTES_PER_WORD // 2):
            raise DataError(
                f"{self.source} has over {self._word_count - 1:,} cells that are not finite numbers, "
                f"such as {word[:40]!r} under {self.heading(column)}.\n"
                "The values of genes must be numbers, or NA where they are missing."
            )

    def parse_cells(self, row: int, column: int, cells: Sequence[str]) -> None:
        """Store as numbers a stretch of a column that came as text."""
        if cells:
            values, words = self.parser.parse("".join(cell.replace("\n", " ") + "\n" for cell in cells))
            self.add_numbers(row, column, values[:, None])
            for down, word in words.items():
                self.add_word(row + down, column, word)

    def parse_text_column(self, column: int) -> None:
        """Turn a column that was kept as spelled into numbers after all."""
        cells = self.texts.pop(column)
        # Cells that were spelled anew have decimal points, whatever the file's mark, and are stored already.
        done = self.respelled.get(column, 0)
        for row, cell in enumerate(cells[:done]):
            if cell and not is_number(cell):
                self.add_word(row, column, cell)
        self.parse_cells(done, column, cells[done:])

    def column_cells(self, column: int) -> list[str]:
        cells = self.typed_cells(column)
        return cells if isinstance(cells, list) else list(cells)

    def typed_cells(self, column: int) -> Sequence[str]:
        """A column's cells. If it has only numbers, they are not spelled until they are wanted as text."""
        if column in self.texts:
            return self.texts[column]
        if column in self.quantities:
            return TypedNumbers(self.quantities[column])
        values = self.store.read(range(self.row_count), range(column, column + 1))[:, 0]
        return _with_words(values, self._placeholders.in_column(column) | self.words.get(column, {}))

    def row_cells(self, row: int, columns: Sequence[int]) -> list[str]:
        return list(self.typed_row(row, columns))

    def typed_row(self, row: int, columns: Sequence[int]) -> Sequence[str]:
        values = self.store.read(range(row, row + 1), range(len(self.names)))[0]
        words = self._placeholders.in_row(row)
        words |= {column: in_column[row] for column, in_column in self.words.items() if row in in_column}
        words |= {column: cells[row] for column, cells in self.texts.items()}
        chosen = {place: words[column] for place, column in enumerate(columns) if column in words}
        return _with_words(values[list(columns)], chosen)

    @property
    def shape(self) -> tuple[int, int]:
        return self.row_count, len(self.names)

    def count_present(self, name: str) -> int | None:
        if name in self.names:
            column = self.describing(name, self.typed_cells(self.names.index(name)))
            return int((~column.gaps).sum())
        for labels in self.texts.values():
            if name in labels:
                row = labels.index(name)
                numbers = self.store.read(range(row, row + 1), range(len(self.names)))
                return int(np.isfinite(numbers).sum()) + sum(row in words for words in self.words.values())
        return None

    def describing(self, name: str, cells: Sequence[str], is_categorical: bool = False) -> Column:
        """A row or column of this table as a trait of the samples."""
        commas = self.parser.decimal == "," and self.parser.doubt_points
        return sample_column(name, cells, self.source, self.request.missing_codes, commas, is_categorical)

    def is_blank(self, column: int) -> bool:
        return not self.names[column] and all(map(is_missing, self.column_cells(column)))

    def first_column(self) -> int:
        """Spreadsheets often leave a margin of empty columns."""
        return next((column for column in range(len(self.names)) if not self.is_blank(column)), 0)


@dataclass
class TableRoles:
    """A table's rows and columns as genes and samples."""

    genes: list[str]
    gene_places: np.ndarray
    samples: list[str]
    sample_places: np.ndarray
    sample_columns: list[Column]
    gene_annotations: dict[str, list[str]]

    def with_samples(self, kept: Sequence[int]) -> TableRoles:
        if len(kept) == len(self.samples):
            return self
        return replace(
            self,
            samples=[self.samples[sample] for sample in kept],
            sample_places=self.sample_places[list(kept)],
            sample_columns=[column.take(list(kept)) for column in self.sample_columns],
        )

    def with_genes(self, kept: Sequence[int]) -> TableRoles:
        annotations = {name: [cells[gene] for gene in kept] for name, cells in self.gene_annotations.items()}
        return replace(
            self,
            genes=[self.genes[gene] for gene in kept],
            gene_places=self.gene_places[list(kept)],
            gene_annotations=annotations,
        )


def _with_words(values: np.ndarray, words: dict[int, str]) -> Sequence[str]:
    if not words:
        return TypedNumbers(values)
    return [words[place] if place in words else spell(value) for place, value in enumerate(values.tolist())]


def are_exact(numbers: np.ndarray, were_integers: bool) -> bool:
    """Whether floats kept every digit. Integers too long for that are ids, and must be kept as text."""
    return not (were_integers and (np.abs(numbers) >= 2**53).any())


def check_size(source: str, rows: int, columns: int, genes_in: str) -> None:
    """Refuse, as early as can be, a table that is too large whichever way it lies."""
    samples = {"rows": columns, "columns": rows}.get(genes_in, min(rows, columns))
    if samples > MAX_SAMPLES + _SLACK:
        raise too_many(source, "samples")
    if max(rows, columns) > MAX_GENES + _SLACK:
        raise too_many(source, "genes")


def too_many(source: str, what: str) -> DataError:
    limit = MAX_SAMPLES if what == "samples" else MAX_GENES
    return DataError(
        f"{source} has more than {limit:,} {what}, which is the most that dfscreen supports.\n"
        f"Keep a subset of the {what}, or check --genes-in."
    )
