"""The CONSORT diagram counts clusters only where they go with the arms."""

import pytest

from sap_pipeline.presentation.blocks import Figure
from tests.report.support import blocks_of, words_in
from tests.support import run_plan, simulated_trial

MODEL = {
    "method": "linear_mixed",
    "outcome": "y",
    "fixed": "baseline + arm",
    "visits": "late",
    "random": {"cluster": 1},
}


@pytest.mark.parametrize("randomised", [True, False])
def test_sites_that_cut_across_the_arms_are_not_called_clusters(randomised, tmp_path):
    """One person has a site alone, so not every site holds every arm."""
    table = simulated_trial(people=90)
    site = (table.groupby(["arm", "visit"]).cumcount() % 4).astype(str)
    table["site"] = ((table.arm if randomised else "S") + site).mask(table.id == table.id[0], "small")
    results = run_plan(tmp_path, table, design={"cluster": "site"}, analyses={"a": MODEL})
    (diagram,) = (each for each in blocks_of(results, Figure) if "CONSORT" in each.caption)
    assert ("clusters" in " ".join(words_in(diagram))) == randomised
