from datetime import datetime

import pytest
from babel.dates import format_datetime

from srgm_ml.core.dated import to_datetime
from srgm_ml.core.errors import DataError
from srgm_ml.reading.tables.dates import read_dates
from srgm_ml.reading.tables.table import Column

LANGUAGES = "en de fr es pt pt_PT it nl pl cs sv da fi ru uk tr ja zh ko"


def dates(*cells, order=None):
    column = Column("Created", 1, tuple(range(2, len(cells) + 2)), cells)
    read = read_dates(column, order)
    return [*map(to_datetime, read.moments(read.shared_offset(exact=False)))]


@pytest.mark.parametrize(
    "text",
    [
        "2025-05-27T14:05:00Z",
        "2025-05-27T14:05:00.000+0900",
        "2025-05-27 14:05:00 UTC",
        "2025-05-27 14:05:00 -0700",
        "2025-05-27 14:05 PDT",
        "2025/5/27 14:05",
        "２０２５／５／２７　１４：０５",
        "2025年5月27日 14時05分",
        "2025. 5. 27. 오후 2:05",
        "2025/5/27 下午2:05",
        "5/27/2025 2:05:00 PM",
        "27/05/2025 02:05 pm",
        "27/5/2025, 2:05 p. m.",
        "27.05.2025 14:05 Uhr",
        "27.05.25, 14:05",
        "27-05-2025 14h05",
        "2025-05-27 14 h 05",
        "27/May/25 2:05 PM",
        "27/MAY/2025 14:05",
        "27/Mai/25 2:05 nachm.",
        "27/мая/25 14:05",
        "27/5月/25 2:05 午後",
        "27/五月/25 2:05 下午",
        "27/5월/25 2:05 오후",
        "May 27, 2025, 2:05\u202fPM",
        "Tuesday, May 27th, 2025 at 2:05pm",
        "Tue, 27 May 2025 14:05:00 +0200",
        "Tue May 27 14:05:00 CEST 2025",
        "mar., 27 de mayo de 2025 14:05",
        "45804.586805556",
        "1748354700",
        "/Date(1748354700000)/",
    ],
)
def test_many_ways_to_write_one_moment(text):
    assert dates(text) == [datetime(2025, 5, 27, 14, 5)]


@pytest.mark.parametrize("language", LANGUAGES.split())
@pytest.mark.parametrize("pattern", ["dd/MMM/yy h:mm a", "d MMMM yyyy HH:mm"])
def test_jira_dates_in_each_language_and_month(language, pattern):
    moments = [datetime(2024, month, 2 * month, 2 * month - 2, 30) for month in range(1, 13)]
    assert dates(*(format_datetime(m, pattern, locale=language) for m in moments)) == moments


@pytest.mark.parametrize(
    ("cells", "order", "first"),
    [
        (["03/04/2025", "13/04/2025"], None, "2025-04-03"),
        (["03/04/2025", "04/13/2025"], None, "2025-03-04"),
        (["03/04/2025"], "mdy", "2025-03-04"),
        (["03.04.2025"], None, "2025-04-03"),
        (["03/04/25", "27/05/25"], None, "2025-04-03"),
        (["25/04/03", "25/05/27"], None, "2025-04-03"),
        (["25/04/03"], "ymd", "2025-04-03"),
        (["15/Jan/19", "15/Mar/24"], None, "2019-01-15"),
        (["03/Apr/99"], None, "1999-04-03"),
        (["03/Mrz/25 12:10 AM"], None, "2025-03-03 00:10"),
        (["2025-01-31T23:30-05:00", "2025-07-01T09:00-04:00"], None, "2025-01-31 23:30"),
        (["2025-01-31T23:30-05:00", "2025-07-01T09:00+09:00"], None, "2025-02-01 04:30"),
    ],
)
def test_the_whole_column_settles_order_and_zone(cells, order, first):
    assert dates(*cells, order=order)[0] == datetime.fromisoformat(first)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/01/2025", "03/04/2025"], "Row 3.*day first or month first.*--date-order"),
        (["01/01/19", "01/06/21", "01/12/25"], "--date-order"),
        (["19/01/01", "21/06/01", "25/12/01"], "--date-order"),
        ([datetime(2025, 3, 4), "13/04/2025"], "Row 3.*swapped"),
        (["25/04/13"], "day first or year first"),
        (["13/04/2025", "04/13/2025"], "Row 3.*one way"),
        (["2025-01-03", "2025-02-30"], "Row 3.*not a date"),
        (["2025-01-03", "Yesterday 2:05 PM"], "Row 3.*not a date"),
        (["2025-01-03", "0001-01-01"], "Row 3.*not a date"),
        (["2025-01-03", ""], "Row 3 has no date"),
    ],
)
def test_doubtful_dates_are_refused(cells, message):
    with pytest.raises(DataError, match=message):
        dates(*cells)
