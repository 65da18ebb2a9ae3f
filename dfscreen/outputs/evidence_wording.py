"""What the terminal and the report say of the evidence and of a signature, made from run.json."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from dfscreen.core.mixed.signals import LIKELY, WELL_SUPPORTED
from dfscreen.messages.plurals import counted, some_of
from dfscreen.outputs.association_wording import why_none_is_needed
from dfscreen.outputs.wording import (
    error_beside_baseline,
    error_name,
    gain_over_baseline,
    held_out_scores,
    number,
    qualified,
)

# Data that say nothing give the prior's share of 0.55, and its 6 in 7 for there being any background.
LARGE_BACKGROUND, SURE_BACKGROUND = 0.6, 0.98
MOST_NAMED = 10
MOST_GAIN_LOST = 0.2  # By a panel that is said to do as well. One standard error can be all of a small gain.


def chance(probability: float | None) -> str:
    """No finite study makes a gene certain, or impossible."""
    if probability is None or probability != probability:
        return "no probability"
    return ">0.99" if probability > 0.99 else "<0.01" if probability < 0.01 else f"{probability:.2f}"


def support_remarks(run: Mapping[str, Any]) -> list[str]:
    """What is well supported, which selected genes are not, and what the selection passed over."""
    associations = {each["class"]: each for each in run.get("associations", ())}
    return [
        line
        for part in run.get("evidence", ())
        for line in _support_of(part, associations.get(part["class"]))
    ]


def _support_of(part: Mapping[str, Any], associations: Mapping[str, Any] | None) -> list[str]:
    sure = [signal for signal in part["signals"] if signal["probability"] >= WELL_SUPPORTED]
    covered = {gene for signal in sure for gene in _needed(signal)}
    selected = {each["gene"]: each["probability"] for each in part["selected"]}
    doubtful = [f"{gene} ({chance(own)})" for gene, own in selected.items() if gene not in covered]
    passed_over = [
        f"{gene} ({chance(own)})"
        for signal in part["signals"]
        for gene, own in zip(signal["genes"], signal["probabilities"], strict=True)
        if own >= LIKELY and gene not in selected
    ]
    whose = "" if part["class"] is None else f' for class "{part["class"]}"'
    found = _listed([_signal(each) for each in sure], "; ") if sure else "no gene"
    lines = [f"Well supported{whose} (probability {WELL_SUPPORTED} or more): {found}."]
    if not sure and associations and associations["count"]:
        lines = [why_none_is_needed(associations, whose)]
    elif not sure and not associations:
        lines[0] += " Genes may still be associated with it."
    if doubtful:
        lines.append(f"Selected{whose}, but not well supported: {_listed(doubtful)}.")
    if passed_over:
        lines.append(f"Likely{whose}, but not selected: {_listed(passed_over)}.")
    return lines


def _needed(signal: Mapping[str, Any]) -> Sequence[str]:
    """A gene that is well supported by itself lends nothing to its alternatives."""
    return signal["genes"][:1] if signal["probabilities"][0] >= WELL_SUPPORTED else signal["genes"]


def _signal(signal: Mapping[str, Any]) -> str:
    if len(genes := _needed(signal)) == 1:
        return f"{genes[0]} ({chance(signal['probabilities'][0])})"
    place = f"{signal['span']}, " if signal.get("span") else ""
    return f"one of {some_of(genes, 4)} ({place}together {chance(signal['probability'])})"


def _listed(items: Sequence[str], separator: str = ", ") -> str:
    more = f"{separator}and {len(items) - MOST_NAMED} more" if len(items) > MOST_NAMED else ""
    return separator.join(items[:MOST_NAMED]) + more


def signature_advice(run: Mapping[str, Any]) -> list[str]:
    if run.get("event"):
        return ["Short lists seldom predict survival well. For a risk score, use `dfscreen signature`."]
    is_shown = any(
        each.get("background_probability", 0) >= SURE_BACKGROUND for each in run.get("evidence", ())
    )
    if is_shown and (share := run["background_share"]) >= LARGE_BACKGROUND:
        return [
            f"Many other genes may each add a little (background share {share:.2f}). If so, "
            "`dfscreen signature` will predict better than a short list."
        ]
    return []


def signature_headline(run: Mapping[str, Any]) -> str:
    if run["size"] == "all":
        return f"A signature of all {run['n_genes']:,} genes for {run['response']}, from {run['n_samples']:,} samples."
    count = (
        f"A signature of {counted(len(run['selected']), 'gene')}" if run["selected"] else "No gene is of use"
    )
    return f"{count} for {run['response']}, from {run['n_genes']:,} genes in {run['n_samples']:,} samples."


def signature_verdict(run: Mapping[str, Any]) -> str:
    return held_out_scores(run) + qualified(_verdict(run), run)


def _verdict(run: Mapping[str, Any]) -> str:
    errors = run["errors"]
    figures = f"Cross-validated error ({error_name(run)}): {error_beside_baseline(run, 'cv')}."
    if not run["selected"] or errors["cv"] >= errors["null"]:
        return f"{figures} The signature does not beat that baseline: do not rely on it."
    return f"{figures} {gain_over_baseline(run, 'cv', 'the signature')}"


def size_remarks(run: Mapping[str, Any]) -> list[str]:
    """Another size that does as well with fewer genes, or clearly better with all."""
    errors, curve = run["errors"], run["size_curve"]
    if not run["selected"] or errors["cv"] >= errors["null"]:
        shorter = []
    else:
        noise = next(each["standard_error"] for each in curve if each["size"] == run["size"])
        limit = errors["cv"] + min(noise, MOST_GAIN_LOST * (errors["null"] - errors["cv"]))
        shorter = [
            each for each in curve[:-1] if each["size"] < len(run["selected"]) and each["error"] <= limit
        ]
    remarks = []
    if run["size"] != "all" and 0 < len(run["selected"]) < run["size"]:
        remarks.append(f"The panel has fewer than {run['size']:,} genes, because no further one would help.")
    if shorter and shorter[0]["size"]:
        size, error = shorter[0]["size"], number(shorter[0]["error"])
        remarks.append(f"--size {size} does about as well (error {error}, within one standard error).")
    if curve[-1]["error"] < errors["cv"] - 0.03 * errors["null"]:
        remarks.append(f"--size all does better (error {number(curve[-1]['error'])}).")
    return remarks


SIGNATURE_CAVEAT = (
    "A signature's genes are chosen to predict together, and others would often do as well. "
    "To ask which genes matter, use `dfscreen select`."
)
