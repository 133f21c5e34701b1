import pytest

from srgm_ml import FailureData
from srgm_ml.evaluation.origins import by_fraction, by_step, origins_of


@pytest.mark.parametrize(
    ("length", "fractions", "expected"),
    [
        (17, [0.2, 0.5, 0.8], [3, 8, 14]),
        (19, [0.5], [10]),
        (10, [0.8, 0.21, 0.2], [2, 8]),
        (3, [0.1, 0.5, 0.9], [2]),
        (1, [0.5], []),
    ],
)
def test_fractions_round_halves_to_even_and_leave_both_sides(length, fractions, expected):
    assert by_fraction(length, fractions) == expected


@pytest.mark.parametrize(
    ("start", "step", "expected"),
    [(0.3, 3, [3, 6, 9]), (7, 1, [7, 8, 9]), (1, 5, [1, 6]), (0.01, 5, [1, 6]), (10, 1, [])],
)
def test_steps_start_from_a_share_or_a_count(start, step, expected):
    assert by_step(10, start, step) == expected


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({"at": [4, 2, 6, 99, 2]}, [2, 4]),
        ({"at": [1, 2, 3], "least_faults": 5}, [2, 3]),
        ({"fractions": [0.2, 0.5], "least_faults": 6}, [3]),
        ({"start": 2, "step": 2}, [2, 4]),
        ({"start": 1, "least_faults": 21}, []),
    ],
)
def test_a_rule_keeps_the_origins_with_enough_faults_before_them(rule, expected):
    assert origins_of(FailureData.from_counts([1, 4, 2, 0, 3, 50]), rule) == expected
