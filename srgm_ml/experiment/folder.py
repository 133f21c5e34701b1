"""A config's own folder, which one run at a time may use."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from srgm_ml.atomic import DRAFTS, write_atomically
from srgm_ml.core.errors import SettingError, SrgmError

MLFLOW_DATABASE = "mlflow.db"
MLFLOW_ARTIFACTS = "mlflow-artifacts"


def check_name(name: Any) -> str:
    """`name`, if it can name a folder beside MLflow's files on any system."""
    if not (isinstance(name, str) and re.fullmatch(r"\w([\w .+-]{0,78}[\w+-])?", name)):
        raise SettingError(
            "name becomes a folder, so it must be text of up to 80 letters, digits, spaces and "
            f"_.+- that starts and ends with a letter or digit, got {name!r}."
        )
    if name.lower().startswith((MLFLOW_DATABASE, MLFLOW_ARTIFACTS)):
        raise SettingError(f"{name!r} is taken by MLflow's own files. Choose another name.")
    return name


@contextmanager
def claim(out: str | os.PathLike[str], name: str) -> Iterator[Path]:
    """The folder `out/name`, for this process alone. The claim ends however the process does."""
    folder = Path(out).expanduser().resolve() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        held = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise SrgmError(
            f"Another run is using {folder}. Wait until it ends, or choose another --out."
        ) from None
    except OSError as error:
        raise SrgmError(
            f"Cannot write to {folder} ({error.strerror}). Choose another --out."
        ) from None
    with held:
        for draft in folder.rglob(DRAFTS):
            draft.unlink()
        yield folder


def identity(folder: Path) -> str:
    """A random name that stays with the folder when it moves, and goes when it is deleted."""
    file = folder / ".id"
    if not file.exists():
        write_atomically(file, uuid.uuid4().hex)
    return file.read_text(encoding="ascii")
