import json

import pytest

from srgm_ml.core.errors import DataError, SrgmWarning

TICKETS = [{"id": number, "created_at": f"2025-03-0{number}T10:00:00Z"} for number in range(1, 7)]
FIRST, REST = TICKETS[:4], TICKETS[4:]


def graphql(nodes, more):
    issues = {"pageInfo": {"hasNextPage": more}, "nodes": nodes}
    return {"data": {"repository": {"issues": issues}}}


PAGES = {
    "isLast": ({"issues": FIRST, "isLast": False}, {"issues": REST, "isLast": True}),
    "nextPageToken": ({"issues": FIRST, "nextPageToken": "a"}, {"issues": REST}),
    "hasNextPage": (graphql(FIRST, True), graphql(REST, False)),
    "continuationToken": ({"value": FIRST, "continuationToken": "a"}, {"value": REST}),
    "next": ({"values": FIRST, "next": "page-2"}, {"values": REST}),
    "4 of 6.*offset": ({"bugs": FIRST, "total_matches": 6}, {"bugs": REST, "total_matches": 6}),
    "4 of 6.*startAt": ({"issues": FIRST, "total": 6}, {"issues": REST, "total": 6}),
}


@pytest.mark.parametrize("message", PAGES)
def test_a_reply_is_refused_until_its_last_page_is_joined(read_text, message):
    first, last = map(json.dumps, PAGES[message])
    for cut_off in (first, first + first):
        with pytest.raises(DataError, match=f"{message}.*--partial"):
            read_text(cut_off)
    with pytest.warns(SrgmWarning, match="faults are missing"):
        assert "the export" in read_text(first, partial=True).description
    assert read_text(first + last).total == read_text(last + first).total == 6


@pytest.mark.parametrize(
    "reply",
    [
        {"errorMessages": ["No way in"], "errors": {}},
        {"errorMessages": [], "errors": {"jql": "No way in"}},
        {"data": {"repository": None}, "errors": [{"message": "No way in"}]},
        {"error": True, "code": 410, "message": "No way in", "documentation": "x"},
        {"$id": "1", "innerException": None, "message": "No way in", "typeKey": "x"},
    ],
)
def test_an_error_reply_is_shown_as_that_also_after_good_pages(read_text, reply):
    for before in ("", json.dumps(TICKETS)):
        with pytest.raises(DataError, match="error reply, 'No way in'"):
            read_text(before + json.dumps(reply))


def test_a_search_that_timed_out_is_refused(read_text):
    with pytest.raises(DataError, match="timed out"):
        read_text(json.dumps({"total_count": 6, "incomplete_results": True, "items": TICKETS}))


@pytest.mark.filterwarnings("error")
def test_just_a_trackers_cap_of_rows_warns(read_text):
    rows = ["Key,Created", *(f"A-{n},2025-03-{n % 28 + 1:02}" for n in range(1001))]
    with pytest.warns(SrgmWarning, match="exactly 1,000 rows"):
        read_text("\n".join(rows[:-1]))
    assert read_text("\n".join(rows)).total == 1001
    assert read_text("\n".join(rows[:-1]), partial=True).total == 1000
    with pytest.warns(SrgmWarning, match="exactly 30 rows"):
        read_text(json.dumps([TICKETS[0] | {"id": number} for number in range(30)]))


def test_records_may_be_keyed_by_their_ids_or_their_periods(read_text):
    assert read_text(json.dumps({f"A-{each['id']}": each for each in TICKETS})).total == 6
    weeks = read_text('{"2025-01-06": 5, "2025-01-13": 0, "2025-01-20": 2}')
    assert (weeks.counts.tolist(), weeks.unit) == ([5, 0, 2], "week")
