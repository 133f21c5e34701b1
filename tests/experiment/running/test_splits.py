"""No forecast changes when its future does: in folds of projects, and on the past alone."""

from datetime import datetime

import pandas as pd
import pytest

from srgm_ml import FailureData, SrgmError, load, read_many, run
from srgm_ml.experiment.config.schema import RunConfig
from srgm_ml.experiment.running.splits import splits_of

NETWORK = {
    "model": "global-mlp",
    "epochs": 1,
    "members": 1,
    "examples": 200,
    "width": 8,
    "pretraining": 0,
    "simulated": 0,
}
FORECAST = ["point", "q05", "q50", "q95"]
EVALUATION = {"origins": {"at": [8]}, "horizon": 12}


@pytest.fixture
def go(tmp_path):
    def forecasts(out, datasets, model, **keys):
        config = {"datasets": datasets, "models": [model], "evaluation": EVALUATION, **keys}
        return run(config, tmp_path / out, tracking="off", allow_code=True)

    return forecasts


@pytest.fixture(params=["pooled", "network"])
def model(request, pooled):
    return pooled if request.param == "pooled" else NETWORK


def of(results, dataset, columns=FORECAST):
    table = results.forecasts
    rows = table.loc[table["dataset"] == dataset, columns].reset_index(drop=True)
    assert len(rows)
    assert rows.notna().all(axis=None)
    return rows


def test_in_folds_nothing_that_a_project_does_later_moves_its_forecast(go, exports, model):
    folds = {"training": {"folds": 2}}
    before = go("before", [exports("ab")], model, **folds)
    # 1.10 is forecast from 20 July. Its own future changes, and that of the other releases.
    later = [("2020-07-20", release) for release in ("1.9", "1.10", "1.11", "2.0")] * 15
    after = go("after", [exports("ab", a=[*later, ("2022-03-01", "1.10")])], model, **folds)
    assert of(before, "a/1.10").equals(of(after, "a/1.10"))
    assert not of(before, "a/1.10", ["actual"]).equals(of(after, "a/1.10", ["actual"]))
    assert not of(before, "b/1.10").equals(of(after, "b/1.10"))


def test_on_the_past_alone_nothing_later_in_any_project_moves_a_forecast(go, exports, model):
    keys = {
        "training": {"mode": "past", "retrain": "origin"},
        "evaluation": {**EVALUATION, "origins": {"at": [48]}},
    }

    def forecast(out, day):
        more = [(day, release) for release in ("1.9", "1.10", "2.0")] * 15 * bool(day)
        exports("ab", a=more, b=more)
        path = exports("")["path"]
        scored = {"path": f"{path}/a.csv", "release": "1.9", "period": "week", "name": "now"}
        rest = {**exports(""), "train_only": True, "name": "rest"}
        own = {**rest, "path": f"{path}/a.csv", "name": "own"}
        return of(go(out, [scored, own, rest], model, **keys), "now")

    # Week 48 ends on Sunday 6 December.
    before = forecast("before", None)
    assert before.equals(forecast("after", "2020-12-07"))
    assert not before.equals(forecast("just before", "2020-12-06"))


@pytest.mark.filterwarnings("ignore:Left out")
def test_a_release_whose_start_is_not_yet_settled_is_not_learnt_from(exports, pooled):
    def examples(more):
        config = {"datasets": [exports("a", a=more)], "models": [pooled], "evaluation": EVALUATION}
        config = RunConfig.load({**config, "training": {"mode": "past"}}, allow_code=True)
        return {split.label: split.examples() for split in splits_of(config)}["before 2020-07-01"]

    # Only the third ticket, which is yet to come, makes a series of 2.0.
    early = [("2020-06-08", "2.0"), ("2020-06-09", "2.0")]
    assert examples(early) == examples([*early, ("2020-07-02", "2.0")])
    assert len(examples([*early, ("2020-06-10", "2.0")])) == len(examples(early)) + 1


@pytest.mark.parametrize(
    ("retrain", "cuts"),
    [
        ("year", ["2020-01-01"]),
        ("quarter", ["2020-01-01", "2020-07-01", "2020-10-01"]),
        ("month", ["2020-03-01", "2020-07-01", "2020-12-01"]),
        ("origin", ["2020-03-02", "2020-07-20", "2020-12-07"]),
    ],
)
def test_a_training_ends_before_the_origins_that_it_serves(exports, pooled, retrain, cuts):
    config = {"datasets": [exports("ab")], "models": [pooled], "evaluation": EVALUATION}
    training = {"mode": "past", "retrain": retrain}
    splits = splits_of(RunConfig.load({**config, "training": training}, allow_code=True))
    assert [split.label for split in splits] == [f"before {cut}" for cut in cuts]
    for split, cut in zip(splits, cuts, strict=True):
        for data in split.examples():
            assert data.calendar.to_date(data.end) <= datetime.fromisoformat(cut)
            assert data.context.times.max() < data.end


