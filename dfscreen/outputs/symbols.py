"""A gene's symbol, from the matrix's annotations."""

from __future__ import annotations

from collections.abc import Mapping

from dfscreen.readers.cells.names import names_symbols

LONGEST_SYMBOL = 24


def symbol_in(row: Mapping[str, str]) -> str | None:
    """GCT files keep symbols under Description, where others keep sentences. So a symbol is one word."""
    headings = [name for name in row if name != "gene" and names_symbols(name.removeprefix("annotation_"))]
    for heading in (*headings, *(name for name in row if name.lower() == "description")):
        cell = row[heading].replace(" /// ", "/")  # Affymetrix's way with a probe of several genes.
        is_word = " " not in cell and len(cell) <= LONGEST_SYMBOL and any(map(str.isalpha, cell))
        if is_word and cell.upper() != "NA":
            return cell
    return None
