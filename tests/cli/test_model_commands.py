import subprocess
import sys

import pytest

import srgm_ml as srgm
from srgm_ml.models import registry


@pytest.fixture
def dated(tmp_path):
    path = tmp_path / "bugs.csv"
    rows = [f"2024-03-{day:02},{max(12 - day, 1)}" for day in range(1, 15)]
    path.write_text("\n".join(["date,count", *rows]))
    return path


def test_fit_weighs_the_eleven_by_default(cli):
    models = cli("fit", "tandem-2", "--set", "max_total=10", "--draws", 0, "--json").json["models"]
    weights = srgm.forecaster("akaike").fit(srgm.load("tandem-2")).weights_
    assert {entry["model"]: entry["weight"] for entry in models} == pytest.approx(weights)


def test_set_tells_the_word_none_from_no_value(cli):
    assert cli("fit", "tandem-2", "-m", "gmdh", "--set", "transform=none").code == 0
    uncapped = cli("fit", "tandem-2", "-m", "akaike", "--set", "max_total=None", "--json").json
    assert "capped" not in [member["status"] for member in uncapped["models"][0]["members"]]


def test_fit_shows_members_polynomials_and_troubles(cli):
    shown = cli(
        "fit", "tandem-2", "-m", "min-aic", "-m", "gmdh", "-m", "log-ev-max", "--set", "max_total=5"
    )
    assert "\n  trunc-normal" in shown.out
    assert srgm.forecaster("gmdh").fit(srgm.load("tandem-2")).polynomial() in shown.out
    assert "log-ev-max: The total is held at max_total, 5 times" in shown.err


def test_an_unbounded_total_is_null_in_json(cli, tmp_path):
    (tmp_path / "up.csv").write_text("time,count\n1,1\n2,3\n3,5\n4,9\n")
    (entry,) = cli("fit", tmp_path / "up.csv", "-m", "exp", "--json").json["models"]
    assert (entry["status"], entry["params"]["omega"]) == ("unbounded", None)


def test_forecast_gives_the_librarys_numbers(cli):
    result = cli("forecast", "tandem-2", "--horizon", 3, "--level", 0.8, "--json").json
    forecast = srgm.forecaster("auto").fit(srgm.load("tandem-2")).predict([20, 21, 22])
    assert (result["model"], result["times"], result["notes"]) == ("auto", [20, 21, 22], [])
    assert result["point"] == forecast.point.tolist()
    assert [result["low"], result["high"]] == [end.tolist() for end in forecast.interval(0.8)]


def test_plain_poisson_intervals_come_with_a_warning(cli):
    assert "too narrow" in cli("forecast", "musa-sys1", "-m", "exp").err
    assert (
        "too narrow" not in cli("forecast", "musa-sys1", "-m", "exp", "--set", "intervals=full").err
    )


def test_dated_input_gives_dated_forecasts(cli, dated):
    assert cli("forecast", dated, "--horizon", 2, "--json").json["dates"] == [
        "2024-03-15",
        "2024-03-16",
    ]
    result = cli("forecast", dated, "--at", "2024-03-31", "--json").json
    assert (result["times"], result["dates"]) == ([31], ["2024-03-31"])
    assert "2024-03-15" in cli("forecast", dated).out


def test_models_lists_every_forecaster_with_its_defaults(cli):
    listed = {entry["name"]: entry for entry in cli("models", "--json").json}
    assert list(listed) == registry.names()
    assert listed["akaike"]["settings"]["max_total"] == 10
    assert "Weibull" in cli("models", "weibull").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("forecast tandem-2 -m gama", "Did you mean 'gamma'"),
        ("forecast tandem-2 -m exp --set max_totl=3", "Did you mean 'max_total'"),
        ("forecast tandem-2 --set max_total", "KEY=VALUE"),
        ("forecast tandem-2 --at 3", "before the end of the data"),
        ("forecast tandem-2 --at 2024-01-01", "no dates"),
        ("forecast tandem-2 --at 30 --horizon 2", "not both"),
        ("forecast tandem-2 --horizon 0", "above 0"),
        ("forecast tandem-2 --level 90", "between 0 and 1"),
        ("fit tandem-2 -m jelinski-moranda", "exact failure times"),
        ("fit tandem-2 -m akaike --set members=[exp,", "YAML"),
        ("models gama", "Did you mean 'gamma'"),
    ],
)
def test_a_mistake_exits_2_with_one_message(cli, arguments, message):
    result = cli(*arguments.split())
    assert (result.code, result.out, result.err.count("error:")) == (2, "", 1)
    assert message in result.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pandas", "pydantic", "scipy"}),
        (["forecast", "tomcat-jasper"], {"torch", "mlflow", "optuna", "matplotlib"}),
    ],
)
def test_commands_import_only_what_they_use(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "srgm_ml", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & unwanted
