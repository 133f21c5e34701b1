"""How a file was read: what a user should check before believing anything else."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Account:
    """What reading found, used and left out. It tells of the whole file, also after `head`.

    Attributes:
        source: The file's name.
        summary: What came of it, such as "42 faults in 4 weeks, 2025-01-06 to 2025-02-02".
        columns: Each column's header, what it was taken for ("" if it is not used), and why.
        dropped: Each reason for leaving rows out, and the numbers of those rows in the file.
        notes: What else had to be decided, in short phrases.
    """

    source: str
    summary: str
    columns: tuple[tuple[str, str, str], ...] = ()
    dropped: tuple[tuple[str, tuple[int, ...]], ...] = ()
    notes: tuple[str, ...] = ()
