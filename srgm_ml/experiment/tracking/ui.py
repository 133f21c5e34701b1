"""Starts MLflow's own UI on a folder's runs, for this machine only."""

import json
import os
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import EntryPoint, version
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, Request, build_opener

from sqlalchemy.exc import DBAPIError

from srgm_ml.core.errors import SrgmError
from srgm_ml.experiment.folder import MLFLOW_ARTIFACTS, MLFLOW_DATABASE
from srgm_ml.experiment.tracking import views
from srgm_ml.experiment.tracking.addresses import sqlite_uri
from srgm_ml.experiment.tracking.database import follow_move
from srgm_ml.experiment.tracking.entry_points import installed_files
from srgm_ml.experiment.tracking.environment import ENVIRONMENT

_HOST = "127.0.0.1"
_USUAL_PORT = 5000
_PATIENCE = 180
_APP = EntryPoint("srgm-ui", "srgm_ui_app:create_app", "mlflow.app")

#: Each page's name and link, the latest first. There is at least one.
Pages = list[tuple[str, str]]


@contextmanager
def serve(out: Path, port: int | None = None) -> Iterator[tuple[Pages, subprocess.Popen[bytes]]]:
    """The first page of each config, once they work, and the server behind them.

    By default the port is 5000, or any free one if that is taken.
    """
    database = out.expanduser().resolve() / MLFLOW_DATABASE
    if not database.is_file():
        raise SrgmError(
            f"There are no runs in {out}. Make some with `srgm run quickstart`, or give their "
            "folder with --out. Runs that went to your own server are in its UI."
        )
    port = _free_port(port)
    try:
        follow_move(database)
    except DBAPIError as error:
        raise SrgmError(
            f"{database} cannot be used ({error.orig}). If it is damaged, move it away and run "
            "each config again, which logs it anew."
        ) from None
    command = [
        *(sys.executable, "-P", "-m", "mlflow", "server"),
        *("--workers", "1", "--app-name", _APP.name),
        *("--host", _HOST, "--port", str(port), "--backend-store-uri", sqlite_uri(database)),
        *("--artifacts-destination", database.with_name(MLFLOW_ARTIFACTS).as_uri()),
    ]
    environment = {
        **ENVIRONMENT,
        "MLFLOW_LOGGING_LEVEL": "WARNING",
        **os.environ,
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        # If it finds `docker`, the server contacts the daemon and removes containers.
        "PATH": "",
        # Its own server is started with `python -m`, which would import from the current folder.
        "PYTHONSAFEPATH": "1",
    }
    with tempfile.TemporaryFile() as log, tempfile.TemporaryDirectory() as plug_in:
        _install_app(Path(plug_in))
        paths = filter(None, [plug_in, os.environ.get("PYTHONPATH")])
        environment["PYTHONPATH"] = os.pathsep.join(paths)
        pid_file = Path(plug_in, "gunicorn.pid")
        environment["GUNICORN_CMD_ARGS"] = shlex.join(["--pid", str(pid_file)])
        server = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
        try:
            address = f"http://{_HOST}:{port}"
            pages = _wait_for(server, address)
            if pages is None:
                log.seek(0)
                last = log.read().decode(errors="replace").strip().rpartition("\n")[2]
                raise SrgmError(f"MLflow's server did not start on {database}: {last}")
            release = version("mlflow")
            yield [(n, f"{address}/{views.for_release(p, release)}") for n, p in pages], server
        finally:
            server.terminate()
            server.wait()
            _stop_gunicorn(pid_file)


def _stop_gunicorn(pid_file: Path) -> None:
    """An older MLflow serves by gunicorn, and leaves it running. The file goes when that ends."""
    with suppress(OSError, ValueError):
        os.kill(int(pid_file.read_text(encoding="ascii")), signal.SIGTERM)
        deadline = time.monotonic() + _PATIENCE
        while pid_file.exists() and time.monotonic() < deadline:
            time.sleep(0.05)


def _install_app(folder: Path) -> None:
    code = Path(__file__).with_name("ui_app.py").read_text(encoding="utf-8")
    for name, text in {f"{_APP.module}.py": code, **installed_files(_APP)}.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def _free_port(wanted: int | None) -> int:
    for port in (_USUAL_PORT, 0) if wanted is None else (wanted,):
        with suppress(OSError), socket.create_server((_HOST, port)) as probe:
            return probe.getsockname()[1]
    raise SrgmError(f"Port {wanted} is taken or not allowed. Choose another, or leave out --port.")


def _wait_for(server: subprocess.Popen[bytes], address: str) -> Pages | None:
    """The pages below `address`, or None if the server does not come up."""
    deadline = time.monotonic() + _PATIENCE
    while server.poll() is None and time.monotonic() < deadline:
        with suppress(OSError):
            found = _search(address, "experiments", max_results=1000)
            if saved := views.first_pages(found):
                return saved
            # The first release saved no views.
            ids = [experiment["experiment_id"] for experiment in found] or ["0"]
            runs = _search(address, "runs", experiment_ids=ids, max_results=1)
            return [("runs", views.link(runs[0]["info"]["experiment_id"] if runs else ids[0]))]
        time.sleep(0.2)
    return None


def _search(address: str, kind: str, **query: Any) -> list[dict[str, Any]]:
    url = f"{address}/api/2.0/mlflow/{kind}/search"
    request = Request(url, json.dumps(query).encode(), {"Content-Type": "application/json"})
    with build_opener(ProxyHandler({})).open(request, timeout=30) as response:
        return json.load(response).get(kind, [])
