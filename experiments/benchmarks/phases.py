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
    series = [data for data in map(srgm.load, bundled.names()) if data.kind == "counts"]
    fits = pd.DataFrame([compare(data, phases) for phases in counts for data in series])
    table = fits.groupby("phases").agg(
        series=("series", "size"),
        within_a_tenth=("ahead", lambda ahead: (ahead >= -0.1).sum()),
        median_ahead=("ahead", "median"),
        ours=("ours", "sum"),
        pysrat=("pysrat", "sum"),
    )
    print("Log-likelihood against pysrat's, and CPU seconds")
    print(table.round(3).to_string())
    print("\nBehind by more than 0.1:")
    print(fits.loc[fits["ahead"] < -0.1, ["phases", "series", "ahead"]].to_string(index=False))


if __name__ == "__main__":
    main([int(phases) for phases in sys.argv[1:]] or [2, 3, 4, 5, 6, 8, 10])
