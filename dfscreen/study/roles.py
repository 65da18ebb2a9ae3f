"""The columns that options name, besides the response."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from dfscreen.data.column import Column
from dfscreen.data.dataset import Dataset
from dfscreen.options.settings import Settings
from dfscreen.readers import find_column


@dataclass(frozen=True)
class Roles:
    covariates: Sequence[Column] = ()
    folds: Column | None = None
    groups: Column | None = None
    excluded: Sequence[Column] = ()
    event: Column | None = None
    strata: Column | None = None
    follow_up: Column | None = None
    are_matched: bool = False  # Whether the groups are pairs or matched sets.
    unwanted: Sequence[int] = ()  # Genes that are no candidates, though they count towards a sample's total.

    def columns(self) -> list[Column]:
        named = (
            *self.covariates,
            self.folds,
            self.groups,
            *self.excluded,
            self.event,
            self.strata,
            self.follow_up,
        )
        return [column for column in named if column is not None]


def find_roles(dataset: Dataset, settings: Settings) -> Roles:
    def optional(name: str | None, option: str) -> Column | None:
        return find_column(dataset, name, option) if name else None

    return Roles(
        [find_column(dataset, name, "--covariate") for name in settings.covariate],
        optional(settings.fold_column, "--fold-column"),
        optional(settings.group_column, "--group-column") or optional(settings.pair_column, "--pair-column"),
        [find_column(dataset, name, "--exclude") for name in settings.exclude],
        optional(settings.event, "--event"),
        optional(settings.strata_column, "--strata-column"),
        optional(settings.follow_up, "--follow-up"),
        are_matched=bool(settings.pair_column),
    )
