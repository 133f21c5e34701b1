import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import srgm_ml as srgm
from srgm_ml import SrgmError

SERIES = ["tandem-1", "tandem-2", "tandem-3", "ohba-pl1", "printer-1", "dmetrics-1", "printer-2"]
ODD = "=a|b_$x$ <i>&"
STORED = Path(__file__).parents[1] / "stored" / "version-1" / "run"


def run(home, name, datasets=SERIES, models=("mean-rate", "damped-rate"), **more):
    evaluation = {"origins": {"start": 0.5}, "horizon": 2} | more.pop("evaluation", {})
    config = {"name": name, "datasets": datasets, "models": list(models), "evaluation": evaluation}
    return srgm.run(config | more, home, tracking="off")


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    models = ["mean-rate", "damped-rate", {"model": "recent-rate", "name": ODD}]
    return run(tmp_path_factory.mktemp("runs"), "first", models=models)


def test_the_ranking_is_the_leaderboards_and_a_copy_of_a_series_has_no_vote(first):
    found = srgm.compare(first)
    board = first.leaderboard.set_index("model")
    ranking = found.ranking.set_index("model")
    assert (found.unit, found.votes, found.cases) == ("project", 6, board["cases"].iloc[0])
    assert ranking["ratio"].to_dict() == pytest.approx(board["relative_error"].to_dict())
    assert ranking["error"].to_dict() == pytest.approx(board["pmae"].to_dict())
    pd.testing.assert_frame_equal(srgm.compare(str(first.folder)).pairs, found.pairs)


def test_another_score_some_models_and_one_series(first):
    models = ["mean-rate", "damped-rate"]
    found = srgm.compare(first, score="mse", models=models, datasets=["printer-2"])
    own = first.summary.query("dataset == 'printer-2'").set_index("model")["mse"]
    (pair,) = found.pairs.itertuples()
    assert found.unit == "origin"
    assert pair.difference == pytest.approx(own[pair.first] - own[pair.second])
    assert "Diebold and Mariano" in found.to_markdown()


def test_several_runs_are_compared_on_the_cases_that_all_have(first, tmp_path):
    models = ["exp", "damped-rate", {"model": "recent-rate", "name": "mean-rate"}]
    second = run(tmp_path, "second", SERIES[:2], models, evaluation={"origins": {"at": [5, 12]}})
    found = srgm.compare(first, second)
    names = {"exp", "damped-rate", ODD, "mean-rate (first)", "mean-rate (second)"}
    assert (set(found.ranking["model"]), found.cases) == (names, 2)
    common = first.scores.query("origin == 12 and model == @ODD")
    common = common[common["dataset"].isin(SERIES[:2])]
    error = found.ranking.set_index("model").loc[ODD, "error"]
    assert error == pytest.approx(common["pmae"].mean())
    assert "Only the 4 that all have are used" in repr(found)


def test_other_data_under_the_same_name_are_left_out(first, tmp_path):
    counts = srgm.load("tandem-1").counts + 1
    (tmp_path / "x.csv").write_text("count\n" + "\n".join(f"{n:g}" for n in counts))
    datasets = [{"path": str(tmp_path / "x.csv"), "name": "tandem-1"}, *SERIES[1:3]]
    found = srgm.compare(first, run(tmp_path, "other", datasets, ["exp"]))
    assert found.votes == 2
    assert "their data differ between the runs: tandem-1" in repr(found)


def test_runs_with_nothing_in_common_are_refused(first, tmp_path):
    with pytest.raises(SrgmError, match="no case in common"):
        srgm.compare(first, run(tmp_path, "apart", ["tandem-4"]))


def test_missing_hard_cases_gains_nothing_and_planned_scores_are_marked(tmp_path):
    models = ["mean-rate", {"model": "covariate", "covariates": ["tc"]}]
    datasets = ["dmetrics-1", "dmetrics-2", "tandem-3"]
    results = run(tmp_path, "told", datasets, models, evaluation={"planned": True})
    found = srgm.compare(results)
    assert found.votes == 2
    assert "as missed by covariate" in repr(found)
    assert "covariate knew the covariates" in repr(found)


def test_seeds_are_repeats_whose_losses_are_averaged(tmp_path):
    models = ["mean-rate", {"model": "mlp", "epochs": 2}]
    results = run(
        tmp_path, "seeds", SERIES[:2], models, seeds=[0, 1], evaluation={"origins": {"at": [16]}}
    )
    errors = srgm.compare(results).ranking.set_index("model")["error"]
    assert errors["mlp"] == pytest.approx(results.scores.query("model == 'mlp'")["pmae"].mean())


def test_a_run_of_the_first_release_is_compared_and_left_as_it_is(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "run")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert srgm.compare(folder).ranking["model"].tolist() == ["exp", "small-gmdh"]
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("run.json", '{"version": 99}', "newer srgm-ml"),
        ("run.json", "[", "damaged"),
        ("forecasts.parquet", "cut", "damaged"),
    ],
)
def test_a_newer_or_damaged_run_is_refused(file, content, message, tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "run")
    (folder / file).write_text(content)
    with pytest.raises(SrgmError, match=message):
        srgm.compare(folder)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--score", "coverage_90"], "score must be one of"),
        (["--level", "95"], "level must be between"),
        (["-m", "mean-rat", "-m", "damped-rate"], "Did you mean 'mean-rate'"),
        (["-m", "mean-rate"], "needs two models"),
        (["--dataset", "tandem-9"], "no data set 'tandem-9'"),
    ],
)
def test_a_mistake_gets_one_message(first, cli, flags, message):
    result = cli("compare", first.folder, *flags)
    assert (result.code, result.out) == (2, "")
    assert message in result.err


def test_the_folder_of_all_runs_points_to_those_in_it(first, cli):
    assert f"Did you mean {first.folder}?" in cli("compare", first.folder.parent).err


def test_the_command_prints_and_writes_what_python_finds(first, cli, tmp_path):
    found, printed = srgm.compare(first), cli("compare", first.folder).out
    assert all(sentence in printed for sentence in found.verdicts)
    result = cli("compare", first.folder, "--json", "--out", tmp_path).json
    assert result["pairs"] == json.loads(json.dumps(found.pairs.to_dict("records")))
    assert (tmp_path / "critical_difference.pdf").read_bytes().startswith(b"%PDF")
    pairs = pd.read_csv(tmp_path / "pairs.csv")
    assert pairs["p_adjusted"].tolist() == pytest.approx(found.pairs["p_adjusted"].tolist())
    assert f"'{ODD}" in (tmp_path / "ranking.csv").read_text()
    assert r"=a\textbar{}b\_\$x\$ \textless{}i\textgreater{}\&" in found.to_latex()
    assert r"=a\|b\_\$x\$ &lt;i&gt;&amp;" in (tmp_path / "ranking.md").read_text()


@pytest.mark.parametrize("kind", ["ranks", "horizon", "origin"])
def test_a_plot_goes_on_the_axes_given_and_names_every_model(first, kind):
    ax = Figure().subplots()
    assert srgm.compare(first).plot(ax, kind=kind) is ax
    ax.figure.savefig(io.BytesIO())
    texts = ax.texts if kind == "ranks" else ax.get_legend().get_texts()
    assert sum(r"\$x\$" in text.get_text() for text in texts) == 1
    assert len(texts) == 3
