"""The report's part on training with several cohorts: each one left out, and whether the genes agree in all."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dfscreen.messages.plurals import some_of
from dfscreen.outputs import cohort_wording, wording
from dfscreen.outputs.cohort_files import COHORT_EFFECTS, COHORTS, ERRORS
from dfscreen.outputs.predict_wording import HEADLINE_SCORES
from dfscreen.outputs.report.drawing import (
    BLACK,
    BLUE,
    GREY,
    LONGEST_IN_KEY,
    PALE,
    add_key,
    colours,
    label,
    plot_of_rows,
)
from dfscreen.outputs.report.page import Grid, Plot, Section, capitalised, shown
from dfscreen.outputs.report.prediction import interval, metric_title
from dfscreen.outputs.report.results import Results, Rows, by_class, column

Facts = Mapping[str, Any]

OVERALL = "All, by their sizes"
MOST_CLASSES_DRAWN = 4
DISAGREEMENT = 0.05  # The p-value below which a gene's cohorts are said to disagree.


def sections(results: Results) -> list[Section]:
    """None for a study of one cohort."""
    if "cohorts" not in results.run:
        return []
    return [_new_cohort(results), *_agreement(results)]


def _new_cohort(results: Results) -> Section:
    run = results.run
    blocks: list[str | Grid] = [
        "Each gene was standardised within each cohort, and each cohort had a baseline of its own, so that neither a "
        "platform nor a cohort's mix of patients counts as a signal.",
        _cohorts_table(run),
    ]
    if not results.has(COHORTS):
        return Section("The cohorts", [*blocks, *cohort_wording.new_cohort_remarks(run)])
    errors = results.table(ERRORS)
    nulls = {row["metric"]: row["value"] for row in errors if row["estimate"] == "new_cohort_null"}
    rows = results.table(COHORTS) + [
        row | {"cohort": OVERALL, "null": nulls.get(row["metric"], "NA")}
        for row in errors
        if row["estimate"] == "new_cohort"
    ]
    loss = rows[0]["metric"]
    metrics = [loss, *[each for each in HEADLINE_SCORES if any(row["metric"] == each for row in rows)][:1]]
    by_metric = {metric: [row for row in rows if row["metric"] == metric] for metric in metrics}
    columns = {
        metric_title(metric, run): [
            shown(row["value"]) + f" ({interval(row)})" * bool(interval(row)) for row in own
        ]
        for metric, own in by_metric.items()
    }
    columns["Baseline's error"] = [shown(row["null"]) for row in by_metric[loss]]
    blocks += [
        "Each cohort was then left out in turn. A model was built from the others alone, and applied to it as "
        "`dfscreen predict` would. In brackets are 95% intervals; that of all cohorts also allows for how they differ.",
        Grid.of_columns({"Left out": [row["cohort"] for row in by_metric[loss]], **columns}),
    ]
    plots = [
        Plot(
            f"cohorts_{metric}",
            _forest(own, metric_title(metric, run), run),
            f"The {wording.error_name(run) if metric == loss else wording.metric_name(metric)} in each cohort when it "
            f"was left out, with its 95% interval. {'Lower' if metric == loss else 'Higher'} is better.",
        )
        for metric, own in by_metric.items()
    ]
    return Section("In a new cohort", blocks, plots)


def _cohorts_table(run: Facts) -> Grid:
    cohorts, labels = run["cohorts"], run["labels"] or ()
    columns = {
        "Samples": [each["n_samples"] for each in cohorts],
        **{f'"{name}"': [each["class_counts"][code] for each in cohorts] for code, name in enumerate(labels)},
        "Events": [each["events"] for each in cohorts if "events" in each],
        "Genes measured": [each["n_genes"] for each in cohorts],
    }
    cells = {name: [f"{count:,}" for count in counts] for name, counts in columns.items()}
    transforms = [each["transform"] for each in cohorts]
    return Grid.of_columns(
        {
            "Cohort": [each["name"] for each in cohorts],
            **cells,
            "Transform": transforms * (len(set(transforms)) > 1),
        },
        list(cells),
    )


def _forest(rows: Rows, title: str, run: Facts) -> Figure:
    """The last row is that of all cohorts."""
    figure, axes = plot_of_rows(title, [row["cohort"] for row in rows], row=0.34)
    places, values = np.arange(len(rows)), column(rows, "value")
    axes.hlines(
        places, column(rows, "lower"), column(rows, "upper"), color=[BLUE] * (len(rows) - 1) + [BLACK]
    )
    (marks,) = axes.plot(values[:-1], places[:-1], "s", color=BLUE, markersize=6)
    axes.plot(values[-1], places[-1], "D", color=BLACK, markersize=7)
    (nulls,) = axes.plot(column(rows, "null"), places, "|", color=GREY, markersize=13, markeredgewidth=2)
    axes.axhline(len(rows) - 1.5, color=PALE, linewidth=1)
    add_key(figure, {"From the other cohorts": marks, capitalised(cohort_wording.baseline_of(run)): nulls})
    return figure


def _agreement(results: Results) -> list[Section]:
    if not results.has(COHORT_EFFECTS):
        return []
    run, plots, discordant = results.run, [], []
    names = [each["name"] for each in run["cohorts"]]
    for place, (of_class, rows) in enumerate(by_class(results.table(COHORT_EFFECTS), run).items()):
        firsts = rows[:: len(names)]
        discordant += [
            results.name(row["gene"])
            for row, p in zip(firsts, column(firsts, "p_heterogeneity"), strict=True)
            if p < DISAGREEMENT
        ]
        if rows and place < MOST_CLASSES_DRAWN:
            caption = (
                f"Each leading gene by itself in each cohort, with 95% intervals. {_effect_in_words(run, of_class)} "
                "I² is the share of the variation between cohorts that is more than chance."
            )
            name = "cohort_effects" if of_class is None else f"cohort_effects_{place + 1}"
            plots.append(Plot(name, _effects(results, rows, names), caption))
    verdict = "No leading gene's effect differs between the cohorts by clearly more than chance."
    if discordant:
        verdict = (
            f"The effect of {some_of(list(dict.fromkeys(discordant)), 12)} differs between the cohorts (Cochran's Q, "
            f"p < {DISAGREEMENT}), as that of one gene in twenty would by chance."
        )
    chosen = (
        "The genes were chosen on these same cohorts, so they agree better here than they will in another."
    )
    return [Section("Do the cohorts agree", [f"{verdict} {chosen}"], plots)]


def _effect_in_words(run: Facts, of_class: str | None) -> str:
    if "event" in run:
        return "The effect is the log hazard ratio for one standard deviation."
    if run["labels"]:
        return f'The effect is how much higher it is in "{of_class or run["labels"][1]}", in standard deviations.'
    return f"The effect is its change for one unit of {run['response']}, in standard deviations."


def _effects(results: Results, rows: Rows, cohorts: list[str]) -> Figure:
    firsts, count = rows[:: len(cohorts)], len(cohorts)
    height = min(0.1 * count + 0.12, 0.9)
    figure, axes = plot_of_rows("Effect", [results.name(row["gene"]) for row in firsts], height, right=0.7)
    effects, errors = (column(rows, name).reshape(-1, count).T for name in ("effect", "standard_error"))
    key, offsets = [], (np.arange(count) - (count - 1) / 2) * 0.75 / count
    for name, colour, offset, own, error in zip(
        cohorts, colours(count), offsets, effects, errors, strict=True
    ):
        places = np.arange(len(firsts)) + offset
        axes.hlines(places, own - 1.96 * error, own + 1.96 * error, color=colour, linewidth=1.1)
        key.append(
            (label(name, LONGEST_IN_KEY), axes.plot(own, places, "s", color=colour, markersize=3.5)[0])
        )
    for place, share in enumerate(column(firsts, "i_squared")):
        axes.axhline(place + 0.5, color=PALE, linewidth=0.8)
        text = "" if np.isnan(share) else f"I² {share:.0%}"
        axes.text(1.02, place, text, transform=axes.get_yaxis_transform(), size=8, va="center")
    axes.axvline(0, color=GREY, linewidth=0.8)
    add_key(figure, key)
    return figure
