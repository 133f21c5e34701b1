"""What a search found, and whether that helped on the tails."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from srgm_ml.experiment.tuning.config import TUNED, UNTUNED
from srgm_ml.experiment.tuning.study import Trial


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
        tuned = self.tail.loc[TUNED]
        by_chance = tuned["relative_error_high"] >= 1
        return bool(tuned["relative_error"] < 0.995 and not by_chance and not self._missed())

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
        if abs(error - 1) <= 0.005:
            change, doubt = "the same as", ""
        else:
            change = f"{abs(error - 1):.0%} {'below' if error < 1 else 'above'}"
            doubt = " That is within what chance gives." * bool(low <= 1 <= high)
            doubt += " One project cannot show whether that is chance." * bool(pd.isna(low))
        others = self.tail.drop([TUNED, UNTUNED])
        better = others.index[others["ranked"] & (others["relative_error"] < error)]
        did = "did not clearly help" if error < 0.995 else "did not help"
        did = "helped" if self.helped else did
        lost = f" It lost to {' and '.join(better)}." if len(better) else ""
        return (
            f"Tuning {did}: on the held-out tails, the winner's error is {change} the untuned "
            f"model's.{doubt}{lost}"
        )

    def _missed(self) -> bool:
        return self.tail.loc[TUNED, "missed"] > self.tail.loc[UNTUNED, "missed"]
