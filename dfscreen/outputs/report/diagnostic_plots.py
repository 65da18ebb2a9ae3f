"""The plots of T-DF's own workings. Where there are several classes, each has a colour."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from dfscreen.outputs.report.charts import add_colour_scale
from dfscreen.outputs.report.drawing import (
    BLUE,
    GREY,
    VERMILION,
    add_key,
    colours,
    label,
    new_plot,
    thinned,
    use_log_scale,
)
from dfscreen.outputs.report.page import capitalised
from dfscreen.outputs.report.results import Rows, column
from dfscreen.outputs.wording import baseline_name, error_name

ByClass = Mapping[str | None, Rows]
FADING = 0.8  # Of a placed gene's pull on the next, for each place between them.


def _class_key(parts: ByClass) -> list[tuple[str, Line2D]]:
    pairs = zip(parts, colours(len(parts)), strict=True)
    return [(label(name), Line2D([], [], color=colour)) for name, colour in pairs if name is not None]


def _steps(paths: ByClass, name: str, y_label: str, first: int, line: str) -> tuple[Figure, list[Any]]:
    figure, axes = new_plot("Genes in the model", y_label, 2.3)
    for path, colour in zip(paths.values(), colours(len(paths)), strict=True):
        size, values = sum(row["selected"] == "true" for row in path), column(path, name)
        steps = np.arange(len(path))
        axes.plot(
            steps[first:],
            values[first:],
            f"o{line}",
            color=colour,
            markersize=4,
            markerfacecolor="white",
            linewidth=1,
        )
        axes.plot(steps[1 : size + 1], values[1 : size + 1], "o", color=colour, markersize=5)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    look: dict[str, Any] = {
        "marker": "o",
        "linestyle": "",
        "color": BLUE if len(paths) == 1 else GREY,
        "markersize": 5,
    }
    marks = [
        ("Selected", Line2D([], [], **look)),
        ("Not selected", Line2D([], [], markerfacecolor="white", **look)),
    ]
    return figure, [*_class_key(paths), *marks]


def drss_path(paths: ByClass) -> Figure:
    figure, key = _steps(paths, "drss", "Left unexplained (DRSS)", 0, "-")
    figure.axes[0].set_ylim(bottom=0)
    add_key(figure, key)
    return figure


def drss_drops(paths: ByClass) -> Figure:
    figure, key = _steps(paths, "drss_drop", "Gain (drop in DRSS)", 1, "")
    axes, shades = figure.axes[0], colours(len(paths)) if len(paths) > 1 else [VERMILION]
    thresholds = [column(path, "threshold") for path in paths.values()]
    for threshold, colour in zip(thresholds, shades, strict=True):
        axes.plot(threshold, color=colour, linewidth=1.2)
    if np.isfinite(np.concatenate(thresholds)).any():
        key.append(("Gain needed", Line2D([], [], color=VERMILION if len(paths) == 1 else GREY)))
    if any((column(path, "drss_drop") > 0).any() for path in paths.values()):
        use_log_scale(axes, "y")
    add_key(figure, key)
    return figure


def cv_curve(curves: ByClass, run: Mapping[str, Any]) -> Figure:
    figure, axes = new_plot("Strictness c (larger selects fewer genes)", capitalised(error_name(run)), 2.3)
    null, key = run["errors"]["null"], _class_key(curves)
    ceiling = max(3 * null, 1.5 * run["errors"]["cv"])
    used = [each["c"] for each in run.get("lists", [run])]
    for rows, c_used, colour in zip(curves.values(), used, colours(len(curves)), strict=True):
        rows = [row for row in rows if row["c"] != "NA"]
        rows = [rows[place] for place in thinned(len(rows))]
        c, error, spread = (column(rows, name) for name in ("c", "error", "standard_error"))
        band = np.clip([error - spread, error + spread], 0, ceiling)
        axes.fill_between(c, band[0], band[1], color=colour, alpha=0.15, linewidth=0)
        (line,) = axes.plot(c, np.minimum(error, 2 * ceiling), color=colour)
        if c_used is not None:
            axes.axvline(c_used, color=colour if key else VERMILION, linestyle=":")
    chosen = Line2D([], [], color=GREY if key else VERMILION, linestyle=":")
    if not key:
        baseline = axes.axhline(null, color=GREY, linestyle="--")
        key = [("Held out, ± 1 SE", line), (capitalised(baseline_name(run)), baseline)]
    use_log_scale(axes, "x")
    axes.set_ylim(0, min(axes.get_ylim()[1], ceiling) or None)
    add_key(figure, key + [("The c used", chosen)] * (used[0] is not None))
    return figure


def alike_together(correlations: np.ndarray) -> np.ndarray:
    """An order in which each gene is the one most correlated with those just before it."""
    pull, order = correlations.mean(axis=0) / len(correlations), []
    for _ in correlations:
        order.append(gene := int(pull.argmax()))
        pull = FADING * pull + correlations[gene]
        pull[gene] = -np.inf
    return np.array(order)


def correlation_map(correlations: np.ndarray, order: np.ndarray, selected: int, title: str) -> Figure:
    """The selected genes come first in `correlations`, and are marked."""
    figure, axes = new_plot(title, "", 3.2, left=0.9, right=0.9, bottom=0.45)
    ordered = correlations[np.ix_(order, order)]
    image = axes.imshow(ordered, cmap="RdBu_r", vmin=-1, vmax=1, interpolation="none", aspect="auto")
    marks = np.flatnonzero(order < selected)
    below = axes.get_xaxis_transform()
    axes.plot(
        marks, np.full(len(marks), -0.015), "k^", markersize=4, transform=below, clip_on=False, scalex=False
    )
    axes.set(xticks=[], yticks=[])
    axes.xaxis.set_label_coords(0.5, -0.06)
    axes.spines[:].set_visible(False)
    add_colour_scale(axes, image, "Correlation")
    return figure
