import json

import numpy as np
import pytest

from srgm_ml import FailureData, SrgmWarning, load, run
from srgm_ml.experiment.tracking import run_log
from srgm_ml.experiment.tracking.client import safe_key

ODD = "../指数 'a'|<b>"
CONFIG = {
    "name": "study",
    "seed": 5,
    "datasets": [{"path": "tandem-2", "name": ODD}],
    "models": [{"model": "exp", "name": ODD, "max_total": 3}, "moranda"],
}


def names(runs):
    return [each.info.run_name for each in runs]


def inputs(each):
    return {given.dataset.name: given.dataset for given in each.inputs.dataset_inputs}


def test_a_parent_and_its_children_hold_the_whole_run(store):
    results = run(CONFIG, store.out)
    parent, *_, child, failed = store.runs("study")
    assert parent.info.run_id == results.run_id == child.data.tags["mlflow.parentRunId"]
    assert parent.data.params["seed"] == "5"
    assert {load("tandem-2").digest, results.record["versions"]["numpy"]} < {
        *parent.data.tags.values()
    }
    assert not any("<b>" in r.data.tags.get("mlflow.note.content", "") for r in store.runs("study"))
    (artifacts,) = store.out.glob(f"**/{results.run_id}/artifacts")
    assert {str(path.relative_to(artifacts)) for path in artifacts.rglob("*.*")} == {
        *("config.yaml", "run.json", "forecasts.parquet"),
        *("scores.csv", "summary.csv", "leaderboard.csv"),
        *("plots/calibration.png", "plots/leaderboard.png", f"plots/forecasts/{safe_key(ODD)}.png"),
    }

    scores = results.scores[results.scores["model"] == ODD].set_index("origin")
    expected = {"dataset": ODD, "forecaster": "exp", "max_total": "3"}
    assert expected.items() < child.data.params.items()
    for key in ("pmae", "mse"):
        assert store.history(child, key) == {0: pytest.approx(scores[key].mean())}
        assert store.history(child, f"rolling/{key}") == scores[key].to_dict()
    assert "pmae" not in failed.data.metrics
    assert "needs exact failure times" in failed.data.tags["reason"]


def test_the_first_page_is_the_leaderboard(store, no_plots, tmp_path):
    (tmp_path / "bugs.csv").write_text("time,count\n1,9\n2,7\n3,8\n4,4\n5,4\n6,2\n7,3\n8,1\n")
    config = {
        "datasets": ["tandem-2", "bugs.csv"],
        "models": ["moranda", "exp", {"model": "gmdh", "grid": {"window": [2, 3]}}],
        "evaluation": {"origins": {"fractions": [0.7, 0.8]}},
    }
    (tmp_path / "page.yaml").write_text(json.dumps(config))
    board = run(tmp_path / "page.yaml", store.out).leaderboard
    rows, columns = store.view("page", "page-models")
    assert names(rows) == list(board["model"])
    scores = ["relative_error", "pmae", "mse", "coverage_90"]
    assert columns[:6] == [*(f"metrics.{s}" for s in scores), "params.window", "metrics.missed"]
    *ranked, unranked = rows
    assert [[r.data.metrics[s] for s in scores] for r in ranked] == board[scores][
        :4
    ].values.tolist()
    assert (unranked.info.run_name, unranked.data.metrics["missed"]) == ("moranda", 3)
    assert not set(scores) & set(unranked.data.metrics)
    assert len({row.data.tags["mlflow.runColor"] for row in rows}) == 5

    for each in store.runs("page"):
        assert each.data.tags["mlflow.source.name"] == str(tmp_path / "page.yaml")
        own = each.data.params.get("dataset")
        assert set(inputs(each)) == ({own} if own else {"tandem-2", "bugs"})
    assert json.loads(inputs(rows[0])["bugs"].source) == {"uri": str(tmp_path / "bugs.csv")}
    assert load("tandem-2").digest.startswith(inputs(rows[0])["tandem-2"].digest)

    assert len(store.view("page", "page-data-sets")[0]) == 8
    found = store.runs("page", "params.dataset = 'tandem-2'")
    assert {name.partition(" on ")[2] for name in names(found)} == {"tandem-2"}
    assert len(found) == 4

    run(tmp_path / "page.yaml", store.out, overrides={"models": ["exp"], "evaluation.horizon": 1})
    assert len(store.view("page", "page-models")[0]) == 2
    horizons = [r.data.params["evaluation.horizon"] for r in store.view("page", "page-history")[0]]
    assert horizons == ["1"] * 2 + ["rest"] * 5
    run(tmp_path / "page.yaml", store.out)
    assert names(store.view("page", "page-models")[0]) == names(rows)


