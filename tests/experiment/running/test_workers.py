import json
import os
import signal
import socket

import pytest

pytestmark = pytest.mark.slow

OFF = ("--tracking", "off")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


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


def test_a_cluster_that_loses_a_worker_gives_the_same_tables(lab, unbroken, tmp_path_factory):
    file = lab.home / "scheduler.json"
    scheduler = lab.python(
        "-m", "dask", "scheduler", *LOOPBACK, "--port=0", "--scheduler-file", file
    )
    address = json.loads(lab.until(lambda: file.exists() and file.read_text()))["address"]
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    for _ in range(2):
        flags = (*LOOPBACK, "--nthreads=1", "--no-nanny", "--local-directory", elsewhere)
        worker = lab.python("-m", "dask", "worker", address, *flags, cwd=elsewhere)
        assert any("Registered to" in line for line in worker.stderr)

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
