"""What a reviewer asks of a validation besides its error, as plain values for run.json."""

from __future__ import annotations

from typing import Any

import numpy as np

from dfscreen.analyses.appraisal import follow_up, time_aucs, with_interval
from dfscreen.analyses.predict import Prediction
from dfscreen.core.target import Target
from dfscreen.core.validation.adjusted import wald_estimates
from dfscreen.core.validation.curves import calibration_of_survival, share_with_interval
from dfscreen.families.cox import Cox, columns_of
from dfscreen.families.kaplan_meier import usual_horizon
from dfscreen.families.roles.response import is_known
from dfscreen.model.training import RISK_GROUPS
from dfscreen.options.settings import Settings

Facts = dict[str, Any]


def appraise_new_samples(prediction: Prediction, settings: Settings) -> Facts:
    """Of the samples that have a response."""
    if (target := prediction.target) is None or prediction.observed is None:
        return {}
    model, predicted = prediction.applied.model, prediction.applied.predicted[is_known(prediction.observed)]
    facts: Facts = {}
    if model.training and model.training.cut_points:
        facts["risk_groups"] = _risk_groups(target, predicted, model.training.risk_groups(predicted))
    if isinstance(family := model.family, Cox) and target.varies:
        times, events, strata = columns_of(target.y)
        last = family.baselines[-1].last_follow_up
        asked = settings.horizon or [min(usual_horizon(times, events), last)]
        horizons = [each for each in asked if times[events].min() <= each < times.max()]
        baselines = family.baselines[0 if target.y.shape[1] > 2 else -1 :]
        facts["follow_up"] = follow_up(target)
        facts["time_auc"] = time_aucs(target, predicted[None], horizons, settings.seed)
        facts["survival_calibration"] = []
        for time in horizons:
            hazards = np.array([each.at(time) for each in baselines])[strata]
            groups = calibration_of_survival(
                np.exp(-np.exp(predicted.clip(-30, 30)) * hazards), times, events, time
            )
            facts["survival_calibration"].append({"time": time, "groups": groups.tolist()})
    return facts


def _risk_groups(target: Target, predicted: np.ndarray, groups: np.ndarray) -> list[Facts]:
    """Each group that has samples: the share of cases, or the hazard ratio against the lowest of them."""
    codes = np.unique(groups).tolist()
    rows: list[Facts] = [
        {"group": RISK_GROUPS[code], "samples": int((groups == code).sum())} for code in codes
    ]
    if not target.family.is_censored:
        for row, own in zip(rows, (groups == code for code in codes), strict=True):
            row |= {"predicted": predicted[own].mean(), "observed": share_with_interval(target.y[own])}
        return rows
    for row, code in zip(rows, codes, strict=True):
        row["events"] = int(target.y[groups == code, 1].sum())
    if len(codes) > 1 and target.varies:
        values, errors = wald_estimates(target, target.design(np.equal.outer(codes[1:], groups) * 1.0))
        for row, value, error in zip(rows[1:], values[1:], errors[1:], strict=True):
            row["log_hazard_ratio"] = with_interval(value, error)
    return rows
