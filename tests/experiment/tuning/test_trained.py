"""Searches for a model that learns from many series."""

import numpy as np
import pytest

import srgm_ml as srgm
from srgm_ml.core.trainable import Epoch
from srgm_ml.experiment.tuning import search as search_module
from srgm_ml.experiment.tuning.config import TuneConfig
from srgm_ml.experiment.tuning.objective import Objective
from srgm_ml.experiment.tuning.trials import lags_behind

EVALUATION = {"origins": {"at": [3]}, "horizon": 8}


@pytest.fixture
def config(exports, pooled, search):
    def make(projects="abcd", more=(), **changes):
        datasets = [exports(projects, **dict(more))]
        keys = {"model": pooled, "space": {"scale": {"low": 0.5, "high": 6.0}}, "trials": 3}
        return search(**{"datasets": datasets, "evaluation": EVALUATION, **keys, **changes})

    return make


@pytest.fixture
def tuned(config, tmp_path, monkeypatch):
    # Drawing would take most of each search.
    monkeypatch.setattr(search_module, "render", lambda figure: b"")

    def call(out="out", **changes):
        return srgm.tune(config(**changes), tmp_path / out, tracking=False, allow_code=True)

    return call


def test_changing_a_held_out_project_changes_the_verdict_and_no_trial(tuned):
    def essence(outcome):
        return [(trial.settings, trial.running) for trial in outcome.trials]

    first, burst = tuned("a"), [("2020-02-10", "1.9")] * 40
    (unseen,) = first.held_out
    second = tuned("b", more={unseen: burst})
    assert essence(first) == essence(second)
    assert not first.tail["pmae"].equals(second.tail["pmae"])
    assert essence(tuned("c", more={min(set("abcd") - {unseen}): burst})) != essence(first)
    assert "on the held-out project" in first.verdict


@pytest.mark.parametrize("score", ["pmae", "pinball"])
def test_a_trial_is_scored_on_projects_that_its_training_did_not_see(config, score):
    loaded = TuneConfig.load(config(score=score), allow_code=True)
    seen = [series.data for series in loaded.datasets if series.project not in loaded.held_out]
    kind = type(loaded.untuned.forecaster)

    def error(data, **settings):
        model = kind(**settings).train([other for other in seen if other.project != data.project])
        table = srgm.backtest(model, data, [3], horizon=8)
        if score == "pmae":
            return (table["point"] - table["actual"]).abs().mean() + 0.1
        levels = np.array([5, 10, 25, 50, 75, 90, 95])
        misses = table[["actual"]].to_numpy() - table[[f"q{q:02}" for q in levels]].to_numpy()
        return np.maximum(levels / 100 * misses, (levels / 100 - 1) * misses).mean() + 0.1

    *_, last = Objective(loaded).running({"scale": 3})
    ratios = [error(data, scale=3) / error(data) for data in seen]
    assert last == pytest.approx(np.exp(np.log(ratios).mean()))


def test_a_search_gains_where_there_is_a_gain_and_prunes_by_epoch(tuned, pooled, tmp_path):
    model = {"model": pooled, "epochs": 9}
    outcome = tuned(projects="abcde", model=model, trials=9, score="mse", holdout=0.4)
    assert outcome.tail.loc["tuned", "relative_error"] < 0.8
    assert "the 2 held-out projects, the winner's MSE is" in outcome.verdict
    assert {len(trial.epochs) for trial in outcome.trials if trial.state == "complete"} == {9}
    early = [trial for trial in outcome.trials if trial.state == "pruned" and not trial.running]
    assert {len(trial.epochs) for trial in early} == {3}

    again = srgm.run(outcome.folder / "best.yaml", tmp_path, tracking="off", allow_code=True)
    assert {name[0] for name in again.scores["dataset"]} == set(outcome.held_out)
    pmae = again.leaderboard.set_index("model").loc["Pooled", "pmae"]
    assert pmae == pytest.approx(outcome.tail.loc["tuned", "pmae"])


def test_a_slow_start_is_not_pruned_and_lengths_are_compared_by_share():
    def curve(losses, of):
        return [Epoch(i, of, 0, loss) for i, loss in enumerate(losses, 1)]

    peers = [curve([6, 5, 4, 3, 2, 1], 6)] * 5
    assert not lags_behind(curve([9], 6), peers)
    assert lags_behind(curve([9, 5.1], 6), peers)
    assert not lags_behind(curve([9, 5.1], 6), peers[:4])
    assert not lags_behind(curve([9, 9, 9, 4.9], 12), peers)
    assert not lags_behind(curve([np.nan] * 3, 6), [curve([np.nan] * 6, 6)] * 5)


def test_no_settings_are_tried_twice_and_the_search_ends_with_its_space(tuned):
    space = {"scale": {"choices": [1, 2.0]}, "epochs": {"low": 1, "high": 2}}
    trials = tuned(space=space, trials=9).trials
    tried = sorted((trial.settings["scale"], trial.settings["epochs"]) for trial in trials)
    assert tried == [(1, 1), (1, 2), (2, 1), (2, 2)]


def test_a_search_takes_what_is_given_in_python(search, tmp_path):
    series = {name: srgm.load(name) for name in ("tandem-1", "ohba-pl1")}
    model = srgm.forecaster("damped-rate", recent=0.4)
    config = search(datasets=series, model=model, space={"half_life": {"choices": [3]}})
    best = srgm.tune(config, tmp_path, tracking=False).folder / "best.yaml"
    results = srgm.run(best, tmp_path, tracking="off", overrides={"datasets": series})
    assert {"recent": 0.4, "half_life": 3}.items() <= results.record["models"]["tuned"].items()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"projects": "ab"}, "Too few projects: of 2 to score, the verdict needs 1"),
        ({"score": "mae"}, "score must be .*pinball"),
        ({"model": {"model": "gru", "grid": {"width": [4]}}}, "`space` in place of a grid"),
    ],
)
def test_a_search_that_cannot_be_is_told_first(config, changes, words):
    with pytest.raises(srgm.SrgmError, match=words):
        TuneConfig.load(config(**changes), allow_code=True)
