import hashlib

import numpy as np
import optuna
import pandas as pd
import pytest

from srgm_ml.core.errors import FitError, SettingError, SrgmError, SrgmWarning
from srgm_ml.experiment.running.runner import run
from srgm_ml.experiment.tuning.config import TuneConfig
from srgm_ml.experiment.tuning.objective import Objective
from srgm_ml.experiment.tuning.outcome import Outcome
from srgm_ml.experiment.tuning.search import tune
from srgm_ml.models.registry import forecaster
from srgm_ml.reading.bundled import load
from srgm_ml.reading.files import read

COUNTS = [20, 17, 19, 14, 15, 11, 12, 9, 10, 7, 8, 6, 4, 5, 3, 4, 2, 2, 1, 1]


@pytest.fixture
def tuned(search, tmp_path):
    def call(out="out", storage=None, **changes):
        return tune(search(**changes), tmp_path / out, tracking=False, storage=storage)

    return call


def csv(path, counts):
    path.write_text("time,count\n" + "".join(f"{t},{c}\n" for t, c in enumerate(counts, 1)))
    return str(path)


def essence(outcome):
    return [(t.number, t.state, t.settings, t.running) for t in outcome.trials]


def test_the_objective_gives_each_project_one_vote(search):
    names = ["tandem-1", "musa-sys2-weekly", "musa-sys2-daily"]
    config = TuneConfig.load(search(datasets=names))

    def error(data, **settings):
        head = data.head(round(0.75 * len(data)))
        total = 0
        for origin in {round(f * len(head)) for f in (0.8, 0.9)}:
            model = forecaster("damped-rate", **settings).fit(head.head(origin))
            forecast = model.predict(head.times[origin:][:3])
            total += np.abs(forecast.point - head.cumulative[origin:][:3]).mean() + 0.1
        return total

    first, second, third = (error(load(n), recent=0.9) / error(load(n)) for n in names)
    *_, last = Objective(config).running({"recent": 0.9})
    assert last == pytest.approx(np.sqrt(first * np.sqrt(second * third)))


def test_a_window_too_long_for_some_origins_gains_nothing_by_it(search):
    objective = Objective(TuneConfig.load(search(model="gmdh", datasets=["tandem-1"])))
    assert next(objective.running({"window": 9})) == pytest.approx(2, rel=0.05)
    with pytest.raises(FitError, match="On tandem-1: A window of 50 needs"):
        list(objective.running({"window": 50}))


def test_series_too_short_for_the_model_are_told(search, tmp_path):
    short = csv(tmp_path / "short.csv", COUNTS[:7])
    with pytest.warns(SrgmWarning, match="no forecast before the tail of 'short'"):
        Objective(TuneConfig.load(search(model="gmdh", datasets=["tandem-1", short])))
    with pytest.raises(SettingError, match="no forecast before the tail of 'short'"):
        Objective(TuneConfig.load(search(model="gmdh", datasets=[short])))


def test_changing_the_tail_changes_no_trial(tuned, tmp_path):
    def on(counts, out):
        datasets = [csv(tmp_path / "bugs.csv", counts)]
        evaluation = {"origins": {"start": 9}, "horizon": "rest"}
        return tuned(out, datasets=datasets, evaluation=evaluation, model="gmdh", trials=12)

    first, second = on(COUNTS, "a"), on(COUNTS[:15] + [90] * 5, "b")
    assert essence(first) == essence(second)
    assert first.best.settings == second.best.settings
    assert not first.tail["relative_error"].equals(second.tail["relative_error"])
    assert essence(on([*COUNTS[:14], 90, *COUNTS[15:]], "c")) != essence(first)


def test_a_longer_study_continues_a_shorter_one_and_prunes(tuned):
    tuned(trials=11)
    continued, unbroken = tuned(trials=16), tuned("other", trials=16)
    assert essence(continued) == essence(unbroken)
    assert len({str(trial.settings) for trial in unbroken.trials}) == 16
    pruned = [trial for trial in unbroken.trials if trial.state == "pruned"]
    assert pruned
    assert all(len(trial.running) < 3 for trial in pruned)
    assert unbroken.best.error == np.nanmin([trial.error for trial in unbroken.trials])
    assert tuned("seeded", seed=1, trials=2).trials[1].settings != unbroken.trials[1].settings


def test_the_first_trial_has_the_defaults_that_lie_in_the_space(tuned):
    outcome = tuned(trials=1)
    assert outcome.best.error == 1
    assert "no trial beat the untuned model" in outcome.verdict
    space = {"recent": {"low": 0.1, "high": 1}, "half_life": {"choices": [2]}}
    assert tuned("b", trials=1, space=space).best.settings == {"recent": 0.25, "half_life": 2}


def test_a_time_limit_ends_the_study_for_good(tuned):
    outcome = tuned(trials=None, timeout=0.5)
    assert [t.clock >= 0.5 for t in outcome.trials] == [False] * (len(outcome.trials) - 1) + [True]
    assert essence(tuned(trials=None, timeout=0.5)) == essence(outcome)


def test_a_diverged_trial_fails_and_the_study_goes_on(tuned):
    model = {"model": "mlp", "optimiser": "sgd", "epochs": 5}
    space = {"learning_rate": {"choices": [0.1, 1e6]}, "layers": {"choices": [[2], [3, 2]]}}
    outcome = tuned(model=model, space=space, trials=5)
    states = {
        (t.settings["learning_rate"], t.state, "diverged" in t.reason) for t in outcome.trials
    }
    assert states == {(0.1, "complete", False), (1e6, "failed", True)}
    assert outcome.best.settings["layers"] in ([2], [3, 2])
    with pytest.raises(FitError, match=r"Every trial failed.*diverged"):
        tuned("other", model=model, space={"learning_rate": {"choices": [1e6]}}, trials=1)


