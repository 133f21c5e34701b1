import zipfile
from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest
import xlwt

from srgm_ml import read
from srgm_ml.core.errors import DataError
from srgm_ml.reading import limits

WEEKS = [["Date", "Bugs"], [date(2025, 1, 6), 5], [date(2025, 1, 13), 0], [date(2025, 1, 20), 2]]


def save(path, **sheets):
    if path.suffix == ".xls":
        book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="D/M/YY")
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for r, row in enumerate(rows):
                for c, value in enumerate(row):
                    sheet.write(r, c, value, *[dated] * isinstance(value, date))
        book.save(path)
    else:
        with pd.ExcelWriter(str(path)) as writer:
            for name, rows in sheets.items():
                pd.DataFrame(rows).to_excel(writer, sheet_name=name, header=False, index=False)
    return path


def rewrite(path, entry, old, new):
    with zipfile.ZipFile(path) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    assert old in entries[entry]
    entries[entry] = entries[entry].replace(old, new)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            archive.writestr(name, content)


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_the_only_sheet_with_data_is_read_with_its_date_cells(tmp_path, suffix):
    data = read(
        save(
            tmp_path / f"a.{suffix}",
            Notes=[["Read me"]],
            Log=[["Title", None], [None, None], *WEEKS],
        )
    )
    assert (data.counts.tolist(), data.calendar.start) == ([5, 0, 2], datetime(2025, 1, 6))
    assert "sheet 'Log'" in data.description


def test_one_of_several_sheets_must_be_chosen(tmp_path):
    path = save(tmp_path / "a.xlsx", R1=WEEKS, R2=[["FN", "IF"], [1, 1.125], [2, 2.25]])
    for options in ({}, {"sheet": "R3"}):
        with pytest.raises(DataError, match="--sheet from 'R1', 'R2'"):
            read(path, **options)
    assert read(path, sheet="r2").times.tolist() == [1.125, 3.375]
    assert read(path, sheet=1).total == 7


def test_a_value_far_away_is_refused_but_a_format_there_is_not(tmp_path):
    path = save(tmp_path / "a.xlsx", Log=WEEKS)
    book = openpyxl.load_workbook(path)
    book.active["XFD900000"].number_format = "0.0"
    book.save(path)
    assert read(path).total == 7
    book.active["XFD900000"] = 1
    book.save(path)
    with pytest.raises(DataError, match="row 900,000 and column 16,384"):
        read(path)


def test_a_value_far_away_in_an_xls_file_is_refused(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Log")
    sheet.write(0, 0, 1.25)
    sheet.write(65_000, 255, 1.25)
    book.save(tmp_path / "a.xls")
    content = (tmp_path / "a.xls").read_bytes()
    place = (65_000).to_bytes(2, "little")
    (tmp_path / "a.xls").write_bytes(content.replace(place + b"\xff\x00", place + b"\xff\xff"))
    with pytest.raises(DataError, match="cannot be opened as a workbook"):
        read(tmp_path / "a.xls")


def test_repeated_rows_in_an_ods_file_count_towards_the_limit(tmp_path):
    path = save(tmp_path / "a.ods", Log=WEEKS)
    row = b"<table:table-row"
    rewrite(path, "content.xml", row + b">", row + b' table:number-rows-repeated="900000">')
    with pytest.raises(DataError, match="past the limit"):
        read(path)


def test_the_unpacked_size_is_limited(tmp_path, monkeypatch):
    path = save(tmp_path / "a.xlsx", Log=WEEKS)
    rewrite(path, "xl/workbook.xml", b"<sheets>", b" " * 3 * limits.MB + b"<sheets>")
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2 * limits.MB)
    with pytest.raises(DataError, match="limit of 2 MB when unpacked"):
        read(path)


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_a_workbook_that_is_cut_short_is_refused(tmp_path, suffix, capfd):
    path = save(tmp_path / f"a.{suffix}", Log=WEEKS)
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(DataError, match="cannot be opened as a workbook"):
        read(path)
    assert not capfd.readouterr().err
