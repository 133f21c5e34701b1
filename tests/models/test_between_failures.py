import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError
from srgm_ml.models.registry import forecaster
from srgm_ml.reading.bundled import load

NAMES = ["jelinski-moranda", "schick-wolverton", "moranda"]
MUSA = load("musa-sys1")


def gap_law(name, params, repairs):
    """The distribution of the gap after so many repairs, from the textbook formulas."""
    first, second = params
    if name == "moranda":
        return stats.expon(scale=1 / (first * second**repairs))
    rate = second * (first - repairs)
    return stats.expon(scale=1 / rate) if name == NAMES[0] else stats.rayleigh(scale=rate**-0.5)


def simulated(name, n=40, quiet=0.0):
    params = (1.0, 0.95) if name == "moranda" else (1.3 * n, 0.01)
    gaps = gap_law(name, params, np.arange(n)).rvs(random_state=1)
    return FailureData.from_gaps(gaps, end=np.cumsum(gaps)[-1] + quiet * gaps[-5:].mean())


def test_jelinski_moranda_gives_sfrats_estimates():
    model = forecaster("jelinski-moranda").fit(MUSA.head(136))
    assert model.params_ == pytest.approx({"N": 141.903, "phi": 3.49665e-5}, rel=1e-5)
    assert model.status_ == "converged"
    assert model.predict_gap().point == pytest.approx(1 / (3.49665e-5 * 5.903), rel=1e-4)


def test_jelinski_moranda_on_95_failures_runs_out_at_failure_101():
    model = forecaster("jelinski-moranda").fit(MUSA.head(95))
    assert model.params_["N"] == pytest.approx(100.1, abs=0.05)
    assert model.predict([1e12]).point == pytest.approx([101])


def test_schick_wolverton_on_95_failures_has_no_faults_left():
    model = forecaster("schick-wolverton").fit(MUSA.head(95))
    assert model.params_["N"] == pytest.approx(94.7, abs=0.05)
    assert model.remaining_ == 0
    assert model.predict([1e9]).quantile(0.999) == [95]
    assert (model.predict_gap().point, model.predict_gap().never) == (np.inf, 1)
    assert np.isfinite(model.aic_)
    assert "gap of zero" in model.notes_[0]
    assert "no further failure" in model.notes_[1]


@pytest.mark.parametrize("quiet", [0, 1.5])
@pytest.mark.parametrize("name", NAMES)
def test_the_fit_is_the_maximum_of_the_textbook_likelihood(name, quiet):
    data = simulated(name, quiet=quiet)

    def likelihood(params):
        ended = gap_law(name, params, np.arange(len(data))).logpdf(data.gaps).sum()
        return ended + gap_law(name, params, len(data)).logsf(data.end - data.times[-1])

    model = forecaster(name).fit(data)
    params = np.array(list(model.params_.values()))
    assert model.log_likelihood_ == pytest.approx(likelihood(params))
    assert model.aic_ == pytest.approx(4 - 2 * likelihood(params))
    found = optimize.minimize(lambda x: -likelihood(params * x), [1.02, 1.01], method="Nelder-Mead")
    assert found.x == pytest.approx([1, 1], abs=1e-3)


@pytest.mark.parametrize("name", NAMES)
def test_forecasts_are_those_of_the_simulated_process(name):
    data = simulated(name, quiet=1.0)
    model, quiet = forecaster(name).fit(data), data.end - data.times[-1]
    ahead = 40 + np.arange(np.ceil(min(model.remaining_, 150)))
    law = gap_law(name, model.params_.values(), ahead)
    gaps = law.rvs((40_000, len(ahead)), random_state=0)
    waits = np.cumsum(gaps[gaps[:, 0] > quiet], axis=1) - quiet
    assert model.predict_gap().point == pytest.approx(waits[:, 0].mean(), rel=0.03)
    assert model.predict_gap().quantile(0.9) == pytest.approx(np.quantile(waits[:, 0], 0.9), 0.03)
    for wait in data.end * np.array([0.05, 0.4, 3]):
        new, forecast = (waits <= wait).sum(axis=1), model.predict([data.end + wait])
        assert forecast.mean - 40 == pytest.approx([new.mean()], rel=0.03)
        for k in range(new.max()):
            assert forecast.cdf(40 + k) == pytest.approx([np.mean(new <= k)], abs=0.02)


@pytest.mark.parametrize("name", ["jelinski-moranda", "moranda"])
def test_gaps_that_shrink_give_a_poisson_process(name):
    data = FailureData.from_gaps(np.linspace(9, 1, 20))
    model = forecaster(name).fit(data)
    assert (model.status_, model.remaining_) == ("unbounded", np.inf)
    assert model.log_likelihood_ == pytest.approx(stats.expon(scale=5).logpdf(data.gaps).sum())
    expected = np.array([0.2, 20, 2e5])
    forecast = model.predict(100 + 5 * expected)
    assert forecast.mean - 20 == pytest.approx(expected)
    assert forecast.quantile(0.9) - 20 == pytest.approx(stats.poisson(expected).ppf(0.9))


def test_a_long_quiet_spell_leaves_no_faults():
    model = forecaster("jelinski-moranda").fit(FailureData.from_gaps([1] * 30, end=300))
    assert model.params_["N"] <= 30
    assert model.predict_gap().never == 1


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("times", "status"),
    [([], "no-faults"), ([4], "underdetermined"), ([0, 0, 0], "underdetermined")],
)
def test_data_that_settle_nothing_say_so(name, times, status):
    model = forecaster(name).fit(FailureData.from_times(times, end=10))
    assert model.status_ == status
    assert (model.predict([20]).point[0] > len(times)) == bool(times)


@pytest.mark.parametrize("name", NAMES)
def test_counts_are_refused(name):
    with pytest.raises(DataError, match="exact failure times"):
        forecaster(name).fit(load("tandem-2"))


@given(
    st.sampled_from(NAMES),
    st.lists(st.sampled_from([0, 0, 1, 2, 7, 1000]), max_size=12),
    st.sampled_from([0.001, 1, 1e5]),
)
def test_any_history_gives_a_sound_forecast(name, gaps, quiet):
    data = FailureData.from_gaps(gaps, end=sum(gaps) + quiet)
    model = forecaster(name).fit(data)
    forecast = model.predict(data.end * np.array([1, 1.1, 10, 1e200]))
    assert np.isfinite([model.log_likelihood_, *forecast.mean, *forecast.quantile(0.99)]).all()
    assert forecast.mean[0] == len(gaps)
    assert forecast.cdf(len(gaps))[1] == pytest.approx(1 - model.predict_gap().cdf(0.1 * data.end))
