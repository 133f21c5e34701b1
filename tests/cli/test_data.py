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
