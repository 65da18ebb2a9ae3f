"""The report's part on who took part, and who was left out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dfscreen.messages.plurals import counted
from dfscreen.outputs.report.page import Grid, Points, Section
from dfscreen.outputs.wording import in_a_row, number

Facts = Mapping[str, Any]


def sections(run: Facts) -> list[Section]:
    """None for an earlier release's run."""
    if "participants" not in run:
        return []
    facts, group = (
        run["participants"],
        run["settings"].get("group-column") or run["settings"].get("pair-column"),
    )
    total = run["n_samples"] + sum(each["samples"] for each in facts["left_out"])
    opening = (
        f"Of {total:,} samples in the files, {run['n_samples']:,} took part"
        if facts["left_out"]
        else f"All {total:,} samples in the files took part"
    )
    opening += f", in {counted(facts['units'], 'group')} of {group}." if group else "."
    left_out = [
        f"{_reason(each)}: {', '.join(each['first'])}{' and others' * (each['samples'] > len(each['first']))}."
        for each in facts["left_out"]
    ]
    sizes = [each["samples"] for each in facts["groups"]]
    rows = [["Samples", *(f"{size:,}" for size in sizes)], *([*row, ""] for row in _survival_rows(run))]
    rows += [row for trait in facts["traits"] for row in _trait_rows(trait, sizes)]
    header = ["", "All", *(each["class"] for each in facts["groups"][1:])]
    blocks: list[str | Grid | Points] = [opening + " The others were left out." * bool(left_out)]
    blocks += [Points(left_out)] * bool(left_out)
    blocks += [Grid(header, rows, range(1, len(header)))] * (len(rows) > 1)
    return [Section("Who took part", [*blocks, _information(run)])]


def left_out_sentence(run: Facts) -> str:
    """For the Methods."""
    if "participants" not in run:
        count = run["preparation"]["samples_dropped"]
        return f"This left out {counted(count, 'other sample')} of the data set." if count else ""
    reasons = in_a_row([_reason(each) for each in run["participants"]["left_out"]])
    return f"Other samples were left out: {reasons}." if reasons else ""


def _reason(left_out: Facts) -> str:
    reason = left_out["reason"]
    if left_out["samples"] == 1 and reason.startswith("were "):
        reason = "was " + reason.removeprefix("were ")
    return f"{left_out['samples']:,} {reason}"


def _survival_rows(run: Facts) -> list[list[str]]:
    if not (times := run.get("follow_up")):
        return []
    events = run["event"]["count"]
    medians = {
        "Median follow-up": times["median"],
        "Time by which half have the event (Kaplan-Meier)": times["median_time"],
    }
    return [
        ["Events", f"{events:,} ({events / run['n_samples']:.0%})"],
        *([name, "not reached" if value is None else number(value)] for name, value in medians.items()),
        ["Longest follow-up", number(times["longest"])],
    ]


def _trait_rows(trait: Facts, sizes: Sequence[int]) -> Iterator[list[str]]:
    if "quartiles" in trait:
        cells = ["{1} ({0} to {2})".format(*map(number, each)) if each else "" for each in trait["quartiles"]]
        yield [f"{trait['name']}, median (quartiles)", *cells]
    counts = {f"{trait['name']}: {level}": own for level, own in trait.get("levels", {}).items()}
    for name, own in [
        *counts.items(),
        *[(f"{trait['name']} is missing", trait["missing"])] * any(trait["missing"]),
    ]:
        yield [name, *(f"{count:,} ({count / size:.0%})" for count, size in zip(own, sizes, strict=True))]


def _information(run: Facts) -> str:
    """What limits the model: the rarest outcome."""
    if "event" in run:
        limit = counted(run["event"]["count"], "event")
    elif counts := run.get("class_counts"):
        limit = f"{counted(min(counts), 'sample')} in the smallest class"
    else:
        limit = counted(run["n_samples"], "sample")
    return (
        f"The model rests on {limit}, for {run['n_genes']:,} candidate genes. dfscreen cannot know how the samples "
        "were recruited, treated or measured, or in what units; a paper has to say that too."
    )