@pytest.mark.parametrize(
    ("origins", "places"), [({"at": [8, 12]}, [8, 12]), ({"fractions": [0.4, 0.7]}, [40, 70])]
)
def test_a_model_has_its_error_by_horizon_and_by_origin(store, no_plots, origins, places):
    projects = {"tandem-1": "a", "tandem-2": "a", "printer-1": "b"}
    config = {
        "name": "curves",
        "datasets": [{"path": name, "project": project} for name, project in projects.items()],
        "models": ["mean-rate", "damped-rate"],
        "evaluation": {"origins": origins, "horizon": 3},
    }
    results = run(config, store.out, tracking="summary")
    table = results.forecasts.assign(error=lambda t: (t["point"] - t["actual"]).abs())
    table["turn"] = table.groupby("dataset")["origin"].rank(method="dense")
    (row,) = [r for r in store.view("curves", "curves-models")[0] if names([r]) == ["mean-rate"]]
    for metric, key, steps in (("by_horizon", "step", [1, 2, 3]), ("by_origin", "turn", places)):
        errors = table.pivot_table("error", ["dataset", key], "model")
        ratio = errors["mean-rate"] / errors["damped-rate"]
        expected = np.sqrt(np.sqrt(ratio["tandem-1"] * ratio["tandem-2"]) * ratio["printer-1"])
        assert store.history(row, metric) == pytest.approx(dict(zip(steps, expected, strict=True)))
    assert row.data.metrics["by_horizon/at_3"] == store.history(row, "by_horizon")[3]


def test_a_trained_model_has_the_losses_of_each_fold_and_seed(store, no_plots):
    config = {
        "name": "folds",
        "seeds": [0, 1],
        "datasets": [{"path": name, "project": name} for name in ("tandem-2", "printer-1")],
        "models": [
            {
                "model": "global-mlp",
                "epochs": 1,
                "members": 1,
                "examples": 100,
                "width": 2,
                "pretraining": 0,
                "simulated": 0,
            }
        ],
    }
    run(config, store.out, tracking="summary")
    rows, columns = store.view("folds", "folds-models")
    (row,) = [each for each in rows if each.info.run_name == "global-mlp"]
    curves = [key for key in row.data.metrics if key.startswith("train_loss/")]
    assert [list(store.history(row, key)) for key in curves] == [[1]] * 4
    assert row.data.params["seed"] == "[0, 1]"
    assert row.data.metrics["relative_error_sd"] > 0
    assert "metrics.relative_error_sd" in columns


def test_many_series_make_few_runs(store, no_plots, monkeypatch):
    series = [{"path": FailureData.from_counts([9, 5, n, 2]), "name": str(n)} for n in range(25)]
    config = {"name": "many", "datasets": series, "models": ["mean-rate"]}
    monkeypatch.setattr(run_log, "MOST_CHILDREN", 24)
    with pytest.warns(SrgmWarning, match="not the 25 for each .* --tracking full"):
        run({**config, "evaluation": {"origins": {"at": [3]}}}, store.out)
    parent, *rows = store.runs("many")
    assert [len(inputs(each)) for each in (parent, *rows)] == [25, 20, 20]
    assert "6 more series" in inputs(rows[0])


def test_children_can_be_added_later_and_nothing_is_logged_twice(store, no_plots):
    def logged():
        return [each.to_dictionary() for each in store.runs("levels")]

    config = {**CONFIG, "name": "levels"}
    first = run(config, store.out, tracking="summary")
    assert len(logged()) == 4
    assert run(config, store.out, tracking="full").run_id == first.run_id
    whole = logged()
    assert len(whole) == 6
    run(config, store.out, tracking="full")
    run(config, store.out, tracking="summary")
    assert logged() == whole

    assert run({**config, "seed": 6}, store.out, tracking="summary").run_id != first.run_id
    assert logged()[:6] == whole
