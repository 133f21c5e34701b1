"""Wu, Dohi and Okamura's Tables 3 to 6 beside ours, and the questions that they leave open."""

from pathlib import Path

import numpy as np
import pandas as pd

import srgm_ml as srgm
from experiments.reproduce.markdown import table
from srgm_ml.evaluation.origins import by_fraction
from srgm_ml.models.registry import ELEVEN

SERIES = {
    "DS1": "musa-sys2-weekly",
    "DS2": "musa-sys3-weekly",
    "DS3": "tandem-2",
    "DS4": "tandem-3",
    "DS5": "printer-1",
    "DS6": "printer-2",
}
# A row for each data set and share trained on: Table 6's errors, then Tables 3 to 5's weights.
PUBLISHED = pd.read_csv(Path(__file__).with_name("wu.csv"), index_col=["share", "set"])


def origin(share: float, data_set: str) -> int:
    """The number of periods that a case trains on."""
    return by_fraction(len(srgm.load(SERIES[data_set])), [share])[0]


def errors(out: Path) -> pd.DataFrame:
    """Our PMAE for each of the paper's cases and each model."""
    scores = srgm.run("wu-table-6", out=out, tracking="off").scores
    pmae = scores.pivot(index=["dataset", "origin"], columns="model", values="pmae")
    cases = [(SERIES[data_set], origin(share, data_set)) for share, data_set in PUBLISHED.index]
    return pmae.loc[cases].set_axis(PUBLISHED.index)


def weights() -> pd.DataFrame:
    """Our Akaike weights for each of the paper's cases."""
    histories = [srgm.load(SERIES[key]).head(origin(share, key)) for share, key in PUBLISHED.index]
    fits = [srgm.forecaster("akaike").fit(history) for history in histories]
    return pd.DataFrame([fit.weights_ for fit in fits], index=PUBLISHED.index)


def agrees(ours: pd.Series, paper: pd.Series) -> pd.Series:
    """Whether errors are within 1.5 faults or 20% of the paper's, whichever is more."""
    return (ours - paper).abs() <= np.maximum(1.5, 0.2 * paper)


def section(out: Path) -> str:
    """The Markdown section."""
    ours, shares = errors(out), weights()
    apart = (shares - PUBLISHED[list(ELEVEN)]).abs().max(axis=1)
    by_weights, by_least = (agrees(ours[m], PUBLISHED[m]) for m in ("akaike", "min-aic"))
    names = ", ".join(f"{key} is `{name}`" for key, name in SERIES.items())
    return f"""## Wu, Dohi and Okamura: Akaike weights

{names}. DS7 and DS8 were not found. Every fit has `max_total=10`.

### Table 6: PMAE

`srgm run wu-table-6`. Each cell is paper / ours.

{_errors_table(ours)}

Of the {len(ours)} Akaike-weight figures, {by_weights.sum()} are within 1.5 faults or 20% of the \
paper's, and {by_least.sum()} of the minimum-AIC ones. Akaike weights beat minimum AIC in \
{(PUBLISHED["akaike"] < PUBLISHED["min-aic"]).sum()} of these cases in the paper, and in \
{(ours["akaike"] < ours["min-aic"]).sum()} here.

The figures cannot all be exact. Where the likelihood has no finite maximum, the paper's forecast
depends on where its EM algorithm stopped, and ours on `max_total`. At 20%, DS1, DS2 and DS4 have
two or three periods for curves of three parameters, so many curves fit equally well. One model's
error feels both effects in full, so the hindsight column differs most.

{"".join(_weights_table(n, share, shares) for n, share in enumerate((0.2, 0.5, 0.8), 3))}\
In {(apart <= 0.02).sum()} of the {len(apart)} cases every weight is within 0.02 of the paper's.
The widest gap is {apart.max():.2f}, for {apart.idxmax()[1]} at {apart.idxmax()[0]:.0%}.
The paper's Table 1 prints the EVMax formula for EVMin too, and we use F = 1 − exp(−exp(z)).

### The open questions

`srgm run wu-open-questions`: every bundled count series, trained on 20, 35, 50, 65 and 80%. The
error is PMAE relative to `akaike`, with [one vote for each project](scores.md).

{_open_questions(out)}
"""


def _errors_table(ours: pd.DataFrame) -> str:
    rows = []
    for (share, key), paper in PUBLISHED.iterrows():
        own = ours.loc[share, key]
        best = own[list(ELEVEN)].idxmin()
        rows.append(
            [
                f"{share:.0%}",
                key,
                f"{paper['hindsight']:.2f} {paper['best']} / {own[best]:.2f} {best}",
                *(f"{paper[model]:.2f} / {own[model]:.2f}" for model in ("min-aic", "akaike")),
            ]
        )
    return table(["trained on", "data", "best in hindsight", "minimum AIC", "Akaike weights"], rows)


def _weights_table(number: int, share: float, ours: pd.DataFrame) -> str:
    rows = [
        [name, *(f"{PUBLISHED[name][share, k]:.2f} / {ours[name][share, k]:.2f}" for k in SERIES)]
        for name in ELEVEN
    ]
    cells = table(["paper / ours", *SERIES], rows)
    return f"### Table {number}: weights at {share:.0%}\n\n{cells}\n\n"


def _open_questions(out: Path) -> str:
    board = srgm.run("wu-open-questions", out=out, tracking="off").leaderboard.set_index("model")
    rows = [
        [
            name,
            f"{row['relative_error']:.2f}",
            f"{row['relative_error_low']:.2f} to {row['relative_error_high']:.2f}",
            f"{row['mean_rank']:.1f}",
            row["missed"],
        ]
        for name, row in board.iterrows()
    ]

    def verdict(name: str) -> str:
        row = board.loc[name]
        side = "worse" if row["relative_error"] > 1 else "better"
        if row["relative_error_low"] <= 1 <= row["relative_error_high"]:
            return f"{side} on average, but that may be chance"
        return side

    return f"""{table(["model", "error", "95% limits", "mean rank", "missed"], rows)}

Against Akaike weights, on the {board.loc["akaike", "cases"]} cases of \
{board.loc["akaike", "projects"]} projects that all could answer:

- Minimum AIC: {verdict("min-aic")}.
- AICc: {verdict("aicc")}. It has no value on three periods or fewer, hence its misses.
- BIC: {verdict("bic")}.
- Burr members added: {verdict("with-burr")}.
- No `max_total`: {verdict("no-limit")}.
- A damped recent rate, with no model at all: {verdict("damped-rate")}."""
