import json
from pathlib import Path

import pytest

from sap_pipeline import PlanError, load_plan
from sap_pipeline.pipeline import load_trial, select
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.datasets import Datasets
from tests.support import write_plan

ANCOVA = {"method": "ancova", "outcome": "y", "fixed": "baseline + arm", "imputation": "mi"}


def reference_values(topic="imputation"):
    return json.loads((Path(__file__).parents[2] / "reference" / f"{topic}.json").read_text())


def sections(imputation=None, analysis=None, **more):
    """A plan's sections, for one imputation `mi` and one analysis `main`."""
    imputation = imputation or {}
    quick = {} if "method" in imputation else {"method": "chained", "m": 10, "iterations": 5}
    analysis = {key: value for key, value in (ANCOVA | (analysis or {})).items() if value is not None}
    return {"imputations": {"mi": quick | imputation}, "analyses": {"main": analysis}} | more


def imputed(folder, table, imputation=None, analysis=None, **more):
    """The data that the analysis sees, and what was found on the way."""
    plan, workers = load_plan(write_plan(folder, table, **sections(imputation, analysis, **more))), Workers(1)
    trial, members, _ = select(*load_trial(plan, None, workers))
    datasets = Datasets(trial, members, workers)
    return datasets.of(plan.analyses["main"]), datasets.findings


def predictors(findings, outcome, visit, arm=None):
    rows = [row for row in findings.estimates if (row.quantity, row.arm) == ("predictors", arm)]
    (found,) = [row for row in rows if (row.outcome or row.given["variable"], row.visit) == (outcome, visit)]
    return found.note.split("; ")


def refused(folder, imputation=None, analysis=None, **more):
    with pytest.raises(PlanError) as caught:
        load_plan(write_plan(folder, None, **sections(imputation, analysis, **more)))
    return str(caught.value)


def with_event(table, strategy, people=16, visit="post"):
    """The first people stop at a visit. Returns the plan's sections for that."""
    table["stopped"] = table.id.map(dict.fromkeys(table.id.unique()[:people], visit))
    return {"events": {"stop": {"visit_column": "stopped"}}, "estimands": {"e": {"events": {"stop": strategy}}}}
