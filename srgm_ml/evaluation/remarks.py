"""What a reader of a leaderboard must be told to read it rightly."""

from collections.abc import Iterable

import pandas as pd

_UNREMARKABLE = ("ok", "converged")
#: By the column that marks them, what flatters some models' scores.
FLATTERY = {
    "trained_on": "{models} had learnt from some of these series, which flatters the scores.",
    "planned": (
        "{models} knew the covariates or the effort of the periods ahead. That is fair only if "
        "they were planned: coverage reached, for one, is an outcome."
    ),
}


def remarks(scores: pd.DataFrame, board: pd.DataFrame) -> list[str]:
    """Sentences on misses, odd fits, flattered scores and narrow intervals."""
    said = []
    for model, cases in scores.groupby("model", sort=False):
        missed = cases["pmae"].isna()
        if missed.any():
            reason = " ".join(cases.loc[missed, "reason"].value_counts().index[0].split())
            said.append(f"{model} missed {missed.sum()} of {len(cases)} cases. Mostly: {reason}")
        odd = cases.loc[~missed & ~cases["status"].isin(_UNREMARKABLE), "status"].value_counts()
        if len(odd):
            kinds = listed(f"{count} {status}" for status, count in odd.items())
            said.append(f"{model}: of {len(cases)} fits, {kinds}. See the notes in scores.csv.")
        if never := cases["no_further_failure"].sum():
            said.append(
                f"{model} forecast no further failure {never} times. Each is scored as wrong by "
                "all the time tested until then."
            )
    if not board["ranked"].any():
        said.append(
            "The baseline missed every case, so nothing is ranked. Choose another baseline."
        )
    elif len(apart := board.loc[~board["ranked"], "model"]):
        said.append(
            f"Not ranked, for too many misses: {listed(apart)}. Any figures there are for other "
            "cases than the rest."
        )
    said += [
        f"* {row.model} was trained on {row.trained_on} of these series, which flatters its scores."
        for row in board[board["trained_on"] > 0].itertuples()
    ]
    if "planned" in board and len(told := board.loc[board["planned"] > 0, "model"]):
        said.append("† " + FLATTERY["planned"].format(models=listed(told)))
    if len(plain := board.loc[board["plain_poisson"], "model"]):
        said.append(
            f"The intervals of {listed(plain)} are plain Poisson, and too narrow in practice: "
            "see how often they hold the truth."
        )
    return said


def listed(items: Iterable[str], word: str = "and") -> str:
    """As in "a, b and c"."""
    *others, last = items
    return f"{', '.join(others)} {word} {last}" if others else last
