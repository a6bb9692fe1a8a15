import pytest

from sap_pipeline import load_plan
from sap_pipeline.errors import PlanError
from sap_pipeline.plan.language.expressions import parse_expression
from sap_pipeline.stages.read import read
from tests.reading_support import CLEAN

PLAN = """\
format: 1
title: "Malmö: the “sham” trial"
data:
  trial:
    file: 'trial.csv'
    missing: [-99, "not done"]
design:
  participant: id
  arm: arm
  visit: visit
  control: control
  visits: {"pre": 0, post: 8}
outcomes:
  y:
    label: The patients’ “own” score
"""
FORMS = {
    "byte-order mark": (PLAN.encode("utf-8-sig"), "byte-order mark"),
    "UTF-16": (PLAN.encode("utf-16"), "UTF-16"),
    "Windows-1252": (PLAN.encode("cp1252"), "Windows-1252"),
    "CRLF": (PLAN.replace("\n", "\r\n").encode(), ""),
    "tabs": (PLAN.replace("  ", "\t").replace("arm: ", "arm:\t").encode(), "Tabs"),
    "non-breaking spaces": (PLAN.replace(" ", "\u00a0").encode(), "Non-breaking"),
    "curly quotes": (
        PLAN.replace("'trial.csv'", "‘trial.csv’")
        .replace('"pre"', "“pre”")
        .replace('"not done"', "“not done”")
        .encode(),
        "Curly quotes",
    ),
    "a dash for a minus": (PLAN.replace("-99", "–99").encode(), "minus signs"),
}


def written(folder, content):
    (folder / "plan.yaml").write_bytes(content)
    return load_plan(folder / "plan.yaml")


@pytest.mark.parametrize("form", FORMS)
def test_a_plan_saved_another_way_is_the_same_plan_and_the_report_says_how(tmp_path, form):
    content, note = FORMS[form]
    (tmp_path / "trial.csv").write_text(CLEAN)
    clean, plan = written(tmp_path, PLAN.encode()), written(tmp_path, content)
    assert (plan.model_dump(), plan.source.lines) == (clean.model_dump(), clean.source.lines)
    assert note in " ".join(notice.message for notice in read(plan)[1].notices)


def test_quotes_within_text_stay_as_written(tmp_path):
    plan = written(tmp_path, PLAN.encode())
    assert (plan.title, plan.label_of("y")) == ("Malmö: the “sham” trial", "The patients’ “own” score")
    assert plan.source.notes == ()


def test_typeset_expressions():
    assert parse_expression("sex == “F” and x ≥ −1 or s ≠ ‘a–b’") == parse_expression(
        "sex == 'F' and x >= -1 or s != 'a–b'"
    )


def test_a_plan_in_an_unknown_encoding_is_not_guessed_at(tmp_path):
    with pytest.raises(PlanError, match="Save it as UTF-8"):
        written(tmp_path, PLAN.replace("Malmö", "Київ").encode("cp1251"))
