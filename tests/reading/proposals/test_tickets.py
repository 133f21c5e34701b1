# ruff: noqa: E501  (a file on each line)
from datetime import date, timedelta

import pytest

from srgm_ml.core.errors import DataError

DAYS = [date(2025, 3, 3) + timedelta(days) for days in (0, 1, 1, 4, 8, 9, 15, 23)]
LAGS = [30, 2, 19, 0, 11, 3, 20, 1]


def log(header, row, kinds=("",)):
    """Eight tickets, in which {kind} takes each of `kinds` in turn."""
    rows = [
        row.format(
            n=n + 1,
            made=day,
            changed=day + timedelta(lag),
            kind=kinds[n % len(kinds)],
            text=f"Screen {n} is blank",
        )
        for n, (day, lag) in enumerate(zip(DAYS, LAGS, strict=True))
    ]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Tunnus,Muokattu,Kirjattu,Otsikko", "40{n},{changed},{made},{text}"),
        ("Kayıt,Özet,Bildirim,Önem", "K-{n},{text},{made},3"),
        ("a,b,c", "{changed},{n},{made}"),
    ],
)
def test_under_unknown_headers_the_earliest_dates_that_rise_are_those_of_creation(
    read_text, header, row
):
    top, *rows = log(header, row).split("\n")
    for order in (rows, rows[::-1], rows[1::2] + rows[::2]):
        data = read_text("\n".join([top, *order]))
        assert data == read_text(log("Created", "{made}"))
        assert "inferred" in data.description


@pytest.mark.parametrize(("header", "dates"), [("Muokattu", "{changed}"), ("Updated", "{made}")])
def test_a_lone_update_date_is_refused(read_text, header, dates):
    with pytest.raises(DataError, match=f"no creation date.*--time-column {header}"):
        read_text(log(f"Tunnus,Otsikko,{header}", "40{n},{text}," + dates))


@pytest.mark.parametrize(
    ("header", "kinds", "options", "bugs"),
    [
        ("Type", ["Bug", "Crash", "Regression", "Task"], {}, 6),
        ("Laji", ["Error", "Crash", "Bug", "Enhancement"], {}, 6),
        ("Importance", ["P1 critical", "P3 enhancement"], {}, 4),
        ("Priority", ["High", "Enhancement"], {}, 4),
        ("Category", ["UI", "Feature request"], {}, 4),
        ("Gravidade", ["pequeno", "recurso"], {}, 4),
        ("Auswirkung", ["Absturz", "Feature-Wunsch"], {}, 4),
        ("Vaikutus", ["minor", "crash", "major", "feature"], {}, 6),
        ("Phase", ["System", "Regression"], {}, 8),
        ("Level", ["Error", "Warning"], {}, 8),
        ("Labels", ["bug", "crash", "regression;enhancement", "docs"], {}, 4),
        ("Labels", ["type: bug", "kind/bug", "type: crash", "debug"], {"types": "bug"}, 4),
        ("Severity", ["minor", "enhancement"], {"types": "all"}, 8),
        ("Type", ["Issue", "PR"], {}, 4),
        ("__typename", ["Issue", "PullRequest"], {}, 4),
        ("is_bug", ["1", "0"], {}, 4),
        ("is_pr", ["False", "True"], {}, 4),
        ("merged_at", ["", "2025-06-01"], {}, 4),
    ],
)
def test_bugs_are_told_from_wishes_and_pull_requests_in_any_column(
    read_text, header, kinds, options, bugs
):
    text = log(f"Id,Created,{header}", "{n},{made},{kind}", kinds)
    assert read_text(text, **options).total == bugs


@pytest.mark.parametrize("ids", ["", "{n}"])
def test_a_pull_request_shows_in_its_own_link(read_text, ids):
    text = log("No,Created,Linkki", ids + ",{made},x/{kind}/{n}", ["issues", "pull"])
    assert read_text(text).total == 4


def test_in_a_log_of_faults_a_crash_is_one_kind_among_others(read_text):
    kinds = ["UI", "Crash", "Logic", "Suggestion"]
    assert read_text(log("Bug ID,Date found,Type", "{n},{made},{kind}", kinds)).total == 6
    with pytest.raises(DataError, match="--types all"):
        read_text(log("Key,Created,Type", "A-{n},{made},{kind}", kinds))


def test_a_ticket_that_comes_twice_counts_once_under_any_header(read_text):
    top, *rows = log("Tunnus,Kirjattu,Otsikko", "40{n},{made},{text}").split("\n")
    numbered = [f"{number},{row}" for number, row in enumerate([*rows, rows[-1]], 1)]
    assert read_text("\n".join([f"No,{top}", *numbered])).total == 8


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (log("Test,Date,Step,Result", "T{n},{made},{text},{kind}", ["Pass", "Fail"]), {}, '--where "Result=Fail"'),
        (log("Error,Date,Message", "{kind},{made},{text}", [500, 404]), {}, "one fault, or as many as 'Error'"),
        (log("Nro,Pvm,Viat,Huom", "{n},{made},{kind},{text}", [12, 0, 7]).replace("3,2025-03-04", "3,2025-03-05"), {}, "--count-column Viat"),
        ("Date,Bugs | 2025-01-06,5 | 2025-01-13,3", {"kind": "times"}, "rows are periods"),
    ],
    ids=["tests", "codes", "counts", "periods"],
)  # fmt: skip
def test_dated_rows_that_may_not_be_faults_are_refused(read_text, text, options, message):
    with pytest.raises(DataError, match=message):
        read_text(text, **options)


def test_links_are_the_rows_own_unless_the_rows_are_said_to_be_bugs(read_text):
    row = "{n},{made},x/pull/30{n}"
    with pytest.raises(DataError, match="Every row is a pull request"):
        read_text(log("id,created,url", row))
    assert read_text(log("Bug ID,created,url", row)).total == 8


def test_numbers_that_start_again_are_no_repeats(read_text):
    assert read_text(log("No,Date found,Description", "{kind},{made},{text}", [1, 2, 3])).total == 8


@pytest.mark.parametrize("header", ["Número", "issue", "Nummer", "Bugs"])
def test_small_ids_with_gaps_are_ids_beside_dates_and_text(read_text, header):
    ids = [3, 11, 15, 22, 40, 41, 57, 90]
    assert read_text(log(f"{header},Fecha,Texto", "{kind},{made},{text}", ids)).total == 8
