"""A proposed reading of a table, and how strong its evidence is."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

from srgm_ml.reading.tables.table import Column, Table

#: For some columns, the role that each would have and the reason for it.
Roles = dict[Column, tuple[str, str]]


class Evidence(IntEnum):
    """What a proposal rests on, the weakest first."""

    NONE = 0
    #: Nothing in the table speaks against it.
    SHAPE = 1
    #: A header says so, or the values do as plainly.
    COLUMN = 2
    #: Several columns together are a known form of failure data.
    FORM = 3
    #: A tracker's export: the rows have ids or titles, and a date of creation.
    EXPORT = 4
    OPTION = 5


@dataclass(frozen=True)
class Proposal:
    """What the rows would be. In `table`, only the columns that would be read have a role.

    With a `problem`, the table is of this kind but cannot be read as it is.
    """

    kind: Literal["counts", "failures", "tickets"]
    evidence: Evidence
    table: Table
    problem: str = ""


def as_they_are(columns: list[Column]) -> Roles:
    """These columns in the roles that they already have."""
    return {column: (column.role, column.why) for column in columns}
