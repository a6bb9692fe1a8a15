"""Collect the faults in the data, so that all of them are reported at once."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from sap_pipeline.errors import DataError, Problem, counted
from sap_pipeline.results.findings import Check, Findings, Listing, Notice

_SHOWN, _ALIKE = 10, 3


@dataclass(frozen=True)
class Fault:
    place: str
    message: str
    participant: str = ""
    visit: str = ""


def _varied(faults: Sequence[Fault]) -> Sequence[Fault]:
    """The faults to show. One text in a hundred cells must not hide the other kinds."""
    if len(faults) <= _SHOWN:
        return faults
    times, shown = Counter[str](), []
    for fault in faults:
        times[fault.message] += 1
        if times[fault.message] <= _ALIKE:
            shown.append(fault)
    return shown[:_SHOWN]


@dataclass
class Audit:
    errors: list[Problem] = field(default_factory=list)
    findings: Findings = field(default_factory=Findings)

    def record(
        self, name: str, description: str, severity: str, faults: Sequence[Fault], fix: str, consequence: str = ""
    ) -> None:
        """One check's result. `description` says what should hold; `consequence`, what a warning does to the data."""
        self.findings += Findings(checks=(Check(name, description, len(faults), consequence if faults else ""),))
        if faults and severity == "error":
            shown = _varied(faults)
            self.errors += [Problem(fault.place, fault.message, "") for fault in shown]
            more = f"There are {len(faults) - len(shown)} more like this. " if len(faults) > len(shown) else ""
            self.errors[-1] = Problem(self.errors[-1].place, self.errors[-1].message, more + fix)
        elif faults:
            message = f"The check '{description}' failed {counted(len(faults), 'time')}. {consequence}".strip()
            rows = tuple((fault.participant, fault.visit, f"{fault.place}: {fault.message}") for fault in faults)
            self.findings += Findings(
                notices=(Notice("attention", "validate", message),), listings=(Listing(description, rows),)
            )

    def stop_at_errors(self) -> None:
        if self.errors:
            raise DataError(*dict.fromkeys(self.errors))
