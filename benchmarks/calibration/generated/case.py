"""A plan with its data."""

import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from benchmarks.calibration.generated.data import Design, Keys, records_of, simulated
from sap_pipeline import run
from sap_pipeline.loader import build_plan
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.text.source import Source
from sap_pipeline.results.results import Results

MAIN = "main"  # the analysis under test


@dataclass(frozen=True)
class Case:
    seed: int
    design: Design
    written: Keys  # the plan, as its YAML file would hold it
    table: pd.DataFrame = field(repr=False)
    folder: Path = Path("generated")  # where its lock would be

    @property
    def analysis(self) -> Keys:
        return dict(self.written["analyses"][MAIN])

    @property
    def imputation(self) -> str | None:
        """The method by which the analysis imputes."""
        name = self.analysis.get("imputation")
        return self.written["imputations"][name]["method"] if name else None

    @property
    def strategies(self) -> dict[str, str]:
        """By intercurrent event."""
        name = self.analysis.get("estimand")
        events = self.written["estimands"][name]["events"] if name else {}
        return {event: handling["strategy"] for event, handling in events.items()}

    @cached_property
    def plan(self) -> Plan:
        return build_plan(self.written, Source(self.folder / "plan.yaml", ""), [])

    @cached_property
    def results(self) -> Results:
        return self.run()

    @property
    def frames(self) -> dict[str, pd.DataFrame]:
        return {"trial": self.table} | ({"harms": records_of(self.table)} if "harms" in self.written["data"] else {})

    def run(self, blind: bool = False) -> Results:
        return run(self.plan, data=self.frames, jobs=1, blind=blind)

    def with_keys(self, **sections: object) -> "Case":
        """Mappings are merged into the plan's, and None removes a key."""
        return replace(self, written=_merged(self.written, sections))

    def with_analysis(self, **keys: object) -> "Case":
        return self.with_keys(analyses={MAIN: keys})

    def with_table(self, table: pd.DataFrame) -> "Case":
        return replace(self, table=table)

    def with_new_data(self, seed: int, effect: float = 0.5, complete: bool = False) -> "Case":
        return self.with_table(simulated(self.design, seed, effect, complete)).with_keys(seed=seed)


def _merged(old: Keys, new: Keys) -> Keys:
    merged = copy.deepcopy(old)
    for key, value in new.items():
        if value is None:
            merged.pop(key, None)
        else:
            merged[key] = _merged(merged.get(key, {}), value) if isinstance(value, dict) else value
    return merged
