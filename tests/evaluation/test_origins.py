import pytest

from srgm_ml.evaluation.origins import by_fraction, by_step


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
