"""`covariate` beside pysrat, with every link and subset of covariates on the dmetrics series."""

from itertools import combinations, product

import pandas as pd
from pysrat.data import DMetricsData
from pysrat.nhpp import multifactor

import srgm_ml as srgm
from experiments.benchmarks import peer
from experiments.benchmarks.timing import cpu_seconds

PEERS = {
    "logit": multifactor.MFLogitNHPP,
    "probit": multifactor.MFProbitNHPP,
    "cloglog": multifactor.MFCloglogNHPP,
}
NAMES = ("day", "tc", "ctc", "cov", "ccov")


def compare(series: str, names: tuple[str, ...], link: str) -> dict[str, object]:
    """Both packages' CPU time for one fit, and how much higher our log-likelihood is."""
    whole = srgm.load(series)
    frame = whole.to_frame().assign(day=whole.times)
    data = srgm.FailureData.from_counts(whole.counts, covariates=frame[list(names)])
    converted = DMetricsData.from_dataframe(frame, metrics=list(names), fault="count")
    ours, fitted = cpu_seconds(lambda: srgm.forecaster("covariate", link=link).fit(data))
    theirs, reached = cpu_seconds(lambda: peer.log_likelihood(PEERS[link](), converted))
    return {
        **{"series": series, "link": link, "covariates": len(names), "status": fitted.status_},
        **{"ours": ours, "pysrat": theirs, "ahead": fitted.log_likelihood_ - reached},
    }


def main() -> None:
    subsets = [each for size in range(1, 6) for each in combinations(NAMES, size)]
    series = [f"dmetrics-{number}" for number in (1, 2, 3)]
    compare(series[0], NAMES, "logit")  # Imports are not part of a fit.
    fits = pd.DataFrame([compare(*case) for case in product(series, subsets, PEERS)])
    fits["ratio"] = fits["pysrat"] / fits["ours"]
    for key in ("link", "covariates"):
        table = (
            pd.concat([fits, fits.assign(**{key: "all"})])
            .groupby(key, sort=False)
            .agg(
                fits=("ours", "size"),
                ours=("ours", "sum"),
                pysrat=("pysrat", "sum"),
                median_ratio=("ratio", "median"),
                least_ratio=("ratio", "min"),
                under_5=("ratio", lambda ratios: (ratios < 5).sum()),
                least_ahead=("ahead", "min"),
                most_ahead=("ahead", "max"),
            )
        )
        table.insert(3, "times_as_quick", table["pysrat"] / table["ours"])
        print(table.round(4).to_string(), end="\n\n")
    print(f"Ahead by over 0.01 in {(fits['ahead'] > 0.01).sum()} fits.")
    print(fits["status"].value_counts().to_string())


if __name__ == "__main__":
    main()
