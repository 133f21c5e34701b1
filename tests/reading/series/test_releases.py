import openpyxl
import pandas as pd
import pytest

from srgm_ml import read, read_many
from srgm_ml.core.errors import DataError, SettingError, SrgmWarning

TICKETS = [
    ("2022-05-02", "1.10", "", "UI"),
    ("2025-01-07", "1.1", "", "UI"),
    ("2025-01-08", "1.10.2", "1.1.3", "UI"),
    ("2025-01-15", "v1.1", "", "DB"),
    ("2025-02-04", "2.0", "1.10", "DB"),
    ("2025-02-05", "1.10.2", "", "UI;DB"),
    ("2025-02-12", "", "", "UI"),
    ("2025-02-19", "1.10.0", "", "UI"),
    ("2025-03-05", "2.0", "", "Docs"),
]
HEADER = ("Created", "Affects Version/s", "Affects Version/s", "Component/s")
EXPORT = "\n".join(map(",".join, [HEADER, *TICKETS]))


def test_a_release_begins_where_its_tickets_come_steadily_and_runs_to_the_exports_end(read_text):
    data = read_text(EXPORT, release="1.10")
    assert (data.counts.tolist(), str(data.calendar.start.date())) == (
        [2, 0, 1, 0, 0],
        "2025-02-03",
    )
    assert data.account.dropped == (("of release 1.10, before its tickets came steadily", (2,)),)
    assert "left out 1 from 2022-05-02 on" in data.description
    assert data.context.releases == ("1.1", "1.10", "2.0")
    assert data.context.places.tolist() == [1, 0, 0, 0, 1, 1, -1, 1, 2]
    assert data.head(1).context.releases == ("1.1", "1.10")


def test_start_applies_to_the_release_and_end_to_everything(read_text):
    data = read_text(EXPORT, release="1.10", start="2025-02-05", end="2025-02-15")
    assert (data.total, len(data.context)) == (1, 7)


def test_a_patch_is_part_of_its_release_unless_it_is_asked_for(read_text):
    assert [read_text(EXPORT, release=name).total for name in ("1.1", "1.10.2")] == [3, 1]


def test_the_releases_are_named_when_none_or_an_unknown_one_is_chosen(read_text):
    assert "3 releases (one is read with --release 2.0)" in read_text(EXPORT).description
    with pytest.raises(DataError, match=r"from '1\.1', '1\.10', '2\.0'"):
        read_text(EXPORT, release="3.0")
    with pytest.raises(SettingError, match=r"1\.10"):
        read_text(EXPORT, release=1.10)


@pytest.mark.parametrize("header", ["Found In", "Version", "Milestone", "影響バージョン"])
def test_the_release_column_as_trackers_name_it(read_text, header):
    text = f"Created,Fix Version/s,{header} | 2025-01-07,9.0,2.4.1 | 2025-01-08,2.4,2.5"
    assert read_text(text, release="2.4").counts.tolist() == [1]
    assert read_text(text, release="9.0", release_column="Fix Version/s").total == 1


def test_versions_are_text_in_a_workbook_too(tmp_path):
    book = openpyxl.Workbook()
    for row in (HEADER, *TICKETS):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert [read(tmp_path / "a.xlsx", release=name).total for name in ("1.1", "1.10")] == [3, 3]


def test_versions_that_became_numbers_warn_if_two_may_have_merged():
    frame = pd.DataFrame({"Created": [day for day, *_ in TICKETS[1:4]], "Version": [1.1, 1.9, 1.1]})
    with pytest.warns(SrgmWarning, match=r"1\.10 is the same as 1\.1"):
        assert read(frame, release="1.1").total == 2


def test_a_folder_or_a_pattern_gives_each_projects_releases(tmp_path):
    for name in ("shop.csv", "bank.csv", "~$shop.csv", "notes.md"):
        (tmp_path / name).write_text(EXPORT)
    with pytest.warns(SrgmWarning, match="'bank/2.0', 'shop/2.0'"):
        series = read_many(tmp_path, by="release")
    assert list(series) == ["bank/1.1", "bank/1.10", "shop/1.1", "shop/1.10"]
    assert series["shop/1.10"] == read(tmp_path / "shop.csv", release="1.10")
    assert series["shop/1.10"].project == "shop"
    assert list(read_many(tmp_path / "s*.csv")) == ["shop"]


def test_groups_of_tickets_share_their_period_and_end():
    frame = pd.DataFrame(TICKETS[1:], columns=HEADER)
    with pytest.warns(SrgmWarning, match="'Docs'"):
        series = read_many(frame, by="Component/s")
    assert {name: data.total for name, data in series.items()} == {"DB": 3, "UI": 5}
    assert {str(d.calendar.last_day(d.end)) for d in series.values()} == {"2025-03-05"}


@pytest.mark.parametrize("by", ["release", "Release", 1])
def test_a_table_of_counts_splits_by_a_column(by):
    frame = pd.DataFrame({"Release": [1, 1, 2, 2], "Week": [1, 2, 1, 2], "Bugs": [5, 3, 9, 0]})
    series = read_many(frame, by=by)
    assert {name: data.counts.tolist() for name, data in series.items()} == {
        "1": [5, 3],
        "2": [9, 0],
    }
