# ruff: noqa: E501  (a file on each line)
"""The options that a refusal offers work when they are pasted."""

import re
import shlex
from pathlib import Path

import pytest

SAMPLES = Path(__file__).parent / "samples"
OPTION = r'--[a-z-]+(?: (?:"[^"]*"|(?!to\b|or\b|for\b|--)[^\s,;]*[^\s,;.]))?'


def offered(message):
    """Each run of options, but for those with a placeholder in capitals or a list to choose from."""
    runs = re.findall(rf"{OPTION}(?: {OPTION})*", re.sub("`.*?`", "", message))
    return [shlex.split(run) for run in runs if not re.search(r" (from|[A-Z=]{6,})$", run)]


@pytest.mark.parametrize(
    ("text", "given"),
    [
        *((SAMPLES / name, []) for name in ["bad-bare-numbers.txt", "bad-columns-disagree.csv", "bad-day-or-month.csv", "bad-falling-cumulative.csv", "bad-fractional-count.csv", "bad-missing-count.csv", "bad-no-creation-date.csv", "bad-cut-off-bugzilla.json", "bad-cut-off-graphql.json", "bad-cut-off-jira-cloud.json", "side-by-side.csv", "index-named-t.csv"]),
        (SAMPLES / "bad-which-column.dat", ["--kind", "counts"]),
        (SAMPLES / "bad-which-column.dat", []),
        ("Week,Bugs | 1,5 | 2,9 | 3,14 | 4,14 | 5,17 | 6,18", []),
        ("Week,UI bugs,DB bugs | 1,3,0 | 2,1,4", []),
        ('Week,"Bugs ""UI""",Bugs $DB | 1,3,0 | 2,1,4', []),
        ("Week,Found,Fixed,Total | 1,5,1,6 | 2,3,4,7", []),
        ("Date,Critical,Minor | 2025-01-06,1,4 | 2025-01-13,0,2", []),
        ("Date,Bugs | 2025-01-06,5 | 2025-01-06,3 | 2025-01-07,1", []),
        ("Date,Bugs | 2025-01-06,5 | 2025-01-07,3 | 2052-01-08,1", []),
        ("Hours;Bugs | 1,250;3 | 2,500;1", []),
        ("Hours,Bugs | 8,3 | 6,1 | 7,2", []),
        ("time,count | 45663,3 | 45668,1 | 45680,2", []),
        ("Failure time | 45663.5 | 45668.1 | 45680.2", []),
        ("time,count | 2020,3 | 2020.5,1 | 2021,2", []),
        ("Week,Bugs | 50,5 | 51,3 | 2,1 | 3,1", []),
        ("Week,Bugs | 1,5 | ,3 | 3,1", []),
        ("Status,Count | Open,5 | Closed,40 | Rejected,3", []),
        ("T,IT,FC | 2,2,5 | 4,3,1", []),
        ("FN,IF,FT | 1,4,4 | 2,11,15 | 3,2,18 | 4,5,23", []),
        ("Failure time | 4 | 11 | 2", []),
        ("Time | 4 | 11 | 2", []),
        ("Date reported,Title,Number of bugs | 2025-01-06,a,5 | 2025-01-13,b,3", []),
        ("ID,発生日,登録日 | 1,2025-01-03,2025-01-09", []),
        ("Key,Type,Created | A-1,Vika raportti,2025-01-03 | A-2,Tarina,2025-01-04", []),
        ("Type,Date created | Bug,2025-01-03 | Bug,", []),
        ("Key,Created | A-1,2025-01-03 | A-2,2025-01-09 | A-3,1970-01-01", []),
        ("Test,Date,Test result | T1,2025-01-03,Pass | T2,2025-01-04,Fail", []),
        ("Key,Created,Julkaisu | A-1,2025-01-03,2.4 | A-2,2025-01-04,2.4", ["--release", "2.4"]),
    ],
    ids=lambda value: str(value)[-24:],
)  # fmt: skip
def test_every_option_that_a_refusal_offers_reads_the_file(cli, tmp_path, text, given):
    path = text if isinstance(text, Path) else tmp_path / "a.csv"
    if path is not text:
        path.write_text(text.replace(" | ", "\n"), "utf-8")
    refused = cli("data", path, *given)
    assert refused.code == 2
    assert offered(refused.err), refused.err
    for options in offered(refused.err):
        finished = cli("data", path, *given, *options, "--json")
        assert finished.code == 0, (options, refused.err, finished.err)
        assert finished.json["total"] > 0


def test_a_refusal_lists_the_columns_that_could_serve_however_far_right(read_text):
    names = [f"Note {letter}" for letter in "abcdefghijklmnopqrstuvwx"]
    rows = [f"{'x,' * 24}{week},{count},{count + 2}" for week, count in enumerate([5, 3, 4], 1)]
    with pytest.raises(ValueError, match="--count-column Viat or --count-column Muut") as refusal:
        read_text(" | ".join([",".join([*names, "Week", "Viat", "Muut"]), *rows]))
    assert "Note" not in str(refusal.value)
