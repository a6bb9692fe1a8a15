"""Read and clean a workbook of 200,000 cells, against pandas reading it with openpyxl."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Ratio, cpu_seconds
from sap_pipeline.reading.files import read_file

ROWS, ITEMS = 4000, 47


def measure() -> list[Ratio]:
    rng, row = np.random.default_rng(1), np.arange(ROWS)
    table = pd.DataFrame({"id": row // 4, "arm": np.where(row // 4 % 2, "active", "control"), "visit": row % 4})
    table = table.join(pd.DataFrame(rng.integers(0, 5, (ROWS, ITEMS))).add_prefix("item"))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trial.xlsx")
        table.to_excel(path, index=False, engine="openpyxl")
        if len(read_file(path).rows) != ROWS:
            raise RuntimeError("some rows were not read")
        ours, theirs = cpu_seconds(lambda: read_file(path)), cpu_seconds(lambda: pd.read_excel(path, engine="openpyxl"))
    return [Ratio("Workbook of 200,000 cells", "pandas with openpyxl", ours, theirs)]
