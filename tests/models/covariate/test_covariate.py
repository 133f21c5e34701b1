import warnings
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import srgm_ml as srgm
from experiments.benchmarks import covariates as benchmark
from srgm_ml import FailureData, SrgmError, SrgmWarning
from srgm_ml.core.plan import Plan

pytestmark = pytest.mark.filterwarnings("ignore::srgm_ml.SrgmWarning", "error::RuntimeWarning")

FAMILIES = {
    "logit": {"link": "logit"},
    "probit": {"link": "probit"},
    "cloglog": {},
    "negative-binomial": {"baseline": "negative-binomial"},
    "discrete-weibull": {"baseline": "discrete-weibull"},
}
families = pytest.mark.parametrize("family", FAMILIES)
PRINTER = srgm.load("dmetrics-1")


def fit(data=PRINTER, family="cloglog", **settings):
    return srgm.forecaster("covariate", **FAMILIES[family], **settings).fit(data)


def means(family, params, covariates):
    """The faults expected in each period, as the papers write them."""
    omega, first, *slopes = params
    effect = np.array(slopes) @ np.array(covariates)
    i = np.arange(1, len(effect) + 1)
    if family in ("logit", "probit"):
        chances = (special.expit if family == "logit" else special.ndtr)(first + effect)
    else:
        if family == "negative-binomial":
            baseline = i * first**2 / (1 + first * (i - 1))
        else:
            power = 2 if family == "discrete-weibull" else 1
            baseline = 1 - np.exp(-np.exp(first)) ** (i**power - (i - 1) ** power)
        chances = 1 - (1 - baseline) ** np.exp(effect)
    return omega * chances * np.append(1, (1 - chances).cumprod()[:-1])


def log_likelihood(family, params, data, names):
    expected = means(family, params, [data.covariates[name] for name in names])
    return stats.poisson.logpmf(data.counts, expected).sum()


def simulated(family="cloglog", params=(3000, -4, 0.03, -0.2), seed=0):
    random = np.random.default_rng(seed)
    covariates = {"hours": random.uniform(0, 50, 30), "meetings": random.poisson(2, 30)}
    counts = random.poisson(means(family, params, list(covariates.values())))
    return FailureData.from_counts(counts, covariates=covariates)


@families
def test_the_fit_is_a_maximum_of_the_textbook_likelihood(family):
    model, names = fit(family=family, covariates=["tc", "cov"]), ["tc", "cov"]
    params = np.array(list(model.params_.values()))
    assert (model.status_, model.n_params_) == ("converged", 4)
    assert model.log_likelihood_ == pytest.approx(log_likelihood(family, params, PRINTER, names))
    found = optimize.minimize(
        lambda x: -log_likelihood(family, x * params, PRINTER, names),
        np.ones(4),
        method="Nelder-Mead",
    )
    assert -found.fun < model.log_likelihood_ + 1e-6
    assert model.remaining_ == pytest.approx(params[0] - PRINTER.total)


@families
def test_simulated_parameters_are_within_their_intervals(family):
    first = {"probit": -2, "negative-binomial": 0.07, "discrete-weibull": -7}.get(family, -4)
    truth = (3000, first, 0.02, -0.1)
    intervals = fit(simulated(family, truth), family).param_intervals(0.999)
    for value, (low, high) in zip(truth, intervals.values(), strict=True):
        assert low < value < high < low + 1.5 * abs(value)


@pytest.mark.parametrize("link", benchmark.PEERS)
@pytest.mark.parametrize("series", ["dmetrics-1", "dmetrics-2", "dmetrics-3"])
def test_pysrats_likelihood_is_reached(series, link):
    assert benchmark.compare(series, benchmark.NAMES, link)["ahead"] > -1e-4


def test_the_higher_of_two_peaks_is_found():
    # pysrat's EM stops on the other, where nearly every fault has been found.
    case = benchmark.compare("dmetrics-3", ("day", "ctc", "cov"), "probit")
    assert (case["status"], case["ahead"] > 1) == ("unbounded", True)


