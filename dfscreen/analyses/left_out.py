"""Leave out one cohort at a time: train on the others from the start, and predict it as `predict` would."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dfscreen.analyses.applying import apply_model
from dfscreen.analyses.method_choice import problem_for
from dfscreen.analyses.modelling import model_of, null_model_of
from dfscreen.analyses.predict import scored_target, validate
from dfscreen.core.validation.new_data import Performance
from dfscreen.data.column import UNKNOWN, Column
from dfscreen.families.base import Family
from dfscreen.families.roles.response import ResponseColumns, is_known
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import diverted, warn
from dfscreen.messages.plurals import some_of
from dfscreen.messages.progress import no_progress
from dfscreen.methods.base import Method
from dfscreen.model.fitted import Model
from dfscreen.options.settings import Settings
from dfscreen.study.cohort_study import open_cohorts
from dfscreen.study.cohorts import Cohort, Cohorts
from dfscreen.study.response import with_follow_up
from dfscreen.study.study import AcrossCohorts
from dfscreen.study.workspace import Workspace

FEWEST_COHORTS = 3


@dataclass(frozen=True)
class LeftOut:
    by_cohort: dict[str, Performance]
    overall: Performance


def leave_each_out(across: AcrossCohorts | None, method: Method, workspace: Workspace) -> LeftOut | None:
    if across is None or len((cohorts := across.cohorts).members) < FEWEST_COHORTS:
        return None
    settings, found = replace(workspace.settings, family=across.family.name), {}
    for done, cohort in enumerate(cohorts.members):
        workspace.progress("Leaving out cohorts", done, len(cohorts.members))
        try:
            with diverted():
                quiet = replace(workspace, settings=settings, progress=no_progress)
                model = _trained(cohorts.without(cohort), method, quiet, across.family)
            found[cohort.name] = _predicted(model, cohort, settings)
        except DataError as error:
            warn(f'Cohort "{cohort.name}" cannot be predicted from the others. {str(error).splitlines()[0]}')
    return LeftOut(found, Performance.over(list(found.values()), settings.seed)) if found else None


def _trained(cohorts: Cohorts, method: Method, workspace: Workspace, family: Family) -> Model:
    with open_cohorts(cohorts, workspace, checked=False) as study:
        if len(study.target.family.labels or ()) != len(family.labels or ()):
            raise DataError("They lack one of its classes.")
        fits = method.fit(problem_for([method], study, workspace))
        return replace(model_of(study, method.name, fits), null=null_model_of(study, method.name))


def _predicted(model: Model, cohort: Cohort, settings: Settings) -> Performance:
    """Its responses play no part until the predictions are scored."""
    roles, ids, family = cohort.roles, cohort.dataset.samples, model.family
    covariates = {column.name: column for column in roles.covariates}
    columns = [
        _with_known_levels(covariates[each.name], each.levels, cohort)
        for each in model.predictors[0].covariates
    ]
    strata = None
    if roles.strata is not None and family.strata_name:
        strata = _with_known_levels(roles.strata, getattr(family, "strata_labels", ()), cohort)
    with diverted():
        # Its genes are the others' by their place, so a repeated name is no obstacle.
        transform = replace(cohort.transform, dataset=replace(cohort.dataset, repeated_genes=frozenset()))
        applied = apply_model(
            replace(model, repeated_genes=()), transform, columns, Settings(allow_absent=True)
        )
        codes = family.read_strata(strata, ids) if strata else None
        response = with_follow_up(cohort.response, roles.follow_up, roles.event, ids)
        observed = family.read_new(
            ResponseColumns(response, ids, roles.event, settings.positive, strata=codes)
        )
    observed[~cohort.in_use] = np.nan
    target = scored_target(family, observed, roles.groups or Column("sample", ids, ""), ids)
    return validate(applied, target, is_known(observed), settings.seed)


def _with_known_levels(column: Column, levels: Sequence[str] | None, cohort: Cohort) -> Column:
    if levels is None or not (is_new := column.codes(levels) == UNKNOWN).any():
        return column
    new = some_of([f'"{label}"' for label in column.take(np.flatnonzero(is_new)).labels()])
    warn(
        f'Only cohort "{cohort.name}" has {new} for {column.name}. While it is left out, that counts as missing.'
    )
    return replace(
        column, values=[None if own else cell for cell, own in zip(column.cells, is_new, strict=True)]
    )
