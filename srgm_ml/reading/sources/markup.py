"""A tracker's XML export, as the records that its JSON would have."""

import re
from typing import Any
from xml.parsers import expat

from srgm_ml.core.errors import DataError
from srgm_ml.reading import limits
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.sources.grid import Grid
from srgm_ml.reading.sources.records import read_records

_TICKETS = ("item", "issue", "bug")
_PAGE = re.compile(r"(?=<\?xml )|(?<=</rss>)")


def read_xml(text: str, options: ReadOptions) -> Grid:
    """The tickets in one export, or in several that were joined end to end."""
    # Jira copies control characters from tickets, though XML forbids them.
    text = re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f]", "", text)
    joined = _PAGE.split(text) if text.count("</rss>") > 1 else [text]
    pages = [_Page(part.strip()).reply for part in joined if part.strip()]
    if not any(page["items"] for page in pages):
        raise DataError("It is XML with no tickets in it. Export the data as CSV or JSON.")
    return read_records(pages, options)


class _Page:
    """An element stands for its text, its `name`, or its children; a repeated one for a list."""

    def __init__(self, text: str) -> None:
        self.reply: dict[str, Any] = {"items": []}
        self._open: list[tuple[dict[str, str], dict[str, list[Any]], list[str]]] = [({}, {}, [])]
        # Without a handler for them, expat opens no other file and no address.
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = lambda data: self._open[-1][2].append(data)
        parser.EntityDeclHandler = self._refuse_entity
        try:
            parser.Parse(text, True)
        except (expat.ExpatError, UnicodeError) as error:
            raise DataError(
                f"It is not valid XML ({error}). If it was cut short, export it again."
            ) from None

    def _refuse_entity(self, *_: object) -> None:
        raise DataError("Its XML declares entities, which no export does. Export it again.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        limits.check(len(self._open), limits.NESTING, "levels of nesting")
        self._open.append((attributes, {}, []))
        for key in ("total", "total_count"):
            if tag in ("issue", "issues") and re.fullmatch(r"[0-9]{1,9}", attributes.get(key, "")):
                self.reply[key] = int(attributes[key])

    def _end(self, tag: str) -> None:
        attributes, children, texts = self._open.pop()
        if tag in _TICKETS and len(children) > 1 and len(self._open) <= 3:
            self.reply["items"].append(children)
        else:
            inner = [value for values in children.values() for value in values]
            value = attributes.get("name") or inner or "".join(texts)
            self._open[-1][1].setdefault(tag, []).append(value)
