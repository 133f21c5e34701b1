"""What a comparison shows, in sentences."""

import math
from typing import Any

import pandas as pd

from srgm_ml.evaluation.comparison import Contest
from srgm_ml.evaluation.remarks import listed

_MOST_PAIRS_TOLD = 6


def counted(number: int, noun: str) -> str:
    """As in "1 project" and "2 projects"."""
    return f"{number:,} {noun}{'s' * (number != 1 and noun != 'series')}"


def verdicts(contest: Contest, pairs: pd.DataFrame) -> list[str]:
    """A sentence for each pair, or if there are many, on the best model against the rest."""
    if len(pairs) <= _MOST_PAIRS_TOLD:
        return [_of_pair(pair, contest) for pair in pairs.itertuples()]
    best = contest.models[0]
    own, others = pairs[pairs["first"] == best], pairs[pairs["first"] != best]
    said = [f"{best} has the least error."]
    if len(beaten := own.loc[own["distinct"], "second"]):
        said.append(f"It is better than {listed(beaten)}.")
    if len(level := own.loc[~own["distinct"], "second"]):
        said.append(f"The data cannot tell it apart from {listed(level)}.")
    apart = others["distinct"].sum()
    return [*said, f"Of the {len(others)} pairs among the others, the data tell {apart} apart."]


def cautions(contest: Contest, pairs: pd.DataFrame) -> list[str]:
    """Sentences on what these data could not have shown, whatever the models."""
    votes, said = counted(contest.votes, contest.unit), []
    if (~pairs["distinct"] & (pairs["ratio_high"].round(2) < 1)).any():
        said.append(
            "Some limits leave out a ratio of 1 though the test finds no difference. Limits are "
            "for one pair alone, while the test allows for every pair tried: go by the test."
            if len(pairs) > 1
            else "The limits leave out a ratio of 1, but the test, which assumes less, does not."
        )
    if contest.unit == "origin":
        if pairs["p_value"].isna().all():
            said.append(
                f"There is no test: with {votes}, of which up to {contest.overlap} forecast the "
                "same outcome, too few are independent. Run with more origins and a shorter "
                "horizon, as in {origins: {start: 0.3}, horizon: 1}, or with more projects."
            )
        return said
    if contest.unit == "series":
        said.append(
            "All the series are of one project, so each has a vote. That takes them to be "
            "independent, and says nothing of other projects."
        )
    # Winning every one of n votes has a p-value of 2 / 2^n.
    needed = math.ceil(math.log2(2 * len(pairs) / (1 - contest.level)) - 1e-9)
    if contest.votes < needed:
        said.append(
            f"With {votes}, not even a model that won on all would pass the test: for "
            f"{counted(len(pairs), 'pair')} it takes {needed}. Add more, compare fewer models, or "
            "test one data set alone, over its origins."
        )
    return said


def _of_pair(pair: Any, contest: Contest) -> str:
    if not pair.wins and not pair.losses:
        return f"The data cannot tell {pair.first} and {pair.second} apart: their errors are equal."
    figures = [f"error ratio {pair.ratio:.2f}"]
    if not math.isnan(pair.p_adjusted):
        p_value = "p < 0.001" if pair.p_adjusted < 0.001 else f"p = {pair.p_adjusted:.2g}"
        figures += [f"limits {pair.ratio_low:.2f} to {pair.ratio_high:.2f}", p_value]
    if pair.distinct:
        return f"{pair.first} is better than {pair.second} ({', '.join(figures)})."
    return f"The data cannot tell {pair.first} and {pair.second} apart ({', '.join(figures)})."
