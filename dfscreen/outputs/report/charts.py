"""Kinds of chart that several pages use."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from dfscreen.outputs.report.drawing import (
    BLUE,
    BOTTOM,
    GREY,
    LONGEST_IN_KEY,
    SMALL,
    WIDTH,
    add_key,
    colours,
    inches,
    label,
    labels,
    new_plot,
    plot_of_rows,
    use_log_scale,
)


def box_plot(groups: Mapping[str, np.ndarray], x_label: str, baseline: float, baseline_label: str) -> Figure:
    figure, axes = plot_of_rows(x_label, list(groups), row=max(0.32, 0.7 / len(groups)))
    axes.boxplot(
        list(groups.values()),
        positions=range(len(groups)),
        manage_ticks=False,
        orientation="horizontal",
        widths=0.55,
        medianprops={"color": BLUE, "linewidth": 2},
        flierprops={"markersize": 2.5, "markeredgecolor": GREY},
    )
    line = axes.axvline(baseline, color=GREY, linestyle="--")
    if min(map(np.min, groups.values())) > 0 and max(map(np.max, groups.values())) > 10 * baseline:
        use_log_scale(axes, "x")
    else:
        axes.set_xlim(0, 1.05 * axes.get_xlim()[1])
    add_key(figure, {baseline_label: line})
    return figure


def count_matrix(
    counts: np.ndarray, shades: np.ndarray, names: Sequence[str], x_label: str, y_label: str
) -> Figure:
    """A square table of counts, shaded from 0 to 1."""
    names = labels(names, LONGEST_IN_KEY)
    names = [textwrap.fill(name, 16 if len(names) <= 8 else 30, break_long_words=True) for name in names]
    widest = inches([line for name in names for line in name.splitlines()])
    side = min(WIDTH - widest - 0.8, 0.75 * len(names))
    is_upright = widest + 0.05 > side / len(names)
    left, bottom = widest + 0.5, BOTTOM + (widest if is_upright else 0)
    figure, axes = new_plot(x_label, y_label, side, left=left, right=WIDTH - left - side, bottom=bottom)
    axes.imshow(shades, cmap="Blues", vmin=0, vmax=1, aspect="auto", interpolation="none")
    size = min(10, 30 * side / len(names))
    for (row, place), count in np.ndenumerate(counts):
        if count or len(names) <= 6:
            colour = "white" if shades[row, place] > 0.6 else "black"
            axes.text(place, row, f"{count:,.0f}", ha="center", va="center", size=size, color=colour)
    slant: dict[str, Any] = (
        {"rotation": 90, "ha": "right", "va": "center", "rotation_mode": "anchor"} if is_upright else {}
    )
    axes.set_xticks(range(len(names)), names, **slant)
    axes.set_yticks(range(len(names)), names)
    axes.xaxis.set_label_coords(0.5, -(bottom - 0.22) / side)
    axes.yaxis.set_label_coords(-(left - 0.22) / side, 0.5)
    axes.spines[:].set_visible(False)
    return figure


def add_colour_scale(axes: Axes, image: AxesImage, title: str) -> None:
    """A strip to the right of a heat map, which needs a margin of 0.8 there."""
    width, height = np.array(axes.bbox.size) / axes.figure.dpi
    (low, high), limits = image.get_clim(), {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    left, right, half = 1 + 0.12 / width, 1 + 0.26 / width, min(0.8 / height, 0.5)
    axes.imshow(
        np.linspace(high, low, 33)[:, None],
        cmap=image.get_cmap(),
        extent=(left, right, 0.5 - half, 0.5 + half),
        transform=axes.transAxes,
        aspect="auto",
        interpolation="none",
        clip_on=False,
    )
    axes.set(**limits)
    small: dict[str, Any] = {"transform": axes.transAxes, "size": SMALL, "va": "center"}
    for value, place in ((low, 0.5 - half), ((low + high) / 2, 0.5), (high, 0.5 + half)):
        axes.text(right + 0.04 / width, place, f"{value:g}".replace("-", "\N{MINUS SIGN}"), **small)
    axes.text(right + 0.35 / width, 0.5, title, rotation=90, **small)


def calibration(curves: Mapping[str, np.ndarray], x_label: str, y_label: str) -> Figure:
    """Each curve has a row for each group of samples: predicted, observed, and the latter's 95% interval."""
    figure, axes = new_plot(x_label, y_label)
    key = []
    for (name, groups), colour in zip(curves.items(), colours(len(curves)), strict=True):
        predicted, observed, lower, upper = groups.T
        axes.vlines(predicted, lower, upper, color=colour, linewidth=1, alpha=0.5)
        key.append(
            (label(name, LONGEST_IN_KEY), axes.plot(predicted, observed, "o-", color=colour, markersize=4)[0])
        )
    ends = [min(axes.get_xlim()[0], axes.get_ylim()[0]), max(axes.get_xlim()[1], axes.get_ylim()[1])]
    (diagonal,) = axes.plot(ends, ends, color=GREY, linestyle="--", linewidth=1)
    axes.set(xlim=ends, ylim=ends)
    add_key(figure, [*key, ("Perfect calibration", diagonal)])
    return figure
