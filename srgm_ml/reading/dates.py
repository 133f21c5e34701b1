"""Dates as trackers and spreadsheets write them, whatever this machine's locale and time zone."""

import re
import unicodedata
from datetime import UTC, datetime, timedelta, timezone
from functools import cache, lru_cache

from srgm_ml.core.errors import DataError
from srgm_ml.reading.headers import unit_of
from srgm_ml.reading.table import Cell, Column, is_empty, text_of
from srgm_ml.reading.vocabulary import fold

# One moment for each order of day, month and year in which a cell can be read.
Readings = dict[str, datetime]

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_YEARS = range(1900, 2200)
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_MORNING = r"a\.? ?m\b\.?|午前|上午|凌晨|早上|오전|vorm\.|дп|dop\.|fm|ap\.|öö"
_AFTERNOON = r"p\.? ?m\b\.?|午後|下午|中午|晚上|오후|nachm\.|пп|odp\.|em|ip\.|ös"
_CLOCK = re.compile(
    rf"(?:t|(?P<before>{_MORNING}|{_AFTERNOON}) ?)?"
    r"(?<!\d)(?P<hour>\d\d?)(?:[:時时시]| ?h) ?(?P<minute>\d\d)"
    r"(?:[:分분] ?(?P<second>\d\d)(?:[.,]\d+)?)?[分분秒초]?"
    rf" ?(?P<after>{_MORNING}|{_AFTERNOON})?"
    r" ?(?P<zone>(?:z|utc|gmt|[a-z]{1,3}[sde]t|msk|uhr)\b|utc|gmt)?"
    r" ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?(?!\d))?"
)
_TOKEN = re.compile(r"(\d+)(?:st|nd|rd|th|er|o)?\b|(\d+) ?([年月日년월일]?)|([^\W\d_]+)")
_ENGLISH = "january february march april may june july august september october november december"
_MONTHS = {name[:n]: i for i, name in enumerate(_ENGLISH.split(), 1) for n in (3, 4, 9)}
_FILLERS = {"at", "of", "de", "del", "um", "a", "as", "le", "г", "r", "utc", "z"}
_LANGUAGES = "en de fr es pt it nl ru uk pl cs sk sv da nb fi hu ro tr ca zh"


def holds_dates(column: Column) -> bool:
    """Whether a column is meant to be of dates. Only its header can make a number a date."""
    sample = column.sample()
    numbers = column.role in ("created", "date") or (
        column.role == "period" and bool(unit_of(column.header))
    )
    return 2 * sum(bool(_readings(cell, numbers)) for cell in sample) >= len(sample) > 0


def is_date(text: str) -> bool:
    """Whether a text has a day, a month and a year, in some order."""
    return bool(_readings(text, False))


def read_dates(column: Column, order: str | None) -> tuple[list[datetime], str]:
    """A column's dates, and a note on anything that had to be decided about them."""
    readings = [_readings(cell, True) for cell in column.cells]
    orders = [order] if order else list(_ORDERS)
    for index, reading in enumerate(readings):
        left = [name for name in orders if name in reading]
        if not left:
            raise DataError(_why_not_a_date(column, index, reading, orders))
        orders = left
    _check_not_half_converted(column, readings)
    order = orders[0] if len(orders) == 1 else _settle(column, readings, orders)
    notes = [] if all(map(_is_plain, readings)) else [f"dates {_ORDERS[order]}"]
    moments = [reading[order] for reading in readings]
    offsets = {moment.utcoffset() or timedelta() for moment in moments if moment.tzinfo}
    # One zone, with or without summer time, is the team's own clock.
    if offsets and max(offsets) - min(offsets) > timedelta(hours=1):
        moments = [moment.astimezone(UTC) if moment.tzinfo else moment for moment in moments]
        notes.append("times in UTC")
    return [moment.replace(tzinfo=None) for moment in moments], ", ".join(notes)


def option_date(value: object, name: str) -> datetime:
    """The moment that `--start` or `--end` gives. A plain end date includes its whole day."""
    text = str(value).strip()
    reading = _readings(text, False)
    if not reading or not _is_plain(reading):
        raise DataError(f"--{name} must be a date such as 2025-01-31 here, got {text!r}.")
    whole_day = name == "end" and ":" not in text
    return reading["ymd"].replace(tzinfo=None) + timedelta(days=whole_day)


