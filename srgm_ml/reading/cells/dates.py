"""Dates as trackers and spreadsheets write them, whatever this machine's locale and time zone."""

import re
import unicodedata
from datetime import datetime, timedelta, timezone
from functools import cache, lru_cache

from srgm_ml.reading.cells.text import Cell, text_of
from srgm_ml.reading.words import ZONES, fold

# One moment for each order of day, month and year in which a cell can be read.
Readings = dict[str, datetime]

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_YEARS = range(1900, 2200)
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_MORNING = r"a\.? ?m\b\.?|午前|上午|凌晨|早上|오전|vorm\.|дп|dop\.|fm|ap\.|öö"
_AFTERNOON = r"p\.? ?m\b\.?|午後|下午|中午|晚上|오후|nachm\.|пп|odp\.|em|ip\.|ös"
_CLOCK = re.compile(
    rf"(?:t|(?P<before>{_MORNING}|{_AFTERNOON}) ?)?"
    r"(?<!\d)(?P<hour>\d\d?)(?:[:時时시]| ?h) ?(?P<minute>\d\d)"
    r"(?:[:分분] ?(?P<second>\d\d)(?:[.,]\d+)?)?[分분秒초]?"
    rf" ?(?P<after>{_MORNING}|{_AFTERNOON})?"
    r" ?(?P<zone>(?:z|utc|gmt|[a-z]{1,3}[sde]t|msk|mes?z|uhr)\b|utc|gmt)?"
    r" ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?(?!\d))?"
)
_TOKEN = re.compile(r"(\d+)(?:st|nd|rd|th|er|o)?\b|(\d+) ?([年月日년월일]?)|([^\W\d_]+)")
_ENGLISH = "january february march april may june july august september october november december"
_MONTHS = {name[:n]: i for i, name in enumerate(_ENGLISH.split(), 1) for n in (3, 4, 9)}
_FILLERS = {"at", "of", "de", "del", "um", "a", "as", "le", "г", "r", "utc", "z"}
_LANGUAGES = "en de fr es pt it nl ru uk pl cs sk sv da nb fi hu ro tr ca zh"


def is_date(cell: Cell) -> bool:
    """Whether a cell has a day, a month and a year, in some order."""
    return bool(readings(cell))


def month_number(word: str) -> int | None:
    """The month that a name, or its abbreviation, stands for in any language that we know."""
    word = fold(word)
    return _MONTHS.get(word) or _foreign_words().get(word) or None


def is_plain(reading: Readings) -> bool:
    """Whether a date is the same in every order."""
    return len(reading) == 3 and reading["dmy"] == reading["mdy"] == reading["ymd"]


def readings(cell: Cell, numbers: bool = False) -> Readings:
    """The moments that a cell may stand for. With `numbers`, a bare number may be one too."""
    try:
        moment = cell if isinstance(cell, datetime) else _standard(text_of(cell), numbers)
        if moment is None:
            return _written(text_of(cell))
    except (ValueError, OverflowError):
        return {}
    return dict.fromkeys(ORDERS, moment) if moment.year in _YEARS else {}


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
    seconds = next((s for s in (number / 1000**n for n in range(4)) if s < 1e11), 0)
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
    zone = timezone(timedelta(hours=int(ZONES[name]))) if (name := clock["zone"]) in ZONES else None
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
        ways = dict.fromkeys(ORDERS, ways["ymd"])
    elif month is not None:
        ways |= dict.fromkeys(ORDERS if len(third) == 4 else ["mdy"], ways["dmy"])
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
