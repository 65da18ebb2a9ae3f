"""All that the report may ask of a kind of response. The defaults suit one number for each sample."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from matplotlib.axes import Axes

from dfscreen.outputs.report import charts
from dfscreen.outputs.report.drawing import GREY, MOST_POINTS, add_key, dots, label, new_plot, thinned
from dfscreen.outputs.report.page import Grid, Plot
from dfscreen.outputs.report.references import Bibliography
from dfscreen.outputs.report.results import Results, Samples

Key = list[tuple[str, Any]]  # Names, and the artists that they stand for.

# Each family's model in words, and the scale of its coefficients.
MODELS = {
    "gaussian": ("linear regression", "{}"),
    "poisson": ("Poisson regression", "the log of the mean {}"),
    "quasipoisson": ("quasi-Poisson regression", "the log of the mean {}"),
    "quasibinomial": ("quasi-binomial logistic regression", "the log odds of {}"),
    "power": ("linear regression with a power link", "the linear signal behind {}"),
}
CALIBRATION = (
    "Calibration: the samples are grouped by their held-out prediction. Points near the diagonal mean that "
    "predictions can be taken at face value. Bars are 95% intervals."
)


@dataclass(frozen=True)
class View:
    ratio: ClassVar[str | None] = None  # What exp(coefficient) is called, where people quote it.
    panel_caption: ClassVar[str] = "Each leading gene by itself, against the response. A dot is a sample."
    measures: ClassVar[str] = (
        "The error is the mean squared difference between predicted and observed values."
    )

    run: Mapping[str, Any]

    @property
    def response(self) -> str:
        return self.run["response"]

    # Words

    def context(self, samples: Samples | None) -> str:
        """What a reader must know of the response before any result."""
        return ""

    def response_sentence(self, cite: Bibliography) -> str:
        return f"The response was {self.response}."

    def regression(self) -> str:
        name, _ = MODELS.get(self.run["family"], (f"{self.run['family']} regression", ""))
        return name

    def measures_sentence(self, cite: Bibliography) -> str:
        """For the Methods, where a measure needs a source."""
        return ""

    def effect_scale(self) -> str:
        _, scale = MODELS.get(self.run["family"], ("", "the linear predictor of {}"))
        return scale.format(self.response)

    def direction(self, is_positive: bool) -> str:
        """What higher values of a gene go with."""
        return f"{'higher' if is_positive else 'lower'} {self.response}"

    # The data

    def panel_labels(self, scale: str) -> tuple[str, str]:
        """Of the x and y axes, given the words for a gene's values."""
        return scale, label(self.response)

    def draw_gene(self, axes: Axes, values: np.ndarray, samples: Samples) -> Key:
        dots(axes, values, samples.numbers("observed"))
        return []

    def arranged(self, samples: Samples) -> tuple[str, dict[str, np.ndarray]]:
        """A heat map's axis label, and its samples in order, by group."""
        order = np.argsort(samples.numbers("observed"), kind="stable")
        return f"Samples, by rising {label(self.response, 20)}", {"": order}

    # Held-out predictions

    def held_out_tables(self, results: Results) -> list[str | Grid]:
        return []

    def held_out_plots(self, results: Results) -> list[Plot]:
        samples = self.first_repeat(results)
        observed, predicted = samples.numbers("observed"), samples.numbers("predicted")
        figure, axes = new_plot(f"Observed {label(self.response)}", "Predicted, held out")
        some = np.argsort(predicted, kind="stable")[thinned(len(samples))]
        dots(axes, observed[some], predicted[some])
        ends = [observed.min(), observed.max()]
        add_key(figure, {"Perfect prediction": axes.plot(ends, ends, color=GREY, linestyle="--")[0]})
        which = "Each sample" if len(samples) <= MOST_POINTS else f"Each of {MOST_POINTS:,} of the samples"
        return [Plot("predictions", figure, f"{which}, predicted by a model that never saw it.")]

    def calibration(self, results: Results) -> Plot:
        samples = self.first_repeat(results)
        observed, predicted = samples.numbers("observed"), samples.numbers("predicted")
        rows = []
        for group in charts.calibration_groups(predicted):
            mean, margin = (
                observed[group].mean(),
                1.96 * observed[group].std() / np.sqrt(max(group.sum() - 1, 1)),
            )
            rows.append((predicted[group].mean(), mean, mean - margin, mean + margin))
        figure = charts.calibration(
            {"Groups of samples": np.array(rows)}, "Mean prediction, held out", "Mean observed"
        )
        return Plot("calibration", figure, CALIBRATION)

    def first_repeat(self, results: Results) -> Samples:
        return results.held_out.first(self.run["n_samples"])
