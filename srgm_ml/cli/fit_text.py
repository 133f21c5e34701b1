"""What `srgm fit` prints: the table of models, their intervals, and the verdict."""

import math
import textwrap
from typing import Any

from srgm_ml.cli.output import print_table

#: One model's part of the JSON.
Entry = dict[str, Any]

_SIGNIFICANT = 0.05
_MEASURES = {
    "total": "expected total",
    "remaining": "expected remaining",
    "intensity": "intensity now",
    "mtbf": "MTBF now",
    "reliability": "reliability over {mission:.4g}",
}
_SCATTER = {"counts": "the counts vary", "times": "the gaps between failures vary"}


def by_rank(entries: list[Entry]) -> list[Entry]:
    """The heaviest first. A search that failed never comes before one that did not."""

    def rank(entry: Entry) -> tuple[float, bool, float]:
        # Curves that share a limit tie but for rounding, and then keep their order.
        weight, aic = float(f"{entry['weight'] or 0:.4g}"), round(entry["aic"] or 0, 3)
        if entry["weight"] is None:
            aic = math.inf
        return -weight, entry["status"] == "not-converged", aic

    return sorted(entries, key=rank)


def verdict(ranked: list[Entry], kind: str) -> dict[str, Any]:
    """The best of some likelihood models, whether it fits, and a sentence or two that say so."""
    if not ranked or not ranked[0]["fit_test"]:
        return {"best": ranked[0]["model"] if ranked else None, "fits": None, "verdict": None}
    name, test = ranked[0]["model"], ranked[0]["fit_test"]
    fits, p = test["p_value"] > _SIGNIFICANT, f"p = {test['p_value']:.2g}"
    if fits:
        who = f"The best model, {name}," if len(ranked) > 1 else name
        words = (
            f"{who} passes the test of fit ({p}). That is no promise that it will forecast well."
        )
        return {"best": name, "fits": True, "verdict": words}
    limit = max(_SIGNIFICANT, min(test["p_shape"], test["p_scatter"]))
    reasons = {
        "p_shape": "the faults found stray too far from its curve",
        "p_scatter": f"{_SCATTER[kind]} more than it allows",
    }
    why = ", and ".join(reason for key, reason in reasons.items() if test[key] <= limit)
    who = f"Even the best model, {name}," if len(ranked) > 1 else name
    words = f"{who} does not fit ({p}): {why}. So its intervals are too narrow."
    passing = [e["model"] for e in ranked if (e["fit_test"] or test)["p_value"] > _SIGNIFICANT]
    if passing:
        words += f" The test does not reject {', '.join(dict.fromkeys(passing))}."
    words += " For a decision, use `srgm forecast` or `srgm release`."
    return {"best": name, "fits": False, "verdict": words}


def print_fits(result: dict[str, Any], ranked: list[Entry]) -> None:
    """The result as text. `ranked` are its entries that have a likelihood."""
    rows = []
    for entry in by_rank(result["models"]):
        rows.append(_row(entry))
        rows += [_row(member, "  ") for member in by_rank(entry.get("members", []))]
    figures = ["weight", "log-likelihood", "AIC", "EIC", "fit p", "remaining"]
    print_table(["model", "status", *figures, "parameters"], rows, left=(0, 1, 8))
    for entry in result["models"]:
        if "polynomial" in entry:
            print(f"\n{entry['model']}:\n{entry['polynomial']}")
    for entry in ranked:
        if entry["measures"]:
            print()
            _print_intervals(entry, result["level"], result["mission"])
    if result["verdict"]:
        print(f"\n{textwrap.fill(result['verdict'], 100)}")


def _row(entry: Entry, indent: str = "") -> list[str]:
    values = entry | {"p": entry["fit_test"] and entry["fit_test"]["p_value"]}
    forms = {"weight": ".3f", "log_likelihood": ".3f", "aic": ".2f", "eic": ".2f", "p": ".3f"}
    figures = [_shown(values[key], form) for key, form in (forms | {"remaining": ".5g"}).items()]
    params = " ".join(f"{key}={value:.6g}" for key, value in (entry["params"] or {}).items())
    return [indent + entry["model"], entry["status"], *figures, params]


def _print_intervals(entry: Entry, level: float, mission: float) -> None:
    ends, measure_ends = entry["param_intervals"] or {}, entry["measure_intervals"] or {}
    rows = [(name, entry["params"][name], *ends[name]) for name in ends]
    rows += [
        (_MEASURES[key].format(mission=mission), value, *measure_ends.get(key, (None, None)))
        for key, value in entry["measures"].items()
    ]
    percent = f"{100 * level:g}%"
    print_table(
        [entry["model"], "estimate", f"{percent} low", f"{percent} high"],
        [[name, *(_shown(value, ".6g") for value in values)] for name, *values in rows],
    )


def _shown(value: float | None, form: str) -> str:
    return "" if value is None else f"{value:{form}}"
