from tests.support import run_plan, simulated_trial


def test_an_arm_that_is_lost_by_accident_is_named_with_the_cause(tmp_path):
    table = simulated_trial()
    table["sessions"] = table.age.where(table.arm == "active")
    ancova = {"method": "ancova", "outcome": "y", "fixed": "baseline + arm"}
    results = run_plan(
        tmp_path,
        table,
        populations={"adherent": {"where": "sessions >= 6"}, "treated": {"where": 'arm == "active"'}},
        analyses={
            "population": ancova | {"population": "adherent"},
            "covariate": ancova | {"fixed": "sessions + arm"},
            "meant": ancova | {"population": "treated"},
            "chosen": ancova | {"population": "adherent", "arms": ["active"]},
        },
    )
    said = {each.analysis: each.message for each in results.findings.notices if "Nobody in control" in each.message}
    assert set(said) == {"population", "covariate"}
    assert 'arm == "control" or (sessions >= 6)' in said["population"]
    assert "all lack sessions" in said["covariate"]
