"""The options that settle how a file is read. Light to import: `srgm --help` lists them."""

# ruff: noqa: RUF009  (`_option` returns a dataclass field)

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import date, datetime
from typing import Any, Literal, Self, get_args, get_origin

from srgm_ml.core.errors import SettingError, suggest

Kind = Literal["counts", "cumulative", "gaps", "times", "tickets"]
TimeKind = Literal["ends", "starts", "lengths"]
DateOrder = Literal["dmy", "mdy", "ymd"]


def _option(form: Any, meaning: str, flag: str = "") -> Any:
    """`form` is how a command line gives the option: str, int, bool, list[str] or a Literal."""
    return field(default=None, metadata={"form": form, "help": meaning, "flag": flag})


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Keywords of `read`, keys of a config's data set, and flags of a command. None is "guess"."""

    kind: Kind | None = _option(
        Kind, "What the rows hold: counts per period, running totals, gaps, times or tickets."
    )
    count_column: str | int | None = _option(
        str, "The column of fault counts, by header or by number from 1."
    )
    time_column: str | int | None = _option(
        str, "The column of periods, gaps, failure times or dates, likewise; or 0 for none."
    )
    time_kind: TimeKind | None = _option(
        TimeKind, "What the time beside a count is: its period's end, start or length."
    )
    empty: Literal["zero", "merge"] | None = _option(
        Literal["zero", "merge"], "An empty count is zero, or its faults are in the next row's."
    )
    sheet: str | int | None = _option(str, "The workbook's sheet, by name or by number from 1.")
    header_row: int | None = _option(int, "The row that holds the headers, or 0 for none.")
    encoding: str | None = _option(str, "The text encoding, such as utf-8, cp932 or cp1252.")
    separator: str | None = _option(str, "The character between cells, or tab or space.")
    decimal: Literal["point", "comma"] | None = _option(
        Literal["point", "comma"], "The decimal mark: is 1,250 over a thousand, or under two?"
    )
    date_order: DateOrder | None = _option(DateOrder, "The order of day, month and year.")
    period: Literal["day", "week", "month"] | None = _option(
        Literal["day", "week", "month"], "The period in which dated faults are counted."
    )
    start: str | date | datetime | None = _option(str, "The first day of testing, as 2025-01-31.")
    end: str | float | date | datetime | None = _option(
        str, "The last day of testing; or, with failure times, when observation stopped."
    )
    types: str | Sequence[str] | None = _option(
        list[str], "A ticket type or label that counts as a bug, or all. Repeat for several."
    )
    drop: str | Sequence[str] | None = _option(
        list[str],
        "A further resolution, status or label to leave out; or none, to keep duplicates too.",
    )
    where: str | Sequence[str] | None = _option(
        list[str], "Keep only rows with COLUMN=VALUE, or with COLUMN!=VALUE. Repeat for several."
    )
    release: str | int | None = _option(
        str, "One release of a tracker's export, such as 2.4. The rest is its context."
    )
    release_column: str | int | None = _option(
        str, "The column that names each ticket's release, by header or by number from 1."
    )
    partial: bool | None = _option(
        bool, "Read a tracker's reply although it says that more pages follow.", "--partial"
    )
    days_off: str | date | Sequence[str | date] | None = _option(
        list[str],
        "Days without testing, past or planned: dates, ranges as 2025-12-24..2026-01-02, or "
        "weekdays as sat,sun. Repeat for several; or none, to learn no weekly pattern either.",
    )
    effort_column: str | int | None = _option(
        str, "The column of hours or test cases run. Later rows with no count are the plan."
    )
    fixed_column: str | int | None = _option(
        str, "The column of faults fixed, or of each ticket's date of resolution; or 0 for none."
    )
    covariates: str | int | Sequence[str | int] | None = _option(
        list[str], "A column to read as a covariate. Repeat for several.", "--covariate"
    )

    def __post_init__(self) -> None:
        for option in fields(self):
            value, form = getattr(self, option.name), option.metadata["form"]
            if value is None:
                continue
            if get_origin(form) is Literal:
                allowed = isinstance(value, str) and value in get_args(form)
                wanted = f"one of {', '.join(get_args(form))}"
            elif get_origin(form) is list:
                value = tuple(value) if isinstance(value, list | tuple) else (value,)
                object.__setattr__(self, option.name, value)
                kinds = _SCALARS.get(option.name, (str, ""))[0]
                allowed = all(isinstance(item, kinds) for item in value)
                wanted = "text, or a list of texts"
            else:
                kinds, wanted = _SCALARS.get(option.name, (str, "text"))
                allowed = isinstance(value, kinds) and isinstance(value, bool) == (form is bool)
            if not allowed:
                raise SettingError(f"{option.name} must be {wanted}, got {value!r}.")

    @property
    def columns(self) -> list[str | int]:
        """Every column that an option names."""
        named = [getattr(self, each.name) for each in fields(self) if each.name.endswith("_column")]
        return [name for name in (*named, *self.each("covariates")) if name is not None]

    def each(self, option: str) -> tuple[Any, ...]:
        """The values of an option that may be repeated."""
        return getattr(self, option) or ()

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """The options in a mapping, whose misspelt keys are refused with the nearest name."""
        known = [option.name for option in fields(cls)]
        for key in given:
            if key not in known:
                raise SettingError(f"There is no reading option {key!r}. {suggest(key, known)}")
        return cls(**given)


_SCALARS: dict[str, tuple[Any, str]] = {
    **dict.fromkeys(
        ("count_column", "time_column", "release_column", "effort_column", "fixed_column"),
        (str | int, "a header or a number"),
    ),
    "covariates": (str | int, ""),
    "days_off": (str | date, ""),
    "partial": (bool, "true or false"),
    "sheet": (str | int, "a name or a number"),
    "release": (str | int, "text, such as '1.10', which as a number would be 1.1"),
    "header_row": (int, "a whole number"),
    "start": (str | date, "a date"),
    "end": (str | date | int | float, "a date or a number"),
}
