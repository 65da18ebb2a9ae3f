"""--gene-map: which gene each of a matrix's ids stands for."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

from dfscreen.data.dataset import InputFile
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import warn
from dfscreen.messages.plurals import some_of
from dfscreen.readers.cells.missing import is_missing, is_placeholder
from dfscreen.readers.cells.tokens import is_whole
from dfscreen.readers.formats.excel import worksheet_lines
from dfscreen.readers.gene_groups import GeneGroups, gencode_fields
from dfscreen.readers.layout.matching import Leeway, pair_genes
from dfscreen.readers.request import Request
from dfscreen.readers.source import open_source
from dfscreen.readers.text.decoding import TextLines
from dfscreen.readers.text.dialect import find_delimiter, split
from dfscreen.readers.text.header import has_content, is_comment

_MAX_BYTES = 500_000_000
_LINES_JUDGED = 60
_IDS_JUDGED = 2000
_NO_GENE = "---"  # As in Affymetrix's annotations.


class GeneMap:
    def __init__(self, source: str, pairs: Iterable[tuple[str, str]]) -> None:
        self.source = source
        self._genes: dict[str, str] = {}  # "" for an id that is listed without a gene.
        self._ambiguous: set[str] = set()
        for name, gene in pairs:
            gene = "" if is_missing(gene) or is_placeholder(gene) or gene == _NO_GENE else gene
            if gene and self._genes.get(name) not in (None, "", gene):
                self._ambiguous.add(name)
            self._genes[name] = self._genes.get(name) or gene

    def share_of(self, ids: Sequence[str]) -> float:
        """How many of these ids it lists, judged from some of them."""
        some = [_short(name) for name in ids[:: 1 + len(ids) // _IDS_JUDGED]]
        return len(pair_genes(some, list(self._genes), Leeway.RESPELLED).pairs) / max(len(some), 1)

    def groups(self, matrix: str, ids: Sequence[str], kept: Collection[str] = ()) -> GeneGroups | None:
        """The genes of a matrix's ids, or None if they are genes already.

        An id without a gene is left out, unless its folded name is among those `kept`.
        """
        ids = [name if name in self._genes else _short(name) for name in ids]
        pairing = pair_genes(ids, list(self._genes))
        if 2 * len(pairing.pairs) < len(self._known_genes.intersection(ids)):
            self._explain_genes(matrix)
            return None
        listed = [pairing.pairs.get(name, "") for name in ids]
        genes = ["" if name in self._ambiguous else self._genes.get(name, "") for name in listed]
        if not any(genes):
            raise DataError(
                f"--gene-map: {self.source} gives no gene for any id of {matrix}.\nIts first column has "
                f"{some_of(list(self._genes), 3)}; the matrix has {some_of(ids, 3)}.\n"
                "Give a table with the matrix's ids in its first column, and their genes in its second."
            )
        for notice in pairing.notices("id"):
            warn(f"{self.source}: {notice}")
        taken = set(genes)
        genes = [
            gene or (name if name.casefold() in kept and name not in taken else "")
            for name, gene in zip(ids, genes, strict=True)
        ]
        lost = [(name, key) for name, key, gene in zip(ids, listed, genes, strict=True) if not gene]
        for reason, is_ambiguous in (("no gene", False), ("more than one gene", True)):
            if names := [name for name, key in lost if (key in self._ambiguous) == is_ambiguous]:
                warn(
                    f"Left out {len(names):,} of the {len(ids):,} ids of {matrix}, for which {self.source} "
                    f"gives {reason}: {some_of(names, 3)}."
                )
        return GeneGroups.of(genes)

    @cached_property
    def _known_genes(self) -> set[str]:
        return set(self._genes.values())

    def _explain_genes(self, matrix: str) -> None:
        found = f"The ids of {matrix} are in the second column of {self.source}"
        if 10 * len(self._ambiguous) > len(self._genes):
            raise DataError(f"{found}, and its first has their genes.\nSwap the two columns.")
        warn(f"{found}, so they are taken for genes already. If they are not, swap its two columns.")


def _short(name: str) -> str:
    return fields[0] if (fields := gencode_fields(name)) else name


def read_gene_map(path: str, request: Request) -> tuple[GeneMap, InputFile]:
    """The first two columns. A header needs no telling apart, since it matches no id."""
    with open_source(path, request) as source:
        source.limit_to(_MAX_BYTES)
        is_workbook = source.format == "xlsx"
        numbered = worksheet_lines(source, None) if is_workbook else TextLines(source)
        lines = [line for _, line in numbered if has_content(line) and not is_comment(line)]
        file = source.finish()
    delimiter = "\t" if is_workbook else find_delimiter(lines[:_LINES_JUDGED])
    first = _first_column([split(line, delimiter) for line in lines[:_LINES_JUDGED]])
    if not any(delimiter in line for line in lines):
        raise DataError(
            f"--gene-map: {source.name} does not have two columns.\n"
            "Give a table with the matrix's ids in its first column, and their genes in its second."
        )
    rows = ([*split(line, delimiter)[first:], "", ""] for line in lines)
    return GeneMap(source.name, ((row[0], row[1]) for row in rows)), file


def _first_column(rows: list[list[str]]) -> int:
    """Past a spreadsheet's empty margin, and the unheaded row numbers of R and pandas."""
    if len(rows) < 2:
        return 0
    margin = min(next(place for place, cell in enumerate([*row, "end"]) if cell) for row in rows)
    header, *body = (row[margin:] for row in rows)
    is_unheaded = not header[0] or len(header) < len(body[0])
    return margin + (is_unheaded and all(len(row) > 2 and is_whole(row[0]) for row in body))
