# ruff: noqa: E501  (a file on each line)
import json
from datetime import datetime

import pandas as pd
import pytest

from srgm_ml import read
from srgm_ml.core.calendar import Calendar
from srgm_ml.core.errors import DataError, SrgmWarning

# In every export here, the bugs that count are from 3 and 29 January and 14 March.
MONTHS = [2, 0, 1]
DAYS = ["2025-03-14", "2025-02-20", "2025-02-11", "2025-01-29", "2025-01-03"]


def export(header, bug, other, duplicate, separator=","):
    """Five tickets, of which the second is a duplicate and the third is no bug."""
    kinds = [(bug, ""), (bug, duplicate), (other, ""), (bug, ""), (bug, "")]
    rows = [
        separator.join([f"P-{i}", *kind, f"{day} 09:00"])
        for i, (kind, day) in enumerate(zip(kinds, DAYS, strict=True))
    ]
    return "\r\n".join([header, *rows])


@pytest.mark.parametrize(
    ("header", "bug", "other", "duplicate", "code_page"),
    [
        ("Issue key,Issue Type,Resolution,Created", "Bug", "Story", "Duplicate", "utf-16"),
        ("Key,Work type,Resolution,Created", "Sub-Bug", "Epic", "Not A Problem", "utf-16-le"),
        ("Vorgangsschlüssel,Vorgangstyp,Lösung,Erstellt", "Fehler", "Aufgabe", "Duplikat", "cp850"),
        ("Clé de ticket,Type de ticket,Résolution,Création", "Bogue", "Tâche", "Dupliqué", "mac_roman"),
        ("Clave de incidencia,Tipo de Incidencia,Resolución,Creada", "Error", "Tarea", "Duplicada", "cp1252"),
        ("Chave da item,Tipo de item,Resolução,Criado", "Bug", "História", "Duplicado", "cp1252"),
        ("Chiave ticket,Tipo ticket,Risoluzione,Creati", "Bug", "Attività", "Duplicato", "cp1252"),
        ("Klucz zgłoszenia,Typ zgłoszenia,Rozwiązanie,Utworzono", "Błąd", "Zadanie", "Duplikat", "cp1250"),
        ("Ключ проблемы,Тип задачи,Решение,Создано", "Ошибка", "Задача", "Дубликат", "cp1251"),
        ("課題キー,課題タイプ,解決状況,作成日", "バグ", "タスク", "重複", "cp932"),
        ("Issue key,Issue Type,Resolution,Created", "Bug", "Task", "重複", "cp932"),
        ("问题关键字,问题类型,解决结果,创建日期", "故障", "任务", "重复", "gb18030"),
        ("이슈 키,이슈 유형,해결책,생성일", "버그", "작업", "중복", "cp949"),
        ("#,Tracker,Status,Created", "Defect", "Patch", "Rejected", "utf-8-sig"),
        ("#,Tracker,Statut,Créé", "Anomalie", "Evolution", "Rejeté", "cp1252"),
        ("#,トラッカー,ステータス,作成日", "バグ", "機能", "却下", "euc_jp"),
        ("Bug ID,Type,Resolution,Opened", "defect", "task", "INVALID", "utf-32"),
        ("bug_id,bug_severity,resolution,opendate", "major", "enhancement", "DUPLICATE", "ascii"),
        ("ID,Work Item Type,Reason,Created Date", "Bug", "User Story", "As Designed", "ascii"),
        ("No.,区分,判定,検出日", "不具合", "要望", "重複", "cp932"),
        ("key,fields.issuetype.name,fields.resolution.name,fields.created", "Bug", "Task", "Duplicate", "ascii"),
        ("number,labels/0/name,state_reason,created_at", "bug", "docs", "duplicate", "ascii"),
        ("Id,Severity,Resolution,Date Submitted", "minor", "feature", "no change required", "ascii"),
        ("#,Fronta,Stav,Vytvořeno", "Chyba", "Požadavek", "Odmítnutý", "cp1250"),
        ("Bug ID,Type,dup_id,creation_ts", "defect", "task", "77", "ascii"),
        ("Ref,Category,Disposition,Date found", "Bug", "Question", "Duplicate", "ascii"),
        ("ID,Type,Status,Created", "1 - Bug", "2 - Task", "7. Duplicate", "ascii"),
        ("ID,Type,Status,Created", "Bug", "Task", "Closed as duplicate", "ascii"),
        ("ID,Type,Status,Created", "Bug", "Task", "RESOLVED DUPLICATE", "ascii"),
        ("ID,Type,Status,Created", "Bug", "Task", "Duplicate of #12", "ascii"),
        ("課題キー,課題タイプ,解決状況,作成日", "結合バグ", "非バグ", "バグではない", "cp932"),
        ("Bug编号,类型,解决方案,提交日期", "线上缺陷", "需求", "设计如此", "gb18030"),
        ("Nr.,Typ,Status,Gemeldet am", "Fehler", "Aufgabe", "Kein Bug", "cp1252"),
    ],
)  # fmt: skip
def test_trackers_in_their_languages_and_code_pages(
    read_text, header, bug, other, duplicate, code_page
):
    for saved_as in ("utf-8", code_page):
        data = read_text(export(header, bug, other, duplicate), saved_as, period="month")
        assert data.counts.tolist() == MONTHS
        assert "kept 3 of 5, dropped 2" in data.description


