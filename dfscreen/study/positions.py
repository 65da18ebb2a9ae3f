"""Where genes or variants lie on the genome, if the matrix's annotations say."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from dfscreen.data.dataset import Dataset
from dfscreen.data.numerals import as_number

CHROMOSOME = re.compile(r"#?chr(om(osome)?)?([ _.]?name)?|seqnames?", re.IGNORECASE)
POSITION = re.compile(r"(start[ _.]?)?pos(ition)?|(gene[ _.]?)?start|bp|mapinfo", re.IGNORECASE)


def positions_of(dataset: Dataset, genes: np.ndarray) -> tuple[list[str | None], np.ndarray] | None:
    """Each gene's chromosome and position, with None and NaN where they are not known."""
    chromosomes, positions = _annotation(dataset, CHROMOSOME), _annotation(dataset, POSITION)
    if chromosomes is None or positions is None:
        return None
    numbers = np.array([as_number(positions[gene] or "") for gene in genes.tolist()], dtype=float)
    numbers[~(np.isfinite(numbers) & (numbers >= 0))] = np.nan  # PLINK marks an unplaced variant as negative.
    return [chromosomes[gene] or None for gene in genes.tolist()], numbers


def span_of(dataset: Dataset, genes: np.ndarray) -> str | None:
    """As "chr3:81,832-100,213", where the genes all lie on one chromosome."""
    if (found := positions_of(dataset, genes)) is None:
        return None
    (chromosome, *others), positions = set(found[0]), found[1]
    if others or chromosome is None or np.isnan(positions).any():
        return None
    ends = dict.fromkeys(f"{end:,.0f}" for end in (positions.min(), positions.max()))
    return f"{'chr' * (len(chromosome) <= 2)}{chromosome}:{'-'.join(ends)}"


def _annotation(dataset: Dataset, heading: re.Pattern[str]) -> Sequence[str] | None:
    return next(
        (cells for name, cells in dataset.gene_annotations.items() if heading.fullmatch(name.strip())), None
    )
