import pytest

from srgm_ml.report import phrases


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (0, "0"),
        (20, "20"),
        (99.97, "100"),
        (1234.5, "1,234"),
        (2.345678, "2.35"),
        (4e-5, "0.00004"),
    ],
)
def test_figures(value, shown):
    assert phrases.figure(value) == shown


def test_a_chance_is_never_rounded_to_a_certainty():
    assert [phrases.percent(p) for p in (0.004, 0.5, 0.996)] == ["under 1%", "50%", "over 99%"]
