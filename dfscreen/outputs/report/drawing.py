"""The look of all plots, and their conversion to files."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from dfscreen.notices import warn
from dfscreen.outputs.wording import number

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000",
)  # fmt: skip
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)
GREY = "#737373"
LONGEST_LABEL = 32

STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # A name with $ in it stays as typed.
    "text.usetex": False,
    "svg.fonttype": "none",  # Text stays text, in any script that the viewer has a font for.
    "svg.hashsalt": "dfscreen",
    "pdf.fonttype": 42,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 7),
    "legend.frameon": False,
    "legend.fontsize": 9,
}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(STYLE):
        yield


def new_plot(x_label: str, y_label: str, height: float = 3.6) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(5, height), layout="constrained")
    axes = figure.add_subplot()
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.locator_params(axis="x", nbins=5)  # Long numbers would run into one another.
    return figure, axes


def label(text: str) -> str:
    """A user's name, short enough to leave room for the plot and free of what XML forbids."""
    text = re.sub(r"[\x00-\x1f]", " ", text)
    return text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 1] + "…"


def use_log_scale(axes: Axes, which: str) -> None:
    """Matplotlib's own labels for a log scale are mathematical text, which is switched off."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = sorted(axis.get_view_interval())
    if high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(lambda value, _: number(value))
    axis.set_minor_formatter(NullFormatter())


def box_plot(groups: Mapping[str, np.ndarray], x_label: str, baseline: float, baseline_label: str) -> Figure:
    figure, axes = new_plot(x_label, "", height=1.6 + 0.32 * len(groups))
    axes.boxplot(
        list(groups.values()),
        tick_labels=list(groups),
        orientation="horizontal",
        widths=0.55,
        medianprops={"color": BLUE, "linewidth": 2},
        flierprops={"markersize": 2.5, "markeredgecolor": GREY},
    )
    axes.axvline(baseline, color=GREY, linestyle="--", label=baseline_label)
    axes.invert_yaxis()
    if min(map(np.min, groups.values())) > 0 and max(map(np.max, groups.values())) > 10 * baseline:
        use_log_scale(axes, "x")
    else:
        axes.set_xlim(left=0)
    figure.legend(loc="outside upper right")
    return figure


def saved_as(figure: Figure, file_format: str) -> bytes:
    buffer = io.BytesIO()
    # No date or address goes in, so the same results give the same file.
    metadata = {"svg": dict.fromkeys(("Date", "Creator", "Format", "Type")), "pdf": {"CreationDate": None}}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(
            buffer,
            format=file_format,
            dpi=130 if file_format == "svg" else 300,
            metadata=metadata.get(file_format),
        )
    if file_format != "svg" and any("missing from font" in str(each.message) for each in caught):
        warn(
            f"The {file_format} font lacks some characters of your names. Use --figures svg, which keeps them."
        )
    return buffer.getvalue()


def inline_svg(figure: Figure) -> Markup:
    """Matplotlib has escaped the text inside."""
    svg = saved_as(figure, "svg").decode(errors="replace")
    return Markup(re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg[svg.index("<svg") :], count=2))
