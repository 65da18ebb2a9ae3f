"""The report of `dfscreen select`."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from dfscreen.errors import counted
from dfscreen.methods import method_named
from dfscreen.outputs import wording
from dfscreen.outputs.report import select_plots as plots
from dfscreen.outputs.report.drawing import box_plot
from dfscreen.outputs.report.page import (
    CITATION,
    Grid,
    Page,
    Plot,
    Results,
    Section,
    column,
    data_sentences,
    fold_phrase,
    shown,
)
from dfscreen.outputs.serialise import parse_list

OWN_COLUMNS = (
    "rank",
    "gene",
    "coefficient",
    "standardized_coefficient",
    "drss_drop",
    "fold_frequency",
    "proxies",
)
LONGEST_ANNOTATION = 200
METRICS = {"auc": "AUC", "accuracy": "accuracy"}


def build(results: Results) -> Page:
    run = results.run
    return Page(
        wording.selection_headline(run),
        [wording.selection_verdict(run), *wording.stability_remarks(run)],
        [_genes(results), _stop(results), _prediction(results), _correlation(results)],
        _methods(run),
        run["selected"],
        is_doubtful=not wording.beats_baseline(run) or run["errors"]["share_better"] < wording.CLEARLY_BETTER,
    )


def _genes(results: Results) -> Section:
    genes = results.table("selected.tsv")
    if not genes:
        return Section(
            "Genes", "No gene was selected. That is a valid result: the data gave no support for one."
        )
    annotations = [name for name in genes[0] if name not in OWN_COLUMNS]
    rows = [
        [
            *(gene[name] for name in ("rank", "gene")),
            *(shown(gene[name]) for name in ("coefficient", "standardized_coefficient")),
            f"{float(gene['fold_frequency']):.0%}",
            "; ".join(parse_list(gene["proxies"])),
            *("" if gene[name] == "NA" else _shortened(gene[name]) for name in annotations),
        ]
        for gene in genes
    ]
    return Section(
        "Genes",
        "Folds is the share of cross-validation folds that also selected the gene: a low share means that other "
        "samples could easily have given another gene. Proxies correlate with it at 0.95 or more, so the data can "
        "hardly tell them apart. Effects are fitted on the samples that chose the genes, and tend to be too large.",
        Grid(["Rank", "Gene", "Coefficient", "Per SD", "Folds", "Proxies", *annotations], rows, (0, 2, 3, 4)),
        [
            Plot(
                "effects",
                plots.effects(genes),
                f"The effects of the first {min(len(genes), plots.MOST_BARS)}, each given the others.",
            )
        ],
    )


def _shortened(text: str) -> str:
    return text if len(text) <= LONGEST_ANNOTATION else text[:LONGEST_ANNOTATION] + "…"


def _stop(results: Results) -> Section:
    run, path, curve = results.run, results.table("drss_path.tsv"), results.table("cv_curve.tsv")
    size = len(run["selected"])
    rule = "A gene enters while its drop in DRSS is above the threshold."
    if run["c"] is None:
        rule = "The model's size was not set by a threshold."
    elif run["settings"]["beam"] > 1:
        rule = "The beam search takes the size at which the drops have most outrun the threshold in total."
    drawn = [
        Plot("drss_path", plots.drss_path(path, size), "The decorrelated residual sum of squares (DRSS).")
    ]
    if len(path) > 1:
        drawn.append(Plot("drss_drops", plots.drss_drops(path, size), rule))
    if curve:
        drawn.append(
            Plot("cv_curve", plots.cv_curve(curve, run), "The error of the whole selection at each c.")
        )
    return Section("Where the selection stopped", plots=drawn)


def _prediction(results: Results) -> Section:
    run, predictions = results.run, results.table("predictions.tsv")
    estimates = results.table("prediction_error.tsv")
    rows = [
        [row["estimate"], METRICS.get(row["metric"], wording.error_name(run)), shown(row["value"]),
         "" if row["lower"] == "NA" else f"{shown(row['lower'])} to {shown(row['upper'])}"]
        for row in estimates
    ]  # fmt: skip
    if run["family"] == "binomial":
        drawn = [
            Plot(
                "roc",
                plots.roc_curve(predictions),
                "ROC curves of held-out predictions, one for each repeat.",
            )
        ]
    else:
        figure = plots.predicted_against_observed(predictions, run["response"])
        drawn = [
            Plot("predictions", figure, "Each sample, predicted by a selection that never saw it (repeat 1).")
        ]
    if halves := results.table("split_half.tsv"):
        figure = box_plot(
            {"Split-half\n(optimistic)": column(halves, "error")},
            wording.error_name(run).capitalize(),
            run["errors"]["cv_corrected"],
            "Corrected cross-validated error",
        )
        caption = "The paper's split-half error is optimistic: both halves took part in choosing the genes."
        drawn.append(Plot("split_half", figure, caption))
    notes = dict.fromkeys(f"{row['estimate']} is {row['note']}." for row in estimates)
    return Section(
        "Prediction", " ".join(notes), Grid(["Estimate", "Metric", "Value", "95% range"], rows, (2, 3)), drawn
    )


def _correlation(results: Results) -> Section:
    stored, selected = json.loads(results.read("correlations.json")), results.run["selected"]
    matrices = {when: np.array(stored[when]) / 100 for when in ("before", "after")}
    order = plots.clustered_order(matrices["before"])
    drawn = []
    for when, matrix in matrices.items():
        typical = np.abs(matrix[np.triu_indices(len(matrix), 1)]).mean()
        figure = plots.heat_map(matrix, order, selected, f"{when.capitalize()} decorrelation")
        drawn.append(Plot(f"correlation_{when}", figure, f"Mean absolute correlation {typical:.2f}."))
    text = f"{len(order)} genes, in the same order in both maps: the most variable, and any selected ones (ticks)."
    return Section("Correlation between genes", text, plots=drawn)


def _methods(run: Mapping[str, Any]) -> str:
    settings, errors, number = run["settings"], run["errors"], wording.number
    if run["method"] != "tdf":
        how = f"Genes were selected by {method_named(run['method']).title}. "
    else:
        how = (
            f"Genes were selected by thresholded decorrelated forward regression (T-DF; {CITATION}) with lambda = "
            f"{number(run['lambda'], 4)} and at most {run['steps']} steps"
            + (f", extended by a beam search of width {settings['beam']}. " if settings["beam"] > 1 else ". ")
        )
        if run["c"] is None:
            how += f"The path was cut after {counted(settings['top'], 'step')}. "
        else:
            origin = "fixed in advance" if "c" in settings else "chosen by cross-validation"
            how += f"The threshold constant, c = {number(run['c'], 4)}, was {origin}. "
    how += f"This gave {counted(len(run['selected']), 'gene')}. "
    if run["ridge"]:
        how += f"As the model separated the samples, its refit had a ridge penalty of {run['ridge']:g}. "
    return (
        f"{data_sentences(run)}{how}Prediction error was estimated by {fold_phrase(run)}, with the selection redone "
        "in every fold, and with 1,000 bootstrap resamples of the held-out losses to allow for any tuning on them: "
        f"{wording.error_name(run)} {number(errors['cv_corrected'])} (95% interval {number(errors['lower'])} to "
        f"{number(errors['upper'])}), against {number(errors['null'])} with {wording.baseline_name(run)}."
    )
