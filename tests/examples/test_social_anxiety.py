import pandas as pd
import pytest

import sap_pipeline
from sap_pipeline.results.estimates import pick
from sap_pipeline.runtime.bundled import bundled
from tests.support import row


def test_the_whole_plan_runs_and_finds_what_was_planted_in_its_data(tmp_path):
    text, data = (bundled("configs") / "social_anxiety.yaml").read_text(), bundled("sample_data")
    assert "    m: 100\n" in text
    quick = text.replace("    m: 100\n", "    m: 3\n    iterations: 2\n").replace("../sample_data", data.as_posix())
    (tmp_path / "plan.yaml").write_text(quick)
    results = sap_pipeline.run(tmp_path / "plan.yaml", jobs=1)
    assert not results.failures
    assert len({estimate.key for estimate in results.estimates}) == len(results.estimates)

    flagged = [entry for listing in results.findings.listings for entry in listing.rows if entry[2].startswith("sias:")]
    assert {person for person, _, _ in flagged} == set(results.plan.exclusions["invalid_responding"].participants)
    assert row(results, "differing", given={"table": "visits"}).estimate == 3
    rescored = [own.estimate for own in pick(results.estimates, quantity="differing") if "column" in own.given]
    assert rescored == [0] * 6
    omega = row(results, "omega", visit="assess", outcome="sias").estimate
    assert row(results, "reliability", outcome="recovered").estimate == pytest.approx(omega)

    visits, people = (pd.read_csv(data / "social_anxiety" / f"{name}.csv") for name in ("visits", "participants"))
    sessions = visits.groupby("id").attended.sum().drop(["SA017", "SA064"])
    own = sessions[(sessions > 0) & sessions.index.isin(people.id[people.treatment == "verbal"])]
    found = [row(results, quantity, "verbal", "fu1", analysis="sessions").estimate for quantity in ("mean", "sd")]
    assert found == pytest.approx([own.mean(), own.std()])

    stopped = people[people.why_discontinued.notna()].treatment.value_counts()
    assert row(results, "discontinued", "imagery").estimate == stopped["imagery"]
    twice = visits[~visits.id.isin(["SA017", "SA064"])].dropna(subset=["severity", "second_rater"])
    assert set(twice.visit) == {"assess", "fu1", "fu6"}
    assert row(results, "agreement").estimate == pytest.approx(((twice.severity >= 4) == twice.second_rater).mean())
    assert {own.analysis for own in pick(results.estimates, quantity="tipping_delta")} == {
        "sias",
        "diagnosis",
        "severity",
    }
    design = [notice for notice in results.findings.notices if (notice.stage, notice.level) == ("design", "attention")]
    assert [notice.analysis for notice in design] == ["diagnosis"]  # its source plan ignores the groups
