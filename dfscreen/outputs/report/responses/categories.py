"""How two classes are shown, and several."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from dfscreen.core.validation.curves import (
    THRESHOLDS,
    calibration_of_chances,
    net_benefit,
    roc_curve,
    share_with_interval,
)
from dfscreen.families.classes import Binomial
from dfscreen.messages.plurals import some_of
from dfscreen.outputs.report import charts
from dfscreen.outputs.report.drawing import (
    BLACK,
    BLUE,
    GREY,
    LONGEST_IN_KEY,
    ORANGE,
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
from dfscreen.outputs.report.results import Results, Samples
from dfscreen.outputs.wording import number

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
            self.labels[code]: calibration_of_chances(chances, codes == code)
            for code, chances in self.chances(samples).items()
        }
        figure = charts.calibration(
            curves, self.axis_of_predictions("Predicted chance of the class"), "Share in that class"
        )
        return Plot("calibration", figure, CALIBRATION)

    def level_sentence(self, results: Results) -> str:
        samples = self.first_repeat(results)
        shares = [
            f'{chances.mean():.0%} and {np.mean(self.codes(samples) == code):.0%} for "{self.labels[code]}"'
            for code, chances in self.chances(samples).items()
        ]
        return f"The mean predicted chance and the true share are {'; '.join(shares)}."


class TwoClasses(ClassView):
    measures = (
        "The Brier score is the mean squared error of the predicted chances, so lower is better. AUC is the "
        "chance that a positive sample scores above a negative one: 0.5 is guessing, and 1 is perfect. Accuracy "
        "is the share of samples that are called rightly, sensitivity that share among the positive ones, and "
        "specificity among the others. Balanced accuracy is the mean of those two."
    )

    def codes(self, samples: Samples) -> np.ndarray:
        return samples.numbers("observed").astype(int)

    def chances(self, samples: Samples) -> dict[int, np.ndarray]:
        return {1: samples.numbers("predicted")}

    def design_checks(self) -> list[str | Grid]:
        pooled = "Without genes, AUC can fall a little under 0.5, since the folds are pooled."
        return [] if self.is_validation or "cohorts" in self.run else [pooled]

    def context(self, samples: Samples | None) -> str:
        negative, positive = self.counted_labels(samples)
        return f"The positive class is {positive}, against {negative}."

    def response_sentence(self, cite: Bibliography) -> str:
        negative, positive = self.labels
        return f'The response was {self.response}, as "{positive}" against "{negative}".'

    def effect_scale(self) -> str:
        return f'the log odds of "{self.labels[1]}"'

    def direction(self, is_positive: bool) -> str:
        name = self.labels[is_positive]
        return f"{self.response} = {name}" if name.isdigit() else name

    def held_out_plots(self, results: Results) -> list[Plot]:
        figure, axes = new_plot("False positive rate (1 - specificity)", "True positive rate (sensitivity)")
        samples = results.held_out.first(MOST_CURVES * self.run["n_samples"])
        predicted, observed = (
            samples.numbers(name).reshape(-1, self.run["n_samples"]) for name in ("predicted", "observed")
        )
        for chances, is_positive in zip(predicted, observed, strict=True):
            false, true = roc_curve(chances, is_positive)
            (curve,) = axes.plot(
                false[thinned(len(false))], true[thinned(len(true))], color=BLUE, alpha=0.7, linewidth=1.2
            )
        (diagonal,) = axes.plot([0, 1], [0, 1], color=GREY, linestyle="--")
        add_key(figure, [(f"Detecting {label(self.labels[1])}", curve), ("Guessing", diagonal)])
        repeats = ", one for each repeat of the cross-validation" if len(predicted) > 1 else ""
        which = "The ROC curve" if self.is_validation else f"ROC curves of held-out predictions{repeats}"
        return [Plot("roc", figure, f"{which}. AUC is the area below.")]

    def usefulness(self, results: Results) -> list[Plot]:
        samples = self.first_repeat(results)
        codes, (chances,) = self.codes(samples), self.chances(samples).values()
        figure, axes = new_plot("Chance at which one would act", "Net benefit")
        curves = {
            "This model": (net_benefit(chances, codes), BLUE, "-"),
            "Covariates alone": (self.run.get("net_benefit_without_genes"), ORANGE, "-"),
            "Act on all": (net_benefit(np.ones(len(codes)), codes), GREY, "--"),
            "Act on none": (0 * THRESHOLDS, BLACK, ":"),
        }
        key = {
            name: axes.plot(THRESHOLDS, benefits, color=colour, linestyle=style, linewidth=1.4)[0]
            for name, (benefits, colour, style) in curves.items()
            if benefits is not None
        }
        axes.set(xlim=(0, 1), ylim=np.array([-0.2, 1.08]) * codes.mean())
        add_key(figure, key)
        caption = (
            "The decision curve. Net benefit is the true positives for each sample, less the false positives, each "
            "weighted by the odds at which one would act. The model is of use where its curve is the highest. This "
            f"holds only for patients of whom, as here, {codes.mean():.0%} are positive."
        )
        return [Plot("decision_curve", figure, caption)]

    def held_out_tables(self, results: Results) -> list[str | Grid]:
        samples, cutoff = self.first_repeat(results), self.run.get("cutoff", 0.5)
        codes, called = self.codes(samples), Binomial(cutoff=cutoff).is_called(self.chances(samples)[1])
        rows = []
        for code in (1, 0):
            truths = codes[called == code]
            right = (
                "{:.0%} ({:.0%} to {:.0%})".format(*share_with_interval(truths == code))
                if len(truths)
                else ""
            )
            rows.append([self.labels[code], *(f"{(truths == each).sum():,}" for each in (1, 0)), right])
        header = ["Called", *(f"Truly {self.labels[code]}" for code in (1, 0)), "Right (95% interval)"]
        note = (
            f'A sample is called "{self.labels[1]}" above a chance of {number(cutoff, 2)}, which --cutoff sets. The '
            f"table counts the calls{self.which_repeat()}. Its last column has the positive and the negative "
            "predictive value, which change with the share of positive samples."
        )
        return [note, Grid(header, rows, (1, 2, 3))]

    def formula(self) -> str:
        return f'The chance of "{self.labels[1]}" is 1 / (1 + exp(-sum)).'

    def checks_sentences(self, cite: Bibliography) -> list[str]:
        origin = ", the share of positive samples" * (self.run["settings"].get("cutoff") == "balanced")
        cutoff = number(self.run.get("cutoff", 0.5), 2)
        return [
            f"Samples were called positive above a predicted chance of {cutoff}{origin}, "
            f"and net benefit was drawn as a decision curve {cite('decision curve')}."
        ]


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
        """True classes x predicted ones. One repeat keeps the samples whole."""
        samples, count = self.first_repeat(results), len(self.labels)
        cells = count * self.codes(samples) + samples.codes("predicted", self.labels)
        return np.bincount(cells, minlength=count**2).reshape(count, count)

    def formula(self) -> str:
        return (
            "Each class gets 1 / (1 + exp(-sum)), and these are divided by their total to give the chances."
        )

    def held_out_tables(self, results: Results) -> list[str | Grid]:
        counts = self.confusion(results)

        def share(right: int, total: int) -> str:
            hits = np.arange(total) < right
            return "{:.0%} ({:.0%} to {:.0%})".format(*share_with_interval(hits)) if total else ""

        rows = [
            [name, f"{own.sum():,}", share(own[code], own.sum()), share(own[code], counts[:, code].sum())]
            for code, (name, own) in enumerate(zip(self.labels, counts, strict=True))
            if own.any()
        ]
        averaged = " confusion.tsv has the mean of all repeats." * bool(self.which_repeat())
        note = (
            "A class's sensitivity is the share of its samples that are called rightly, and its predictive value the "
            f"share of the calls of it that are right. They are counted{self.which_repeat() or ' here'}, with 95% "
            f"intervals.{averaged}"
        )
        return [note, Grid(["Class", "Samples", "Sensitivity", "Predictive value"], rows, (1,))]

    def held_out_plots(self, results: Results) -> list[Plot]:
        counts = self.confusion(results)
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        figure = charts.count_matrix(
            counts, shares, self.labels, self.axis_of_predictions("Predicted"), "True class"
        )
        caption = (
            f"The confusion matrix: samples{self.which_repeat()}. The shade is the share of the true class."
        )
        return [Plot("confusion", figure, caption)]
