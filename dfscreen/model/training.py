"""What a model remembers of its training samples, so that new samples can be compared with them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dfscreen.data.checked_json import number, numbers, texts, typed
from dfscreen.model.fingerprints import Band

RISK_GROUPS = ("low", "middle", "high")


@dataclass(frozen=True, eq=False)
class Sentinels:
    """Genes that have little to do with the response, so that another mix of patients does not move them."""

    names: Sequence[str]
    means: np.ndarray  # After the transform.
    scales: np.ndarray
    n_samples: int  # Behind those.
    leeway: float  # Their typical correlation with the response: how far the mix moves them all the same.
    limit: float  # The shift that 1% of batches from the training study would exceed.

    def to_json(self) -> dict[str, Any]:
        return {
            **vars(self),
            "names": list(self.names),
            "means": self.means.tolist(),
            "scales": self.scales.tolist(),
        }

    @classmethod
    def from_json(cls, stored: Any) -> Sentinels:
        means, scales = (np.array(numbers(stored, key)) for key in ("means", "scales"))
        if len(means) != len(scales) or (scales <= 0).any():
            raise KeyError("scales")
        names, count = texts(stored, "names", len(means)), _count(stored, "n_samples")
        leeway, limit = number(stored, "leeway"), number(stored, "limit")
        if not 0 <= leeway <= 1:
            raise KeyError("leeway")
        return cls(names, means, scales, count, leeway, limit)


@dataclass(frozen=True)
class Training:
    n_samples: int
    sentinels: Sentinels
    fingerprints: Sequence[Band]
    n_fingerprinted: int  # In a very large study, only so many of the samples.
    cut_points: Sequence[float] = ()  # The predictions that divide the samples into thirds of risk.
    cohorts: Sequence[str] = ()
    transforms: Sequence[str] = ()  # Each cohort's.

    @property
    def genes(self) -> list[str]:
        """Those that it looks for in new samples."""
        return [*self.sentinels.names, *(gene for band in self.fingerprints for gene in band.genes)]

    def risk_groups(self, predicted: np.ndarray) -> np.ndarray:
        """Places among RISK_GROUPS. A prediction at a cut point is in the lower group."""
        return np.searchsorted(self.cut_points, predicted - 1e-9)

    def to_json(self) -> dict[str, Any]:
        return {
            **vars(self),
            "sentinels": self.sentinels.to_json(),
            "fingerprints": [band.to_json() for band in self.fingerprints],
        }

    @classmethod
    def from_json(cls, stored: Any) -> Training:
        cut_points = numbers(stored, "cut_points")
        if len(cut_points) > 2 or cut_points != sorted(cut_points):
            raise KeyError("cut_points")
        return cls(
            _count(stored, "n_samples"),
            Sentinels.from_json(typed(stored, "sentinels", dict)),
            list(map(Band.from_json, typed(stored, "fingerprints", list))),
            _count(stored, "n_fingerprinted"),
            cut_points,
            texts(stored, "cohorts"),
            texts(stored, "transforms") if "transforms" in stored else (),
        )


def _count(stored: Any, key: str) -> int:
    if not 0 < typed(stored, key, int) < 2**53:
        raise KeyError(key)
    return stored[key]
