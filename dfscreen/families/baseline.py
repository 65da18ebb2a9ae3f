"""A stored baseline hazard."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from dfscreen.data import checked_json
from dfscreen.families.risk_sets import RiskSets


@dataclass(frozen=True)
class Baseline:
    """The cumulative hazard H from each event time on. A sample survives to t with exp(-risk H(t))."""

    times: tuple[float, ...] = ()
    hazards: tuple[float, ...] = ()
    last_follow_up: float = 0.0

    @classmethod
    def of(cls, times: np.ndarray, events: np.ndarray, risks: np.ndarray) -> Baseline:
        distinct = np.unique(times[events])
        (hazards,) = RiskSets(times, events).cumulative_hazards(risks, np.ones(len(times)), distinct)
        return cls(tuple(distinct.tolist()), tuple(hazards.tolist()), float(times.max()))

    def at(self, times: np.ndarray | float) -> np.ndarray:
        return np.append(0, self.hazards)[np.searchsorted(self.times, times, "right")]

    def to_json(self) -> dict[str, Any]:
        return {"times": self.times, "cumulative_hazard": self.hazards, "last_follow_up": self.last_follow_up}

    @classmethod
    def from_json(cls, stored: Any) -> Baseline:
        times, hazards = (checked_json.numbers(stored, key) for key in ("times", "cumulative_hazard"))
        if len(times) != len(hazards) or times != sorted(times) or [0, *hazards] != sorted([0, *hazards]):
            raise KeyError("baseline")
        return cls(tuple(times), tuple(hazards), checked_json.number(stored, "last_follow_up"))
