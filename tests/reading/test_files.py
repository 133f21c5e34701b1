import json
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest

from srgm_ml import load, read
from srgm_ml.core.errors import DataError, SettingError
from srgm_ml.reading import limits
from srgm_ml.reading.files import open_data

SAMPLES = Path(__file__).parent / "samples"
EXPECTED = json.loads((SAMPLES / "expected.json").read_text())
REFUSALS = {
    "bad-falling-cumulative.csv": ["falls", "Week 3", "--kind counts"],
    "bad-columns-disagree.csv": ["'FC' and 'CFC' disagree", "T 3", "--count-column"],
    "bad-missing-count.csv": ["empty", "Week 2", "--empty zero"],
    "bad-fractional-count.csv": ["Row 2", "whole numbers"],
    "bad-day-or-month.csv": ["Row 2", "day first or month first", "--date-order"],
    "bad-no-creation-date.csv": ["no creation date", "--time-column"],
    "bad-bare-numbers.txt": ["counts, cumulative counts, gaps", "--kind"],
    "bad-cut-off-jira-cloud.json": ["more pages follow", "nextPageToken", "--partial"],
    "bad-cut-off-graphql.json": ["16 of 140", "endCursor", "--partial"],
    "bad-cut-off-bugzilla.json": ["16 of 140", "offset", "--partial"],
    "bad-which-column.dat": ["Which column", "--count-column 2, --count-column 3 or"],
    "bad-pull-requests.csv": ["Every row is a pull request"],
}


@pytest.mark.parametrize("name", EXPECTED)
def test_each_sample_gives_its_result_or_its_refusal(cli, name):
    finished = cli("data", SAMPLES / name, *EXPECTED[name]["args"], "--json")
    assert finished.err.count("\n") == 1
    if gives := EXPECTED[name].get("gives"):
        assert {key: finished.json[key] for key in gives} == gives
    else:
        assert (finished.code, finished.out) == (2, "")
        assert all(words in finished.err for words in [name, *REFUSALS[name]])


def test_durations_are_in_the_unit_that_their_header_names_or_in_hours():
    gaps = pd.to_timedelta([12, 36], unit="h")
    hours, days = (read(pd.DataFrame({header: gaps})) for header in ("TBF", "TBF (days)"))
    assert (hours.times.tolist(), hours.unit) == ([12, 48], "hour")
    assert (days.times.tolist(), days.unit) == ([0.5, 2], "day")


def test_frames_and_series():
    days = pd.date_range("2025-01-06", periods=3, freq="7D", tz="Asia/Tokyo")
    months = pd.period_range("2025-01", periods=3, freq="M")
    for frame in (
        pd.DataFrame({"time": [1, 2, 3], "count": [5, 0, 2]}),
        pd.DataFrame({"Week": [1, 2, 3, 4], "Bugs": pd.array([5, 0, 2, None])}).set_index("Week"),
        pd.DataFrame({"Date": days, "Cumulative": [5, 5, 7]}, index=[9, 4, 7]),
        pd.DataFrame({"bugs": [5, 0, 2]}, index=months),
        pd.DataFrame({("bugs", "sum"): [5, 0, 2]}, index=months),
        pd.Series([5, 0, 2], index=days.rename("created")),
        pd.Series([5, 0, 2], index=days),
        pd.DataFrame({"created": days.repeat([5, 0, 2])}),
    ):
        data = read(frame, period="week" if "created" in frame else None)
        assert data.counts.tolist() == [5, 0, 2]
    assert data.calendar.start == datetime(2025, 1, 6)


@pytest.mark.parametrize(
    ("name", "to_frame"),
    [
        ("jira.csv", pd.read_csv),
        ("title-and-total.csv", pd.read_csv),
        ("github-rest.json", pd.read_json),
    ],
)
def test_a_frame_reads_as_the_file_that_it_came_from(name, to_frame):
    assert read(to_frame(SAMPLES / name)) == read(SAMPLES / name)


def test_a_file_comes_before_a_bundled_name_and_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tandem-1").write_text("time,count\n1,7\n")
    Path("tandem-2").mkdir()
    assert (open_data("tandem-1").total, open_data("tandem-2").total) == (7, 120)
    assert open_data("tandem-2", end=5) == load("tandem-2").head(5)
    for name, message in [("tandem2", "Did you mean"), (".", "directory"), ("x" * 999, "no file")]:
        with pytest.raises(DataError, match=message):
            open_data(name)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shet": 1}, "Did you mean 'sheet'"),
        ({"kind": "gap"}, "one of counts"),
        ({"types": [1]}, "text"),
    ],
)
def test_options_are_checked(options, message):
    with pytest.raises(SettingError, match=message):
        read(SAMPLES / "counts.csv", **options)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(DataError, match="limit of 1,024 MB"):
        read(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("count" + "\n1" * 1_000_100, {}, "1,000,000 rows"),
        ("count" + '\r"1"' * 1_000_100, {}, "1,000,000 rows"),
        ("1," * 20_000, {}, "16,384 columns"),
        ("[" * 100_000, {}, "50 levels"),
        ('{"a":' * 51 + "1" + "}" * 51, {}, "50 levels"),
        (
            "2025-01-01",
            {"start": "1900-01-01", "end": "2199-01-01", "period": "day"},
            "100,000 periods",
        ),
    ],
    ids=["rows", "quoted rows", "columns", "lists", "objects", "periods"],
)
def test_limits(read_text, text, options, message):
    with pytest.raises(DataError, match=message):
        read_text(text, **options)


@pytest.mark.slow
def test_a_plain_file_loads_no_heavy_library():
    heavy = {"babel", "charset_normalizer", "pandas", "python_calamine", "yaml"}
    code = "import sys, srgm_ml; [*map(srgm_ml.read, sys.argv[1:])]; print(*sys.modules)"
    files = [SAMPLES / name for name in ("counts.csv", "title-and-total.csv", "jira.csv")]
    loaded = subprocess.check_output([sys.executable, "-c", code, *files], text=True).split()
    assert heavy.isdisjoint(loaded)
