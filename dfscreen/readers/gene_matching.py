"""Find the genes of a model, or of another cohort, in a matrix that may come from another platform."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dfscreen.data.dataset import Dataset
from dfscreen.data.gene_names import GeneNames
from dfscreen.data.picked_values import ABSENT, PickedValues
from dfscreen.messages.notices import inform, warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.readers.alleles import AlleleMatch, alleles_of, find_by_site, match_alleles
from dfscreen.readers.cells.names import names_symbols
from dfscreen.readers.layout.matching import are_replicate_probes
from dfscreen.readers.lookup import genes_that_fit

NO_SYMBOL = ("", "NA", "---", "-")


@dataclass(frozen=True)
class GeneMatch:
    """Each array marks some of the genes that were sought."""

    names: GeneNames
    values: PickedValues  # Of those genes in their order, counting their alleles.
    repeated: np.ndarray  # Absent, because the matrix has the id more than once.
    by_symbol: np.ndarray
    by_highest_mean: np.ndarray  # Several rows have the symbol.
    alleles: AlleleMatch | None  # Unless one side does not name them.

    @property
    def absent(self) -> np.ndarray:
        return self.values.places == ABSENT

    def named(self, marked: np.ndarray) -> list[str]:
        return [self.names.ids[gene] for gene in np.flatnonzero(marked).tolist()]

    def describe(self, among: np.ndarray) -> None:
        """Say what it took to find some of the genes, which a mask marks."""
        source, values = self.values.dataset.source, self.values
        if names := self.named(among & self.by_symbol):
            warn(
                f"The ids of {source} differ, so {counted(len(names), 'gene')} matched by symbol, such as "
                f"{names[0]} ({self.names.symbols[names[0]]})."
            )
        if names := self.named(among & self.by_highest_mean):
            warn(f"{source} has several rows for {some_of(names)}. The one of highest mean stands for each.")
        if names := self.named(among & np.isin(values.places, list(values.replicates))):
            warn(f"{source} has replicate probes for {some_of(names)}, which are averaged.")
        if (alleles := self.alleles) is None:
            return
        swapped, turned = (int((among & each).sum()) for each in (alleles.swapped, alleles.other_strand))
        if swapped or turned:
            inform(
                f"{source} counts the other allele of {counted(swapped, 'variant')}, and has {turned:,} on the "
                "other strand. That is allowed for."
            )
        if names := self.named(among & alleles.inferred):
            inform(
                f"The alleles of {some_of(names, 20)} read the same on both strands. Their strand is told from "
                "the other variants, or from the allele's frequency."
            )
        if names := self.named(among & alleles.ambiguous):
            warn(
                f"{source}: the strand is ambiguous for {counted(len(names), 'variant')} with the alleles A/T or "
                f"C/G: {some_of(names, 20)}. They are taken to be on the strand of most others, and any that is "
                "not has its effect reversed. Put both files on one strand, or train without these by --exclude."
            )


def names_of(dataset: Dataset, genes: np.ndarray, means: np.ndarray | None = None) -> GeneNames:
    """Of some genes of a matrix. Their `means` are read from it if they are needed and not given."""
    places = genes.tolist()
    ids, cells = [dataset.genes[gene] for gene in places], _symbols(dataset)
    symbols = {
        name: cells[gene]
        for name, gene in (zip(ids, places, strict=True) if cells else ())
        if cells[gene] not in (*NO_SYMBOL, name) and " " not in cells[gene]
    }
    if (alleles := alleles_of(dataset, places)) is None:
        return GeneNames(ids, symbols)
    frequencies = (PickedValues(dataset, genes).means() if means is None else means) / 2
    return GeneNames(
        ids, symbols, dict(zip(ids, alleles, strict=True)), dict(zip(ids, frequencies.tolist(), strict=True))
    )


def _symbols(dataset: Dataset) -> Sequence[str]:
    """GCT files keep their symbols under Description."""
    headings = [*filter(names_symbols, dataset.gene_annotations)]
    headings += [heading for heading in dataset.gene_annotations if heading.lower() == "description"]
    return dataset.gene_annotations[headings[0]] if headings else ()


def match_genes(dataset: Dataset, names: GeneNames) -> GeneMatch:
    places, several = genes_that_fit(dataset, names.ids)
    repeated, by_symbol, by_highest_mean = np.zeros((3, len(places)), dtype=bool)
    # On one platform, another probe of the gene is no stand-in for a probe that is absent.
    if names.symbols and 2 * (np.count_nonzero(places != ABSENT) + len(several)) < len(places):
        lost = [
            gene for gene, name in enumerate(names.ids) if places[gene] == ABSENT and name in names.symbols
        ]
        places[lost], more = genes_that_fit(dataset, [names.symbols[names.ids[gene]] for gene in lost])
        several |= {lost[gene]: fitting for gene, fitting in more.items()}
        by_symbol[lost] = True

    rivals = np.array(sorted({place for fitting in several.values() for place in fitting}), dtype=np.intp)
    means = dict(
        zip(rivals.tolist(), np.nan_to_num(PickedValues(dataset, rivals).means(), nan=-np.inf), strict=True)
    )
    replicates, symbols = {}, _symbols(dataset)
    for gene, fitting in several.items():
        name = names.symbols[names.ids[gene]] if by_symbol[gene] else names.ids[gene]
        if are_replicate_probes(dataset.genes[place] for place in fitting):
            places[gene], replicates[fitting[0]] = fitting[0], fitting
        elif by_symbol[gene] or (symbols and all(symbols[place] == name for place in fitting)):
            places[gene], by_highest_mean[gene] = max(fitting, key=means.__getitem__), True
        else:
            repeated[gene] = True

    alleles = None
    if names.alleles and alleles_of(dataset, ()) is not None:
        find_by_site(dataset, names, places)
        alleles = match_alleles(dataset, names, places)
        places[alleles.foreign] = ABSENT
    values = PickedValues(dataset, places, alleles.swapped if alleles else None, replicates)
    found = places != ABSENT
    return GeneMatch(names, values, repeated & ~found, by_symbol & found, by_highest_mean, alleles)
