"""What every registered forecaster must do, for counts and for exact times."""

import pickle
from copy import copy
from dataclasses import replace
from datetime import datetime
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import srgm_ml as srgm
from srgm_ml import FailureData, SrgmError
from srgm_ml.core.calendar import Calendar
from srgm_ml.core.fitting import fit_each
from srgm_ml.models import registry

pytestmark = pytest.mark.filterwarnings("ignore::srgm_ml.SrgmWarning", "error::RuntimeWarning")

SMALL_NETWORK = {"epochs": 1, "members": 1, "examples": 200, "width": 8}
QUICK = {
    "mlp": {"epochs": 20},
    "phase-type": {"phases": 2},
    "covariate": {"covariates": []},
    "global-mlp": SMALL_NETWORK,
    "gru": SMALL_NETWORK,
    "forest": {"trees": 3, "examples": 200},
}
MIXED = ["exp", "gmdh", "recent-rate"]
MODELS = {name: (name, QUICK.get(name, {})) for name in registry.names()} | {
    "gamma-full": ("gamma", {"intervals": "full"}),
    "akaike-full": ("akaike", {"intervals": "full", "members": ["exp", "weibull"]}),
    "stages": ("phase-type", {"stages": {"a": {"rate": "r", "next": "b"}, "b": {"rate": "r"}}}),
    **{
        f"ensemble-{rule}": ("ensemble", {"members": MIXED, "weights": rule, "lookback": 3})
        for rule in ("equal", "median", "prequential", "error")
    },
}
LEVELS = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99]
AHEAD = np.array([1, 1.01, 1.1, 1.1, 1.37, 2, 5])


def new(label):
    name, options = MODELS[label]
    return srgm.forecaster(name, **options)


@cache
def ready(label):
    model = new(label)
    untrained = isinstance(model, srgm.TrainableForecaster) and not model.is_trained
    return model.train(srgm.simulate(20)) if untrained else model


def make(label):
    """Unfitted, and trained if it needs to be."""
    return clone(ready(label))


def series(kind, unit=1.0):
    if kind == "counts":
        ends = np.cumsum([1, 1, 2, 1, 1, 1, 0.5, 1, 1, 1, 3, 1, 1, 1, 1, 1, 1, 0.25])
        counts = [9, 14, 21, 8, 11, 7, 2, 9, 4, 0, 11, 3, 4, 0, 0, 2, 1, 0]
        return FailureData.from_counts(counts, ends * unit)
    times = srgm.load("musa-sys1").times[:70]
    return FailureData.from_times(times * unit, end=(times[-1] + 150) * unit)


@cache
def fitted(label, kind):
    return make(label).fit(series(kind))


def answers(model):
    forecast = model.predict(model.data_.end * AHEAD)
    gap = model.predict_gap()
    waits = np.array([gap.point, *gap.interval(0.5)]) / model.data_.end
    return np.concatenate([forecast.point, forecast.quantile(LEVELS).ravel(), waits])


def check_distribution(model):
    data = model.data_
    forecast = model.predict(data.end * AHEAD)
    quantiles = forecast.quantile(LEVELS)
    for values in (forecast.point, forecast.mean, *quantiles):
        assert values.shape == AHEAD.shape
        assert np.isfinite(values).all()
        assert values[0] == pytest.approx(data.total)
        assert values[0] >= data.total
        assert (np.diff(values) >= 0).all()
    assert (np.diff(quantiles, axis=0) >= 0).all()
    assert_array_equal(forecast.interval(0.9), quantiles[[1, 5]])
    gap = model.predict_gap()
    low, high = gap.interval(0.9)
    assert 0 <= low <= high
    assert gap.point >= 0
    assert 0 <= gap.never <= 1 + 1e-9


cases = pytest.mark.parametrize(
    ("label", "kind"),
    [
        (label, kind)
        for label in MODELS
        for kind in ("counts", "times")
        if not (new(label).needs_counts if kind == "times" else new(label).needs_times)
    ],
)
models = pytest.mark.parametrize("label", MODELS)


@models
def test_settings_survive_clone_and_are_all_checked(label):
    model = new(label)
    options = model.get_params(deep=False)
    assert clone(model).get_params(deep=False) == options
    assert vars(model) == options
    for key in options:
        with pytest.raises(SrgmError, match=key):
            clone(model).set_params(**{key: object()}).fit(series("times"))


