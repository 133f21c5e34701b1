"""What a tracker's reply says about itself: that it failed, or that more pages follow."""

import re
import warnings
from typing import Any

from srgm_ml.core.errors import DataError, SrgmWarning
from srgm_ml.reading.cells.text import text_of
from srgm_ml.reading.sources.grid import Grid, cell_of

_ERRORS = ("errorMessages", "errors", "error_description", "message", "error")
_BESIDE_ERRORS = re.compile(
    r"(?i)error.*|warning.*|message|status.*|code|type.*|doc.*|data|\$id|\w*exception|eventid|scope"
)
# Each key, the value with which it says that more follows, and how to get that.
_PAGES = {
    "isLast": (False, "Ask again with each reply's nextPageToken"),
    "nextPageToken": (True, "Ask again with each reply's nextPageToken"),
    "hasNextPage": (True, "Ask again after each endCursor, as `gh api graphql --paginate` does"),
    "continuationToken": (True, "Ask again with each reply's continuationToken"),
    "next": (True, "Follow each reply's next"),
    "next_page": (True, "Follow each reply's next_page"),
    "has_more": (True, "Ask for each further page"),
    "isLastBatch": (False, "Follow each reply's nextLink"),
    "@odata.nextLink": (True, "Follow each reply's @odata.nextLink"),
}
_TOTALS = {
    "total": "Ask again with a higher startAt or, for XML, pager/start",
    "total_count": "Ask for each further page or offset",
    "total_matches": "Ask again with a higher offset",
    "totalCount": _PAGES["hasNextPage"][1],
    "issueCount": _PAGES["hasNextPage"][1],
}
# The usual sizes of one page, in GitLab, Redmine, GitHub and Jira.
_PAGE_SIZES = (20, 25, 30, 50, 100)


def check_no_error(reply: dict[str, Any]) -> None:
    """Refuse a reply that reports a failure, in the tracker's own words."""
    if all(map(_BESIDE_ERRORS.fullmatch, reply.keys() - {"extensions"})):
        for key in _ERRORS:
            said = reply.get(key)
            said = said[0] if isinstance(said, list) and said else said
            if isinstance(said, dict):
                said = said.get("message", next(iter(said.values()), ""))
            if isinstance(said, str) and re.search(r"[^\W\d]", said):
                raise DataError(
                    f"It is the tracker's error reply, {text_of(cell_of(said))[:200]!r}. "
                    "Mend the request, and export again."
                )


def check_whole(
    wrappers: list[dict[str, Any]], records: list[dict[str, Any]], partial: bool
) -> tuple[tuple[str, ...], tuple[int, ...]]:
    """Refuse replies that lack a page. Gives notes, and the sizes that would still be suspect."""
    pages = [w | w["pageInfo"] if isinstance(w.get("pageInfo"), dict) else w for w in wrappers]
    totals = [(page[key], key) for page in pages for key in _TOTALS if type(page.get(key)) is int]
    said = next((key for key in _PAGES for page in pages if key in page), None)
    # A page that was fetched twice does not make up for another.
    ids = [record.get("id", record.get("number", at)) for at, record in enumerate(records)]
    have = len(set(map(str, ids))) if all("id" in record for record in records) else len(records)
    if totals and min(totals)[0] > have:
        problem, remedy = f"has {have} of {min(totals)[0]} tickets", _TOTALS[min(totals)[1]]
    elif any(page.get("incomplete_results") is True for page in pages):
        problem, remedy = "says that the search timed out", "Search shorter spans of dates"
    elif said and _no_last_page(pages, said):
        problem, remedy = f"says that more pages follow ({said})", _PAGES[said][1]
    else:
        return (), () if said or totals else (*_PAGE_SIZES, *Grid.caps)
    if not partial:
        raise DataError(
            f"The export {problem}, so faults would be missing. {remedy}, and join the replies "
            "end to end in one file; or give --partial to read it as it is."
        )
    warnings.warn(f"The export {problem}, so faults are missing.", SrgmWarning, stacklevel=2)
    return (f"the export {problem}",), ()


def _no_last_page(pages: list[dict[str, Any]], key: str) -> bool:
    # The last page may just lack the token, so pages are known by holding a list.
    lists = [p for p in pages if key in p or any(isinstance(part, list) for part in p.values())]
    return all(bool(page.get(key)) == _PAGES[key][0] for page in lists)
