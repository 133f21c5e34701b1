import json
import os
from datetime import date, timedelta

import pytest

from srgm_ml import assess_release, forecaster, load, remaining_faults, save_model


def counts_file(folder, counts, name="bugs.csv"):
    path = folder / name
    path.write_text("time,count\n" + "".join(f"{i},{n}\n" for i, n in enumerate(counts, 1)))
    return path


@pytest.fixture
def rising(tmp_path):
    return counts_file(tmp_path, [1, 2, 4, 7, 9, 14])


def test_remaining_gives_the_librarys_figures(cli):
    left = remaining_faults(load("musa-sys4"), 400)
    result = cli("remaining", "musa-sys4", "--n0", 400, "--level", 0.8, "--json").json
    assert (result["mean"], result["mode"], result["n0"]) == (left.mean, left.mode, 400)
    assert result["chance_of_none"] == left.chance_of_none
    assert tuple(result["interval"]) == left.interval(0.8)
    assert result["poisson"]["mean"] == left.poisson_mean


def test_remaining_shows_n0_and_warns_when_it_drives_the_answer(cli):
    done = cli("remaining", "tandem-3")
    assert "N0 = 610" in done.out
    assert "Plan with the widened row" in done.out
    assert "warning: The bound N0 = 610 drives the answer" in done.err


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF")])
def test_remaining_saves_a_plot(cli, tmp_path, name, start):
    assert cli("remaining", "tandem-2", "--plot", tmp_path / name).code == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize("command", ["remaining", "release", "report"])
def test_without_growth_each_command_says_so_first_and_gives_no_total(
    cli, rising, command, monkeypatch
):
    monkeypatch.chdir(rising.parent)
    assert cli(command, rising).out.startswith("Reliability is not growing")
    result = cli(command, rising, "--json").json
    assert next(iter(result)) == "trend"
    assert result["trend"]["growing"] is False
    assert result["mean" if command == "remaining" else "remaining"] is None
    assert all(model["remaining"] is None for model in result.get("models", {}).get("members", []))


def test_release_answers_with_dates_for_a_tracker_export(cli, tmp_path):
    weeks = [30, 24, 19, 13, 11, 7, 5, 4, 3, 2, 1, 1]
    days = [date(2026, 1, 11) + timedelta(weeks=w) for w, n in enumerate(weeks) for _ in range(n)]
    path = tmp_path / "jira.csv"
    rows = "".join(f"P-{i},Bug,{day}\n" for i, day in enumerate(days))
    path.write_text("Issue key,Issue Type,Created\n" + rows)
    asked = ("release", path, "--period", "week", "--horizon", 2, "--target-remaining", 0)
    result = cli(*asked, "--json").json
    assert result["coming"]["until"] == "2026-04-12"
    when = date.fromisoformat(result["targets"]["remaining"]["dates"]["value"])
    assert when > days[-1]
    assert f"to {when.day} {when:%b %Y}" in cli(*asked).out


@pytest.fixture
def export(tmp_path):
    """Eight weeks of bugs on working days, each fixed a week later. Critical ones stop early."""
    days = [date(2026, 1, 5) + timedelta(n) for n in range(54) if n % 7 < 5 for _ in range(2)]
    fixed = [day + timedelta(7) if day + timedelta(7) <= days[-1] else "" for day in days]
    rows = [
        f"P-{i},Bug,{'Critical' if i < 40 and i % 2 else 'Minor'},{day},{fix}"
        for i, (day, fix) in enumerate(zip(days, fixed, strict=True))
    ]
    path = tmp_path / "jira.csv"
    path.write_text("\n".join(["Issue key,Issue Type,Priority,Created,Resolved", *rows]))
    return path


def test_an_exit_rule_gives_a_date_the_chance_of_a_named_one_and_a_plot(cli, export, tmp_path):
    asked = ("release", export, "--period", "day", "--exit-faults", 8, "--exit-periods", 5)
    asked += ("--by", "2026-03-20", "--model", "mean-rate")
    result = cli(*asked, "--json", "--plot", tmp_path / "chance.png").json
    assert 0.5 < result["exit"]["chance"] == result["ship"]["chance"] < 0.95
    assert result["exit"]["dates"]["value"] < result["by"]["date"] == "2026-03-20"
    assert (tmp_path / "chance.png").read_bytes().startswith(b"\x89PNG")
    rested = cli(*asked, "--days-off", "2026-03-02..2026-03-20")
    assert "The chance of making 20 Mar 2026 is under 1%." in rested.out
    assert "No faults were found on Saturdays and Sundays" in rested.out


def test_an_exit_rule_can_be_for_critical_bugs_alone(cli, export):
    asked = ("release", export, "--period", "week", "--exit-faults", 0, "--exit-periods", 3)
    assert cli(*asked, "--json").json["exit"]["status"] != "met"
    assert cli(*asked, "--where", "Priority=Critical", "--json").json["exit"]["status"] == "met"


def test_an_export_with_resolution_dates_has_a_backlog(cli, export):
    result = cli("release", export, "--period", "day", "--target-open", 10, "--json").json
    assert [result["backlog"][key] for key in ("open", "fixed", "time_to_fix")] == [10, 70, 7]
    assert result["targets"]["open"]["status"] == "met"


def test_release_takes_a_named_or_a_saved_model(cli, tmp_path):
    model = forecaster("damped-rate", half_life=0.3)
    save_model(model.fit(load("tandem-1")), tmp_path / "model.json")
    expected = assess_release(load("tandem-2"), model=model).exit.wait.value
    for choice in ([tmp_path / "model.json"], ["damped-rate", "--set", "half_life=0.3"]):
        result = cli("release", "tandem-2", "--json", "--model", *choice).json
        assert (result["model"], result["exit"]["wait"]["value"]) == ("damped-rate", expected)


def test_release_says_not_within_reach(cli):
    assert "Not within reach" in cli("release", "tandem-2", "--target-rate", 1e-9).out


def test_a_bad_target_exits_2(cli):
    done = cli("release", "tandem-2", "--target-reliability", 90)
    assert done.code == 2
    assert "must be between 0 and 1" in done.err


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_report_never_overwrites_its_input(cli, tmp_path, link):
    source = output = counts_file(tmp_path, [9, 5, 2], "bugs.html")
    before = source.read_bytes()
    if link:
        link(source, output := tmp_path / "other.html")
    done = cli("report", source, "-o", output)
    assert (done.code, source.read_bytes()) == (2, before)
    assert "is the data file" in done.err


@pytest.mark.parametrize(
    ("output", "message"),
    [("missing/r.html", "no folder"), (".", "not a plain file"), ("other.csv", ".html")],
)
def test_a_bad_output_is_refused(cli, tmp_path, output, message):
    done = cli("report", "tandem-2", "-o", tmp_path / output)
    assert done.code == 2
    assert message in done.err
    assert not list(tmp_path.iterdir())


def test_a_failed_write_keeps_the_earlier_report(cli, rising, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    page = tmp_path / "report.html"
    page.write_text("earlier")
    monkeypatch.setattr(os, "fsync", full_disk)
    assert cli("report", rising, "-o", page).code == 2
    assert page.read_text() == "earlier"
    assert set(tmp_path.iterdir()) == {page, rising}


def test_the_reports_json_holds_the_release_answers(cli, tmp_path):
    release = cli("release", "tandem-2", "--json").json
    report = json.loads(cli("report", "tandem-2", "-o", tmp_path / "r.html", "--json").out)
    assert {key: report[key] for key in release} == release
    assert sum(model["weight"] for model in report["models"]["members"]) == pytest.approx(1)
