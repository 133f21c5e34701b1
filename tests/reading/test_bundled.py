from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest

from srgm_ml import load, read
from srgm_ml.core.errors import DataError
from srgm_ml.reading import bundled

PYSRAT = Path(find_spec("pysrat").origin).parent / "datasets"


def covariates_of(name):
    names = list(load(name).covariates)
    return {"covariates": names} if names else {}


def test_the_index_lists_every_file_and_the_reader_agrees_with_each():
    folder = bundled.bundled_folder("data")
    assert {path.stem for path in folder.glob("*.csv")} == {"index", *bundled.names()}
    for name, entry in bundled.index().items():
        assert all(vars(entry).values())
        assert read(folder / f"{name}.csv", **covariates_of(name)) == load(name)


@pytest.mark.parametrize("name", [n for n, e in bundled.index().items() if "MIT" in e.licence])
def test_series_equal_the_pysrat_files_which_read_unchanged(name):
    family, _, member = name.partition("-")
    file = {
        "musa": f"musa/{member.replace('-daily', 'g')}.csv",
        "printer": f"dmetrics/dmetrics{member}.csv",
        "dmetrics": f"dmetrics/dmetrics{member}.csv",
        "tomcat": f"smetrics/tomcat5_{member}.csv",
    }[family]
    frame, series = pd.read_csv(PYSRAT / file), load(name)
    assert series.total == frame.filter(["fault", "indicator"]).to_numpy().sum()
    assert series.end == (frame["time"].sum() if "time" in frame else len(frame))
    assert read(PYSRAT / file, **covariates_of(name)) == series


@pytest.mark.parametrize(
    ("name", "periods", "total"),
    [
        ("musa-sys2-weekly", 17, 54),
        ("musa-sys1-hourly", 25, 136),
        ("tandem-2", 19, 120),
        ("ohba-pl1", 19, 328),
    ],
)
def test_published_sizes(name, periods, total):
    assert (len(load(name)), load(name).total) == (periods, total)


def test_the_series_of_one_system_are_one_project():
    same = {bundled.project_of(f"musa-sys1{suffix}") for suffix in ("", "-daily", "-hourly")}
    assert len(same) == 1
    assert bundled.project_of("musa-sys14c") not in same


@pytest.mark.parametrize("number", [1, 2, 3])
def test_a_printer_with_its_covariates_is_the_same_project(number):
    plain, measured = load(f"printer-{number}"), load(f"dmetrics-{number}")
    assert list(measured.covariates) == ["tc", "ctc", "cov", "ccov"]
    assert measured.counts.tolist() == plain.counts.tolist()
    assert measured.project == bundled.project_of(measured.name) == plain.project


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(DataError, match="Did you mean 'ohba-pl1'"):
        load("ohba-p1")
