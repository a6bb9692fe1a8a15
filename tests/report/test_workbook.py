"""The workbook's sheet of estimates, as two readers see it."""

import io

import openpyxl
import pandas as pd

from sap_pipeline.report.writers.workbook import workbook
from sap_pipeline.results.writers import flat_row
from tests.support import run_plan, simulated_trial


def test_every_estimate_keeps_its_value_and_type(tmp_path):
    analysis = {"method": "ancova", "outcome": "y", "fixed": "arm", "hypothesis": {"type": "superiority"}}
    results = run_plan(tmp_path, simulated_trial(), analyses={"=1 <& 2": analysis})
    content = workbook(results, [])
    _, *rows = openpyxl.load_workbook(io.BytesIO(content))["Estimates"].values
    assert rows == [tuple(None if cell == "" else cell for cell in flat_row(row)) for row in results.estimates]
    assert any(cell is True or cell is False for row in rows for cell in row)
    read = pd.read_excel(io.BytesIO(content), "Estimates", engine="calamine")
    assert read["se"].equals(results.to_frame()["se"].astype(float))
