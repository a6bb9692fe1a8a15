"""Slips and other programs' habits get the line and the words that mend them."""

import pytest

from sap_pipeline import PlanError, load_plan
from sap_pipeline.plan.language.expressions import parse_expression
from sap_pipeline.plan.section import Refusal

PLAN = """\
format: 1
title: A trial
data:
  trial: {file: trial.csv, wide: {y: "y_{visit}"}}
design: {participant: id, arm: arm, control: a, visits: {pre: 0, post: 1}}
outcomes: {y: {}}
analyses:
  main:
    method: linear_mixed
    outcome: y
    fixed: arm * visit
    residual: unstructured
"""


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ("a > 1 & b < 2", "Write 'and', 'or' and 'not', in small letters."),
        ("a > 1 AND b == 'x = y'", "Write 'and', 'or' and 'not', in small letters."),
        ("not is.na(a)", "Write missing(x), or not missing(x)."),
        ("a != .", "Write missing(x), or not missing(x)."),
        ("a %in% c(1,2)", 'Write x in ["a", "b"].'),
        ("ifelse(a > 1, 1, 0)", "Write 'a if condition else b'."),
        ("a ^= 1", "Write != for 'is not'."),
        ("a ge 1", "Write == != < <= > >=."),
        ("a = 1", "Write == to compare."),
        ("a > 0,5", "Write numbers with a decimal point, as in 0.5."),
    ],
)
def test_expressions(text, fix):
    with pytest.raises(Refusal) as caught:
        parse_expression(text)
    assert caught.value.fix.startswith(fix)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("linear_mixed", "MMRM", 9, "Did you mean 'linear_mixed'?"),
        ("fixed:", "formula:", 11, "Did you mean 'fixed'?"),
        ("unstructured", "UN", 12, "Did you mean 'unstructured'?"),
        ("{pre: 0, post: 1}", "[pre, post]", 5, "Give each visit its time"),
        ('"y_{visit}"', "[y_pre, y_post]", 4, "pattern"),
        ('"y_{visit}"', "y_{visit}", 4, "needs quotes"),
        ("trial.csv", '"C:\\Users\\trial.csv"', 4, "backslash"),
        ("A trial", "CBT: a trial", 2, "holds a colon"),
        ("outcome: y", "outcome:y", 10, "a space"),
        ("    outcome", "   outcome", 10, "line up"),
        ("    outcome", "      outcome", 10, "line up"),
        ("{y: {}}", "{y: {}", 6, "not closed"),
        ("arm * visit", '"arm" * visit', 11, "YAML"),
    ],
)
def test_plans(tmp_path, old, new, line, words):
    (tmp_path / "plan.yaml").write_text(PLAN.replace(old, new))
    with pytest.raises(PlanError) as caught:
        load_plan(tmp_path / "plan.yaml")
    (problem,) = caught.value.problems
    assert f"line {line}" in problem.place
    assert words in str(problem)


def test_a_plan_named_without_its_ending(tmp_path):
    (tmp_path / "plan.yaml").write_text(PLAN)
    with pytest.raises(PlanError, match=r"Did you mean '.*plan\.yaml'"):
        load_plan(tmp_path / "plan")
