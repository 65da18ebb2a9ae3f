"""Read one sample's file: at Arrow's speed as its tool wrote it, and line by line once it has been saved anew."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from dfscreen.data.dataset import InputFile
from dfscreen.messages.errors import DataError
from dfscreen.messages.plurals import counted
from dfscreen.readers.cells.names import is_counter_summary
from dfscreen.readers.cells.numbers import NumberParser, as_floats
from dfscreen.readers.cells.tokens import quoted
from dfscreen.readers.per_sample.finding import SampleFile, is_row
from dfscreen.readers.request import Request
from dfscreen.readers.source import open_source
from dfscreen.readers.text.decoding import TextLines
from dfscreen.readers.text.dialect import split

_AGAIN = "The file may be cut short. Copy or write it again."


@dataclass(frozen=True)
class Quantities:
    """Some columns of one file. A million ids are compared far faster as Arrow holds them than as a list."""

    file: InputFile
    texts: dict[str, Any]  # The first has the ids.
    numbers: dict[str, np.ndarray]
    last_line_ended: bool

    @property
    def packed_ids(self) -> Any:
        return next(iter(self.texts.values()))

    @cached_property
    def ids(self) -> list[str]:
        return [name.strip() for name in self.packed_ids.to_pylist()]

    @cached_property
    def gene_rows(self) -> np.ndarray:
        """Those that are not the tool's summaries."""
        return np.flatnonzero([not is_counter_summary(name) for name in self.ids])


def read_quantities(
    file: SampleFile, measures: Sequence[str], request: Request, annotations: Sequence[str] = ()
) -> Quantities:
    shape, request = file.shape, replace(request, threads=1)
    if absent := [name for name in measures if name not in shape.names]:
        raise DataError(f"{file.path} has no column {absent[0]}.\nQuantify every sample in the same way.")
    texts = [shape.names[0], *(name for name in annotations if name in shape.names)]
    return _as_written(file, texts, measures, request) or _line_by_line(file, texts, measures, request)


def _as_written(
    file: SampleFile, texts: Sequence[str], measures: Sequence[str], request: Request
) -> Quantities | None:
    shape = file.shape
    with open_source(str(file.path), request) as source:
        content, record = source.stream().read(), source.finish()
    if not content.isascii() or b"\0" in content[:100] or shape.delimiter != "\t":
        return None
    try:
        table = csv.read_csv(
            pa.BufferReader(content),
            csv.ReadOptions(column_names=shape.names, skip_rows=shape.header_line, use_threads=False),
            csv.ParseOptions(delimiter="\t"),
            csv.ConvertOptions(
                column_types=dict.fromkeys(texts, pa.string()) | dict.fromkeys(measures, pa.float64()),
                include_columns=[*texts, *measures],
            ),
            memory_pool=pa.system_memory_pool(),
        )
    except pa.ArrowInvalid:
        return None
    if not table.num_rows:
        return None
    numbers = {name: np.concatenate(list(map(as_floats, table[name].chunks))) for name in measures}
    # The GDC's summaries have no TPM.
    unsound = np.flatnonzero(~np.isfinite(sum(numbers.values()))).tolist()
    if not all(is_counter_summary(table[0][row].as_py()) for row in unsound):
        return None
    # A spreadsheet may write 1688 as 1.688, which leaves no value of 1,000 or more.
    if any(np.nanmax(values, initial=0) < 1000 and np.nansum(values % 1) for values in numbers.values()):
        return None
    return Quantities(record, {name: table[name] for name in texts}, numbers, content[-1:] in b"\r\n")


def _line_by_line(
    file: SampleFile, texts: Sequence[str], measures: Sequence[str], request: Request
) -> Quantities:
    shape, width = file.shape, len(file.shape.names)
    with open_source(str(file.path), request) as source:
        text = TextLines(source)
        lines = [line for line in text if is_row(line) and line[0] > shape.header_line]
        record = source.finish()
    rows = {number: split(line, shape.delimiter) for number, line in lines}
    rows = {number: row for number, row in rows.items() if not is_counter_summary(row[0])}
    if not rows:
        raise DataError(f"{file.path} has a header but no rows.\n{_AGAIN}")
    for number, row in rows.items():
        if len(row) < width or any(row[width:]):
            raise DataError(
                f"{file.path}, line {number}: found {counted(len(row), 'field')}, but {shape.tool.name} wrote "
                f"{width}.\n{_AGAIN}"
            )
    columns = dict(zip(shape.names, zip(*rows.values(), strict=False), strict=False))
    parser = NumberParser(doubt_points=True)
    # Any column of the file may show what its decimal mark is.
    names = list(dict.fromkeys([*measures, *shape.measures]))
    parsed, _ = parser.parse("".join(f"{cell}\n" for name in names for cell in columns[name]))
    numbers = dict(zip(measures, parsed.reshape(len(names), -1), strict=False))
    if parser.doubtful:
        raise DataError(
            f'{file.path}: "{parser.doubtful}" could be a fraction or have a thousands separator.\n'
            f"Give the file as {shape.tool.name} wrote it, or save it with decimal points and no separators."
        )
    for name, values in numbers.items():
        for row in np.flatnonzero(~np.isfinite(values))[:1].tolist():
            raise DataError(
                f"{file.path}, line {list(rows)[row]}: {quoted(columns[name][row])} under {name} is not a plain "
                f"number.\n{_AGAIN}"
            )
    packed = {name: pa.chunked_array([columns[name]], pa.string()) for name in texts}
    return Quantities(record, packed, numbers, text.last_line_ended)
