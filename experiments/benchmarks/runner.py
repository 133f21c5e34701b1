"""How a run grows with its size, what a second core gains, and what tracking costs.

Run `python -m experiments.benchmarks.runner`, or name some of: series, length, jobs, tracking.
The series are simulated, of 40 periods, and the models are exp, akaike and auto. `series` and
`tracking` use three origins a series, and `jobs` every origin from 30% on, of 300 series.

Each measurement is a new process. Only `jobs` is in wall time, and needs a quiet machine.
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np

from srgm_ml import FailureData, run

MODELS = ["exp", "akaike", "auto"]
EVERY_ORIGIN = {"origins": {"start": 0.3}, "horizon": 5}


class Cost(NamedTuple):
    cpu: float
    wall: float
    megabytes: float


def simulated(series: int, periods: int = 40) -> list[dict[str, Any]]:
    """Counts about Weibull curves of many shapes and sizes."""
    rng = np.random.default_rng(0)
    edges = np.linspace(0, 1, periods + 1)
    datasets = []
    for number in range(series):
        curve = -np.expm1(-rng.uniform(0.5, 3) * edges ** rng.uniform(0.7, 2))
        counts = rng.poisson(periods * rng.uniform(2, 20) * np.diff(curve))
        datasets.append({"path": FailureData.from_counts(counts), "name": f"series-{number}"})
    return datasets


def _run_here(config: dict[str, Any], stages: list[dict[str, Any]]) -> list[Cost]:
    costs = []
    with tempfile.TemporaryDirectory() as out:
        for options in stages:
            cpu, wall = time.process_time(), time.perf_counter()
            run(config, out, **{"tracking": "off", **options})
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
            costs.append(Cost(time.process_time() - cpu, time.perf_counter() - wall, megabytes))
    if any("jobs" in options for options in stages):
        from joblib.externals.loky import get_reusable_executor

        get_reusable_executor().shutdown()
    return costs


def measure(config: dict[str, Any], *stages: dict[str, Any]) -> list[Cost]:
    """The cost of running `config` with each set of options in turn, into one new folder."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(_run_here, config, list(stages) or [{}]).result()


def _growth(what: str, small: dict[str, Any], large: dict[str, Any]) -> None:
    (few,), (many,) = measure(small), measure(large)
    print(
        f"{what}: {many.cpu / few.cpu:.1f} times the CPU time ({few.cpu:.1f} s, {many.cpu:.1f} s), "
        f"{many.megabytes / few.megabytes:.1f} times the peak memory "
        f"({few.megabytes:.0f} MB, {many.megabytes:.0f} MB)"
    )


def series() -> None:
    configs = ({"datasets": simulated(n), "models": MODELS} for n in (100, 1000))
    _growth("1,000 series against 100", *configs)


def length() -> None:
    sliding = {"models": ["exp"], "evaluation": {**EVERY_ORIGIN, "window": 50}}
    configs = ({"datasets": simulated(1, n), **sliding} for n in (1000, 10_000))
    _growth("10,000 periods against 1,000, every origin, a window of 50", *configs)


def jobs() -> None:
    config = {"datasets": simulated(300), "models": MODELS, "evaluation": EVERY_ORIGIN}
    (one,), (two,) = measure(config), measure(config, {"jobs": 2})
    print(
        f"--jobs 2: {one.wall / two.wall:.2f} times as quick ({one.wall:.0f} s, {two.wall:.0f} s); "
        f"the parent process keeps {two.cpu / one.cpu:.0%} of the CPU time"
    )


def tracking() -> None:
    config = {"datasets": simulated(1000), "models": MODELS}
    # Each later stage finds the work done. What it costs beyond the second is its tracking.
    work, again, summary, children = measure(
        config, {}, {}, {"tracking": "summary"}, {"tracking": "full"}
    )
    spent = 0.0
    for level, cost in (("summary", summary), ("full", children)):
        spent += cost.cpu - again.cpu
        print(
            f"tracking {level}, 1,000 series: {spent / (work.cpu + spent):.0%} of the CPU time "
            f"({spent:.0f} s, beside {work.cpu:.0f} s of work)"
        )


if __name__ == "__main__":
    for part in (series, length, jobs, tracking):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
