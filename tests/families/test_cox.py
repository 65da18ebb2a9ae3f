"""Cox's model against statsmodels, and its scores against their definitions."""

import itertools

import numpy as np
import pytest
from scipy import stats
from statsmodels.duration.hazard_regression import PHReg

import dfscreen
from dfscreen.core.target import Target
from dfscreen.core.validation.inference import p_values
from dfscreen.families import ranking
from dfscreen.families.cox import Cox
from tests import oracle
from tests.support import survival


def target_of(time, event, units=None):
    y = np.column_stack([time, event]).astype(float)
    return Target(Cox(), y, np.ones((1, len(y))), np.arange(len(y)) if units is None else units)


def efron(time, event, X):
    return PHReg(time, X, status=event, ties="efron").fit()


def baseline(time, event, eta, at):
    """With Efron's ties."""
    total = 0
    for failure in np.unique(time[(event == 1) & (time <= at)]):
        tied = np.exp(eta[(time == failure) & (event == 1)])
        total += sum(
            1 / (np.exp(eta[time >= failure]).sum() - rank * tied.mean()) for rank in range(len(tied))
        )
    return total


def martingale_residuals(time, event, eta):
    """With Efron's ties: the l-th of d events at one time leaves each of those d at risk by 1 - l / d."""
    expected = np.zeros(len(time))
    for failure in np.unique(time[event == 1]):
        tied = (time == failure) & (event == 1)
        for rank in range(tied.sum()):
            risks = np.exp(eta) * ((time >= failure) - tied * rank / tied.sum())
            expected += risks / risks.sum()
    return event - expected


def brier_losses(time, event, survival_at):
    def uncensored(until):
        censorings = np.unique(time[(event == 0) & until(time)])
        leaving = [((time == each) & (event == 0)).sum() for each in censorings]
        return np.prod(
            [
                1 - count / (count + (time > each).sum())
                for each, count in zip(censorings, leaving, strict=True)
            ]
        )

    end = min(np.quantile(time, 0.9), time[event == 1].max())
    losses = np.zeros(len(time))
    for at in end * (np.arange(25) + 0.5) / 25:
        for sample, chance in enumerate(survival_at(at)):
            if time[sample] > at:
                losses[sample] += (1 - chance) ** 2 / uncensored(lambda times, at=at: times <= at)
            elif event[sample]:
                losses[sample] += chance**2 / uncensored(lambda times, own=time[sample]: times < own)
    return losses / 25


def harrell(time, event, risk):
    pairs = [
        (1 + np.sign(risk[first] - risk[other])) / 2
        for first, other in itertools.permutations(range(len(time)), 2)
        if event[first] and (time[first] < time[other] or (time[first] == time[other] and not event[other]))
    ]
    return np.mean(pairs)


def test_the_refit_is_statsmodels_with_ties_a_time_of_zero_and_covariates():
    X, time, event = survival(150, 30)
    assert (time == 0).any() and len(np.unique(time)) < 40
    age = 60 + 10 * X[:, 20] + 5 * X[:, 1]
    result = dfscreen.select(5 * X + 100, time, event=event, covariate=age, top=3, splits=0)
    expected = efron(time, event, np.column_stack([5 * X[:, result.selected], age])).params
    assert set(result.selected) == {1, 4, 7}
    np.testing.assert_allclose(
        [*result.coefficients, *result.covariate_coefficients.values()], expected, rtol=1e-6
    )


def test_each_fold_has_the_residuals_of_its_own_model_of_the_covariates():
    X, time, event = survival(60, 8)
    target = Target(Cox(), target_of(time, event).y, np.vstack([np.ones(60), X[:, 1]]), np.arange(60))
    training = np.arange(60) % 3 != np.arange(3)[:, None]
    for own, y_star in zip(training, target.linearised_in(training), strict=True):
        eta = X[own, 1] * efron(time[own], event[own], X[own, 1:2]).params
        np.testing.assert_allclose(y_star[own], martingale_residuals(time[own], event[own], eta), atol=1e-7)


def test_the_whole_cross_validation_is_its_transcription():
    X, time, event = survival(70, 25, strength=1.3)
    Z, fold_of = oracle.standardised(X), np.arange(70) % 3
    losses, risks = np.empty(70), np.empty(70)
    for held in (fold_of == fold for fold in range(3)):
        y_star = martingale_residuals(time[~held], event[~held], np.zeros((~held).sum()))
        genes, _ = oracle.Decorrelated(Z[~held], y_star, oracle.default_lambda(70, 25)).path(2)
        eta = Z[:, genes] @ efron(time[~held], event[~held], Z[~held][:, genes]).params

        def survival_at(at, eta=eta, own=~held):
            return np.exp(-np.exp(eta) * baseline(time[own], event[own], eta[own], at))

        losses[held], risks[held] = brier_losses(time, event, survival_at)[held], eta[held]
    result = dfscreen.select(X, time, event=event, fold_column=fold_of, top=2, splits=0)
    assert result.errors["cv"] == pytest.approx(losses.mean(), rel=1e-4)
    assert result.metrics["c_index"] == pytest.approx(harrell(time, event, risks), abs=0.01)


