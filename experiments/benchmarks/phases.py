"""`phase-type` beside pysrat's CF1 with as many phases, on every bundled count series."""

import sys
from functools import partial

import pandas as pd

import srgm_ml as srgm
from experiments.benchmarks import peer
from experiments.benchmarks.timing import cpu_seconds
from srgm_ml.reading import bundled


def compare(data: srgm.FailureData, phases: int) -> dict[str, object]:
    ours, fitted = cpu_seconds(partial(srgm.forecaster("phase-type", phases=phases).fit, data), 1)
    theirs, reached = cpu_seconds(
        partial(peer.log_likelihood, peer.CF1(phases), peer.convert(data)), 1
    )
    ahead = fitted.log_likelihood_ - reached
    return {"phases": phases, "series": data.name, "ours": ours, "pysrat": theirs, "ahead": ahead}


def main(counts: list[int]) -> None:
    series = [srgm.load(name) for name in bundled.names()]
    # The series with covariates repeat the counts of others.
    series = [data for data in series if data.kind == "counts" and not data.covariates]
    compare(series[0], 2)  # Imports are not part of a fit.
    print(f"{len(series)} series: log-likelihood against pysrat's, and CPU time")
    for phases in counts:
        fits = pd.DataFrame([compare(data, phases) for data in series])
        ahead, ours = fits["ahead"], fits["ours"]
        print(
            f"{phases} phases: {fits['pysrat'].sum() / ours.sum():.1f} times as quick, and quicker "
            f"on {(ours < fits['pysrat']).sum()}; {1e3 * ours.mean():.0f} ms a fit; ahead by "
            f"{ahead.median():.2f} in the median, and by {ahead.min():.3f} at least",
            *fits.loc[ahead < -0.1, "series"],
            flush=True,
        )


if __name__ == "__main__":
    main([int(phases) for phases in sys.argv[1:]] or [*range(2, 11), 20, 50])
