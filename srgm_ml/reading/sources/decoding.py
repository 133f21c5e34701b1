"""Which encoding a text file is in."""

import codecs
import re
from itertools import islice

from srgm_ml.core.errors import DataError
from srgm_ml.reading.words import DISMISSALS, VALUES, fold
from srgm_ml.reading.words.headers import role_of

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = ("cp1252", "cp1250", "cp850", "mac_roman")
_OTHERS = ("cp932", "euc_jp", "gb18030", "cp949", "cp950", "cp1251")
_KNOWN = {*DISMISSALS, "marz", "mar", "fevr", "aout", "dec"}.union(
    *(VALUES[key] for key in ("bug_words", "bug_names", "totals", "wishes", "wished_severities"))
)


def decode(content: bytes, given: str | None) -> tuple[str, str]:
    """The text, and its encoding."""
    encoding = given or _marked(content) or "utf-8"
    try:
        text = content.decode(encoding)
    except LookupError:
        raise DataError(
            f"There is no encoding {given!r}. Try --encoding cp932 or --encoding cp1252."
        ) from None
    except ValueError as error:
        if given or _marked(content):
            row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise DataError(
                f"Row {row} is not valid {encoding}. Give the right --encoding, or save as UTF-8."
            ) from None
        encoding = _code_page(content)
        text = content.decode(encoding, "replace")
    # Old tools end a file with Ctrl-Z or pad it, and joined files have a mark in the middle.
    text = text.rstrip("\x1a\x00").replace("\ufeff", "")
    if len(re.findall("[\x00-\x08]", text[:4096])) > min(len(text), 4096) / 100 + 1:
        raise DataError(
            "It is neither text nor a workbook. Save it as CSV or xlsx, or give --encoding."
        )
    return text.replace("\x00", ""), encoding


def _marked(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or that zeros in every other byte do."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(content: bytes) -> str:
    """The code page in which the most cells are words that we know, or else the likeliest.

    Statistical detection fails on a short header over numbers, so it has only the last word.
    """
    found = re.finditer(rb"[\x80-\xff][^,;\t\r\n\"/]*", content)
    cells = set()
    for match in islice(found, 5000):
        before = content[max(match.start() - 40, 0) : match.start()]
        cells.add(re.split(rb"[,;\t\r\n\"/]", before)[-1] + match[0][:200])
    sample = b"\n".join(sorted(cells))
    runs = re.findall(rb"[\x80-\xff]+", sample)
    western = sum(len(run) <= 2 for run in runs) > 0.9 * len(runs)
    known = {}
    for encoding in ("utf-8", *(_WESTERN + _OTHERS if western else _OTHERS + _WESTERN)):
        texts = sample.decode(encoding, "replace").split("\n")
        # Text is hardly ever valid UTF-8 by chance, so there a few stray bytes are forgiven.
        if sum("\ufffd" in text for text in texts) <= len(texts) / (
            2 if encoding == "utf-8" else 10
        ):
            short = [text for text in texts if len(text) < 30]
            known[encoding] = sum(fold(text) in _KNOWN or _is_header(text) for text in short)
    best = max(known, key=known.__getitem__)
    if known[best] or western or best == "utf-8":
        return best

    from charset_normalizer import from_bytes

    likeliest = from_bytes(sample, cp_isolation=list(known)).best()
    return likeliest.encoding if likeliest else best


def _is_header(text: str) -> bool:
    # The plain words of "Bugs gef?nden" are known in every code page, and so say nothing.
    return bool(role_of(" ".join(word for word in text.split() if not word.isascii())))
