"""What an analysis may use, and where it reports progress."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

from dfscreen.core.tuning import Tuning
from dfscreen.messages.progress import Progress, no_progress
from dfscreen.options.settings import Settings
from dfscreen.system.resources import Resources

if TYPE_CHECKING:
    from distributed import Client

SPLIT_HALVES = 600


@dataclass(frozen=True)
class Workspace:
    settings: Settings
    resources: Resources
    progress: Progress = no_progress
    client: Client | None = None

    @property
    def split_half_count(self) -> int:
        return SPLIT_HALVES if self.settings.splits is None else self.settings.splits

    @property
    def tuning(self) -> Tuning:
        return Tuning(**{each.name: getattr(self.settings, each.name) for each in fields(Tuning)})
