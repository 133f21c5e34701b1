import io
from dataclasses import replace
from datetime import datetime

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

import srgm_ml as srgm
from srgm_ml import FailureData
from srgm_ml.core.calendar import Calendar

WEEKS = replace(
    FailureData.from_counts([5, 3, 0], covariates={"count": [1, 2, 4]}),
    calendar=Calendar(datetime(2026, 1, 5), "week"),
    name=r"$\bad{$",
)


def test_a_forecast_is_drawn_over_its_data():
    ax, forecast = Figure().subplots(), srgm.forecaster("mean-rate").fit(WEEKS).predict([4, 6])
    assert forecast.plot(WEEKS.plot(ax, color="red"), level=0.5) is ax
    found, ahead = ax.lines
    assert found.get_xydata().tolist() == [[0, 0], [1, 5], [2, 8], [3, 8]]
    assert found.get_color() == "red"
    assert_array_equal(ahead.get_ydata(), forecast.point)
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert {*band} == {*forecast.quantile([0.25, 0.75]).ravel()}
    ax.figure.savefig(io.BytesIO())
    assert "2026-01-18" in [label.get_text() for label in ax.get_xticklabels()]


def test_failure_times_are_steps_to_the_end_on_new_axes():
    ax = FailureData.from_times([2, 5], end=9).plot()
    plt.close(ax.figure)
    assert ax.lines[0].get_xydata().tolist() == [[0, 0], [2, 1], [5, 2], [9, 2]]
    assert ax.lines[0].get_drawstyle() == "steps-post"


def test_a_frame_of_data_has_their_dates_and_covariates():
    assert WEEKS.to_frame().iloc[1].to_dict() == {
        "time": 2,
        "date": pd.Timestamp("2026-01-18"),
        "count": 3,
        "cumulative": 8,
        "count_covariate": 2,
    }
    assert FailureData.from_times([2, 5]).to_frame()["gap"].tolist() == [2, 3]


def test_a_frame_of_a_forecast_has_its_interval():
    forecast = srgm.forecaster("mean-rate").fit(WEEKS).predict([6, 9])
    frame = forecast.to_frame(0.8)
    assert frame[["time", "point"]].round(9).to_numpy().tolist() == [[6, 16], [9, 24]]
    assert_array_equal(frame[["low", "high"]].T, forecast.interval(0.8))
