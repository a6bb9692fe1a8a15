import json

import pytest
import yaml
from jsonschema import Draft202012Validator

from sap_pipeline.runtime.bundled import bundled
from tests.support import BASE, sap
from tests.test_docs import DESIGN, plan_blocks


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(sap("schema").output)
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def faults(validator, plan):
    return [(list(error.path), error.message[:200]) for error in validator.iter_errors(json.loads(json.dumps(plan)))]


@pytest.mark.parametrize("path", sorted(bundled("configs").glob("*.yaml")), ids=lambda path: path.stem)
def test_the_examples_are_valid(validator, path):
    assert faults(validator, yaml.safe_load(path.read_text(encoding="utf-8"))) == []


@pytest.mark.parametrize("text", list(plan_blocks()))
def test_the_docs_plans_are_valid(validator, text):
    written = yaml.safe_load(text)
    assert faults(validator, {"format": 1} | written | {"design": DESIGN | written.get("design", {})}) == []


@pytest.mark.parametrize(
    ("text", "valid"),
    [
        ("design: {control: 0, arms: [0, 1], visits: {1: 0}, baseline: 1, labels: {0: No}}", True),
        ("{title: 2024, outcomes: {y: }, report: {baseline: [age, sex]}}", True),
        ("estimands: {e: {events: {stopped: hypothetical}}}", True),
        ("analyses: {a: {method: linear_mixed, outcome: y, fixed: 1, random: {participant: 1}}}", True),
        ("estimands: {e: {events: {stopped: ignore}}}", False),
        ("analyses: {a: {method: ancova, outcome: y, fixed: arm, residual: ar1}}", False),
        ("analyses: {a: {method: ancova, outcome: y}}", False),
        ("outcomes: {y: {range: 5}}", False),
        ("outcome: {}", False),
        ("format: 2", False),
    ],
)
def test_shorthands_pass_and_faults_do_not(validator, text, valid):
    assert (faults(validator, BASE | yaml.safe_load(text)) == []) == valid