@pytest.mark.parametrize("family", ["probit", "cloglog"])
def test_without_covariates_it_is_the_exponential_curve(family):
    model, plain = fit(family=family, covariates=[]), srgm.forecaster("exp").fit(PRINTER)
    times = [20.5, 23, 400]
    assert model.aic_ == pytest.approx(plain.aic_)
    assert_allclose(model.predict(times).point, plain.predict(times).point, rtol=1e-5)
    assert_allclose(model.intensity([3.3, 25]), plain.intensity([3.3, 25]), rtol=1e-4)
    assert model.predict_gap().point == pytest.approx(plain.predict_gap().point, rel=1e-4)
    for name, ends in model.measure_intervals().items():
        assert ends == pytest.approx(plain.measure_intervals()[name], rel=2e-2), name


@pytest.mark.parametrize("link", benchmark.PEERS)
def test_with_no_finite_total_every_link_is_a_poisson_regression(link):
    from sklearn.linear_model import PoissonRegressor

    data = srgm.load("dmetrics-3")
    model = fit(data, link, covariates=["tc", "cov"])
    values = np.column_stack([data.covariates["tc"] / 100, data.covariates["cov"] * 10])
    limit = PoissonRegressor(alpha=0, tol=1e-9).fit(values, data.counts)
    assert (model.status_, model.params_["omega"], model.remaining_) == ("unbounded", *[np.inf] * 2)
    expected = stats.poisson.logpmf(data.counts, limit.predict(values)).sum()
    assert model.log_likelihood_ == pytest.approx(expected)
    new = model.predict([32], {"tc": 100, "cov": 0.01}).point - data.total
    assert new == pytest.approx(2 * limit.predict([[1, 0.1]]), rel=1e-3)
    low, high = model.param_intervals()["omega"]
    assert data.total < low < high == model.mean_value(np.inf) == np.inf


def test_a_cap_holds_the_total():
    data, names = srgm.load("dmetrics-3"), ["tc", "cov"]
    model = fit(data, covariates=names, max_total=2)
    params = list(model.params_.values())
    assert (model.status_, params[0]) == ("capped", pytest.approx(2 * data.total))
    assert model.log_likelihood_ == pytest.approx(log_likelihood("cloglog", params, data, names))


@pytest.mark.parametrize(
    ("counts", "hours", "status", "note"),
    [
        ([0, 0, 0, 0], [1, 3, 2, 5], "no-faults", "No fault"),
        ([4], [2], "underdetermined", "too few"),
        ([4, 1], [2, 7], "underdetermined", "too few"),
        ([9, 0, 5, 0, 3, 0, 1], [1, 0, 1, 0, 1, 0, 1], "not-converged", "'hours' grows without"),
        ([4] * 8, [1, 2, 2, 1, 1, 2, 2, 1], "unbounded", "no finite total"),
    ],
)
@pytest.mark.parametrize("link", benchmark.PEERS)
def test_where_there_is_no_maximum_the_status_says_so(link, counts, hours, status, note):
    model = fit(FailureData.from_counts(counts, covariates={"hours": hours}), link)
    assert model.status_ == status
    assert note in " ".join(model.notes_)
    assert np.isfinite(model.predict([20]).point).all()


@given(
    st.lists(
        st.tuples(st.integers(0, 3) | st.integers(0, 9000), *[st.integers(-2, 500)] * 2),
        min_size=1,
        max_size=15,
    ),
    st.sampled_from(list(FAMILIES)),
)
def test_any_data_get_a_rising_forecast_and_a_true_likelihood(rows, family):
    counts, a, b = zip(*rows, strict=True)
    data = FailureData.from_counts(counts, covariates={"a": a, "b": b})
    model = fit(data, family, select="aic")
    point = model.predict(data.end + np.array([0, 0.5, 3, 1e7])).point
    assert np.isfinite(point).all()
    assert (np.diff(point, prepend=data.total) >= 0).all()
    assert model.predict_gap().point >= 0
    assert model.log_likelihood_ == pytest.approx(model._log_likelihood_of(data), 1e-3, 0.02)


