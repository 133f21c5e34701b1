"""`srgm report`: the release report, as one page."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from srgm_ml.cli.data_options import takes_data
from srgm_ml.cli.output import AsJson, print_json, say, warn
from srgm_ml.cli.release_options import takes_questions
from srgm_ml.cli.saving import checked_output, save
from srgm_ml.core.errors import SettingError

if TYPE_CHECKING:
    from srgm_ml.core.data import FailureData


@takes_data
@takes_questions
def report(
    data: "FailureData",
    context: typer.Context,
    questions: dict[str, Any],
    output: Annotated[Path, typer.Option("--output", "-o", help="The page to write.")] = Path(
        "report.html"
    ),
    as_json: AsJson = False,
) -> None:
    """Write the release report: one HTML page that needs no network."""
    from srgm_ml.assessment.release import assess_release
    from srgm_ml.report.page import Report

    checked_output(output, context)
    # Which also keeps a slip of the hand from replacing some other data file.
    if output.suffix.lower() not in (".html", ".htm"):
        raise SettingError(f"The report is a web page, so end its name in .html, got '{output}'.")
    assessed = assess_release(data, **questions)
    page = Report(assessed)
    # A file's name, which the page shows, may hold bytes that are not text.
    save(output, page.to_html().encode(errors="replace"))
    if as_json:
        if not assessed.trend.growing:
            warn(assessed.trend.summary)
        print_json(page.to_dict() | {"path": str(output)})
    else:
        print("\n".join(page.summary))
    say(f"Saved {output}")
