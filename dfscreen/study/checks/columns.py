"""Columns among the genes that are probably something else: clinical traits, or the response itself."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import takewhile

import numpy as np

from dfscreen.matrix.prepare import Prepared
from dfscreen.matrix.transform import Transform
from dfscreen.messages.notices import Doubt
from dfscreen.messages.plurals import some_of
from dfscreen.study.checks.doubts import flag, flags
from dfscreen.study.checks.excerpt import evenly, raw_rows
from dfscreen.study.checks.headings import AT_EACH_END, at_the_ends, could_be_words, names_a_trait
from dfscreen.study.participants import Participants

FEWEST_GENES = 12  # With fewer, there is no telling what a gene looks like.
GENES_COMPARED = 16
OTHER_SCALE = 4
SMALL = 100
MOST_UNNAMED = 20  # A longer run of unusual columns with no clinical heading is a second kind of measurement.
UNIT = re.compile(r"[\[(]\s*([mnpµμuk]?(g|mol|I?U)\s*/\s*[md]?[lL]|mmHg|kg|cm|mm)\s*[\])]")


class _Genes:
    """Tells which columns are unlike the genes in the middle of the matrix."""

    def __init__(self, prepared: Prepared, transform: Transform) -> None:
        self._prepared, self._transform, self._names = prepared, transform, transform.dataset.genes
        count = len(prepared.blocks.genes)
        self._middle = prepared.blocks.genes[count // 4 : count - count // 4]
        self._compared = self._middle[evenly(len(self._middle), GENES_COMPARED)]

    def is_stray(self, gene: int) -> bool:
        if self.is_named_as_trait(gene):
            return True
        if len(self._prepared.blocks.genes) < FEWEST_GENES:
            return False
        return self._is_whole_among_fractions(gene) or (
            self._is_at_an_end(gene) and self._has_other_scale(gene)
        )

    def is_named_as_trait(self, gene: int) -> bool:
        if not could_be_words(name := self._names[gene]):
            return False
        if UNIT.search(name):
            return not any(UNIT.search(self._names[each]) for each in self._compared.tolist())
        return names_a_trait(name)

    def is_among_its_like(self, gene: int) -> bool:
        """Whether it is one of many without a clinical heading, such as mutations beside expression."""
        genes = self._prepared.blocks.genes
        place = int(np.searchsorted(genes, gene))
        sides = genes[place::-1], genes[place + 1 :]
        run = [each for side in sides for each in takewhile(self.is_stray, side[: MOST_UNNAMED + 1].tolist())]
        return len(run) > MOST_UNNAMED and not any(map(self.is_named_as_trait, run))

    def _is_at_an_end(self, gene: int) -> bool:
        return gene < min(self._middle[0], AT_EACH_END) or gene > max(
            self._middle[-1], len(self._names) - AT_EACH_END
        )

    def _is_whole_among_fractions(self, gene: int) -> bool:
        if not _is_whole(row := self._raw(gene)) or (sizes := self._fractional_genes) is None:
            return False
        # A file that keeps a few significant digits has whole numbers in every abundant gene.
        size = np.nanmedian(np.abs(row))
        return bool(min(size, np.nanmax(sizes)) < SMALL or not _is_whole(sizes[sizes >= size]))

    @cached_property
    def _fractional_genes(self) -> np.ndarray | None:
        """The sizes of some of their values. None if any is mostly whole, as logged low counts and genotypes are."""
        rows = [self._raw(gene) for gene in self._compared.tolist()]
        return None if any(np.mean(np.abs(row - np.rint(row)) > 0) < 0.5 for row in rows) else np.abs(rows)

    def _raw(self, gene: int) -> np.ndarray:
        return raw_rows(self._prepared, self._transform, np.array([gene]))[
            0, :: 1 + self._prepared.blocks.n_samples // 1000
        ].copy()

    def _has_other_scale(self, gene: int) -> bool:
        """Only where the genes share a scale, as they do once logged."""
        least, most, lowest, highest = self._extremes
        margin = (OTHER_SCALE - 1) * max(highest - lowest, most)
        is_within = lowest - margin < self._prepared.means[gene] < highest + margin
        return bool(most < 30 * least and (self._prepared.scales[gene] > OTHER_SCALE * most or not is_within))

    @cached_property
    def _extremes(self) -> tuple[float, float, float, float]:
        genes = self._middle[evenly(len(self._middle), 2000)]
        scales, means = self._prepared.scales[genes], self._prepared.means[genes]
        return scales.min(), scales.max(), means.min(), means.max()


def _is_whole(row: np.ndarray) -> bool:
    return not (np.abs(row - np.rint(row)) > 0).any()


class ClinicalColumns:
    """The columns at either end of the matrix that seem to describe the samples."""

    def __init__(self, prepared: Prepared, transform: Transform) -> None:
        genes, names, judge = prepared.blocks.genes, transform.dataset.genes, _Genes(prepared, transform)
        named = {gene for gene in genes[at_the_ends(len(genes))].tolist() if judge.is_named_as_trait(gene)}
        leading, trailing = (
            _run_of_strays(end[:AT_EACH_END].tolist(), named, judge) for end in (genes, genes[::-1])
        )
        strays = sorted({*named, *leading, *trailing})
        # A table that is mostly clinical is so on purpose.
        self._names = {gene: names[gene] for gene in strays} if 2 * len(strays) <= len(genes) else {}
        self._range: list[str] = []
        if len(self._names) == len(leading) + len(trailing) > 2:
            self._range += [flag("--first-gene", names[genes[len(leading)]])] if leading else []
            self._range += [flag("--last-gene", names[genes[-1 - len(trailing)]])] if trailing else []

    def doubts(self, response: int | None) -> Iterator[Doubt]:
        """A shared matrix still holds the response, which is no candidate for itself."""
        if names := [name for gene, name in self._names.items() if gene != response]:
            remedy = (
                f"{' '.join(self._range)}, or one by one with --exclude"
                if self._range
                else flags("--exclude", names)
            )
            yield Doubt(
                "clinical-columns",
                f"Counted among the genes, but more like traits of the samples: {some_of(names, 12)}. "
                f"Leave such columns out with {remedy}. To adjust for one, name it with --covariate.",
            )


def _run_of_strays(inwards: list[int], named: set[int], judge: _Genes) -> list[int]:
    """The columns at one end that are no genes. One that shows no sign counts if it stands between two that do."""
    run: list[int] = []
    for place, gene in enumerate(inwards):
        if place > len(run) + 2:
            break
        if judge.is_stray(gene):
            run = inwards[: place + 1]
    return run if len(run) <= MOST_UNNAMED or named.intersection(run) else []


def suspect_genes(participants: Participants, prepared: Prepared, genes: np.ndarray) -> Iterator[Doubt]:
    responses = participants.target.as_numbers()
    responses = responses - responses.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(responses, axis=1) * np.sqrt(len(participants.ids))
    judge = _Genes(prepared, participants.transform)
    for gene in genes.tolist():
        name = participants.transform.dataset.genes[gene]
        if (np.abs(prepared.blocks.rows(np.array([gene])) @ responses.T) > (1 - 1e-9) * lengths).any():
            yield Doubt(
                "response-copy",
                f"{name} is a copy of the response. If that is a mistake, add {flag('--exclude', name)}.",
            )
        elif judge.is_stray(gene) and not judge.is_among_its_like(gene):
            yield Doubt(
                "clinical-column-selected",
                f"{name} was selected as a gene, but seems to describe the samples. If it does, add "
                f"{flag('--exclude', name)}, or {flag('--covariate', name)} to adjust for it.",
            )
