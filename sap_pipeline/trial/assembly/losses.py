"""Count by arm the values and rows that reading left out."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from sap_pipeline.errors import counted
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.table import Table
from sap_pipeline.results.findings import NO_ARM, Findings, Listing, Notice, Removal
from sap_pipeline.trial.trial import Trial


def count_losses(trial: Trial, tables: Mapping[str, Table]) -> Findings:
    """Rows by table, and values by the outcome or covariate that they would have fed."""
    arm_of = {str(person): trial.arms[arm] for person, arm in zip(trial.ids, trial.arm, strict=True)}
    counts: dict[tuple[str, str | None], Counter[str]] = defaultdict(Counter)
    for name, table in tables.items():
        feeds = _feeds(trial.plan, name)
        for loss in table.losses:
            if loss.people and (loss.column is None or loss.column in feeds):
                key = (loss.reason, feeds[loss.column]) if loss.column else (f"Table '{name}': {loss.reason}", None)
                counts[key].update(arm_of.get(person, NO_ARM) for person in loss.people)
    zeros = dict.fromkeys(trial.arms, 0)
    removals = tuple(
        Removal("read", reason, "values" if fed else "rows", zeros | by_arm, outcome=fed)
        for (reason, fed), by_arm in counts.items()
    )
    return Findings(removals=removals) + _vanished(trial.plan, tables)


def _feeds(plan: Plan, table: str) -> dict[str, str]:
    """For each header that the plan reads, the one outcome that reads it, or else the plan's name for the column."""
    spec, names, outcomes = plan.data[table], dict[str, str](), defaultdict[str, set[str]](set)
    for name, _, path in plan.columns_read:
        headers = spec.headers_of(name, plan.design.visits)
        for header in [name.rpartition(".")[2]] if spec.parameter else headers:
            names[header] = header if spec.parameter else name
            if path[0] == "outcomes" and not spec.parameter:
                outcomes[header].add(str(path[1]))
    return names | {header: min(users) for header, users in outcomes.items() if len(users) == 1}


def _vanished(plan: Plan, tables: Mapping[str, Table]) -> Findings:
    """Someone whose every row was filtered out is in no count of those randomised."""
    filtered = {person for t in tables.values() for loss in t.losses if loss.column is None for person in loss.people}
    for table in tables.values() if filtered else ():
        filtered.difference_update(("", *table.columns[str(plan.design.participant)]))
    if not filtered:
        return Findings()
    message = (
        f"'keep_rows' left no row of {counted(len(filtered), 'person', 'people')}, who therefore do not count as "
        "randomised. If they were, add a table with a row for everyone."
    )
    listing = Listing("No row after 'keep_rows'", tuple((person, "", "") for person in sorted(filtered)))
    return Findings(notices=(Notice("attention", "read", message),), listings=(listing,))
