"""A result folder as the report reads it. A folder of an earlier release lacks the later files and keys."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow
import pyarrow.csv

from dfscreen.outputs.gene_values import GENE_VALUES
from dfscreen.outputs.serialise import parse_rows, parse_tsv, unguarded
from dfscreen.outputs.symbols import symbol_in

Rows = list[dict[str, str]]

GENE_TABLES = ("selected.tsv", "evidence.tsv", "signature.tsv", "inference.tsv")
MOST_ROWS = 5000  # Of a table of genes. A signature may have millions.


def column(rows: Rows, name: str) -> np.ndarray:
    return np.array([np.nan if row[name] == "NA" else float(row[name]) for row in rows])


def by_class(rows: Rows, run: Mapping[str, Any]) -> dict[str | None, Rows]:
    """Each class's rows where there are several classes, and otherwise all rows under None."""
    if len(run["labels"] or ()) <= 2:
        return {None: rows}
    return {label: [row for row in rows if row["class"] == label] for label in run["labels"]}


@dataclass(frozen=True)
class Samples:
    """A table with a row for each sample, held by columns because there may be millions."""

    cells: pyarrow.Table

    @classmethod
    def parse(cls, text: str) -> Samples:
        header = next(parse_rows(text), [])
        places = [str(place) for place in range(len(header))]
        cells = pyarrow.csv.read_csv(
            pyarrow.BufferReader(text.encode(errors="replace")),
            pyarrow.csv.ReadOptions(column_names=places, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter="\t", newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(places, pyarrow.string())),
        )
        return cls(cells.slice(1).rename_columns(header))

    def __len__(self) -> int:
        return self.cells.num_rows

    def first(self, count: int) -> Samples:
        return Samples(self.cells.slice(0, count))

    def numbers(self, name: str | int) -> np.ndarray:
        return np.array([np.nan if cell == "NA" else float(cell) for cell in self.texts(name)])

    def codes(self, name: str, labels: Sequence[str]) -> np.ndarray:
        """Each cell's place among the labels."""
        code_of = {label: code for code, label in enumerate(labels)}
        return np.array([code_of[cell] for cell in self.texts(name)])

    def texts(self, name: str | int) -> list[str]:
        # By place, since a gene may share its name with one of our columns, which come first.
        cells = self.cells[self.cells.column_names.index(name) if isinstance(name, str) else name]
        return list(map(unguarded, cells.to_pylist()))

    def known(self, *names: str) -> Samples:
        """Those that have a value in each of these columns."""
        return Samples(
            self.cells.filter(["NA" not in row for row in zip(*map(self.texts, names), strict=True)])
        )

    def where(self, name: str, text: str) -> Samples:
        return Samples(self.cells.filter([cell == text for cell in self.texts(name)]))


@dataclass(frozen=True)
class Results:
    run: Mapping[str, Any]
    read: Callable[[str], str]

    def has(self, name: str) -> bool:
        return name in self.run["files"]

    @property
    def has_several_classes(self) -> bool:
        return None not in by_class([], self.run)

    def table(self, name: str) -> Rows:
        return parse_tsv(self.read(name), MOST_ROWS if name == "signature.tsv" else None)

    @cached_property
    def held_out(self) -> Samples:
        """Each sample's held-out prediction, one repeat after another."""
        return Samples.parse(self.read("predictions.tsv"))

    @cached_property
    def shown_samples(self) -> Samples | None:
        return Samples.parse(self.read(GENE_VALUES)) if self.has(GENE_VALUES) else None

    @cached_property
    def gene_values(self) -> dict[str, np.ndarray]:
        """The leading genes' values in `shown_samples`."""
        return {} if (samples := self.shown_samples) is None else self.values_in(samples)

    def values_in(self, samples: Samples) -> dict[str, np.ndarray]:
        """The genes' columns, which follow those of the sample and its response."""
        names, first = samples.cells.column_names, 2 + ("event" in self.run) + ("strata" in self.run)
        return {names[place]: samples.numbers(place) for place in range(first, len(names))}

    def name(self, gene: str) -> str:
        """The symbol where the matrix has one, with the id where genes share it."""
        return self._names.get(gene, gene)

    @cached_property
    def _names(self) -> dict[str, str]:
        rows = [row for table in GENE_TABLES if self.has(table) for row in self.table(table)]
        symbols = {row["gene"]: symbol_in(row) or row["gene"] for row in rows}
        for module in (each for part in self.run.get("associations", ()) for each in part["modules"]):
            pairs = zip(module["leaders"], module["symbols"], strict=True)
            symbols |= {gene: symbol or gene for gene, symbol in pairs}
        uses = Counter(symbols.values())
        return {
            gene: symbol if uses[symbol] == 1 or symbol == gene else f"{symbol} ({gene})"
            for gene, symbol in symbols.items()
        }
