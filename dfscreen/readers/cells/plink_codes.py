"""What PLINK takes for missing in a .fam, a phenotype file or a covariate file."""

from __future__ import annotations

from collections.abc import Sequence

from dfscreen.data.numerals import as_number
from dfscreen.readers.cells.tokens import is_text, resembles_number


def with_plink_gaps(cells: Sequence[str], is_phenotype: bool) -> list[str]:
    """-9 is missing. Among a phenotype's numbers so is any word, and so is 0 where cases are 2."""
    numbers = {cell: as_number(cell) for cell in set(cells) if resembles_number(cell)}
    gaps = {cell for cell, number in numbers.items() if number == -9}
    present = numbers.keys() - gaps
    if is_phenotype and present and not is_text(cell for cell in cells if cell not in gaps):
        gaps |= set(cells) - present
        gaps |= {"0"} if "2" in present and present <= {"0", "1", "2"} else set()
    return ["" if cell in gaps else cell for cell in cells]