JIRA = export("Issue key,Issue Type,Resolution,Created", "Bug", "Story", "Duplicate")


def test_a_wide_jira_export_in_two_parts_that_overlap(read_text):
    header = ["Summary", "Issue key", "Issue Type", "Creator", "Updated", *["Labels"] * 30]
    header += ["Custom field (Date created)", "Comment Count", "Description", "Created"]
    trace = '"at x,\n""y""\n' + "z" * 200_000 + '"'

    def row(key, day, summary):
        labels = ["ui", *[""] * 29]
        cells = [summary, key, "Bug", "ann", "01/Jun/25 1:00 PM", *labels, "2020-01-01", "3", trace]
        return ",".join([*cells, f"{day}/25 9:00 AM"])

    lines = [",".join(header), row("P-3", "14/Mar", "Total"), row("P-2", "29/Jan", "#3 fails")]
    lines += ["\ufeff" + ",".join(header), row("P-2", "29/Jan", "x"), row("P-1", "03/Jan", "Bug")]
    data = read_text("\n".join(lines), period="month")
    assert data.counts.tolist() == MONTHS
    assert "1 repeated id" in data.description


def test_ids_with_a_hash_are_not_comments(read_text):
    days = ["Friday, March 14", "Wednesday, January 29", "Friday, January 3"]
    rows = [f'#{i},"{day}, 2025"' for i, day in enumerate(days)]
    assert read_text("\n".join(["ID,Created", *rows]), period="month").counts.tolist() == MONTHS


def test_an_issues_own_url_tells_a_repeat_but_a_pages_does_not(read_text):
    rows = "URL,Created | x/issues/1,2025-01-03 | x/issues/2,2025-01-04 | x/issues/2,2025-01-04"
    assert (read_text(rows).total, read_text(rows.replace("issues", "page")).total) == (2, 3)


def test_numbered_sprint_columns_do_not_turn_an_export(read_text):
    header = "Summary,Key,Type,Created,Sprint.1,Sprint.2,Sprint.3"
    assert read_text(f"{header} | Login error,P-1,Bug,2025-01-03,a,b,c").total == 1


def test_redmines_custom_fields_are_columns(read_text):
    issues = [
        {"id": i, "tracker": {"name": "Defect"}, "created_on": DAYS[i]}
        | {"custom_fields": [{"name": "Resolution", "value": value}]}
        for i, value in enumerate(["Fixed", "Duplicate", "Invalid", "", None])
    ]
    assert read_text(json.dumps({"issues": issues}), period="month").counts.tolist() == MONTHS


