"""The estimates that the report draws, against other libraries."""

import numpy as np
import pytest
from sklearn import metrics
from statsmodels.duration.survfunc import SurvfuncRight
from statsmodels.stats.proportion import proportion_confint

from dfscreen.core.validation.curves import (
    THRESHOLDS,
    net_benefit,
    quantile_groups,
    roc_curve,
    share_with_interval,
)
from dfscreen.families.kaplan_meier import KaplanMeier
from dfscreen.outputs.report.diagnostic_plots import alike_together
from dfscreen.outputs.report.drawing import label, labels
from tests.support import survival


def test_kaplan_meier_with_ties_and_a_time_of_zero():
    _, times, events = survival(80, 10)
    assert events[times == 0].any()
    ours, theirs = KaplanMeier.of(times, events), SurvfuncRight(times, events)
    assert ours.survival[ours.place(theirs.surv_times)] == pytest.approx(theirs.surv_prob)
    share, _, upper = ours.with_interval(theirs.surv_times[5] + 0.5)
    assert (share, upper - share) == pytest.approx((theirs.surv_prob[5], 1.96 * theirs.surv_prob_se[5]))


def test_the_roc_curve_with_ties():
    random = np.random.default_rng(0)
    chances = random.random(90).round(1)
    is_positive = (random.random(90) < chances).astype(float)
    expected = metrics.roc_curve(is_positive, chances, drop_intermediate=False)[:2]
    assert np.array(roc_curve(chances, is_positive)) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("hits", [0, 4, 15])
def test_the_interval_of_a_share(hits):
    expected = (hits / 15, *proportion_confint(hits, 15, method="wilson"))
    assert share_with_interval(np.arange(15) < hits) == pytest.approx(expected, abs=1e-4)


def test_equal_risks_are_never_split_into_groups():
    assert [group.sum() for group in quantile_groups(np.arange(9.0), 3)] == [3, 3, 3]
    assert [group.sum() for group in quantile_groups(np.zeros(9), 3)] == [9]


def test_the_genes_of_a_module_end_up_side_by_side():
    random = np.random.default_rng(0)
    modules = random.permutation(np.arange(60) % 4)
    genes = random.standard_normal((4, 300))[modules] + random.standard_normal((60, 300))
    order = alike_together(np.corrcoef(genes))
    assert sorted(order) == list(range(60))
    assert np.count_nonzero(np.diff(modules[order])) == 3


def test_net_benefit_is_its_definition():
    random = np.random.default_rng(0)
    chances = random.random(90).round(1)
    is_positive = random.random(90) < chances
    expected = [np.mean((chances >= t) * np.where(is_positive, 1, -t / (1 - t))) for t in THRESHOLDS]
    assert net_benefit(chances, is_positive) == pytest.approx(expected)


def test_long_names_lose_an_end_and_stay_distinct():
    assert label("malignant fibrous histiocytoma", 24) == "malignant fibrous…"
    assert labels(["k__Bacteria|g__Dorea", "k__Bacteria|g__Vibrio", "TP53"], 10) == [
        "…|g__Dorea",
        "…g__Vibrio",
        "TP53",
    ]
