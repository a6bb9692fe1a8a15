"""A lock covers the tables that score an outcome."""

from sap_pipeline.commands.lock.lock import lock, lock_status
from sap_pipeline.loader import load_plan
from tests.support import simulated_trial, write_plan


def test_an_edited_lookup_table_is_a_deviation(tmp_path):
    lookup = {"of": "raw", "file": "norms.csv", "raw_column": "raw", "score_column": "t"}
    path = write_plan(tmp_path, simulated_trial().assign(raw=1), outcomes={"t": {"lookup": lookup}})
    plan, norms = load_plan(path), tmp_path / "norms.csv"
    norms.write_bytes(b"raw,t\n1,40\n2,50\n")
    lock(plan, None)
    norms.write_bytes(b"raw,t\r\n2,50\r\n1,40\r\n")
    assert lock_status(plan).status == "unchanged"
    norms.write_bytes(b"raw,t\n1,45\n2,50\n")
    (deviation,) = lock_status(plan).deviations
    assert deviation.key.startswith("outcomes.t.lookup")
    lock(plan, "The manual's erratum")
    assert (lock_status(plan).status, lock_status(plan).locks[-1].changes) == ("unchanged", (deviation,))
