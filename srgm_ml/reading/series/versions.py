"""Versions as trackers name them, and the release that each ticket belongs to."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from srgm_ml.core.errors import DataError
from srgm_ml.reading.cells.text import listing
from srgm_ml.reading.words import VALUES, fold

_NUMBERED = re.compile(r"(.*?)(\d{1,9}(?:\.\d{1,9})+)(.*)|(\D*)(\d{1,9})(\.x)?", re.DOTALL)
_PLAIN_PREFIX = re.compile(r"(?:^|(?<=[\W_]))(?:v|ver|version|r|rel|release)[\W_]*$", re.IGNORECASE)
_SPACED = re.compile(r"v?\d+\.\S+(\s+v?\d+\.\S+)+")


@dataclass(frozen=True, order=True)
class Version:
    """ "Client v2.4.1-rc1" is the numbers 2, 4, 1 of the product "Client ", with a suffix.

    A code name has no numbers, and sorts after the versions that have some.
    """

    unnumbered: bool
    numbers: tuple[int, ...]
    product: str
    suffix: str
    digits: tuple[str, ...]

    @property
    def release(self) -> str:
        """The name of the release that it is part of: 2.4 for 2.4.1."""
        return self.product + ".".join(self.digits[:2])

    def covers(self, other: "Version") -> bool:
        """Whether asking for this version by name takes in the other."""
        padded = (*other.numbers, 0, 0)[: max(len(self.numbers), 2)]
        return (
            fold(self.product) == fold(other.product)
            and padded == (*self.numbers, 0, 0)[: len(padded)]
            and self.suffix in ("", other.suffix)
        )


@lru_cache(maxsize=4096)
def version_of(name: str) -> Version:
    """A version's name, taken apart."""
    match = _NUMBERED.fullmatch(name[:200])
    if not match:
        return Version(True, (), name, "", ())
    product, digits, suffix = match.groups()[:3] if match[2] else (match[4], match[5], "")
    parts = tuple(digits.split("."))
    suffix = fold(suffix.removeprefix(".x"))
    return Version(False, tuple(map(int, parts)), _PLAIN_PREFIX.sub("", product), suffix, parts)


def earliest(cells: Iterable[str]) -> Version | None:
    """The earliest version that a ticket's cells name."""
    names = [name.strip(" []'\"") for cell in cells for name in re.split(r"[,;|\n]", cell)]
    names = [n for name in names for n in (name.split() if _SPACED.fullmatch(name) else [name])]
    versions = [version_of(n) for n in names if fold(n) and fold(n) not in VALUES["no_versions"]]
    return min(versions, key=lambda version: (version.unnumbered, version.numbers), default=None)


def releases_of(
    versions: Sequence[Version], asked: str | None = None
) -> tuple[dict[Version, str], str]:
    """Each version's release, earliest first, and the name of the one that was asked for.

    Code names stay in the order in which they are given.
    """
    ordered = sorted(versions, key=lambda version: (version.unnumbered, version.numbers))
    # 2, 2.0 and 2.00 are one release, under the fullest of their names.
    spelling = {_identity(v): v.release for v in sorted(ordered, key=lambda v: len(v.release))}
    releases = {version: spelling[_identity(version)] for version in ordered}
    if asked is None:
        return releases, ""
    wanted = version_of(asked.strip())
    covered = list(filter(wanted.covers, ordered))
    if not covered and not wanted.product:
        covered = [v for v in ordered if version_of(v.product + asked.strip()).covers(v)]
    found = {releases[version] for version in covered}
    if len(found) != 1:
        names = listing(dict.fromkeys(releases.values()), most=200)
        problem = "Several releases match" if found else "No bug belongs to the release"
        raise DataError(f"{problem} {asked!r}. Choose with --release from {names}.")
    if len(wanted.numbers) <= 2 and not wanted.suffix:
        return releases, found.pop()
    return releases | dict.fromkeys(covered, asked.strip()), asked.strip()


def _identity(version: Version) -> tuple[str, tuple[int, ...]]:
    return fold(version.product), (*version.numbers, 0, 0)[:2]
