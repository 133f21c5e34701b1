"""Intervals against profiles worked out here, one parameter at a time, from textbook formulas."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import srgm_ml as srgm
from srgm_ml import FailureData

DROP = stats.chi2(1).ppf(0.95) / 2
TANDEM, FLAT = srgm.load("tandem-2"), FailureData.from_counts([4] * 12)


def poisson(data, mean_value):
    means = np.diff(mean_value(np.append(0, data.times)))
    return np.sum(special.xlogy(data.counts, means) - means - special.gammaln(data.counts + 1))


def highest(function, *start):
    options = {"xatol": 1e-7, "fatol": 1e-9}
    found = optimize.minimize(
        lambda x: -function(*np.exp(x)), np.log(start), method="Nelder-Mead", options=options
    )
    return -found.fun


def gamma(data, omega, shape, rate):
    return poisson(data, lambda t: omega * special.gammainc(shape, rate * t))


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_each_end_is_where_the_profile_has_dropped(level):
    model = srgm.forecaster("gamma").fit(TANDEM)
    floor = model.log_likelihood_ - stats.chi2(1).ppf(level) / 2
    for name, ends in model.param_intervals(level).items():
        others = {key: value for key, value in model.params_.items() if key != name}
        assert ends[0] < model.params_[name] < ends[1]
        for end in ends:

            def held(*values, fixed={name: end}, names=tuple(others)):  # noqa: B006
                return gamma(TANDEM, **fixed, **dict(zip(names, values, strict=True)))

            assert highest(held, *others.values()) == pytest.approx(floor, abs=2e-3)


@pytest.mark.parametrize("data", [FLAT, FailureData.from_counts([5, 1, 2, 0, 1, 1, 0, 2, 1])])
def test_an_unbounded_total_has_an_open_end_and_a_true_lower_one(data):
    model = srgm.forecaster("gamma").fit(data)
    low, high = model.param_intervals()["omega"]
    assert (model.status_, high, model.param_intervals()["rate"][0]) == ("unbounded", np.inf, 0)
    reached = highest(lambda shape, rate: gamma(data, low, shape, rate), 1, 0.2)
    assert reached == pytest.approx(model.log_likelihood_ - DROP, abs=2e-3)
    assert model.measure_intervals()["total"] == pytest.approx((low, np.inf), rel=1e-3)


def test_a_finite_total_may_still_have_no_upper_end():
    model = srgm.forecaster("exp").fit(FailureData.from_counts([6, 5, 6, 4, 5, 4]))
    assert model.status_ == "converged"
    assert model.param_intervals()["omega"][1] == np.inf


def test_the_measures_have_their_own_profiles():
    model, end = srgm.forecaster("exp").fit(TANDEM), TANDEM.end
    totals = {
        "remaining": lambda value, rate: value * np.exp(rate * end),
        "intensity": lambda value, rate: value * np.exp(rate * end) / rate,
        "mtbf": lambda value, rate: np.exp(rate * end) / rate / value,
        "reliability": lambda value, rate: np.log(value) * np.exp(rate * end) / np.expm1(-2 * rate),
    }
    ends = model.measure_intervals(mission=2)
    for name, total in totals.items():
        for value in ends[name]:
            reached = highest(lambda r: gamma(TANDEM, total(value, r), 1, r), 0.08)  # noqa: B023
            assert reached == pytest.approx(model.log_likelihood_ - DROP, abs=2e-3)
    wanted = [model.params_["omega"], model.remaining_, model.intensity(end), model.mtbf(end)]
    assert list(model.measures(2).values()) == pytest.approx([*wanted, model.reliability(2)])


def test_the_power_laws_shape_has_its_closed_form_profile():
    model = srgm.forecaster("duane").fit(srgm.load("musa-sys1"))
    ratios = np.array(model.param_intervals()["shape"]) / model.params_["shape"]
    assert 136 * (ratios - 1 - np.log(ratios)) == pytest.approx([DROP, DROP], abs=1e-4)


def test_jelinski_and_morandas_faults_have_their_closed_form_profile():
    data = FailureData.from_times(srgm.load("musa-sys1").times)
    model = srgm.forecaster("jelinski-moranda").fit(data)
    for faults in model.param_intervals()["N"]:
        left = faults - np.arange(136)
        reached = np.log(136 / (left @ data.gaps) * left).sum() - 136
        assert reached == pytest.approx(model.log_likelihood_ - DROP, abs=2e-3)


def test_a_cap_is_the_upper_end():
    model = srgm.forecaster("exp", max_total=3).fit(FLAT)
    assert model.param_intervals()["omega"][1] == pytest.approx(3 * 48)


def test_full_intervals_widen_with_the_scatter():
    data = srgm.load("ohba-pl1")
    model = srgm.forecaster("delayed-s", intervals="full").fit(data)
    low = model.param_intervals()["omega"][0]
    reached = highest(lambda rate: gamma(data, low, 2, rate), 0.2)
    assert model.dispersion_ > 3
    assert model.log_likelihood_ - reached == pytest.approx(DROP * model.dispersion_, rel=1e-3)


def test_the_general_phase_type_has_the_closed_forms_intervals():
    general = srgm.forecaster("phase-type", phases=1).fit(TANDEM).param_intervals()
    closed = srgm.forecaster("exp").fit(TANDEM).param_intervals()
    assert [*general["omega"], *general["rate_1"]] == pytest.approx(
        [*closed["omega"], *closed["rate"]], rel=1e-4
    )


def test_a_loaded_model_has_the_same_intervals(tmp_path):
    model = srgm.forecaster("weibull").fit(TANDEM)
    srgm.save_model(model, tmp_path / "model.json")
    assert srgm.load_model(tmp_path / "model.json").param_intervals() == model.param_intervals()


@pytest.mark.parametrize(
    ("counts", "level", "message"),
    [([0, 0, 0], 0.95, "has no intervals"), ([5, 3, 1], 95, "between 0 and 1")],
)
def test_what_has_no_interval_is_refused(counts, level, message):
    with pytest.raises(srgm.SrgmError, match=message):
        srgm.forecaster("exp").fit(FailureData.from_counts(counts)).param_intervals(level)
