import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import srgm_ml as srgm
from srgm_ml import GapForecast, PoissonForecast, QuantileForecast, SrgmError
from srgm_ml.core.poisson import poisson_gap

LEVELS = np.array([1e-6, 0.05, 0.5, 0.95, 1 - 1e-6])[:, None]
MEANS = np.array([1e-3, 0.7, 12, 900, 3e6])


@pytest.mark.parametrize("dispersion", [1, 1.5, 40])
def test_counts_agree_with_scipy(dispersion):
    forecast = PoissonForecast(np.arange(5), 10, MEANS, dispersion=dispersion)
    law = (
        stats.poisson(MEANS)
        if dispersion == 1
        else stats.nbinom(MEANS / (dispersion - 1), 1 / dispersion)
    )
    assert_array_equal(forecast.quantile(LEVELS[:, 0]), 10 + law.ppf(LEVELS))
    assert_allclose(forecast.cdf(10 + MEANS), law.cdf(MEANS))
    assert_array_equal(forecast.cdf(9), 0)
    assert_allclose(forecast.mean, 10 + MEANS)


def test_a_curve_that_overflows_stays_finite_and_one_that_is_no_number_is_refused():
    assert np.isfinite(PoissonForecast([1, 2], 0, [5, np.inf]).interval()).all()
    with pytest.raises(SrgmError, match="not a number"):
        PoissonForecast([1], 0, [np.nan])


def test_a_large_mixture_is_thinned_with_little_change():
    means = np.random.default_rng(0).gamma(9, 10, (6, 50, 1))
    parts, weights = [PoissonForecast([1], 0, rows) for rows in means], np.arange(1, 7) / 21
    exact = weights @ stats.poisson.cdf(100, means[..., 0]).mean(axis=1)
    assert PoissonForecast.mix(parts, weights).cdf(100)[0] == pytest.approx(exact, abs=0.05)


def test_a_table_of_quantiles_is_kept_and_put_in_order():
    forecast = QuantileForecast([1, 2], 5, [0.1, 0.5, 0.9], [[2, 1], [9, 10], [4, 30]])
    assert_array_equal(forecast.quantile([0.1, 0.5, 0.9]), [[7, 7], [9, 15], [14, 35]])
    assert (forecast.cdf(100) < 1).all()


def test_sampled_paths_give_back_their_distribution():
    paths = np.random.default_rng(0).poisson(50, (20_000, 1))
    forecast = QuantileForecast.from_paths([1], 0, paths)
    assert_allclose(np.ravel(forecast.interval(0.9)), stats.poisson(50).interval(0.9), atol=1)
    assert forecast.mean[0] == pytest.approx(50, abs=0.2)


def test_a_gap_agrees_with_scipy():
    law = stats.weibull_min(1.7, scale=40)
    gap = GapForecast(law.sf, scale=1000)
    assert_allclose(gap.quantile([0.01, 0.5, 0.99]), law.ppf([0.01, 0.5, 0.99]), rtol=1e-9)
    assert (gap.mean, gap.pdf(30)) == pytest.approx((law.mean(), law.pdf(30)), rel=1e-3)


def test_a_failure_that_may_never_come_has_infinite_upper_quantiles():
    gap = poisson_gap(lambda waits: -0.5 * np.expm1(-waits), scale=1)
    assert gap.never == pytest.approx(np.exp(-0.5))
    assert (gap.point, gap.mean) == (np.inf, np.inf)
    assert gap.quantile(0.2) == pytest.approx(-np.log1p(2 * np.log(0.8)))


def test_the_wait_for_a_later_failure_follows_from_counts():
    gap = GapForecast.from_counts(lambda t: PoissonForecast(t, 7, 2 * (t - 10)), end=10, ahead=3)
    assert gap.point == pytest.approx(stats.gamma(3, scale=0.5).median(), rel=1e-2)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda model: model.predict([5]), "before the end of the data"),
        (lambda model: model.predict([30, 25]), "rising order"),
        (lambda model: model.predict([]), "one or more"),
        (lambda model: model.predict([20]).interval(90), "between 0 and 1"),
        (lambda model: model.fit([1, 2, 3]), "takes FailureData, got list"),
    ],
)
def test_a_mistaken_question_is_refused(ask, message):
    with pytest.raises(SrgmError, match=message):
        ask(srgm.forecaster("mean-rate").fit(srgm.load("tandem-2")))
