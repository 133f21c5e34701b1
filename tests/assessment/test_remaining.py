import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from experiments.reproduce.furuyama import idealised, section
from srgm_ml import FailureData, SrgmError, SrgmWarning, load, remaining_faults

pytestmark = pytest.mark.filterwarnings("ignore::srgm_ml.core.errors.SrgmWarning")


@pytest.mark.parametrize(
    ("total", "gamma", "limits"),
    [
        (100, 1, (1, 22)),
        (100, 0.5, (1, 17)),
        (100, 0.1, (1, 15)),
        (200, 1, (3, 27)),
        (200, 0.5, (3, 24)),
        (200, 0.1, (3, 22)),
    ],
)
def test_the_papers_limits(total, gamma, limits):
    assert remaining_faults(idealised(total, 0.95, gamma)).interval() == pytest.approx(
        limits, abs=1
    )


@pytest.mark.parametrize(("detected", "mode"), [(0.95, 4), (0.9, 7), (0.8, 14)])
def test_the_papers_modes(detected, mode):
    assert remaining_faults(idealised(100, detected)).mode == mode


def test_the_papers_mean():
    assert remaining_faults(idealised(100, 0.95)).mean == pytest.approx(7.1, abs=0.15)
    assert remaining_faults(idealised(100, 0.95), n0=300).mean == pytest.approx(7.1, abs=0.05)


def test_the_papers_poisson_row_is_the_90_percent_interval():
    left = remaining_faults(idealised(100, 0.95))
    assert left.poisson_mean == pytest.approx(5, abs=0.01)
    assert left.poisson_interval(0.9) == (2, 9)


@pytest.mark.parametrize(("n0", "mean"), [(200, 33), (300, 41), (1000, 68)])
def test_early_in_testing_n0_drives_the_answer_and_says_so(n0, mean):
    with pytest.warns(SrgmWarning, match=f"N0 = {n0:,} drives"):
        left = remaining_faults(idealised(100, 0.8), n0)
    assert left.mean == pytest.approx(mean, abs=0.5)
    assert left.n0_drives


def test_the_reproduction_sets_our_figures_beside_the_papers():
    text = section()
    assert text.startswith("## ")
    assert "| 80% | 14 | 14 | 38.1 | 32.6 | 37.0 | 40.6 | 68.3 |" in text


def test_late_in_testing_there_is_nothing_to_warn_of():
    with warnings.catch_warnings(action="error"):
        left = remaining_faults(idealised(100, 0.95))
    assert left.n0 == pytest.approx(950)
    assert not left.n0_drives


def shape_on_grid(data, beta, gamma):
    """The log-likelihood but for N, and the share found, straight from the paper's equations."""
    u = data.times / data.end
    share = (1 - np.exp(-beta)) ** (1 / gamma)
    log_shape = np.zeros(share.shape)
    for start, end, count in zip(np.append(0, u), u, data.counts, strict=False):
        found = 1 - np.exp(-beta * end)
        if data.kind == "times":
            mass = beta / gamma * found ** (1 / gamma - 1) * np.exp(-beta * end)
        else:
            mass = found ** (1 / gamma) - (1 - np.exp(-beta * start)) ** (1 / gamma)
        log_shape += special.xlogy(count, mass)
    return log_shape, share


def middles(low, high, n):
    return low + (high - low) * (np.arange(n) + 0.5) / n


@pytest.mark.parametrize(
    "data",
    [
        FailureData.from_counts([12, 8, 5, 3, 1]),
        FailureData.from_counts([2, 9, 0, 14, 1, 2], [1, 3, 3.5, 9, 10, 16]),
        FailureData.from_counts([3, 4, 6, 5, 8]),
        FailureData.from_counts([0, 0, 0]),
        FailureData.from_times([1, 2, 2, 5, 7, 8, 12, 15, 22, 31], end=60),
    ],
    ids=["levels off", "uneven", "rising", "no faults", "exact times"],
)
def test_equals_a_plain_sum_over_all_three_parameters(data):
    n0 = 60
    # Squares of even steps, which are closer together near 0, weighted by their spacing.
    b, g, n = middles(0, 1, 110)[:, None], middles(0, 1, 110), middles(0, 1, 70)[:, None, None]
    log_shape, share = shape_on_grid(data, 10 * b**2, 3 * g**2)
    total = n0 * n**2
    log_weight = log_shape + data.total * np.log(total) - total * share + np.log(b * g * n)
    weight = special.softmax(np.nan_to_num(log_weight, nan=-np.inf))
    expected = total * (1 - share)
    left = remaining_faults(data, n0)
    assert left.mean == pytest.approx((weight * expected).sum(), rel=0.01)
    for faults in (0, 3, 20):
        chance = (weight * special.pdtr(faults, expected)).sum()
        assert left.cdf(faults) == pytest.approx(chance, abs=0.003)


