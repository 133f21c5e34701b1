"""A ticket's types and labels, and which of them mean a bug."""

import re
from functools import lru_cache
from itertools import takewhile

from srgm_ml.reading.words import VALUES, fold
from srgm_ml.reading.words.headers import meanings, role_of

_SCOPE = re.compile(
    r"[:/(]| [-–] |^\w-|^\d+[._]|^(?i:status|resolution|closed|resolved|verified)(?: as)?[- _]"
    r"|^(?i:type|kind)[-_]"
)
# Japanese and Chinese put no space in "integration bug".
_COMPOUND = re.compile(r"(?!非|不是).*[\u3040-\u9fff](バグ|不具合|障害|缺陷|故障|bug)")


def labels_in(text: str) -> list[str]:
    """The labels in a cell that may hold several."""
    if text.startswith("[{"):  # A script wrote GitHub's list of objects into one cell.
        return [name for _, name in re.findall(r"""['"]name['"]: ?(['"])(.*?)\1""", text)]
    return [label.strip(" []'\"") for label in re.split("[,;|]", text)]


@lru_cache(maxsize=4096)
def unscoped(name: str) -> str:
    """The "duplicate" of "status: duplicate", "Closed as duplicate" or "Duplicate of #7"."""
    return fold(_SCOPE.split(re.sub(r"(?i)(?<=duplicate) of .*", "", name[:200]))[-1] or name)


def is_bug(name: str) -> bool:
    """Whether a type or label means a bug."""
    words = takewhile(lambda word: word not in VALUES["negations"], fold(name).split())
    bare = unscoped(name)
    named = bare in VALUES["bug_names"] or bare in VALUES["symptoms"]
    return named or not VALUES["bug_words"].isdisjoint(words) or bool(_COMPOUND.fullmatch(bare))


def is_grade(header: str, value: str) -> bool:
    """Whether a value under this header says how severe or urgent a ticket is."""
    graded = "grade" in meanings(unscoped(value)) or re.fullmatch(r"(p|s|sev ?)\d", unscoped(value))
    by_value = graded and role_of(header) in ("", "labels")
    return bool(by_value or role_of(header) == "severity" or fold(header) in VALUES["priorities"])


def is_wish(name: str) -> bool:
    """Whether a value means an enhancement, also beside a priority as in "P3 enhancement"."""
    return re.sub(r"^p\d | p\d$", "", unscoped(name)) in VALUES["wishes"]
