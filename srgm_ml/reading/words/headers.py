"""What a header says that its column holds."""

import re
from functools import lru_cache

from srgm_ml.reading.words import HEADERS, RELEASES, VALUES, WORDS, fold

UNITS = ("second", "minute", "hour", "day", "week", "month")
FAULT_ROLES = ("count", "cumulative", "total")
FAILURE_ROLES = ("gap", "failure_time")
WHEN_ROLES = ("period", "date", "time")
#: What can stand beside a count and say when it was, the most telling first.
TIME_ROLES = ("created", "date", "period", "time", "failure_time", "length", "gap", "number")
#: The meanings of words that are about something else than faults found.
ELSEWHERE = frozenset({"fixed", "open", "later", "other"})

_CLOCK = {"time", "hour", "minute", "second"}
_CALENDAR = {"day", "week", "month", "quarter", "year", "period", "stage"}
_BRACKETED = re.compile(r"[(\[（].*")
# Japanese, Chinese and Korean headers have no spaces, so known words are cut out of them.
_UNSPACED = sorted((word for word in WORDS if word >= "\u3000"), key=len, reverse=True)
_WORD = re.compile("|".join([*_UNSPACED, r"[!-\u052f]+", r"\S"]))
# JSON that was flattened into columns, as "fields.issuetype.name" or "labels[0].name".
_FLATTENED = re.compile(
    r"^fields[./]|([./]\d+|\[\d+\])?[./](name|title)$|[./]\d+$|(?<=^pull_request)[./].*"
)
# As a pivot table heads a column of counts that it has added up by period.
_PIVOTED = re.compile(r"(sum of|summe von|合計) .*|.* sum")
# As it heads a count of tickets, after any one of their fields.
_TALLIED = re.compile(r"(?:counta? of|anzahl von|(?:nombre|cuenta|contagem) de|個数|计数项) (.*)")
_TO_FAILURE = re.compile(r" to (next )?(failure|fault|error|defect)s?$")
_LONGEST = 80


@lru_cache(maxsize=4096)
def meanings(header: str) -> tuple[str, ...]:
    """The meaning of each word in a header, or "?"."""
    return tuple(WORDS.get(word, "?") for word in _WORD.findall(fold(header[:_LONGEST])))


def is_singular(header: str) -> bool:
    """Whether it is just "Bug" or the like, which as often heads ids as counts."""
    return fold(header) in VALUES["singulars"]


def unit_of(header: str) -> str:
    """The unit of time that a header names, if it does."""
    return next((unit for unit in UNITS if unit in meanings(header)), "")


def release_rank(header: str) -> int | None:
    """How surely a header names the release that a ticket was found in: 0 is the surest."""
    custom = re.sub(r"^Custom field \((.*)\)$", r"\1", _FLATTENED.sub("", header[:_LONGEST]))
    listed = RELEASES.get(fold(custom))
    return list(dict.fromkeys(RELEASES.values())).index(listed) if listed else None


def names_versions(header: str) -> bool:
    """Whether a column's numbers are versions, which measure nothing."""
    return release_rank(header) is not None or "version" in fold(header).split()


@lru_cache(maxsize=4096)
def role_of(header: str) -> str:
    """A key of the vocabulary's headers; "date", "total", "fixed" or "open"; or "" if unknown."""
    if len(header) > _LONGEST:
        return ""
    whole, bare = fold(header), fold(_BRACKETED.sub("", header))
    flat = fold(_FLATTENED.sub("", header))
    if role := HEADERS.get(whole) or HEADERS.get(bare) or HEADERS.get(flat):
        return role
    if (tally := _TALLIED.fullmatch(whole)) and HEADERS.get(tally[1]) in ("key", "id", "summary"):
        return "count"
    words = meanings(header)
    has = {"?" if word == "grade" else word for word in words} - {"filler", "test"}
    if not has or (whole != bare and set(meanings(bare)) == {"?"}):
        return ""
    if has - {"fault"} in ({"found"}, {"fixed"}) and whole.endswith((" on", " at")):
        return "created" if "found" in has else "resolved"
    if has & ELSEWHERE:
        return _other_role(has)
    if _is_gap(words, has, bare):
        return "gap"
    if whole.endswith(" to date"):
        return "cumulative"
    if "date" in has or (words[-1] == "day" and has & {"found", "start", "end"}):
        return _date_role(has)
    counted = "per" in has or {"fault", "count"} <= has or re.match(r"\S+s in ", whole)
    if has & _CLOCK and not counted:
        return _time_role(has)
    if "fault" in has:
        return _fault_role(words, whole)
    if release_rank(header) is not None and not has & _CALENDAR:
        return ""  # "Found in" is no count.
    if words[0] in _CALENDAR and words[1:] == ("found",):
        return "period"
    if has & _CALENDAR and not has & {"found", "per", "?"}:
        return "length" if "length" in has else "period"
    if has <= {"count", "found", "cumulative", "total", "per", *_CALENDAR}:
        return "" if "test" in words and "found" not in has else _fault_role(words, whole)
    return "period" if has & _CALENDAR else "length" if has == {"length"} else ""


def _other_role(has: set[str]) -> str:
    plain = {"fault", "count", "cumulative", "total", "per", "date", "time", *_CALENDAR}
    for role in ("fixed", "open"):
        if has - plain == {role}:
            return role
    return "changed" if has & {"later", "fixed"} else ""


def _is_gap(words: tuple[str, ...], has: set[str], header: str) -> bool:
    if "start" in has or ("?" in has and "fault" not in has):
        return False
    if "between" in has:  # But "bugs since last week" are counts.
        return not {"fault", "found"} & set(words[: words.index("between")])
    # "Days to failure" count from the failure before.
    return "gap" in has or ("cumulative" not in has and bool(_TO_FAILURE.search(header)))


def _date_role(has: set[str]) -> str:
    if has & {"?", "count"}:
        return ""
    return "created" if has & {"found", "fault"} else "date"


def _time_role(has: set[str]) -> str:
    if "length" in has:
        return "gap" if "fault" in has else "length"
    return "failure_time" if has & {"fault", "found"} else "time"


def _fault_role(words: tuple[str, ...], header: str) -> str:
    if "cumulative" in words:
        return "cumulative"
    if words[:2] == ("fault", "length"):
        return "gap"
    # "Failure no." numbers the failures, where "no. of failures" counts them.
    if re.fullmatch(r"\S+[^s] ?(#|no|nr|num|number)", header):
        return "number"
    return "total" if "total" in words and not _PIVOTED.fullmatch(header) else "count"
