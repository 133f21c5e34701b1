import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srgm_ml import FailureData, forecaster, read
from srgm_ml.core.errors import FitError, SrgmWarning
from srgm_ml.evaluation.backtest import backtest
from srgm_ml.evaluation.calibration import kolmogorov_distance, u_values
from srgm_ml.models.saving import load_model, save_model
from srgm_ml.models.trained import auto
from srgm_ml.models.trained.auto import Auto
from srgm_ml.reading import bundled
from srgm_ml.reading.documents import read_yaml

COUNTS = [12, 19, 15, 22, 14, 9, 11, 6, 8, 3, 5, 2]
LEVELS = [0.001, 0.05, 0.25, 0.5, 0.75, 0.95, 0.999]


@pytest.fixture(scope="module")
def model():
    return Auto().fit(FailureData.from_counts(COUNTS))


def test_the_forecast_starts_at_the_faults_seen(model):
    forecast = model.predict([12])
    assert set(forecast.quantile(LEVELS).ravel()) == {sum(COUNTS)}
    assert forecast.mean == forecast.point == sum(COUNTS)


def test_point_is_the_median(model):
    forecast = model.predict([13, 20, 40])
    assert (forecast.cdf(forecast.point) >= 0.5).all()
    assert (forecast.cdf(forecast.point - 1) < 0.5).all()


def test_a_time_is_forecast_alike_whichever_others_are_asked_for(model):
    times = np.linspace(12, 100, 23)
    alone = np.hstack([model.predict([time]).quantile(LEVELS) for time in times])
    np.testing.assert_array_equal(model.predict(times).quantile(LEVELS), alone)


@pytest.mark.filterwarnings("ignore::srgm_ml.core.errors.SrgmWarning")
@given(
    st.lists(st.tuples(st.integers(0, 30), st.floats(0.01, 100)), min_size=3, max_size=200),
    st.sampled_from([0, 1, 1, 40, 5000]),
    st.sampled_from([1e-9, 7, 3600]),
)
def test_any_history_gives_rising_quantiles_in_any_unit(periods, size, unit):
    counts, lengths = np.array(periods).T
    ends = lengths.cumsum()
    times = ends[-1] * (1 + np.geomspace(1e-9, 1e6, 12))
    forecast, rescaled = (
        Auto().fit(FailureData.from_counts(size * counts, ends * by)).predict(times * by)
        for by in (1, unit)
    )
    assert (np.diff(forecast.quantile(LEVELS), axis=0) >= 0).all()
    # The cdf is not repaired afterwards as quantiles are, so this tests the construction.
    assert (np.diff(forecast.cdf(forecast.point[7])) <= 1e-12).all()
    assert np.isfinite(forecast.mean).all()
    np.testing.assert_allclose(rescaled.mean, forecast.mean, rtol=1e-6)


def test_failures_on_the_edges_of_periods_are_counted_alike_in_any_unit():
    times = np.arange(65.0)
    plain, scaled = (Auto().fit(FailureData.from_times(times * unit)) for unit in (1, 0.1))
    np.testing.assert_allclose(scaled.expected_, plain.expected_)


def test_uneven_periods_count_by_their_length():
    lengths = np.tile([1, 3, 2, 6], 8)
    even = Auto().fit(FailureData.from_counts(np.full(32, 15), 3 * np.arange(1, 33)))
    uneven = Auto().fit(FailureData.from_counts(5 * lengths, lengths.cumsum()))
    np.testing.assert_allclose(uneven.predict([120]).mean, even.predict([120]).mean)


@pytest.mark.filterwarnings("ignore::srgm_ml.core.errors.SrgmWarning")
@pytest.mark.parametrize(("periods", "rate"), [(20, 30), (100, 5), (10_000, 0.1), (10_000, 100)])
def test_a_level_rate_is_carried_forward(periods, rate):
    data = FailureData.from_counts(np.random.default_rng(0).poisson(rate, periods))
    new = Auto().fit(data).predict([1.1 * periods]).point[0] - data.total
    assert new == pytest.approx(0.1 * periods * rate, rel=0.25)


@pytest.mark.filterwarnings("ignore::srgm_ml.core.errors.SrgmWarning")
@pytest.mark.parametrize("faults", [300, 3000, 100_000])
def test_the_interval_holds_what_follows_on_a_textbook_growth_curve(faults):
    failures = np.sort(np.random.default_rng(0).exponential(1, faults))
    exact = FailureData.from_times(failures[failures < 2], end=2)
    counts, edges = np.histogram(exact.times, 20, (0, 2))
    for data in (exact, FailureData.from_counts(counts, edges[1:])):
        forecast = Auto().fit(data).predict([3])
        low, high = forecast.interval(0.9)
        assert low <= (failures < 3).sum() <= high
        # The median runs high here, as docs/auto.md says, but it does see the rate falling.
        assert forecast.point - data.total < counts[10:].sum()


def test_the_next_gap_agrees_with_the_counts(model):
    waits = np.array([0.01, 0.3, 2, 50])
    none = model.predict(12 + waits).cdf(sum(COUNTS))
    np.testing.assert_allclose(model.predict_gap().cdf(waits), 1 - none)


