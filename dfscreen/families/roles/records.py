"""A family as it is written down: its columns in tables, and its keys in run.json and model.json."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from dfscreen.families.roles.response import Response
from dfscreen.messages.errors import OptionError


class Records(Response):
    @property
    def model_format(self) -> int:
        """The first format of model.json that can hold it."""
        return 1

    def observed_columns(self, y: np.ndarray) -> dict[str, Any]:
        """The first is `observed`."""
        return {"observed": y}

    def predicted_columns(self, predicted: np.ndarray) -> dict[str, Any]:
        """The first is `predicted`."""
        return {"predicted": predicted}

    def new_sample_columns(
        self, predicted: np.ndarray, horizons: Sequence[float], strata: np.ndarray | None = None
    ) -> dict[str, Any]:
        """What `predict` says of new samples."""
        if horizons:
            raise OptionError(
                f"--horizon is for survival models, and this one is {self.name}.\nLeave it out."
            )
        return self.predicted_columns(predicted)

    def prediction_of(self, response: str) -> str:
        """What is predicted, in words."""
        return response

    def prediction_notes(self) -> list[str]:
        """How to read the columns of `new_sample_columns`, where their names do not say."""
        return []

    def facts(self, y: np.ndarray) -> dict[str, Any]:
        """What run.json says of the response."""
        return {"family": self.name, "labels": self.labels}

    def to_json(self) -> dict[str, Any]:
        return {"family": self.name, "power": None, "labels": self.labels}

    @classmethod
    def from_json(cls, model: Mapping[str, Any]) -> Self:
        """Raises KeyError with the key that is missing or invalid."""
        return cls()
