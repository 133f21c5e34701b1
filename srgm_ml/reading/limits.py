"""How much input is too much. Each limit is far above real use, and docs/data.md lists them."""

from pathlib import Path

from srgm_ml.core.errors import DataError

MB = 2**20

FILE_BYTES = 1024 * MB
UNPACKED_BYTES = 1024 * MB
YAML_BYTES = 1 * MB
ROWS = 1_000_000
COLUMNS = 16_384
CELLS = 50_000_000
SHEET_CELLS = 30_000_000
PERIODS = 100_000
DAYS_OFF = 1_000
NESTING = 50
YAML_VALUES = 200_000


def check(amount: int, most: int, what: str) -> None:
    """Refuse an amount that is past its limit."""
    if amount > most:
        raise DataError(f"It is past the limit of {most:,} {what}. Keep only the part you need.")


def read_bytes(path: Path, most: int) -> bytes:
    """The content of a file or a pipe, unless it is longer than `most`."""
    try:
        size = path.stat().st_size
        if size <= most:
            with path.open("rb") as file:
                content = bytearray()
                while len(content) <= most and (block := file.read(16 * MB)):
                    content += block
            size = len(content)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise DataError(f"The file cannot be read ({cause}). Check its name.") from None
    if size > most:
        raise DataError(f"The file is larger than the limit of {most // MB:,} MB. Save less in it.")
    return bytes(content)
