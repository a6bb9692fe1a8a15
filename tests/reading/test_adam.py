"""ADaM's derived rows and changes from baseline."""

import pytest

from sap_pipeline.errors import DataError
from sap_pipeline.results.estimates import pick
from tests.report.support import facts_of
from tests.support import row, run_plan, simulated_trial

VISITS = {"pre": 0, "post": 8}
TABLE = {"file": "trial.csv", "parameter": "PARAMCD"}
OBSERVED = TABLE | {"keep_rows": {"DTYPE": ""}}
ANCOVA = {"method": "ancova", "fixed": "baseline + arm", "standardise_by": "baseline_sd"}


@pytest.fixture
def adqs():
    """Twenty people, of whom the first five are carried forward."""
    table = simulated_trial(20, missing=0, visits=VISITS)
    base = table.groupby("id").y.transform("first")
    carried = (table.visit == "post") & (table.id < "P005")
    value = table.y.mask(carried, base)
    change = (value - base).where(table.visit == "post")
    columns = {"AVAL": value, "BASE": base, "CHG": change, "PCHG": 100 * change / base}
    return table.assign(PARAMCD="BAI", PARAM="Anxiety", DTYPE=carried.map({True: "LOCF", False: ""}), **columns)


def run(folder, table, data, outcomes, **sections):
    return run_plan(folder, table, data=data, outcomes=outcomes, design={"visits": VISITS}, **sections)


def warnings(results):
    return "\n".join(notice.message for notice in results.findings.notices if notice.level == "attention")


def test_carried_values_are_analysed_but_not_counted_as_assessed(tmp_path, adqs):
    outcomes, analyses = {"bai": {"column": "BAI.AVAL"}}, {"main": ANCOVA | {"outcome": "bai"}}
    for table, analysed in ((TABLE, 20), (OBSERVED, 15)):
        results = run(tmp_path, adqs, {"adqs": table}, outcomes, analyses=analyses)
        assert row(results, "followed_up", visit="post").estimate == 15
        assert row(results, "participants", analysis="main").estimate == analysed
        assert ("DTYPE: 5 LOCF" in warnings(results)) == (analysed == 20)
        assert ("15 were observed and 5 filled in" in facts_of(results)["Endpoint"]) == (analysed == 20)
    assert results.plan.label_of("bai") == "Anxiety"


def test_observed_rows_are_not_filled_from_another_table(tmp_path, adqs):
    with pytest.raises(DataError, match=r"'carried' has 5 values that 'seen' lacks.*\n.*'table: seen'"):
        run(tmp_path, adqs, {"seen": OBSERVED, "carried": TABLE}, {"bai": {"column": "BAI.AVAL"}})


def test_the_baseline_is_not_taken_from_a_change_again(tmp_path, adqs):
    sources = {
        "value": {"column": "BAI.AVAL"},
        "adam": {"column": "BAI.CHG"},
        "derived": {"derive": "BAI.AVAL - BAI.BASE"},
        "stated": {"column": "BAI.gain", "change_from_baseline": "absolute"},
        "percent": {"column": "BAI.PCHG"},
    }
    outcomes = {name: source | {"baseline_column": "BAI.BASE"} for name, source in sources.items()}
    analyses = {"main": ANCOVA | {"outcome": list(outcomes)}}
    results = run(tmp_path, adqs.assign(gain=adqs.CHG), {"adqs": TABLE}, outcomes, analyses=analyses)
    sizes = {name: row(results, "d_within", "active", "post", outcome=name).estimate for name in outcomes}
    assert sizes.pop("percent") is None
    assert sizes == pytest.approx(dict.fromkeys(sizes, sizes["value"]))


def test_a_change_has_no_value_at_baseline_and_can_be_imputed(tmp_path, adqs):
    outcomes, imputations = (
        {"chg": {"column": "BAI.CHG", "baseline_column": "BAI.BASE"}},
        {"mi": {"method": "chained", "m": 5}},
    )
    analyses = {"main": ANCOVA | {"outcome": "chg", "imputation": "mi"}}
    results = run(tmp_path, adqs, {"adqs": OBSERVED}, outcomes, imputations=imputations, analyses=analyses)
    assert row(results, "participants", analysis="main").estimate == 20
    assert all(each.estimate is None for each in pick(results.estimates, quantity="mean", visit="pre"))
