"""The participants, each with an arm and perhaps a cluster."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from sap_pipeline import limits
from sap_pipeline.errors import DataError, Problem, counted, listed, suggest
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.audit import Audit, Fault
from sap_pipeline.reading.cells import natural_order, usual_spellings
from sap_pipeline.reading.table import Table
from sap_pipeline.results.findings import NO_ARM, Findings, Listing, Notice, Removal
from sap_pipeline.trial.assembly.cluster_numbering import numbering_doubts
from sap_pipeline.trial.assembly.design_doubts import crossover
from sap_pipeline.trial.randomisation import randomisation_of
from sap_pipeline.trial.trial import Trial

_Labelled = dict[str, tuple[str, str]]  # for each participant, a label and the cell that first gave it


def build_roster(plan: Plan, tables: Mapping[str, Table], audit: Audit) -> Trial:
    """A trial with participants but no columns yet."""
    design = plan.design
    everyone = _everyone(plan, tables, audit)
    arm_of, conflicts = _person_labels(plan, tables, "arm", audit)
    cluster_of, more = _person_labels(plan, tables, "cluster", audit)
    site_of, moved = _person_labels(plan, tables, "cluster_within", audit)
    audit.errors += crossover(plan, tables, [fault.participant for fault in conflicts])
    audit.stop_at_errors()
    more += moved
    if design.clustered_arms:
        cluster_of = _in_clustered_arms(plan, cluster_of, arm_of, audit)
        more = [fault for fault in more if fault.participant in cluster_of]
    if design.cluster_within:
        cluster_of = _within_sites(plan, cluster_of, site_of)
    labels = ({person: label for person, (label, _) in each.items()} for each in (cluster_of, arm_of))
    audit.findings += Findings(notices=tuple(numbering_doubts(plan, tables, *labels)))
    within = (
        "" if design.participant_within else " If ids are unique only within a site, set 'design.participant_within'."
    )
    audit.record(
        "one_arm_per_person", "Each participant has one arm" + (" and one cluster" if design.cluster else ""),
        plan.checks.one_arm_per_person, conflicts + more, f"Correct the data.{within}",
        "These participants were left out.",
    )  # fmt: skip
    arms = _arms(plan, {label for label, _ in arm_of.values()}, audit)
    unknown = _unknown_arms(plan, tables, everyone, arm_of, arms)
    audit.record(
        "unknown_arms", "Each participant's arm is in the design", plan.checks.unknown_arms, unknown,
        "Correct the data, add the arm to 'design.arms', or give the arms' codes under the table's 'value_labels'.",
        "These participants were left out.",
    )  # fmt: skip
    gone: set[str] = set()
    for reason, faults in (("Listed under two arms or clusters", conflicts + more), ("No valid arm", unknown)):
        if people := {fault.participant for fault in faults} - gone:
            audit.findings += Findings(removals=(Removal("validate", reason, "participants", {NO_ARM: len(people)}),))
            gone |= people

    kept = [person for person in everyone if person not in gone]
    codes = {label: code for code, label in enumerate(natural_order({label for label, _ in cluster_of.values()}))}
    cluster = np.array([codes[cluster_of[person][0]] if person in cluster_of else -1 for person in kept], int)
    arm = np.array([arms.index(arm_of[person][0]) for person in kept], int)
    if not kept:
        audit.errors.append(plan.problem(("design", "arm"), "No participant has one valid arm.", "Check this column."))
        audit.stop_at_errors()
    audit.findings += _stray_arms(plan, [arm_of[person][0] for person in kept])
    return Trial(
        plan,
        np.array(kept, str),
        arms,
        arm,
        cluster if design.cluster else None,
        randomisation=randomisation_of(arm, cluster),
    )


def _everyone(plan: Plan, tables: Mapping[str, Table], audit: Audit) -> list[str]:
    design, people = plan.design, set[str]()
    for table in tables.values():
        ids = table.column(str(design.participant), "for the participant")
        for index in [index for index, text in enumerate(ids) if not 0 < len(text) <= limits.ID_LENGTH][:5]:
            lack = "participant id" + (" or no site" if design.participant_within else "")
            message = (
                f"This id is longer than {limits.ID_LENGTH} characters." if ids[index] else f"This row has no {lack}."
            )
            audit.errors.append(Problem(table.place(index, design.participant), message, "Correct or delete the row."))
        people.update(ids)
    people.discard("")
    if len(people) * len(design.visits) > limits.PARTICIPANT_VISITS:
        message = f"Participants times visits is more than the limit of {limits.PARTICIPANT_VISITS:,}."
        raise DataError(plan.problem(("design", "participant"), message, "Check that this column holds the ids."))
    if twins := usual_spellings(dict.fromkeys(people, 1)):
        message = "Some ids differ from another only in letter case or spacing. They were read as different people."
        rows = tuple((person, "", f"Resembles {other}") for person, other in twins.items())
        listing = Listing("Ids that resemble another", rows)
        audit.findings += Findings(notices=(Notice("attention", "read", message),), listings=(listing,))
    return natural_order(people)


def _person_labels(plan: Plan, tables: Mapping[str, Table], role: str, audit: Audit) -> tuple[_Labelled, list[Fault]]:
    """Each participant's arm, cluster or cluster's site, and the cells that disagree."""
    column = getattr(plan.design, role)
    holders = [table for table in tables.values() if column in table.columns]
    if column and not holders:
        known = [name for table in tables.values() for name in table.columns]
        audit.errors.append(
            plan.problem(("design", role), f"No table has a column '{column}'.", suggest(column, known))
        )
    role = "site" if role == "cluster_within" else role
    same = _spellings(plan, holders, column, role, audit)
    found: _Labelled = {}
    conflicts: dict[str, Fault] = {}
    for table in holders:
        pairs = zip(table.columns[str(plan.design.participant)], table.columns[column], strict=True)
        for index, (person, written) in enumerate(pairs):
            label = same.get(written, written)
            if label and person not in found:
                found[person] = label, table.place(index, column)
            elif label and found[person][0] != label:
                message = (
                    f"Participant {person} has {role} '{label}' here, but '{found[person][0]}' in {found[person][1]}."
                )
                conflicts.setdefault(person, Fault(table.place(index, column), message, person))
    return found, list(conflicts.values())


def _within_sites(plan: Plan, cluster_of: _Labelled, site_of: _Labelled) -> _Labelled:
    if lacking := [person for person in cluster_of if person not in site_of]:
        message = f"There is a cluster but no '{plan.design.cluster_within}' for participant {listed(lacking)}."
        raise DataError(plan.problem(("design", "cluster_within"), message, "Fill in their site."))
    return {person: (f"{site_of[person][0]}/{label}", place) for person, (label, place) in cluster_of.items()}


def _in_clustered_arms(plan: Plan, cluster_of: _Labelled, arm_of: _Labelled, audit: Audit) -> _Labelled:
    """In the other arms the column may hold anything, such as 'none' or the therapist whom a person is waiting for."""
    design = plan.design
    inside = {person for person, (arm, _) in arm_of.items() if arm in design.clustered_arms}
    if ignored := len(cluster_of.keys() - inside):
        message = f"'{design.cluster}' was ignored for {counted(ignored, 'participant')} outside 'clustered_arms'."
        audit.findings += Findings(notices=(Notice("note", "read", message),))
    return {person: label for person, label in cluster_of.items() if person in inside}


def _spellings(plan: Plan, holders: list[Table], column: str, role: str, audit: Audit) -> dict[str, str]:
    """Arms and clusters that the plan does not name get their commonest spelling."""
    counts = Counter[str]()
    for table in holders:
        counts.update(table.column(column, f"for the {role}"))
    if any(spec.types.get(column) == "text" for spec in plan.data.values()):
        return {}
    named = {label for label, _ in plan.needs.arms} | set(plan.design.arms)
    same = {label: usual for label, usual in usual_spellings(counts).items() if label and usual and label not in named}
    if same:
        message = f"In {column}, labels that differ only in letter case or spacing were read as one {role} ('types')."
        audit.findings += Findings(notices=(Notice("note", "read", message),))
    return same


def _arms(plan: Plan, present: set[str], audit: Audit) -> tuple[str, ...]:
    design = plan.design
    ordered = natural_order(present)
    for label, path in dict.fromkeys([*plan.needs.arms, *((arm, ("design", "arms")) for arm in design.arms)]):
        if label not in present:
            message = f"Nobody in column '{design.arm}' is in the arm '{label}'."
            audit.errors.append(plan.problem(path, message, suggest(label, ordered)))
    return design.arms or (design.control, *design.compared_arms(ordered))


def _stray_arms(plan: Plan, labels: list[str]) -> Findings:
    """Without `design.arms`, a typing slip in one cell would quietly become an arm."""
    named, sizes = {label for label, _ in plan.needs.arms} | set(plan.design.arms), Counter(labels)
    strays = [f"'{label}'" for label, size in sizes.items() if size == 1 and label not in named]
    if not strays or len(sizes) < 3:
        return Findings()
    message = (
        f"Only one participant is in the arm {listed(strays)}, which the plan does not name. Correct the data if that "
        "is a slip, and list the arms under 'design.arms'."
    )
    return Findings(notices=(Notice("attention", "read", message),))


def _unknown_arms(
    plan: Plan, tables: Mapping[str, Table], everyone: list[str], arm_of: _Labelled, arms: tuple[str, ...]
) -> list[Fault]:
    faults = {
        person: Fault(place, f"'{label}' is not one of the arms {listed(arms)}.", person)
        for person, (label, place) in arm_of.items()
        if label not in arms
    }
    for table in tables.values() if len(arm_of) < len(everyone) else ():
        for index, person in enumerate(table.columns[str(plan.design.participant)]):
            if person not in arm_of and person not in faults:
                message = f"Participant {person} has no value in column '{plan.design.arm}' of any table."
                faults[person] = Fault(table.place(index), message, person)
    return [faults[person] for person in everyone if person in faults]
