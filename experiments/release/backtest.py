"""Dates and the backlog on real releases: python -m experiments.release.backtest FOLDER [MODELS]

FOLDER has tickets/PROJECT.csv, with the columns Created, Resolved and Affects Version, and
cases.csv, with a project, release, start and origin (in weeks) for each case. MODELS is a folder
with a saved model PROJECT.json for each project, which never learnt from it, as
experiments.auto.folds leaves. Without it, `auto` is used, which did.
"""

import sys
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import srgm_ml as srgm
from srgm_ml.assessment.backlog import backlog_history

WEEKS = 26
EXIT_WEEKS, OPEN_WEEKS = (8, 13, 26), (4, 13, 26)


def cases(folder: Path, models: Path | None) -> Any:
    """Each case's project, model and history, and the series as it stood 26 weeks later."""
    tickets = cache(lambda name: pd.read_csv(folder / "tickets" / f"{name}.csv", dtype=str))
    model = cache(lambda name: srgm.load_model(models / f"{name}.json") if models else "auto")
    table = pd.read_csv(folder / "cases.csv", dtype={"release": str})
    for (project, release, start), origins in table.groupby(["project", "release", "start"]).origin:
        end = pd.Timestamp(start) + pd.Timedelta(days=7 * (origins.max() + WEEKS) - 1)
        options = {"release": release, "period": "week", "start": start, "end": str(end.date())}
        whole = srgm.read(tickets(project), kind="tickets", **options)
        for origin in origins:
            yield project, model(project), whole.head(origin), whole.head(origin + WEEKS)


def dates(model: Any, past: srgm.FailureData, later: srgm.FailureData) -> list[dict[str, Any]]:
    """When does the pace fall to a quarter of the last four weeks'? As a rule, and as a rate."""
    now, *sums = np.convolve(later.counts, np.ones(4))[len(past) - 1 : len(later)]
    if now < 4:
        return []
    rule = {"exit_faults": int(now // 4), "exit_periods": 4}
    release = srgm.assess_release(past, target_rate=now / 16, model=model, **rule)
    gains = np.append(0, later.counts[len(past) :] - now / 16).cumsum()
    came = {"exit": np.append(np.flatnonzero(np.array(sums) <= now // 4) + 1, np.inf)[0]}
    # A rate must last, which 26 weeks can only show of a time well within them.
    came["rate"] = gains.argmax() if gains.argmax() <= WEEKS - 4 else np.inf
    rows = []
    for name, target, seen in (
        ("exit", release.exit, WEEKS),
        ("rate", release.targets["rate"], 22),
    ):
        wait, actual = target.wait, came[name]
        rows.append(
            {
                "question": name,
                "has a date": np.isfinite(wait.value),
                "too early": actual > wait.high and wait.high <= seen,
                "too late": actual < wait.low,
                **{f"said {n}": target.chance_by(n) for n in EXIT_WEEKS},
                **{f"came {n}": actual <= n for n in EXIT_WEEKS},
            }
        )
    return rows


def backlog(model: Any, past: srgm.FailureData, later: srgm.FailureData) -> list[dict[str, Any]]:
    """The open faults some weeks on, beside "the backlog stays as it is"."""
    paths = srgm.assess_release(past, horizon=WEEKS, model=model).open_paths
    actual, rows = backlog_history(later).open[len(past) :], []
    for weeks in OPEN_WEEKS:
        middle, low, high = np.quantile(paths[:, weeks], [0.5, 0.05, 0.95], method="inverted_cdf")
        miss, stays = abs(middle - actual[weeks]), abs(actual[0] - actual[weeks])
        rows.append(
            {
                "weeks": weeks,
                "open": actual[0],
                "miss": miss,
                "miss if it stays": stays,
                "log ratio": np.log((miss + 1) / (stays + 1)),
                "closer": miss < stays,
                "further": miss > stays,
                "inside 90%": low <= actual[weeks] <= high,
            }
        )
    return rows


def calibration(exits: pd.DataFrame) -> pd.DataFrame:
    """How often the rule was met, by the chance that was given."""
    said, came = (exits.filter(like=word).to_numpy(float).ravel() for word in ("said", "came"))
    table = pd.DataFrame({"said": said, "came": came})
    groups = table.groupby(pd.cut(said, [0, 0.2, 0.4, 0.6, 0.8, 1], include_lowest=True))
    return groups.mean().assign(cases=groups.size())


def summary(exits: pd.DataFrame) -> str:
    """The Brier score against that of the base rates, and the worst gap of said and came."""
    said, came = (exits.filter(like=word).to_numpy(float) for word in ("said", "came"))
    skill = 1 - np.mean((said - came) ** 2) / came.var(axis=0).mean()
    return f"{len(exits)} cases: skill {skill:.3f}, bias {abs((said - came).mean(0)).max():.3f}"


def main(folder: Path, models: Path | None = None) -> None:
    waits, opens = [], []
    for project, *case in cases(folder, models):
        waits += dates(*case)
        opens += [row | {"project": project} for row in backlog(*case)]
    table = pd.DataFrame(waits)
    exits = table[table["question"] == "exit"]
    print(summary(exits))
    print(table.groupby("question")["has a date"].sum().to_dict(), "have a date")
    print(table.groupby("question").mean().round(3).T, calibration(exits).round(2), sep="\n\n")
    for least in (0, 10):
        rows = pd.DataFrame(opens).query(f"open >= {least}")
        means = rows.groupby(["weeks", "project"]).mean().groupby("weeks").mean()
        print(f"\n{len(rows) // len(OPEN_WEEKS)} cases with {least} or more open, a vote a project")
        print(means.assign(ratio=np.exp(means.pop("log ratio"))).round(3).T)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