def test_an_unreadable_creation_date_is_named(read_text):
    with pytest.raises(DataError, match="Row 2 of 'Created' has '3 days ago'"):
        read_text("Issue key,Created | P-1,3 days ago | P-2,last week")


def github(number, day, *labels, **more):
    return {
        "url": f"https://example.org/repos/a/b/issues/{number}",
        "id": 1000 + number,
        "number": number,
        "title": 'a [[ "b" {',
        "user": {"login": "ann", "created_at": "2011-01-01T00:00:00Z"},
        "labels": [{"id": 1, "name": label} for label in labels],
        "milestone": {"title": "v1", "open_issues": 3},
        "comments": 2,
        "type": None,
        "created_at": f"{day}T09:00:00Z",
        "updated_at": "2025-06-01T09:00:00Z",
        **more,
    }


ISSUES = [
    github(9, DAYS[0], "P1", "kind/bug"),
    github(8, DAYS[1], "bug", state_reason="duplicate"),
    github(7, DAYS[1], "bug", "status: invalid"),
    github(6, DAYS[2], "bug", pull_request={"url": "x"}),
    github(5, DAYS[2], "debugger", "not a bug"),
    github(4, DAYS[2]),
    github(3, DAYS[2], "bug", type={"name": "Feature"}),
    github(2, DAYS[3], type={"name": "Bug"}, state_reason="not_planned"),
    github(1, DAYS[4], "🐛 Bug", "needs duplicate check"),
]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(ISSUES),
        json.dumps(ISSUES[:5]) + json.dumps(ISSUES[5:]) + "[]",
        json.dumps([ISSUES[:8], ISSUES[7:]]),
        "\n".join(map(json.dumps, ISSUES)),
        json.dumps({"total_count": 9, "incomplete_results": False, "items": ISSUES}),
        json.dumps({"value": ISSUES, "Count": 9}),
        json.dumps({"data": {"repository": {"issues": {"edges": [{"node": i} for i in ISSUES]}}}}),
    ],
    ids=["list", "pages", "slurped", "lines", "search", "powershell", "graphql"],
)
def test_github_replies_however_they_were_collected(read_text, text):
    for saved_as in ("utf-8", "utf-16"):
        assert read_text(text, saved_as, period="month").counts.tolist() == MONTHS


@pytest.mark.parametrize("flatten", [pd.DataFrame, pd.json_normalize])
def test_github_replies_that_went_through_pandas(read_text, flatten):
    frame = flatten(ISSUES)
    assert read(frame, period="month").counts.tolist() == MONTHS
    assert read_text(frame.to_csv(), period="month").counts.tolist() == MONTHS


def test_jira_in_an_unknown_language_goes_by_type_and_not_by_labels(read_text):
    rows = ["A-1,Bug,ui,2025-01-03", "A-2,Bug,,2025-01-29", "A-3,Tarina,bug,2025-02-11"]
    text = " | ".join(["Avain,Tyyppi,Labels,Luotu", *rows, "A-4,Bug,,2025-03-14"])
    assert read_text(text, period="month").counts.tolist() == MONTHS


def test_a_ticket_with_no_date_can_be_left_out_as_the_message_says(read_text):
    text = JIRA + "\nP-9,Bug,,"
    with pytest.raises(DataError, match='--where "Created!="'):
        read_text(text)
    assert read_text(text, where="Created!=", period="month").counts.tolist() == MONTHS


def test_a_reply_that_is_only_one_page_of_many_is_read_only_if_asked(read_text):
    text = json.dumps({"total_count": 250, "items": ISSUES})
    with pytest.raises(DataError, match=r"9 of 250.*--partial"):
        read_text(text)
    with pytest.warns(SrgmWarning, match="9 of 250"):
        assert read_text(text, partial=True).total == 3


