"""Which genes go with the response, and the modules in which they move together."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from dfscreen.analyses.cohort_effects import cohort_effects
from dfscreen.core.marginal.associations import Associations, associate, false_discovery_rates
from dfscreen.core.marginal.heterogeneity import CohortEffects
from dfscreen.core.marginal.modules import find_modules
from dfscreen.study.genotypes import holds_genotypes
from dfscreen.study.study import Study
from dfscreen.study.workspace import Workspace


@dataclass(frozen=True)
class AssociatedGenes:
    """For the response, or for one of several classes against the rest. Arrays follow `tests.genes`."""

    label: str | None
    tests: Associations
    q: np.ndarray
    q_mixed: np.ndarray
    # Related individuals share both alleles and traits, so genotypes are judged under the background.
    # For expression it would hide the large modules.
    by_mixed: bool
    ranking: np.ndarray  # Places among the genes, the strongest first.
    fdr: float
    count: int  # The first so many are under it.
    modules: np.ndarray  # From 1, or 0 for none.
    has_hazard_ratios: bool
    by_cohort: CohortEffects | None

    def members(self, module: int) -> np.ndarray:
        """Their places, from the lead down."""
        associated = self.ranking[: self.count]
        return associated[self.modules[associated] == module]

    def numbers(self, places: np.ndarray) -> dict[str, np.ndarray]:
        """The columns of associations.tsv between the gene and its annotations."""
        tests = self.tests
        columns = {
            "effect": tests.effects,
            "standard_error": tests.standard_errors,
            "statistic": tests.statistics,
            "p": tests.p,
            "q": self.q,
            "p_mixed": tests.p_mixed,
            "q_mixed": self.q_mixed,
        }
        modules = self.modules[places]
        return {name: column[places] for name, column in columns.items()} | {
            "module": np.where(modules > 0, modules, np.nan)
        }

    def last_columns(self, places: np.ndarray) -> dict[str, np.ndarray | list[str]]:
        """Those after the annotations."""
        columns: dict[str, np.ndarray | list[str]] = {}
        if self.label is not None:
            columns["class"] = [self.label] * len(places)
        if self.has_hazard_ratios:
            columns["hazard_ratio"] = np.exp(self.tests.effects[places].clip(-100, 100))
        if (own := self.by_cohort) is not None:
            for name, effects, errors in zip(own.cohorts, own.effects, own.standard_errors, strict=True):
                columns |= {f"effect_{name}": effects[places], f"standard_error_{name}": errors[places]}
            columns |= {"i_squared": own.i_squared[places], "p_heterogeneity": own.p[places]}
        return columns


def find_associations(study: Study, workspace: Workspace) -> list[AssociatedGenes]:
    workspace.progress("Testing each gene", 0, None)
    fdr = workspace.settings.fdr
    target, by_mixed, found = study.target, holds_genotypes(study), []
    # A variant's variance follows from its allele's frequency, and has nothing to borrow from the others'.
    for label, tests, by_cohort in zip_longest(
        target.part_labels,
        associate(study.candidates, target, study.prepared.candidate_scales, moderate=not by_mixed),
        cohort_effects(study),
    ):
        q, q_mixed = false_discovery_rates(tests.p), false_discovery_rates(tests.p_mixed)
        ranking = _strongest_first(tests.p_mixed if by_mixed else tests.p, tests.statistics)
        count = int(((q_mixed if by_mixed else q) < fdr).sum())
        modules = np.zeros(len(ranking), dtype=np.intp)
        modules[ranking[:count]] = find_modules(study.candidates, target.forced, tests.genes[ranking[:count]])
        found.append(
            AssociatedGenes(
                label,
                tests,
                q,
                q_mixed,
                by_mixed,
                ranking,
                fdr,
                count,
                modules,
                target.family.is_censored,
                by_cohort,
            )
        )
    return found


def _strongest_first(p: np.ndarray, statistics: np.ndarray) -> np.ndarray:
    """In single precision, so that exact copies tie and keep the order of the file."""
    return np.lexsort((-np.abs(statistics).astype(np.float32), np.log(p).astype(np.float32)))