def month_number(word: str) -> int | None:
    """The month that a name, or its abbreviation, stands for in any language that we know."""
    word = fold(word)
    return _MONTHS.get(word) or _foreign_words().get(word) or None


def _is_plain(reading: Readings) -> bool:
    return len(reading) == 3 and reading["dmy"] == reading["mdy"] == reading["ymd"]


def _why_not_a_date(column: Column, index: int, reading: Readings, orders: list[str]) -> str:
    if is_empty(column.cells[index]):
        return (
            f"Row {column.rows[index]} has no date in {column}. Fill it in, or leave such rows out "
            f'with --where "{column.header or column.number}!={text_of(column.cells[index])}".'
        )
    if reading:
        return (
            f"{column.at(index)}, which cannot be read {_ORDERS[orders[0]]} as the dates above it "
            "or --date-order are. Write all the dates one way."
        )
    return (
        f"{column.at(index)}, which is not a date with a day, a month and a year. Write it as "
        "2025-01-31, or choose another column with --time-column."
    )


def _settle(column: Column, readings: list[Readings], orders: list[str]) -> str:
    """One order out of several that fit every row."""
    first = text_of(column.cells[0])
    if "ymd" in orders:
        others = [name for name in orders if name != "ymd"]
        if all(_outranks(readings, "ymd", name) for name in others):
            return "ymd"
        named_month = not re.match(r"\d+\W+\d+\W", first)
        if named_month or any(_outranks(readings, name, "ymd") for name in others):
            orders = others
    if "dmy" in orders and re.match(r"\d\d?\.\d\d?\.\d|\d\d?\. \d\d?\. \d{4}", first):
        return "dmy"  # Nobody writes the month first with dots.
    if unit_of(column.header) == "month":
        monthly = [name for name in orders if len({each[name].day for each in readings}) == 1]
        orders = monthly or orders
    for index, reading in enumerate(readings):
        if len({reading[name] for name in orders}) > 1:
            raise DataError(
                f"{column.at(index)}: {' or '.join(_ORDERS[name] for name in orders)}? No row "
                f"settles it. Say which with --date-order {' or '.join(orders)}."
            )
    return orders[0]


def _outranks(readings: list[Readings], order: str, rival: str) -> bool:
    """With two-digit years, the wrong order takes days for years, and scatters the dates."""
    own, other = ([each[name].toordinal() for each in readings] for name in (order, rival))
    scatter = max(other) - min(other)
    # The 1st or the 15th of every month would also pass for one year, 2001 or 2015.
    plausible = scatter > 3650 or readings[0][order].year > 2015
    return plausible and scatter > 3 * (max(own) - min(own)) + 300


def _check_not_half_converted(column: Column, readings: list[Readings]) -> None:
    """A spreadsheet in another locale makes a wrong date of 03/04, and leaves 13/04 as text."""
    days = [cell.day for cell in column.cells if isinstance(cell, datetime)]
    for index, reading in enumerate(readings if days and max(days) <= 12 else []):
        if len(reading) < 3 and re.match(r"\d\d?\W\d\d?\W", text_of(column.cells[index])):
            raise DataError(
                f"{column.at(index)} as text, while only days up to 12 are dates. The spreadsheet "
                "has probably swapped their days and months. Read the original export instead."
            )


def _readings(cell: Cell, numbers: bool) -> Readings:
    try:
        moment = cell if isinstance(cell, datetime) else _standard(text_of(cell), numbers)
        if moment is None:
            return _written(text_of(cell))
    except (ValueError, OverflowError):
        return {}
    return dict.fromkeys(_ORDERS, moment) if moment.year in _YEARS else {}


