"""How two classes are shown, and several."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from dfscreen.messages.plurals import some_of
from dfscreen.outputs.report import charts
from dfscreen.outputs.report.drawing import (
    BLACK,
    BLUE,
    GREY,
    LONGEST_IN_KEY,
    add_key,
    colours,
    dots,
    inches,
    label,
    new_plot,
    thinned,
)
from dfscreen.outputs.report.page import Grid, Plot
from dfscreen.outputs.report.references import Bibliography
from dfscreen.outputs.report.responses.quantity import CALIBRATION, Key, View
from dfscreen.outputs.report.results import Results, Samples, column

MOST_CURVES = 10
GOLDEN = 0.618034  # Its multiples fill an interval evenly, which spreads dots without random numbers.
PANEL_WIDTH = 1.7


class ClassView(View):
    ratio = "Odds ratio"
    panel_caption = "Each leading gene by itself, by class. A dot is a sample, and a bar the class's median."

    @property
    def labels(self) -> Sequence[str]:
        return self.run["labels"]

    def codes(self, samples: Samples) -> np.ndarray:
        return samples.codes("observed", self.labels)

    def chances(self, samples: Samples) -> dict[int, np.ndarray]:
        """The predicted chances of the classes that are worth a curve, by their codes."""
        return {code: samples.numbers(f"probability_{name}") for code, name in enumerate(self.labels)}

    def counted_labels(self, samples: Samples | None) -> list[str]:
        if samples is None:
            return [f'"{name}"' for name in self.labels]
        counts = np.bincount(self.codes(samples), minlength=len(self.labels))
        return [f'"{name}" ({count:,} samples)' for name, count in zip(self.labels, counts, strict=True)]

    def regression(self) -> str:
        return "logistic regression"

    def panel_labels(self, scale: str) -> tuple[str, str]:
        return "", scale

    def draw_gene(self, axes: Axes, values: np.ndarray, samples: Samples) -> Key:
        codes, names, key = self.codes(samples), [label(name, LONGEST_IN_KEY) for name in self.labels], []
        for code, colour in enumerate(colours(len(names))):
            own = np.sort(values[codes == code])
            spread = 0.6 * ((np.arange(len(own)) * GOLDEN + 0.5) % 1 - 0.5)
            key.append((names[code], dots(axes, code + spread, own, colour)))
            axes.plot([code - 0.38, code + 0.38], [np.median(own)] * 2, color=BLACK, linewidth=1.3)
        axes.set(xlim=(-0.6, len(names) - 0.4), xticks=[])
        if inches(names) * len(names) > PANEL_WIDTH:
            return key
        axes.set_xticks(range(len(names)), names)
        return []

    def arranged(self, samples: Samples) -> tuple[str, dict[str, np.ndarray]]:
        codes = self.codes(samples)
        return "Samples, by class", {
            name: np.flatnonzero(codes == code) for code, name in enumerate(self.labels)
        }

    def calibration(self, results: Results) -> Plot:
        samples = self.first_repeat(results)
        codes = self.codes(samples)
        curves = {
            self.labels[code]: np.array(
                [
                    (chances[group].mean(), *share_with_interval(codes[group] == code))
                    for group in charts.calibration_groups(chances)
                ]
            )
            for code, chances in self.chances(samples).items()
        }
        figure = charts.calibration(curves, "Predicted chance of the class, held out", "Share in that class")
        return Plot("calibration", figure, CALIBRATION)


class TwoClasses(ClassView):
    measures = (
        "The Brier score is the mean squared error of the predicted chances, so lower is better. AUC is the "
        "chance that a positive sample scores above a negative one: 0.5 is guessing, and 1 is perfect. Accuracy "
        "is the share of samples that are called rightly at a cut-off of 0.5. Without genes, AUC can fall a little "
        "under 0.5, since the folds are pooled."
    )

    def codes(self, samples: Samples) -> np.ndarray:
        return samples.numbers("observed").astype(int)

    def chances(self, samples: Samples) -> dict[int, np.ndarray]:
        return {1: samples.numbers("predicted")}

    def context(self, samples: Samples | None) -> str:
        negative, positive = self.counted_labels(samples)
        return f"The positive class is {positive}, against {negative}."

    def response_sentence(self, cite: Bibliography) -> str:
        negative, positive = self.labels
        return f'The response was {self.response}, as "{positive}" against "{negative}".'

    def effect_scale(self) -> str:
        return f'the log odds of "{self.labels[1]}"'

    def direction(self, is_positive: bool) -> str:
        return self.labels[is_positive]

    def held_out_plots(self, results: Results) -> list[Plot]:
        figure, axes = new_plot("False positive rate (1 - specificity)", "True positive rate (sensitivity)")
        samples = results.held_out.first(MOST_CURVES * self.run["n_samples"])
        predicted, observed = (
            samples.numbers(name).reshape(-1, self.run["n_samples"]) for name in ("predicted", "observed")
        )
        for chances, is_positive in zip(predicted, observed, strict=True):
            (curve,) = axes.plot(*roc_curve(chances, is_positive), color=BLUE, alpha=0.7, linewidth=1.2)
        (diagonal,) = axes.plot([0, 1], [0, 1], color=GREY, linestyle="--")
        add_key(figure, [(f"Detecting {label(self.labels[1])}", curve), ("Guessing", diagonal)])
        repeats = ", one for each repeat of the cross-validation" if len(predicted) > 1 else ""
        return [Plot("roc", figure, f"ROC curves of held-out predictions{repeats}. AUC is the area below.")]


class SeveralClasses(ClassView):
    measures = (
        "The Brier score is the squared error of the predicted chances, summed over the classes, so lower is "
        "better. Accuracy is the share of samples whose likeliest class is right. Balanced accuracy is the mean "
        "of the classes' own accuracies, which a large class cannot flatter."
    )

    def context(self, samples: Samples | None) -> str:
        return f"The {len(self.labels)} classes are {some_of(self.counted_labels(samples), 20)}."

    def response_sentence(self, cite: Bibliography) -> str:
        return (
            f"The response was {self.response}. Each of its {len(self.labels)} classes was modelled against the rest, "
            "and the classes' probabilities were divided by their sum."
        )

    def effect_scale(self) -> str:
        return "the log odds of the class against the rest"

    def direction(self, is_positive: bool) -> str:
        return "this class" if is_positive else "other classes"

    def confusion(self, results: Results) -> np.ndarray:
        return column(results.table("confusion.tsv"), "samples").reshape(len(self.labels), -1)

    def held_out_tables(self, results: Results) -> list[str | Grid]:
        counts = self.confusion(results)
        mistakes = counts - np.diag(counts.diagonal())
        rows = [
            [name, f"{own.sum():,.0f}", f"{own[code] / own.sum():.0%}", self.labels[wrong.argmax()] * bool(wrong.any())]
            for code, (name, own, wrong) in enumerate(zip(self.labels, counts, mistakes, strict=True))
        ]  # fmt: skip
        return [Grid(["Class", "Samples", "Called rightly", "Most often taken for"], rows, (1, 2))]

    def held_out_plots(self, results: Results) -> list[Plot]:
        counts = self.confusion(results)
        shares = counts / counts.sum(axis=1, keepdims=True)
        figure = charts.count_matrix(counts, shares, self.labels, "Predicted, held out", "True class")
        averaged = ", averaged over the repeats of the cross-validation" if self.run["repeats"] > 1 else ""
        caption = (
            f"The confusion matrix: numbers of samples{averaged}. The shade is the share of the true class."
        )
        return [Plot("confusion", figure, caption)]


def roc_curve(chances: np.ndarray, is_positive: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    _, rank = np.unique(-chances, return_inverse=True)
    false, true = (
        np.append(0, np.bincount(rank, each).cumsum() / each.sum()) for each in (1 - is_positive, is_positive)
    )
    return false[thinned(len(false))], true[thinned(len(true))]


def share_with_interval(hits: np.ndarray) -> tuple[float, float, float]:
    """Wilson's 95% interval, which keeps its width where all or none are hits."""
    share, weight = float(hits.mean()), 1.96**2 / len(hits)
    margin = np.sqrt(weight * share * (1 - share) + weight**2 / 4)
    return share, (share + weight / 2 - margin) / (1 + weight), (share + weight / 2 + margin) / (1 + weight)
