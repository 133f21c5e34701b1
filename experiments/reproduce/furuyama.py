"""Furuyama's Tables 1 to 3, on the limits of the remaining faults, beside ours."""

from collections.abc import Iterable

import numpy as np

from experiments.reproduce.markdown import table
from srgm_ml import FailureData
from srgm_ml.assessment.remaining import RemainingFaults

# By the share detected: the mean total of Table 1, and the mean and mode remaining of Table 3.
PUBLISHED = {
    0.95: (101.9, 7.1, 4),
    0.9: (105.3, 16.2, 7),
    0.8: (120.2, 38.1, 14),
    0.7: (123.6, 47.7, 16),
}
# Table 2, by γ, for N = 100 and 200.
LIMITS = {1.0: ("1 to 22", "3 to 27"), 0.5: ("1 to 17", "3 to 24"), 0.1: ("1 to 15", "3 to 22")}
POISSON = ("2 to 9", "5 to 16")
BOUNDS = (200, 250, 300, 1000)


def idealised(total: float, detected: float, gamma: float = 1.0) -> FailureData:
    """Twenty periods that follow the manifold curve exactly, up to this share of its total."""
    beta = -np.log(1 - detected**gamma)
    curve = total * (1 - np.exp(-beta * np.linspace(0, 1, 21))) ** (1 / gamma)
    return FailureData.from_counts(np.diff(curve))


def section() -> str:
    """The Markdown section."""
    ours = {p: [RemainingFaults(idealised(100, p), n0) for n0 in BOUNDS] for p in PUBLISHED}
    bounds = [f"ours, N₀ = {n0}" for n0 in BOUNDS]
    totals = [
        [
            f"{p:.0%}",
            paper[0],
            f"{100 * p + paper[1]:.1f}",
            *(f"{100 * p + r.mean:.1f}" for r in ours[p]),
        ]
        for p, paper in PUBLISHED.items()
    ]
    means = [
        [f"{p:.0%}", paper[2], ours[p][-1].mode, paper[1], *(f"{r.mean:.1f}" for r in ours[p])]
        for p, paper in PUBLISHED.items()
    ]
    return f"""## Furuyama: limits on the remaining faults

The data are idealised: 20 periods whose counts follow N(1 − e^(−βt))^(1/γ) exactly. The paper's
equation 14 prints a rate of 1.5, but only 0.15 gives its 95% detected. Its real project is not
public, so is not reproduced.

### Table 1: the mean total, for N = 100 and γ = 1

{table(["detected", "paper", "from the paper's Table 3", *bounds], totals)}

Below 95% detected, the mean depends on the bound N₀, which the paper does not state. The paper's
own Tables 1 and 3 also differ, though the total is the faults found plus those that remain. We
could not tell why. No one N₀ gives every row of either table.

### Table 2: 95% limits on the remaining faults, at 95% detected

{table(["", "N = 100, paper", "ours", "N = 200, paper", "ours"], _limits())}

With the default N₀, the limits agree to within one fault. Ours are the 2.5% and 97.5% quantiles,
and the paper does not say how it rounds. Its Poisson row is headed 95%, but holds the 5% and 95%
points, to within one fault.

### Table 3: the remaining faults, for N = 100 and γ = 1

{table(["detected", "mode, paper", "mode, ours", "mean, paper", *bounds], means)}

The modes agree but for the last. A mode does not depend on N₀, so that cannot explain it, and we
found no other cause. The paper's means are those of an N₀ between 200 and 300. Its finding holds:
the mode lies below the maximum-likelihood figure, and the mean above it.
"""


def _limits() -> list[list[str]]:
    def row(name: str, paper: tuple[str, str], ours: Iterable[tuple[float, float]]) -> list[str]:
        pairs = zip(paper, ours, strict=True)
        return [name, *(cell for p, (low, high) in pairs for cell in (p, f"{low} to {high}"))]

    lefts = {g: [RemainingFaults(idealised(n, 0.95, g)) for n in (100, 200)] for g in LIMITS}
    return [
        row("Poisson, 95%", POISSON, (left.poisson_interval(0.95) for left in lefts[1])),
        row("Poisson, 90%", POISSON, (left.poisson_interval(0.9) for left in lefts[1])),
        *(row(f"γ = {g}", LIMITS[g], (left.interval() for left in lefts[g])) for g in LIMITS),
    ]
