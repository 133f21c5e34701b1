"""The time that `remaining_faults` takes, and how well its curves foresee the bundled series."""

import warnings
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import special

import srgm_ml as srgm
from experiments.benchmarks.timing import cpu_seconds
from srgm_ml.assessment.answers import Release
from srgm_ml.reading import bundled


def simulated(faults: int, periods: int | None) -> srgm.FailureData:
    times = np.sort(np.random.default_rng(0).gamma(1.5, 0.3, faults))
    if periods is None:
        return srgm.FailureData.from_times(times[times < 1], end=1)
    return srgm.FailureData.from_counts(np.histogram(times, periods, (0, 1))[0])


def speed() -> pd.DataFrame:
    sizes = [(100, 100), (10**6, 100), (10**6, 1000), (10**6, 10_000), (10**4, None), (10**5, None)]
    rows = [
        (faults, periods or "exact", cpu_seconds(partial(srgm.remaining_faults, data))[0])
        for faults, periods in sizes
        for data in [simulated(faults, periods)]
    ]
    table = pd.DataFrame(rows, columns=["faults", "periods", "seconds"])
    return table.assign(times_the_first=table["seconds"] / table["seconds"][0])


@cache
def cuts() -> list[tuple[Release, float, float]]:
    """Each cut series that gets a total, its full length over the cut's, and its later faults."""
    found = []
    for series in map(srgm.load, bundled.names()):
        for share in (0.4, 0.6, 0.8):
            past = series.head(round(share * len(series)))
            if (release := srgm.assess_release(past)).remaining:
                found.append((release, series.end / past.end, series.total - past.total))
    return found


def foresight() -> pd.DataFrame:
    """No true total is known, so the curves are judged on the rest of each series."""
    rows = []
    for release, until, later in cuts():
        for widen in (False, True):
            left = srgm.remaining_faults(release.data, widen=widen)
            expected = left._curves.left(1.0) - left._curves.left(until)
            below, up_to = np.nan_to_num(special.pdtr([[later - 1], [later]], expected)).mean(1)
            held = below <= 0.95 and up_to >= 0.05
            rows.append((widen, 1, held, below > 0.95, later > left.quantile(0.95)))
    columns = ["widen", "cases", "inside_90", "above_90", "more_than_its_limit_on_all_left"]
    return pd.DataFrame(rows, columns=columns).groupby("widen").sum()


def release_limits() -> pd.Series:
    """How often more faults came than `assess_release` showed as remaining, open ends or not."""
    rows = [
        (1, later > release.remaining.value, later > release.total.most)
        for release, _, later in cuts()
        if release.remaining
    ]
    return pd.DataFrame(rows, columns=["cases", "above_its_middle", "above_its_upper_end"]).sum()


if __name__ == "__main__":
    warnings.simplefilter("ignore", srgm.SrgmWarning)
    print(speed().round(2).to_string(index=False), end="\n\n")
    print(foresight().to_string(), release_limits().to_string(), sep="\n\n")
