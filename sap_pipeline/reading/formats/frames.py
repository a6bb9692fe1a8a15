"""pandas DataFrames that stand in for files."""

from typing import TYPE_CHECKING

import numpy as np

from sap_pipeline.errors import DataError, Problem
from sap_pipeline.reading.formats.sheet import Cell, RawColumn, Sheet, as_cell, as_text, check_size

if TYPE_CHECKING:
    import pandas as pd


def frame_sheet(frame: "pd.DataFrame", source: str) -> Sheet:
    """A named index counts as columns. Rows are numbered from 1."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise DataError(Problem(source, f"This is a {type(frame).__name__}.", "Give a pandas DataFrame."))
    if frame.columns.nlevels > 1:
        raise DataError(Problem(source, "The columns have several levels of names.", "Give each column one name."))
    check_size(source, *frame.shape)
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    columns = [RawColumn(as_text(str(name)), _cells(series)) for name, series in frame.items()]
    return Sheet(source, columns, range(1, len(frame) + 1))


def _cells(series: "pd.Series") -> list[Cell]:
    pairs = zip(series.tolist(), series.isna().tolist(), strict=True)
    plain = (None if absent else value.item() if isinstance(value, np.generic) else value for value, absent in pairs)
    return [as_cell(value) for value in plain]