def with_covariates(**more):
    return replace(PRINTER, covariates={"tc": PRINTER.covariates["tc"], **more})


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (srgm.load("printer-1"), {}, "no covariates. Read a column as one with --covariate"),
        (srgm.load("musa-sys1"), {}, "needs counts per period"),
        (PRINTER, {"covariates": ["ccv"]}, "no covariate 'ccv'. Did you mean 'ccov'"),
        (PRINTER, {"covariates": "tc"}, "a list of names"),
        (PRINTER, {"link": "logit", "baseline": "discrete-weibull"}, "needs the link 'cloglog'"),
        (with_covariates(staff=[0.1] * 20), {}, "'staff' is constant, 0.1 in every period"),
        (with_covariates(staff=[0] * 20), {}, "'staff' is constant"),
        (
            with_covariates(day=PRINTER.times, cost=3 * PRINTER.covariates["tc"] + 1),
            {},
            "'cost' is collinear with 'tc', so",
        ),
    ],
)
def test_what_cannot_be_fitted_gets_a_clear_message(data, settings, message):
    with pytest.raises(SrgmError, match=message):
        srgm.forecaster("covariate", **settings).fit(data)


def test_the_units_and_names_of_covariates_do_not_matter():
    tc = PRINTER.covariates["tc"]
    model, other = (
        fit(covariates=["tc"]),
        fit(replace(PRINTER, covariates={"omega": 1e9 - tc * 1e3})),
    )
    assert other.params_["beta_omega"] == pytest.approx(-model.params_["tc"] / 1e3)
    assert_allclose(other.predict([25]).point, model.predict([25]).point)


def test_aic_chooses_the_best_of_all_subsets_as_pysrats_manual_does():
    data = replace(PRINTER, covariates={"day": PRINTER.times, **PRINTER.covariates})
    model = fit(data, "logit", select="aic")
    assert (model.covariates_, round(model.aic_, 3)) == (["day", "tc", "ctc"], 79.074)
    subsets = [each for size in range(6) for each in combinations(data.covariates, size)]
    every = sorted(fit(data, "logit", covariates=each).aic_ for each in subsets)
    assert [row["aic"] for row in model.selection_] == pytest.approx(every)


def test_a_choice_among_many_keeps_those_that_matter_and_passes_over_a_constant():
    data = simulated()
    noise = {f"n{i}": row for i, row in enumerate(np.random.default_rng(1).random((10, 30)))}
    model = fit(replace(data, covariates={**noise, "k": [1] * 30, **data.covariates}), select="aic")
    assert {"hours", "meetings"} <= {*model.covariates_}
    assert len(model.covariates_) < 7
    assert "'k' is constant" in model.notes_[0]


@families
def test_a_plan_gives_the_textbook_forecast_without_a_warning(family):
    model = fit(family=family, covariates=["tc"])
    planned = np.append(PRINTER.covariates["tc"], [100, 20, 60])
    expected = means(family, model.params_.values(), [planned])[20:].cumsum()
    with warnings.catch_warnings(action="error"):
        forecast = model.predict([21, 23], covariates={"tc": [100, 20, 60]})
    assert_allclose(forecast.point, 66 + expected[[0, 2]])
    assert model.data_.plan is None


def test_without_a_plan_the_assumption_is_told_and_is_what_is_used():
    model, recent = fit(covariates=["tc"]), (9 + 32 + 8) / 3
    with pytest.warns(SrgmWarning, match="'tc' has no plan .* assumed to be 16.33, its mean"):
        assumed = model.predict([24]).point
    assert assumed == pytest.approx(model.predict([24], {"tc": recent}).point)


