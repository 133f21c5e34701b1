import numpy as np
import pytest
from scipy import stats

import srgm_ml as srgm
from srgm_ml import FailureData
from srgm_ml.models.inference.residuals import expected_so_far, residuals

MEANS = -300 * np.diff(np.exp(-0.08 * np.arange(26)))


def decaying(kind, random):
    if kind == "counts":
        return FailureData.from_counts(random.poisson(MEANS))
    times = np.sort(random.exponential(12, random.poisson(60)))
    return FailureData.from_times(times[times < 25], 25)


@pytest.mark.parametrize(
    ("name", "kind"), [("exp", "counts"), ("exp", "times"), ("jelinski-moranda", "times")]
)
def test_p_values_are_uniform_when_the_model_is_right(name, kind):
    random = np.random.default_rng(0)
    fits = [srgm.forecaster(name).fit(decaying(kind, random)) for _ in range(30)]
    values = [fit.fit_test(39, seed).p_value for seed, fit in enumerate(fits)]
    assert stats.kstest(values, "uniform").pvalue > 0.01


def test_the_test_tells_a_wrong_shape_from_too_much_scatter():
    smooth = np.diff(300 * stats.gamma(3, scale=4).cdf(np.arange(26))).round()
    wrong = srgm.forecaster("delayed-s").fit(FailureData.from_counts(smooth)).fit_test(99)
    assert max(wrong.p_value, wrong.p_shape) <= 0.05 < 0.1 < wrong.p_scatter
    jagged = (MEANS * (1 + 0.5 * (-1) ** np.arange(25))).round()
    noisy = srgm.forecaster("exp").fit(FailureData.from_counts(jagged)).fit_test(99)
    assert max(noisy.p_value, noisy.p_scatter) <= 0.02 < 0.1 < noisy.p_shape


def test_failures_that_come_in_bunches_are_rejected():
    times = np.repeat(stats.expon(scale=10).ppf(np.arange(1, 21) / 23), 5)
    test = srgm.forecaster("exp").fit(FailureData.from_times(times, 21)).fit_test(99)
    assert test.p_scatter <= 0.02


@pytest.mark.parametrize("kind", ["counts", "times"])
@pytest.mark.parametrize("name", ["exp", "weibull"])
def test_eic_is_near_aic_where_aics_theory_holds(name, kind):
    model = srgm.forecaster(name).fit(decaying(kind, np.random.default_rng(1)))
    assert model.eic(399) == pytest.approx(model.aic_, abs=0.8)


def test_eic_charges_less_than_aic_for_a_parameter_that_is_held_at_its_edge():
    model = srgm.forecaster("pareto").fit(FailureData.from_counts([4] * 12))
    assert model.eic() < model.aic_ - 2


def test_a_seed_fixes_the_result():
    model = srgm.forecaster("exp").fit(srgm.load("tandem-1"))
    assert model.eic(39, seed=1) == model.eic(39, seed=1) != model.eic(39, seed=2)


@pytest.mark.parametrize(
    ("counts", "draws", "message"),
    [([5, 3], 99, "underdetermined"), ([9, 5, 4, 1], 5, "39 or more")],
)
def test_what_cannot_be_tested_is_refused(counts, draws, message):
    with pytest.raises(srgm.SrgmError, match=message):
        srgm.forecaster("gamma").fit(FailureData.from_counts(counts)).fit_test(draws)


@pytest.mark.parametrize(
    ("name", "kind"), [("exp", "counts"), ("exp", "times"), ("jelinski-moranda", "times")]
)
def test_residuals_are_standard_normal_when_the_model_is_right(name, kind):
    random = np.random.default_rng(2)
    fits = [srgm.forecaster(name).fit(decaying(kind, random)) for _ in range(10)]
    scores = np.concatenate([residuals(fit.data_, expected_so_far(fit)) for fit in fits])
    assert stats.kstest(scores, "norm").pvalue > 0.01
