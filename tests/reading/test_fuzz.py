"""Any bytes give a result or one clear message, and no rewriting of a file changes its total."""

import csv
import io
import json
import os
import random
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srgm_ml import FailureData, SrgmError, read

EXAMPLES = int(os.environ.get("SRGM_FUZZ", 150))
SAMPLES = Path(__file__).parent / "samples"
EXPECTED = json.loads((SAMPLES / "expected.json").read_text())
NAMES = sorted(EXPECTED)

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
HEADERS += ["Year", "Quarter", "Day", "Fixed", "Open", "Resolved", "Version", "T", "FC", "URL"]
NUMBERS = ["0", "1", "2", "3", "7", "52", "-4", "2.5", "1,200", "1e15", "1e-320", "45663", "²", "٣"]
NUMBERS += ["1736121600", "20250106", "2024", "0004205"]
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
        "date_order": st.sampled_from(["dmy", "ymd"]),
        "release": st.sampled_from(["1", "2.5", "Bug"]),
        "release_column": st.integers(1, 3),
        "effort_column": st.integers(1, 3),
        "fixed_column": st.integers(0, 3),
        "covariates": st.integers(1, 3),
        "days_off": st.sampled_from([*DATES, "sat,sun", "2025-01-06..2025-02-28"]),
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
    content = (SAMPLES / draw(st.sampled_from(NAMES))).read_bytes()
    at = draw(st.integers(0, len(content)))
    return (
        content[:at]
        + draw(st.binary(max_size=3))
        + content[at + draw(st.sampled_from([0, 1, 9, 9999])) :]
    )


WRAPPERS = ["bugs", "fields", "name", "total", "pageInfo", "isLast", "errors", "customFields"]
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(DATES + WORDS),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from([*HEADERS, *WRAPPERS]), inner, max_size=3)
    ),
    max_leaves=12,
).map(lambda value: json.dumps(value).encode())


TAGS = st.sampled_from(["item", "issue", "created", "key", "type", "version", 'issue total="9"'])
XML = st.recursive(
    st.sampled_from([*DATES[:3], "Bug", "&x;", "<![CDATA[<]]>", ""]),
    lambda inner: st.builds(
        lambda tag, parts: f"<{tag}>{''.join(parts)}</{tag.split()[0]}>", TAGS, st.lists(inner)
    ),
    max_leaves=10,
).map(lambda text: f"<rss>{text}</rss>".encode())
SPACED = st.lists(
    st.sampled_from(["1", "2", "12", "Bugs", "--- ---", " ", "  ", "\t", "\n", "\n", '\\"', ","])
).map(lambda parts: "".join(parts).encode())


@pytest.mark.filterwarnings("error", "ignore::srgm_ml.core.errors.SrgmWarning")
@pytest.mark.parametrize(
    "contents",
    [tables(), damaged_samples(), JSON, XML, SPACED, st.binary()],
    ids=["tables", "damaged", "json", "xml", "spaced", "bytes"],
)
def test_any_file_gives_valid_data_or_one_clear_error(tmp_path, contents):
    @settings(max_examples=EXAMPLES)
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


def plain_rows(name):
    """The rows of a sample that reads with no options and is one comma-separated table."""
    if (
        not name.endswith(".csv")
        or "gives" not in EXPECTED[name]
        or "--kind" in EXPECTED[name]["args"]
    ):
        return None
    text = (SAMPLES / name).read_bytes().decode("utf-8-sig", "replace")
    rows = list(csv.reader(io.StringIO(text)))
    plain = len({len(row) for row in rows}) == 1 and len(rows[0]) > 1 and all(rows[0])
    return rows if plain and "\ufffd" not in text else None


def shuffled(rows, rng):
    order = rng.sample(range(len(rows[0])), len(rows[0]))
    return [[row[at] for at in order] for row in rows]


def with_ids(rows, rng):
    first, step = rng.choice([1, 0, 731, 45663, 4205001]), rng.choice([1, 1, 7])
    form, at = rng.choice(["{}", "{}", "AB-{}", "{:07}"]), rng.randrange(len(rows[0]) + 1)
    ids = [rng.choice(["ID", "No", "Núm", "", "Ref", "Issue", "Number", "n"])]
    ids += [form.format(first + step * number) for number in range(len(rows) - 1)]
    return [[*row[:at], own, *row[at:]] for row, own in zip(rows, ids, strict=True)]


def in_nonsense(rows, rng):
    share = rng.choice([0.4, 1])
    words = ["".join(rng.choices("qzxvkj", k=6)) if rng.random() < share else h for h in rows[0]]
    return [words, *rows[1:]]


@pytest.mark.parametrize("name", [name for name in NAMES if plain_rows(name)])
def test_shuffled_columns_added_ids_and_nonsense_headers_never_change_the_total(tmp_path, name):
    total, changes = read(SAMPLES / name).total, [shuffled, with_ids, in_nonsense]
    for seed in range(EXAMPLES // 6):
        rng, rows = random.Random(seed), plain_rows(name)
        for change in rng.sample(changes, rng.choice([1, 1, 2, 3])):
            rows = change(rows, rng)
        with (tmp_path / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
        try:
            data = read(tmp_path / name)
        except SrgmError:
            continue
        assert data.total == total, (rows[:3], data.description)
