"""The tracker around one release: when each of its tickets came, and which release it names."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from srgm_ml.core.arrays import Floats, finite_vector
from srgm_ml.core.errors import DataError

#: The place of a ticket that names no release.
NO_RELEASE = -1


@dataclass(frozen=True, eq=False, repr=False)
class Context:
    """Every fault in an export, the series' own among them, on the series' axis of time.

    Attributes:
        times: When each ticket was made, in order. Those before the series began are negative.
        places: Each ticket's release, as its place in `releases`, or -1 if it names none.
        releases: The names of the releases, earliest version first.
        release: The name of the series' own release.
    """

    times: Floats
    places: Floats
    releases: tuple[str, ...]
    release: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "times", finite_vector(self.times, "The context's times"))
        object.__setattr__(self, "places", finite_vector(self.places, "The context's places"))
        object.__setattr__(self, "releases", tuple(self.releases))
        if (
            len(self.times) != len(self.places)
            or (np.diff(self.times) < 0).any()
            or ((self.places < NO_RELEASE) | (self.places >= len(self.releases))).any()
            or self.release not in self.releases
        ):
            raise DataError(
                "A context needs its tickets in order of time, each with the place of its release "
                "or -1, and the series' own release among the releases."
            )

    @property
    def own(self) -> int:
        """The place of the series' own release. Lower places are earlier releases."""
        return self.releases.index(self.release)

    def before(self, end: float) -> Self:
        """What was known just before `end`. A release with no ticket by then is not yet named."""
        known = int(np.searchsorted(self.times, end))
        # Shifted by one, so that tickets without a release have a slot of their own.
        slots = self.places[:known].astype(int) + 1
        named = np.bincount(slots, minlength=len(self.releases) + 1) > 0
        named[[0, self.own + 1]] = True
        if known == len(self.times) and named.all():
            return self
        releases = tuple(name for name, kept in zip(self.releases, named[1:], strict=True) if kept)
        return type(self)(self.times[:known], (named.cumsum() - 2)[slots], releases, self.release)

    def shifted(self, start: float) -> Self:
        """The same tickets on an axis whose 0 is `start`."""
        return type(self)(self.times - start, self.places, self.releases, self.release)

    def __len__(self) -> int:
        return len(self.times)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.times, self.places, self.releases, self.release)

    def __repr__(self) -> str:
        return f"Context({len(self)} tickets of {len(self.releases)} releases, {self.release!r})"
