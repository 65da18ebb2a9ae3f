"""All that the report may ask of a kind of response. The defaults suit one number for each sample."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from matplotlib.axes import Axes

from dfscreen.core.validation.curves import calibration_of_means
from dfscreen.outputs.report import charts
from dfscreen.outputs.report.drawing import (
    GREY,
    MOST_POINTS,
    add_key,
    colours,
    dots,
    label,
    new_plot,
    thinned,
)
from dfscreen.outputs.report.page import Grid, Plot
from dfscreen.outputs.report.references import Bibliography
from dfscreen.outputs.report.results import Results, Samples
from dfscreen.outputs.wording import number

Key = list[tuple[str, Any]]  # Names, and the artists that they stand for.

# Each family's model in words, and the scale of its coefficients.
MODELS = {
    "gaussian": ("linear regression", "{}"),
    "poisson": ("Poisson regression", "the log of the mean {}"),
    "quasipoisson": ("quasi-Poisson regression", "the log of the mean {}"),
    "quasibinomial": ("quasi-binomial logistic regression", "the log odds of {}"),
    "power": ("linear regression with a power link", "the linear signal behind {}"),
}
MEANS = {"poisson": "exp(sum)", "quasipoisson": "exp(sum)", "quasibinomial": "1 / (1 + exp(-sum))"}
CALIBRATION = (
    "Calibration: the samples are grouped by their prediction. Points near the diagonal mean that "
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

    @property
    def is_validation(self) -> bool:
        """Whether a stored model made the predictions, and not cross-validation."""
        return self.run["command"] == "predict"

    def axis_of_predictions(self, title: str) -> str:
        return title if self.is_validation else f"{title}, held out"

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

    def group_colours(self, count: int) -> Sequence[Any]:
        """For the groups of `arranged`."""
        return colours(count)

    # The equation

    def formula(self) -> str:
        """How the sum of a model's terms becomes a prediction."""
        if self.run["family"] == "power":
            return "The prediction is that sum to the model's power, with the sum's sign."
        return f"The prediction is {MEANS.get(self.run['family'], 'that sum')}."

    # Held-out predictions

    def design_checks(self) -> list[str | Grid]:
        """What a reviewer asks of this kind of response, besides how well it is predicted."""
        return []

    def checks_sentences(self, cite: Bibliography) -> list[str]:
        """For the Methods: the steps behind `design_checks` and the plots."""
        return []

    def held_out_tables(self, results: Results) -> list[str | Grid]:
        return []

    def held_out_plots(self, results: Results) -> list[Plot]:
        samples = self.first_repeat(results)
        observed, predicted = samples.numbers("observed"), samples.numbers("predicted")
        figure, axes = new_plot(f"Observed {label(self.response)}", self.axis_of_predictions("Predicted"))
        some = np.argsort(predicted, kind="stable")[thinned(len(samples))]
        dots(axes, observed[some], predicted[some])
        ends = [observed.min(), observed.max()]
        add_key(figure, {"Perfect prediction": axes.plot(ends, ends, color=GREY, linestyle="--")[0]})
        which = "Each sample" if len(samples) <= MOST_POINTS else f"Each of {MOST_POINTS:,} of the samples"
        by = "the model" if self.is_validation else "a model that never saw it"
        return [Plot("predictions", figure, f"{which}, predicted by {by}.")]

    def calibration(self, results: Results) -> Plot:
        samples = self.first_repeat(results)
        observed, predicted = samples.numbers("observed"), samples.numbers("predicted")
        groups = {"Groups of samples": calibration_of_means(predicted, observed)}
        figure = charts.calibration(groups, self.axis_of_predictions("Mean prediction"), "Mean observed")
        return Plot("calibration", figure, CALIBRATION)

    def level_sentence(self, results: Results) -> str:
        """Whether the predictions are right on average."""
        samples = self.first_repeat(results)
        predicted, observed = (number(samples.numbers(name).mean()) for name in ("predicted", "observed"))
        return f"The mean prediction is {predicted}, and the mean observed value {observed}."

    def usefulness(self, results: Results) -> list[Plot]:
        """Plots of what acting on the predictions would gain."""
        return []

    def which_repeat(self) -> str:
        return " in the first repeat of the cross-validation" if self.run.get("repeats", 1) > 1 else ""

    def first_repeat(self, results: Results) -> Samples:
        return results.held_out.first(self.run["n_samples"])