def test_a_changed_question_is_refused_and_the_study_kept(tuned, tmp_path):
    same = {"datasets": [csv(tmp_path / "bugs.csv", COUNTS)], "trials": 2}
    before = tuned(**same)
    for what, change in {
        "search space": {"space": {"recent": {"low": 0.1, "high": 0.2}}},
        "holdout": {"holdout": 0.3},
        "seed": {"seed": 1},
        "evaluation": {"evaluation": {}},
        "model and the search space": {"model": "recent-rate"},
    }.items():
        with pytest.raises(SettingError, match=f"The {what} changed"):
            tuned(**same, **change)
    assert tuned(**same).trials[-1].clock == before.trials[-1].clock
    csv(tmp_path / "bugs.csv", [*COUNTS[:-1], 2])
    with pytest.raises(SettingError, match="The data changed"):
        tuned(**same)


def test_a_study_at_a_url_is_optunas_own_and_versioned(tuned, tmp_path):
    url = f"sqlite:///{tmp_path}/shared.db"
    first = tuned(storage=url, trials=2)
    assert not (first.folder / "study.db").exists()
    assert tuned("elsewhere", storage=url, trials=3).trials[1].clock == first.trials[1].clock
    study = optuna.load_study(study_name="study", storage=url)
    assert study.trials[0].params == first.trials[0].settings
    study.set_user_attr("srgm_ml", {"version": 99})
    with pytest.raises(SettingError, match="newer srgm-ml"):
        tuned(storage=url)
    optuna.create_study(study_name="theirs", storage=url).ask()
    with pytest.raises(SettingError, match="of another program"):
        tuned(storage=url, name="theirs")


def test_a_study_of_version_1_goes_on_though_more_of_its_file_is_read_now(tuned, tmp_path):
    days = pd.date_range("2024-01-01", periods=len(COUNTS), freq="7D").repeat(COUNTS)
    pd.DataFrame({"Created": days, "Resolved": days}).to_csv(tmp_path / "bugs.csv", index=False)
    same = {"datasets": [{"path": str(tmp_path / "bugs.csv"), "period": "week"}]}
    url = f"sqlite:///{tuned(**same, trials=1).folder}/study.db"
    study = optuna.load_study(study_name="study", storage=url)
    record, data = study.user_attrs["srgm_ml"], read(tmp_path / "bugs.csv", period="week")
    numbers = np.concatenate([data.times, data.counts, [data.end]]).astype("<f8")
    then = hashlib.sha256(b"counts" + numbers.tobytes()).hexdigest()
    assert then != data.digest
    question = {key: value for key, value in record["question"].items() if value is not None}
    question["data"] = [["bugs", "bugs", then]]
    study.set_user_attr("srgm_ml", {**record, "version": 1, "question": question})

    with pytest.raises(SettingError, match="The score changed"):
        tuned(**same, score="mse")
    assert study.user_attrs["srgm_ml"]["version"] == 1
    assert len(tuned(**same, trials=2).trials) == 2
    assert study.user_attrs["srgm_ml"] == record


@pytest.mark.parametrize("url", ["study.db", "sqlite://", "nodriver://me:secret@localhost/db"])
def test_unusable_storage_gets_one_message_without_its_password(tuned, url):
    with pytest.raises(SrgmError, match="storage") as refusal:
        tuned(storage=url)
    assert "secret" not in str(refusal.value)


def test_best_yaml_runs_from_anywhere_and_gives_the_tails_scores(
    search, written, tmp_path, monkeypatch
):
    rows = "".join(f"{t};{c};{c + 1}\n" for t, c in enumerate(COUNTS, 1))
    (tmp_path / "bugs.csv").write_text("time;mine;yours\n" + rows)
    written(search(datasets=[{"path": "bugs.csv", "count_column": "yours"}, "tandem-1"]))
    monkeypatch.chdir(tmp_path)
    outcome = tune("search.yaml", tracking=False)
    monkeypatch.chdir(outcome.folder / "tail")
    again = run(outcome.folder / "best.yaml", tracking="off").scores
    tail = pd.read_csv("scores.csv")
    assert set(tail["model"]) == {"tuned", "untuned", "akaike", "damped-rate"}
    assert tail["origin"].min() == 15
    assert list(again["pmae"]) == pytest.approx(list(tail[tail["model"] == "tuned"]["pmae"]))


@pytest.mark.parametrize(
    ("row", "helped", "words"),
    [
        ((0.7, 0.6, 0.9, 0), True, "Tuning helped: .* 30% below the untuned model's.$"),
        ((0.9, 0.6, 1.2, 0), False, "not clearly help.* 10% below .* chance .* lost to akaike.$"),
        ((1.2, np.nan, np.nan, 0), False, "did not help: .* 20% above .* One project"),
        ((1.0, 1.0, 1.0, 0), False, "did not help: .* the same as"),
        ((0.5, 0.4, 0.6, 2), False, "did not help: the winner has no forecast for 2"),
    ],
)
def test_the_verdict_is_plain(row, helped, words):
    columns = ["relative_error", "relative_error_low", "relative_error_high", "missed"]
    rows = [row, (1, 1, 1, 0), (0.8, 0.7, 0.9, 0)]
    tail = pd.DataFrame(rows, ["tuned", "untuned", "akaike"], columns).assign(ranked=True)
    outcome = Outcome(None, [], None, tail)
    assert outcome.helped == helped
    assert pd.Series([outcome.verdict]).str.contains(words).all(), outcome.verdict
