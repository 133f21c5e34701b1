import pytest

import srgm_ml as srgm

TIES = "\n".join(map(str, ["time", 5, 5, 5, 9, 9, 20, 20, 20, 41, 41, 70, 70]))
WEEKS = "week,faults,hours\n1,9,30\n2,21,60\n3,{}\n4,15,55\n5,12,40\n6,4,15\n7,9,50\n8,5,35\n"


def test_the_json_holds_the_librarys_intervals_test_and_eic(cli):
    flags = ("--level", 0.8, "--mission", 3, "--draws", 39, "--seed", 4, "--json")
    result = cli("fit", "tandem-2", "-m", "exp", "-m", "inflection-s", *flags).json
    model, entry = srgm.forecaster("exp").fit(srgm.load("tandem-2")), result["models"][0]
    assert entry["param_intervals"] == {k: [*v] for k, v in model.param_intervals(0.8).items()}
    ends = model.measure_intervals(0.8, 3)
    assert entry["measure_intervals"] == {name: [*pair] for name, pair in ends.items()}
    assert entry["measures"]["reliability"] == pytest.approx(model.reliability(3))
    assert (entry["eic"], entry["fit_test"]) == (model.eic(39, 4), model.fit_test(39, 4)._asdict())
    assert (result["best"], result["fits"], result["mission"]) == ("inflection-s", True, 3)


def test_it_says_when_even_the_best_model_does_not_fit(cli):
    shown = " ".join(cli("fit", "ohba-pl1", "-m", "exp", "-m", "gamma", "--draws", 59).out.split())
    assert "Even the best model, gamma, does not fit" in shown
    assert "the counts vary more than it allows" in shown
    low, high = srgm.forecaster("gamma").fit(srgm.load("ohba-pl1")).measure_intervals()["mtbf"]
    assert f"{low:.6g} {high:.6g}" in shown


def test_a_failed_search_has_no_weight_and_no_first_place(cli, tmp_path):
    (tmp_path / "ties.csv").write_text(TIES)
    command = ("fit", tmp_path / "ties.csv", "--kind", "times", "-m", "burr-xii", "-m", "exp")
    result = cli(*command, "--draws", 0, "--json").json
    burr, exp = result["models"]
    assert (burr["status"], burr["aic"] < exp["aic"]) == ("not-converged", True)
    assert (burr["weight"], exp["weight"], result["best"], result["fits"]) == (0, 1, "exp", None)
    assert cli(*command, "--draws", 0).out.splitlines()[2].startswith("exp ")


def test_covariates_bring_their_model_into_the_comparison(cli, tmp_path):
    (tmp_path / "weeks.csv").write_text(WEEKS.format("8,20"))
    shown = cli("fit", tmp_path / "weeks.csv", "--covariate", "hours", "--draws", 0).out
    assert shown.splitlines()[2].startswith("covariate ")


def test_likelihoods_of_different_periods_share_no_weights(cli, tmp_path):
    (tmp_path / "weeks.csv").write_text(WEEKS.format("0,0"))
    reading = (tmp_path / "weeks.csv", "--covariate", "hours", "--effort-column", "hours")
    result = cli(
        "fit", *reading, "-m", "covariate", "-m", "exp", "-m", "gamma", "--draws", 0, "--json"
    )
    assert [entry["weight"] is None for entry in result.json["models"]] == [True, False, False]
    assert "cannot be compared" in result.err


def test_the_plot_shows_each_model_that_has_a_curve(cli, tmp_path):
    path, models = tmp_path / "fit.svg", ("-m", "moranda", "-m", "exp", "-m", "mean-rate")
    assert cli("fit", "musa-sys3", *models, "--draws", 0, "--plot", path).code == 0
    drawn = path.read_text()
    assert ["Each gap under moranda" in drawn, "<!-- exp" in drawn] == [True, True]
    assert "mean-rate" not in drawn
    result = cli("fit", "musa-sys3", "-m", "mean-rate", "--plot", tmp_path / "none.png")
    assert "No plot was saved" in result.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--level 95", "--level must be between 0 and 1"),
        ("--mission 0", "--mission must be"),
        ("--draws 5", "39 or more"),
        ("--plot fit.gif", "must end in .png"),
    ],
)
def test_a_wrong_flag_is_refused_before_any_result(cli, flags, message):
    result = cli("fit", "tandem-2", *flags.split())
    assert (result.code, result.out) == (2, "")
    assert message in result.err
