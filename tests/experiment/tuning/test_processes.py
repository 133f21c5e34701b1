"""`srgm tune` with real processes, a real MLflow store and real signals."""

import json
import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress

import optuna
import pytest

from srgm_ml.experiment.tuning.search import tune
from srgm_ml.models.registry import forecaster
from srgm_ml.reading.bundled import load

pytestmark = pytest.mark.slow

MEETING = """
import os, time
from pathlib import Path

class Meeting(Pooled):
    def _train(self, *given):
        home, deadline = Path(__file__).parent, time.monotonic() + 120
        if self.scale != 1:
            with (home / f"{os.getpid()}.tried").open("a") as tried:
                print(self.scale, file=tried)
            while len(list(home.glob("*.tried"))) < 2 and time.monotonic() < deadline:
                time.sleep(0.02)
        return super()._train(*given)
"""


def stored(out):
    return optuna.load_study(study_name="study", storage=f"sqlite:///{out}/study/study.db").trials


def runs_in(out):
    from mlflow import MlflowClient

    client = MlflowClient(f"sqlite:///{out}/mlflow.db")
    runs = client.search_runs([client.get_experiment_by_name("study").experiment_id])
    (parent,) = (run for run in runs if "mlflow.parentRunId" not in run.data.tags)
    children = [r for r in runs if r.data.tags.get("mlflow.parentRunId") == parent.info.run_id]
    return client, parent, sorted(children, key=lambda run: int(run.info.run_name.split()[1]))


def stop_after(trials, config, out, stop):
    command = [sys.executable, "-m", "srgm_ml", "tune", config, "--out", out]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)
    count, deadline = 0, time.monotonic() + 300
    try:
        while count < trials and process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.05)
            with (
                suppress(sqlite3.Error),
                closing(sqlite3.connect(f"file:{out}/study/study.db?mode=ro", uri=True)) as db,
            ):
                (count,) = db.execute("SELECT COUNT(*) FROM trials").fetchone()
        os.killpg(process.pid, stop)
        return process.communicate(timeout=120)[1], process.returncode
    finally:
        process.kill()


def test_a_study_survives_ctrl_c_and_kill(search, written, tmp_path, cli):
    config, out = written(search(trials=22)), tmp_path / "out"
    said, code = stop_after(3, config, out, signal.SIGINT)
    assert (code, "Traceback" in said, "Stopped" in said) == (130, False, True)
    assert stop_after(12, config, out, signal.SIGKILL)[1] == -signal.SIGKILL
    before = stored(out)
    assert 12 <= len(before) < 22

    result = cli("tune", config, "--out", out, "--json").json
    unbroken = tune(config, tmp_path / "unbroken", tracking=False)
    assert [(t["state"], t["settings"]) for t in result["trials"]] == [
        (t.state, t.settings) for t in unbroken.trials
    ]
    assert (out / "study/best.yaml").read_text() == (unbroken.folder / "best.yaml").read_text()
    assert stored(out)[: len(before)] == before
    assert all(trial.state.is_finished() for trial in stored(out))
    _, parent, children = runs_in(out)
    assert [child.info.run_name for child in children] == [f"trial {n}" for n in range(22)]
    assert {run.info.status for run in [parent, *children]} == {"FINISHED"}


def test_workers_share_one_study(search, tmp_path):
    outcome = tune(search(trials=8), tmp_path / "two", jobs=2, tracking=False)
    alone = tune(search(trials=8), tmp_path / "one", tracking=False)
    assert [trial.number for trial in stored(tmp_path / "two")] == list(range(8))
    # The first trials are drawn at random, so they do not depend on who finishes first.
    assert {t.draw: t.settings for t in outcome.trials} == {
        t.draw: t.settings for t in alone.trials
    }
    timed = tune(search(trials=None, timeout=0.01), tmp_path / "timed", jobs=2, tracking=False)
    assert 1 <= len(timed.trials) <= 2