@models
def test_the_default_search_space_holds_only_allowed_values(label):
    name, _ = MODELS[label]
    for key, space in make(label).search_space.items():
        for value in space.get("choices") or (space["low"], space["high"]):
            assert srgm.forecaster(name, **{key: value}).get_params()[key] == value


@models
def test_use_before_fit_is_refused(label):
    with pytest.raises(NotFittedError, match="fit"):
        make(label).predict([1])
    with pytest.raises(NotFittedError, match="fit"):
        make(label).predict_gap()


@pytest.mark.parametrize("label", [label for label in MODELS if new(label).needs_times])
def test_a_model_of_exact_times_refuses_counts(label):
    with pytest.raises(SrgmError, match="exact failure times"):
        make(label).fit(series("counts"))


@cases
def test_forecasts_are_finite_and_monotone(label, kind):
    check_distribution(fitted(label, kind))


@pytest.mark.parametrize("label", [label for label in MODELS if not new(label).needs_times])
def test_in_busy_periods_the_next_gap_agrees_with_the_forecast_rate(label):
    counts = 1000 * np.array([12, 19, 15, 22, 14, 9, 11, 6, 8, 3, 5, 4])
    model = make(label).fit(FailureData.from_counts(counts))
    rate = model.predict([13]).point[0] - counts.sum()
    assert 0.2 < model.predict_gap().quantile(0.5) * rate < 3


@cases
def test_quantiles_agree_with_the_distribution_function(label, kind):
    model = fitted(label, kind)
    forecast = model.predict(model.data_.end * AHEAD[1:])
    quantiles, levels = forecast.quantile(LEVELS), np.array(LEVELS)[:, None]
    assert (forecast.cdf(quantiles) >= levels - 1e-6).all()
    assert (forecast.cdf(quantiles - 1) <= levels + 1e-6).all()


@cases
def test_paths_are_seeded_whole_and_rising_and_agree_with_the_quantiles(label, kind):
    model = fitted(label, kind)
    times = model.data_.end * AHEAD
    paths, forecast = model.sample(times, 1000, seed=1), model.predict(times)
    assert paths.shape == (1000, len(times))
    assert (paths[:, 0] == model.data_.total).all()
    assert (paths == paths.round()).all()
    assert (np.diff(paths) >= 0).all()
    assert_array_equal(paths[:, 2], paths[:, 3])
    assert_array_equal(paths, model.sample(times, 1000, seed=1))
    quantiles = forecast.quantile(LEVELS)
    assert_allclose((paths[:, None] <= quantiles).mean(axis=0), forecast.cdf(quantiles), atol=0.06)
    if paths[:, 4].std() > 1:
        # A path that is ahead tends to stay ahead, and yet each has luck of its own.
        assert 0.1 < stats.spearmanr(paths[:, 4], paths[:, 5]).statistic < 0.9999
        assert (paths != model.sample(times, 1000, seed=2)).any()


@models
def test_a_changed_setting_discards_the_fit_and_an_unchanged_one_keeps_it(label):
    model = fitted(label, "counts" if not new(label).needs_times else "times")
    options, times = model.get_params(deep=False), model.data_.end * AHEAD
    same = copy(model).set_params(**options)
    assert_array_equal(same.predict(times).point, model.predict(times).point)
    for key in options:
        changed = copy(model).set_params(**{key: object()})
        with pytest.raises(NotFittedError, match="changing a setting"):
            changed.predict(times)
        assert getattr(changed, "training_digest", None) is None


@pytest.mark.parametrize(
    "label", [m for m in MODELS if new(m)._uses_working_time and not new(m).needs_times]
)
def test_days_off_bring_no_faults_and_change_nothing_else(label):
    weeks = np.array([[9, 8, 10, 7, 8, 0, 0], [6, 8, 5, 6, 7, 0, 0], [5, 3, 5, 4, 3, 0, 0]])
    days = replace(
        FailureData.from_counts(weeks.ravel()), calendar=Calendar(datetime(2026, 1, 5), "day")
    )
    friday, sunday = fit_each(make(label), [days.head(19), days])
    point = friday.predict([21, 26, 28]).point
    assert point[0] == days.total
    assert point[1] == pytest.approx(point[2])
    assert_allclose(sunday.predict([21, 26, 28]).point, point, rtol=1e-4)


@cases
def test_a_refit_is_deterministic_and_forgets_the_earlier_data(label, kind):
    model = make(label).fit(series(kind).head(12)).fit(series(kind))
    assert_array_equal(answers(model), answers(fitted(label, kind)))
    assert model.get_params(deep=False) == make(label).get_params(deep=False)


