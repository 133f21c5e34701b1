"""What a search found, and whether that helped on the tails."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from srgm_ml.experiment.tuning.config import TUNED, UNTUNED
from srgm_ml.experiment.tuning.study import Trial

# A smaller change in error would be shown as 0%.
_SAME = 0.005


@dataclass
class Outcome:
    """The end of a search.

    Attributes:
        folder: Where `best.yaml` is.
        trials: Every trial of the study.
        best: The complete trial with the least error.
        tail: The leaderboard on the held-out tails, by model, relative to the untuned one.
        run_id: The id of the parent run in MLflow, if it was logged.
        model_uris: The winner as a pyfunc model, by the data set that it was fitted to.
    """

    folder: Path
    trials: list[Trial]
    best: Trial
    tail: pd.DataFrame
    run_id: str | None = None
    model_uris: dict[str, str] = field(default_factory=dict)

    @property
    def helped(self) -> bool:
        """Whether the winner erred less than the untuned model, and missed no more cases.

        With several projects, the gain must be more than chance gives.
        """
        by_chance = self.tail.loc[TUNED, "relative_error_high"] >= 1
        return bool(self._gained() and not by_chance and not self._missed())

    @property
    def verdict(self) -> str:
        """Whether tuning helped, in plain sentences."""
        tuned = self.tail.loc[TUNED]
        error, low, high = tuned[["relative_error", "relative_error_low", "relative_error_high"]]
        if self._missed() or pd.isna(error):
            return (
                f"Tuning did not help: the winner has no forecast for {tuned['missed']} of the "
                "held-out cases. tail/scores.csv gives the reasons."
            )
        if abs(error - 1) <= _SAME:
            change, doubt = "the same as", ""
        else:
            change = f"{abs(error - 1):.0%} {'below' if error < 1 else 'above'}"
            doubt = " That is within what chance gives." * bool(low <= 1 <= high)
            doubt += " One project cannot show whether that is chance." * bool(pd.isna(low))
        others = self.tail.drop([TUNED, UNTUNED])
        better = others.index[others["ranked"] & (others["relative_error"] < error)]
        if self.helped:
            did = "helped"
        elif self._gained():
            did = "did not clearly help"
        else:
            did = "did not help"
        lost = f" It lost to {' and '.join(better)}." if len(better) else ""
        return (
            f"Tuning {did}: on the held-out tails, the winner's error is {change} the untuned "
            f"model's.{doubt}{lost}"
        )

    def _gained(self) -> bool:
        return self.tail.loc[TUNED, "relative_error"] < 1 - _SAME

    def _missed(self) -> bool:
        return self.tail.loc[TUNED, "missed"] > self.tail.loc[UNTUNED, "missed"]
