"""Invented trackers, a learner that is quick, and real `srgm run` processes.

The processes have a plug-in model that tells of each fit and can hold one up.
"""

import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

PROBE = """
import os, time
from pathlib import Path
from srgm_ml.models.baselines import MeanRate

class Probe(MeanRate):
    def _fit(self, data):
        home = Path(__file__).parent
        with (home / "fits").open("a") as fits:
            print(data.name, len(data), os.getpid(), os.environ.get("OMP_NUM_THREADS"), file=fits)
        while (home / f"hold-{data.name}").exists():
            (home / "held").write_text(str(os.getpid()))
            time.sleep(0.05)
        super()._fit(data)
"""
LEARNER = """
from srgm_ml import PoissonForecast, TrainableForecaster
from srgm_ml.core.trainable import Epoch

class Pooled(TrainableForecaster):
    'Forecasts one rate, which every fault and every ticket that it was shown has moved.'

    def __init__(self, scale=1.0, epochs=1, seed=0):
        self.scale, self.epochs, self.seed = scale, epochs, seed

    def _train(self, series, validation, report):
        for epoch in range(1, self.epochs + 1):
            report(Epoch(epoch, self.epochs, 1 / epoch, abs(self.scale - 2) + 1 / epoch))
        tickets = sum(len(data.context or ()) for data in series)
        rate = (sum(data.total for data in series) + tickets / 100) / sum(d.end for d in series)
        return {"rate": rate * self.scale + self.seed / 100}

    def _fit(self, data):
        pass

    def _predict(self, times):
        new = self.training_["rate"] * (times - self.data_.end)
        return PoissonForecast(times, self.data_.total, new)
"""
# In order of length, so that workers take them in this order too.
SERIES = ["printer-2", "musa-sys1-hourly", "tandem-1", "tandem-3"]


class Lab:
    """A folder with a config named `study`, and the processes started in it."""

    series = SERIES

    def __init__(self, home):
        self.home = home
        self.folder = home / "runs" / "study"
        self.processes = []
        (home / "probe.py").write_text(PROBE)
        (home / "fits").touch()
        package = home / "probe-1.0.dist-info"
        package.mkdir()
        (package / "METADATA").write_text("Metadata-Version: 2.1\nName: probe\nVersion: 1.0\n")
        (package / "entry_points.txt").write_text("[srgm_ml.forecasters]\nprobe = probe:Probe\n")
        config = {"datasets": SERIES, "models": ["probe", "gmdh", "exp"]}
        (home / "study.yaml").write_text(json.dumps(config))

    def python(self, *arguments, environment=(), **options):
        # The package beside these tests, and not one that is installed from another clone.
        path = os.pathsep.join(map(str, [self.home, Path(__file__).parents[2]]))
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=options.pop("cwd", self.home),
            env={**os.environ, "PYTHONPATH": path, **dict(environment)},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            **options,
        )
        self.processes.append(process)
        return process

    def start(self, *flags, before="", **options):
        code = f"{before}\nfrom srgm_ml.cli import main; main()"
        return self.python("-c", code, "run", "study.yaml", "--json", *flags, **options)

    def finish(self, process, code=0):
        out, err = process.communicate(timeout=240)
        assert process.returncode == code, err
        assert "Traceback" not in err, err
        return (json.loads(out) if code == 0 else None), err

    def run(self, *flags, code=0, **options):
        return self.finish(self.start(*flags, **options), code)

    def hold(self, series):
        (self.home / f"hold-{series}").touch()

    def release(self, series):
        (self.home / f"hold-{series}").unlink()

    def held(self):
        """Waits until a fit is held up, and gives its process id."""
        file = self.home / "held"
        return int(self.until(lambda: file.exists() and file.read_text()))

    def fits(self):
        """The series, origin, process and thread limit of each fit so far."""
        return [line.split() for line in (self.home / "fits").read_text().splitlines()]

    def tables(self):
        names = ("forecasts.parquet", "scores.csv", "summary.csv", "leaderboard.csv", "run.json")
        return {name: (self.folder / name).read_bytes() for name in names}

    def stored(self):
        """How many pieces a running process has stored. It holds the file, so look at a copy."""
        for name in ("work.sqlite", "work.sqlite-wal"):
            shutil.copy(self.folder / name, self.home / name)
        return len(self.query("SELECT 1 FROM pieces", "work.sqlite"))

    def query(self, sql, database="runs/mlflow.db"):
        if not (self.home / database).exists():
            return []
        with closing(sqlite3.connect(self.home / database, timeout=30)) as connection:
            return connection.execute(sql).fetchall()

    @staticmethod
    def until(condition):
        deadline = time.monotonic() + 180
        while not (value := condition()):
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.02)
        return value

    def close(self):
        for process in self.processes:
            if process.returncode is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.communicate()


@pytest.fixture
def pooled(tmp_path):
    """The quick learner, as a config names it. That needs `allow_code`."""
    (tmp_path / "pooled.py").write_text(LEARNER)
    return f"{tmp_path / 'pooled.py'}:Pooled"


@pytest.fixture
def exports(tmp_path):
    """Writes a tracker for each project, and gives the folder's entry of `datasets`.

    Releases 1.9, 1.10 and 1.11 begin 20 weeks apart, from 6 January 2020. `more` adds tickets to a
    project, as (date, release).
    """

    def write(projects="abcd", **more):
        folder = tmp_path / "exports"
        folder.mkdir(exist_ok=True)
        for project in projects:
            rng, rows = np.random.default_rng(ord(project)), [("2021-06-27", "1.11")]
            for place, release in enumerate(["1.9", "1.10", "1.11"]):
                days = 140 * place + np.append([0, 1, 2], rng.exponential(60, 30).clip(max=230))
                dates = pd.Timestamp("2020-01-06") + pd.to_timedelta(days.astype(int), "D")
                rows += [(str(date.date()), release) for date in dates]
            lines = map(",".join, sorted([*rows, *more.get(project, [])]))
            (folder / f"{project}.csv").write_text("\n".join(["Created,Affects Version", *lines]))
        return {"path": str(folder), "by": "release", "period": "week"}

    return write


@pytest.fixture
def lab(tmp_path):
    with closing(Lab(tmp_path)) as made:
        yield made


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The tables of a run that nothing disturbed."""
    with closing(Lab(tmp_path_factory.mktemp("unbroken"))) as made:
        made.run("--tracking", "off")
        return made.tables()
