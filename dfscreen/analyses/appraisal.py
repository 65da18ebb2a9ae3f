"""What a reviewer asks of a prediction model besides its error, as plain values for run.json."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dfscreen.analyses.equation import worked_equation
from dfscreen.core.fit import Fit
from dfscreen.core.target import Target
from dfscreen.core.validation.adjusted import ranking_gain, wald_estimates
from dfscreen.core.validation.crossval import joint_forecast
from dfscreen.core.validation.curves import net_benefit
from dfscreen.core.validation.estimates import Assessment, Estimate
from dfscreen.core.validation.survival import auc_by, trends_in_time
from dfscreen.data.numerals import spell
from dfscreen.families.brier import window_end
from dfscreen.families.cox import columns_of
from dfscreen.families.kaplan_meier import KaplanMeier, usual_horizon
from dfscreen.messages.errors import OptionError
from dfscreen.messages.notices import warn
from dfscreen.methods.signature import SIGNATURE
from dfscreen.model.fitted import Model
from dfscreen.options.settings import Settings
from dfscreen.study.description import describe
from dfscreen.study.study import Study

Facts = dict[str, Any]

TOO_EXTREME = "The predicted chances are too extreme"
ONLY_RANK = "Use them to rank samples, and do not quote a single sample's chance."
TOO_BOLD = 0.8  # A calibration slope below it is warned of, if its interval lies below 1.


def check_horizons(target: Target, horizons: Sequence[float]) -> None:
    for horizon in horizons:
        if fault := _fault_of_horizon(target, horizon):
            remedy = (
                "Give a time in the units of the response." if target.family.is_censored else "Leave it out."
            )
            raise OptionError(f"--{fault}.\n{remedy}")


def with_usable_horizons(target: Target, settings: Settings) -> Settings:
    """A config's horizons may be meant for predict alone, so those that this study cannot use are dropped."""
    if "horizon" not in settings.from_config:
        return settings
    faults = {each: _fault_of_horizon(target, each) for each in settings.horizon}
    for fault in dict.fromkeys(filter(None, faults.values())):
        warn(f"The config's {fault}; left unused.")
    return replace(settings, horizon=tuple(each for each, fault in faults.items() if not fault))


def _fault_of_horizon(target: Target, horizon: float) -> str | None:
    if not target.family.is_censored:
        return f"horizon is for survival, and the response is modelled as {target.family.name}"
    times, events, _ = columns_of(target.y)
    if times[events].min() <= horizon < times.max():
        return None
    return (
        f"horizon {spell(horizon)} must lie between the first event, at {times[events].min():g}, and the "
        f"last follow-up, at {times.max():g}"
    )


def overconfidence(target: Target, assessment: Assessment) -> float | None:
    """The held-out calibration slope of chances that are clearly too extreme, with a warning."""
    slope, family = assessment.slope, target.family
    # A model no better than the baseline has no slope to speak of, and its verdict says so.
    if not (family.labels or family.is_censored) or not (
        slope.value < TOO_BOLD and 0 < slope.lower < slope.upper < 1
    ):
        return None
    warn(
        f"{TOO_EXTREME}: their held-out calibration slope is {slope.value:.2f} (95% interval "
        f"{slope.lower:.2f} to {slope.upper:.2f}), where 1 is right. {ONLY_RANK}"
    )
    return slope.value


def appraisal(
    study: Study, fits: Sequence[Fit], model: Model, assessment: Assessment, settings: Settings
) -> Facts:
    target, horizons, seed = study.target, settings.horizon, settings.seed
    facts: Facts = {
        "participants": describe(study.dataset, study.participants),
        "equation": worked_equation(study, fits, model, horizons),
    }
    has_covariates = bool(study.participants.covariates)
    null = joint_forecast(target, [fit.held_out for fit in fits], [0] * len(fits)).predicted
    if has_covariates or target.family.is_censored:
        regressions = [_Regression(study, *each) for each in zip(target.parts(), fits, strict=True)]
        facts["effects"] = [
            {"class": label, **row}
            for label, each in zip(target.part_labels, regressions, strict=True)
            for row in each.effects()
        ]
        if model.method != SIGNATURE.name:
            _withhold_p_of_score(facts["effects"])
    if (
        has_covariates
        and model.genes
        and (gain := ranking_gain(target, assessment.forecast.predicted, null, seed))
    ):
        facts["ranking_gain"] = {key: getattr(gain, key) for key in ("metric", "value", "lower", "upper")}
    if target.family.is_censored:
        times, events, _ = columns_of(target.y)
        facts["follow_up"] = follow_up(target)
        facts["proportional_hazards"] = regressions[0].trends()
        facts["time_auc"] = time_aucs(
            target,
            assessment.forecast.predicted,
            horizons or [usual_horizon(times, events)],
            seed,
            null if has_covariates else None,
        )
    elif has_covariates and len(target.family.labels or ()) == 2:
        facts["net_benefit_without_genes"] = net_benefit(null[0], target.y).round(4).tolist()
    return facts