@pytest.mark.parametrize(
    ("wrapper", "ticket"),
    [
        ("bugs", lambda i, day, bug, dup: {"id": i, "type": "defect" if bug else "task", "creation_time": day, "dupe_of": 7 if dup else None, "keywords": ["crash"], "url": "https://example.org/a/b/pull/33"}),
        ("issues", lambda i, day, bug, dup: {"id": i, "tracker": {"id": 1, "name": "Bug" if bug else "Feature"}, "status": {"name": "Rejected" if dup else "New"}, "created_on": day, "start_date": "2020-01-01"}),
        ("issues", lambda i, day, bug, dup: {"key": f"P-{i}", "fields": {"issuetype": {"name": "Bug" if bug else "Task"}, "resolution": {"name": "Duplicate"} if dup else None, "created": day}}),
        ("value", lambda i, day, bug, dup: {"id": i, "fields": {"System.WorkItemType": "Bug" if bug else "Task", "System.Reason": "Duplicate" if dup else "New", "System.CreatedDate": day}}),
        ("items", lambda i, day, bug, dup: {"iid": 1, "project_id": i, "type": "ISSUE", "issue_type": "issue", "labels": ["type::bug" if bug else "type::feature"], "created_at": day, "_links": {"closed_as_duplicate_of": "x" if dup else None}}),
    ],
    ids=["bugzilla", "redmine", "jira", "azure", "gitlab"],
)  # fmt: skip
def test_other_trackers_json(read_text, wrapper, ticket):
    tickets = [ticket(i, f"{day}T09:00:00.000+0000", i != 2, i == 1) for i, day in enumerate(DAYS)]
    assert read_text(json.dumps({wrapper: tickets}), period="month").counts.tolist() == MONTHS


@pytest.mark.parametrize(
    "text",
    [
        "2025-01-29 | 2025-03-14 | 2025-01-03",
        "29 Jan 2025 | 14 Mar 2025 | 3 Jan 2025",
        "Jan 29, 2025 | Mar 14, 2025 | Jan 3, 2025",
        "Date | 2025-01-29 10:00 | 2025-03-14 11:00 | 2025-01-03 12:00",
        "Bug ID,Status,Opened,Changed | 1,NEW,2025-01-03,2025-07-01 | 2,NEW,2025-01-29,2025-07-01 | 3,NEW,2025-03-14,2025-07-01",
        "Bug ID,Type,dup_id,Opened | 1,---,[],2025-01-03 | 2,---,[],2025-01-29 | 3,---,0,2025-03-14",
        "Bug #,Date,Type | 1,2025-01-03,UI | 2,2025-01-29,Error | 3,2025-03-14,Logic",
        "No.,発生日,原因区分 | 1,2025-01-03,設計ミス | 2,2025-01-29,バグ | 3,2025-03-14,環境",
        "Issue key,Labels,Created | P-1,ui,2025-01-03 | P-2,bug,2025-01-29 | P-3,,2025-03-14",
        "No,Date,Description,Effort (h) | 1,2025-01-03,Crash,2 | 2,2025-01-29,Typo,1 | 3,2025-03-14,Hang,8 | 4,,, | 5,,,",
    ],
)  # fmt: skip
def test_without_a_type_every_row_is_a_bug(read_text, text):
    data = read_text(text, period="month")
    assert data.counts.tolist() == MONTHS
    assert "all count as bugs" in data.description


def test_periods_follow_the_calendar_and_the_last_has_its_true_length(read_text):
    months, weeks, days = (read_text(JIRA, period=period) for period in ("month", "week", "day"))
    assert months.times.tolist() == pytest.approx([1, 2, 2 + 14 / 31])
    assert months.calendar == Calendar(datetime(2025, 1, 1), "month")
    assert weeks.counts.tolist() == [1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1]
    assert weeks.end == pytest.approx(10 + 5 / 7)
    assert weeks.calendar == Calendar(datetime(2024, 12, 30), "week")
    assert (days.end, days.counts.nonzero()[0].tolist()) == (71, [0, 26, 70])
    assert read_text(JIRA) == weeks


