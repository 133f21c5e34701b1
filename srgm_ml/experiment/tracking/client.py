"""Writes runs to MLflow, once each however often it is interrupted. Only this file imports it."""

import hashlib
import math
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock

from srgm_ml.core.errors import SrgmError
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.experiment.folder import MLFLOW_ARTIFACTS, MLFLOW_DATABASE, identity
from srgm_ml.experiment.tracking.addresses import sqlite_uri
from srgm_ml.experiment.tracking.moving import follow_move
from srgm_ml.version import __version__

#: MLflow reads these as it is imported or started. A user's own values win.
ENVIRONMENT = {
    # Failure data are confidential, and nothing is to go to the network unasked.
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    # By default, a server that is down holds up each call for minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    # It would print a link for every run, on standard output.
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_LOGGING_LEVEL": "WARNING",
}
_FOLDER, _KEY, _PARENT = "srgm.folder", "srgm.key", "mlflow.parentRunId"
_LONGEST_VALUE = 6000

_PYFUNC = """\
import warnings

import mlflow
import pandas as pd

import srgm_ml

# MLflow warns, past any filter, that predict has no type hints. They would bring a signature,
# under which whole numbers are refused as times.
with warnings.catch_warnings(record=True):

    class Forecaster(mlflow.pyfunc.PythonModel):
        def load_context(self, context):
            self.model = srgm_ml.load_model(context.artifacts["forecaster"])

        def predict(self, context, model_input, params=None):
            frame = pd.DataFrame(model_input)
            if "time" not in frame and frame.shape[1] != 1:
                raise ValueError("Give the future times in a column named 'time'.")
            forecast = self.model.predict(frame["time"] if "time" in frame else frame.iloc[:, 0])
            columns = {"time": forecast.times, "point": forecast.point, "mean": forecast.mean}
            for percent in (5, 25, 50, 75, 95):
                columns[f"q{percent:02}"] = forecast.quantile(percent / 100)
            return pd.DataFrame(columns, index=frame.index)


mlflow.models.set_model(Forecaster())
"""


class TrackingError(SrgmError):
    """MLflow could not be reached or written to. What is on disk is not affected."""


