import json
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srgm_ml import FailureData, SrgmError, load, read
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


HEADERS = [
    "",
    "time",
    "count",
    "fault",
    "indicator",
    "event",
    "Week",
    "Month",
    "Date",
    "Created",
    "Bugs",
]
HEADERS += [
    "Cumulative",
    "Total",
    "FN",
    "IF",
    "FT",
    "IT",
    "ID",
    "Type",
    "Labels",
    "Status",
    "週",
    "x",
]
NUMBERS = ["0", "1", "2", "3", "7", "52", "-4", "2.5", "1,200", "1e15", "1e-320", "45663", "²", "٣"]
DATES = ["2025-01-06", "2025-01-13", "2025-01-31", "2025-02-28", "2199-12-31 23:59-12:00", "3/4/25"]
LABELS = ["Jan-25", "Feb-25", "2025-W53", "2025-02", "W1", "W2", "Mar", "Q1 2025", "1月6日"]
WORDS = ["", "-", "Bug", "duplicate", "Total", "#", '"', "{s}", "\x00", "\r"]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "kind": st.sampled_from(["counts", "cumulative", "gaps", "times", "tickets"]),
        "count_column": st.integers(0, 3),
        "time_column": st.integers(0, 3),
        "time_kind": st.sampled_from(["ends", "starts", "lengths"]),
        "empty": st.sampled_from(["zero", "merge"]),
        "header_row": st.integers(-1, 3),
        "period": st.sampled_from(["day", "week", "month"]),
        "start": st.sampled_from(DATES),
        "end": st.sampled_from(DATES + NUMBERS),
        "where": st.sampled_from(["1=1", "Type!=Bug", "="]),
    },
).flatmap(lambda options: st.permutations(list(options.items())).map(lambda items: dict(items[:2])))


@st.composite
def tables(draw):
    pools = draw(
        st.lists(
            st.sampled_from([NUMBERS[:6], NUMBERS, DATES[:4], DATES, LABELS, WORDS]),
            min_size=1,
            max_size=4,
        )
    )
    cells = [st.sampled_from([*pool, *pool, "", "Total"]) for pool in pools]
    header = [draw(st.sampled_from(HEADERS)) for _ in pools]
    rows = draw(st.lists(st.tuples(*cells), max_size=6))
    return "\n".join(map(draw(st.sampled_from(",;\t ")).join, [header, *rows])).encode()


@st.composite
def damaged_samples(draw):
    content = (SAMPLES / draw(st.sampled_from(sorted(EXPECTED)))).read_bytes()
    at = draw(st.integers(0, len(content)))
    return (
        content[:at]
        + draw(st.binary(max_size=3))
        + content[at + draw(st.sampled_from([0, 1, 9, 9999])) :]
    )


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(DATES + WORDS),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from([*HEADERS, "bugs", "fields", "name", "total"]), inner, max_size=3
        )
    ),
    max_leaves=12,
).map(lambda value: json.dumps(value).encode())


@pytest.mark.filterwarnings("error", "ignore::srgm_ml.core.errors.SrgmWarning")
@pytest.mark.parametrize(
    "contents",
    [tables(), damaged_samples(), JSON, st.binary()],
    ids=["tables", "damaged", "json", "bytes"],
)
def test_any_file_gives_valid_data_or_one_clear_error(tmp_path, contents):
    @settings(max_examples=300)
    @given(contents, OPTIONS)
    def check(content, options):
        (tmp_path / "any").write_bytes(content)
        try:
            data = read(tmp_path / "any", **options)
        except SrgmError as error:
            line = str(error)
        else:
            assert (data.counts % 1 == 0).all()
            line = data.description
        assert line.startswith("any: ")
        assert line.isprintable()

    check()


@given(
    counts=st.lists(st.integers(0, 5000), min_size=1, max_size=30),
    separator=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp932"]),
    title=st.sampled_from(["", "Release 4\n\n", "試験結果\n"]),
    newest_first=st.booleans(),
)
def test_counts_come_back_as_they_were_written(
    tmp_path_factory, counts, separator, encoding, title, newest_first
):
    rows = [(week, count, sum(counts[:week])) for week, count in enumerate(counts, 1)]
    rows = [
        ("週", "件数", "累計"),
        *(rows[::-1] if newest_first else rows),
        ("合計", sum(counts), ""),
    ]
    path = tmp_path_factory.mktemp("written") / "faults.csv"
    path.write_text(title + "\n".join(separator.join(map(str, row)) for row in rows), encoding)
    assert read(path) == FailureData.from_counts(counts)