def drawn(total, beta, gamma, periods):
    curve = total * (1 - np.exp(-beta * np.linspace(0, 1, periods + 1))) ** (1 / gamma)
    return FailureData.from_counts(np.random.default_rng(0).poisson(np.diff(curve)))


@pytest.mark.parametrize(
    ("data", "beta", "gamma", "reach"),
    [
        (drawn(30_000, 3, 1, 100), 3, 1, 0.12),
        (drawn(50_000, 1, 0.5, 100), 1, 0.5, 0.4),
        (drawn(1_000_000, 4, 0.4, 100), 4, 0.4, 0.015),
        (drawn(100_000, 3, 1.5, 1000), 3, 1.5, 0.08),
        (
            FailureData.from_times(np.sort(stats.expon.rvs(size=1100, random_state=0))[:1000]),
            2.5,
            1,
            0.7,
        ),
    ],
    ids=["30,000", "50,000 early", "a million", "1,000 periods", "1,000 times"],
)
def test_a_narrow_posterior_equals_a_fine_grid_about_the_truth(data, beta, gamma, reach):
    near = middles(1 - reach, 1 + reach, 140)
    log_shape, share = shape_on_grid(data, beta * near[:, None], gamma * near)
    weight = special.softmax(log_shape - (data.total + 1) * np.log(share))
    assert weight[1:-1, 1:-1].sum() > 0.9999
    # With N₀ far away, N is gamma distributed and the faults left are negative binomial.
    mixed = stats.nbinom(data.total + 1, share)
    left = remaining_faults(data)
    assert left.mean == pytest.approx((weight * mixed.mean()).sum(), rel=1e-3)
    for level in (0.025, 0.5, 0.975):
        limit = left.quantile(level)
        assert (weight * mixed.cdf(limit)).sum() == pytest.approx(left.cdf(limit), abs=0.002)
        assert left.cdf(limit - 1) < level <= left.cdf(limit)


@pytest.mark.parametrize(
    "counts", [[0] * 5, [5, 6, 4, 5, 6, 5], [10_000] * 100, range(0, 9000, 90)]
)
def test_without_growth_it_says_so_and_stays_within_n0(counts):
    with pytest.warns(SrgmWarning, match="Reliability .*the data give no total"):
        left = remaining_faults(FailureData.from_counts(counts))
    assert 0 < left.mean < left.n0


def test_it_says_when_the_faults_die_away_faster_than_the_priors_curves():
    with pytest.warns(SrgmWarning, match="faster than any curve"):
        remaining_faults(FailureData.from_counts([1_000_000, 0, 0, 0, 0, 0]))


def test_widening_follows_the_scatter_of_the_counts():
    bursty, smooth = load("ohba-pl1"), idealised(100, 0.95)
    plain, wide = remaining_faults(bursty), remaining_faults(bursty, widen=True)
    assert wide.dispersion > 5
    assert wide.interval()[0] < plain.interval()[0] < plain.interval()[1] < wide.interval()[1]
    assert remaining_faults(smooth, widen=True).mean == remaining_faults(smooth).mean


@settings(max_examples=25)
@given(
    st.lists(st.sampled_from([0, 0, 1, 3, 40, 10**6]), min_size=1, max_size=8),
    st.sampled_from([1e-9, 1e9]),
)
def test_any_counts_give_a_distribution_whatever_the_unit_of_time(counts, unit):
    ends = np.arange(1, len(counts) + 1) ** 2
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        left = remaining_faults(FailureData.from_counts(counts, ends))
        scaled = remaining_faults(FailureData.from_counts(counts, ends * unit))
    assert scaled.mean == pytest.approx(left.mean, rel=1e-3)
    assert left.cdf([-1, 1e12]) == pytest.approx([0, 1])
    assert 0 <= left.interval()[0] <= left.interval()[1]


def test_a_failure_at_time_zero_hardly_moves_the_answer():
    times = load("musa-sys1").times
    at_zero = remaining_faults(FailureData.from_times([0, *times]))
    just_after = remaining_faults(FailureData.from_times([1, *times]))
    assert at_zero.mean == pytest.approx(just_after.mean, rel=0.03)


@pytest.mark.parametrize("n0", [120, 0, -1, np.inf, np.nan, "many", True])
def test_a_bad_n0_is_refused(n0):
    with pytest.raises(SrgmError, match=r"n0.* must be a number above 120"):
        remaining_faults(load("tandem-2"), n0)


@pytest.mark.parametrize(("total", "gamma", "told"), [(20_000, 5, 1), (500, 6, 1), (5000, 2.5, 0)])
def test_a_curve_beyond_the_bound_on_gamma_is_told(total, gamma, told):
    counts = np.round(total * np.diff((-np.expm1(-0.1 * np.arange(21))) ** (1 / gamma)))
    left = remaining_faults(FailureData.from_counts(counts))
    assert (total - counts.sum() > left.interval()[1]) == told
    assert sum("far more may remain" in note for note in left.notes) == told
