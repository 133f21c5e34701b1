"""A pandas DataFrame or Series."""

from itertools import chain
from typing import Any

from srgm_ml.reading import limits
from srgm_ml.reading.sources.grid import Grid, cell_of
from srgm_ml.reading.words.headers import unit_of


def read_frame(frame: Any) -> Grid:
    """The cells in a pandas DataFrame or Series. Its rows are numbered from 1."""
    import pandas as pd

    if frame.ndim == 1 and frame.name is None and frame.index.dtype.kind == "M":
        frame = frame.rename("count")  # As `resample(...).size()` gives.
    frame = pd.DataFrame(frame)
    limits.check(len(frame), limits.ROWS, "rows")
    headers = list(map(_header, frame.columns))
    columns = [frame.iloc[:, i] for i in range(frame.shape[1])]
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        levels = [frame.index.get_level_values(i) for i in range(frame.index.nlevels)]
        headers = [_header(level.name) for level in levels] + headers
        columns = [*map(pd.Series, levels), *columns]
    cells = []
    for at, column in enumerate(columns):
        if column.dtype.kind == "m":
            unit = unit_of(headers[at])
            if unit in ("", "month"):
                unit, headers[at] = "hour", f"{headers[at] or 'time'} (hours)"
            column = column / pd.Timedelta(**{f"{unit}s": 1})
        if isinstance(column.dtype, pd.PeriodDtype):
            column = column.dt.start_time
        if column.dtype.kind == "M":
            column = column.map(pd.Timestamp.isoformat, na_action="ignore")
        cells.append([*map(cell_of, column.astype(object).where(column.notna(), "").tolist())])
    # A frame that was read from a file still has that file's title and total.
    return Grid(lambda: enumerate(chain([headers], zip(*cells, strict=True))), caps=())


def _header(name: Any) -> str:
    if isinstance(name, tuple):
        return " ".join(map(_header, name)).strip()
    unnamed = name is None or isinstance(name, int) or str(name).startswith("Unnamed: ")
    return "" if unnamed else str(name).strip()
