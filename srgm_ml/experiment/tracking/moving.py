"""Lets an output folder be moved or copied, although MLflow stores its artifacts' full paths."""

import sqlite3
from contextlib import closing
from pathlib import Path

from srgm_ml.experiment.folder import MLFLOW_ARTIFACTS

_PATHS = {
    "experiments": "artifact_location",
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
}


def follow_move(database: Path) -> None:
    """Point MLflow's SQLite store at the artifacts that are beside it now."""
    new = database.with_name(MLFLOW_ARTIFACTS).as_uri() + "/"
    with closing(sqlite3.connect(database, timeout=30)) as connection, connection:
        # The default experiment, number 0, was given a folder in the first place of the artifacts.
        first = "SELECT artifact_location FROM experiments WHERE experiment_id = 0"
        for (location,) in connection.execute(first).fetchall():
            old = location.removesuffix("0")
            if old == new or not old.endswith(f"/{MLFLOW_ARTIFACTS}/"):
                return
            for table, column in _PATHS.items():
                change = f"UPDATE {table} SET {column} = replace({column}, ?, ?)"
                connection.execute(change, (old, new))
