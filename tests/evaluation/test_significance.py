import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from experiments import false_alarms
from srgm_ml.evaluation.significance import diebold_mariano, holm, resampled_limits, signed_rank

# The first 40 minutes of R's series WWWusage: users connected to a server.
USERS = np.fromstring(
    "88 84 85 85 84 85 83 85 88 89 91 99 104 112 126 138 146 151 150 148 147 149 143 132 131 139 "
    "147 150 148 145 140 134 131 131 129 126 126 132 137 140",
    sep=" ",
)


@pytest.mark.parametrize(
    ("horizon", "power", "statistic", "p_value"),
    [
        (1, 1, 1.246682827, 0.2203487157),
        (1, 2, 1.614191201, 0.1149832377),
        (2, 1, 0.1132429397, 0.9104671156),
        (4, 1, -0.8152112469, 0.420625514),
        (4, 2, -0.7043675392, 0.4860008247),
    ],
)
def test_diebold_mariano_agrees_with_dm_test_of_r_forecast(horizon, power, statistic, p_value):
    # No change, against the last change going on.
    at = np.arange(1, len(USERS) - horizon)
    level = USERS[at + horizon] - USERS[at]
    drift = level - horizon * (USERS[at] - USERS[at - 1])
    test = diebold_mariano(abs(level) ** power - abs(drift) ** power, horizon)
    assert_allclose([test.statistic, test.p_value], [statistic, p_value], rtol=1e-8)
    assert test.p_wary >= test.p_value


def test_a_negative_variance_gets_bartletts_weights_as_r_offers():
    test = diebold_mariano(np.tile([3, 0.5], 6) + np.arange(1, 13) / 20 - 1, 2)
    assert_allclose([test.statistic, test.p_value], [9.203832749, 1.682786006e-06], rtol=1e-8)


def test_without_overlap_it_is_students_test():
    differences = np.diff(USERS)
    test, student = diebold_mariano(differences, 1), stats.ttest_1samp(differences, 0)
    assert test.p_wary == pytest.approx(student.pvalue)
    assert differences.mean() + test.reach == pytest.approx(student.confidence_interval().high)


def test_too_few_origins_get_no_test_and_equal_losses_no_alarm():
    assert np.isnan(diebold_mariano(np.arange(7.0), 4)).all()
    assert diebold_mariano(np.zeros(9), 2).p_wary == 1


def test_overlapping_horizons_raise_few_false_alarms():
    rates = false_alarms.one_series(25, 6, draws=1000)
    assert rates["in use"] < 0.08 < rates["published"] < 0.2 < rates["paired t"]


def test_signed_ranks_of_wilcoxons_maize_and_of_hollander_and_wolfes_patients():
    maize = np.array([6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75.0])
    assert signed_rank(maize) == (96 - 24, pytest.approx(0.041259765625))
    first = [1.83, 0.50, 1.62, 2.48, 1.68, 1.88, 1.55, 3.06, 1.30]
    second = [0.878, 0.647, 0.598, 2.05, 1.06, 1.29, 1.06, 3.14, 1.29]
    assert signed_rank(np.subtract(first, second)) == (40 - 5, pytest.approx(0.0390625))


@pytest.mark.parametrize(("count", "method"), [(9, stats.PermutationMethod()), (150, "approx")])
def test_signed_ranks_with_ties_and_zeros_agree_with_scipy(count, method):
    differences = np.random.default_rng(3).integers(-3, 5, count).astype(float)
    expected = stats.wilcoxon(differences[differences != 0], method=method).pvalue
    assert signed_rank(differences)[1] == pytest.approx(expected)


def test_nothing_but_zeros_is_no_evidence():
    assert signed_rank(np.zeros(8)) == (0, 1)


def test_holm_agrees_with_p_adjust_of_r():
    assert_allclose(holm(np.array([0.01, 0.04, 0.03, 0.005, 0.6])), [0.04, 0.09, 0.09, 0.025, 0.6])


def test_limits_hold_the_mean_of_few_values_as_often_as_they_claim():
    samples = np.random.default_rng(0).normal(size=(400, 5))
    low, high = np.array([resampled_limits(row, 0.9) for row in samples]).T
    assert np.mean((low < 0) & (high > 0)) == pytest.approx(0.9, abs=0.04)
