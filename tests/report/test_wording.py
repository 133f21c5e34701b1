import pytest

from srgm_ml import assess_release, load
from srgm_ml.report import wording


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
    assert wording.figure(value) == shown


def test_a_chance_is_never_rounded_to_a_certainty():
    assert [wording.percent(p) for p in (0.004, 0.5, 0.996)] == ["under 1%", "50%", "over 99%"]


@pytest.mark.parametrize(
    ("asked", "clause"),
    [
        ({}, "found (90% range:"),
        ({"target_rate": 0.5}, "meeting the release target takes about"),
        (
            {"target_rate": 1e-9, "target_remaining": 500},
            "every release target is not within reach",
        ),
        ({"target_remaining": 500}, "probably takes no further testing"),
        ({"test_cost": 1, "field_cost": 3}, "the release of least cost takes about"),
    ],
)
def test_the_third_sentence_answers_what_was_asked(asked, clause):
    assert clause in wording.summary(assess_release(load("tandem-2"), **asked))[2]
