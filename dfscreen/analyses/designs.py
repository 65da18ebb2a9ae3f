"""The paper's simulation designs, generated in O(np)."""

from __future__ import annotations

import csv
from collections.abc import Callable
from dataclasses import dataclass
from importlib import resources

import numpy as np

from dfscreen.families import family_class
from dfscreen.families.base import Family

TRUE_EFFECTS = np.array([1.0, -1.0, 0.8])  # Of the first three genes.
SCENARIOS = ("1", "2", "factor")
MEASURES = ("tp", "tp_sd", "fp", "fp_sd", "cr", "cr_sd")
# The paper simulates none of the families that these two belong to.
POWER_NOISE = 0.5
BETA_PRECISION = 5.0

PAPER_METHODS = {
    "T-DF": "tdf", "LASSO": "lasso", "FBIC": "fr", "SCAD": "scad",
    "I-SIS": "isis", "C-FS": "cfs", "HOLP": "holp", "FARMS": "farm",
}  # fmt: skip


@dataclass(frozen=True)
class Cell:
    family: Family
    scenario: str
    n: int
    p: int
    rho: float

    def generator(self, seed: int, replicate: int) -> np.random.Generator:
        """A stream of its own, so that neither the other cells nor the order of work matter."""
        scenario, family = SCENARIOS.index(self.scenario), list(RESPONSES).index(self.family.name)
        return np.random.default_rng(
            [seed, replicate, family, scenario, self.n, self.p, round(self.rho * 1e6)]
        )

    def draw(self, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Genes x samples, and the response."""
        values = self.draw_genes(random)
        means = self.family.mean(TRUE_EFFECTS @ values[: len(TRUE_EFFECTS)])
        while True:
            y = RESPONSES[self.family.name](means, random).astype(float)
            if np.unique(y, return_counts=True)[1].max() <= self.n - 2:  # Tiny studies can lack a class.
                return values, y

    def draw_genes(self, random: np.random.Generator) -> np.ndarray:
        values = random.standard_normal((self.p, self.n))
        if self.scenario == "2":
            values *= np.sqrt(1 - self.rho)
            values += np.sqrt(self.rho) * random.standard_normal(self.n)
            values[len(TRUE_EFFECTS) :] -= 0.6 * self.rho * values[0]
            return values
        values[1:] *= np.sqrt(1 - self.rho**2)
        for gene in range(1, self.p):  # This recursion has the covariance rho^|i - j|.
            values[gene] += self.rho * values[gene - 1]
        if self.scenario == "factor":
            values += random.uniform(0, 0.5, values.shape)
        return values


def _with_noise(spread: float) -> Callable[[np.ndarray, np.random.Generator], np.ndarray]:
    return lambda means, random: means + spread * random.standard_normal(len(means))


# How to draw each family's response around its means. Seeds depend on this order, so add at the end.
RESPONSES: dict[str, Callable[[np.ndarray, np.random.Generator], np.ndarray]] = {
    "gaussian": _with_noise(1),
    "binomial": lambda means, random: random.random(len(means)) < means,
    "quasibinomial": lambda means, random: random.beta(BETA_PRECISION * means, BETA_PRECISION * (1 - means)),
    "poisson": lambda means, random: random.poisson(means),
    "quasipoisson": lambda means, random: random.poisson(random.gamma(means)),  # Variance twice the mean.
    "power": _with_noise(POWER_NOISE),
}


def published(table: int | None = None) -> dict[tuple[Cell, str], dict[str, float]]:
    """The figures of the paper's Tables 1 to 8 (Jiang, Ma and Wang), by cell and method."""
    lines = resources.files(__package__).joinpath("published.tsv").read_text(encoding="utf-8").splitlines()
    figures = {}
    for row in csv.DictReader(lines, delimiter="\t"):
        if table in (None, int(row["table"])):
            cell = Cell(
                family_class(row["family"])(),
                row["scenario"],
                int(row["n"]),
                int(row["p"]),
                float(row["rho"]),
            )
            figures[cell, PAPER_METHODS[row["method"]]] = {name: float(row[name]) for name in MEASURES}
    return figures
