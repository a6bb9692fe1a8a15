"""A warning's statement goes to the summary, and its advice on the plan's keys to the supplement."""

from dataclasses import replace

import pytest

from sap_pipeline.results.findings import Findings, Notice
from tests.report.support import bullets_of, table_of
from tests.support import run_plan, simulated_trial


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    analyses = {"a": {"method": "ancova", "outcome": "y", "fixed": "baseline + age + arm", "at": "late"}}
    report = {"labels": {"age": "Age in years"}}
    return run_plan(tmp_path_factory.mktemp("plan"), simulated_trial(missing=0), analyses=analyses, report=report)


def warned(results, *messages):
    notices = tuple(Notice("attention", "fit", message, "a") for message in messages)
    return replace(results, findings=results.findings + Findings(notices=notices))


@pytest.mark.parametrize(
    "advice",
    [
        "'transform: log' allows for this.",
        "Check 'fixed'.",
        "If an empty cell means no, list its column under the table's 'blank_is_no'.",
        "It may lack the unit of 'design.visits'.",
    ],
)
def test_advice_moves_to_the_supplement(results, advice):
    results = warned(results, f"'age' is skewed. {advice} Nothing was changed.")
    statement = "'Age in years' is skewed. Nothing was changed."
    assert bullets_of(results, "Needs attention") == [f"A: {statement}"]
    assert table_of(results, "whoever writes the plan").rows == [["A", statement, advice]]


def test_a_sentence_that_names_a_column_stays(results):
    (item,) = bullets_of(warned(results, "Values are odd. Use 'age' with care."), "Needs attention")
    assert item.endswith("Use 'Age in years' with care.")


def test_warnings_that_differ_in_a_detail_are_given_once(results):
    messages = [f"It fits badly: by {size}. Limits rest on it." for size in (1, 2, 3)]
    assert len(bullets_of(warned(results, *messages[:2]), "Needs attention")) == 2
    results = warned(results, *messages)
    assert bullets_of(results, "Needs attention") == [
        "A: It fits badly. Limits rest on it. The supplement has the details."
    ]
    assert set(messages) <= set(bullets_of(results, ""))
