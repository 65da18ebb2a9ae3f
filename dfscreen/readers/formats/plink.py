"""PLINK's .bed with its .bim and .fam: counts of an allele, read from the file a block at a time."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from dfscreen.data.gene_names import COUNTED_ALLELE, OTHER_ALLELE
from dfscreen.messages.errors import DataError, import_extra
from dfscreen.messages.notices import inform
from dfscreen.readers.alleles import with_alleles
from dfscreen.readers.cells.names import repeated
from dfscreen.readers.cells.plink_codes import with_plink_gaps
from dfscreen.readers.number_store import NumberStore, fits_in_memory
from dfscreen.readers.raw_table import RawTable, check_size
from dfscreen.readers.request import Request
from dfscreen.readers.source import Source, damaged, open_source
from dfscreen.readers.text.decoding import TextLines

_FIELDS = 6  # Of a .bim line, and at least of a .fam line.
_HEADER_BYTES = 3


class _Genotypes(NumberStore):
    """The .bed file is its own store: at two bits a value, a copy would be 32 times its size."""

    def __init__(self, bed: Any, request: Request) -> None:
        super().__init__(request.memory, None)
        self._bed = bed
        self._fits = not request.on_disk and fits_in_memory(bed.iid_count, bed.sid_count, request.memory)

    @property
    def in_memory(self) -> bool:
        return self._fits

    def read(self, rows: range, columns: range, order: str = "C") -> np.ndarray:
        index = np.s_[rows.start : rows.stop, columns.start : columns.stop]
        return self._bed.read(index, dtype="float64", order=order, num_threads=1)


def read_plink(source: Source, request: Request) -> RawTable:
    path = Path(source.path)
    if not source.is_plain_file:
        raise DataError(
            f"{source.name} is a PLINK .bed, which cannot be packed or piped.\nGive the plain file."
        )
    bed_reader = import_extra("bed_reader", "formats", f"Reading {source.name}")
    source.seekable()
    families, ids, _, _, sex, *phenotypes = _columns(source, ".fam", request)
    chromosomes, names, _, positions, counted, other = _columns(source, ".bim", request)[:_FIELDS]
    check_size(source.name, len(ids), len(names), "columns")
    if path.stat().st_size != _HEADER_BYTES + len(names) * -(-len(ids) // 4):
        raise damaged(
            source.name, f"its size is not that of {len(ids):,} samples and {len(names):,} variants"
        )
    variants = [
        f"{chromosome}:{position}" if name == "." else name
        for name, chromosome, position in zip(names, chromosomes, positions, strict=True)
    ]
    if shared := set(repeated(variants)):
        variants = [
            with_alleles(name, *alleles) if name in shared else name
            for name, *alleles in zip(variants, counted, other, strict=True)
        ]
    traits = {"IID": ids, "FID": families, "sex": [code if code in ("1", "2") else "" for code in sex]}
    traits |= {
        f"phenotype{number if number > 1 else ''}": with_plink_gaps(cells, is_phenotype=True)
        for number, cells in enumerate(phenotypes, 1)
    }
    table = RawTable(
        source.name, [*variants, *traits], request, len(ids), genes_in="columns", all_labels_declared=True
    )
    table.store = _Genotypes(bed_reader.open_bed(path, iid_count=len(ids), sid_count=len(names)), request)
    table.id_column = len(variants)
    table.texts = dict(enumerate(traits.values(), len(variants)))
    table.label_columns = set(table.texts)
    table.gene_annotations = {
        "chromosome": chromosomes, "position": positions, COUNTED_ALLELE: counted, OTHER_ALLELE: other
    }  # fmt: skip
    table.check_fit()
    inform(f"{source.name}: each value counts the first allele of the .bim file (A1).")
    return table


def _columns(bed: Source, suffix: str, request: Request) -> list[list[str]]:
    path = Path(bed.path).with_suffix(suffix)
    if not path.exists():
        raise DataError(
            f"{bed.name} is a PLINK .bed, but {path} is missing.\nKeep the .bim and .fam beside it."
        )
    columns: list[list[str]] = []
    with open_source(str(path), request) as source:
        for number, line in TextLines(source):
            if fields := line.split():
                columns = columns or [[] for _ in range(max(_FIELDS, len(fields)))]
                if len(fields) != len(columns):
                    raise damaged(f"{path}, line {number},", f"it has {len(fields)} of {len(columns)} fields")
                for column, cell in zip(columns, fields, strict=True):
                    column.append(cell)
        bed.companions.append(source.finish())
    if not columns:
        raise damaged(str(path), "it has only blank lines")
    return columns
