import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import FitError
from srgm_ml.models.registry import forecaster
from srgm_ml.reading.bundled import load

each_learner = pytest.mark.parametrize("name", ["gmdh", "improved-gmdh", "mlp"])


def poisson_counts(n, mean=20):
    return FailureData.from_counts(np.random.default_rng(0).poisson(mean, n))


@each_learner
def test_a_cycle_is_learnt_and_rolled_forward(name):
    data = FailureData.from_counts([2, 10, 30] * 20)
    new = np.diff(forecaster(name).fit(data).predict(np.arange(60, 67)).point)
    assert new == pytest.approx([2, 10, 30] * 2, abs=2.5 if name == "mlp" else 1e-3)


@each_learner
def test_equal_gaps_go_on(name):
    model = forecaster(name).fit(FailureData.from_gaps([0.1] * 30))
    assert model.predict_gap().point == pytest.approx(0.1)
    assert model.predict([3.25, 1003]).point == pytest.approx([32.5, 10_030])


@each_learner
def test_uneven_periods_count_by_their_length(name):
    lengths = np.random.default_rng(0).uniform(0.1, 3, 30)
    data = FailureData.from_counts(7 * lengths, np.cumsum(lengths))
    waits = np.array([0, 0.3, 10, 1e6])
    new = forecaster(name).fit(data).predict(data.end + waits).point - data.total
    assert new == pytest.approx(7 * waits)


@each_learner
def test_the_default_window_shrinks_and_a_given_one_does_not(name):
    assert [forecaster(name).fit(poisson_counts(n)).window_ for n in (8, 20, 90)] == [2, 5, 10]
    assert forecaster(name).fit(poisson_counts(4)).status_ == "too-short"
    model = forecaster(name, window=10).fit(poisson_counts(13))
    with pytest.raises(FitError, match="needs 14 periods or more, and there are 13"):
        model.predict([14])


@each_learner
@pytest.mark.parametrize("series", ["musa-sys2", "printer-1"])
def test_neither_the_unit_of_time_nor_other_times_change_a_forecast(name, series):
    data = load(series)
    scaled = FailureData(data.kind, data.times / 3600, data.counts, data.end / 3600)
    ahead = np.array([1.01, 1.5, 9, 500])
    whole, model = (
        forecaster(name).fit(data).predict(data.end * ahead),
        forecaster(name).fit(scaled),
    )
    for place, time in enumerate(scaled.end * ahead):
        assert model.predict([time]).point[0] == pytest.approx(whole.point[place], rel=1e-9)
        assert model.predict([time]).quantile(0.9)[0] == whole.quantile(0.9)[place]


@each_learner
def test_a_quiet_spell_lowers_the_forecast(name):
    times = load("musa-sys2").times
    waits, news = [], []
    for quiet in (0, 1e4, 1e7):
        model = forecaster(name).fit(FailureData.from_times(times, end=times[-1] + quiet))
        waits.append(model.predict_gap().point)
        news.append(model.predict([times[-1] + quiet + 1e5]).point[0])
    assert waits[0] < waits[1] < 1e6 < waits[2]
    assert news[0] > news[1] > 55 > news[2]


@each_learner
def test_intervals_widen_with_the_residuals(name):
    noise = np.random.default_rng(0).uniform(-1, 1, 200)
    widths, gap_widths = [], []
    for size in (10, 900):
        values = np.round(1000 + size * noise)
        counts = forecaster(name).fit(FailureData.from_counts(values)).predict([201])
        widths.append(np.ptp(counts.interval(0.9)))
        gaps = forecaster(name).fit(FailureData.from_gaps(values)).predict_gap()
        gap_widths.append(np.ptp(gaps.interval(0.9)))
    assert widths[1] > 2 * widths[0]
    assert gap_widths[1] > 2 * gap_widths[0]


def test_the_log_transform_does_not_bias_a_sparse_level_series():
    data = poisson_counts(2000, mean=0.2)
    new = forecaster("mlp").fit(data).predict([2500]).point - data.total
    assert new == pytest.approx([100], rel=0.2)


def test_a_tie_has_a_density_and_the_density_sums_to_one():
    gap = forecaster("mlp").fit(load("musa-sys2")).predict_gap()
    assert gap.pdf(0) > 0
    mass = integrate.quad(lambda x: gap.point * gap.pdf(gap.point * x), 0, 1000, points=[1, 10])
    assert mass[0] == pytest.approx(1, abs=0.01)


values = st.lists(st.sampled_from([0, 0, 0, 1, 2, 5, 40, 1e6]), min_size=8, max_size=30)


@given(st.sampled_from(["gmdh", "improved-gmdh"]), st.sampled_from(["none", "log"]), values)
def test_counts_never_outrun_the_busiest_stretch(name, transform, counts):
    model = forecaster(name, transform=transform).fit(FailureData.from_counts(counts))
    span, steps = len(counts) // 4, np.array([1, 2, 30, 200, 10**6])
    busiest = np.convolve(counts, np.ones(span) / span, "valid").max()
    forecast = model.predict(len(counts) + steps)
    assert (forecast.point - sum(counts) <= (max(counts) + busiest * (steps - 1)) * 1.0001).all()
    assert np.isfinite(forecast.quantile([0.01, 0.99])).all()


@given(st.sampled_from(["gmdh", "improved-gmdh"]), values, st.sampled_from([0, 1, 1e9]))
def test_any_gaps_give_a_sound_forecast(name, gaps, quiet):
    data = FailureData.from_gaps(gaps, end=sum(gaps) + quiet or 1)
    model = forecaster(name).fit(data)
    assert np.isfinite(model.predict([data.end, 2 * data.end, 1e300]).quantile(0.99)).all()
    assert 0 < model.predict_gap().point < np.inf
    assert 0 < model.predict_gap().quantile(0.5) < np.inf