@cases
def test_pickling_and_saving_keep_the_forecasts(label, kind, tmp_path):
    model = fitted(label, kind)
    srgm.save_model(model, tmp_path / "model.json")
    for kept in (pickle.loads(pickle.dumps(model)), srgm.load_model(tmp_path / "model.json")):
        assert_allclose(answers(kept), answers(model), rtol=1e-12)
        assert (kept.status_, kept.notes_, kept.data_) == (model.status_, model.notes_, model.data_)


@cases
@pytest.mark.parametrize("unit", [3600.0, 1e-3])
def test_the_unit_of_time_does_not_matter(label, kind, unit):
    other = make(label).fit(series(kind, unit))
    assert_allclose(answers(other), answers(fitted(label, kind)), rtol=1e-4)


@cases
def test_a_forecast_does_not_depend_on_the_other_times_asked_for(label, kind):
    model = fitted(label, kind)
    times = model.data_.end * AHEAD
    together, alone = model.predict(times), model.predict(times[4:5])
    assert_allclose(alone.point, together.point[4:5], rtol=1e-9)
    assert_array_equal(alone.quantile(LEVELS), together.quantile(LEVELS)[:, 4:5])


@cases
def test_fits_in_a_batch_equal_separate_fits(label, kind):
    data = series(kind)
    *_, last = fit_each(make(label), [data.head(2), data.head(13), data])
    assert_allclose(answers(last), answers(fitted(label, kind)), rtol=1e-6)


AWKWARD = {
    "no-faults": FailureData.from_counts([0] * 12),
    "no-failures": FailureData.from_times([], end=50),
    "one-period": FailureData.from_counts([7]),
    "one-failure": FailureData.from_times([4.0]),
    "all-at-first": FailureData.from_counts([40] + [0] * 11),
    "all-at-last": FailureData.from_counts([0] * 11 + [40]),
    "level": FailureData.from_counts([5] * 12),
    "doubling": FailureData.from_counts(2 ** np.arange(20)),
    "straggler": FailureData.from_counts([900_000, 9000, 90] + [0] * 200 + [1]),
    "fractional": FailureData.from_counts(10 * 0.8 ** np.arange(12)),
    "ties": FailureData.from_times([0, 0, 3, 3, 3, 8, 8, 20, 20, 20, 41, 41], end=41),
    "all-tied": FailureData.from_times([5] * 12, end=9),
    "long-quiet": FailureData.from_times(np.arange(1, 13), end=1e6),
}


def check_answers_or_refuses(model, data):
    try:
        check_distribution(model.fit(data))
    except SrgmError:
        # Only for a stated reason: anything else is a fault in the model.
        refuses = model.needs_counts if data.kind == "times" else model.needs_times
        if not (refuses or getattr(model, "status_", None) == "too-short"):
            raise


@models
@pytest.mark.parametrize("shape", AWKWARD)
def test_awkward_data_get_a_forecast_or_a_status(label, shape):
    check_answers_or_refuses(make(label), AWKWARD[shape])


@models
@settings(max_examples=6)
@given(st.lists(st.integers(0, 3) | st.integers(0, 5000), min_size=1, max_size=25), st.booleans())
def test_any_data_get_a_forecast_or_a_status(label, values, exact):
    times = FailureData.from_gaps(values, end=sum(values) + 1)
    check_answers_or_refuses(make(label), times if exact else FailureData.from_counts(values))


@cases
@settings(max_examples=2)
@given(st.integers(9, 14), st.lists(st.integers(1, 300), min_size=3, max_size=3))
def test_nothing_after_an_origin_changes_its_forecast(label, kind, origin, future):
    data = series(kind)
    if kind == "counts":
        changed = FailureData.from_counts(
            [*data.counts[:origin], *future], data.times[: origin + 3]
        )
    else:
        changed = FailureData.from_gaps([*data.gaps[:origin], *future])
    # A later origin is in the same batch, so that sharing work could carry its data back.
    options = {"origins": [origin, origin + 2], "target": "gaps" if kind == "times" else "counts"}
    before, after = (
        srgm.backtest(make(label), each, horizon=1, **options).iloc[0] for each in (data, changed)
    )
    forecast = ["point", "q05", "q50", "q95", "status", "notes"]
    assert not np.isnan(before["point"])
    pd.testing.assert_series_equal(before[forecast], after[forecast], rtol=1e-9)
