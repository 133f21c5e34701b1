"""One store for all these tests, each in its own experiment: a store is slow to make."""

import json
import shutil

import pytest

from srgm_ml.experiment.folder import claim
from srgm_ml.experiment.tracking import run_log
from srgm_ml.experiment.tracking.addresses import sqlite_uri
from srgm_ml.experiment.tracking.client import Tracker


class Store:
    """An output folder's MLflow, read through MLflow's own client."""

    def __init__(self, out):
        from mlflow import MlflowClient

        self.out, self.uri = out, sqlite_uri(out / "mlflow.db")
        self.client = MlflowClient(self.uri, self.uri)

    def runs(self, experiment, search=""):
        number = self.client.get_experiment_by_name(experiment).experiment_id
        return self.client.search_runs([number], search, order_by=["attributes.start_time ASC"])

    def view(self, experiment, key):
        """The runs that a saved view shows, in its order, and its columns."""
        found = self.client.get_experiment_by_name(experiment)
        state = json.loads(json.loads(found.tags[f"mlflow.sharedViewState.{key}"])["state"])
        order = f"{state['orderByKey']} {'ASC' if state['orderByAsc'] else 'DESC'}"
        runs = self.client.search_runs(
            [found.experiment_id], state["searchFilter"], order_by=[order]
        )
        return runs, [column.replace("`", "") for column in state["selectedColumns"]]

    def history(self, run, key):
        points = self.client.get_metric_history(run.info.run_id, key)
        assert len(points) == len({point.step for point in points})
        return {point.step: point.value for point in points}


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    with claim(tmp_path_factory.mktemp("empty"), "first") as folder:
        Tracker(folder)
    return folder.parent / "mlflow.db"


@pytest.fixture(scope="session")
def new_store(empty_database):
    def make(out):
        out.mkdir(parents=True, exist_ok=True)
        if not (out / "mlflow.db").exists():
            shutil.copy(empty_database, out)
        return Store(out)

    return make


@pytest.fixture(scope="session")
def store(new_store, tmp_path_factory):
    return new_store(tmp_path_factory.mktemp("odd") / "my 100% 実験")


@pytest.fixture
def no_plots(monkeypatch):
    """They take most of a small run's time."""
    monkeypatch.setattr(run_log, "render", lambda figure: b"")
    for name in ("leaderboard", "calibration", "forecasts"):
        monkeypatch.setattr(run_log.run_plots, name, lambda *arguments: None)
