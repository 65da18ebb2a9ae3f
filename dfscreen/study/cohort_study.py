"""Several cohorts as one study, in which each cohort has an intercept or a baseline hazard of its own."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace

from dfscreen.data.column import Column
from dfscreen.data.dataset import Dataset
from dfscreen.data.transforms import AS_GIVEN
from dfscreen.messages.notices import Doubt, diverted
from dfscreen.study.checks import MatrixChecks, doubts_about_participants, raise_doubts
from dfscreen.study.checks.cohorts import OF_OWN_VALUES, doubts_about_values, shared_samples
from dfscreen.study.cohort_joining import split_by_column
from dfscreen.study.cohorts import Cohorts
from dfscreen.study.participants import gather_participants
from dfscreen.study.preparation import open_matrix
from dfscreen.study.roles import Roles
from dfscreen.study.study import AcrossCohorts, Study, open_study
from dfscreen.study.workspace import Workspace

OF_COPIES = ("duplicate-samples", "twin-samples")


def open_one_matrix(
    dataset: Dataset, response: Column, roles: Roles, cohorts: Column | None, workspace: Workspace
) -> AbstractContextManager[Study]:
    """The study of a matrix, whose samples a column may divide into cohorts."""
    settings = workspace.settings
    if cohorts is None:
        return open_study(dataset, gather_participants(dataset, response, roles, settings), workspace)
    return open_cohorts(split_by_column(dataset, response, roles, cohorts, settings), workspace)


@contextmanager
def open_cohorts(cohorts: Cohorts, workspace: Workspace, *, checked: bool = True) -> Iterator[Study]:
    # The cohorts have been transformed and filtered, each on its own values.
    settings = replace(workspace.settings, transform=AS_GIVEN.name, min_detected=0.0)
    dataset, response, roles = cohorts.dataset(), cohorts.response(), cohorts.roles()
    with diverted():
        as_one = gather_participants(dataset, response, roles, settings).target
    with_cohorts = _with_cohorts(roles, cohorts, as_one.family.is_censored)
    participants = gather_participants(dataset, response, with_cohorts, settings)
    has_terms = len(with_cohorts.covariates) > len(roles.covariates)
    n_terms = len(participants.covariates[0].terms) if has_terms else 0
    doubts = doubts_about_participants(dataset, participants) if checked else []
    with open_matrix(dataset, participants, replace(workspace, settings=settings), shared=False) as opened:
        across = AcrossCohorts(cohorts, as_one.family, as_one.y, n_terms)
        study = replace(Study.join(dataset, participants, *opened), across=across)
        if checked:
            study.introduce()
            raise_doubts(_doubts(cohorts, study, doubts), settings)
        yield study


def _with_cohorts(roles: Roles, cohorts: Cohorts, is_censored: bool) -> Roles:
    labels = cohorts.labels()
    if len(cohorts.members) == 1:
        return roles
    if not is_censored:
        others = [each for each in roles.covariates if each.name != cohorts.column]
        return replace(roles, covariates=[labels, *others])
    if roles.strata is not None and roles.strata.name != cohorts.column:
        own = roles.strata.labels()
        cells = [
            f"{cohort}: {own[code]}" if code >= 0 else None
            for cohort, code in zip(labels.cells, roles.strata.codes(own).tolist(), strict=True)
        ]
        labels = Column(f"{labels.name} and {roles.strata.name}", cells, roles.strata.source)
    return replace(roles, strata=labels)


def _doubts(cohorts: Cohorts, study: Study, known: list[Doubt]) -> Iterator[Doubt]:
    participants = study.participants
    yield from doubts_about_values(cohorts, list(study.dataset.samples) != cohorts.own_ids)
    yield from (shared := list(shared_samples(cohorts, participants, study.prepared)))
    for doubt in MatrixChecks(participants, study.prepared).doubts(participants, known):
        if doubt.code not in OF_OWN_VALUES and not (shared and doubt.code in OF_COPIES):
            yield doubt
