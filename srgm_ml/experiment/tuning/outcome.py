"""What a search found, and whether that helped on data that no trial saw."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from srgm_ml.core.forecaster import Forecaster
from srgm_ml.experiment.tuning.config import SCORES, TUNED, UNTUNED
from srgm_ml.experiment.tuning.trials import Trial

# A smaller change in error would be shown as 0%.
_SAME = 0.005


@dataclass
class Outcome:
    """The end of a search.

    Attributes:
        folder: Where `best.yaml` is.
        trials: Every trial of the study.
        best: The complete trial with the least error.
        tail: The leaderboard on what was held out, by model. Its `relative_error` is the
            searched score, over that of the untuned model.
        run_id: The id of the parent run in MLflow, if it was logged.
        model_uris: The winner as a pyfunc model, by the data set that it was fitted to; or
            under "trained", as it was trained without the held-out projects.
        winner: The model with the best trial's settings, neither trained nor fitted.
        score: The score that was minimised.
        held_out: The projects that no trial saw. With none, the tails of the series were held out.
    """

    folder: Path
    trials: list[Trial]
    best: Trial
    tail: pd.DataFrame
    run_id: str | None = None
    model_uris: dict[str, str] = field(default_factory=dict)
    winner: Forecaster | None = None
    score: str = "pmae"
    held_out: list[str] = field(default_factory=list)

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
        is_untuned = error == 1 and self.best and self.best.error == 1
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
        if seen := tuned.get("trained_on"):
            lost += f" The model came trained on {seen} of these series, which flatters it."
        if is_untuned:
            return (
                f"Tuning did not help: no trial beat the untuned model, so keep its settings.{lost}"
            )
        what = "error" if self.score == "pmae" else SCORES[self.score]
        return (
            f"Tuning {did}: on {self.unseen}, the winner's {what} is {change} the untuned "
            f"model's.{doubt}{lost}"
        )

    @property
    def unseen(self) -> str:
        """What no trial saw, in words."""
        if len(self.held_out) > 1:
            return f"the {len(self.held_out)} held-out projects"
        return "the held-out project" if self.held_out else "the held-out tails"

    def _gained(self) -> bool:
        return self.tail.loc[TUNED, "relative_error"] < 1 - _SAME

    def _missed(self) -> bool:
        return self.tail.loc[TUNED, "missed"] > self.tail.loc[UNTUNED, "missed"]
