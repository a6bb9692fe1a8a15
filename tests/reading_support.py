"""Read small files, written out in the tests, as far as the validated trial."""

from dataclasses import dataclass

import numpy as np
import pytest

from sap_pipeline import load_plan
from sap_pipeline.errors import SapError
from sap_pipeline.reading.files import read_table
from sap_pipeline.results.findings import Findings
from sap_pipeline.stages.read import read
from sap_pipeline.stages.validate import validate
from sap_pipeline.trial.trial import Trial
from tests.support import write_plan

TWO_VISITS = {"visits": {"pre": 0, "post": 8}}
CLEAN = "id,arm,visit,y\n1,control,pre,10.5\n1,control,post,8\n2,active,pre,1200.25\n2,active,post,\n"
CLEAN_Y = {"1": [10.5, 8], "2": [1200.25, None]}


@dataclass
class Loaded:
    trial: Trial
    findings: Findings

    def __getitem__(self, name):
        """Each participant's values, with None for missing and categories as their labels."""
        column = self.trial.variable(name)

        def shown(value):
            return None if np.isnan(value) else column.levels[int(value)] if column.levels else float(value)

        return {str(who): list(map(shown, row)) for who, row in zip(self.trial.ids, column.values[0], strict=True)}

    @property
    def arms(self):
        return {str(who): self.trial.arms[arm] for who, arm in zip(self.trial.ids, self.trial.arm, strict=True)}

    @property
    def notes(self):
        return "\n".join(notice.message for notice in self.findings.notices)

    @property
    def removals(self):
        return {removal.reason: removal.by_arm for removal in self.findings.removals}


def plan_for(folder, content=None, file="trial.csv", table=None, design=None, uses=(), **sections):
    """`table` holds the table's keys, and `uses` the columns to read as covariates."""
    if content is not None:
        (folder / file).write_bytes(content.encode() if isinstance(content, str) else content)
    data = {"trial": {"file": file} | (table or {})} | sections.pop("data", {})
    if uses:
        rules = {name: {"require": f"missing(`{name}`) >= 0"} for name in uses}
        sections["checks"] = {"rules": rules} | sections.get("checks", {})
    return load_plan(write_plan(folder, data=data, design=TWO_VISITS | (design or {}), **sections))


def load(folder, content=None, frames=None, **settings):
    plan = plan_for(folder, content, **settings)
    tables, found = read(plan, frames)
    trial, validated = validate(plan, tables)
    return Loaded(trial, found + validated)


def refusal(folder, content=None, **settings):
    with pytest.raises(SapError) as caught:
        load(folder, content, **settings)
    return str(caught.value)


def column_of(folder, cells, delimiter=",", beside="1", **table):
    """How a column of these cells is read."""
    rows = [["id", "x", "other"], *([f"P{number}", f'"{cell}"', f'"{beside}"'] for number, cell in enumerate(cells))]
    plan = plan_for(folder, "".join(delimiter.join(row) + "\n" for row in rows), table=table)
    return list(read_table(plan, plan.data["trial"]).column("x", "to test"))


def with_column(name, cells, content=CLEAN):
    return "".join(f"{line},{cell}\n" for line, cell in zip(content.splitlines(), [name, *cells], strict=True))
