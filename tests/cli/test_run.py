import re

import pandas as pd
import pytest

from srgm_ml.models.baselines import RecentRate


@pytest.fixture
def study(cli, tmp_path):
    def run(text, *flags):
        (tmp_path / "study.yaml").write_text(text)
        return cli("run", tmp_path / "study.yaml", "--out", tmp_path, "--tracking", "off", *flags)

    return run


def test_the_leaderboard_comes_with_what_a_reader_must_know(study, tmp_path, monkeypatch):
    monkeypatch.setattr(RecentRate, "was_trained_on", lambda self, data: type(self) is RecentRate)
    finished = study("datasets: [tandem-2, printer-1]\nmodels: [exp, akaike, moranda, recent-rate]")
    row = pd.read_csv(tmp_path / "study" / "leaderboard.csv").set_index("model").loc["exp"]
    assert re.search(
        rf"\nexp +{row.relative_error:.2f} .* {row.coverage_90:.0%} +0\n", finished.out
    )
    assert re.search(r"\nmoranda +(- +)+6\n", finished.out)
    for words in (
        "recent-rate *",
        "recent-rate was trained on 2",
        "needs exact failure times",
        "too narrow in practice",
        "unbounded",
        "capped",
    ):
        assert words in finished.out
    assert "30/30" in finished.err


def test_one_step_forecasts_add_their_own_columns(study):
    text = "datasets: [musa-sys3]\nmodels: [exp]\nevaluation: {target: gaps, origins: {start: 20}}"
    assert re.search(r"log score +u +y", study(text).out)


def test_json_holds_the_leaderboard_and_how_a_file_was_read_is_told(study, tmp_path):
    (tmp_path / "bugs.csv").write_text("time,count\n1,9\n2,5\n3,4\n4,1\n5,1\n")
    finished = study("datasets: [bugs.csv]\nmodels: [mean-rate]", "--json")
    assert [row["model"] for row in finished.json["leaderboard"]] == ["damped-rate", "mean-rate"]
    assert finished.json["leaderboard"][0]["relative_error_low"] is None
    assert "bugs.csv" in finished.err


def test_a_mistake_stops_the_run_before_any_work(study, tmp_path):
    finished = study("datasets: [tandem-2]\nmodels: [exp, akiake]")
    assert (finished.code, finished.out) == (2, "")
    assert "line 2, models[1]: There is no model 'akiake'. Did you mean 'akaike'?" in finished.err
    assert not (tmp_path / "study").exists()


def test_a_misspelt_bundled_config_gets_the_nearest(cli):
    assert "Did you mean 'quickstart'?" in cli("run", "quikstart").err
