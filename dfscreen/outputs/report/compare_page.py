"""The report of `dfscreen compare`."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from dfscreen.errors import counted
from dfscreen.methods import method_named
from dfscreen.outputs import wording
from dfscreen.outputs.report.drawing import box_plot, new_plot
from dfscreen.outputs.report.page import (
    Grid,
    Page,
    Plot,
    Results,
    Rows,
    Section,
    column,
    data_sentences,
    fold_phrase,
    shown,
)


def build(results: Results) -> Page:
    run, ranking = results.run, results.table("comparison.tsv")
    best, null = ranking[0], run["errors"]["null"]
    errors, spreads = column(ranking, "nested_error"), column(ranking, "nested_se")
    answer = [
        f"Its nested cross-validated {wording.error_name(run)} is {shown(best['nested_error'])} with "
        f"{counted(int(best['n_selected']), 'gene')}, against {wording.number(null)} with {wording.baseline_name(run)}."
    ]
    if errors[0] >= null:
        answer.append("No method beats that baseline.")
    if close := [
        row["method"]
        for row, error in zip(ranking[1:], errors[1:], strict=True)
        if error <= errors[0] + spreads[0]
    ]:
        answer.append(f"Within one standard error of it: {', '.join(close)}.")

    numeric = ("nested_error", "nested_se", "split_half_error", "seconds")
    rows = [[row["method"], row["n_selected"], *(shown(row[name]) for name in numeric)] for row in ranking]
    header = ["Method", "Genes", "Nested error", "SE", "Split-half (optimistic)", "Seconds"]
    genes = results.table("genes.tsv")
    lists = [
        [row["method"], ", ".join(each["gene"] for each in genes if each["method"] == row["method"])]
        for row in ranking
    ]
    overlap = Plot("overlap", _overlap(results.table("overlap.tsv")), "Genes shared by each pair of methods.")
    sections = [
        Section(
            "Prediction", "Ranked by the nested error.", Grid(header, rows, range(1, 6)), _boxes(results)
        ),
        Section("Gene lists", grid=Grid(["Method", "Genes"], lists), plots=[overlap]),
    ]
    titles = ", ".join(method_named(row["method"]).title for row in ranking)
    methods = (
        f"{data_sentences(run)}The methods compared were {titles}. "
        f"Their errors were estimated on the same folds by nested {fold_phrase(run)}: the selection and all its "
        "tuning were redone inside every outer fold."
    )
    return Page(
        f"{best['method']} has the least error for {run['response']}.",
        answer,
        sections,
        methods,
        is_doubtful=errors[0] >= null,
    )


def _boxes(results: Results) -> list[Plot]:
    run, plots = results.run, []
    for name, title, caption in (
        ("fold_errors", "Nested", "The error in each outer fold."),
        (
            "split_half",
            "Optimistic split-half",
            "The paper's error is optimistic, the more so the more genes a method picks.",
        ),
    ):
        if rows := results.table(f"{name}.tsv"):
            methods = dict.fromkeys(row["method"] for row in rows)
            groups = {
                method: column([row for row in rows if row["method"] == method], "error")
                for method in methods
            }
            baseline = wording.baseline_name(run).capitalize()
            plots.append(
                Plot(
                    name,
                    box_plot(groups, f"{title} {wording.error_name(run)}", run["errors"]["null"], baseline),
                    caption,
                )
            )
    return plots


def _overlap(rows: Rows) -> Figure:
    methods = list(dict.fromkeys(row["method"] for row in rows))
    shared = column(rows, "shared").reshape(len(methods), -1)
    figure, axes = new_plot("Method", "Method", height=min(4.6, 2 + 0.4 * len(methods)))
    axes.imshow(shared, cmap="Blues", vmin=0, vmax=max(shared.max(), 1))
    for (row, place), count in np.ndenumerate(shared):
        axes.text(
            place,
            row,
            f"{count:.0f}",
            ha="center",
            va="center",
            color="white" if count > 0.6 * shared.max() else "black",
        )
    axes.set_xticks(range(len(methods)), methods, rotation=45)
    axes.set_yticks(range(len(methods)), methods)
    return figure
