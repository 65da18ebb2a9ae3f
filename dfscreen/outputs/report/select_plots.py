"""The plots of a selection."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dfscreen.outputs.report.drawing import BLUE, GREY, VERMILION, label, new_plot, use_log_scale
from dfscreen.outputs.report.page import Rows, column
from dfscreen.outputs.wording import baseline_name, error_name, number

MOST_BARS = 40
MOST_POINTS = 3000  # More are drawn as an image, to keep the file small.


def effects(genes: Rows) -> Figure:
    genes = genes[:MOST_BARS]
    figure, axes = new_plot("Effect of one standard deviation", "", height=1.2 + 0.2 * len(genes))
    sizes = column(genes, "standardized_coefficient")
    axes.barh(range(len(genes)), sizes, height=0.65, color=np.where(sizes > 0, VERMILION, BLUE))
    axes.set_yticks(range(len(genes)), [label(gene["gene"]) for gene in genes])
    axes.set_ylim(len(genes) - 0.4, -0.6)
    axes.axvline(0, color=GREY, linewidth=0.8)
    return figure


def drss_path(path: Rows, size: int) -> Figure:
    figure, axes = new_plot("Genes in the model", "DRSS")
    drss = column(path, "drss")
    axes.plot(drss, "o-", color=GREY, markersize=3, markerfacecolor="white", label="Not selected")
    axes.plot(drss[: size + 1], "o-", color=BLUE, markersize=4, label="Selected")
    axes.axvline(size, color=VERMILION, linestyle=":", label=f"Stop at {size}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_ylim(bottom=0)
    axes.legend()
    return figure


def drss_drops(path: Rows, size: int) -> Figure:
    figure, axes = new_plot("Step", "Drop in DRSS")
    steps, drops, threshold = (column(path[1:], name) for name in ("step", "drss_drop", "threshold"))
    axes.plot(steps[:size], drops[:size], "o", color=BLUE, markersize=5, label="Selected")
    axes.plot(
        steps[size:],
        drops[size:],
        "o",
        color=GREY,
        markersize=4,
        markerfacecolor="white",
        label="Not selected",
    )
    if np.isfinite(threshold).any():
        axes.plot(steps, threshold, color=VERMILION, label="Threshold c k u")
    axes.axvline(size + 0.5, color=VERMILION, linestyle=":", label="Stop")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if (drops > 0).any():
        use_log_scale(axes, "y")
    figure.legend(loc="outside upper center", ncols=4, columnspacing=0.8, handletextpad=0.3, handlelength=1.3)
    return figure


def cv_curve(curve: Rows, run: Mapping[str, Any]) -> Figure:
    figure, axes = new_plot("c (a larger c selects fewer genes)", f"Held-out {error_name(run)}")
    curve = [row for row in curve if row["c"] != "NA"]
    curve = curve[:: 1 + len(curve) // MOST_POINTS]
    c, error, spread = (column(curve, name) for name in ("c", "error", "standard_error"))
    null = run["errors"]["null"]
    ceiling = max(3 * null, 1.5 * run["errors"]["cv"])
    axes.fill_between(
        c,
        np.clip(error - spread, 0, ceiling),
        np.minimum(error + spread, ceiling),
        color=BLUE,
        alpha=0.15,
        linewidth=0,
    )
    axes.plot(c, np.minimum(error, 2 * ceiling), color=BLUE, label="Error ± 1 SE")
    axes.axhline(null, color=GREY, linestyle="--", label=baseline_name(run).capitalize())
    if run["c"] is not None:
        axes.axvline(run["c"], color=VERMILION, linestyle=":", label=f"c = {number(run['c'])}")
    use_log_scale(axes, "x")
    axes.set_ylim(0, min(axes.get_ylim()[1], ceiling) or None)
    figure.legend(loc="outside upper center", ncols=3, columnspacing=1)
    return figure


def predicted_against_observed(predictions: Rows, response: str) -> Figure:
    figure, axes = new_plot(f"Observed {label(response)}", "Predicted, held out")
    first = [row for row in predictions if row["repeat"] == "1"]
    observed, predicted = column(first, "observed"), column(first, "predicted")
    axes.plot(
        observed, predicted, "o", color=BLUE, markersize=4, alpha=0.6, rasterized=len(first) > MOST_POINTS
    )
    ends = [observed.min(), observed.max()]
    axes.plot(ends, ends, color=GREY, linestyle="--", label="Perfect prediction")
    figure.legend(loc="outside upper right")
    return figure


def roc_curve(predictions: Rows) -> Figure:
    figure, axes = new_plot("False positive rate", "True positive rate")
    for repeat in sorted({row["repeat"] for row in predictions})[:10]:
        rows = [row for row in predictions if row["repeat"] == repeat]
        _, rank = np.unique(-column(rows, "predicted"), return_inverse=True)
        positive = column(rows, "observed")
        false, true = (
            np.append(0, np.bincount(rank, each).cumsum() / each.sum()) for each in (1 - positive, positive)
        )
        axes.plot(false, true, color=BLUE, alpha=0.7, linewidth=1.2)
    axes.plot([0, 1], [0, 1], color=GREY, linestyle="--", label="Chance")
    axes.legend(loc="lower right")
    return figure


def clustered_order(correlations: np.ndarray) -> np.ndarray:
    from scipy.cluster.hierarchy import leaves_list, linkage

    return leaves_list(linkage(1 - correlations[np.triu_indices(len(correlations), 1)], "average"))


def heat_map(correlations: np.ndarray, order: np.ndarray, selected: Sequence[str], title: str) -> Figure:
    """The selected genes come first in `correlations`, and are marked with ticks."""
    figure, axes = new_plot("Genes, clustered", "Genes, clustered", height=4.2)
    image = axes.imshow(
        correlations[np.ix_(order, order)], cmap="RdBu_r", vmin=-1, vmax=1, interpolation="none"
    )
    marks = np.flatnonzero(order < len(selected))
    axes.set(xticks=marks, yticks=marks, xticklabels=[], yticklabels=[], title=title)
    axes.spines[:].set_visible(False)
    figure.colorbar(image, label="Correlation", shrink=0.8)
    return figure
