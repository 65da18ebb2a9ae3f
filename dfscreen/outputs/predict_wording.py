"""What the terminal and the report say of new samples, made from run.json."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from dfscreen.core.validation.estimates import SLOPE
from dfscreen.messages.plurals import counted
from dfscreen.outputs.wording import accuracy_to_beat, error_name, in_a_row, metric_name, number, qualified

HEADLINE_SCORES = ("auc", "c_index", "accuracy")
NEARLY_RIGHT = 0.1  # A calibration slope so near 1 is not worth a remark, however large the study.
OTHER_MIX = 0.1  # Between two shares of a class.


def with_interval(value: float | None, interval: Sequence[float | None], digits: int | None = None) -> str:
    """With so many digits after the point, or else three that matter."""
    value_text, lower, upper = (
        number(each) if digits is None or each is None or each != each else f"{each:z.{digits}f}"
        for each in (value, *interval)
    )
    return value_text if lower == "NA" else f"{value_text} (95% interval {lower} to {upper})"


def is_known(value: float | None) -> bool:
    """A run holds NaN while it is in memory, and null once it is stored."""
    return value is not None and value == value


def baseline_of(run: Mapping[str, Any]) -> str:
    if run["training"] is None:
        return "these samples' own average"
    return "the covariates alone" if run["averages"] else "no genes"


def scores_of(run: Mapping[str, Any], facts: Mapping[str, Any], baseline: str) -> str:
    """The family's leading scores, with their intervals. `facts` has `errors`, `intervals` and `null_metrics`."""
    words = []
    for metric in HEADLINE_SCORES:
        if is_known(value := facts["errors"].get(metric)):
            to_beat = accuracy_to_beat({**run, **facts}, baseline) if metric == "accuracy" else ""
            score = with_interval(value, facts["intervals"][metric], 2)
            words.append(f"{metric_name(metric)} {score}" + f", against {to_beat}" * bool(to_beat))
    return in_a_row(words)


def error_beside(run: Mapping[str, Any], facts: Mapping[str, Any], baseline: str) -> str:
    loss, error = next(iter(facts["errors"].items()))
    figures = f"{error_name(run)} {with_interval(error, facts['intervals'][loss])}"
    if not is_known(null := facts["null_metrics"].get(loss)):
        return figures
    return f"{figures}, against {number(null)} with {baseline}"


def gain_sentence(facts: Mapping[str, Any]) -> str:
    gain = facts["gain"]
    if not is_known(gain["value"]):
        return ""
    if gain["value"] <= 0:
        return "That is no better than the baseline: do not rely on the predictions there."
    lower = f"That is {min(gain['value'], 0.99):.0%} lower"
    if not is_known(gain["lower"]):
        return f"{lower}, but the samples are too few for an interval."
    lower += f" (95% interval {min(gain['lower'], 0.99):z.0%} to {min(gain['upper'], 0.99):.0%})"
    return f"{lower}." if gain["lower"] > 0 else f"{lower}, so the gain may be chance."


def verdict(run: Mapping[str, Any]) -> list[str]:
    """Where the new samples have the response."""
    if not run["errors"]:
        return []
    figures = "; ".join(
        filter(None, [scores_of(run, run, baseline_of(run)), error_beside(run, run, baseline_of(run))])
    )
    claim = f"Against the observed values of {counted(run['n_scored'], 'sample')}: {figures}. {gain_sentence(run)}"
    return [qualified(claim.strip(), run), *_calls(run), *_calibration(run)]


def _calls(run: Mapping[str, Any]) -> list[str]:
    """An accuracy can hide that most cases are missed."""
    scores = [
        f"{metric} is {with_interval(run['errors'][metric], run['intervals'][metric], 2)}"
        for metric in ("sensitivity", "specificity")
        if is_known(run["errors"].get(metric))
    ]
    return [f"At a cut-off of {number(run['cutoff'], 2)}, {in_a_row(scores)}."] if scores else []


def _calibration(run: Mapping[str, Any]) -> list[str]:
    slope, (lower, upper) = run["errors"][SLOPE], run["intervals"][SLOPE]
    # Where the predictions are no use, as when all are near 0, their slope is beside the point.
    if not is_known(slope) or lower <= 1 <= upper or upper <= 0 or not (run["gain"]["value"] or 0) > 0:
        return []
    if abs(slope - 1) < NEARLY_RIGHT:
        return []
    fault = "too extreme" if slope < 1 else "too close to the average"
    return [
        f"The predictions are {fault}: their calibration slope is {with_interval(slope, (lower, upper), 2)}."
    ]


def overlap_remarks(run: Mapping[str, Any]) -> list[str]:
    """Whether any of the samples were trained on, which matters only to an error."""
    count, training = run["n_in_training"], run["training"]
    if count:
        flattered = ", so the error is optimistic and is no validation" if run["errors"] else ""
        return [
            f"{count:,} of the {run['n_samples']:,} samples {'was' if count == 1 else 'were'} in the training data"
            f"{flattered}. The column in_training of predictions.tsv marks them."
        ]
    if not run["errors"]:
        return []
    if count is None:
        why = "is from an earlier release" if training is None else "finds too few of its genes' values here"
        return [f"The model {why}, and cannot tell whether it was trained on any of these samples."]
    if training["n_fingerprinted"] < training["n_samples"]:
        known = f"{training['n_fingerprinted']:,} of its {training['n_samples']:,} training samples"
        return [f"The model can recognise {known}, and none of those is among these."]
    return ["None of these samples has the values of a training sample."]


def alignment_remarks(run: Mapping[str, Any]) -> list[str]:
    if not run["aligned"]:
        return []
    assumption = (
        "Each gene was aligned: standardised within these samples. That assumes a mix of patients like "
    )
    if prevalence := run["settings"].get("prevalence"):
        return [
            f"{assumption}that in training, but for the share of cases, which was set to {number(prevalence)}."
        ]
    assumption += "that in training; aligned, a cohort of cases alone would look half healthy."
    if len(run["labels"] or ()) != 2:
        return [
            assumption.replace("cases alone would look half healthy", "one kind of patient would look mixed")
        ]
    counts, trained = run.get("class_counts"), run.get("case_share")
    if counts and sum(counts) and trained and abs((share := counts[1] / sum(counts)) - trained) > OTHER_MIX:
        assumption += f' Here {share:.0%} are "{run["labels"][1]}", against {trained:.0%} in training.'
    return [f"{assumption} If you expect another share of cases, give it with --prevalence."]
