"""Lets processes that share a study agree on who runs which trial, through its database.

A claim is a row that only one can insert. Its holder renews it, so that of a dead one lapses.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import sqlalchemy as sql
from sqlalchemy.exc import IntegrityError, SQLAlchemyError

_RENEWED_EVERY, LAPSES_AFTER = 10, 60

_CLAIMS = sql.Table(
    "srgm_ml_claims",
    sql.MetaData(),
    sql.Column("study", sql.String(80), primary_key=True),
    sql.Column("what", sql.String(80), primary_key=True),
    sql.Column("owner", sql.String(80)),
    sql.Column("renewed", sql.BigInteger),
)


class Claims:
    """One owner's view of the claims on a study."""

    def __init__(self, engine: sql.Engine, study: str, owner: str) -> None:
        _CLAIMS.create(engine, checkfirst=True)
        self._engine, self._row = engine, {"study": study, "owner": owner}
        self._of_study = _CLAIMS.c.study == study
        self._own = self._of_study & (_CLAIMS.c.owner == owner)

    def live(self) -> set[str]:
        """What anyone holds now."""
        with self._engine.connect() as database:
            held = sql.select(_CLAIMS.c.what).where(self._of_study & ~_lapsed())
            return set(database.scalars(held))

    def drop_own(self) -> None:
        """Give up all that this owner holds, or held when it was killed."""
        self._execute(_CLAIMS.delete().where(self._own))

    @contextmanager
    def holding(self) -> Iterator[Callable[[str], bool]]:
        """A function that claims something until the block ends, or says that another has it."""
        held: list[str] = []
        ended = threading.Event()

        def take(what: str) -> bool:
            self._execute(_CLAIMS.delete().where(self._of_study & _lapsed()))
            try:
                self._execute(_CLAIMS.insert().values(**self._row, what=what, renewed=_now()))
            except IntegrityError:
                return False
            held.append(what)
            return True

        def mine() -> sql.ColumnElement[bool]:
            return self._own & _CLAIMS.c.what.in_(list(held))

        def renew() -> None:
            while not ended.wait(_RENEWED_EVERY):
                with suppress(SQLAlchemyError):
                    self._execute(_CLAIMS.update().where(mine()).values(renewed=_now()))

        threading.Thread(target=renew, daemon=True).start()
        try:
            yield take
        finally:
            ended.set()
            with suppress(SQLAlchemyError):  # Then they lapse.
                self._execute(_CLAIMS.delete().where(mine()))

    def _execute(self, statement: sql.Executable) -> None:
        with self._engine.begin() as database:
            database.execute(statement)


def _now() -> int:
    return int(time.time())


def _lapsed() -> sql.ColumnElement[bool]:
    return _CLAIMS.c.renewed < _now() - LAPSES_AFTER