def test_an_origin_with_no_past_is_missed_unless_there_is_more_to_learn_from(go, exports, pooled):
    past = {"training": {"mode": "past"}}
    scores = go("alone", [exports("a")], pooled, **past).scores.set_index("dataset")
    assert scores["pmae"].isna().to_dict() == {"a/1.9": True, "a/1.10": False, "a/1.11": False}
    assert "nothing to learn from" in scores.loc["a/1.9", "reason"]
    simulated = {"path": "simulated", "series": 3, "train_only": True}
    assert go("helped", [exports("a"), simulated], pooled, **past).scores["pmae"].notna().all()


def test_a_model_is_trained_once_for_each_fold_and_kept(go, exports, pooled):
    keys = {"training": {"folds": 2}, "evaluation": {"origins": {"at": [4, 8, 12]}, "horizon": 2}}
    first = go("runs", [exports()], pooled, **keys)
    assert (first.trained, len(first.scores)) == (2, 4 * 3 * 3)
    assert sorted(map(len, first.record["training"]["folds"])) == [2, 2]
    assert not first.scores["trained_on"].any()

    other = {**keys, "evaluation": EVALUATION}
    second = go("runs", [exports()], pooled, **other)
    assert (second.trained, second.computed) == (0, 2 * 12)
    pd.testing.assert_frame_equal(
        second.forecasts, go("fresh", [exports()], pooled, **other).forecasts
    )
    # The training that never saw this project is still good.
    assert go("runs", [exports(a=[("2020-02-03", "1.9")])], pooled, **other).trained == 1


def test_files_of_one_project_and_copies_of_a_series_share_a_fold(exports, pooled):
    every = exports()
    joined = {**every, "path": [f"{every['path']}/{p}.csv" for p in "ab"], "project": "ab"}
    datasets = [every, joined, "tandem-1", {"path": "tandem-1", "name": "copy", "project": "x"}]
    config = RunConfig.load({"datasets": datasets, "models": [pooled]}, allow_code=True)
    learnt = {
        name: {series.name for series in split.pool}
        for split in splits_of(config)
        for name in split.cases
    }
    assert {name[0] for name in learnt["a/1.9"]} == {"c", "d", "t"}
    assert not learnt["copy"] & {"copy", "tandem-1"}
    assert "b/1.9" in learnt["c/1.9"]


def test_releases_that_name_no_project_count_as_one(exports, pooled):
    table = pd.read_csv(f"{exports('a')['path']}/a.csv", dtype=str)
    config = {"datasets": read_many(table, by="release", period="week"), "models": [pooled]}
    with pytest.raises(SrgmError, match="Too few projects"):
        RunConfig.load(config, allow_code=True)


def test_a_member_is_trained_in_its_combination(go, pooled):
    datasets = ["tandem-1", "ohba-pl1"]
    alone = {"model": "ensemble", "members": [pooled], "weights": "error"}
    assert of(go("member", datasets, alone), "tandem-1", ["q50"]).equals(
        of(go("itself", datasets, pooled), "tandem-1", ["q50"])
    )


def test_a_training_that_fails_misses_its_cases_and_the_run_goes_on(go):
    tiny = {"path": FailureData.from_counts([3, 1]), "name": "tiny", "train_only": True}
    scores = go("runs", [load("tandem-1"), tiny], NETWORK).scores
    assert scores["reason"].str.contains(r"Training \(fold 1\) failed. There is nothing").all()


@pytest.mark.parametrize(
    ("projects", "training", "words"),
    [
        ("a", {}, "Too few projects for folds: 'gru' .* only 'a'.*simulated.*mode: past"),
        ("abc", {"folds": 4}, "4 folds need as many projects, and there are 3"),
        ("abc", {"folds": 1}, "folds must be a whole number of 2 or more"),
        ("abc", {"folds": [["a"], ["a", "b"]]}, "'a' is here twice"),
        ("abc", {"folds": [["e"]]}, "no project 'e'"),
        ("abc", {"folds": [["a", "b", "c"]]}, "Too few projects"),
        ("abc", {"mode": "past", "folds": 2}, "has no folds"),
        ("abc", {"retrain": "year"}, "goes with `mode: past`"),
        ("", {"mode": "past"}, "'tandem-1' has no dates"),
    ],
)
def test_a_training_that_cannot_be_is_told_first(exports, projects, training, words):
    datasets = [exports(projects) if projects else "tandem-1"]
    with pytest.raises(SrgmError, match=words):
        RunConfig.load({"datasets": datasets, "models": ["gru"], "training": training})
