"""How often profile intervals hold the truth, and how often the test of fit rejects.

`python -m experiments.uncertainty [HISTORIES]` simulates from known curves, written out here from
their formulas. It then tests the bundled series, and forecasts them with AIC and EIC weights.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import srgm_ml as srgm
from srgm_ml import FailureData
from srgm_ml.reading import bundled

END = 20
# From a generator to a history, and the true value of each measure at its end.
Source = Callable[[np.random.Generator], tuple[FailureData, dict[str, float]]]


@dataclass
class Case:
    name: str
    model: str
    params: dict[str, float]
    source: Source
    settings: dict[str, Any] = field(default_factory=dict)


def of_curve(total: float, shape: Any, kind: str, dispersion: float = 1) -> Source:
    """Faults whose times follow the distribution `shape`, cut off at 0."""
    factor = total / shape.sf(0)
    truth = {
        "total": total,
        "remaining": factor * shape.sf(END),
        "intensity": factor * shape.pdf(END),
        "mtbf": 1 / (factor * shape.pdf(END)),
        "reliability": np.exp(factor * (shape.sf(END + 1) - shape.sf(END))),
    }
    means = -factor * np.diff(shape.sf(np.arange(END + 1)))

    def draw(random: np.random.Generator) -> tuple[FailureData, dict[str, float]]:
        if kind == "times":
            levels = random.uniform(shape.cdf(0), shape.cdf(END), random.poisson(means.sum()))
            return FailureData.from_times(shape.ppf(np.sort(levels)), END), truth
        extra = dispersion - 1
        rates = random.gamma(means / extra, extra) if extra else means
        return FailureData.from_counts(random.poisson(rates)), truth

    return draw


def jelinski_moranda(random: np.random.Generator) -> tuple[FailureData, dict[str, float]]:
    times = np.sort(random.exponential(1 / 0.08, 50))
    left = int((times > END).sum())
    truth = {"total": 50, "remaining": left, "intensity": 0.08 * left}
    return FailureData.from_times(times[times <= END], END), truth


def with_hours(random: np.random.Generator) -> tuple[FailureData, dict[str, float]]:
    hours = np.random.default_rng(0).uniform(0, 10, END)
    left = 150 * np.exp(-np.append(0, np.exp(-3.5 + 0.2 * hours).cumsum()))
    data = FailureData.from_counts(random.poisson(-np.diff(left)), covariates={"hours": hours})
    return data, {"total": 150, "remaining": left[-1]}


S_SHAPED, GAMMA = stats.gamma(2, scale=1 / 0.17), {"omega": 200, "shape": 2, "rate": 0.17}
CASES = [
    Case(
        "100 faults, 80% found",
        "exp",
        {"omega": 100, "rate": 0.08},
        of_curve(100, stats.expon(scale=1 / 0.08), "counts"),
    ),
    Case(
        "40 faults, 50% found",
        "exp",
        {"omega": 40, "rate": 0.035},
        of_curve(40, stats.expon(scale=1 / 0.035), "counts"),
    ),
    Case("200 faults, 85% found", "gamma", GAMMA, of_curve(200, S_SHAPED, "counts")),
    Case(
        "150 faults, 70% found",
        "trunc-logistic",
        {"omega": 150, "location": 15, "scale": 5.5},
        of_curve(150, stats.logistic(15, 5.5), "counts"),
    ),
    Case(
        "60 faults, 80% found, exact times",
        "weibull",
        {"omega": 60, "locationlog": np.log(14.5), "scalelog": 1 / 1.5},
        of_curve(60, stats.weibull_min(1.5, scale=14.5), "times"),
    ),
    Case(
        "50 faults, 80% found, exact times",
        "jelinski-moranda",
        {"N": 50, "phi": 0.08},
        jelinski_moranda,
    ),
    Case(
        "150 faults, 85% found",
        "covariate",
        {"omega": 150, "intercept": -3.5, "hours": 0.2},
        with_hours,
    ),
    Case("three times the variance", "gamma", GAMMA, of_curve(200, S_SHAPED, "counts", 3)),
    Case(
        "the same, with full intervals",
        "gamma",
        GAMMA,
        of_curve(200, S_SHAPED, "counts", 3),
        {"intervals": "full"},
    ),
    Case("the wrong curve: the data are gamma's", "exp", {}, of_curve(200, S_SHAPED, "counts")),
]


def outcome(case: Case, seed: int) -> dict[str, bool]:
    """For one history: which 95% intervals held, and whether the test rejected at 5%."""
    data, truth = case.source(np.random.default_rng(seed))
    model = srgm.forecaster(case.model, **case.settings).fit(data)
    ends = model.param_intervals() | model.measure_intervals(mission=1)
    held = {k: ends[k][0] <= value <= ends[k][1] for k, value in (case.params | truth).items()}
    return held | {"rejected": model.fit_test(99, seed).p_value <= 0.05}


def simulate(histories: int) -> None:
    for case in CASES:
        shares = pd.DataFrame([outcome(case, seed) for seed in range(histories)]).mean()
        figures = ", ".join(f"{name} {share:.1%}" for name, share in shares.items())
        print(f"{case.model}, {case.name}: {figures}", flush=True)


def real_series() -> None:
    series = [srgm.load(name) for name in bundled.names()]
    series = [data for data in series if not data.covariates]
    for kind in ("counts", "times"):
        tests = []
        for data in (data for data in series if data.kind == kind):
            model = srgm.forecaster("min-aic", max_total=None).fit(data)
            tests.append(model.members_[max(model.weights_, key=model.weights_.get)].fit_test())
        rejected = sum(test.p_value <= 0.05 for test in tests)
        print(f"The best of the eleven does not fit {rejected} of {len(tests)} series of {kind}.")
    ratios = []
    for data in (data for data in series if data.kind == "counts"):
        half, errors = len(data) // 2, []
        with suppress(srgm.SrgmError):
            for rule in ("eic", "aic"):
                model = srgm.forecaster("ensemble", weights=rule).fit(data.head(half))
                point = model.predict(data.times[half:]).point
                errors.append(np.abs(point - data.cumulative[half:]).mean())
            ratios.append(errors[0] / errors[1])
    print(
        f"From the first half of {len(ratios)} count series, EIC weights have "
        f"{stats.gmean(ratios):.2f} times the error of AIC weights, and less on "
        f"{sum(ratio < 1 for ratio in ratios)}."
    )


if __name__ == "__main__":
    simulate(int(sys.argv[1]) if sys.argv[1:] else 200)
    real_series()
