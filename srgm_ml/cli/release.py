"""`srgm release`: the release questions, with intervals."""

from typing import TYPE_CHECKING, Any

from srgm_ml.cli.data_options import takes_data
from srgm_ml.cli.output import AsJson, print_json, warn
from srgm_ml.cli.release_options import takes_questions

if TYPE_CHECKING:
    from srgm_ml.core.data import FailureData

_SOURCES = (
    "The coming faults and the chance are auto's forecast. The faults remaining and the waits "
    "assume that the growth curve keeps its shape: on real projects they are too low more often "
    "than too high, so plan with the upper ends."
)


@takes_data
@takes_questions
def release(data: "FailureData", questions: dict[str, Any], as_json: AsJson = False) -> None:
    """Say whether reliability is growing, and how much more testing a release needs."""
    from srgm_ml.assessment.release import assess_release
    from srgm_ml.report import wording

    assessed = assess_release(data, **questions)
    if as_json:
        if not assessed.trend.growing:
            warn(assessed.trend.summary)
        print_json(assessed.to_dict())
        return
    print(assessed.trend.summary)
    for row in wording.answers(assessed):
        print(f"\n{row.question}\n  {row.answer} ({row.detail})")
    if assessed.remaining:
        print(f"\n{_SOURCES}")
    for note in [*assessed.notes, *wording.hints(assessed)]:
        print(f"\n{note}")
