"""How the selection went: the method's own diagnostics."""

from __future__ import annotations

import json

import numpy as np

from dfscreen.outputs import wording
from dfscreen.outputs.report import diagnostic_plots as plots
from dfscreen.outputs.report.charts import box_plot
from dfscreen.outputs.report.page import Grid, Plot, Section, capitalised, shown
from dfscreen.outputs.report.prediction import interval
from dfscreen.outputs.report.results import Results, by_class, column

DRSS = (
    "The decorrelated residual sum of squares (DRSS) is what the genes so far leave unexplained, after the patterns "
    "that many genes share have been damped."
)
ESTIMATES = {
    "cv_corrected": "Cross-validated, and corrected for any tuning: the one to quote",
    "cv": "Cross-validated: a little low, if the same folds tuned the selection",
    "split_half": "Split-half, as in the T-DF paper: optimistic, since all samples chose the genes",
    "null": "Without genes",
}


def section(results: Results) -> Section:
    first_of_each = {row["estimate"]: row for row in reversed(results.table("prediction_error.tsv"))}
    rows = [
        [title, shown(row["value"]), interval(row)]
        for name, title in ESTIMATES.items()
        if (row := first_of_each.get(name))
    ]
    grid = Grid([f"Estimates of the {wording.error_name(results.run)}", "Value", "95% range"], rows, (1, 2))
    drawn = [*_stop(results), *_split_half(results), *_correlations(results)]
    return Section("The method's diagnostics", [DRSS, grid], drawn)


def _stop(results: Results) -> list[Plot]:
    run, steps, curve = results.run, results.table("drss_path.tsv"), results.table("cv_curve.tsv")
    rule = "Genes enter until one gains less than is needed, which rises with each step and with the strictness c."
    if run.get("lists", [run])[0]["c"] is None:
        rule = "The model's size was not set by a threshold."
    elif run["settings"]["beam"] > 1:
        rule = "The beam search takes the size at which the gains have most outrun what is needed, in total."
    paths = by_class(steps, run)
    drawn = [
        Plot(
            "drss_path",
            plots.drss_path(paths),
            "The DRSS, which is what the genes leave unexplained, as each enters.",
        )
    ]
    if len(steps) > len(paths):
        drawn.append(Plot("drss_drops", plots.drss_drops(paths), rule))
    if curve:
        caption = (
            "The held-out error of the whole selection at each strictness, with its standard error (SE)."
        )
        drawn.append(Plot("cv_curve", plots.cv_curve(by_class(curve, run), run), caption))
    return drawn


def _split_half(results: Results) -> list[Plot]:
    if not (halves := results.table("split_half.tsv")):
        return []
    figure = box_plot(
        {"Split-half": column(halves, "error")},
        capitalised(wording.error_name(results.run)),
        results.run["errors"]["cv_corrected"],
        "Corrected cross-validated error",
    )
    caption = (
        "The split-half error is optimistic: both halves took part in choosing the genes. Do not quote it."
    )
    return [Plot("split_half", figure, caption)]


def _correlations(results: Results) -> list[Plot]:
    stored, selected = json.loads(results.read("correlations.json")), len(results.run["selected"])
    matrices = {when: np.array(stored[when]) / 100 for when in ("before", "after")}
    order, drawn = plots.alike_together(matrices["before"]), []
    for when, matrix in matrices.items():
        typical = np.abs(matrix[np.triu_indices(len(matrix), 1)]).mean()
        figure = plots.correlation_map(matrix, order, selected, f"Genes {when} decorrelation")
        genes = (
            f"The {len(order)} genes that vary most or were selected (marked)"
            if when == "before"
            else "The same genes, after the patterns that many share have been damped"
        )
        drawn.append(
            Plot(f"correlation_{when}", figure, f"{genes}. Mean absolute correlation {typical:.2f}.")
        )
    return drawn
