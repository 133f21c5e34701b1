import socket
import time
from urllib.parse import quote

import pytest
import sqlalchemy
from hypothesis import given
from hypothesis import strategies as st

from srgm_ml.experiment.tracking import addresses
from srgm_ml.experiment.tracking.addresses import check_reachable, redact, sqlite_uri


@pytest.mark.parametrize(
    ("uri", "shown"),
    [
        ("postgresql://me:hun/ter2@db:5432/runs", "postgresql://db:5432/runs"),
        ("postgresql://me:hun%2Fter2@db/runs", "postgresql://db/runs"),
        ("postgresql://me:hun@ter2@db/runs", "postgresql://db/runs"),
        ("postgresql://me:hun/ter2@db:port/runs", "postgresql://db:port/runs"),
        ("postgresql://db/runs?user=me&password=hun/ter2", "postgresql://db/runs"),
        ("mysql+pymysql://db/runs?passwd=hun%2Fter2", "mysql+pymysql://db/runs"),
        ("mssql+pyodbc:///?odbc_connect=UID%3Dme%3BPWD%3Dhun%2Fter2%3B", "mssql+pyodbc:///"),
        ("https://me:hun/ter2@host/mlflow", "https://host/mlflow"),
        ("https://host/mlflow?access_token=hun/ter2", "https://host/mlflow"),
        ("postgresql//me:hun/ter2@db/runs", "postgresql//db/runs"),
        ("me:hun/ter2@db/runs", "db/runs"),
    ],
)
def test_an_address_is_shown_without_its_password(uri, shown):
    assert redact(f"At {uri}: no", uri) == f"At {shown}: no"
    said = redact("Bad port 'hun', host 'ter2@db' or login hun/ter2 at the hunt", uri)
    assert said == said.replace("ter2", "").replace("'hun'", "")
    assert said.endswith("at the hunt")


@pytest.mark.parametrize(
    "uri",
    ["sqlite:////home/me@corp/a.db", "sqlite:///C:/a@b.db", "http://[::1]:5000", "databricks"],
)
def test_an_address_without_one_is_shown_whole(uri):
    assert redact(uri, uri) == uri


@given(st.text("/@:?#&=%+; ", max_size=3), st.booleans(), st.booleans())
def test_no_part_of_a_password_is_shown(marks, coded, in_query):
    password = quote(f"Xq{marks}Zj", safe="") if coded else f"Xq{marks}Zj"
    uri = f"mysql://db:1/a?password={password}" if in_query else f"mysql://me:{password}@db/a"
    said = redact(f"Cannot use {uri}", uri)
    assert ("Xq" in said, "Zj" in said) == (False, False)


@pytest.mark.parametrize("name", ["plain", "100%", "a%20b", "what?", "a#b", "実験 x", "me@corp"])
def test_a_sqlite_file_is_where_its_path_says(tmp_path, name):
    (tmp_path / name).mkdir()
    engine = sqlalchemy.create_engine(sqlite_uri(tmp_path / name / "a.db"))
    engine.connect().close()
    engine.dispose()
    assert sorted(tmp_path.rglob("*")) == [tmp_path / name, tmp_path / name / "a.db"]


def test_a_database_that_refuses_or_is_silent_is_given_up(monkeypatch):
    monkeypatch.setattr(time, "sleep", pytest.fail)
    with socket.create_server(("127.0.0.1", 0)) as silent, monkeypatch.context() as patch:
        url = f"postgresql+pg8000://me@127.0.0.1:{silent.getsockname()[1]}/runs"
        patch.setattr(addresses, "PATIENCE", 0.2)
        with pytest.raises(ConnectionError, match="does not answer"):
            check_reachable(url)
    with pytest.raises(ConnectionError, match="connection to host"):
        check_reachable(url)
