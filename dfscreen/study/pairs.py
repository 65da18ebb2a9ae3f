"""Pairs and matched sets: which of them can tell anything, and the genes as they differ within them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from dfscreen.core.blocks import Block
from dfscreen.core.candidates import Candidates
from dfscreen.core.mapped import mapped
from dfscreen.core.matched_sets import StandardiseWithin
from dfscreen.data.column import Column
from dfscreen.data.limits import MIN_SAMPLES
from dfscreen.families.base import Family
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import inform, warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.study.partition import numbered

FEWEST_SETS = 4


def varying_sets(sets: np.ndarray, family: Family, y: np.ndarray) -> np.ndarray:
    """Mark the sets (numbered from 0) within which the response differs."""
    numbers, first = family.as_numbers(y), np.unique(sets, return_index=True)[1]
    return np.bincount(sets, (numbers != numbers[:, first[sets]]).any(axis=0)) > 0


def in_telling_sets(
    column: Column, ids: Sequence[str], family: Family, y: np.ndarray, response: str
) -> np.ndarray:
    """Mark the samples whose set has more than one value of the response. Any other set tells nothing."""
    labels, sets = numbered(column, ids)
    varies = varying_sets(sets, family, y)
    if varies.sum() < FEWEST_SETS or varies[sets].sum() < MIN_SAMPLES:
        raise DataError(
            f"{column.source}: {response} differs within {varies.sum():,} of the {counted(len(labels), 'set')} of "
            f"{column.name}, and a paired analysis needs {FEWEST_SETS} such sets, with {MIN_SAMPLES} samples.\n"
            "For repeated samples that share their response, use --group-column instead."
        )
    if idle := [labels[each] for each in np.flatnonzero(~varies).tolist()]:
        warn(
            f"Left out {counted(len(idle), 'set')} of {column.name} ({counted(int((~varies[sets]).sum()), 'sample')}) "
            f"with only one sample or one value of {response}: {some_of(idle)}."
        )
    inform(
        f"Samples are compared within {counted(int(varies.sum()), 'set')} of {column.name}, which no fold splits."
    )
    return varies[sets]


def within_sets(
    candidates: Candidates, sets: np.ndarray, scales: np.ndarray
) -> tuple[Candidates, np.ndarray]:
    """The genes, centred within sets and standardised again, and their scales in the user's units."""
    change, blocks, scales = StandardiseWithin(sets), candidates.blocks, scales.copy()
    scales[blocks.genes] *= np.concatenate(blocks.collect(partial(_spreads, change)))
    if len(constant := np.setdiff1d(blocks.genes[scales[blocks.genes] == 0], candidates.excluded)):
        inform(f"Dropped {counted(len(constant), 'gene')} with one value within every set.")
    has_room = blocks.has_room_for_copy and blocks.work_bytes > 4 * 8 * len(blocks.genes) * blocks.n_samples
    if not has_room or candidates.n_genes - len(constant) < 2:
        return mapped(candidates.without(constant), change), scales
    # Centring a copy once is far quicker than centring at every pass.
    copy = blocks.subset(np.setdiff1d(candidates.genes, constant))
    copy.collect(partial(_change_in_place, change))
    return Candidates.of(copy, candidates.progress), scales


def _spreads(change: StandardiseWithin, block: Block) -> np.ndarray:
    return change.spreads(block.values)


def _change_in_place(change: StandardiseWithin, block: Block) -> None:
    block.values[:] = change(block.values)


def sets_of_new_samples(column: Column, ids: Sequence[str]) -> np.ndarray:
    labels, sets = numbered(column, ids)
    if alone := [
        f"{ids[each]} ({labels[sets[each]]})" for each in np.flatnonzero(np.bincount(sets)[sets] < 2).tolist()
    ]:
        raise DataError(
            f"{column.source}: the model compares samples within sets of {column.name}, but {some_of(alone)} "
            f"{'has' if len(alone) == 1 else 'have'} no partner.\nAdd the partners, or use --exclude-sample."
        )
    return sets
