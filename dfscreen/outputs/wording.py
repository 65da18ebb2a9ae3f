"""Sentences that the terminal and the report share, made from run.json."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from dfscreen.core.validation.inference import LEVEL
from dfscreen.families import family_class
from dfscreen.messages.check_codes import CAVEATS
from dfscreen.messages.plurals import counted

CLEARLY_BETTER = 0.95  # The share of resamples in which the genes must beat the baseline.
SAID_APART = ("calibration_slope",)
METRIC_NAMES = {"auc": "AUC", "c_index": "C-index"}


def number(value: float | None, digits: int = 3) -> str:
    if value is None or value != value:
        return "NA"
    if 10 ** (digits - 1) <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def error_name(run: Mapping[str, Any]) -> str:
    return family_class(run["family"]).loss_title


def metric_name(metric: str) -> str:
    return METRIC_NAMES.get(metric, metric.replace("_", " "))


def scores(metrics: Mapping[str, float | None], run: Mapping[str, Any] | None = None) -> str:
    """Scores in words: "AUC 0.91 and accuracy 0.85 (0.53 with no genes)".

    An accuracy is given only where the run knows what it has to beat.
    """
    words = []
    for name, value in metrics.items():
        if value is None or value != value or name in SAID_APART:
            continue
        if name != "accuracy":
            words.append(f"{metric_name(name)} {value:.2f}{_ranking_to_beat(name, run or {})}")
        elif baseline := accuracy_to_beat(run or {}):
            words.append(f"accuracy {value:.2f} ({baseline})")
    return in_a_row(words)


def _ranking_to_beat(metric: str, run: Mapping[str, Any]) -> str:
    """Covariates can rank the samples well by themselves, and the genes would get the credit."""
    null = run.get("null_metrics", {}).get(metric) if metric in METRIC_NAMES else None
    return f" ({null:.2f} with {baseline_name(run)})" if null and run["settings"].get("covariate") else ""


def in_a_row(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def accuracy_to_beat(run: Mapping[str, Any], baseline: str | None = None) -> str:
    """The baseline's, unless it does worse than to call the commonest class, as it can at another cut-off."""
    null, counts = run.get("null_metrics", {}).get("accuracy"), run.get("class_counts")
    if counts and round(commonest := max(counts) / sum(counts), 2) >= round(null or 0, 2):
        return f'{commonest:.2f} by calling every sample "{run["labels"][counts.index(max(counts))]}"'
    return "" if null is None else f"{null:.2f} with {baseline or baseline_name(run)}"


def score_sentences(run: Mapping[str, Any], metrics: Mapping[str, float | None]) -> str:
    """As `scores`, but those of two classes that depend on the cut-off follow it."""
    if "sensitivity" not in metrics:
        return scores(metrics, run)
    called = scores({name: metrics[name] for name in ("sensitivity", "specificity", "accuracy")}, run)
    ranked = scores({"auc": metrics["auc"]}, run)
    return "; ".join(filter(None, [ranked, f"at a cut-off of {number(run.get('cutoff', 0.5), 2)}, {called}"]))


def held_out_scores(run: Mapping[str, Any]) -> str:
    """The sentence that opens a verdict, where the family has scores besides its error."""
    words = score_sentences(run, run.get("metrics", {}))
    opening = "With the covariates in the model, held-out" if run["settings"].get("covariate") else "Held-out"
    if run.get("cohorts") and run["labels"]:  # Cohorts that differ in their share of cases raise every score.
        opening = f"With {baseline_name(run).removesuffix(' alone')} in the model, held-out"
    return f"{opening} {words}. " if words else ""


def horizon_remarks(run: Mapping[str, Any]) -> list[str]:
    """Only for the times that were asked for."""
    return [
        f"For an event by time {number(row['time'], 6)}, the held-out AUC is {number(row['value'], 2)} "
        f"(95% interval {number(row['lower'], 2)} to {number(row['upper'], 2)})."
        for row in (run["time_auc"] if run["settings"].get("horizon") else ())
    ]


def baseline_name(run: Mapping[str, Any]) -> str:
    if run.get("cohorts"):
        return "the cohorts and covariates alone" if run["settings"].get("covariate") else "the cohorts alone"
    return "the covariates alone" if run["settings"].get("covariate") else "no genes"


def beats_baseline(run: Mapping[str, Any]) -> bool:
    return bool(run["selected"]) and run["errors"]["cv_corrected"] < run["errors"]["null"]


