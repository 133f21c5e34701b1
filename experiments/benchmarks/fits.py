"""The eleven NHPP models beside pysrat: one `fit` call each, on every bundled series."""

import pandas as pd

import srgm_ml as srgm
from experiments.benchmarks import peer
from experiments.benchmarks.timing import cpu_seconds
from srgm_ml.reading import bundled


def compare(data: srgm.FailureData, name: str) -> dict[str, object]:
    """Both packages' CPU time for one fit, and how much higher our log-likelihood is."""
    converted = peer.convert(data)
    ours, fitted = cpu_seconds(lambda: srgm.forecaster(name).fit(data))
    theirs, reached = cpu_seconds(lambda: peer.log_likelihood(peer.ELEVEN[name](), converted))
    ahead = fitted.log_likelihood_ - reached
    return {"kind": data.kind, "model": name, "ours": ours, "pysrat": theirs, "ahead": ahead}


def main() -> None:
    series = [srgm.load(name) for name in bundled.names()]
    # The series with covariates repeat the counts of others.
    series = [data for data in series if not data.covariates]
    compare(series[0], "exp")  # Imports are not part of a fit.
    fits = pd.DataFrame([compare(data, name) for data in series for name in peer.ELEVEN])
    for kind, rows in fits.groupby("kind"):
        table = (
            pd.concat([rows, rows.assign(model="all eleven")])
            .groupby("model", sort=False)
            .agg(
                ours=("ours", "sum"),
                pysrat=("pysrat", "sum"),
                least_ahead=("ahead", "min"),
                most_ahead=("ahead", "max"),
            )
        )
        table.insert(2, "times_as_quick", table["pysrat"] / table["ours"])
        print(f"\n{kind}: {len(rows) // len(peer.ELEVEN)} series; CPU seconds and log-likelihood")
        print(table.round(4).to_string())


if __name__ == "__main__":
    main()
