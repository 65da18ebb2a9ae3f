"""Related samples as independent ones.

Three samples of one patient are not three witnesses. If a response has the correlation rho within groups,
a group's mean has 1 + (k - 1) rho times the variance that k independent samples would give it, and the
differences within it have 1 - rho. Dividing each by its root makes the noise independent again. Where the
response hardly varies within groups, as a diagnosis does not, only the groups' means are kept.
"""

from __future__ import annotations

import numpy as np

ONLY_MEANS = 0.9  # From this correlation on.


class Pooling:
    def __init__(self, groups: np.ndarray, correlation: float) -> None:
        self._groups, self.correlation = groups, correlation
        self._order, self._sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
        self._starts = np.cumsum(self._sizes) - self._sizes

    @classmethod
    def for_responses(cls, groups: np.ndarray, forced: np.ndarray, responses: np.ndarray) -> Pooling | None:
        """None where the responses (responses x samples) are no more alike within groups than between them.

        rho is the intraclass correlation, (MSB - MSW) / (MSB + (k - 1) MSW), for the typical size k of a group.
        """
        n_samples, n_groups = len(groups), int(groups.max()) + 1
        if n_groups in (1, n_samples):
            return None
        means = cls(groups, 1)

        def mean_squares(values: np.ndarray) -> tuple[float, float]:
            of_group = means._means(values - values.mean(axis=1, keepdims=True))
            within = np.var(values - of_group[:, groups], axis=1).sum() * n_samples / (n_samples - n_groups)
            return (np.square(of_group) @ means._sizes).sum() / (n_groups - 1), within

        # By the analysis of variance. A covariate that varies within groups must not hide a constant response.
        residuals = responses - np.linalg.lstsq(forced.T, responses.T, rcond=1e-9)[0].T @ forced
        (between, within), raw_within = mean_squares(residuals), mean_squares(responses)[1]
        within = min(within, raw_within)
        typical = (n_samples - np.square(means._sizes).sum() / n_samples) / (n_groups - 1)
        if between <= within:
            return None
        # One decimal is all that a study can tell, and leaves a single sample's response no say in it.
        correlation = round((between - within) / (between + (typical - 1) * within), 1)
        return cls(groups, correlation) if correlation else None

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Along the last axis: (x - mean) / sqrt(1 - rho) + mean / sqrt(1 + (k - 1) rho), with the group's mean."""
        means, rho = self._means(values), self.correlation
        between = 1 / np.sqrt(1 + (self._sizes - 1) * rho)
        if rho >= ONLY_MEANS:
            return means * (between * np.sqrt(self._sizes))
        within = 1 / np.sqrt(1 - rho)
        return values * within + (means * (between - within))[..., self._groups]

    def training(self, trainings: np.ndarray) -> np.ndarray:
        """For training sets that keep groups whole."""
        return trainings[..., self._order[self._starts]] if self.correlation >= ONLY_MEANS else trainings

    def _means(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values[..., self._order], self._starts, axis=-1) / self._sizes
