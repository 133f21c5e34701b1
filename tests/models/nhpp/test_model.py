import numpy as np
import pytest
from scipy import stats

import srgm_ml as srgm
from srgm_ml import FailureData
from srgm_ml.core.fitting import fit_each
from srgm_ml.models.nhpp import search
from srgm_ml.models.registry import ELEVEN


def test_goel_okumoto_on_musa_sys1_agrees_with_sfrat():
    data = FailureData.from_times(srgm.load("musa-sys1").times)
    params = srgm.forecaster("goel-okumoto").fit(data).params_
    assert params == pytest.approx({"omega": 142.881, "rate": 3.42038e-5}, rel=5e-6)


def test_the_power_law_has_crows_closed_form():
    data = srgm.load("musa-sys1")
    shape = len(data) / np.log(data.end / data.times).sum()
    model = srgm.forecaster("crow-amsaa", max_total=2).fit(data)
    assert model.params_ == pytest.approx({"scale": 136 / data.end**shape, "shape": shape})
    assert (model.status_, model.remaining_) == ("converged", np.inf)


@pytest.mark.parametrize("series", ["tandem-3", "printer-1", "musa-sys3"])
@pytest.mark.parametrize("name", ["exp", "gamma", "pareto", "trunc-normal", "log-normal"])
def test_the_likelihood_is_pysrats_or_a_little_higher(name, series):
    from experiments.benchmarks import peer

    data = srgm.load(series)
    theirs = peer.log_likelihood(peer.ELEVEN[name](), peer.convert(data))
    assert -1e-6 < srgm.forecaster(name).fit(data).log_likelihood_ - theirs < 2


@pytest.mark.parametrize("name", [*ELEVEN, "three-difficulty"])
def test_a_batch_gives_each_history_the_very_fit_that_it_gets_alone(name):
    daily, exact = srgm.load("musa-sys1-daily"), srgm.load("musa-sys2")
    histories = [daily.head(n) for n in (1, 4, 30, 96)] + [exact.head(n) for n in (2, 9, 54)]
    model = srgm.forecaster(name, max_total=10)
    for history, together in zip(histories, fit_each(model, histories), strict=True):
        model.fit(history)
        assert together.status_ == model.status_
        assert together.log_likelihood_ == pytest.approx(model.log_likelihood_, abs=1e-9)
        assert together.params_ == pytest.approx(model.params_, rel=1e-9)


@pytest.mark.parametrize("kind", ["counts", "times"])
def test_a_long_history_is_fitted_to_all_its_data_and_not_to_the_sketch(kind, monkeypatch):
    times = np.sort(np.random.default_rng(1).weibull(1.4, 4000))
    data = FailureData.from_times(times[times < 2], end=2)
    data = data if kind == "times" else data.binned(1200)
    quick = srgm.forecaster("weibull").fit(data)
    monkeypatch.setattr(search, "LONG", 10**6)
    assert quick.params_ == pytest.approx(srgm.forecaster("weibull").fit(data).params_, rel=1e-5)
    assert quick.params_["scalelog"] == pytest.approx(1 / 1.4, rel=0.04)


@pytest.mark.parametrize(
    ("data", "status"),
    [
        (FailureData.from_counts([0, 0, 0, 0]), "no-faults"),
        (FailureData.from_times([], end=3), "no-faults"),
        (FailureData.from_counts([5, 3]), "underdetermined"),
        (FailureData.from_counts([0, 0, 9, 0, 0]), "underdetermined"),
        (FailureData.from_counts([9, 0, 0, 0, 0]), "underdetermined"),
        (FailureData.from_times([2, 2, 2, 2], end=3), "underdetermined"),
        (FailureData.from_counts([9, 5, 4, 1, 1]), "converged"),
    ],
)
def test_the_status_says_what_the_data_can_settle(data, status):
    model = srgm.forecaster("gamma").fit(data)
    assert model.status_ == status
    assert bool(model.notes_) == (status != "converged")
    if status == "no-faults":
        assert (model.params_["omega"], model.log_likelihood_) == (0, 0)
        assert model.predict_gap().point == np.inf


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    climb = search.climb
    monkeypatch.setattr(search, "climb", lambda *given: climb(*given, most_steps=1))
    assert srgm.forecaster("gamma").fit(srgm.load("tandem-2")).status_ == "not-converged"


