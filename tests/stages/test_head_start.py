from pathlib import Path
from types import SimpleNamespace

import pytest

from sap_pipeline import load_plan
from sap_pipeline.stages.head_start import give_head_start

CONFIGS = Path(__file__).parents[2] / "configs"


def modules_for(plan):
    asked = []
    give_head_start(plan, SimpleNamespace(expect_work=lambda *modules: asked.extend(modules)))
    return asked


@pytest.mark.parametrize("name", ["health_anxiety", "social_anxiety", "cardiac_anxiety"])
def test_helpers_are_asked_for_modules_that_exist(name):
    modules = modules_for(load_plan(CONFIGS / f"{name}.yaml"))
    assert modules and all(__import__(module) for module in modules)


def test_a_short_plan_starts_no_helper():
    plan = load_plan(CONFIGS / "health_anxiety.yaml")
    short = plan.model_copy(update={"imputations": {}, "analyses": {"primary": plan.analyses["primary"]}})
    assert modules_for(short) == []
