"""From matrices, or the parts of one, to cohorts: the samples that count, and the genes that all have."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dfscreen.data.column import Column
from dfscreen.data.dataset import Dataset
from dfscreen.data.picked_values import ABSENT, PickedValues
from dfscreen.families.base import Family
from dfscreen.families.roles.response import is_known
from dfscreen.matrix.alignment import ENOUGH_TO_ALIGN, FEWEST_TO_ALIGN
from dfscreen.matrix.prepare import MOST_MISSING
from dfscreen.matrix.transform import Transform
from dfscreen.messages.errors import DataError, OptionError
from dfscreen.messages.notices import diverted, inform, warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.options.settings import Settings
from dfscreen.readers.gene_matching import match_genes, names_of
from dfscreen.study.checks.cohorts import check_codings, warn_of_units
from dfscreen.study.cohorts import Cohort, Cohorts, each_column, side_by_side
from dfscreen.study.response import read_response, with_follow_up
from dfscreen.study.roles import Roles


@dataclass(frozen=True)
class Source:
    """A cohort as it was read. The columns cover the whole dataset, of which it may be a part."""

    name: str
    dataset: Dataset
    samples: np.ndarray
    response: Column
    roles: Roles
    transform: str

    @property
    def named_genes(self) -> list[int]:
        """The columns of the matrix that options name."""
        return sorted({each.gene for each in (*self.roles.columns(), self.response) if each.gene is not None})


def split_by_column(
    dataset: Dataset, response: Column, roles: Roles, column: Column, settings: Settings
) -> Cohorts:
    labels = column.labels()
    codes = column.codes(labels)
    if lacking := [
        dataset.samples[sample] for sample in np.flatnonzero(column.gaps & ~response.gaps).tolist()
    ]:
        raise DataError(
            f"{column.source}: {column.name} is missing for {some_of(lacking)}.\n"
            "Give every sample a cohort, or leave these out with --exclude-sample."
        )
    if len(labels) < 2:
        raise DataError(f"{column.source}: {column.name} names only one cohort.\nLeave out --cohort-column.")
    roles = replace(roles, excluded=[*roles.excluded, column])
    sources = [
        Source(label, dataset, np.flatnonzero(codes == code), response, roles, settings.transform)
        for code, label in enumerate(labels)
    ]
    return join_cohorts(sources, settings, column.name)


def join_cohorts(sources: Sequence[Source], settings: Settings, column: str | None = None) -> Cohorts:
    """The first cohort gives the genes their names and their order."""
    if sources[0].roles.are_matched:
        raise OptionError(
            "--pair-column cannot be used with several cohorts.\nIf they were measured alike, join them into one "
            "matrix, since comparing within pairs already removes each cohort's level. Otherwise use --group-column."
        )
    family, sources, in_use = _with_responses(sources, settings, column)
    first, members = sources[0], []
    is_wanted = np.ones(len(first.dataset.genes), dtype=bool)
    is_wanted[first.named_genes] = False
    for source, own in zip(sources, in_use, strict=True):
        values = _on_genes_of(first, source, is_wanted)
        members.append(_cohort(source, first.dataset, values, own, family))
    _describe(members, is_wanted)
    shared, most_missing = int(is_wanted.sum()), 1.0 if settings.missing == "error" else MOST_MISSING
    detected = sum(_examine(each, is_wanted, most_missing) for each in members) / sum(map(np.sum, in_use))
    if patchy := shared - int(is_wanted.sum()):
        inform(
            f"Dropped {counted(patchy, 'gene')} missing in more than {MOST_MISSING:.0%} of some cohort's samples."
        )
    is_wanted[list(first.roles.unwanted)] = False
    if undetected := int((is_rare := is_wanted & (detected < settings.min_detected - 1e-12)).sum()):
        share = f"{100 * settings.min_detected:g}%"
        inform(f"Dropped {counted(undetected, 'gene')} detected in under {share} of samples.")
    dropped = {"genes_missing": patchy, "genes_undetected": undetected}
    return Cohorts(members, is_wanted & ~is_rare, column, dropped)


def _with_responses(
    sources: Sequence[Source], settings: Settings, column: str | None
) -> tuple[Family, list[Source], list[np.ndarray]]:
    """The family, the cohorts that tell something, and which of their samples have a response."""
    names, ends = [each.name for each in sources], np.cumsum([len(each.samples) for each in sources])
    ids = [
        f"{each.name}:{each.dataset.samples[sample]}" for each in sources for sample in each.samples.tolist()
    ]
    responses = [each.response.take(each.samples) for each in sources]
    events = [each.roles.event.take(each.samples) for each in sources if each.roles.event]
    if column is None:
        for columns in filter(None, (responses, events)):
            check_codings(names, columns)
    with diverted():  # It is read again with the samples in use, and says its part then.
        event = side_by_side(events) if events else None
        spare = [each.roles.follow_up.take(each.samples) for each in sources if each.roles.follow_up]
        response = with_follow_up(side_by_side(responses), side_by_side(spare) if spare else None, event, ids)
        family, y = read_response(response, event, ids, settings)

    kept, in_use, known_ys = [], [], []
    for source, own in zip(sources, np.split(y, ends[:-1]), strict=True):
        known = is_known(own)
        if not known.any() or not any(part.varies(values) for part, values in family.parts(own[known])):
            why = (
                "has no events"
                if family.is_censored
                else "has one class alone"
                if family.labels
                else "does not vary"
            )
            warn(
                f'In cohort "{source.name}", {source.response.name} {why if known.any() else "has no values"}. '
                "Each cohort is compared within itself, so this one tells nothing and is left out."
            )
            continue
        if (count := int(known.sum())) < FEWEST_TO_ALIGN:
            raise DataError(
                f'Cohort "{source.name}" has {counted(count, "sample")} with {source.response.name}, and aligning a '
                f"cohort needs at least {FEWEST_TO_ALIGN}.\nLeave it out, or merge it with a cohort that was measured "
                "alike. To adjust for small batches, use --covariate."
            )
        if count < ENOUGH_TO_ALIGN:
            warn(
                f'Cohort "{source.name}" has only {count} samples, so its genes\' means and scales are noisy.'
            )
        # A class that --class leaves out is no part of the cohort, and would skew its alignment.
        belongs = known | source.response.gaps[source.samples] | (not settings.class_)
        if others := int((~belongs).sum()):
            inform(f'Left out {counted(others, "sample")} of other classes in cohort "{source.name}".')
        kept.append(replace(source, samples=source.samples[belongs]))
        in_use.append(known[belongs])
        known_ys.append(own[known])
    if not kept:
        raise DataError(
            f"{sources[0].response.name} varies only between the cohorts, and within none, so the genes that go with "
            "it cannot be told from the cohorts' batch effects.\nGive cohorts that each have more than one outcome."
        )
    warn_of_units([each.name for each in kept], sources[0].response.name, family, known_ys)
    return family, kept, in_use


def _on_genes_of(first: Source, source: Source, is_wanted: np.ndarray) -> PickedValues:
    """A cohort's values in the order of the first one's genes. Those that it lacks are no longer wanted."""
    dataset, count = first.dataset, len(is_wanted)
    if source.dataset is dataset:
        return PickedValues(dataset, np.arange(count), samples=source.samples)
    is_wanted &= np.array([name not in dataset.repeated_genes for name in dataset.genes], dtype=bool)
    sought = np.flatnonzero(is_wanted)
    match = match_genes(source.dataset, names_of(dataset, sought))
    places, swapped = np.full(count, ABSENT), np.zeros(count, dtype=bool)
    places[sought] = match.values.places
    swapped[sought] = False if match.values.swapped is None else match.values.swapped
    places[np.isin(places, source.named_genes)] = ABSENT
    # Several probes of the first cohort may have met one gene here. The one of highest mean stands for it.
    found = np.flatnonzero(places != ABSENT)
    if len(rivals := found[np.bincount(places[found])[places[found]] > 1]):
        rivals = rivals[np.argsort(-PickedValues(dataset, rivals).means(), kind="stable")]
        places[np.delete(rivals, np.unique(places[rivals], return_index=True)[1])] = ABSENT
    is_wanted &= places != ABSENT
    match.describe(is_wanted[sought])
    if is_wanted.sum() < 2:
        raise DataError(
            f"{source.dataset.source} has {counted(int(is_wanted.sum()), 'gene')} in common with the cohorts before "
            f"it. Its ids are like {some_of(source.dataset.genes[:3])}, and those of {dataset.source} like "
            f"{some_of(dataset.genes[:3])}.\nGive --gene-map, or add a column of symbols to each matrix."
        )
    return PickedValues(source.dataset, places, swapped, match.values.replicates, source.samples)


def _cohort(
    source: Source, first: Dataset, values: PickedValues, in_use: np.ndarray, family: Family
) -> Cohort:
    dataset, samples, gene = source.dataset, source.samples, source.response.gene
    is_gene = gene is not None and family.can_be_gene
    not_genes = np.array([each for each in source.named_genes if each != gene or not is_gene], dtype=np.intp)
    transform = Transform.fit(source.transform, dataset, samples, not_genes)

    def own(column: Column) -> Column:
        return replace(column.take(samples), gene=None)

    response = own(source.response)
    if is_transformed := is_gene and transform.kind.takes_log:
        transform.apply(np.asarray(response.values)[None], np.array([gene]))
    view = replace(
        dataset,
        samples=[dataset.samples[sample] for sample in samples.tolist()],
        genes=first.genes,
        values=values,
        gene_annotations=first.gene_annotations,
        sample_columns={heading: own(each) for heading, each in dataset.sample_columns.items()},
        repeated_genes=first.repeated_genes,
    )
    return Cohort(
        source.name,
        replace(transform, dataset=view, samples=np.arange(len(samples))),
        response,
        each_column(source.roles, own),
        in_use,
        is_transformed,
        [dataset.genes[each] for each in not_genes.tolist()],
        len(dataset.genes) - len(not_genes),
    )


def _examine(cohort: Cohort, is_wanted: np.ndarray, most_missing: float) -> np.ndarray:
    """In how many samples each gene is above zero. One with many gaps in this cohort is no longer wanted.

    Gaps are mostly low values, so the rest would align such a gene to another zero than in the other cohorts.
    """
    dataset, detected = cohort.dataset, np.zeros(len(is_wanted))
    assert isinstance(dataset.values, PickedValues)
    for genes, values in dataset.values.in_runs(np.flatnonzero(is_wanted)):
        if np.isinf(values).any():
            row, sample = np.argwhere(np.isinf(values))[0]
            raise DataError(
                f"{dataset.source}, gene {dataset.genes[genes[row]]}, sample {dataset.samples[sample]}: "
                f"{values[row, sample]:g} is not a finite number.\nMark it as missing."
            )
        is_wanted[genes] = np.isnan(values[:, cohort.in_use]).mean(axis=1) <= most_missing
        detected[genes] = (values[:, cohort.in_use] > 0).sum(axis=1)
    return detected


def _describe(members: Sequence[Cohort], is_shared: np.ndarray) -> None:
    shared = int(is_shared.sum())
    sizes = [f"{each.name} ({counted(int(each.in_use.sum()), 'sample')})" for each in members]
    inform(
        f"{counted(len(members), 'cohort')}: {some_of(sizes, 12)}. Each gene is standardised within each cohort, "
        "and each cohort has a baseline of its own."
    )
    losses = [f"{each.name} loses {lost:,}" for each in members if (lost := each.n_genes - shared) > 0]
    inform(
        f"They have {counted(shared, 'gene')} in common" + (f": {some_of(losses, 12)}." if losses else ".")
    )
