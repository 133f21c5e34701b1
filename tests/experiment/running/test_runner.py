import csv
import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from srgm_ml import FailureData, SrgmError, forecaster, load
from srgm_ml.core.calendar import Calendar
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.evaluation.scores import MEANS, score
from srgm_ml.experiment.running import fingerprints
from srgm_ml.experiment.running import results as results_module
from srgm_ml.experiment.running.runner import run
from srgm_ml.models.baselines import MeanRate, RecentRate

CONFIG = {"datasets": ["tandem-2", "musa-sys3"], "models": ["mean-rate", "recent-rate"]}
TABLES = ("scores.csv", "summary.csv", "leaderboard.csv", "forecasts.parquet")


@pytest.fixture
def go(tmp_path):
    return lambda out="runs", **changes: run({**CONFIG, **changes}, tmp_path / out, tracking="off")


def tables(folder):
    return [(folder / name).read_bytes() for name in TABLES]


def test_the_tables_hold_the_listed_models_and_what_they_forecast(go):
    results = go()
    assert len(results.scores) == 2 * 2 * 3
    assert set(results.leaderboard["model"]) == {"mean-rate", "recent-rate", "damped-rate"}
    data = load("tandem-2")
    errors = {
        name: np.abs(
            forecaster(name).fit(data.head(10)).predict(data.times[10:]).point
            - data.cumulative[10:]
        ).mean()
        for name in ("recent-rate", "damped-rate")
    }
    on_disk = pd.read_csv(results.folder / "scores.csv").set_index(["dataset", "model", "origin"])
    row = on_disk.loc["tandem-2", "recent-rate", 10]
    assert row.pmae == pytest.approx(errors["recent-rate"])
    assert row.relative_error == pytest.approx(errors["recent-rate"] / errors["damped-rate"])
    pd.testing.assert_frame_equal(score(results.forecasts)[MEANS], results.scores[MEANS])


def test_a_repeated_run_keeps_the_versions_that_computed_it(go, monkeypatch):
    first = go().record
    monkeypatch.setattr(results_module, "version", lambda library: "99")
    assert go().record == first


def test_scoring_in_batches_changes_no_score(go, monkeypatch):
    evaluation = {"origins": {"start": 2}, "horizon": 3}
    whole = go("whole", datasets=["musa-sys1"], evaluation=evaluation)
    monkeypatch.setattr(results_module, "_ROWS_AT_ONCE", 50)
    parts = go("parts", datasets=["musa-sys1"], evaluation=evaluation)
    assert tables(whole.folder)[:3] == tables(parts.folder)[:3]
    assert whole.scores["origin"].tolist() == 2 * list(range(2, 136))


def test_an_added_model_alone_is_computed_and_the_earlier_record_stays(go):
    models = ["exp", "mlp", "akaike"]
    first = go(models=models[:2])
    before = tables(first.folder)
    second = go(models=models)
    assert (second.computed, second.reused) == (6, 18)
    assert tables(second.folder) == tables(go("fresh", models=models).folder)
    assert tables(first.folder / "earlier" / first.record["key"]) == before
    assert set(first.forecasts["model"]) == {"exp", "mlp"}


@pytest.mark.parametrize(
    ("changes", "computed"),
    [
        ({}, 0),
        ({"models": [{"model": "mean-rate", "name": "renamed"}]}, 0),
        ({"models": [{"model": "recent-rate", "recent": 0.25}]}, 0),
        ({"models": [{"model": "recent-rate", "recent": 0.26}]}, 6),
        ({"datasets": [{"path": "tandem-1", "name": "tandem-2"}]}, 9),
        ({"seed": 1}, 18),
        ({"evaluation": {"horizon": 2}}, 18),
        ({"evaluation": {"window": 3}}, 18),
    ],
)
def test_only_what_is_the_same_is_reused(go, changes, computed):
    go()
    again = go(**changes)
    assert again.computed == computed
    assert tables(again.folder) == tables(go("fresh", **changes).folder)


def test_a_class_without_a_file_is_reused_only_until_it_is_defined_again(go):
    def define(rate):
        class Fixed(MeanRate):
            def _fit(self, data):
                self.params_ = {"rate": rate}

        return Fixed()

    first = define(0)
    assert set(go(models=[first]).scores["model"]) == {"Fixed"}
    assert go(models=[{"model": first, "name": "renamed"}]).computed == 0
    assert go(models=[define(1)]).computed == 6


