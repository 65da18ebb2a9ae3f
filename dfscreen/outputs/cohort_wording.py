"""What the terminal and the report say of training on several cohorts, made from run.json."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from dfscreen.data.transforms import TRANSFORMS
from dfscreen.messages.plurals import counted, some_of
from dfscreen.outputs.predict_wording import error_beside, gain_sentence, is_known, scores_of
from dfscreen.outputs.wording import in_a_row, qualified

Facts = Mapping[str, Any]

ALIGNED = "standardised within each cohort"


def baseline_of(run: Facts) -> str:
    """In a new cohort, which has no baseline of its own."""
    return "the covariates alone" if run["settings"].get("covariate") else "no genes"


def new_cohort_remarks(run: Facts) -> list[str]:
    """The error to expect in a new cohort, which goes before that of cross-validation."""
    if "cohorts" not in run:
        return []
    if "new_cohort" not in run:
        return [
            "Cross-validation within these cohorts flatters a new one. With three or more cohorts, each is also "
            "predicted from the others."
        ]
    facts = run["new_cohort"]
    count = counted(len(facts["gains"]), "cohort")
    claim = f"In a new cohort, as judged by leaving out each of {count} in turn: {_figures(run)}."
    claim += f" {gain_sentence(facts)}"
    failed = [name for name, gain in facts["gains"].items() if is_known(gain) and gain <= 0]
    return [
        qualified(claim.strip(), run),
        *[f"It did no better than the baseline in {some_of(failed)}."] * bool(failed),
    ]


def _figures(run: Facts) -> str:
    facts = run["new_cohort"]
    scores = scores_of(run, facts, baseline_of(run))
    return "; ".join(filter(None, [scores, error_beside(run, facts, baseline_of(run))]))


def fails_in_new_cohort(run: Facts) -> bool:
    """Whether the gain there may be nothing."""
    return "new_cohort" in run and not (run["new_cohort"]["gain"]["lower"] or 0) > 0


def within_cohorts(verdict: str, run: Facts) -> str:
    """The verdict of cross-validation, marked off from that for a new cohort."""
    return f"Within these cohorts: {verdict[0].lower()}{verdict[1:]}" if "cohorts" in run else verdict


def preparation_sentences(run: Facts) -> list[str]:
    """For the Methods: who the cohorts were, and what was done to their values."""
    cohorts = run["cohorts"]
    by_transform: dict[str, list[str]] = {}
    for each in cohorts:
        by_transform.setdefault(each["transform"], []).append(each["name"])
    sizes = in_a_row([f"{each['name']} ({each['n_samples']:,})" for each in cohorts])
    baseline = "baseline hazard" if "event" in run else "intercept"
    return [
        f"The samples came from {counted(len(cohorts), 'cohort')}, {sizes}, and the genes were those measured in all.",
        *(
            TRANSFORMS[name].methods_sentence + f" in {in_a_row(names)}" * (len(by_transform) > 1) + "."
            for name, names in by_transform.items()
        ),
        f"Each gene was {ALIGNED}, and each cohort had its own {baseline}.",
    ]


def validation_sentences(run: Facts) -> list[str]:
    """For the Methods."""
    if "new_cohort" not in run:
        return []
    return [
        "Each cohort was also left out in turn: the whole analysis was repeated on the others, and its model applied "
        "to that cohort's standardised genes with one baseline for all cohorts.",
        f"Averaged over the cohorts by their sizes, with intervals from resampling both cohorts and samples, this "
        f"gave {_figures(run)}.",
    ]
