"""Which kind of file it is. Its content says, as its name often does not."""

import re
from dataclasses import replace
from pathlib import Path

from srgm_ml.core.errors import DataError
from srgm_ml.reading import limits
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.sources.decoding import decode
from srgm_ml.reading.sources.delimited import read_delimited
from srgm_ml.reading.sources.grid import Grid
from srgm_ml.reading.sources.markup import read_xml
from srgm_ml.reading.sources.records import is_json, read_json

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PAGE = re.compile(r"\s*(<\?xml[^>]*>\s*)?(<(!doctype html|html|table)|%PDF)", re.IGNORECASE)
_FENCE = re.compile(r"\s*```(json|xml)?(?=\s+[\[{<])")
_XML = re.compile(r"\s*<(\?xml|!doctype|!--|rss|issues|bugzilla|mantis)", re.IGNORECASE)


def open_grid(path: Path, options: ReadOptions) -> Grid:
    """The cells in a file."""
    content = limits.read_bytes(path, limits.FILE_BYTES)
    if content.startswith(_WORKBOOKS):
        from srgm_ml.reading.sources.workbook import read_workbook

        return read_workbook(content, options)
    if options.sheet is not None:
        raise DataError("It is not a workbook. Leave out --sheet.")
    text, encoding = decode(content, options.encoding)
    del content
    if _PAGE.match(text):
        raise DataError("It is a web page or PDF, perhaps a login page. Export as CSV or JSON.")
    if fenced := _FENCE.match(text):  # Copied from a page of Markdown.
        text = text[fenced.end() :].rstrip().removesuffix("```")
    read = read_xml if _XML.match(text) else read_json if is_json(text) else read_delimited
    grid = read(text, options)
    return (
        grid if encoding == "utf-8" else replace(grid, notes=(*grid.notes, f"encoding {encoding}"))
    )
