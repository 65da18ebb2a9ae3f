"""The report of `dfscreen simulate`."""

from __future__ import annotations

import itertools

import numpy as np
from matplotlib.figure import Figure

from dfscreen.messages.plurals import counted
from dfscreen.outputs.report.drawing import PALETTE, add_key, new_plot
from dfscreen.outputs.report.page import Grid, Methods, Page, Plot, Section
from dfscreen.outputs.report.references import Bibliography
from dfscreen.outputs.report.results import Results, Rows, column

MEASURES = {"tp": "True genes found (TP, of 3)", "fp": "False genes (FP)", "cr": "Coverage (all 3 found)"}
SCENARIOS = {"1": "autoregressive correlation", "2": "compound symmetry", "factor": "the factor example"}
TERMS = (
    "n counts the samples, p the genes, and rho is their correlation. TP counts the true genes found and FP the "
    "false ones; CR, the coverage, is the share of data sets in which all three were found. Means, with standard "
    "deviations in brackets."
)


def build(results: Results) -> Page:
    run, summary = results.run, results.table("summary.tsv")
    design, replicates = summary[0], int(summary[0]["replicates"])
    sections = [
        _section([row for row in summary if row["p"] == p])
        for p in dict.fromkeys(row["p"] for row in summary)
    ]
    answer = []
    for method in dict.fromkeys(row["method"] for row in summary):
        rows = [row for row in summary if row["method"] == method]
        answer.append(
            f"{method} found all three true genes in {column(rows, 'cr').mean():.0%} of the data sets, "
            f"with {column(rows, 'fp').mean():.2f} false genes on average."
        )
    cite = Bibliography()
    methods = (
        f"For each cell, {counted(replicates, 'data set')} of {design['n']} samples were drawn from the "
        f"{design['family']} family with {SCENARIOS[design['scenario']]} and effects 1, -1 and 0.8 on the first three "
        f"genes, as in the paper on T-DF {cite('tdf')}. All methods saw the same data "
        f"(dfscreen {run['version']}, seed {run['settings']['seed']})."
    )
    headline = f"Simulation: {design['family']}, {SCENARIOS[design['scenario']]}, {counted(replicates, 'replicate')}."
    return Page(headline, answer, sections, Methods(methods, cite.references()))


def _section(rows: Rows) -> Section:
    prefixes = ("", "paper_") if any(row["paper_tp"] != "NA" for row in rows) else ("",)
    names = [prefix + measure for prefix in prefixes for measure in MEASURES]
    header = ["Method", "rho", *(name.upper().replace("PAPER_", "Paper ") for name in names)]
    cells = [[row["method"], row["rho"], *(_with_spread(row, name) for name in names)] for row in rows]
    caption = (
        "Solid: dfscreen. Dotted, with hollow marks: the paper."
        if len(prefixes) > 1
        else "Means over the replicates."
    )
    return Section(
        f"n = {rows[0]['n']}, p = {rows[0]['p']}",
        [TERMS, Grid(header, cells, range(1, len(header)))],
        [Plot(f"{measure}_p{rows[0]['p']}", _against_rho(rows, measure), caption) for measure in MEASURES],
    )


def _with_spread(row: dict[str, str], name: str) -> str:
    mean, spread = row[name], row[f"{name}_sd"]
    return (
        "" if mean == "NA" else f"{float(mean):.2f}" + ("" if spread == "NA" else f" ({float(spread):.2f})")
    )


def _against_rho(rows: Rows, measure: str) -> Figure:
    figure, axes = new_plot("Correlation (rho)", MEASURES[measure])
    methods = dict.fromkeys(row["method"] for row in rows)
    for method, colour, marker in zip(methods, itertools.cycle(PALETTE), itertools.cycle("os^vDP*X<>h")):
        own = sorted((row for row in rows if row["method"] == method), key=lambda row: float(row["rho"]))
        rho, paper = column(own, "rho"), column(own, f"paper_{measure}")
        known = np.isfinite(paper)
        axes.plot(rho, column(own, measure), color=colour, marker=marker, clip_on=False)
        axes.plot(rho[known], paper[known], ":", color=colour, marker=marker, markerfacecolor="none")
    axes.set_ylim(0, {"tp": 3.1, "cr": 1.03}.get(measure))
    add_key(figure, list(zip(methods, axes.lines[::2], strict=True)))
    return figure
