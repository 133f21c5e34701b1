import json
import os
import signal
import socket
from pathlib import Path

import psutil
import pytest

from srgm_ml import run

pytestmark = pytest.mark.slow

OFF = ("--tracking", "off")
MANUAL = Path(__file__).parents[3] / "docs" / "experiments.md"


def addresses_in_the_manual(command):
    """Its flags that say where to listen, but on any free port."""
    lines = MANUAL.read_text().splitlines()
    (words,) = (line.split() for line in lines if line.startswith(f"dask {command} "))
    host, dashboard = (words[words.index(flag) + 1] for flag in ("--host", "--dashboard-address"))
    assert host == dashboard.partition(":")[0] == "127.0.0.1"
    return "--host", host, "--dashboard-address", f"{host}:0"


@pytest.fixture
def trainings(exports, pooled, tmp_path):
    """Tells whether some workers train a class from a file as this process does, in both modes."""

    def agree(**workers):
        for mode in ({"folds": 2}, {"mode": "past"}):
            config = {"datasets": [exports()], "models": [pooled], "training": mode}
            theirs, ours = (
                run(config, tmp_path / out, tracking="off", allow_code=True, **where)
                for out, where in (("theirs", workers), ("ours", {}))
            )
            assert theirs.trained == ours.trained > 1
            assert theirs.forecasts["point"].notna().any()
            assert theirs.forecasts.equals(ours.forecasts)

    return agree


def test_local_processes_train_as_one_does(trainings):
    trainings(jobs=2)


def test_local_processes_have_one_thread_each_and_change_no_table(lab, unbroken):
    lab.hold(lab.series[0])
    process = lab.start(*OFF, "--jobs", 2, environment={"OMP_NUM_THREADS": "8"})
    # The first task finishes last.
    lab.until(lambda: len(lab.fits()) == 10)
    lab.release(lab.series[0])
    lab.finish(process)
    assert len({fit[2] for fit in lab.fits()} - {str(process.pid)}) == 2
    assert {fit[3] for fit in lab.fits()} == {"1"}
    assert lab.tables() == unbroken


def test_a_local_worker_that_dies_gives_a_message(lab):
    lab.hold(lab.series[2])
    process = lab.start(*OFF, "--jobs", 2)
    os.kill(lab.held(), signal.SIGKILL)
    assert "A worker process died" in lab.finish(process, 2)[1]


def test_a_cluster_that_loses_a_worker_gives_the_same_tables(
    lab, unbroken, tmp_path_factory, trainings
):
    file = lab.home / "scheduler.json"
    flags = (*addresses_in_the_manual("scheduler"), "--port=0", "--scheduler-file", file)
    scheduler = lab.python("-m", "dask", "scheduler", *flags)
    address = json.loads(lab.until(lambda: file.exists() and file.read_text()))["address"]
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    for _ in range(2):
        flags = (*addresses_in_the_manual("worker"), "--nthreads=1", "--no-nanny")
        flags += ("--local-directory", elsewhere)
        worker = lab.python("-m", "dask", "worker", address, *flags, cwd=elsewhere)
        assert any("Registered to" in line for line in worker.stderr)
    for process in lab.processes:
        sockets = psutil.Process(process.pid).net_connections()
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
    trainings(scheduler=address)

    lab.hold(lab.series[2])
    process = lab.start(*OFF, "--scheduler", address)
    killed = lab.held()
    os.kill(killed, signal.SIGKILL)
    lab.release(lab.series[2])
    lab.finish(process)
    assert lab.tables() == unbroken
    assert len({fit[2] for fit in lab.fits() if fit[0] == lab.series[2]} - {str(process.pid)}) == 2

    newer = "import srgm_ml.version as v; v.__version__ = '99'"
    _, said = lab.run(*OFF, "--scheduler", address, before=newer, code=2)
    assert "Install the same version" in said

    lab.hold(lab.series[2])
    (lab.home / "held").unlink()
    process = lab.start(*OFF, "--scheduler", address, "--out", "other")
    lab.held()
    scheduler.kill()
    assert "was lost" in lab.finish(process, 2)[1]


def test_a_scheduler_that_is_down_gives_a_message(lab):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
    assert "Cannot reach a Dask scheduler" in lab.run(*OFF, "--scheduler", address, code=2)[1]
