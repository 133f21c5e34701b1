"""MLflow's database, where no server stands before it.

A run's files stay in the output folder that made it, wherever that folder goes. MLflow stores full
paths, and gives all the runs of an experiment one place. It has no call that changes either, so
this writes to its tables.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import sqlalchemy as sql
from filelock import FileLock

from srgm_ml.experiment.folder import MLFLOW_ARTIFACTS
from srgm_ml.experiment.tracking.addresses import check_reachable, sqlite_uri

_EXPERIMENTS, _RUNS = ("experiments", "artifact_location"), ("runs", "artifact_uri")
_LOGGED = ("logged_models", "artifact_location")
_REGISTERED = [("model_versions", "source"), ("model_versions", "storage_location")]


def prepare_own(path: Path) -> None:
    """Make an output folder's own store, whole or not at all; or bring its paths up to date."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with FileLock(path.with_name(f".{path.name}.lock")):
        if path.exists():
            follow_move(path)
            return
        # MLflow builds its tables in many steps, and cannot go on from the middle of them.
        draft = path.with_name(f".{path.name}.draft")
        for left in path.parent.glob(f"{draft.name}*"):
            left.unlink()
        artifacts = (path.parent / MLFLOW_ARTIFACTS).as_uri()
        SqlAlchemyStore(sqlite_uri(draft), artifacts).engine.dispose()
        draft.replace(path)


def prepare_given(uri: str) -> None:
    """Raise at once if the user's database is down. MLflow would try for over a minute."""
    url = sql.make_url(uri)
    if url.get_backend_name() == "sqlite" and url.database and "uri" not in url.query:
        Path(url.database).parent.mkdir(parents=True, exist_ok=True)
    check_reachable(uri)


def follow_move(database: Path) -> None:
    """Point an output folder's own store at the files that are beside it now."""
    root = database.with_name(MLFLOW_ARTIFACTS)
    with _connected(sqlite_uri(database)) as connection:
        # The default experiment, number 0, was given a folder in the first place of the artifacts.
        first = "SELECT artifact_location FROM experiments WHERE experiment_id = 0"
        old = _path(connection.scalar(sql.text(first)) or "").parent
        if old != root and old.name == MLFLOW_ARTIFACTS:
            for column in (_EXPERIMENTS, _RUNS, _LOGGED, *_REGISTERED):
                _repoint(connection, *column, root, lambda was, now: was.is_relative_to(old))
        for column in _REGISTERED:
            _repoint(connection, *column, root, _has_moved)


def reclaim(uri: str, root: Path) -> None:
    """Point a shared database at those files in `root` that are no longer where it says."""
    with _connected(uri) as connection:
        for column in (_RUNS, _LOGGED, *_REGISTERED):
            _repoint(connection, *column, root, _has_moved)


def relocate(uri: str, old: str, new: str) -> None:
    """Give the run or logged model whose files would go to `old` another place for them."""
    with _connected(uri) as connection:
        for column in (_RUNS, _LOGGED):
            _replace(connection, *column, old, new)


def _has_moved(was: Path, now: Path) -> bool:
    try:
        return now.exists() and not was.exists()
    except PermissionError:
        return False


def _repoint(
    connection: sql.Connection,
    table: str,
    name: str,
    root: Path,
    wanted: Callable[[Path, Path], bool],
) -> None:
    column = sql.table(table, sql.column(name, sql.String)).c[name]
    elsewhere = sql.select(column).where(
        column.contains(MLFLOW_ARTIFACTS), ~column.startswith(root.as_uri() + "/", autoescape=True)
    )
    for location in set(connection.scalars(elsewhere)):
        was = _path(location)
        old = next((folder for folder in was.parents if folder.name == MLFLOW_ARTIFACTS), None)
        if old and wanted(was, now := root / was.relative_to(old)):
            _replace(connection, table, name, location, now.as_uri())


def _replace(connection: sql.Connection, table: str, name: str, old: str, new: str) -> None:
    rows = sql.table(table, sql.column(name))
    connection.execute(rows.update().where(rows.c[name] == old).values({name: new}))


def _path(location: str) -> Path:
    """The path of a location on a disk. Any other location gives an empty one."""
    if location.startswith("file:"):
        parts = urlsplit(location)
        return Path(url2pathname(f"//{parts.netloc}{parts.path}" if parts.netloc else parts.path))
    return Path(location) if Path(location).is_absolute() else Path()


@contextmanager
def _connected(uri: str) -> Iterator[sql.Connection]:
    patience = {"timeout": 30} if uri.startswith("sqlite") else {}
    engine = sql.create_engine(uri, poolclass=sql.NullPool, connect_args=patience)
    with engine.begin() as connection:
        yield connection