# pytest shows deprecations that users don't see, and an older MLflow meets some in SQLAlchemy.
@pytest.mark.filterwarnings("ignore::sqlalchemy.exc.SADeprecationWarning")
def test_mlflow_gets_the_trials_the_plots_and_a_model_that_loads(search, written, tmp_path, cli):
    model = {"model": "mlp", "optimiser": "sgd", "epochs": 5}
    space = {"learning_rate": {"choices": [0.1, 1e6]}, "window": {"low": 1, "high": 4}}
    config = written(search(model=model, space=space, datasets=["tandem-1"], trials=5))
    printed = cli("tune", config, "--out", tmp_path)
    result = cli("tune", config, "--out", tmp_path, "--json").json
    assert result["verdict"] in printed.out
    assert "warning" not in printed.err

    client, parent, children = runs_in(tmp_path)
    files = {file.path for file in client.list_artifacts(parent.info.run_id)}
    assert {"best.yaml", "history.png", "importance.png", "tail"} <= files
    assert parent.data.metrics["best_error"] == result["best"]["error"]
    assert {child.info.status for child in children} == {"FINISHED", "FAILED"}
    for child, trial in zip(children, result["trials"], strict=True):
        assert child.data.params == {key: str(value) for key, value in trial["settings"].items()}
        assert child.data.metrics.get("error") == trial["error"]

    code = (
        "import sys, mlflow, pandas; mlflow.set_tracking_uri(sys.argv[1]); "
        "model = mlflow.pyfunc.load_model(sys.argv[2]); "
        "print(model.predict(pandas.DataFrame({'time': [22.0, 30.0]})).point.tolist())"
    )
    arguments = [f"sqlite:///{tmp_path}/mlflow.db", result["model_uris"]["tandem-1"]]
    loaded = subprocess.check_output([sys.executable, "-c", code, *arguments])
    winner = forecaster("mlp", optimiser="sgd", epochs=5, **result["best"]["settings"])
    assert json.loads(loaded) == pytest.approx(winner.fit(load("tandem-1")).predict([22, 30]).point)


def test_a_search_ends_on_disk_when_mlflow_cannot_be_used(search, written, tmp_path, cli):
    (tmp_path / "broken.db").write_text("This is no database, and it is long enough to show it.")
    uri = f"sqlite:///{tmp_path}/broken.db"
    config = written(search(datasets=["tandem-1"], trials=2))
    done = cli("tune", config, "--out", tmp_path, "--tracking-uri", uri, "--json")
    assert done.json["run_id"] is None
    assert done.err.count("The study is not affected") == 1
    assert cli("tune", config, "--out", tmp_path, "--json").json["run_id"]
    assert len(runs_in(tmp_path)[2]) == 2


def test_two_searches_on_one_storage_share_its_trials(search, written, tmp_path, pooled):
    # Each trial waits until both searches have one under way.
    (tmp_path / "pooled.py").write_text((tmp_path / "pooled.py").read_text() + MEETING)
    space = {"scale": {"low": 1.5, "high": 3.0}}
    config = written(search(model=pooled.replace("Pooled", "Meeting"), space=space, trials=8))
    url = f"sqlite:///{tmp_path}/shared.db"
    command = [sys.executable, "-m", "srgm_ml", "tune", config, "--storage", url, "--allow-code"]
    command += ["--tracking", "off", "--json", "--out"]
    both = [subprocess.Popen([*command, tmp_path / out], stdout=subprocess.PIPE) for out in "ab"]
    try:
        first, second = (json.loads(each.communicate(timeout=240)[0]) for each in both)
    finally:
        for each in both:
            each.kill()
    assert first["trials"] == second["trials"]
    assert len(optuna.load_study(study_name="study", storage=url).trials) == 8
    tried = [set(file.read_text().split()) for file in tmp_path.glob("*.tried")]
    assert len(tried) == 2
    # Each also trains the winner, for its own verdict.
    assert tried[0] & tried[1] == {str(first["best"]["settings"]["scale"])}
    assert len(tried[0] | tried[1]) == 8
