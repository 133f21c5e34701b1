"""`srgm data`: how a file was understood, or the bundled series."""

from itertools import groupby
from typing import TYPE_CHECKING, Annotated, Any

import typer

from srgm_ml.cli.data_options import takes_data
from srgm_ml.cli.output import AsJson, print_json, print_table

if TYPE_CHECKING:
    from srgm_ml.core.account import Account
    from srgm_ml.core.data import FailureData

_ENDS = 10
_Every = Annotated[
    bool, typer.Option("--all", help="Show every row, and every column of the file.")
]


@takes_data
def data(data: "FailureData | None" = None, every: _Every = False, as_json: AsJson = False) -> None:
    """Show how a file was understood. Without one, list the bundled series."""
    if data is None:
        _list_bundled(as_json)
    elif as_json:
        print_json(_as_plain(data))
    else:
        _print_series(data, every)
        if data.account:
            _print_account(data.account, every)
        _print_working_time(data)


def _list_bundled(as_json: bool) -> None:
    from srgm_ml.reading import bundled

    listed = []
    for name, entry in bundled.index().items():
        series = bundled.load(name)
        sizes = {"kind": series.kind, "length": len(series), "total": series.total}
        listed.append({"name": name} | sizes | vars(entry))
    if as_json:
        print_json(listed)
    else:
        shown = ("name", "kind", "length", "total", "unit", "source")
        print_table(shown, ([str(row[key]) for key in shown] for row in listed), left=(0, 1, 4, 5))


def _as_plain(series: "FailureData") -> dict[str, Any]:
    plain = {
        "name": series.name,
        "description": series.description,
        "kind": series.kind,
        "unit": series.unit,
        "total": series.total,
        "end": series.end,
        "times": series.times,
        "calendar": series.calendar and vars(series.calendar),
    }
    if series.kind == "counts":
        plain["counts"] = series.counts.astype(int)
    if account := series.account:
        plain["columns"] = [
            dict(zip(("header", "taken_for", "why"), c, strict=True)) for c in account.columns
        ]
        plain["dropped"] = [{"reason": reason, "rows": rows} for reason, rows in account.dropped]
    plain["release"] = series.context and series.context.release
    plain["days_off"] = series.schedule.days_off
    plain["effort"] = series.schedule.effort
    plain["covariates"] = series.covariates
    plain["plan"] = series.plan and vars(series.plan)
    return plain


def _print_series(series: "FailureData", every: bool) -> None:
    if series.kind == "times":
        numbers = [("failure", series.cumulative), ("gap", series.gaps), ("time", series.times)]
    else:
        numbers = [
            ("time", series.times),
            ("faults", series.counts),
            ("cumulative", series.cumulative),
        ]
    numbers += [("effort", series.schedule.effort)] * bool(len(series.schedule.effort))
    numbers += series.covariates.items()
    calendar = series.calendar if series.kind == "counts" else None

    def row(at: int) -> list[str]:
        day = [str(calendar.last_day(series.times[at]))] if calendar else []
        return day + [f"{round(each[at], 6) or each[at]:.12g}" for _, each in numbers]

    header = ["last day"] * bool(calendar) + [name for name, _ in numbers]
    if every or len(series) <= 3 * _ENDS:
        print_table(header, map(row, range(len(series))), left=())
    else:
        rows = [*map(row, range(_ENDS)), ["..."] * len(header), *map(row, range(-_ENDS, 0))]
        print_table(header, rows, left=())
        print(f"The first and last {_ENDS} of {len(series):,} rows. --all shows every one.")


def _print_account(account: "Account", every: bool) -> None:
    columns = [
        (str(number), header[:50], role or "not used", why)
        for number, (header, role, why) in enumerate(account.columns, 1)
        if role or every or len(account.columns) <= 2 * _ENDS
    ]
    print()
    print_table(("column", "header", "taken for", "why"), columns, left=(1, 2, 3))
    if unused := len(account.columns) - len(columns):
        print(f"{unused} more columns are not used.")
    dropped = [(f"{len(rows):,}", why, _runs(rows, every)) for why, rows in account.dropped]
    if dropped:
        print()
        print_table(("dropped", "why", "rows of the file"), dropped, left=(1, 2))


def _print_working_time(series: "FailureData") -> None:
    from srgm_ml.assessment.working import describe_working_time

    if sentences := describe_working_time(series):
        print("", *sentences, sep="\n")


def _runs(rows: tuple[int, ...], every: bool) -> str:
    """Row numbers as "2, 5-9"."""
    runs = ([row for _, row in run] for _, run in groupby(enumerate(rows), lambda r: r[1] - r[0]))
    texts = [f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs]
    return ", ".join(texts if every or len(texts) <= 6 else [*texts[:6], "..."])