def _standard(text: str, numbers: bool) -> datetime | None:
    """ISO 8601; and with `numbers`, 20250131, Excel's day numbers and Unix time."""
    if _ISO.match(text):
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            return None
    if milliseconds := re.fullmatch(r"/Date\((\d+)\)/", text):  # Windows PowerShell
        text, numbers = milliseconds[1], True
    if not numbers or not re.fullmatch(r"\d+([.,]\d+)?", text):
        return None
    number = float(text.replace(",", "."))
    if len(text) == 8 and text.isdecimal():
        return datetime.fromisoformat(text)
    if 20_000 < number < 80_000:
        return datetime(1899, 12, 30) + timedelta(seconds=round(number * 86_400))
    seconds = number / 1000 if number > 1e11 else number
    return datetime(1970, 1, 1) + timedelta(seconds=seconds) if seconds > 5e8 else None


def _written(text: str) -> Readings:
    if len(text) > 80:
        return {}
    text = unicodedata.normalize("NFKC", text).lower()
    clock = _CLOCK.search(text)
    if not clock:
        return _days(text)
    hour, half = int(clock["hour"]), clock["before"] or clock["after"]
    if half and hour <= 12:
        hour = hour % 12 + 12 * bool(re.match(_AFTERNOON, half))
    zone = UTC if clock["zone"] in ("z", "utc", "gmt") else None
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        zone = timezone(offset if clock["sign"] == "+" else -offset)
    minute, second = int(clock["minute"]), int(clock["second"] or 0)
    return {
        order: datetime(day.year, day.month, day.day, hour, minute, second, tzinfo=zone)
        for order, day in _days(f"{text[: clock.start()]} {text[clock.end() :]}").items()
    }


@lru_cache(maxsize=2**15)
def _days(text: str) -> Readings:
    """The readings of a date with no time of day."""
    numbers, month, year_first = [], None, False
    for ordinal, digits, unit, word in _TOKEN.findall(re.sub(r"\(.*\)", "", text)):
        if unit in ("月", "월"):
            month = int(digits)
        elif not word:
            numbers.append(ordinal or digits)
            year_first |= unit in ("年", "년")
        elif fold(word) not in _FILLERS:
            # Where a weekday is spelt like a month, it comes first and the month replaces it.
            if not re.search(r"\d.*\D\d", text) or not (month_number(word) or _is_weekday(word)):
                return {}
            month = month_number(word) or month
    if len(numbers) != (3 if month is None else 2):
        return {}
    if month is not None:
        numbers.insert(1, str(month))
    elif not re.search(r"\d([-/.]) ?\d+\1 ?\d", text):
        return {}
    first, second, third = numbers
    ways = {"dmy": (third, second, first), "mdy": (third, first, second), "ymd": tuple(numbers)}
    if year_first or len(first) == 4:
        ways = dict.fromkeys(_ORDERS, ways["ymd"])
    elif month is not None:
        ways |= dict.fromkeys(_ORDERS if len(third) == 4 else ["mdy"], ways["dmy"])
    return {order: day for order, parts in ways.items() if (day := _day(*parts))}


def _day(year: str, month: str, day: str) -> datetime | None:
    # The century of a two-digit year is fixed, so that no result depends on today's date.
    full = int(year) if len(year) != 2 else int(year) + (2000 if int(year) < 70 else 1900)
    try:
        return datetime(full, int(month), int(day)) if full in _YEARS else None
    except ValueError:
        return None


def _is_weekday(word: str) -> bool:
    return _foreign_words().get(fold(word)) == 0


@cache
def _foreign_words() -> dict[str, int]:
    """Month names to their numbers, and weekday names to 0."""
    from babel.dates import get_day_names, get_month_names

    weekdays: dict[str, int] = {}
    short: dict[str, set[int]] = {}
    months = {"mrz": 3}
    for language in _LANGUAGES.split():
        for width in ("wide", "abbreviated"):
            for name in get_day_names(width, locale=language).values():
                weekdays |= dict.fromkeys(fold(name).split(), 0)
            for context in ("format", "stand-alone"):
                for number, name in get_month_names(width, context, language).items():
                    word = fold(name).split()[-1]
                    months.setdefault(word, number)
                    for length in (3, 4, 5):
                        short.setdefault(word[:length], set()).add(number)
    # Older Java and other tools abbreviate in their own ways.
    unique = {word: min(numbers) for word, numbers in short.items() if len(numbers) == 1}
    return weekdays | unique | months
