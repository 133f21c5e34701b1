"""The words that files use, as `vocabulary.toml` lists them."""

import re
import tomllib
import unicodedata
from functools import lru_cache
from importlib.resources import files


@lru_cache(maxsize=2**14)
def fold(text: str) -> str:
    """Lower-case words with single spaces: no accents, full-width forms or punctuation."""
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
        text = unicodedata.normalize("NFC", text)
    text = re.sub("(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", text)
    return " ".join(re.findall(r"[^\W_]+|[#%]", text.casefold()))


_LISTS = {
    section: {key: frozenset(map(fold, words.split(","))) for key, words in lists.items()}
    for section, lists in tomllib.loads(
        files(__name__).joinpath("vocabulary.toml").read_text("utf-8")
    ).items()
}

#: From a word to the key that it is listed under.
HEADERS, RELEASES, WORDS, DISMISSALS, ZONES = (
    {word: key for key, words in _LISTS[section].items() for word in words}
    for section in ("headers", "releases", "words", "dismissals", "zones")
)
#: From a key to its words.
VALUES = _LISTS["values"]
