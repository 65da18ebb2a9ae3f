"""Lay the samples' files side by side, with transcripts summed to genes as each file is read."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import combinations

import numpy as np

from dfscreen.data.dataset import InputFile
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import inform, warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.readers.cells.names import repeated
from dfscreen.readers.gene_groups import GeneGroups, gencode_fields
from dfscreen.readers.layout.sheet import Sheet
from dfscreen.readers.parallel import in_order
from dfscreen.readers.per_sample.finding import SampleFile, Survey, one_kind, refuse_damaged
from dfscreen.readers.per_sample.naming import name_samples
from dfscreen.readers.per_sample.parsing import Quantities, read_quantities
from dfscreen.readers.per_sample.strands import fitting_column, forward_share, report_strands
from dfscreen.readers.per_sample.tools import STAR, STRANDS
from dfscreen.readers.raw_table import RawTable
from dfscreen.readers.request import Request

_VOTERS = 3  # So that the error names the odd file, though it be the first.
_MOST_IN_A_BAND = 256
_BYTES_PER_THREAD = 150 * 2**20
_GENCODE_SYMBOL = 5


def merge_files(
    folder: str, found: Survey, gdc_sheets: Sequence[Sheet], request: Request
) -> tuple[RawTable, list[InputFile]]:
    files = one_kind(folder, found, request)
    samples = name_samples(folder, files, gdc_sheets, request)
    refuse_damaged(found, files, request)
    # A file that is left out need not be sound.
    used = {
        place: file for place, file in enumerate(files) if samples.ids[place] not in request.exclude_samples
    }
    used = used or dict(enumerate(files))
    first = next(iter(used.values()))
    tool, column = first.shape.tool, first.shape.layer(request.layer, str(first.path))
    measures = STRANDS if tool is STAR else (column,)
    model = _typical(
        [read_quantities(file, measures, request, tool.annotations) for file in list(used.values())[:_VOTERS]]
    )
    genes = _Genes.of(folder, model, first.has_transcripts, request)

    # The map has been applied, and must not be again.
    table = RawTable(
        folder,
        ["gene_id", *genes.annotations, *samples.ids],
        replace(request, gene_map=None),
        len(genes.ids),
        genes_in="rows",
        id_column=0,
        all_labels_declared=True,
        all_samples_declared=True,
        sample_columns=samples.columns,
    )
    table.texts = dict(enumerate([genes.ids, *genes.annotations.values()]))
    table.label_columns = set(table.texts)
    table.check_fit()
    table.store.expect(len(genes.ids), len(files))
    merger = _Merger(table, used, measures, model, genes)
    try:
        if tool is STAR:
            column = merger.fill_from_star(column)
        else:
            merger.fill(column)
        _check_last_lines(list(merger.records.values()), merger.unended)
    except BaseException:
        table.store.close()
        raise
    inform(
        f"{folder}: read {column} from {counted(len(used), f'{tool.name} file')}, such as "
        f"{first.path.relative_to(folder)} for the sample {samples.ids[min(used)]}."
    )
    request.reading.update(
        format=tool.name,
        compression=None,
        layer=column,
        sample_files=[
            {"sample": samples.ids[place], **asdict(file)} for place, file in merger.records.items()
        ],
    )
    return table, [
        _as_one_input(folder, {samples.ids[place]: file for place, file in merger.records.items()})
    ]


def _typical(voters: Sequence[Quantities]) -> Quantities:
    agreeing = (one for one, other in combinations(voters, 2) if _gene_ids(one) == _gene_ids(other))
    return next(agreeing, max(voters, key=lambda each: len(each.gene_rows)))


def _gene_ids(quantities: Quantities) -> list[str]:
    return [quantities.ids[row] for row in quantities.gene_rows.tolist()]


@dataclass(frozen=True)
class _Genes:
    ids: list[str]
    annotations: dict[str, list[str]]
    groups: GeneGroups | None = None  # None if each row is a gene.

    @classmethod
    def of(cls, folder: str, model: Quantities, has_transcripts: bool, request: Request) -> _Genes:
        ids, gene_map = _gene_ids(model), request.gene_map
        annotations = {
            name: cells.take(model.gene_rows).to_pylist() for name, cells in list(model.texts.items())[1:]
        }
        own, means = annotations.pop("gene_id", None), "their gene_id"
        if all(map(gencode_fields, ids[:1])) and any(fields := list(map(gencode_fields, ids))):
            # Spike-ins that were added to GENCODE's transcripts stand for themselves.
            own, means = (
                [each[1] if each else name for name, each in zip(ids, fields, strict=True)],
                "GENCODE's ids",
            )
            annotations["gene_name"] = [
                "".join(each[_GENCODE_SYMBOL : _GENCODE_SYMBOL + 1]) for each in fields
            ]
        groups = None if own is None else GeneGroups.of(own)
        if gene_map is not None:
            keys = own if own is not None and gene_map.share_of(own) > gene_map.share_of(ids) else ids
            if mapped := gene_map.groups(folder, keys):
                groups, means = mapped, "--gene-map"
        if groups is None:
            if has_transcripts and gene_map is None:
                warn(
                    f"The files of {folder} have transcripts, each taken for a gene. To sum them, add --gene-map."
                )
            return cls(ids, annotations)
        rows = counted(len(groups.rows), "transcript" if has_transcripts else "id")
        inform(f"Summed {rows} to {counted(len(groups.genes), 'gene')}, by {means}.")
        request.reading["gene_map"] = {"ids": len(ids), "rule": "sum"}
        return cls(groups.genes, groups.shared_annotations(annotations), groups)

    def values(self, of_rows: np.ndarray) -> np.ndarray:
        return of_rows if self.groups is None else self.groups.sums(of_rows)


class _Merger:
    """`files` are by their place among the table's samples. Each must have the genes of the `model`."""

    def __init__(
        self,
        table: RawTable,
        files: Mapping[int, SampleFile],
        measures: Sequence[str],
        model: Quantities,
        genes: _Genes,
    ) -> None:
        self._table, self._files, self._measures, self._model, self._genes = (
            table,
            files,
            measures,
            model,
            genes,
        )
        self._shares: dict[str, float] = {}
        self.records: dict[int, InputFile] = {}
        self.unended: set[str] = set()

    def fill_from_star(self, column: str) -> str:
        """Returns the column read. Only libraries of several kinds need a second pass."""
        if was_asked := self._table.request.layer is not None:
            self.fill(column)
        else:
            self.fill(guess := fitting_column({"": forward_share(self._aligned(self._model))}))
            if (column := fitting_column(self._shares)) != guess:
                self.fill(column)
        report_strands(self._shares, column, was_asked)
        return column

    def fill(self, column: str) -> None:
        table, request, offset = self._table, self._table.request, len(self._table.texts)
        count = len(table.names) - offset
        # Samples are stored in bands, or a run of genes would take one small read for each.
        width = int(np.clip(request.memory // (16 * 8 * table.row_count), 1, min(count, _MOST_IN_A_BAND)))
        threads = min(request.threads, request.memory // _BYTES_PER_THREAD)
        for start in range(0, count, width):
            band = np.full((min(width, count - start), table.row_count), np.nan)
            places = [place for place in range(start, start + len(band)) if place in self._files]
            for place, (read, numbers) in zip(places, in_order(self._read, places, threads), strict=True):
                band[place - start] = self._genes.values(numbers[column])
                self.records[place] = read.file
                if not read.last_line_ended:
                    self.unended.add(read.file.path)
                if self._measures == STRANDS:
                    self._shares[table.names[offset + place]] = forward_share(numbers)
                request.report(place + 1, count)
            table.add_numbers(0, offset + start, band.T)

    def _read(self, place: int) -> tuple[Quantities, dict[str, np.ndarray]]:
        read = read_quantities(self._files[place], self._measures, self._table.request)
        return read, self._aligned(read)

    def _aligned(self, read: Quantities) -> dict[str, np.ndarray]:
        """Its numbers in the order of the model's genes."""
        is_alike = read.packed_ids.equals(self._model.packed_ids)
        rows = self._model.gene_rows if is_alike else _rows_by_id(read, self._model)
        return {name: values[rows] for name, values in read.numbers.items()}


def _rows_by_id(read: Quantities, model: Quantities) -> np.ndarray:
    ours, theirs = _gene_ids(read), _gene_ids(model)
    if ours == theirs:
        return read.gene_rows
    rows, known = dict(zip(ours, read.gene_rows.tolist(), strict=True)), set(theirs)
    if rows.keys() == known and len(ours) == len(theirs) == len(known):
        return np.array([rows[name] for name in theirs])
    path, other = read.file.path, model.file.path
    if ours[:-1] == theirs[: len(ours) - 1] and len(ours) < len(theirs):
        raise DataError(
            f"{path} is cut short: it ends after {len(ours):,} of the {len(theirs):,} ids that {other} has.\n"
            "Copy or write it again."
        )
    differences = {
        "lacks": [name for name in theirs if name not in rows],
        "adds": [name for name in ours if name not in known],
        "repeats": repeated(ours),
    }
    found = "; it ".join(f"{verb} {some_of(names, 3)}" for verb, names in differences.items() if names)
    raise DataError(
        f"{path} has other genes than {other}: it {found or 'repeats fewer of them'}.\n"
        "Quantify every sample against the same annotation."
    )


def _check_last_lines(files: Sequence[InputFile], unended: set[str]) -> None:
    """Every tool ends its last line. Where no file does, some other program has saved them all."""
    if len(unended) == len(files):
        warn(
            f"{min(unended)} and its fellows do not end with a line break. If cut short, their last values are wrong."
        )
    elif unended:
        raise DataError(
            f"{min(unended)} seems cut short: unlike other files, it ends in the middle of a line.\n"
            "Copy or write it again. If it is whole, end it with a line break."
        )


def _as_one_input(folder: str, files: Mapping[str, InputFile]) -> InputFile:
    """The size of all files, and a checksum of their checksums."""
    listed = "".join(f"{file.sha256}  {sample}\n" for sample, file in files.items())
    return InputFile(
        folder,
        sum(file.size for file in files.values()),
        hashlib.sha256(listed.encode(errors="replace")).hexdigest(),
    )
