"""What earlier releases stored still opens. A new format adds a folder, and rewrites none."""

import json
import shutil
from pathlib import Path

import optuna
import pytest
import yaml

import srgm_ml as srgm
from srgm_ml.experiment.running.results import FILES
from srgm_ml.experiment.running.store import open_store
from srgm_ml.experiment.running.trainings import Learnt

STORED = Path(__file__).parent / "stored"


@pytest.fixture(params=sorted(STORED.iterdir()), ids=lambda folder: folder.name)
def out(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "out")


def test_a_stored_run_is_kept_whole_and_its_columns_remain(out):
    before = {name: (out / "run" / name).read_bytes() for name in FILES}
    results = srgm.run(out / "run.yaml", out, tracking="off")

    key = json.loads(before["run.json"])["key"]
    home = out / "run" if results.record["key"] == key else out / "run" / "earlier" / key
    assert {name: (home / name).read_bytes() for name in FILES} == before
    for table in ("scores", "summary", "leaderboard"):
        columns = before[f"{table}.csv"].decode().partition("\n")[0].split(",")
        assert set(columns) <= set(getattr(results, table))


@pytest.mark.filterwarnings("ignore:The study began with")
def test_a_stored_study_goes_on_from_its_trials(out):
    url = f"sqlite:///{out}/study/study.db"
    before = optuna.load_study(study_name="study", storage=url).trials
    config = yaml.safe_load((out / "study.yaml").read_text())
    config["tune"]["trials"] += 1
    trials = srgm.tune(config, out, tracking=False).trials
    assert len(trials) == len(before) + 1 == 4
    assert [(t.settings, t.error) for t in trials[:-1]] == [(t.params, t.value) for t in before]


def test_a_stored_training_keeps_its_losses_and_what_it_learnt(tmp_path):
    with open_store(shutil.copytree(STORED / "version-2" / "run", tmp_path / "run")) as store:
        epochs = store.epochs()
        learnt = [Learnt(store.learnt(key)) for key in epochs]
    assert [len(each) for each in epochs.values()] == [1] * 4
    model = learnt[0].given_to(srgm.forecaster("global-mlp"))
    assert model.is_trained
    assert model.losses[0].train_loss == next(iter(epochs.values()))[0].train_loss


def test_a_stored_winner_still_runs(out):
    results = srgm.run(out / "study" / "best.yaml", out, tracking="off")
    assert results.scores["pmae"].notna().all()