def test_faults_come_one_at_a_time_in_a_tiny_span(model):
    expected = model.predict([12 + 1e-5]).mean[0] - sum(COUNTS)
    assert model.predict_gap().cdf(1e-5) == pytest.approx(expected, rel=1e-2)


def test_next_gaps_of_a_poisson_process_are_calibrated():
    data = FailureData.from_gaps(np.random.default_rng(1).exponential(5, 330))
    table = backtest(Auto(), data, range(30, 330), target="gaps", horizon=1)
    # The 1% point of Kolmogorov's distance.
    assert kolmogorov_distance(u_values(table["pit"])) < 1.63 / np.sqrt(300)


def test_two_periods_are_too_short():
    model = Auto().fit(FailureData.from_counts([4, 2]))
    assert model.status_ == "too-short"
    with pytest.raises(FitError, match="at least 3 periods"):
        model.predict([3])


@pytest.mark.parametrize(
    "data",
    [
        FailureData.from_counts([0] * 10),
        FailureData.from_times([], end=10),
        FailureData.from_counts([100_000] * 10),
    ],
)
def test_very_few_or_very_many_faults_are_answered_with_a_warning(data):
    with pytest.warns(SrgmWarning, match="rough guide"):
        model = Auto().fit(data)
    assert "rough guide" in model.notes_[0]
    assert model.predict([11]).point[0] == pytest.approx(1.1 * data.total, rel=0.05)


def test_only_a_far_horizon_warns(model):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        Auto().fit(model.data_).predict([100])
        model.predict_gap().interval(0.9)
    with pytest.warns(SrgmWarning, match="far ahead"):
        model.predict([1000])


def test_every_bundled_series_is_known_as_trained_on():
    assert all(Auto().was_trained_on(bundled.load(name)) for name in bundled.names())


@pytest.mark.parametrize("name", ["tandem-2", "musa-sys1", "musa-sys5-daily"])
def test_a_part_or_a_copy_of_a_training_series_is_known_too(name):
    data = bundled.load(name)
    copy = replace(data, name="mine", times=data.times / 60, end=data.end / 60)
    half = len(data) // 2
    assert all(map(Auto().was_trained_on, [copy, data.head(half), data.tail(half)]))


@pytest.mark.parametrize("counts", [COUNTS, [0] * 30, [1, 1, 2], [1] * 10])
def test_other_series_are_not(counts):
    assert not Auto().was_trained_on(FailureData.from_counts(counts))


def test_a_saved_model_needs_no_weights(model, tmp_path, monkeypatch):
    save_model(model, tmp_path / "auto.json")
    monkeypatch.setattr(auto, "shipped", None)
    loaded = load_model(tmp_path / "auto.json")
    np.testing.assert_array_equal(loaded.predict([15, 30]).mean, model.predict([15, 30]).mean)
    assert loaded.predict_gap().point == model.predict_gap().point


@pytest.mark.slow
def test_forecasting_does_not_import_torch():
    code = (
        "import sys, srgm_ml as s; s.forecaster('auto').fit(s.load('tandem-2')).predict([30]).point"
        "; sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    "counts", [[30] * 4, [6] * 20, [10] * 10, [11, 8, 12, 9, 10, 13, 7, 10, 11, 9]]
)
def test_a_short_level_history_gets_a_level_forecast(counts):
    data = FailureData.from_counts(counts)
    new = Auto().fit(data).predict([1.25 * len(counts)]).point[0] - data.total
    assert new == pytest.approx(data.total / 4, rel=0.15)


def test_a_release_fades_once_its_successor_takes_the_tickets():
    def expected(other):
        days = pd.date_range("2024-01-01", periods=30 * 7)
        rows = [(day, "2.0") for day in days] + [(day, other) for day in days[-42:].repeat(2)]
        tickets = pd.DataFrame(rows, columns=["Created", "Affects Version"])
        data = read(tickets, release="2.0", period="week")
        return Auto().fit(data).predict([data.end + 26]).point[0] - data.total

    assert expected("2.1") < 0.7 * expected("1.9")


def test_further_training_starts_from_the_shipped_weights_and_moves_them(model, tmp_path):
    rng = np.random.default_rng(0)
    ours = [FailureData.from_counts(rng.poisson([*COUNTS, *[25] * 8])) for _ in range(6)]
    before = model.predict([20]).mean[0]
    gentle, bold = (
        Auto(epochs=1, examples=300, learning_rate=rate).train(ours).fit(model.data_)
        for rate in (1e-7, 3e-3)
    )
    assert gentle.predict([20]).mean[0] == pytest.approx(before, rel=0.01)
    assert bold.predict([20]).mean[0] > before + 30
    assert bold.was_trained_on(ours[0])
    assert bold.was_trained_on(bundled.load("tandem-2"))
    save_model(bold, tmp_path / "ours.json")
    loaded = load_model(tmp_path / "ours.json").fit(model.data_)
    assert loaded.predict([20]).mean == bold.predict([20]).mean
    assert Auto().fit(model.data_).predict([20]).mean[0] == before


def test_the_shipped_model_has_the_settings_of_its_config():
    settings = read_yaml(bundled.bundled_folder("configs") / "auto.yaml")["model"]
    made = forecaster(settings.pop("model"), **settings)
    assert auto.shipped().get_params() == made.get_params()