def test_a_cap_that_does_not_bind_changes_nothing():
    data = srgm.load("tandem-2")
    free, held = (srgm.forecaster("gamma", max_total=cap).fit(data) for cap in (None, 10))
    assert held.status_ == "converged"
    assert held.params_ == pytest.approx(free.params_, rel=1e-5)


def test_a_failure_at_time_zero_is_moved_and_noted():
    model = srgm.forecaster("weibull").fit(FailureData.from_times([0, 2, 3, 7, 12, 30], end=60))
    moved = srgm.forecaster("weibull").fit(FailureData.from_times([1, 2, 3, 7, 12, 30], end=60))
    assert model.params_ == pytest.approx(moved.params_)
    assert "time 0" in model.notes_[-1]


def test_negative_times_are_refused():
    model = srgm.forecaster("exp").fit(srgm.load("tandem-2"))
    with pytest.raises(srgm.SrgmError, match="0 or more"):
        model.reliability(-1)


@pytest.mark.parametrize("dispersion", [1.001, 6])
def test_full_intervals_hold_where_the_curve_is_right_and_poisson_ones_do_not(dispersion):
    means = np.diff(600 * stats.gamma(2, scale=10).cdf(np.arange(61)))
    random = np.random.default_rng(0)
    futures = random.negative_binomial(means / (dispersion - 1), 1 / dispersion, (80, 60))
    histories = [FailureData.from_counts(counts[:25]) for counts in futures]

    def coverage(intervals):
        fits = fit_each(srgm.forecaster("gamma", intervals=intervals), histories)
        ends = np.array([fit.predict([60]).interval(0.9) for fit in fits])[:, :, 0]
        return np.mean((ends[:, 0] <= futures.sum(axis=1)) & (futures.sum(axis=1) <= ends[:, 1]))

    assert coverage("poisson") < 0.6
    assert 0.82 < coverage("full") < 0.99


def test_full_intervals_keep_the_point_forecast():
    data = srgm.load("tandem-2").head(10)
    plain, full = (
        srgm.forecaster("akaike", intervals=kind).fit(data).predict([12, 19])
        for kind in ("poisson", "full")
    )
    assert full.point == pytest.approx(plain.point)
    assert (plain.plain_poisson, full.plain_poisson) == (True, False)
    assert (np.diff(full.interval(), axis=0) > np.diff(plain.interval(), axis=0)).all()


def test_a_burr_curve_that_sharpens_to_a_dead_stop_is_not_called_converged():
    model = srgm.forecaster("burr-iii").fit(srgm.load("musa-ss1c"))
    assert model.status_ == "not-converged"
    assert "only where it stopped" in model.notes_[0]


def test_a_forecast_that_is_cut_says_so():
    data = srgm.load("musa-sys3")
    with pytest.warns(srgm.SrgmWarning, match="cut at 1e\\+15"):
        srgm.forecaster("manifold").fit(data.head(11)).predict([data.end])


@pytest.mark.parametrize(
    "name", [*ELEVEN, "two-difficulty", "three-difficulty", "phase-type", "burr-iii", "burr-xii"]
)
def test_a_steady_rate_has_no_finite_total_under_any_curve_that_can_follow_it(name):
    model = srgm.forecaster(name).fit(FailureData.from_counts([4] * 12))
    assert (model.status_, model.remaining_) == ("unbounded", np.inf)
    assert model.predict([15]).point[0] == pytest.approx(60, rel=1e-3)


def test_a_fit_at_its_exponential_limit_names_the_parameters_at_the_edge():
    model = srgm.forecaster("pareto").fit(srgm.load("tandem-2"))
    assert model.status_ == "converged"
    assert "edge of the range of shape, scale" in model.notes_[0]


@pytest.mark.parametrize("times", [[1, 2, 4, 30], [20, 40, 60, 79.5], [1e-3, 2e-3], []])
def test_exp_without_a_search_is_what_the_search_finds(times):
    data = FailureData.from_times(times, end=100)
    direct, searched = (srgm.forecaster("exp", max_total=cap).fit(data) for cap in (None, 1e3))
    assert direct.log_likelihood_ == pytest.approx(searched.log_likelihood_, abs=2e-5)
    assert direct.predict([120]).point == pytest.approx(searched.predict([120]).point, rel=1e-3)
