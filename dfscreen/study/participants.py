"""The samples of one analysis: who takes part, their response and covariates, their groups and folds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfscreen.core.matched_sets import CentreWithin
from dfscreen.core.target import Target
from dfscreen.data.column import Column
from dfscreen.data.dataset import Dataset
from dfscreen.data.limits import MAX_SAMPLES, MIN_SAMPLES
from dfscreen.families.roles.response import is_known
from dfscreen.matrix.transform import Transform
from dfscreen.messages.errors import DataError, OptionError
from dfscreen.messages.notices import warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.model.terms import Covariate
from dfscreen.options.settings import Settings
from dfscreen.study.covariates import check_strata, encode
from dfscreen.study.pairs import in_telling_sets
from dfscreen.study.partition import check_groups, given_folds, numbered, random_folds
from dfscreen.study.response import read_response, with_follow_up
from dfscreen.study.roles import Roles

# By samples and by the columns left out of their totals: responses that agree in both can share a matrix.
Transforms = dict[tuple[bytes, bytes], Transform]


@dataclass(frozen=True)
class Participants:
    samples: np.ndarray  # Places in the dataset.
    ids: list[str]
    response: Column  # As it stands in the dataset.
    roles: Roles
    target: Target
    covariates: list[Covariate]
    folds: np.ndarray  # Repeats x samples.
    fold_labels: list[str] | None  # When a column gave the folds.
    not_genes: np.ndarray  # Columns of the matrix that are no expression values.
    transform: Transform
    is_response_transformed: bool


def gather_participants(
    dataset: Dataset, response: Column, roles: Roles, settings: Settings, known: Transforms | None = None
) -> Participants:
    """`known` keeps transforms for later responses, since fitting one can take a pass over the matrix."""
    _refuse_double_roles(response, roles)
    response = with_follow_up(response, roles.follow_up, roles.event, dataset.samples)
    family, y = read_response(
        response, roles.event, dataset.samples, settings, roles.follow_up, roles.are_matched
    )
    samples = _samples_in_use(dataset, response, roles, y, settings)
    if roles.groups and roles.are_matched:
        ids = [dataset.samples[sample] for sample in samples]
        samples = samples[in_telling_sets(roles.groups.take(samples), ids, family, y[samples], response.name)]
    ids, y = [dataset.samples[sample] for sample in samples], y[samples]
    place = f"{response.source}: {response.name}"
    family.check(y, place, ids)

    is_gene = response.gene is not None and family.can_be_gene
    named = {column.gene for column in (*roles.columns(), response)} - {response.gene if is_gene else None}
    not_genes = np.array(sorted(gene for gene in named if gene is not None), dtype=np.intp)
    known, key = {} if known is None else known, (samples.tobytes(), not_genes.tobytes())
    if key not in known:
        known[key] = Transform.fit(settings.transform, dataset, samples, not_genes)
    if is_transformed := is_gene and known[key].kind.takes_log:
        known[key].apply(y[None], np.array([response.gene]))
        family.check(y, place, ids)
        warn(
            f"{response.name} is part of the matrix, so it is transformed too. "
            "To keep it as it is, give it in a --phenotypes sheet."
        )

    if settings.cutoff is not None:
        family = family.with_cutoff(settings.cutoff, y)
    if strata := roles.strata and roles.strata.take(samples):
        family, y = family.stratified(y, strata)
        check_strata(strata)
    columns = [each.take(samples) for each in roles.covariates]
    units = roles.groups.take(samples) if roles.groups else Column("sample", ids, dataset.source)
    numbers = numbered(units, ids)[1]
    centre = CentreWithin(numbers) if roles.are_matched else None
    forced, covariates = encode(columns, ids, settings.missing, strata, centre)
    target = Target(
        family, family.within_sets(y, centre) if centre else y, forced, numbers, roles.are_matched
    )
    if roles.groups is not None and not roles.are_matched:
        check_groups(units, target)
    if roles.folds is None:
        fold_labels, folds = None, random_folds(target, settings)
    else:
        fold_labels, folds = given_folds(roles.folds.take(samples), target, ids, settings)
    return Participants(
        samples,
        ids,
        response,
        roles,
        target,
        covariates,
        folds,
        fold_labels,
        not_genes,
        known[key],
        is_transformed,
    )


def _refuse_double_roles(response: Column, roles: Roles) -> None:
    for role, column in (
        ("response", response),
        ("event", roles.event),
        ("stratum", roles.strata),
        ("follow-up", roles.follow_up),
        ("column of pairs", roles.groups if roles.are_matched else None),
    ):
        if column is not None and any(other.name == column.name for other in roles.covariates):
            raise OptionError(
                f"{column.name} is both the {role} and a covariate.\nLeave it out of --covariate."
            )
    if roles.strata and roles.strata.name in (response.name, roles.event and roles.event.name):
        raise OptionError(
            f"{roles.strata.name} is part of the response, so it cannot give the strata.\n"
            "Give --strata-column something that is known at the start, such as the hospital."
        )
    if roles.event is not None and roles.event.name == response.name:
        raise OptionError(
            f"{response.name} is both the response and the event.\nGive the time as --response."
        )


def _samples_in_use(
    dataset: Dataset, response: Column, roles: Roles, y: np.ndarray, settings: Settings
) -> np.ndarray:
    needed = [
        response,
        *filter(None, [roles.event, roles.strata]),
        *(roles.covariates if settings.missing == "drop" else ()),
    ]
    usable = np.ones(len(dataset.samples), dtype=bool)
    for column in needed:
        if dropped := [dataset.samples[sample] for sample in np.flatnonzero(column.gaps & usable).tolist()]:
            warn(f"Dropped {counted(len(dropped), 'sample')} without {column.name}: {some_of(dropped)}.")
        usable &= ~column.gaps
    usable &= is_known(y)
    if not MIN_SAMPLES <= usable.sum() <= MAX_SAMPLES:
        raise DataError(
            f"{dataset.source}: found {counted(int(usable.sum()), 'sample')} with {response.name}, but "
            f"dfscreen works with {MIN_SAMPLES} to {MAX_SAMPLES:,}.\n"
            "If genes were taken for samples, set --genes-in; otherwise use a study within that range."
        )
    return np.flatnonzero(usable)
