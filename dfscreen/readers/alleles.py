"""Match variants by their alleles. A file may count either allele, and may spell both on the other strand."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dfscreen.data.dataset import Dataset
from dfscreen.data.gene_names import COUNTED_ALLELE, OTHER_ALLELE, GeneNames
from dfscreen.data.picked_values import ABSENT, PickedValues

UNSEEN = ("0", ".")  # An allele that no sample of a file has.
COMPLEMENTS = {"A": "T", "T": "A", "C": "G", "G": "C"}
FEWEST_FOR_A_STRAND = 10  # Variants that agree on it.
CLEAR_OF_HALF = 0.1  # Frequencies nearer to a half may lie on either side of it in another population.


@dataclass(frozen=True)
class AlleleMatch:
    """Each array marks some of the variants that were sought."""

    swapped: np.ndarray  # The file counts the other allele.
    other_strand: np.ndarray
    foreign: np.ndarray  # The file's variant of that name has other alleles.
    # A/T and C/G read the same on both strands. These follow the strand of the others, or their own frequency.
    inferred: np.ndarray
    ambiguous: np.ndarray  # Nothing settles these, or the clues disagree.


def alleles_of(dataset: Dataset, places: Sequence[int]) -> list[str] | None:
    """As "G/A", with the counted allele first. None for a matrix that does not name its alleles."""
    counted, other = (dataset.gene_annotations.get(heading) for heading in (COUNTED_ALLELE, OTHER_ALLELE))
    if counted is None or other is None:
        return None
    return [f"{counted[place]}/{other[place]}".upper() for place in places]


def with_alleles(name: str, first: str, second: str) -> str:
    """A name for one of the variants at a site, whichever allele a file counts."""
    return ":".join([name, *sorted((first.upper(), second.upper()))])


def find_by_site(dataset: Dataset, names: GeneNames, places: np.ndarray) -> None:
    """Seek again, in place, the variants that are absent or have other alleles: at their site, under any name.

    Only a file that has several variants at a site adds the alleles to their names.
    """
    theirs = alleles_of(dataset, places.tolist()) or ()
    sought = {
        gene: name.removesuffix(with_alleles("", *_pair(names.alleles[name])))
        for gene, (name, place, own) in enumerate(zip(names.ids, places.tolist(), theirs, strict=True))
        if name in names.alleles and (place == ABSENT or not _readings(names.alleles[name], own))
    }
    at_site: dict[str, list[tuple[int, str]]] = {site: [] for site in sought.values()}
    everything = alleles_of(dataset, range(len(dataset.genes))) if sought else None
    chromosomes, positions = (dataset.gene_annotations.get(each) for each in ("chromosome", "position"))
    for place, own in enumerate(everything or ()):
        sites = {dataset.genes[place].removesuffix(with_alleles("", *_pair(own)))}
        if chromosomes and positions:
            sites.add(f"{chromosomes[place]}:{positions[place]}")
        for site in sites & at_site.keys():
            at_site[site].append((place, own))
    for gene, site in sought.items():
        readings = {place: _readings(names.alleles[names.ids[gene]], own) for place, own in at_site[site]}
        fitting = [place for place, ways in readings.items() if False in ways]
        if len(fitting := fitting or [place for place, ways in readings.items() if ways]) == 1:
            places[gene] = fitting[0]


def match_alleles(dataset: Dataset, names: GeneNames, places: np.ndarray) -> AlleleMatch:
    """For variants that were found at these places of a matrix that names its alleles."""
    swapped, other_strand, foreign, inferred, ambiguous = np.zeros((5, len(places)), dtype=bool)
    undecided, strands = {}, []
    theirs = alleles_of(dataset, places.tolist()) or ()
    for gene, (name, place, own) in enumerate(zip(names.ids, places.tolist(), theirs, strict=True)):
        if place == ABSENT or name not in names.alleles:
            continue
        if not (readings := _readings(names.alleles[name], own)):
            foreign[gene] = True
        elif len(set(readings.values())) > 1:
            undecided[gene] = readings
        else:
            other_strand[gene] = strand = min(readings)
            swapped[gene] = readings[strand]
            strands += [strand] * (len(readings) == 1)

    is_agreed = len(strands) >= FEWEST_FOR_A_STRAND and len(set(strands)) == 1
    usual = 2 * sum(strands) > len(strands)
    seen = PickedValues(dataset, places[list(undecided)]).means() / 2
    for (gene, readings), frequency in zip(undecided.items(), seen.tolist(), strict=True):
        trained = names.frequencies.get(names.ids[gene], 0.5)
        by_frequency = _is_swapped(trained, frequency, len(dataset.samples))
        swapped[gene] = readings[usual] if is_agreed or by_frequency is None else by_frequency
        other_strand[gene] = swapped[gene] != readings[False]
        inferred[gene] = by_frequency == swapped[gene] or (is_agreed and by_frequency is None)
        ambiguous[gene] = not inferred[gene]
    return AlleleMatch(swapped, other_strand, foreign, inferred, ambiguous)


def _pair(alleles: str) -> tuple[str, str]:
    counted, _, other = alleles.partition("/")
    return counted, other


@lru_cache(maxsize=1024)  # A million variants have a few dozen pairs.
def _readings(ours: str, theirs: str) -> dict[bool, bool]:
    """For each strand on which their alleles are ours (True is the other one): whether they are swapped."""
    own, given = _pair(ours), _pair(theirs)
    readings = {}
    for strand, pair in ((False, given), (True, tuple(COMPLEMENTS.get(each, each) for each in given))):
        for is_swapped in (True, False):
            order = pair[::-1] if is_swapped else pair
            known = [
                one == other for one, other in zip(own, order, strict=True) if {one, other}.isdisjoint(UNSEEN)
            ]
            if known and all(known):
                readings[strand] = is_swapped
    return readings


def _is_swapped(trained: float, seen: float, n_samples: int) -> bool | None:
    """By the counted allele's frequency in training and in this file, if both are clearly off a half."""
    margin = max(CLEAR_OF_HALF, 3 * np.sqrt(0.25 / (2 * n_samples)))
    if abs(trained - 0.5) > CLEAR_OF_HALF and abs(seen - 0.5) > margin:
        return (trained > 0.5) != (seen > 0.5)
    return None
