"""How a censored time is shown."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import offset_copy

from dfscreen.core.validation.curves import calibration_of_survival, quantile_groups, survival_chances
from dfscreen.families.kaplan_meier import KaplanMeier, usual_horizon
from dfscreen.model.training import RISK_GROUPS as TRAINING_THIRDS
from dfscreen.outputs.report import charts
from dfscreen.outputs.report.drawing import (
    BLACK,
    BLUE,
    BOTTOM,
    GREEN,
    GREY,
    MOST_MARKS,
    PALE,
    PURPLE,
    ROW,
    SMALL,
    VERMILION,
    add_key,
    label,
    new_plot,
    thinned,
)
from dfscreen.outputs.report.page import Grid, Plot
from dfscreen.outputs.report.references import Bibliography
from dfscreen.outputs.report.responses.quantity import CALIBRATION, Key, View
from dfscreen.outputs.report.results import Results, Samples
from dfscreen.outputs.wording import in_a_row, number

FEWEST_FOR_A_CURVE = 5
EVENTS_FOR_THIRDS = 30  # With fewer, the samples are only halved.
TIME_AUC = (
    "The AUC by a time is the chance that a sample with an event by then has a higher risk than one without."
)
RISK_GROUPS = {
    1: {"All samples": GREY},
    2: {"Low risk": BLUE, "High risk": VERMILION},
    3: {"Low risk": BLUE, "Middle": GREY, "High risk": VERMILION},
}


def draw_curve(axes: Axes, times: np.ndarray, events: np.ndarray, colour: str) -> Any:
    curve = KaplanMeier.of(times, events)
    some = thinned(len(curve.times))
    (line,) = axes.step(curve.times[some], curve.survival[some], where="post", color=colour, linewidth=1.4)
    if len(censored := times[events == 0]) <= MOST_MARKS:
        axes.plot(censored, curve.survival[curve.place(censored)], "|", color=colour, markersize=5)
    axes.set_ylim(0, 1.04)
    return line


def draw_band(axes: Axes, times: np.ndarray, events: np.ndarray, colour: str) -> None:
    curve, grid = KaplanMeier.of(times, events), np.linspace(0, times.max(), 100)
    _, lower, upper = np.transpose([curve.with_interval(time) for time in grid])
    axes.fill_between(grid, lower, upper, step="post", color=colour, alpha=0.13, linewidth=0)


class Survival(View):
    ratio = "Hazard ratio"
    panel_caption = (
        "Kaplan-Meier curves for each leading gene, split at its median. Ticks are censored samples."
    )
    measures = (
        "The integrated Brier score is the mean squared error of the predicted chances of being event-free, over "
        "the follow-up, so lower is better. The C-index is the chance that of two samples, the one with the earlier "
        "event has the higher predicted risk: 0.5 is guessing, and 1 is perfect."
    )

    def context(self, samples: Samples | None) -> str:
        event, median = self.run["event"], self.run.get("follow_up", {}).get("median")
        return (
            f"{self.response} is the time to an event: {event['name']} is {_labels(event)} for "
            f"{event['count']:,} samples, and the other {self.run['n_samples'] - event['count']:,} are censored."
            + (f" Median follow-up is {number(median)}." if median else "")
        )

    def response_sentence(self, cite: Bibliography) -> str:
        event = self.run["event"]
        return (
            f"The response was {self.response}, the time to {event['name']} = {_labels(event)} "
            f"({event['count']:,} events). Hazards were taken to be proportional {cite('cox')}, and genes were "
            "sought on the martingale residuals of the model without genes."
            + (
                f" Each level of {self.run['strata']['name']} had its own baseline hazard."
                if "strata" in self.run
                else ""
            )
        )

    def regression(self) -> str:
        return "Cox regression with Efron's ties"

    def measures_sentence(self, cite: Bibliography) -> str:
        brier, concordance = cite("brier"), cite("concordance")
        return f"It was measured by the integrated Brier score {brier} and Harrell's C-index {concordance}."

    def effect_scale(self) -> str:
        return "the log hazard"

    def direction(self, is_positive: bool) -> str:
        return "earlier events" if is_positive else "later events"

    def panel_labels(self, scale: str) -> tuple[str, str]:
        return label(self.response, 20), "Event-free"

    def draw_gene(self, axes: Axes, values: np.ndarray, samples: Samples) -> Key:
        times, events, median = samples.numbers("observed"), samples.numbers("event"), np.median(values)
        is_high = values > median if values.max() > median else values >= median
        # Blue and vermilion mean low and high risk, which high expression need not be.
        halves = (("Low expression", ~is_high, GREEN), ("High expression", is_high, PURPLE))
        if (few := min(is_high.sum(), (~is_high).sum())) < FEWEST_FOR_A_CURVE:
            axes.text(0.04, 0.06, f"A group of {few} is left out", transform=axes.transAxes, size=SMALL)
        return [
            (
                name,
                draw_curve(axes, times[own], events[own], colour)
                if own.sum() >= FEWEST_FOR_A_CURVE
                else axes.plot([], color=colour)[0],
            )
            for name, own, colour in halves
        ]

    def arranged(self, samples: Samples) -> tuple[str, dict[str, np.ndarray]]:
        order = np.argsort(samples.numbers("observed"), kind="stable")
        ended = samples.numbers("event")[order] == 1
        groups = {"Event": order[ended], "Censored": order[~ended]}
        return f"Samples, by event and then {label(self.response, 14)}", groups

    def group_colours(self, count: int) -> Sequence[Any]:
        return [BLACK, PALE]

    def held_out_plots(self, results: Results) -> list[Plot]:
        times, events, risks = self._held_out(results)
        groups = quantile_groups(risks, 3 if events.sum() >= EVENTS_FOR_THIRDS else 2)
        looks = RISK_GROUPS[len(groups)]
        if "risk_groups" in self.run:
            codes = self.first_repeat(results).codes("risk_group", TRAINING_THIRDS)
            groups = [codes == code for code in np.unique(codes)]
            looks = dict(each for code, each in enumerate(RISK_GROUPS[3].items()) if code in codes)
        bottom = BOTTOM + ROW * (len(groups) + 1)
        figure, axes = new_plot(label(self.response), "Share event-free", left=1.15, bottom=bottom)
        key = [
            (name, draw_curve(axes, times[own], events[own], colour))
            for (name, colour), own in zip(looks.items(), groups, strict=True)
        ]
        for colour, own in zip(looks.values(), groups, strict=True):
            draw_band(axes, times[own], events[own], colour)
        axes.set_xlim(0, times.max())
        ticks = [tick for tick in axes.get_xticks() if 0 <= tick <= times.max()]

        def write(row: int, time: float, text: str, shift: float = 0, **look: Any) -> None:
            below = offset_copy(axes.get_xaxis_transform(), figure, x=shift, y=-BOTTOM - ROW * (row + 0.4))
            axes.text(time, 0, text, transform=below, size=SMALL, **look)

        write(0, 0, "Number at risk", -1.1, weight="bold")
        for row, ((name, colour), own) in enumerate(zip(looks.items(), groups, strict=True), 1):
            write(row, 0, name, -1.1, color=colour)
            for tick in ticks:
                write(row, tick, f"{(times[own] >= tick).sum():,}", ha="center")
        add_key(figure, key)
        caption = (
            "Kaplan-Meier curves of samples grouped by their held-out risk, which came from a model that never saw "
            f"them{' and includes the covariates' if self.run['settings'].get('covariate') else ''}. Ticks are "
            "censored samples, and bands are 95% intervals. An ordinary log-rank test does not hold for "
            "cross-validated groups, so quote the C-index."
        )
        if self.is_validation:
            cuts = (
                "the training samples' cut points"
                if "risk_groups" in self.run
                else "their own predicted risks"
            )
            caption = f"Kaplan-Meier curves of the samples, grouped by {cuts}. "
            caption += "Ticks are censored samples, and bands are 95% intervals."
        return [Plot("survival", figure, caption)]

    def level_sentence(self, results: Results) -> str:
        return ""

    def calibration(self, results: Results) -> Plot:
        if self.is_validation:
            stored = {
                f"By time {number(each['time'], 6)}": np.array(each["groups"], dtype=float)
                for each in self.run["survival_calibration"]
            }
            figure = charts.calibration(stored, "Predicted chance of no event", "Kaplan-Meier estimate")
            note = " The baseline hazard is the training study's, so this tests the level of the risks too."
            return Plot("calibration", figure, CALIBRATION + note)
        times, events, log_risks = self._held_out(results)
        strata = np.zeros(len(times), dtype=np.intp)
        if "strata" in self.run:
            strata = self.first_repeat(results).codes("stratum", [*self.run["strata"]["labels"], "NA"])
        given = self.run["settings"].get("horizon")
        curves = {}
        for horizon in given or [usual_horizon(times, events == 1)]:
            chances = survival_chances(log_risks, times, events, strata, horizon)
            curves[f"By time {number(horizon, 6)}"] = calibration_of_survival(chances, times, events, horizon)
        figure = charts.calibration(curves, "Held-out chance of no event", "Kaplan-Meier estimate")
        note = "" if given else " The time is about the median of the events'; --horizon sets another."
        note += " The baseline hazard is from all samples, so this tests the spread of the risks and not their level."
        return Plot("calibration", figure, CALIBRATION + note)

    def formula(self) -> str:
        return (
            "That sum is the log relative hazard. The chance of no event by a time is the baseline's chance at that "
            "time, raised to the power exp(sum)."
        )

    def design_checks(self) -> list[str | Grid]:
        if "follow_up" not in self.run:
            return []
        window = number(self.run["follow_up"]["brier_window"])
        within = " The C-index and the AUC compare samples only within a stratum." * ("strata" in self.run)
        blocks: list[str | Grid] = [f"The Brier score covers {self.response} from 0 to {window}.{within}"]
        if rows := self.run.get("time_auc"):
            columns = {
                "By time": [number(row["time"], 6) for row in rows],
                "Events": [f"{row['events']:,}" for row in rows],
                "Still followed": [f"{row['followed']:,}" for row in rows],
                "AUC": [number(row["value"]) for row in rows],
                "95% interval": [f"{number(row['lower'])} to {number(row['upper'])}" for row in rows],
                "The covariates alone": [number(row["null"]) for row in rows if "null" in row],
            }
            blocks += [TIME_AUC, Grid.of_columns(columns, list(columns))]
        return blocks

    def checks_sentences(self, cite: Bibliography) -> list[str]:
        if "follow_up" not in self.run:
            return []
        times = in_a_row([number(row["time"], 6) for row in self.run.get("time_auc", ())])
        return [
            "Median follow-up was estimated by the reverse Kaplan-Meier method, and the Brier score was integrated "
            f"from 0 to {number(self.run['follow_up']['brier_window'])}.",
            f"The cumulative/dynamic AUC at {self.response} = {times} was weighted for censoring {cite('time auc')}."
            if times
            else "",
            f"Proportional hazards were tested by a score test of a trend in time {cite('proportional hazards')}."
            if self.run.get("proportional_hazards")
            else "",
        ]

    def _held_out(self, results: Results) -> list[np.ndarray]:
        return list(map(self.first_repeat(results).numbers, ("observed", "event", "predicted")))


def _labels(event: Mapping[str, Any]) -> str:
    return " or ".join(f'"{label}"' for label in (event["label"], *event.get("further_labels", ())))