def test_the_datas_own_plan_is_followed_for_as_long_as_it_lasts():
    model = fit(
        replace(PRINTER, plan=Plan([22, 23], covariates={"tc": [90, 50]})), covariates=["tc"]
    )
    with pytest.warns(SrgmWarning, match="no plan after period 22"):
        point = model.predict([22, 24]).point
    plain = fit(covariates=["tc"]).predict([21, 23], {"tc": [90, 50, (8 + 90 + 50) / 3]})
    assert_allclose(point, plain.point)


def test_running_totals_and_counters_follow_by_themselves():
    data = replace(PRINTER, covariates={"day": PRINTER.times, **PRINTER.covariates})
    model = fit(data, covariates=["day", "ctc"])
    by_hand = model.predict([21, 22], {"day": [21, 22], "ctc": [838, 868]})
    with warnings.catch_warnings(action="error"):
        assert_allclose(model.predict([21, 22], {"tc": [10, 30]}).point, by_hand.point, rtol=1e-12)


def test_a_plan_far_outside_the_past_is_called_an_extrapolation():
    with pytest.warns(SrgmWarning, match="outside its range so far, 5 to 186"):
        fit(covariates=["tc"]).predict([21], {"tc": 500})


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"tc": [1]}, "has 1 values, and the forecast spans 2 periods"),
        ({"tc": range(22)}, "has 22 values"),
        ({"tcs": [1, 2]}, "Did you mean 'tc'"),
        ({"tc": [1, np.nan]}, "finite"),
        ([1, 2], "must map names"),
    ],
)
def test_a_bad_plan_is_refused(plan, message):
    with pytest.raises(SrgmError, match=message):
        fit().predict([21, 22], plan)


def test_times_that_count_from_the_end_are_told_as_the_mistake_and_not_their_plan():
    with pytest.raises(SrgmError, match="before the end of the data"):
        fit().predict([1, 2], {"tc": [5, 5]})


@pytest.mark.parametrize("planned", [False, True])
def test_a_backtest_sees_later_covariates_only_if_they_were_planned(planned):
    tc = PRINTER.covariates["tc"]
    other = with_covariates(tc=np.append(tc[:15], 2 * tc[15:]))
    ours, changed = (
        srgm.backtest("covariate", data, [15], planned=planned)
        for data in (with_covariates(), other)
    )
    assert (ours["point"] != changed["point"]).all() == planned
    assert ("assumed" in ours["notes"][0]) != planned
    assert not planned or ours["planned"].all()


def test_an_interval_ends_where_the_profile_has_fallen_by_half_of_chi_square():
    model = fit(covariates=["tc"])
    for slope in model.param_intervals()["tc"]:
        best = optimize.minimize(
            lambda x: -log_likelihood("cloglog", [np.exp(x[0]), x[1], slope], PRINTER, ["tc"]),  # noqa: B023
            [5, -4],
            method="Nelder-Mead",
        )
        assert model.log_likelihood_ + best.fun == pytest.approx(1.92, abs=0.01)


def test_the_fit_test_misses_a_covariate_that_is_left_out_and_eic_is_near_aic():
    data = simulated()
    whole, partial = fit(data), fit(data, covariates=["meetings"])
    assert partial.fit_test(39).p_value <= 0.05 < whole.fit_test(39).p_value
    assert whole.eic(99) == pytest.approx(whole.aic_, abs=2)


def test_full_intervals_are_wider_about_the_same_point_and_survive_saving(tmp_path):
    plain, full = (fit(covariates=["tc"], intervals=kind) for kind in ("poisson", "full"))
    srgm.save_model(full, tmp_path / "m.json")
    narrow, wide, loaded = (
        each.predict([30], {"tc": 50})
        for each in (plain, full, srgm.load_model(tmp_path / "m.json"))
    )
    assert wide.point == narrow.point
    assert np.ptp(wide.interval()) > 1.5 * np.ptp(narrow.interval())
    assert (narrow.plain_poisson, wide.plain_poisson) == (True, False)
    assert_allclose(loaded.interval(), wide.interval())
