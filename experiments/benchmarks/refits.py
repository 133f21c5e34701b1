"""A backtest of `akaike` at every origin, beside refitting with pysrat at each."""

from functools import partial

import numpy as np
import pandas as pd

import srgm_ml as srgm
from experiments.benchmarks import peer
from experiments.benchmarks.timing import cpu_seconds
from srgm_ml.core.fitting import fit_each

SERIES = ["tandem-1", "ohba-pl1", "printer-2", "tomcat-catalina", "musa-sys1-daily"]
PEER_ORIGINS = 5


def refit(data: srgm.FailureData) -> list[float]:
    converted = peer.convert(data)
    return [peer.log_likelihood(model(), converted) for model in peer.ELEVEN.values()]


def compare(name: str) -> dict[str, object]:
    """Our time covers the fits and every forecast, interval and log score. pysrat's, only fits."""
    data, model = srgm.load(name), srgm.forecaster("akaike")
    origins = [n for n in range(3, len(data)) if data.cumulative[n - 1] > 0]
    one_step, _ = cpu_seconds(lambda: srgm.backtest(model, data, origins, horizon=1))
    rest, _ = cpu_seconds(lambda: srgm.backtest(model, data, origins))
    sampled = [
        origins[(2 * i + 1) * len(origins) // (2 * PEER_ORIGINS)] for i in range(PEER_ORIGINS)
    ]
    each = np.mean([cpu_seconds(partial(refit, data.head(n)))[0] for n in sampled])

    histories = [data.head(n) for n in origins]
    apart = [
        abs(
            member.log_likelihood_ - srgm.forecaster(key, max_total=10).fit(history).log_likelihood_
        )
        for history, together in zip(histories, fit_each(model, histories), strict=True)
        for key, member in together.members_.items()
    ]
    return {
        "series": name,
        "origins": len(origins),
        "pysrat": each * len(origins),
        "one_step": one_step,
        "rest": rest,
        "most_apart": max(apart),
    }


def main() -> None:
    table = pd.DataFrame(map(compare, SERIES)).set_index("series")
    table.loc["all"] = table.sum().to_dict() | {"most_apart": table["most_apart"].max()}
    for horizon in ("one_step", "rest"):
        table[f"{horizon}_ratio"] = table["pysrat"] / table[horizon]
    print("CPU seconds, and the most that a batched log-likelihood is from a separate fit's")
    print(table.to_string(float_format="{:.4g}".format))


if __name__ == "__main__":
    main()