@pytest.mark.parametrize(
    ("options", "counts", "end"),
    [
        ({"end": "2025-04-30"}, [2, 0, 1, 0], 4),
        ({"end": "2025-01-29"}, [2], 29 / 31),
        ({"start": "2024-12-01", "end": "2025-03-31"}, [0, 2, 0, 1], 4),
        ({"start": "2025-01-15"}, [1, 1], 2),
        ({"types": "all", "end": "2025-03-31"}, [2, 1, 1], 3),
        ({"types": ["story", "bug"], "drop": "none", "end": "2025-03-31"}, [2, 2, 1], 3),
        ({"where": "issue key!=P-4", "end": "2025-03-31"}, [1, 0, 1], 3),
    ],
)
def test_options_change_the_filter_and_the_span(read_text, options, counts, end):
    data = read_text(JIRA, period="month", **options)
    assert (data.counts.tolist(), data.end) == (counts, pytest.approx(end))


def test_drop_adds_to_the_usual_reasons_unless_none_is_given(read_text):
    text = JIRA + "\nP-9,Bug,Won't Fix,2025-03-01 09:00"
    drops = [None, "won't fix", "none", ["none", "Won't Fix"]]
    assert [read_text(text, drop=drop).total for drop in drops] == [4, 3, 5, 4]


def test_tickets_as_exact_times(read_text):
    data = read_text(JIRA, kind="times")
    assert (data.times.tolist(), data.end, data.unit) == ([0.375, 26.375, 70.375], 71, "day")


def test_later_tickets_of_other_types_are_mentioned_but_add_no_quiet_time(read_text):
    data = read_text(JIRA + "\nP-9,Story,,2025-09-01 09:00", period="month")
    assert data.counts.tolist() == MONTHS
    assert "2025-09-01" in data.description


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (JIRA.replace("Bug", "Vika"), {}, "--types from 'Vika', 'Story'"),
        (JIRA, {"types": "Bgu"}, "No ticket has 'bgu'"),
        (JIRA, {"drop": "wontfx"}, "No ticket has 'wontfx'"),
        (JIRA, {"start": "2026-01-01"}, "No bug is left"),
        (JIRA.replace("Created", "Due Date"), {}, "no creation date.*--time-column"),
        (JIRA.replace("Created", "Start date"), {}, "no creation date"),
        (JIRA + "\nP-9,Bug,,1970-01-01 00:00", {}, "Row 7 is dated 1970-01-01"),
        (JIRA + "\nP-9,Bug,,", {}, "Row 7 has no date"),
        (
            "ID,発生日,登録日 | 1,2025-01-03,2025-01-09",
            {},
            "Both '発生日' and '登録日'.*--time-column",
        ),
        (json.dumps(ISSUES)[:-40], {}, "cut short"),
        ('{"message": "Bad credentials", "status": "401"}', {}, "error reply.*Bad credentials"),
        ("1,Crash,bug,2025-01-03 | 2,Hang,bug,2025-01-09", {}, "--time-column"),
        ("Created,Summary,Type | 2025-01-03,Open, save,Bug", {}, "Row 2 has 4 cells"),
        ("[]", {}, "no rows"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_what_is_wrong_or_ambiguous_is_refused(read_text, text, options, message):
    with pytest.raises(DataError, match=message):
        read_text(text, **options)


@pytest.mark.parametrize(
    ("where", "days"),
    [("Priority=High", 9), (["Priority=High", "Team=a"], 5), ("Team=a", 5), ("Labels=P1", 9)],
)
def test_choosing_by_severity_keeps_the_quiet_time_since_the_last_such_bug(read_text, where, days):
    rows = ["A-1,High,a,P1,2025-01-01", "A-2,Low,a,,2025-01-05", "A-3,Low,b,,2025-01-09"]
    text = " | ".join(["Key,Priority,Team,Labels,Created", *rows])
    assert read_text(text, where=where).end == days
