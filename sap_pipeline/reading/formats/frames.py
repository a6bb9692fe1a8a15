"""pandas DataFrames that stand in for files, and Parquet files."""

import io
from typing import TYPE_CHECKING, Any

import numpy as np

from sap_pipeline.errors import DataError, Problem
from sap_pipeline.reading.formats.sheet import Cell, RawColumn, Sheet, as_cell, as_text, check_size, lacks_library

if TYPE_CHECKING:
    import pandas as pd

_TEXT_TYPES = ("string", "categorical")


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
    columns = [
        RawColumn(as_text(str(name)), _cells(series), is_text=pd.api.types.infer_dtype(series) in _TEXT_TYPES)
        for name, series in frame.items()
    ]
    return Sheet(source, columns, range(1, len(frame) + 1))


def parquet_sheet(source: str, content: bytes) -> Sheet:
    try:
        from pyarrow import parquet
    except ImportError:
        raise lacks_library(source, "a Parquet file", "parquet") from None
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        check_size(source, file.metadata.num_rows, file.metadata.num_columns)
        # As floats, long ids would lose digits.
        table = _odd_dates_as_text(file.read(use_threads=False))
        frame = table.to_pandas(integer_object_nulls=True, use_threads=False)
    except (DataError, MemoryError):
        raise
    except Exception as error:  # pyarrow raises many types
        message = f"This is not a Parquet file that can be read: {str(error)[:200]}"
        raise DataError(Problem(source, message, "Copy or export it again.")) from None
    return frame_sheet(frame, source)


def _odd_dates_as_text(table: Any) -> Any:
    """One date outside Python's years 1 to 9999 must not make the other columns unreadable."""
    from pyarrow import types

    for index, column in enumerate(table.columns):
        if types.is_date(column.type) or types.is_timestamp(column.type):
            try:
                column.to_pylist()
            except (OverflowError, ValueError):
                table = table.set_column(index, table.column_names[index], column.cast("string"))
    return table


def _cells(series: "pd.Series") -> list[Cell]:
    pairs = zip(series.tolist(), series.isna().tolist(), strict=True)
    plain = (None if absent else value.item() if isinstance(value, np.generic) else value for value, absent in pairs)
    return [as_cell(value) for value in plain]
