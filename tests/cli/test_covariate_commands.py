import pytest

import srgm_ml as srgm

TC = ["dmetrics-1", "--set", "covariates=[tc]"]
FORECAST = ["forecast", *TC, "-m", "covariate"]


@pytest.fixture(scope="module")
def model():
    return srgm.forecaster("covariate", covariates=["tc"]).fit(srgm.load("dmetrics-1"))


def test_a_plan_sets_the_forecast_and_its_horizon(cli, model):
    result = cli(*FORECAST, "--plan", "tc=40,90", "--json").json
    assert result["times"] == [21, 22]
    assert result["point"] == pytest.approx(model.predict([21, 22], {"tc": [40, 90]}).point)
    assert "assumed" not in " ".join(result["notes"])
    steady = cli(*FORECAST, "--plan", "tc=40", "--at", 27, "--json").json
    assert steady["point"] == pytest.approx(model.predict([27], {"tc": 40}).point)


def test_what_is_assumed_or_ignored_is_told(cli):
    assert "no plan after period 22" in cli(*FORECAST, "--plan", "tc=4,9", "--horizon", 3).err
    assert cli(*FORECAST).err.count("it is assumed to be 16.33") == 1
    release = cli("release", *TC, "-m", "covariate")
    assert " ".join((release.out + release.err).split()).count("it is assumed to be 16.33") == 1
    assert "akaike does not use the covariates" in cli("forecast", "dmetrics-1", "-m", "akaike").err


def test_the_rows_after_a_files_last_count_are_its_plan(cli, model, tmp_path):
    rows = [f"{r.time:g},{r.count},{r.tc:g}" for r in model.data_.to_frame().itertuples()]
    (tmp_path / "f.csv").write_text("\n".join(["T,FC,tc", *rows, "21,,40", "22,,90"]))
    result = cli("forecast", tmp_path / "f.csv", "-m", "covariate", "--json").json
    assert result["point"] == pytest.approx(model.predict([21, 22], {"tc": [40, 90]}).point)


def test_effort_answers_both_questions_as_python_does(cli, model):
    flags = ["--activity", "tc=2", "--periods", 3, "--most", "tc=150"]
    options = {"activities": {"tc": 2}, "periods": 3, "most": {"tc": 150}}
    least = cli("effort", *TC, *flags, "--faults", 10, "--json").json
    assert least["budget"] == pytest.approx(model.least_effort(10, **options).budget)
    assert "find 10.0 faults" in cli("effort", *TC, *flags, "--budget", least["budget"]).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*FORECAST, "--plan", "tc"], "--plan takes NAME=VALUES"),
        ([*FORECAST, "--plan", "tc=1,x"], "--plan takes NAME=VALUES"),
        ([*FORECAST, "--plan", "tc=1", "--plan", "tc=2"], "given twice"),
        ([*FORECAST, "--plan", "tc=1,2", "--plan", "cov=1,2,3"], "same number of values"),
        (["forecast", "tandem-1", "--plan", "tc=1"], "no covariate 'tc'"),
        (["forecast", "musa-sys1", "--plan", "tc=1"], "no covariate 'tc'"),
        (["effort", *TC], "either --budget"),
        (["effort", *TC, "--budget", 1, "--most", "tc=1,2"], "--most takes NAME=NUMBER"),
        (["effort", "tandem-1", "--budget", 1], "no covariates"),
    ],
)
def test_a_mistake_gets_one_message(cli, arguments, message):
    result = cli(*arguments)
    assert (result.code, result.out) == (2, "")
    assert message in result.err
