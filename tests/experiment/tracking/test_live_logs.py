import math

import pytest

from srgm_ml import FailureData, SrgmWarning, train, tune
from srgm_ml.experiment.tracking.client import Run, TrackingError

TRAINING = {
    "datasets": [{"path": name, "project": name} for name in ("tandem-1", "printer-1", "ohba-pl1")],
    "model": {
        "model": "global-mlp",
        "epochs": 2,
        "members": 1,
        "examples": 200,
        "width": 2,
        "pretraining": 0,
        "simulated": 0,
    },
}


def test_trials_open_best_first_with_their_settings(store):
    space = {"window": {"low": 2, "high": 6}}
    config = {
        "name": "trials",
        "datasets": ["tandem-1"],
        "evaluation": {"origins": {"fractions": [0.9]}, "horizon": 2},
        "tune": {"model": "gmdh", "trials": 4, "space": space},
    }
    outcome = tune(config, store.out)
    rows, columns = store.view("trials", "trials-trials")
    assert columns[:3] == ["metrics.error", "tags.state", "params.window"]
    assert [row.data.metrics["error"] for row in rows] == sorted(t.error for t in outcome.trials)
    assert rows[0].data.params == {"window": str(outcome.best.settings["window"])}
    assert {row.inputs.dataset_inputs[0].dataset.name for row in rows} == {"tandem-1"}


def test_a_training_has_its_losses_as_they_come_and_then_its_model(store, monkeypatch):
    import mlflow

    seen = []

    def look(epoch):
        (running,) = store.runs("learnt")
        seen.append((running.info.status, store.history(running, "train_loss")[1]))

    config = {**TRAINING, "name": "learnt"}
    trained = train(config, store.out, on_epoch=look)
    assert train(config, store.out).model_uri == trained.model_uri
    (row,), _ = store.view("learnt", "learnt-trainings")
    losses = trained.model.losses
    assert seen == [("RUNNING", losses[0].train_loss)] * 2
    assert (row.info.run_id, row.info.status) == (trained.run_id, "FINISHED")
    for key in ("train_loss", "validation_loss"):
        assert store.history(row, key) == {each.number: getattr(each, key) for each in losses}
    assert row.data.metrics["best_loss"] == min(each.validation_loss for each in losses)
    assert (row.data.params["width"], len(row.inputs.dataset_inputs)) == ("2", 3)
    (logged,) = store.out.glob(f"**/{trained.run_id}/artifacts/model.json")
    assert logged.read_bytes() == trained.path.read_bytes()

    monkeypatch.setenv("MLFLOW_TRACKING_URI", store.uri)
    loaded = mlflow.pyfunc.load_model(trained.model_uri)
    table = loaded.predict({"time": [1, 2, 3, 6], "count": [9, 5, 4, math.nan]})
    expected = trained.model.fit(FailureData.from_counts([9, 5, 4])).predict([6])
    assert list(table["point"]) == list(expected.point)
    with pytest.raises(ValueError, match="needs a history"):
        loaded.predict({"time": [6]})


def test_a_training_outlasts_a_server_that_fails_and_is_logged_later(store, monkeypatch):
    def fail(self, *arguments, real=Run.log, **given):
        if "steps" in given:
            raise TrackingError("It is down.")
        real(self, *arguments, **given)

    config = {**TRAINING, "name": "outage"}
    with monkeypatch.context() as patch:
        patch.setattr(Run, "log", fail)
        with pytest.warns(SrgmWarning, match="It is down. The model is not affected") as said:
            first = train(config, store.out)
    assert (len(said), first.run_id, first.path.exists()) == (1, None, True)

    assert train(config, store.out).reused
    (row,) = store.runs("outage")
    assert (row.info.status, list(store.history(row, "train_loss"))) == ("FINISHED", [1, 2])
