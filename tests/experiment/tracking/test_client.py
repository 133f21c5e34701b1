import re
import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st

from srgm_ml import SrgmError, SrgmWarning, forecaster, load, run, tune
from srgm_ml.experiment.folder import claim
from srgm_ml.experiment.tracking import addresses
from srgm_ml.experiment.tracking.client import Tracker, TrackingError, safe_key

CONFIG = {"datasets": ["tandem-2"], "models": ["mean-rate"]}


def test_a_run_left_running_is_closed_by_its_own_folder_alone(store, tmp_path):
    with claim(store.out, "left") as ours, claim(tmp_path, "left") as theirs:
        never_closed = [Tracker(folder, store.uri).run("old", "old") for folder in (ours, theirs)]
        for block in never_closed:
            block.__enter__()
        with Tracker(ours).run("new", "new"):
            pass
    assert [each.info.status for each in store.runs("left")] == ["KILLED", "RUNNING", "FINISHED"]


def test_a_deleted_experiment_stays_deleted(store):
    with claim(store.out, "gone") as folder:
        store.client.delete_experiment(Tracker(folder).experiment_id)
        assert store.client.get_experiment(Tracker(folder).experiment_id).name == "gone (2)"


def test_the_environment_can_name_the_experiment(store, monkeypatch, tmp_path):
    number = store.client.create_experiment("by number")
    with claim(store.out, "usual") as ours, claim(tmp_path, "usual") as theirs:
        monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", number)
        assert Tracker(theirs, store.uri).experiment_id == number != Tracker(ours).experiment_id
        monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "/Users/me/faults")
        for tracker in Tracker(ours), Tracker(theirs, store.uri):
            assert store.client.get_experiment(tracker.experiment_id).name == "/Users/me/faults"


def test_nothing_is_asked_that_an_old_server_refuses(store, no_plots, monkeypatch):
    from mlflow import MlflowClient
    from mlflow.exceptions import RestException

    def search_runs(self, experiments, search, *, real=MlflowClient.search_runs, **options):
        assert "NULL" not in search.upper()
        return real(self, experiments, search, **options)

    def unknown(*arguments):
        raise RestException({"error_code": "ENDPOINT_NOT_FOUND"})

    monkeypatch.setattr(MlflowClient, "search_runs", search_runs)
    monkeypatch.setattr(MlflowClient, "search_logged_models", unknown)
    first, second = (run({**CONFIG, "name": "old"}, store.out).run_id for _ in range(2))
    assert (first, len(store.runs("old"))) == (second, 4)

    with claim(store.out, "old") as folder, Tracker(folder).run("a", "a") as logged:
        uri = logged.log_model(forecaster("mean-rate").fit(load("tandem-2")))
    assert uri == f"runs:/{logged.id}/model"
    assert list(store.out.glob(f"**/{logged.id}/artifacts/model/MLmodel"))


@pytest.mark.parametrize(
    "address", ["postgresql+pg8000://me:hun/ter2@{}/db", "http://me:hunter2@{}"]
)
def test_a_silent_server_is_given_up_and_its_password_is_not_shown(address, tmp_path, monkeypatch):
    assert addresses.PATIENCE < 15
    monkeypatch.setattr(addresses, "PATIENCE", 0.2)
    # Or else the call that was given up would go on trying after the test.
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        uri = address.format(f"127.0.0.1:{silent.getsockname()[1]}")
        with pytest.warns(SrgmWarning, match="does not answer. The results are complete") as said:
            assert run(CONFIG, tmp_path, tracking_uri=uri).run_id is None
    assert not re.search("hun|ter2", str(said[0].message))


@pytest.mark.parametrize("login", ["me:hun/ter2@{}/db", "{}/db?user=me&password=hun/ter2"])
def test_a_database_that_is_down_is_told_without_its_password(login, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{closed.getsockname()[1]}"
        uri = f"postgresql+pg8000://{login.format(place)}"
        with claim(tmp_path, "a") as folder, pytest.raises(TrackingError) as tracking:
            Tracker(folder, uri)
        search = {"datasets": ["tandem-2"], "tune": {"model": "gmdh", "trials": 1}}
        with pytest.raises(SrgmError) as storage:
            tune(search, tmp_path, storage=uri, tracking=False)
    for error in tracking.value, storage.value:
        assert f"postgresql+pg8000://{place}/db: " in str(error)
        assert not re.search("hun|ter2", str(error))
        assert (error.__cause__, error.__suppress_context__) == (None, True)


@given(st.text(min_size=1), st.text(min_size=1))
def test_keys_are_safe_and_distinct(one, other):
    assert re.fullmatch(r"[\w-]{1,60}(\.[0-9a-f]{8})?", safe_key(one), re.ASCII)
    assert (safe_key(one) == safe_key(other)) == (one == other)
