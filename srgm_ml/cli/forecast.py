"""`srgm forecast`: the faults to come, with intervals."""

import warnings
from math import ceil, inf
from typing import TYPE_CHECKING, Annotated, Any

import typer

from srgm_ml.cli.data_options import takes_data
from srgm_ml.cli.model_options import Settings, build_models
from srgm_ml.cli.output import AsJson, print_json, print_table, say, warn
from srgm_ml.cli.plans import named_numbers
from srgm_ml.core.errors import SettingError, SrgmWarning
from srgm_ml.core.settings import number

if TYPE_CHECKING:
    from srgm_ml.core.data import FailureData
    from srgm_ml.core.forecaster import Forecaster

_MOST_PERIODS = 10_000
_POISSON = (
    "These are plain Poisson intervals, which are too narrow in practice. "
    "Use the default model, auto, or --set intervals=full where the model has it."
)


@takes_data
def forecast(
    data: "FailureData",
    model: Annotated[str, typer.Option("--model", "-m", help="See `srgm models`.")] = "auto",
    horizon: Annotated[
        float | None,
        typer.Option(
            metavar="N",
            help="How many periods ahead, or for failure times how much time. By default, a "
            "quarter of the history, from 3 to 12 periods, or as far as covariates are planned.",
        ),
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TIME",
            help="A time to forecast, from the start of the data, or with dated input a date "
            "as YYYY-MM-DD. May be repeated.",
        ),
    ] = None,
    plan: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES",
            help="A covariate's planned values, such as hours=40,35, or one for all the periods "
            "ahead. May be repeated.",
        ),
    ] = None,
    level: Annotated[float, typer.Option(help="The probability of the intervals.")] = 0.9,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Forecast the faults to come, and the time to the next failure."""
    from srgm_ml.assessment.trend import trend_test
    from srgm_ml.assessment.working import describe_working_time

    planned = named_numbers("--plan", plan or [], several=True)
    times = _times(data, horizon, at, max(map(len, planned.values()), default=0))
    if planned:
        data = _with_plan(data, planned, times[-1])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SrgmWarning)
        fitted = build_models([model], settings)[model].fit(data)
        future, gap = fitted.predict(times), fitted.predict_gap()
    notes = list(dict.fromkeys([*fitted.notes_, *(str(each.message) for each in caught)]))
    notes += [_POISSON] * future.plain_poisson
    if data.covariates and _ignores_covariates(fitted):
        notes.append(f"{model} does not use the covariates. For that, add --model covariate.")
    working_time = describe_working_time(data) if fitted._uses_working_time else []
    (low, high), (soon, late) = future.interval(level), gap.interval(level)
    result = {
        "data": data.name,
        "model": model,
        "status": fitted.status_,
        "trend": trend_test(data).to_dict(),
        "seen": data.total,
        "end": data.end,
        "level": level,
        "times": times,
        "dates": data.calendar and [data.calendar.last_day(time) for time in times],
        "point": future.point,
        "low": low,
        "high": high,
        "next_gap": {"point": gap.point, "low": soon, "high": late, "never": gap.never},
        "notes": notes,
        "working_time": working_time,
    }
    for sentence in working_time:
        say(sentence)
    if as_json:
        print_json(result)
    else:
        _print(result, data.unit)
    for note in notes:
        warn(note)


def _with_plan(data: "FailureData", planned: dict[str, list[float]], until: float) -> "FailureData":
    from srgm_ml.models.covariate.future import periods_until, with_plan

    lengths = {len(values) for values in planned.values()} - {1}
    if len(lengths) > 1:
        raise SettingError("Each --plan needs the same number of values, or one for all periods.")
    given = {name: values if len(values) > 1 else values[0] for name, values in planned.items()}
    return with_plan(data, given, lengths.pop() if lengths else periods_until(data, until))


def _ignores_covariates(model: "Forecaster") -> bool:
    """Whether that is certain. A model from another package may read them."""
    if isinstance(members := getattr(model, "members_", None), dict):
        return all(map(_ignores_covariates, members.values()))
    return type(model).__module__.startswith("srgm_ml.") and not hasattr(model, "covariates_")


def _times(
    data: "FailureData", horizon: float | None, at: list[str] | None, planned: int
) -> list[float]:
    from srgm_ml.models.covariate.future import ends_ahead

    if at and horizon is not None:
        raise SettingError("Give either --horizon or --at, not both.")
    if at:
        return sorted({_time(data, text) for text in at})
    if horizon is not None:
        number(0, _MOST_PERIODS if data.kind == "counts" else inf, above=True).check(
            "--horizon", horizon
        )
    if data.kind == "times":
        return [data.end + (horizon or data.end / 4) * step / 10 for step in range(1, 11)]
    if planned < 2:
        planned = len(data.plan.times) if data.plan and data.plan.covariates else 0
    if planned and (horizon or planned) % 1 == 0:
        return ends_ahead(data, int(horizon or planned)).tolist()
    periods = horizon or min(max(round(len(data) / 4), 3), 12)
    return [data.end + data.usual_gap * min(n, periods) for n in range(1, ceil(periods) + 1)]


def _time(data: "FailureData", text: str) -> float:
    from datetime import datetime, timedelta

    try:
        return float(text)
    except ValueError:
        pass
    try:
        day = datetime.strptime(text, "%Y-%m-%d")
        if data.calendar:
            return data.calendar.to_time(day + timedelta(days=1))
    except (ValueError, OverflowError):
        pass
    wanted = (
        "a number, or a date as YYYY-MM-DD" if data.calendar else "a number: there are no dates"
    )
    raise SettingError(f"--at takes {wanted}. Got {text!r}.")


def _print(result: dict[str, Any], unit: str) -> None:
    seen, interval = result["seen"], f"{100 * result['level']:g}% interval"
    print(result["trend"]["summary"])
    print(f"\nForecast by {result['model']}, after {seen:,} faults:\n")
    when = result["dates"] or [f"{time:.6g}" for time in result["times"]]
    print_table(
        ["by the end of" if result["dates"] else "by time", "new", interval, "in all", interval],
        [
            [
                str(moment),
                f"{point - seen:,.1f}",
                f"{low - seen:,.0f} to {high - seen:,.0f}",
                f"{point:,.1f}",
                f"{low:,.0f} to {high:,.0f}",
            ]
            for moment, point, low, high in zip(
                when, result["point"], result["low"], result["high"], strict=True
            )
        ],
    )
    gap = result["next_gap"]
    if gap["point"] == inf:
        print("\nProbably no further failure.")
    else:
        point, low, high = (_wait(gap[key]) for key in ("point", "low", "high"))
        title = f"Time to the next failure{f' ({unit}s)' if unit else ''}"
        print(f"\n{title}: about {point}, with a {interval} of {low} to {high}.")


def _wait(wait: float) -> str:
    return "never" if wait == inf else f"{wait:,.0f}" if wait >= 100 else f"{wait:.3g}"
