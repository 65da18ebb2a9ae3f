import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

import dfscreen
from dfscreen.core.target import Target
from dfscreen.core.validation.crossval import HeldOut, Validation
from dfscreen.core.validation.estimates import assess, split_half_errors
from dfscreen.core.validation.folds import Stream, assign_folds, generator
from dfscreen.core.validation.inference import combine_splits, p_values
from dfscreen.families import family_class
from dfscreen.families.fitting import SEPARATION_RIDGE
from dfscreen.families.ranking import area_under_roc
from tests import oracle
from tests.support import FAMILIES, planted


def target_of(family, y, units=None):
    return Target(
        family_class(family)(), y, np.ones((1, len(y))), np.arange(len(y)) if units is None else units
    )


@pytest.mark.parametrize(("family", "power"), [*((name, None) for name in FAMILIES), ("power", 1 / 5)])
def test_coefficients_agree_with_statsmodels(family, power):
    X, y = planted(120, 40, family)
    X = X * np.linspace(0.1, 30, 40) + 100
    result = dfscreen.select(X, y, family, power=power, top=4, splits=0)
    expected, _ = oracle.refit(sm.add_constant(X[:, result.selected]), y, family, power or 1 / 3)
    np.testing.assert_allclose([result.intercept, *result.coefficients], expected, rtol=1e-7)


@pytest.mark.parametrize("kind", ["complete", "quasi"])
def test_a_separated_fit_is_the_stated_ridge_fit(kind):
    X, y = planted(40, 8, "binomial")
    X[:, 0] = X[:, 0] + 10 * y if kind == "complete" else y * (np.arange(40) < 15)
    genes = oracle.standardised(X[:, :2])
    fit = target_of("binomial", y).refit(genes.T)
    expected = LogisticRegression(C=1 / SEPARATION_RIDGE, tol=1e-12, solver="newton-cholesky").fit(genes, y)
    assert fit.separated[0]
    np.testing.assert_allclose(fit.coefficients[0], [*expected.intercept_, *expected.coef_[0]], rtol=1e-5)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_split_half_fits_each_half_and_predicts_the_other(family):
    X, y = planted(101, 8, family)
    target, design = target_of(family, y), sm.add_constant(X[:, [1, 4]])
    expected = [
        sum(
            ((oracle.refit(design[own], y[own], family)[1](design[~own]) - y[~own]) ** 2).sum()
            for own in (half, ~half)
        )
        for half in assign_folds(target, 2, 5, generator(7, Stream.SPLIT_HALF)) == 0
    ]
    np.testing.assert_allclose(
        split_half_errors(target, [X[:, [1, 4]].T], 5, 7), np.divide(expected, 101), rtol=1e-4
    )


def test_the_correction_picks_on_drawn_groups_and_scores_on_the_rest():
    random = np.random.default_rng(0)
    losses, units = random.exponential(size=(30, 40)), np.arange(40) // 2
    scores = []
    for _ in range(6000):
        counts = np.bincount(random.integers(20, size=20), minlength=20)[units]
        scores.append(losses[np.argmin(losses @ counts), counts == 0].mean())
    chosen = int(losses.mean(axis=1).argmin())
    target = target_of("gaussian", np.zeros(40), units)
    held_out = HeldOut(target, units[None] % 2, 30)
    held_out.record(np.arange(2), np.sqrt([losses, losses]))
    null, cv, corrected = assess(
        target, [Validation(held_out, np.arange(30).repeat(2).reshape(30, 2))], 0
    ).estimates
    assert (null.value, cv.value) == pytest.approx((losses[0].mean(), losses[chosen].mean()))
    assert corrected.value == pytest.approx(np.mean(scores), abs=0.03)
    assert (corrected.lower, corrected.upper) == pytest.approx(np.quantile(scores, [0.025, 0.975]), abs=0.12)
    assert corrected.value > cv.value + 0.1


def test_auc_agrees_with_scikit_learn_with_ties_and_subsets():
    random = np.random.default_rng(0)
    y, predictions = random.integers(2, size=50), random.integers(8, size=(3, 50)) / 8
    weights = random.integers(2, size=(4, 50)).astype(float)
    expected = [
        np.mean([roc_auc_score(y, repeat, sample_weight=row) for repeat in predictions]) for row in weights
    ]
    np.testing.assert_allclose(area_under_roc(y == 1, predictions, weights), expected)


