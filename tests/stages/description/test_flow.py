import numpy as np
import pytest

from sap_pipeline import DataError
from sap_pipeline.presentation import drawing
from sap_pipeline.presentation.blocks import Figure, Table
from sap_pipeline.report.sections.participants import disposition_section, participants_section
from tests.support import row, run_plan, simulated_trial

LOG = "stage,reason\n" + "screened,Too far\n" * 4 + "Screened,\n" + "assessed,Declined\n" * 2 + "randomised,\n" * 20
SCREENING = {"file": "log.csv", "stages": ["screened", "assessed", "randomised"]}


def flow_table(results):
    table = next(block for block in disposition_section(results).blocks if isinstance(block, Table))
    return [" | ".join(line).strip() for line in table.rows]


def test_the_flow_accounts_for_everyone_from_screening_to_analysis(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    table = simulated_trial(20, missing=0)
    table["came"] = np.where(table.id == "P004", np.nan, ~table.id.isin(["P000", "P001", "P002"]))
    table["why_not"] = np.where(table.id == "P001", "Moved", "")
    table["why_lost"] = np.where((table.id == "P003") & (table.visit == "mid"), "Withdrew", "")
    table.loc[table.id.isin(["P003", "P005"]) & (table.visit != "pre"), "y"] = np.nan
    consort = {
        "screening": SCREENING, "started": "sum(came) > 0", "not_started_reason": "why_not", "lost_reason": "why_lost"
    }  # fmt: skip
    results = run_plan(
        tmp_path, table, report={"consort": consort}, exclusions={"bad": {"participants": "P006", "reason": "Invalid"}},
        analyses={"main": {"method": "ancova", "outcome": "y", "fixed": "baseline + arm", "at": "post"}},
    )  # fmt: skip
    assert flow_table(results) == [
        "Enrolment",
        "Screened | – | – | 27",
        "Excluded | – | – | 5",
        "Too far | – | – | 4",
        "No reason recorded | – | – | 1",
        "Assessed | – | – | 22",
        "Excluded | – | – | 2",
        "Declined | – | – | 2",
        "Randomised | 10 | 10 | 20",
        "Allocation",
        "Started treatment | 7 | 9 | 16",
        "Did not start | 2 | 1 | 3",
        "No reason recorded | 2 | 0 | 2",
        "Moved | 0 | 1 | 1",
        "Not known if started | 1 | 0 | 1",
        "Follow-up",
        "Assessed at post | 10 | 8 | 18",
        "Not assessed at post | 0 | 2 | 2",
        "Withdrew | 0 | 1 | 1",
        "No reason recorded | 0 | 1 | 1",
        "Analysis",
        "Excluded: Invalid | 1 | 0 | 1",
        "Analysed | 9 | 8 | 17",
        "Left out: No value at the analysed visits | 0 | 2 | 2",
    ]
    assert "log.csv" in results.provenance.data_sha256
    assert not any("screening log has" in notice.message for notice in results.findings.notices)


def test_a_plan_with_no_log_or_analysis_still_gets_a_diagram(tmp_path):
    results = run_plan(tmp_path, simulated_trial(30, arms=("control", "low", "high")))
    figure = next(block for block in participants_section(results).blocks if isinstance(block, Figure))
    svg = drawing.draw(figure, "consort").svg.replace("\u00a0", " ")
    assert "Randomised (n = 30)" in svg
    assert "Allocated to high (n = 10)" in svg
    assert (
        row(results, "followed_up", visit="late").estimate + row(results, "not_followed_up", visit="late").estimate
        == 30
    )


def test_a_log_that_disagrees_with_the_data_needs_attention(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    results = run_plan(tmp_path, simulated_trial(18), report={"consort": {"screening": SCREENING}})
    (notice,) = [notice for notice in results.findings.notices if notice.level == "attention"]
    assert notice.message == "The screening log has 20 people as 'randomised', but the data have 18."


def test_an_unknown_stage_is_named_with_its_row(tmp_path):
    (tmp_path / "log.csv").write_text(LOG + "asessed,Declined\n")
    with pytest.raises(DataError, match=r"row 29, column 'stage': 'asessed' is not a stage.\s+Did you mean 'assessed'"):
        run_plan(tmp_path, simulated_trial(20), report={"consort": {"screening": SCREENING}})
