import numpy as np
import pytest

from srgm_ml import load, run
from srgm_ml.report import run_plots
from srgm_ml.report.canvas import render


def results_of(tmp_path, dataset, models, **evaluation):
    config = {"datasets": [dataset], "models": models, "evaluation": evaluation}
    return run(config, tmp_path, tracking="off")


def test_a_fan_starts_at_its_origin_and_a_miss_is_told(tmp_path):
    results = results_of(tmp_path, "tandem-2", ["mean-rate", "moranda"], origins={"start": 10})
    answered, missed = run_plots.forecasts(results.forecasts, load("tandem-2"), "t", "counts").axes
    times, faults = answered.lines[1].get_data()
    np.testing.assert_allclose([times, faults], [np.arange(10, 20), 8.9 * np.arange(10, 20)])
    assert missed.get_title("left") == "moranda (missed 9)"


def test_gaps_mark_where_no_further_failure_was_forecast(tmp_path):
    model = {"model": "damped-rate", "name": "fading", "half_life": 1e-4}
    results = results_of(tmp_path, "musa-sys3", [model], target="gaps", origins={"start": 35})
    figure = run_plots.forecasts(results.forecasts, load("musa-sys3"), "s", "gaps")
    assert figure.axes[0].lines[-1].get_xdata().tolist() == [36, 37, 38]


def test_calibration_shows_the_distances_of_the_summary(tmp_path):
    results = results_of(tmp_path, "musa-sys3", ["exp"], target="gaps", origins={"start": 10})
    (row,) = results.summary.itertuples()
    legend = run_plots.calibration(results.scores).axes[0].get_legend()
    assert [text.get_text() for text in legend.texts] == [
        f"u-plot, {row.u_distance:.2f} off",
        f"y-plot, {row.y_distance:.2f} off",
    ]


@pytest.mark.filterwarnings("error")
def test_a_run_in_which_everything_failed_can_be_drawn(tmp_path):
    config = {"datasets": ["tandem-2"], "models": ["moranda"], "baseline": "moranda"}
    results = run(config, tmp_path, tracking="off")
    for figure in (
        run_plots.leaderboard(results.leaderboard, "m"),
        run_plots.calibration(results.scores),
    ):
        assert render(figure).startswith(b"\x89PNG")