def test_pure_noise_selects_almost_nothing_and_is_not_flattered():
    sizes, ratios = [], []
    for seed in range(50):
        random = np.random.default_rng(seed)
        result = dfscreen.select(random.standard_normal((200, 500)), random.standard_normal(200), splits=0)
        sizes.append(len(result.selected))
        ratios.append(result.errors["cv_corrected"] / result.errors["null"])
    assert np.mean(sizes) < 0.6
    assert np.mean(ratios) >= 0.98


@pytest.mark.parametrize("grouped", [False, True])
def test_folds_are_balanced_by_class_and_keep_groups_whole(grouped):
    units = np.repeat(np.arange(40), np.tile([1, 2, 3, 2], 10)) if grouped else np.arange(80)
    y = (units % 5 == 0).astype(float)
    folds = assign_folds(target_of("binomial", y, units), 4, 6, np.random.default_rng(0))
    assert len({tuple(row) for row in folds}) == 6
    for row in folds:
        assert len(set(zip(units, row, strict=True))) == units.max() + 1
        assert np.bincount(row, y).tolist() == [4] * 4
        assert np.ptp(np.bincount(row)) <= 1


def test_gaussian_p_values_take_the_larger_of_hc3_and_the_models_errors():
    X, y = planted(60, 8)
    y = y + 3 * X[:, 2] * np.random.default_rng(1).standard_normal(60)
    model = sm.OLS(y, sm.add_constant(X[:, :5]))
    robust, plain = model.fit(cov_type="HC3", use_t=True).pvalues[1:], model.fit().pvalues[1:]
    assert (robust > plain).any()
    np.testing.assert_allclose(
        p_values(target_of("gaussian", y), X[:, :5].T), np.maximum(robust, plain), rtol=1e-6
    )


def test_grouped_p_values_use_the_leave_one_group_out_jackknife():
    X, y = planted(20, 8)
    random, units = np.random.default_rng(0), np.repeat(np.arange(20), 4)
    X, y = X[units, :2] + 0.1 * random.standard_normal((80, 2)), y[units]
    design = sm.add_constant(X)
    beta = sm.OLS(y, design).fit().params
    shifts = [sm.OLS(y[units != unit], design[units != unit]).fit().params - beta for unit in range(20)]
    expected = 2 * stats.t.sf(np.abs(beta) / np.sqrt(np.square(shifts).sum(axis=0)), 19)
    np.testing.assert_allclose(p_values(target_of("gaussian", y, units), X.T), expected[1:], rtol=1e-6)


def test_logistic_p_values_are_close_above_the_wald_test():
    X, y = planted(400, 8, "binomial", strength=0.4)
    wald = sm.Logit(y, sm.add_constant(X[:, :5])).fit(disp=0).tvalues[1:]
    ours = stats.t.isf(p_values(target_of("binomial", y), X[:, :5].T) / 2, 394)
    assert np.all(ours <= np.abs(wald) + 1e-6)
    np.testing.assert_allclose(ours, np.abs(wald), rtol=0.1)


def test_a_separating_gene_gets_a_score_test():
    y = np.arange(40) % 2.0
    gene = 5 * y + np.random.default_rng(0).random(40)
    # Without other terms, Rao's statistic is sqrt(n) times the correlation.
    expected = 2 * stats.t.sf(np.sqrt(40) * np.corrcoef(gene, y)[0, 1], 38)
    assert p_values(target_of("binomial", y), gene[None])[0] == pytest.approx(expected, rel=1e-6)


def test_a_gene_seen_in_one_sample_or_none_is_not_significant():
    y = np.random.default_rng(0).standard_normal(50)
    y[0] = 1.5
    assert p_values(target_of("gaussian", y), np.vstack([np.eye(50)[0], np.zeros(50)])).min() > 0.05


def test_splits_are_combined_by_the_quantile_rule():
    adjusted = np.minimum(np.random.default_rng(0).random((100, 6)) ** np.arange(1, 12, 2) * 3, 1)
    levels = np.arange(6, 101) / 100
    quantiles = np.quantile(adjusted, levels - 1e-9, axis=0, method="inverted_cdf")
    expected = np.minimum((1 - np.log(0.05)) * (quantiles / levels[:, None]).min(axis=0), 1)
    np.testing.assert_allclose(combine_splits(adjusted), expected)
