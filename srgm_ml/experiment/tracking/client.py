"""Writes runs to MLflow, once each however often it is interrupted."""

import getpass
import hashlib
import math
import os
import re
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from srgm_ml.core.errors import SettingError, SrgmError, SrgmWarning
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.experiment.folder import MLFLOW_ARTIFACTS, MLFLOW_DATABASE, identity
from srgm_ml.experiment.tracking.addresses import is_database, promptly, redact, sqlite_uri
from srgm_ml.experiment.tracking.environment import mlflow_settings
from srgm_ml.experiment.tracking.model_folder import check_loadable, write_model
from srgm_ml.experiment.tracking.views import View, for_release, link

PARENT = "mlflow.parentRunId"
_FOLDER, _KEY, _PAGE = "srgm.folder", "srgm.key", "srgm.page"
# On an experiment whose place for files was not the team's choice, but the first user's folder.
_OWN_FILES = "srgm.files"
# An older server's limit on a tag.
_LONGEST_VALUE = 5000


class TrackingError(SrgmError):
    """MLflow could not be reached or written to. What is on disk is not affected."""


def safe_key(text: str) -> str:
    """`text` as one part of a key or a file name. Different texts stay different."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "_", text)[:60]
    return text if plain == text else f"{plain}.{hashlib.sha256(text.encode()).hexdigest()[:8]}"


def first_page(uri: str, run_id: str) -> str | None:
    """The link to the view that belongs to a run, if `uri` is a server that has one."""
    if not uri.startswith("http"):
        return None
    with suppress(Exception), mlflow_settings():
        from mlflow import MlflowClient
        from mlflow.utils.credentials import get_default_host_creds
        from mlflow.utils.rest_utils import http_request

        page = MlflowClient(uri).get_run(run_id).data.tags[_PAGE]
        with suppress(Exception):
            answer = http_request(get_default_host_creds(uri), "/version", "GET")
            page = for_release(page, answer.text) if answer.ok else page
        return f"{redact(uri, uri).rstrip('/')}/{page}"
    return None


class Tracker:
    """The MLflow experiment of a claimed folder. Any failure is a `TrackingError`.

    A run is known by a `key` of the caller's, among the runs that this folder has logged under
    the same parent. Opening a key again continues that run, so no interruption makes a duplicate.
    Those that a killed process left RUNNING are marked KILLED until then.

    Args:
        folder: From `folder.claim`. Its name is the experiment's, unless the environment names one.
        uri: The tracking server. By default MLFLOW_TRACKING_URI, or else SQLite beside `folder`.
        source: The config's file. Without one, runs name the program as their source.
    """

    def __init__(self, folder: Path, uri: str | None = None, source: Path | None = None) -> None:
        given = uri or os.environ.get("MLFLOW_TRACKING_URI")
        self._uri = given or sqlite_uri(folder.parent / MLFLOW_DATABASE)
        self._shared = bool(given)
        self._children: dict[Run, dict[str, Run]] = {}
        self._open = 0
        with self._guarded():
            from mlflow import MlflowClient

            from srgm_ml.experiment.tracking import database

            self._tags = {_FOLDER: identity(folder), **_origin(source)}
            if not given:
                database.prepare_own(folder.parent / MLFLOW_DATABASE)
            elif is_database(given):
                database.prepare_given(given)
            self._client = MlflowClient(self._uri)
            # A server keeps the files itself. With a bare database, they stay in the output folder.
            home = folder.parent / MLFLOW_ARTIFACTS / folder.name
            self._home = home.as_uri() if is_database(self._uri) else None
            experiment = self._experiment(folder.name)
            self.experiment_id: str = experiment.experiment_id
            if self._home and not _is_in_an_output_folder(experiment, self._home):
                self._home = None
            if given and self._home:
                database.reclaim(given, home.parent)
            self._close_abandoned()

    def finished(self, key: str, parent: "Run | None" = None) -> "Run | None":
        """The run with this key, if it was logged to its end."""
        with self._guarded():
            run = self._known(key, parent).get(key)
        return run if run and run.status == "FINISHED" else None

    @contextmanager
    def run(self, key: str, name: str, parent: "Run | None" = None) -> Iterator["Run"]:
        """The run with this key. It ends with the block: KILLED by Ctrl-C, FAILED by an error."""
        with self._guarded():
            known = self._known(key, parent)
            if key in known:
                self._client.update_run(known[key].id, status="RUNNING")
            else:
                tags = {**self._tags, _KEY: key, **({PARENT: parent.id} if parent else {})}
                created = self._client.create_run(self.experiment_id, None, tags, name)
                known[key] = Run(self, created.info)
            self._bring_home(known[key]._info.artifact_uri, known[key].id)
        run = known[key]
        run.status = "RUNNING"
        self._open += 1
        try:
            yield run
        except BaseException as error:
            run.status = "FAILED" if isinstance(error, Exception) else "KILLED"
            with suppress(TrackingError):
                self._close(run)
            raise
        run.status = "FINISHED" if run.status == "RUNNING" else run.status
        self._close(run)

    def save(self, view: View, of: "Run") -> None:
        """Put a view in the UI's menu, in place of this folder's last one of its kind."""
        view = self._own(view)
        # Some users may add runs to an experiment, but not change it.
        with suppress(TrackingError), self._guarded():
            self._client.set_experiment_tag(self.experiment_id, *view.as_tag())
            if view.first:
                self._client.set_tag(of.id, _PAGE, link(self.experiment_id, view.key))

    def _own(self, view: View) -> View:
        """A teammate's config may have the same name, and must not take over this user's links."""
        if not self._shared:
            return view
        mark = self._tags[_FOLDER][:6]
        owner = f"{self._tags.get('mlflow.user', '')} {mark}".strip()
        return replace(view, key=f"{view.key}-{mark}", name=f"{view.name} ({owner})")

    def _close(self, run: "Run") -> None:
        self._open -= 1
        with self._guarded():
            self._client.set_terminated(run.id, run.status)
            # Ctrl-C, or a request that was sent twice, can make a run that no block closes.
            if not self._open:
                self._close_abandoned()

    def _experiment(self, usual: str) -> Any:
        name, number = (os.environ.get(f"MLFLOW_EXPERIMENT_{key}") for key in ("NAME", "ID"))
        # An id means nothing in the output folder's own store.
        if number and self._shared and not name:
            return promptly(lambda: self._client.get_experiment(number))
        return self._named(name or usual)

    def _named(self, name: str) -> Any:
        find = self._client.get_experiment_by_name
        found = find(name) if is_database(self._uri) else promptly(lambda: find(name))
        # The name of a deleted experiment stays taken.
        free, number = name, 1
        while found and found.lifecycle_stage != "active":
            number += 1
            found = find(free := f"{name} ({number})")
        if found:
            return found
        tags = {"mlflow.experimentKind": "custom_model_development"}
        tags |= {_OWN_FILES: "in the output folder of each run"} if self._home else {}
        try:
            self._client.create_experiment(free, self._home, tags)
        except Exception:
            # Another user may have made it just now.
            if not find(free):
                raise
        return find(free)

    def _known(self, key: str, parent: "Run | None") -> dict[str, "Run"]:
        if parent in self._children:
            return self._children[parent]
        # Servers before MLflow 3.11 cannot search for the runs that have no parent.
        runs = self._search(
            f"tags.`{PARENT}` = '{parent.id}'" if parent else f"tags.`{_KEY}` = '{key}'"
        )
        # Of two with one key, from a request that was sent twice, the finished one counts.
        runs.sort(key=lambda run: run.info.status == "FINISHED")
        known = {
            run.data.tags[_KEY]: Run(self, run.info)
            for run in runs
            if parent or PARENT not in run.data.tags
        }
        return self._children.setdefault(parent, known) if parent else known

    def _close_abandoned(self) -> None:
        # This process holds the folder, so no run of that folder's is really running.
        for run in self._search("attributes.status = 'RUNNING'"):
            self._client.set_terminated(run.info.run_id, "KILLED")

    def _search(self, condition: str) -> list[Any]:
        ours = f"tags.`{_FOLDER}` = '{self._tags[_FOLDER]}' AND {condition}"
        runs = page = self._client.search_runs([self.experiment_id], ours)
        while page.token:
            page = self._client.search_runs([self.experiment_id], ours, page_token=page.token)
            runs.extend(page)
        return runs

    def _bring_home(self, location: str, inside: str) -> None:
        """See that files go to this user's folder, and not to that of the experiment's first."""
        from srgm_ml.experiment.tracking.database import relocate

        if self._home and not location.startswith(f"{self._home}/"):
            relocate(self._uri, location, f"{self._home}/{inside}/artifacts")

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with mlflow_settings():
                yield
        except Exception as error:
            cause = " ".join(redact(str(error), self._uri).split())
            if "Max retries exceeded" in cause and "ConnectionError" in cause:
                cause = "it does not answer"
            address = redact(self._uri, self._uri)
            # The error that this replaces may hold the password.
            raise TrackingError(f"Cannot log to MLflow at {address}: {cause[:300]}") from None


class Run:
    """A run in MLflow. Logging the same thing again changes nothing.

    Attributes:
        id: MLflow's id.
        status: MLflow's status. Set "FAILED" or "KILLED" inside the block to end it so.
    """

    def __init__(self, tracker: Tracker, info: Any) -> None:
        self._tracker = tracker
        self._client = tracker._client
        self._info = info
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
            Metric(key, float(value), self._info.start_time, int(step))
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

    def log_datasets(self, datasets: Sequence[Mapping[str, str]], use: str) -> None:
        """Name the run's data, from `entries.datasets`. Their `use` is "eval" or "training"."""
        from mlflow.entities import Dataset, DatasetInput, InputTag

        tags = [InputTag("mlflow.data.context", use)]
        with self._tracker._guarded():
            self._client.log_inputs(self.id, [DatasetInput(Dataset(**d), tags) for d in datasets])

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

    def log_model(self, model: Forecaster, name: str = "model") -> str | None:
        """Log a fitted or trained forecaster as a pyfunc model, and return its URI.

        One that could not be loaded again gets a warning, and no URI.
        """
        try:
            check_loadable(model)
        except SettingError as error:
            warnings.warn(f"No model is logged to MLflow. {error}", SrgmWarning, stacklevel=2)
            return None
        return self._log_model(model, name)

    def _log_model(self, model: Forecaster, name: str) -> str:
        from mlflow.entities import LoggedModelOutput
        from mlflow.exceptions import MlflowException

        experiment = self._tracker.experiment_id
        with self._tracker._guarded(), tempfile.TemporaryDirectory() as scratch:
            built = Path(scratch, "model")
            write_model(model, built)
            try:
                ours = f"source_run_id = '{self.id}' AND name = '{name}'"
                earlier = self._client.search_logged_models([experiment], ours)
            except MlflowException as error:
                if error.error_code != "ENDPOINT_NOT_FOUND":
                    raise
                # Before MLflow 3, a model is a folder among the run's files.
                self._client.log_artifacts(self.id, str(built), name)
                return f"runs:/{self.id}/{name}"
            (logged, *_) = earlier or [self._client.create_logged_model(experiment, name, self.id)]
            self._tracker._bring_home(logged.artifact_location, f"models/{logged.model_id}")
            self._client.log_model_artifacts(logged.model_id, str(built))
            self._client.finalize_logged_model(logged.model_id, "READY")
            outputs = self._client.get_run(self.id).outputs
            if not outputs or logged.model_id not in [o.model_id for o in outputs.model_outputs]:
                self._client.log_outputs(self.id, [LoggedModelOutput(logged.model_id, 0)])
        return f"models:/{logged.model_id}"


def _origin(source: Path | None) -> dict[str, str]:
    tags = {
        "mlflow.source.type": "LOCAL",
        "mlflow.source.name": str(source.resolve()) if source else sys.argv[0] or "python",
    }
    # In a container, the user may have no name.
    with suppress(KeyError, OSError):
        tags["mlflow.user"] = getpass.getuser()
    return tags


def _is_in_an_output_folder(experiment: Any, home: str) -> bool:
    # The first release left no tag, but always ended the place as `home` ends.
    ending = home[home.rindex(f"/{MLFLOW_ARTIFACTS}/") :]
    place = experiment.artifact_location
    return _OWN_FILES in experiment.tags or (place.startswith("file:") and place.endswith(ending))
