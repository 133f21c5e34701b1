import json
import os
import resource
import shutil
import signal
import socket
from functools import partial
from pathlib import Path

import pytest

import srgm_ml
from srgm_ml.experiment.tracking.client import Tracker
from srgm_ml.experiment.tracking.ui import serve

pytestmark = pytest.mark.slow

OFF = ("--tracking", "off")
STATUSES = "SELECT status, count(*) FROM runs GROUP BY status"
CASES = 4 * 4 * 3
# The parent, a run for each model and the baseline, and the children.
RUNS = 1 + 4 + 4 * 3
# Runs are logged too quickly to be caught from outside, so the process sends itself the signal.
STOP_WHILE_LOGGING = """
import itertools, signal
from srgm_ml.experiment.tracking.client import Run

def log_and_stop(*args, log=Run.log, calls=itertools.count(), **kwargs):
    log(*args, **kwargs)
    if next(calls) == {after}:
        signal.raise_signal({how:d})

Run.log = log_and_stop
"""


def stop(lab, process, how):
    """Ctrl-C goes to the whole group, as from a terminal, and kill -9 to the parent alone."""
    (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
    # This returns only when every worker has let go of the output, so none outlives the run.
    return lab.finish(process, 130 if how == signal.SIGINT else -how)[1]


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_computes_only_what_is_missing(lab, unbroken, how, jobs):
    for series in lab.series[2:]:
        lab.hold(series)
    process = lab.start(*OFF, "--jobs", jobs)
    lab.until(lambda: len(lab.fits()) == 6 + jobs)
    lab.until(lambda: lab.stored() == 8)
    said = stop(lab, process, how)
    assert how == signal.SIGKILL or "same command" in said
    assert not (lab.folder / "scores.csv").exists()

    for series in lab.series[2:]:
        lab.release(series)
    result, _ = lab.run(*OFF)
    assert (result["computed"], result["reused"]) == (CASES / 2, CASES / 2)
    assert {fit[0] for fit in lab.fits()[6 + jobs :]} == set(lab.series[2:])
    assert lab.tables() == unbroken


def test_a_run_stopped_at_each_stage_of_logging_is_logged_once(lab, unbroken):
    process = lab.start()
    draft = lab.home / "runs" / ".mlflow.db.draft"
    lab.until(lambda: draft.exists() and draft.stat().st_size > 100_000)
    stop(lab, process, signal.SIGKILL)

    lab.run(before=STOP_WHILE_LOGGING.format(after=0, how=signal.SIGINT), code=130)
    assert lab.query(STATUSES) == [("KILLED", 1)]

    lab.run(before=STOP_WHILE_LOGGING.format(after=3, how=signal.SIGKILL), code=-signal.SIGKILL)
    assert dict(lab.query(STATUSES)) == {"FINISHED": 2, "RUNNING": 2}

    result, _ = lab.run()
    assert result["computed"] == 0
    assert lab.query(STATUSES) == [("FINISHED", RUNS)]
    assert not lab.query("SELECT 1 FROM metrics GROUP BY run_uuid, key, step HAVING count(*) > 1")
    assert lab.query("SELECT count(*) FROM metrics WHERE key = 'pmae'") == [(RUNS - 1,)]
    assert lab.tables() == unbroken


def test_a_full_disk_at_each_stage_loses_nothing(lab, unbroken):
    def room(size):
        return {"preexec_fn": partial(resource.setrlimit, resource.RLIMIT_FSIZE, (size, size))}

    _, said = lab.run(code=2, **room(100_000))
    assert "If the disk is full" in said
    result, _ = lab.run(*OFF)
    assert 0 < result["reused"] < CASES

    (lab.folder / "run.json").unlink()
    lab.run(code=2, **room(10_000))
    assert (lab.folder / "forecasts.parquet").read_bytes() == unbroken["forecasts.parquet"]
    assert not list(lab.folder.glob("*.draft"))

    result, said = lab.run(**room(300_000))
    assert (result["computed"], result["run_id"]) == (0, None)
    assert "Cannot log to MLflow" in said

    lab.run()
    assert lab.query(STATUSES) == [("FINISHED", RUNS)]
    assert lab.tables() == unbroken


def test_a_new_version_of_the_package_or_of_a_plug_in_reuses_nothing_of_its_own(lab, unbroken):
    lab.run(*OFF)
    result, _ = lab.run(*OFF, before="import srgm_ml.version as v; v.__version__ = '99'")
    assert result["reused"] == 0
    earlier = lab.folder / "earlier" / json.loads(unbroken["run.json"])["key"]
    assert {name: (earlier / name).read_bytes() for name in unbroken} == unbroken

    with (lab.home / "probe.py").open("a") as source:
        source.write("# edited\n")
    assert lab.run(*OFF)[0]["computed"] == CASES / 4


def test_edited_models_under_the_same_version_reuse_nothing(lab):
    lab.run(*OFF)
    copy = shutil.copytree(Path(srgm_ml.__file__).parent, lab.home / "srgm_ml")
    shutil.copytree(Path(__file__).parents[2] / "data", lab.home / "data")
    assert lab.run(*OFF)[0]["computed"] == 0
    with (copy / "models" / "baselines.py").open("a") as source:
        source.write("# edited\n")
    assert lab.run(*OFF)[0]["reused"] == 0


def test_changed_data_and_an_added_model_compute_only_themselves(lab):
    def run(counts, models):
        rows = "".join(f"{time},{count}\n" for time, count in enumerate(counts, start=1))
        (lab.home / "bugs.csv").write_text(f"time,count\n{rows}")
        config = {"datasets": ["tandem-1", "bugs.csv"], "models": models}
        (lab.home / "study.yaml").write_text(json.dumps(config))
        return lab.run(*OFF)[0]["computed"]

    assert run([9, 7, 4, 4, 1], ["probe"]) == 12
    assert run([9, 7, 4, 4, 1], ["mean-rate", "probe"]) == 6
    assert len(lab.fits()) == 6
    assert run([9, 7, 4, 4, 2], ["mean-rate", "probe"]) == 9
    assert len(list(lab.folder.glob("earlier/*/scores.csv"))) == 2


def test_a_class_in_a_script_runs_on_workers_and_is_reused_until_the_script_changes(lab):
    def computed(rate):
        (lab.home / "script.py").write_text(
            "import srgm_ml\n"
            "from srgm_ml.models.baselines import MeanRate\n"
            "class Mine(MeanRate):\n"
            f"    def _expected(self, waits): return {rate} * waits\n"
            "config = {'datasets': ['tandem-1', 'tandem-2'], 'models': [Mine()]}\n"
            f"results = srgm_ml.run(config, jobs={rate}, tracking='off')\n"
            "print([results.computed, int(results.summary['missed'].sum())])"
        )
        return lab.finish(lab.python("script.py"))[0]

    assert [computed(2), computed(2), computed(1)] == [[12, 0], [0, 0], [6, 0]]


def test_a_second_run_into_the_folder_is_refused(lab, unbroken):
    lab.hold(lab.series[1])
    first = lab.start(*OFF)
    lab.held()
    assert "Another run is using" in lab.run(*OFF, code=2)[1]
    lab.release(lab.series[1])
    lab.finish(first)
    assert lab.tables() == unbroken


def test_with_the_server_down_a_run_ends_on_disk_and_is_logged_later(lab, unbroken):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    environment = {"MLFLOW_TRACKING_URI": f"http://me:hunter2@127.0.0.1:{port}"}
    result, said = lab.run(environment=environment)
    assert result["run_id"] is None
    assert f"http://127.0.0.1:{port}: it does not answer" in said
    assert "hunter2" not in said
    assert lab.tables() == unbroken

    (lab.home / "server" / "first").mkdir(parents=True)
    Tracker(lab.home / "server" / "first")
    with serve(lab.home / "server", port):
        result, _ = lab.run(environment=environment)
    assert result["computed"] == 0
    assert lab.query(STATUSES, "server/mlflow.db") == [("FINISHED", RUNS)]
    (scores,) = (lab.home / "server").glob(f"**/{result['run_id']}/artifacts/scores.csv")
    assert scores.read_bytes() == unbroken["scores.csv"]
    assert not (lab.home / "runs" / "mlflow.db").exists()
