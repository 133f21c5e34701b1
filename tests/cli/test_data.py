def test_without_data_the_bundled_series_are_listed_with_their_sources(cli):
    listed = {row["name"]: row for row in cli("data", "--json").json}
    assert (listed["tandem-2"]["total"], listed["tandem-2"]["source"]) == (120, "Wood 1996")
    assert len(cli("data").out.splitlines()) == len(listed) + 2


def test_dated_periods_are_printed_with_their_days(cli, tmp_path):
    (tmp_path / "a.csv").write_text(
        "Type,Created\nBug,2025-01-03\nTask,2025-02-10\nEpic,2025-03-01"
    )
    finished = cli("data", tmp_path / "a.csv", "--period=month", "--types=bug", "--types=task")
    assert [line.split()[0] for line in finished.out.splitlines()[2:4]] == [
        "2025-01-31",
        "2025-02-10",
    ]
    assert "kept 2 of 3" in finished.err


def test_failure_times_are_printed_with_their_gaps(cli):
    assert cli("data", "musa-sys1").out.splitlines()[3].split() == ["2", "30", "33"]


def test_a_wrong_flag_value_is_one_message(cli):
    finished = cli("data", "tandem-2", "--period", "year")
    assert finished.code == 2
    assert finished.err == "error: period must be one of day, week, month, got 'year'.\n"


def test_a_long_series_shows_its_ends_its_columns_and_what_was_dropped(cli, tmp_path):
    rows = [f"A-{n},{'Task' if n in (3, 4, 9) else 'Bug'},ann,2025-03-{n:02}" for n in range(1, 32)]
    (tmp_path / "a.csv").write_text("\n".join(["Key,Type,Reporter,Created", *rows]))
    shown = [" ".join(line.split()) for line in cli("data", tmp_path / "a.csv").out.splitlines()]
    assert {"2025-03-01 1 1 1", "2025-03-31 31 1 28"} < set(shown)
    assert {"3 Reporter not used", "4 Created when it was found its header"} < set(shown)
    assert "3 of another type: 'Task' 4-5, 10" in shown
    assert "2025-03-16 16 1 13" not in shown
    assert "2025-03-16" in cli("data", tmp_path / "a.csv", "--all").out
    dropped = cli("data", tmp_path / "a.csv", "--json").json["dropped"]
    assert dropped == [{"reason": "of another type: 'Task'", "rows": [4, 5, 10]}]


def test_effort_covariates_and_days_off_have_flags(cli, tmp_path):
    (tmp_path / "a.csv").write_text(
        "Date,Bugs,h,x\n2025-01-06,5,8,1\n2025-01-07,2,6,3\n2025-01-08,,7,2"
    )
    flags = ["--effort-column=h", "--covariate=x", "--days-off=2025-02-03..2025-02-04", "--json"]
    read = cli("data", tmp_path / "a.csv", *flags).json
    assert (read["effort"], read["covariates"]) == ([8, 6], {"x": [1, 3]})
    assert read["plan"] == {"times": [3], "effort": [7], "covariates": {"x": [2]}}
    assert read["days_off"] == ["2025-02-03", "2025-02-04"]