def selection_headline(run: Mapping[str, Any]) -> str:
    count = counted(len(run["selected"]), "gene") if run["selected"] else "No gene"
    return f"{count} selected for {run['response']}, from {run['n_genes']:,} genes in {run['n_samples']:,} samples."


def caveats(run: Mapping[str, Any]) -> dict[str, str]:
    """The doubts that undermine a run's error estimate: each code with its reason. Older runs have no checks."""
    return {each["code"]: reason for each in run.get("checks", ()) if (reason := CAVEATS.get(each["code"]))}


def qualified(claim: str, run: Mapping[str, Any], what: str = "this estimate") -> str:
    """A claim with the doubts about it in the same sentence, so that it cannot be quoted without them."""
    if not (reasons := [f"{reason} [{code}]" for code, reason in caveats(run).items()]):
        return claim
    link = "and do not rely" if re.search(r"\b(but|not)\b", claim) else "but do not rely"
    link = "nor" if "do not rely on" in claim else link
    return f"{claim.removesuffix('.')}; {link} on {what}, since {', and '.join(reasons)}."


def selection_verdict(run: Mapping[str, Any]) -> str:
    return held_out_scores(run) + qualified(_verdict(run), run)


def _verdict(run: Mapping[str, Any]) -> str:
    figures = (
        f"Corrected cross-validated error ({error_name(run)}): {error_beside_baseline(run, 'cv_corrected')}."
    )
    if not run["selected"]:
        return f"{figures} The model has no genes, so it does not beat that baseline."
    if not beats_baseline(run):
        return f"{figures} The model does not beat that baseline: do not rely on these genes."
    return f"{figures} {gain_over_baseline(run, 'cv_corrected', 'the genes')}"


def error_beside_baseline(run: Mapping[str, Any], estimate: str) -> str:
    errors = run["errors"]
    return (
        f"{number(errors[estimate])} (95% interval {number(errors['lower'])} to {number(errors['upper'])}), "
        f"against {number(errors['null'])} with {baseline_name(run)}"
    )


def gain_is_clear(run: Mapping[str, Any]) -> bool:
    """An earlier release's run has no interval on its gain."""
    if "gain" in run:
        return (run["gain"]["lower"] or 0) > 0
    return bool(run["errors"]["share_better"] >= CLEARLY_BETTER)


def gain_over_baseline(run: Mapping[str, Any], estimate: str, winner: str) -> str:
    errors = run["errors"]
    gain = f"That is {_percent(1 - errors[estimate] / errors['null'])} lower"
    if "gain" in run:
        gain += f" (95% interval {gain_interval(run['gain'])})"
    if gain_is_clear(run):
        return f"{gain}."
    if "gain" in run:
        return f"{gain}, so the gain may be chance."
    return f"{gain}, but {winner} won in only {errors['share_better']:.0%} of resamples, so the gain may be chance."


def gain_interval(gain: Mapping[str, float]) -> str:
    lower, upper = gain["lower"], gain["upper"]
    if lower < 0:
        return f"{-lower:.0%} higher to {_percent(upper)} lower"
    return f"{_percent(lower)} to {_percent(upper)}"


def _percent(gain: float) -> str:
    """No error is all gone."""
    return f"{min(gain, 0.99):.0%}"


def stability_remarks(run: Mapping[str, Any]) -> list[str]:
    unstable = sum(share < 0.5 for share in run["fold_frequency"])
    if not unstable:
        return []
    return [
        f"{counted(unstable, 'gene')} of {len(run['selected'])} came up in fewer than half of the folds, so "
        "other samples could well give a different list."
    ]


def shorter_list_remarks(run: Mapping[str, Any]) -> list[str]:
    lists = run.get("lists", ())
    if all(each["as_good"] is None for each in lists):
        return []
    which = "Shorter lists predict"
    if len(lists) == 1:
        size = lists[0]["as_good"]
        which = f"A list of {counted(size, 'gene')} predicts" if size else "A model without genes predicts"
    return [f"{which} about as well (within one standard error). For that, use --rule 1se."]


def inference_headline(run: Mapping[str, Any]) -> str:
    count = counted(len(run["selected"]), "gene") if run["selected"] else "No gene"
    return f"{count} significant for {run['response']} at a family-wise error rate of {LEVEL}."


INFERENCE_CAVEAT = (
    "The p-values assume that each half's selection held every true gene. If one was missed, the genes "
    "correlated with it can be significant in its place."
)
