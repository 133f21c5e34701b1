"""`srgm data`: how a file was understood, or the bundled series."""

from typing import TYPE_CHECKING, Any

from srgm_ml.cli.data_options import takes_data
from srgm_ml.cli.output import AsJson, print_json, print_table

if TYPE_CHECKING:
    from srgm_ml.core.data import FailureData


@takes_data
def data(data: "FailureData | None" = None, as_json: AsJson = False) -> None:
    """Show how a file was understood. Without one, list the bundled series."""
    if data is None:
        _list_bundled(as_json)
    elif as_json:
        print_json(_as_plain(data))
    else:
        _print_series(data)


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
    return plain


def _print_series(series: "FailureData") -> None:
    columns = {}
    if series.kind == "times":
        numbers = {"failure": series.cumulative, "gap": series.gaps, "time": series.times}
    else:
        numbers = {"time": series.times, "faults": series.counts, "cumulative": series.cumulative}
        if series.calendar:
            columns["last day"] = [str(series.calendar.last_day(time)) for time in series.times]
    for header, values in numbers.items():
        columns[header] = [f"{round(value, 6) or value:.12g}" for value in values.tolist()]
    print_table(list(columns), zip(*columns.values(), strict=True), left=())
