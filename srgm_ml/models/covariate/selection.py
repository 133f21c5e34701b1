"""The choice of covariates by AIC."""

from collections.abc import Callable
from itertools import combinations

from srgm_ml.models.covariate.design import Design
from srgm_ml.models.covariate.search import Estimate

Subset = tuple[int, ...]

# Every subset of so many covariates is fitted: 1,024 fits.
_MOST_FOR_ALL = 10


def aic(subset: Subset, fit: Estimate) -> float:
    """With the total and the intercept among the parameters."""
    return 2 * (len(subset) + 2 - fit.log_likelihood)


def ranked_subsets(design: Design, fit: Callable[[Design], Estimate]) -> dict[Subset, Estimate]:
    """The fits that were tried, by the places of their covariates, the best first.

    A subset that the data cannot settle is not tried, and one with no maximum comes after the rest.
    """
    count, periods = len(design.means), design.matrix.shape[1]
    fits: dict[Subset, Estimate] = {(): fit(design.take(()))}

    def best_with(subsets: list[Subset]) -> Subset:
        for subset in subsets:
            if subset not in fits and len(subset) + 2 < periods:
                part = design.take(subset)
                if part.is_sound():
                    fits[subset] = fit(part)
        return min(fits, key=merit)

    def merit(subset: Subset) -> tuple[bool, float]:
        return fits[subset].status == "not-converged", aic(subset, fits[subset])

    if count <= _MOST_FOR_ALL:
        best_with([each for size in range(count + 1) for each in combinations(range(count), size)])
    else:
        last, best = None, best_with([tuple(range(count))])
        while best != last:
            last, best = best, best_with([tuple(sorted({*best} ^ {one})) for one in range(count)])
    return {subset: fits[subset] for subset in sorted(fits, key=merit)}