def test_a_member_is_fitted_once_for_each_origin(go, monkeypatch):
    fitted = []
    fitting = Forecaster._fitting

    def counted(model, data):
        fitted.append((type(model).__name__, len(data)))
        return fitting(model, data)

    monkeypatch.setattr(Forecaster, "_fitting", counted)
    go(datasets=["tandem-2"], models=["akaike", "min-aic", {"model": "exp", "max_total": 10}])
    assert sorted(n for name, n in fitted if name == "Exponential") == [4, 10, 15]


@pytest.mark.parametrize(
    ("error", "again"), [(RuntimeError, 0), (MemoryError, 6), (ImportError, 6)]
)
def test_a_failed_fit_is_a_row_and_is_retried_if_the_machine_was_at_fault(
    go, monkeypatch, error, again
):
    def fail(model, data):
        raise error("no luck")

    with monkeypatch.context() as patch:
        patch.setattr(MeanRate, "_fit", fail)
        results = go()
    failed = results.scores.query("model == 'mean-rate'")
    assert (failed["status"] == "failed").all()
    assert failed["reason"].str.startswith(error.__name__).all()
    assert results.leaderboard["missed"].tolist() == [0, 0, 6]
    assert go().computed == again


def test_scores_on_a_series_that_a_model_was_trained_on_are_marked(go, monkeypatch):
    monkeypatch.setattr(RecentRate, "was_trained_on", lambda self, data: data == load("tandem-2"))
    results = go()
    marked = results.scores.query("trained_on")[["dataset", "model"]].drop_duplicates()
    assert marked.to_numpy().tolist() == [["tandem-2", "recent-rate"]]
    assert results.leaderboard.set_index("model")["trained_on"]["recent-rate"] == 1


def test_dated_series_get_the_last_day_of_each_period(go):
    weekly = replace(load("tandem-3"), name="w", calendar=Calendar(datetime(2025, 1, 6), "week"))
    table = go(datasets=[weekly, "tandem-2"]).forecasts.set_index(["dataset", "time"]).sort_index()
    assert set(table.loc[("w", 4), "date"]) == {date(2025, 2, 2)}
    assert table.loc["tandem-2", "date"].isna().all()


def test_names_are_no_formulas_in_a_spreadsheet(go):
    data = {"path": FailureData.from_counts([5, 3, 2, 2]), "name": "@不具合"}
    results = go(datasets=[data], models=[{"model": "mean-rate", "name": "=1+1"}])
    with (results.folder / "scores.csv").open(encoding="utf-8") as file:
        row = next(csv.DictReader(file))
    assert (row["dataset"], row["model"]) == ("'@不具合", "'=1+1")
    assert results.forecasts["model"][0] == "=1+1"


def test_newer_or_damaged_files_are_refused_and_left_alone(go):
    folder = go().folder
    record = (folder / "run.json").read_text()
    (folder / "run.json").write_text(json.dumps({**json.loads(record), "version": 99}))
    with pytest.raises(SrgmError, match=r"run\.json was written by a newer"):
        go()
    (folder / "run.json").write_text(record)
    with closing(sqlite3.connect(folder / "work.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(SrgmError, match=r"work\.sqlite was written by a newer"):
        go()
    (folder / "work.sqlite").write_text("not a database" * 100)
    with pytest.raises(SrgmError, match="is damaged"):
        go()
    assert (folder / "run.json").read_text() == record


def test_results_display_and_plot_as_their_leaderboard(go):
    results = go(models=[{"model": "mean-rate", "name": "<b>$a$"}, "recent-rate"])
    board = results.leaderboard
    rows = repr(results).splitlines()[2:5]
    assert [row.split()[:2] for row in rows] == [
        [row.model, f"{row.relative_error:.2f}"] for row in board.itertuples()
    ]
    assert "&lt;b&gt;" in results._repr_html_()
    assert "<b>" not in results._repr_html_()
    axes = Figure().subplots()
    assert results.plot(axes) is axes
    assert len(axes.get_yticklabels()) == len(board)
    axes.figure.savefig(results.folder / "plot.png")


def test_the_codes_fingerprint_covers_the_simulator_and_the_shipped_weights():
    package = Path(fingerprints.__file__).parents[2]
    shipped = {
        file
        for folder in ("models", "simulation")
        for file in (package / folder).rglob("[!.]*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    assert {file.suffix for file in shipped} > {".py"}
    assert shipped <= set(fingerprints.computing_files())
