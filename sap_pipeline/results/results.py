"""Everything that one run produced."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

from sap_pipeline.plan.model import Plan
from sap_pipeline.results.estimates import Estimate
from sap_pipeline.results.findings import Findings, Record
from sap_pipeline.results.prespecification import LockStatus
from sap_pipeline.results.provenance import Provenance

if TYPE_CHECKING:
    import pandas as pd

Value = TypeVar("Value")


@dataclass(frozen=True)
class Results:
    """The results of a plan. `estimates`, `failures` and `to_frame` are public; the rest is internal."""

    plan: Plan
    arms: tuple[str, ...]
    findings: Findings
    provenance: Provenance
    marks: tuple[str, ...] = ()  # printed on every page, such as "Simulated data"
    prespecification: LockStatus | None = None  # how the plan stands against its lock
    has_run: bool = True  # False where the plan is described before there are data, with no findings
    _worked_out: dict[Any, Any] = field(default_factory=dict, init=False, compare=False)

    def __repr__(self) -> str:
        """Short, for a notebook, and without the ids that the plan and the listings may hold."""
        return f"<Results of {self.plan.title!r}: {len(self.estimates):,} estimates, {len(self.failures)} failed>"

    @property
    def estimates(self) -> tuple[Estimate, ...]:
        """The rows of the estimates table, with the fields of `results.json`."""
        return self.findings.estimates

    @property
    def post_hoc(self) -> tuple[str, ...]:
        """The analyses that were added after the plan was locked."""
        return self.prespecification.post_hoc if self.prespecification else ()

    @property
    def failures(self) -> tuple[Record, ...]:
        """The analyses that failed, each with `analysis`, `outcome` and the `failure` in words."""
        return tuple(record for record in self.findings.records if record.failure)

    def to_frame(self) -> "pd.DataFrame":
        """The estimates table."""
        import pandas as pd

        return pd.DataFrame([vars(row) for row in self.estimates], columns=list(Estimate.__dataclass_fields__))


def once(results: Results, work_out: Callable[[Results], Value]) -> Value:
    """What follows from the results alone, and many parts of a report ask for. No method, as `Results` is exported."""
    if work_out not in results._worked_out:
        results._worked_out[work_out] = work_out(results)
    value: Value = results._worked_out[work_out]
    return value