def safe_key(text: str) -> str:
    """`text` as one part of a key or a file name. Different texts stay different."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "_", text)[:60]
    return text if plain == text else f"{plain}.{hashlib.sha256(text.encode()).hexdigest()[:8]}"


class Tracker:
    """The MLflow experiment of a claimed folder. Any failure is a `TrackingError`.

    A run is known by a `key` of the caller's, among the runs that this folder has logged under
    the same parent. Opening a key again continues that run, so no interruption makes a duplicate.
    Those that a killed process left RUNNING are marked KILLED until then.

    Args:
        folder: From `folder.claim`. Its name is the experiment's.
        uri: The tracking server. By default MLFLOW_TRACKING_URI, or else SQLite beside `folder`.
    """

    def __init__(self, folder: Path, uri: str | None = None) -> None:
        for name, value in ENVIRONMENT.items():
            os.environ.setdefault(name, value)
        given = uri or os.environ.get("MLFLOW_TRACKING_URI")
        uri = given or sqlite_uri(folder.parent / MLFLOW_DATABASE)
        self._runs: dict[Run | None, dict[str, Run]] = {}
        #: Where the runs go, without any password.
        self.address = re.sub(r"//[^/]*@", "//", uri)
        with self._guarded():
            from mlflow import MlflowClient

            self._owner = identity(folder)
            if not given:
                _prepare_database(folder.parent / MLFLOW_DATABASE)
            self._client = MlflowClient(uri)
            served = not re.match(r"sqlite|postgres|mysql|mssql", uri)
            artifacts = None if served else folder.parent / MLFLOW_ARTIFACTS / folder.name
            self.experiment_id = self._experiment(folder.name, artifacts)
            self._close_abandoned()

    def finished(self, key: str, parent: "Run | None" = None) -> "Run | None":
        """The run with this key, if it was logged to its end."""
        with self._guarded():
            run = self._known(parent).get(key)
        return run if run and run.status == "FINISHED" else None

    @contextmanager
    def run(self, key: str, name: str, parent: "Run | None" = None) -> Iterator["Run"]:
        """The run with this key. It ends with the block: KILLED by Ctrl-C, FAILED by an error."""
        with self._guarded():
            known = self._known(parent)
            if key in known:
                self._client.update_run(known[key].id, status="RUNNING")
            else:
                tags = {_FOLDER: self._owner, _KEY: key, **({_PARENT: parent.id} if parent else {})}
                created = self._client.create_run(self.experiment_id, None, tags, name)
                known[key] = Run(self, created.info)
        run = known[key]
        run.status = "RUNNING"
        try:
            yield run
        except BaseException as error:
            run.status = "FAILED" if isinstance(error, Exception) else "KILLED"
            with suppress(Exception):
                self._close(run, parent)
            raise
        run.status = "FINISHED" if run.status == "RUNNING" else run.status
        with self._guarded():
            self._close(run, parent)

    def _close(self, run: "Run", parent: "Run | None") -> None:
        self._client.set_terminated(run.id, run.status)
        # Ctrl-C, or a request that was sent twice, can make a child that no block closes.
        if parent is None:
            self._close_abandoned()

    def _experiment(self, name: str, artifacts: Path | None) -> str:
        # The name of a deleted experiment stays taken.
        found, free, number = self._client.get_experiment_by_name(name), name, 1
        while found and found.lifecycle_stage != "active":
            number += 1
            free = f"{name} ({number})"
            found = self._client.get_experiment_by_name(free)
        if found:
            return found.experiment_id
        tags = {"mlflow.experimentKind": "custom_model_development"}
        return self._client.create_experiment(free, artifacts.as_uri() if artifacts else None, tags)

    def _known(self, parent: "Run | None") -> dict[str, "Run"]:
        if parent not in self._runs:
            under = f"= '{parent.id}'" if parent else "IS NULL"
            runs = self._search(f"tags.`{_PARENT}` {under}")
            # Of two with one key, from a request that was sent twice, the finished one counts.
            runs.sort(key=lambda run: run.info.status == "FINISHED")
            self._runs[parent] = {run.data.tags[_KEY]: Run(self, run.info) for run in runs}
        return self._runs[parent]

    def _close_abandoned(self) -> None:
        # This process holds the folder, so no run of that folder's is really running.
        for run in self._search("attributes.status = 'RUNNING'"):
            self._client.set_terminated(run.info.run_id, "KILLED")

    def _search(self, condition: str) -> list[Any]:
        ours = f"tags.`{_FOLDER}` = '{self._owner}' AND {condition}"
        runs = page = self._client.search_runs([self.experiment_id], ours)
        while page.token:
            page = self._client.search_runs([self.experiment_id], ours, page_token=page.token)
            runs.extend(page)
        return runs

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            cause = re.sub(r"//[^/\s]*@", "//", " ".join(str(error).split()))
            if "Max retries exceeded" in cause and "ConnectionError" in cause:
                cause = "it does not answer"
            raise TrackingError(f"Cannot log to MLflow at {self.address}: {cause[:300]}") from error


class Run:
    """A run in MLflow. Logging the same thing again changes nothing.

    Attributes:
        id: MLflow's id.
        status: MLflow's status. Set "FAILED" or "KILLED" inside the block to end it so.
    """

    def __init__(self, tracker: Tracker, info: Any) -> None:
        self._tracker = tracker
        self._client = tracker._client
        self._started = info.start_time
        self.id: str = info.run_id
        self.status: str = info.status

    def log(
        self,
        params: Mapping[str, Any] | None = None,
        metrics: Mapping[str, float] | None = None,
        steps: Mapping[str, Iterable[tuple[int, float]]] | None = None,
        tags: Mapping[str, Any] | None = None,
    ) -> None:
        """Log in one batch. Pass users' text in a key through `safe_key`. NaN is left out."""
        from mlflow.entities import Metric, Param, RunTag

        series = {**{key: [(0, value)] for key, value in (metrics or {}).items()}, **(steps or {})}
        # A metric's time is part of its identity: with the run's own, a repeat is no duplicate.
        values = [
            Metric(key, float(value), self._started, int(step))
            for key, pairs in series.items()
            for step, value in pairs
            if not math.isnan(value)
        ]
        with self._tracker._guarded():
            self._client.log_batch(
                self.id,
                values,
                [Param(key, str(value)[:_LONGEST_VALUE]) for key, value in (params or {}).items()],
                [RunTag(key, str(value)[:_LONGEST_VALUE]) for key, value in (tags or {}).items()],
                synchronous=True,
            )

    def log_files(self, files: Mapping[str, Path | bytes | str]) -> None:
        """Log artifacts by their relative paths: each a file to copy, or its content."""
        with self._tracker._guarded(), tempfile.TemporaryDirectory() as scratch:
            for name, content in files.items():
                path = Path(scratch, name)
                path.parent.mkdir(parents=True, exist_ok=True)
                if isinstance(content, Path):
                    shutil.copyfile(content, path)
                else:
                    path.write_bytes(content.encode() if isinstance(content, str) else content)
            self._client.log_artifacts(self.id, scratch)

    def log_model(self, model: Forecaster, name: str = "model") -> str:
        """Log a fitted forecaster as a pyfunc model, without pickle, and return its URI.

        The model takes future times, in a column `time`, and gives the cumulative faults.
        """
        import mlflow.pyfunc

        from srgm_ml.models.saving import save_model

        experiment = self._tracker.experiment_id
        with self._tracker._guarded(), tempfile.TemporaryDirectory() as scratch:
            code, saved, built = (Path(scratch, n) for n in ("code.py", "forecaster.json", "model"))
            code.write_text(_PYFUNC, encoding="utf-8")
            save_model(model, saved)
            mlflow.pyfunc.save_model(
                str(built),
                python_model=str(code),
                artifacts={"forecaster": str(saved)},
                pip_requirements=[f"srgm-ml=={__version__}", f"mlflow=={version('mlflow')}"],
            )
            ours = f"source_run_id = '{self.id}' AND name = '{name}'"
            earlier = self._client.search_logged_models([experiment], ours)
            (logged, *_) = earlier or [self._client.create_logged_model(experiment, name, self.id)]
            self._client.log_model_artifacts(logged.model_id, str(built))
            self._client.finalize_logged_model(logged.model_id, "READY")
            outputs = self._client.get_run(self.id).outputs
            if not outputs or logged.model_id not in [o.model_id for o in outputs.model_outputs]:
                output = mlflow.entities.LoggedModelOutput(logged.model_id, 0)
                self._client.log_outputs(self.id, [output])
        return f"models:/{logged.model_id}"


def _prepare_database(path: Path) -> None:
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
