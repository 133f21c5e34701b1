"""Addresses of databases and servers: making them, showing them, and trying them."""

import re
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote, quote_plus, unquote, unquote_plus

T = TypeVar("T")

#: The seconds that a server has for its first answer.
PATIENCE = 8.0
_SECRET = r"\w*(?:pass|pwd|secret|token|key|credential|sig|auth)\w*"
# Up to the last @, and after a scheme that may be mistyped or missing.
_LOGIN = re.compile(r"^((?:[\w+.-]+:?//)?+)(?!/)(.*)@", re.DOTALL)


def sqlite_uri(path: Path) -> str:
    """The address of a SQLite file, whatever characters its path has."""
    from sqlalchemy import make_url

    name = path.as_posix()
    if make_url(f"sqlite:///{name}").database == name:
        return f"sqlite:///{name}"
    # SQLAlchemy decodes a path only from 2.1 on. Naming the driver keeps MLflow from making folders
    # by the coded name.
    coded = quote(name, safe="/:")
    if make_url(f"sqlite:///{coded}").database == name:
        return f"sqlite+pysqlite:///{coded}"
    return f"sqlite+pysqlite:///file:{coded}?uri=true"


def is_database(uri: str) -> bool:
    """Whether MLflow would open `uri` with SQLAlchemy."""
    return bool(re.match(r"(sqlite|postgresql|mysql|mssql)(\+\w+)?:", uri))


def redact(text: str, uri: str) -> str:
    """`text` without the passwords and tokens of `uri`, which is left as its host and path."""
    # A driver may quote a secret alone, or the piece of it that it took for a host or a port.
    pieces = {piece for s in _secrets(uri) for piece in (s, *re.split(r"[@/:?#&]", s)) if piece}
    forms = {form(piece) for piece in pieces for form in (str, unquote, quote, quote_plus)}
    shown = _LOGIN.sub(r"\1", re.split(rf"[?&]{_SECRET}=", uri, flags=re.IGNORECASE)[0])
    text = text.replace(uri, shown.partition("?")[0])
    for form in sorted(forms, key=len, reverse=True):
        text = re.sub(rf"(?<![^\W_]){re.escape(form)}(?![^\W_])", "***", text)
    return text


def check_reachable(url: str) -> None:
    """Raise `ConnectionError` if the database refuses or is silent, without retrying."""
    import sqlalchemy

    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    try:
        promptly(lambda: engine.connect().close())
    except sqlalchemy.exc.DBAPIError as error:
        raise ConnectionError(str(error.orig)) from None


def promptly(call: Callable[[], T]) -> T:
    """What `call` returns, or `ConnectionError` if that takes more than `PATIENCE`."""
    answer: Future[T] = Future()

    def work() -> None:
        try:
            answer.set_result(call())
        except Exception as error:
            answer.set_exception(error)

    # Each driver has its own word for a time limit, or none. A pool's thread would hold up exit.
    threading.Thread(target=work, daemon=True).start()
    if not wait([answer], PATIENCE).done:
        raise ConnectionError("it does not answer")
    return answer.result()


def _secrets(uri: str) -> list[str]:
    from sqlalchemy import make_url
    from sqlalchemy.exc import ArgumentError

    found = []
    with suppress(ArgumentError, ValueError):
        url = make_url(uri)
        found.append(url.password or "")
        for key, value in url.query.items():
            if re.search(_SECRET, key, re.IGNORECASE):
                found += [value] if isinstance(value, str) else value
    # What SQLAlchemy cannot read, or misreads, is most likely to end up in a message: a password
    # with a bare @, or one inside an ODBC string.
    if login := _LOGIN.match(uri):
        found.append(login[2].partition(":")[2])
    for query in (uri, unquote_plus(uri)):
        found += re.findall(rf"[?&;]{_SECRET}=([^&;]*)", query, re.IGNORECASE)
    return found