def _withhold_p_of_score(effects: Sequence[Facts]) -> None:
    """A short list's best chance gene comes up in most folds, so on noise its score's p-value is far too small."""
    for row in effects:
        for estimate in filter(None, [row["alone"], row["together"]] * (row["covariate"] is None)):
            estimate["p"] = None


def follow_up(target: Target) -> Facts:
    """The median follow-up is by the reverse Kaplan-Meier method. A median that is never reached is None."""
    times, events, _ = columns_of(target.y)
    medians = {
        "median": KaplanMeier.of(times, ~events).median(),
        "median_time": KaplanMeier.of(times, events).median(),
    }
    known = {name: None if np.isnan(value) else value for name, value in medians.items()}
    return known | {"longest": float(times.max()), "brier_window": window_end(times, events)}


def time_aucs(
    target: Target, risks: np.ndarray, horizons: Sequence[float], seed: int, null: np.ndarray | None = None
) -> list[Facts]:
    """`risks`, and those of the baseline, are repeats x samples."""
    (times, events, _), rows = columns_of(target.y), []
    for horizon in horizons:
        areas = auc_by(target, risks, horizon, seed)
        area = Estimate.of_draws("cv", "auc", areas[1:]).around(float(areas[0]))
        rows.append(
            {
                "time": horizon,
                "events": int((events & (times <= horizon)).sum()),
                "followed": int((times > horizon).sum()),
                "value": area.value,
                "lower": area.lower,
                "upper": area.upper,
                **({} if null is None else {"null": float(auc_by(target, null, horizon, seed)[0])}),
            }
        )
    return rows


class _Regression:
    """Of one part of the response, on the forced terms and the genes' held-out score."""

    def __init__(self, study: Study, part: Target, fit: Fit) -> None:
        self._part, self._design = part, part.forced
        # Each covariate, or None for the score: its rows of the design, and their levels and scales.
        self._sets: dict[str | None, np.ndarray] = {}
        self._terms: dict[int, tuple[str | None, str | None, float]] = {}
        for covariate in study.participants.covariates:
            rows = self._sets[covariate.name] = 1 + len(self._terms) + np.arange(len(covariate.terms))
            for row, term in zip(rows.tolist(), covariate.terms, strict=True):
                levels = covariate.levels
                self._terms[row] = (term.name, levels[0], term.scale) if levels else (None, None, term.scale)
        scores = fit.held_out_gene_scores(study.candidates, part) if len(fit.genes) else np.zeros(1)
        if scores.std() > 1e-9 * np.abs(scores).max():
            self._sets[None], self._terms[len(part.forced)] = np.array([len(part.forced)]), (None, None, 1.0)
            self._design = part.design(((scores - scores.mean()) / scores.std())[None])

    def effects(self) -> list[Facts]:
        """Each term's coefficient and standard error: with its covariate alone, and with all the terms together."""
        together, rows = np.array(wald_estimates(self._part, self._design)), []
        for name, own in self._sets.items():
            alone = np.array(wald_estimates(self._part, self._design[[0, *own]]))
            for place, row in enumerate(own.tolist(), 1):
                level, reference, scale = self._terms[row]
                rows.append(
                    {"covariate": name, "level": level, "reference": reference}
                    | {
                        "alone": with_interval(*alone[:, place] / scale),
                        "together": with_interval(*together[:, row] / scale),
                    }
                )
        return rows

    def trends(self) -> list[Facts]:
        if not self._sets:
            return []
        p_values = trends_in_time(self._part, self._design, list(self._sets.values()))
        return [
            {"covariate": name, "p": p}
            for name, p in zip(self._sets, p_values.tolist(), strict=True)
            if p == p
        ]


def with_interval(value: float, error: float) -> Facts | None:
    from scipy.special import ndtr

    if not error > 0:
        return None
    return {
        "value": value,
        "lower": value - 1.96 * error,
        "upper": value + 1.96 * error,
        "p": 2 * ndtr(-abs(value / error)),
    }