def test_a_stored_baseline_gives_efrons_survival_and_its_brier_score():
    X, time, event = survival(80, 8)
    eta, y = X[:, 1] - X[:, 4], target_of(time, event).y
    family = Cox().fitted_to(y, [eta])

    def survival_at(at):
        return np.exp(-np.exp(eta) * baseline(time, event, eta, at))

    columns = family.new_sample_columns(eta, [3.0, 7.5])
    np.testing.assert_allclose(
        [columns["survival_3"], columns["survival_7.5"]], [survival_at(3), survival_at(7.5)]
    )
    np.testing.assert_allclose(family.losses(y, eta), brier_losses(time, event, survival_at))


@pytest.mark.parametrize("directly", [4, 256])
def test_the_concordance_is_harrells_on_subsets_with_ties(monkeypatch, directly):
    monkeypatch.setattr(ranking, "MOST_COMPARED_DIRECTLY", directly)
    X, time, event = survival(90, 8)
    risks, subsets = X[:, [1, 7]].T.round(), np.random.default_rng(0).random((3, 90)) < 0.6
    expected = [np.mean([harrell(time[own], event[own], risk[own]) for risk in risks]) for own in subsets]
    np.testing.assert_allclose(ranking.concordance(time, event == 1, risks, subsets.astype(float)), expected)


def test_scores_add_up_to_the_slope_and_p_values_lie_just_above_the_wald_test():
    X, time, event = survival(400, 8, strength=0.3)
    target, design = target_of(time, event), X[None, :, :5].transpose(0, 2, 1)
    around = Cox().curvature(target.y, X[None, :, 1], np.ones((1, 400)))
    slope = PHReg(time, X[:, :5], status=event, ties="efron").score(np.eye(5)[1])
    np.testing.assert_allclose(around.scores(design)[0].sum(axis=1), slope)
    wald = np.abs(efron(time, event, X[:, :5]).tvalues)
    ours = stats.t.isf(p_values(target, X[:, :5].T) / 2, 394)
    assert np.all(ours <= wald + 1e-6)
    np.testing.assert_allclose(ours, wald, rtol=0.15)


def test_copies_of_a_patient_count_once_when_grouped():
    X, time, event = survival(100, 8, strength=0.4)
    units = np.repeat(np.arange(100), 4)
    alone = p_values(target_of(time, event), X[:, [1, 4]].T)
    copied = p_values(target_of(time[units], event[units], units), X[units][:, [1, 4]].T)
    np.testing.assert_allclose(stats.norm.isf(copied / 2), stats.norm.isf(alone / 2), rtol=0.2)


def test_a_gene_that_orders_the_deaths_perfectly_gets_the_ridge():
    X, _, _ = survival(30, 8)
    result = dfscreen.select(X, stats.rankdata(-X[:, 3]), event=np.ones(30), top=1, splits=4)
    assert result.selected == [3]
    assert 3 < result.coefficients[0] < 100
    assert any("separation" in warning for warning in result.warnings)


def test_a_gene_that_drives_only_the_censoring_is_not_selected():
    for seed in range(5):
        random = np.random.default_rng(seed)
        X = random.standard_normal((150, 100))
        death, last_seen = (
            random.exponential(np.exp(-1.2 * X[:, 1])),
            random.exponential(np.exp(1.5 * X[:, 3])),
        )
        time, options = np.minimum(death, last_seen), {"splits": 0, "repeats": 1, "max_steps": 5}
        assert 3 in dfscreen.select(X, np.log(time), **options).selected
        selected = dfscreen.select(X, time, event=death < last_seen, **options).selected
        assert 1 in selected and 3 not in selected


def test_noise_is_not_flattered():
    results = []
    for seed in range(20):
        X, time, event = survival(100, 100, seed, strength=0)
        results.append(dfscreen.select(X, time, event=event, splits=0, repeats=1, max_steps=4))
    assert np.mean([each.metrics["c_index"] for each in results]) == pytest.approx(0.5, abs=0.02)
    assert 0.99 < np.mean([each.errors["cv_corrected"] / each.errors["null"] for each in results]) < 1.05
