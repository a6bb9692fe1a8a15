"""Which participant and visit each row belongs to."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sap_pipeline.errors import counted, suggest
from sap_pipeline.reading.audit import Audit, Fault
from sap_pipeline.reading.layout import Part, split
from sap_pipeline.reading.table import Table
from sap_pipeline.reading.windows import UNDATED, assign_visits
from sap_pipeline.results.findings import Findings, Listing, Notice, Removal
from sap_pipeline.stats.arrays import Ints
from sap_pipeline.trial.trial import Trial

_ADVISED = 50  # distinct unknown visits that get a suggestion


@dataclass(frozen=True)
class Placed:
    """A table's usable rows."""

    name: str
    table: Table
    rows: Ints  # positions in the table
    person: Ints
    visit: Ints | None  # None for a table with a row for each participant


def place_rows(trial: Trial, tables: Mapping[str, Table], audit: Audit) -> list[Placed]:
    placer = _Placer(trial, tables, audit, {str(person): index for index, person in enumerate(trial.ids)})
    parts = [part for name, table in tables.items() for part in split(trial.plan, name, table)]
    placed = [placer.place(part) for part in parts]
    design = trial.plan.design
    checks = (
        ("unknown_visits", "Each row's visit is in the design", placer.unknown,
         "Correct the data, add the visit to the design, or set 'checks.unknown_visits: warning'. Rows that describe "
         "the participant go under the table's 'participant_rows'.", "Unplanned visit"),
        ("duplicates", f"There is one row for each participant{design.if_visits(' and visit')}", placer.repeated,
         " ".join(["Delete or merge the repeated rows.", *placer.hints]), "Repeated row; the first was kept"),
    )  # fmt: skip
    for check, description, faults, fix, reason in checks if design.has_visits else checks[1:]:
        audit.record(check, description, getattr(trial.plan.checks, check), faults, fix, "These rows were left out.")
        placer.count(reason, [fault.participant for fault in faults])
    return placed


@dataclass
class _Placer:
    trial: Trial
    tables: Mapping[str, Table]
    audit: Audit
    people: dict[str, int]
    unknown: list[Fault] = field(default_factory=list)
    repeated: list[Fault] = field(default_factory=list)
    hints: dict[str, None] = field(default_factory=dict)

    def place(self, part: Part) -> Placed:
        table, design = part.table, self.trial.plan.design
        ids, visits = table.columns[str(design.participant)], {label: i for i, label in enumerate(design.visits)}
        labels, skipped = self._labels(part)
        strange = [label for label in Counter(labels) if label and label not in visits]
        advice = {label: suggest(label, visits) for label in strange[:_ADVISED]}
        first: dict[tuple[int, int], int] = {}
        for index, (person, label) in enumerate(zip(ids, labels, strict=True)):
            if person not in self.people or index in skipped:
                continue
            if part.by_visit and label not in visits:
                message = (
                    f"'{label}' is not a planned visit. {advice.get(label, '')}" if label else "There is no visit."
                )
                self.unknown.append(Fault(table.place(index, design.visit), message.strip(), person, label))
            elif (earlier := first.setdefault((self.people[person], visits.get(label, 0)), index)) != index:
                what = f" for visit '{label}'" if label else ""
                message = f"Participant {person} already has a row{what}, row {table.rows[earlier]}."
                self.repeated.append(Fault(table.place(index), message, person, label))
                self.hints[self._hint(part)] = None
        keys = np.array(list(first), int).reshape(-1, 2)
        visit = keys[:, 1] if part.by_visit else None
        return Placed(part.name, table, np.array(list(first.values()), int), keys[:, 0], visit)

    def _labels(self, part: Part) -> tuple[Sequence[str], Mapping[int, str]]:
        """Each row's visit, and the rows that the windows leave out."""
        plan, table = self.trial.plan, part.table
        if not part.by_visit:
            return [""] * len(table.rows), {}
        if plan.data[part.name].windows is None:
            return table.column(str(plan.design.visit), "for the visit"), {}
        labels, left_out = assign_visits(plan, part.name, table, self.tables)
        ids = table.columns[str(plan.design.participant)]
        left_out = {index: reason for index, reason in left_out.items() if ids[index] in self.people}
        for reason in sorted(set(left_out.values())):
            self.count(reason, [ids[index] for index, own in left_out.items() if own == reason])
        if left_out:
            rows = tuple((ids[i], labels[i], f"{table.place(i)}: {reason}") for i, reason in left_out.items())
            self.audit.findings += Findings(listings=(Listing("Left out by the visit windows", rows),))
        if undated := sum(reason == UNDATED for reason in left_out.values()):
            message = f"Table '{part.name}': no visit could be given to {counted(undated, 'row')} for lack of a date."
            self.audit.findings += Findings(notices=(Notice("attention", "read", message),))
        return labels, left_out

    def _hint(self, part: Part) -> str:
        plan = self.trial.plan
        if part.repeats:
            return f"For a repeating instrument or event, set a rule, as in 'repeats: {{{part.repeats}: last}}'."
        if not part.by_visit:
            return plan.design.if_visits(
                "If rows are visits, check 'design.visit'.", "Or choose rows with 'keep_rows'."
            )
        if self.tables[part.name].find("PARAMCD"):
            return "In an ADaM table, set 'parameter: PARAMCD', and choose rows with 'keep_rows: {ANL01FL: Y}'."
        within = "If ids are unique only within a site, set 'design.participant_within'."
        return "Choose rows with 'keep_rows'." if plan.design.participant_within else within

    def count(self, reason: str, people: Sequence[str]) -> None:
        if people:
            lost = np.bincount([self.people[person] for person in people], minlength=self.trial.size)
            self.audit.findings += Findings(removals=(Removal("validate", reason, "rows", self.trial.by_arm(lost)),))
