import numpy as np
import pytest
from scipy import stats

from srgm_ml import PoissonForecast, QuantileForecast, SrgmError

TIMES = np.arange(1.0, 21)
LEVELS = np.array([0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99])


def quiet_spell(paths):
    """The chance that some four periods have at most 6 faults, and how periods go together."""
    new = np.diff(paths, prepend=0)
    windows = np.lib.stride_tricks.sliding_window_view(new, 4, axis=1).sum(axis=2)
    return (windows <= 6).any(axis=1).mean(), stats.spearmanr(new[:, 2], new[:, 15]).statistic


def test_a_plug_ins_quantiles_alone_recover_the_dependence_of_an_uncertain_rate():
    random = np.random.default_rng(0)
    true = random.poisson(random.gamma(4, 1, (20_000, 1)), (20_000, 20)).cumsum(axis=1)
    table = stats.nbinom(4, 1 / (1 + TIMES)).ppf(LEVELS[:, None])
    paths = QuantileForecast(TIMES, 0, LEVELS, table).sample(4000)
    assert quiet_spell(paths) == pytest.approx(quiet_spell(true), abs=0.07)


def test_poisson_periods_are_independent_and_a_mixture_keeps_to_one_curve():
    assert quiet_spell(PoissonForecast(TIMES, 0, 3 * TIMES).sample(4000))[1] == pytest.approx(
        0, abs=0.05
    )
    paths = PoissonForecast(TIMES, 0, np.outer([0, 50], TIMES), weights=[1, 3]).sample(4000)
    assert ((paths[:, 0] == 0) == (paths[:, -1] == 0)).all()
    assert (paths[:, 0] == 0).mean() == pytest.approx(0.25, abs=0.03)


def test_a_forecast_from_paths_keeps_their_dependence():
    # Early faults mean none later, which no default would guess.
    early = np.random.default_rng(0).integers(0, 100, 2000)
    given = np.column_stack([early, 200 - early // 2])
    paths = QuantileForecast.from_paths([1, 2], 0, given).sample(1000)
    assert stats.spearmanr(*paths.T).statistic < -0.9


@pytest.mark.parametrize(("n", "seed"), [(0, 0), (2.5, 0), (10, -1)])
def test_a_bad_size_or_seed_is_refused(n, seed):
    with pytest.raises(SrgmError, match="whole number"):
        PoissonForecast(TIMES, 0, TIMES).sample(n, seed)
