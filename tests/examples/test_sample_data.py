import pandas as pd

from sample_data.generate.files import write_all
from sap_pipeline.runtime.bundled import bundled


def test_the_committed_data_are_what_the_seeded_generators_make(tmp_path):
    write_all(tmp_path)
    made, kept = (
        {p.relative_to(root) for p in root.glob("*/*") if p.suffix in (".csv", ".xlsx")}
        for root in (tmp_path, bundled("sample_data"))
    )
    assert made == kept
    for name in made:
        read = (lambda path: pd.concat(pd.read_excel(path, sheet_name=None))) if name.suffix == ".xlsx" else pd.read_csv
        pd.testing.assert_frame_equal(read(tmp_path / name), read(bundled("sample_data") / name))
