"""Each curve against its textbook formula, written again here from `params_` alone."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import srgm_ml as srgm
from srgm_ml import FailureData


def logistic(z):
    return 1 / (1 + mp.exp(-z))


def ev_max(z):
    return mp.exp(-mp.exp(-z))


def ev_min(z):
    return -mp.expm1(-mp.exp(z))


def truncated(cdf):
    def cut(t, location, scale):
        before = cdf(-location / scale)
        return (cdf((t - location) / scale) - before) / (1 - before)

    return cut


def logged(cdf):
    return lambda t, location, scale: cdf((mp.log(t) - location) / scale)


def stages(t, rate, p=1, q=0):
    return 1 - (1 + p * rate * t + p * q * (rate * t) ** 2 / 2) * mp.exp(-rate * t)


CDFS = {
    "exp": lambda t, rate: -mp.expm1(-rate * t),
    "gamma": lambda t, shape, rate: mp.gammainc(shape, 0, rate * t, regularized=True),
    "pareto": lambda t, shape, scale: 1 - (1 + t / scale) ** -shape,
    "trunc-normal": truncated(mp.ncdf),
    "log-normal": logged(mp.ncdf),
    "trunc-logistic": truncated(logistic),
    "log-logistic": logged(logistic),
    "trunc-ev-max": truncated(ev_max),
    "log-ev-max": logged(ev_max),
    "trunc-ev-min": truncated(ev_min),
    "log-ev-min": logged(ev_min),
    "delayed-s": stages,
    "three-stage": lambda t, rate: stages(t, rate, 1, 1),
    "two-difficulty": stages,
    "three-difficulty": stages,
    "manifold": lambda t, beta, gamma: (-mp.expm1(-beta * t)) ** (1 / gamma),
    "burr-iii": lambda t, c, k, scale: (1 + (t / scale) ** -c) ** -k,
    "burr-xii": lambda t, c, k, scale: 1 - (1 + (t / scale) ** c) ** -k,
}
MEAN_VALUES = {
    **{name: lambda t, omega, *shape, F=F: omega * F(t, *shape) for name, F in CDFS.items()},
    "power-law": lambda t, scale, shape: scale * t**shape,
    "musa-okumoto": lambda t, intensity, decay: mp.log1p(intensity * decay * t) / decay,
}
# Data on which each curve's best fit lies inside its range.
S_SHAPED = FailureData.from_times(np.sort(stats.fisk(2.5, scale=9).ppf(np.arange(1, 41) / 44)), 25)
CONCAVE = FailureData.from_times(stats.lomax(0.9, scale=4).ppf(np.arange(1, 41) / 50), 25)


def data_for(name, kind):
    data = CONCAVE if name in ("pareto", "musa-okumoto") else S_SHAPED
    ends = np.array([1, 2, 4, 5, 7, 9, 10, 13, 17, 21, 24, 25.0])
    counts = np.diff(data.found_by(ends), prepend=0)
    return data if kind == "times" else FailureData.from_counts(counts, ends)


def textbook(name, params):
    return lambda t: MEAN_VALUES[name](mp.mpf(t), *map(mp.mpf, params)) if t else mp.mpf(0)


@mp.workdps(40)
def log_likelihood(mean_value, data):
    if data.kind == "times":
        terms = [mp.log(mp.diff(mean_value, t)) for t in data.times]
    else:
        means = np.diff([mean_value(t) for t in (0, *data.times)])
        terms = [
            c * mp.log(m) - mp.loggamma(c + 1) for c, m in zip(data.counts, means, strict=True)
        ]
    return float(sum(terms) - mean_value(data.end))


@pytest.mark.parametrize("kind", ["counts", "times"])
@pytest.mark.parametrize("name", MEAN_VALUES)
def test_the_parameters_give_the_likelihood_and_no_neighbour_beats_them(name, kind):
    data = data_for(name, kind)
    model = srgm.forecaster(name).fit(data)
    params = np.array(list(model.params_.values()))
    assert model.status_ == "converged"
    assert model.n_params_ == len(params)
    reached = log_likelihood(textbook(name, params), data)
    assert model.log_likelihood_ == pytest.approx(reached, abs=1e-6)
    assert model.aic_ == pytest.approx(2 * len(params) - 2 * reached)
    most = np.array([1 if key in "pq" else np.inf for key in model.params_])
    for change in np.vstack([np.eye(len(params)), -np.eye(len(params))]):
        other = np.minimum(params * (1 + 0.002 * change), most)
        assert log_likelihood(textbook(name, other), data) <= reached + 1e-7


@pytest.mark.parametrize("name", MEAN_VALUES)
def test_reliability_measures_follow_from_the_mean_value(name):
    data = data_for(name, "counts")
    model = srgm.forecaster(name).fit(data)
    curve, times = textbook(name, model.params_.values()), np.array([0.5, 8, 25, 31])
    with mp.workdps(40):
        found = np.array([curve(t) for t in times], dtype=float)
        rate = np.array([mp.diff(curve, t) for t in times], dtype=float)
    assert_allclose(model.mean_value(times), found, rtol=1e-8)
    assert_allclose(model.intensity(times), rate, rtol=1e-8)
    assert_allclose(model.mtbf(times), 1 / rate, rtol=1e-8)
    assert_allclose(model.cumulative_mtbf(times), times / found, rtol=1e-8)
    assert model.reliability(6) == pytest.approx(np.exp(found[2] - found[3]))
    assert model.reliability(7.5, time=0.5) == pytest.approx(np.exp(found[0] - found[1]))
    assert model.predict([31]).point[0] == pytest.approx(data.total + found[3] - found[2])
    gap = model.predict_gap()
    assert gap.cdf(6) == pytest.approx(1 - model.reliability(6))
    assert gap.pdf(6) == pytest.approx(rate[3] * model.reliability(6))
    assert gap.never == pytest.approx(np.exp(-model.remaining_))


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("gamma", (5e4, 400, 8)),
        ("trunc-normal", (1e6, 70, 1.5)),
        ("log-normal", (300, 1, 2)),
        ("trunc-logistic", (900, 30, 0.8)),
        ("trunc-ev-max", (900, 80, 4)),
        ("trunc-ev-min", (900, 20, 3)),
        ("log-ev-max", (5e3, 3, 0.1)),
        ("log-ev-min", (5e3, 4, 0.08)),
        ("pareto", (700, 0.4, 0.5)),
        ("manifold", (100, 0.04, 0.1)),
        ("three-difficulty", (200, 0.06, 0.7, 0.6)),
        ("burr-iii", (200, 3, 0.5, 40)),
        ("burr-xii", (200, 3, 0.5, 40)),
    ],
)
def test_the_parameters_of_an_ideal_curve_are_recovered(name, params):
    curve = textbook(name, params)
    counts = np.diff([curve(t) for t in range(101)]).astype(float).round(9)
    model = srgm.forecaster(name).fit(FailureData.from_counts(counts))
    assert_allclose(list(model.params_.values()), params, rtol=2e-3)


RISING = FailureData.from_counts(np.diff(2.0 * np.arange(13) ** 1.5))


@pytest.mark.parametrize(
    "name", ["gamma", "log-normal", "log-logistic", "log-ev-max", "log-ev-min", "burr-iii"]
)
def test_curves_that_tend_to_a_power_law_forecast_from_it(name):
    model = srgm.forecaster(name).fit(RISING)
    assert (model.status_, model.params_["omega"]) == ("unbounded", np.inf)
    assert_allclose(model.predict([20, 500]).point, 2 * np.array([20, 500]) ** 1.5, rtol=1e-3)
    assert model.predict_gap().never == 0


@pytest.mark.parametrize("name", ["trunc-normal", "trunc-logistic", "trunc-ev-max", "trunc-ev-min"])
def test_curves_that_tend_to_exponential_growth_forecast_from_it(name):
    model = srgm.forecaster(name).fit(FailureData.from_counts(np.diff(5 * 1.2 ** np.arange(13))))
    assert (model.status_, model.remaining_) == ("unbounded", np.inf)
    assert model.predict([20]).point[0] == pytest.approx(5 * 1.2**20 - 5, rel=1e-3)


@pytest.mark.parametrize("name", ["exp", "pareto", "trunc-normal", "log-normal", "manifold"])
def test_a_level_rate_has_no_finite_total(name):
    model = srgm.forecaster(name).fit(FailureData.from_counts([6] * 10))
    assert (model.status_, model.params_["omega"]) == ("unbounded", np.inf)
    assert model.log_likelihood_ == pytest.approx(10 * stats.poisson.logpmf(6, 6), abs=1e-5)
    assert model.predict([30]).point[0] == pytest.approx(180, rel=1e-3)


def test_the_manifold_goes_on_to_curves_that_speed_up():
    counts = np.diff(3 * np.expm1(0.1 * np.arange(16)) ** 2)
    model = srgm.forecaster("manifold").fit(FailureData.from_counts(counts))
    assert model.status_ == "unbounded"
    assert model.params_ == pytest.approx({"omega": np.inf, "beta": -0.1, "gamma": 0.5}, rel=1e-3)


@pytest.mark.parametrize("name", ["exp", "gamma", "log-normal", "trunc-ev-max", "manifold"])
def test_the_cap_binds_inside_the_fit(name):
    model = srgm.forecaster(name, max_total=1.5).fit(RISING)
    omega, *shape = model.params_.values()
    assert (model.status_, omega) == ("capped", pytest.approx(1.5 * RISING.total))
    assert "max_total" in model.notes_[0]

    def loss(values):
        return -log_likelihood(textbook(name, [omega, *values]), RISING)

    best = optimize.minimize(loss, shape, method="Nelder-Mead", options={"maxfev": 40})
    assert model.log_likelihood_ == pytest.approx(-best.fun, abs=1e-4)
