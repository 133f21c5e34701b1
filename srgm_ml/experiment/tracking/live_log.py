"""A run that stays open while long work goes on."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, ClassVar, Self

from srgm_ml.core.errors import SrgmWarning
from srgm_ml.experiment.config.schema import Config
from srgm_ml.experiment.tracking.client import Run, Tracker, TrackingError


class LiveLog:
    """Holds a run open. If MLflow fails, it warns once and lets the work go on."""

    #: What the warning says after the cause.
    remedy: ClassVar[str]

    def __init__(
        self, config: Config, folder: Path, key: str, wanted: bool, uri: str | None
    ) -> None:
        self._open = ExitStack()
        self._run: Run | None = None
        self._warned = False
        if wanted:
            with self._tolerant():
                self._tracker = Tracker(folder, uri, config.path)
                self._run = self._open.enter_context(self._tracker.run(key, self._name(key)))
                self._describe(self._run)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: Any) -> None:
        with self._tolerant():
            self._open.__exit__(*exception)

    def _name(self, key: str) -> str:
        raise NotImplementedError

    def _describe(self, run: Run) -> None:
        """Log what is known before the work starts."""
        raise NotImplementedError

    @contextmanager
    def _tolerant(self) -> Iterator[None]:
        try:
            yield
        except TrackingError as error:
            if self._run:
                self._run.status = "FAILED"
            if not self._warned:
                message = f"{str(error).rstrip('.')}. {self.remedy}"
                warnings.warn(message, SrgmWarning, stacklevel=2)
            self._run, self._warned = None, True
