"""Finished work by key, each written whole as it arrives: trainings, and pieces of the table."""

import json
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import astuple
from pathlib import Path

import pandas as pd
import pyarrow as pa

from srgm_ml.core.errors import SrgmError
from srgm_ml.core.trainable import Epoch

# Version 1 had no table of trainings, and gets an empty one when it is opened.
VERSION = 2
_TEXT = pa.dictionary(pa.int32(), pa.string())


def encode(table: pd.DataFrame) -> bytes:
    """A backtest's table as compressed Arrow, in which every piece has the same types."""
    columns = {
        name: pa.array(column, _TEXT) if column.dtype == "category" else column.to_numpy()
        for name, column in table.items()
    }
    batch, file = pa.record_batch(columns), pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
    with pa.ipc.new_stream(file, batch.schema, options=options) as writer:
        writer.write(batch)
    return file.getvalue().to_pybytes()


class Store:
    """The work that a folder's runs have computed. Get one from `open_store`."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def reusable(self) -> set[str]:
        """The keys that need not be computed again."""
        return {key for (key,) in self._database.execute("SELECT key FROM pieces WHERE reusable")}

    def put(self, key: str, reusable: bool, rows: bytes) -> None:
        """Keep an encoded piece."""
        self._database.execute("REPLACE INTO pieces VALUES (?, ?, ?)", (key, reusable, rows))

    def get(self, key: str) -> pa.Table:
        """The piece with this key."""
        (rows,) = self._database.execute("SELECT rows FROM pieces WHERE key = ?", (key,)).fetchone()
        try:
            return pa.ipc.open_stream(
                rows, options=pa.ipc.IpcReadOptions(use_threads=False)
            ).read_all()
        except (pa.ArrowInvalid, OSError) as error:
            raise sqlite3.DatabaseError(str(error)) from None

    def put_training(self, key: str, epochs: Sequence[Epoch], learnt: bytes | None) -> None:
        """Keep a training's losses, and what it learnt if that is plain data."""
        losses = json.dumps(list(map(astuple, epochs)))
        self._database.execute("REPLACE INTO trainings VALUES (?, ?, ?)", (key, losses, learnt))

    def learnt(self, key: str) -> bytes | None:
        """What the training with this key learnt, if that is kept."""
        row = self._database.execute(
            "SELECT learnt FROM trainings WHERE key = ?", (key,)
        ).fetchone()
        return row and row[0]

    def epochs(self) -> dict[str, list[Epoch]]:
        """The losses of every training, by its key."""
        rows = self._database.execute("SELECT key, epochs FROM trainings")
        return {key: [Epoch(*epoch) for epoch in json.loads(losses)] for key, losses in rows}


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """The store of a claimed folder."""
    path = folder / "work.sqlite"
    try:
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            # With the file to itself, the write-ahead log needs no shared memory, which network
            # disks lack. The log keeps each piece whole without waiting for the disk.
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version > VERSION:
                raise SrgmError(
                    f"{path} was written by a newer srgm-ml. Upgrade, or choose another --out."
                )
            database.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
                "CREATE TABLE IF NOT EXISTS pieces (key TEXT PRIMARY KEY, reusable INT, rows BLOB);"
                "CREATE TABLE IF NOT EXISTS trainings (key TEXT PRIMARY KEY, epochs, learnt BLOB);"
            )
            if version < VERSION:
                database.execute(f"PRAGMA user_version = {VERSION}")
            yield Store(database)
    except sqlite3.OperationalError as error:
        raise OSError(str(error)) from None
    except (sqlite3.DatabaseError, zlib.error) as error:
        raise SrgmError(f"{path} is damaged ({error}). Delete it, and run again.") from None
