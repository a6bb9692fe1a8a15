import numpy as np
import pytest
import statsmodels.api as sm

from sap_pipeline.loader import load_plan
from sap_pipeline.pipeline import load_trial
from sap_pipeline.runtime.workers import Workers
from tests.methods.harms.trials import people_and_events, run, said, write
from tests.support import row, sap, simulated_trial

RASHES = {
    "rashes": {"type": "count", "derive": 'records(events, organ == "Skin" and onset <= days)', "exposure": "days"}
}
RATES = {"method": "generalised_mixed", "family": "poisson", "outcome": "rashes", "fixed": "arm + age"}


def rashes(people, events):
    return people.id.map(events.merge(people).query("organ == 'Skin' and onset <= days").id.value_counts()).fillna(0)


def test_counted_records_go_to_a_count_model(tmp_path):
    people, events = people_and_events()
    results = run(tmp_path, people, events, outcomes=RASHES, analyses={"rates": RATES})
    covariates = sm.add_constant(people.assign(active=(people.arm == "active") * 1.0)[["active", "age"]])
    fitted = sm.GLM(rashes(people, events), covariates, sm.families.Poisson(), exposure=people.days).fit()
    assert row(results, "ratio", "active").estimate == pytest.approx(np.exp(fitted.params["active"]), rel=1e-6)


def test_a_count_stays_as_it_is_when_covariates_are_imputed_and_people_resampled(tmp_path):
    people, events = people_and_events()
    people.loc[:5, "age"] = None
    bootstrap = {"samples": 100, "interval": "percentile", "reimpute": 2}
    analyses = {"plain": RATES | {"fixed": "arm"}, "filled": RATES | {"imputation": "filled", "bootstrap": bootstrap}}
    imputations = {"filled": {"method": "chained", "m": 3, "iterations": 2}}
    results = run(tmp_path, people, events, outcomes=RASHES, analyses=analyses, imputations=imputations)
    plain, filled = (row(results, "ratio", "active", analysis=name) for name in analyses)
    assert row(results, "participants", analysis="filled").estimate == 90
    assert filled.estimate == pytest.approx(plain.estimate, rel=0.1) and filled.lower < filled.estimate < filled.upper


def test_records_follow_their_people_through_any_selection(tmp_path):
    people, events = people_and_events()
    plan = load_plan(write(tmp_path, people, events, populations={"late": {"where": "records(events, onset > 9) > 0"}}))
    trial, rng = load_trial(plan, None, Workers(1))[0], np.random.default_rng(1)
    for chosen in (rng.integers(0, 90, 120), rng.random(90) < 0.5, np.zeros(90, bool)):
        selected = trial.select(chosen)
        records = selected.records["events"]
        expected = [(at, day) for at, who in enumerate(selected.ids) for day in events.onset[events.id == who]]
        assert list(zip(records.person, records.columns["onset"].values.ravel(), strict=True)) == expected
        assert list(events.id[records.row - 2]) == list(selected.ids[records.person])


def test_in_a_trial_with_visits_a_condition_reads_a_record_s_own_visit_and_a_person_s_baseline(tmp_path):
    visits, events = simulated_trial(90), people_and_events()[1]
    events["visit"] = np.where(events.onset < 200, "mid", "unscheduled")
    design = {"visit": "visit", "visits": {"pre": 0, "mid": 4, "post": 8, "late": 20}, "baseline": "pre"}
    where = 'records(events, visit == "unscheduled" and baseline(y) > 30) > 0'
    results = run(tmp_path, visits, events, design=design, populations={"chosen": {"where": where}})
    expected = set(visits.query("visit == 'pre' and y > 30").id) & set(events.id[events.onset >= 200])
    assert row(results, "population", given={"population": "chosen"}).estimate == len(expected)
    done = sap(
        "check",
        write(tmp_path, visits, events, design=design, exclusions={"x": {"where": "records(events, y > 30) > 0"}}),
    )
    assert done.exit_code and "A record belongs to no visit" in done.output


def test_a_label_that_no_record_has_matches_none_with_a_warning(tmp_path):
    populations = {"alive": {"where": 'records(events, severity == "Fatal") == 0'}}
    results = run(tmp_path, *people_and_events(), populations=populations)
    assert row(results, "population", given={"population": "alive"}).estimate == 90
    assert "No record of table 'events' has 'Fatal' in 'severity'" in said(results)


@pytest.mark.parametrize(("person", "message"), [("P999", "P999 is not in the trial"), (None, "no participant id")])
def test_a_record_of_someone_who_is_not_in_the_trial_names_its_row(tmp_path, person, message):
    people, events = people_and_events()
    events.loc[7, "id"] = person
    done = sap("check", write(tmp_path, people, events.assign(arm="active")))
    assert done.exit_code and "events.csv, row 9" in done.output and message in done.output


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"outcomes": {"onset": {}}}, "'onset' belongs to the records of table 'events'"),
        ({"populations": {"x": {"where": 'serious == "Y"'}}}, "'serious' belongs to the records"),
        ({"outcomes": {"onset": {"table": "events"}}}, "Table 'events' holds records"),
        ({"outcomes": {"n": {"derive": "records(evnts)"}}}, "Did you mean 'events'"),
        ({"outcomes": {"n": {"derive": "records(events, onset)"}}}, "not true or false"),
        ({"outcomes": {"n": {"derive": "records(events, records(events) > 1)"}}}, "cannot itself count records"),
        ({"data": {"events": {"file": "events.csv", "records": True}}}, "none says who is in the trial"),
    ],
)
def test_check_refuses(tmp_path, sections, message):
    done = sap("check", write(tmp_path, *people_and_events(), **sections))
    assert done.exit_code and message in " ".join(done.output.split()), done.output
