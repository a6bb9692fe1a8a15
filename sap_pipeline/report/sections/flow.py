"""The flow of participants as lines of counts, which the CONSORT diagram and its table both show."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.model import Plan
from sap_pipeline.presentation.estimates.clusters import clusters_in_words
from sap_pipeline.presentation.formats import lower_first, titled, words
from sap_pipeline.presentation.prose import expression_in_words
from sap_pipeline.presentation.view import View, view_of
from sap_pipeline.report.sections.basis import endpoints, fates, with_label
from sap_pipeline.results.estimates import ACROSS_ARMS, FLOW, Estimate, first, pick
from sap_pipeline.results.findings import Removal
from sap_pipeline.results.results import Results


@dataclass(frozen=True)
class Count:
    label: str
    by_arm: Mapping[str | None, float]  # None is everyone
    reasons: tuple["Count", ...] = ()
    clusters: Mapping[str | None, str] = field(default_factory=dict)  # their number and sizes, in words


@dataclass(frozen=True)
class Flow:
    screening: list[tuple[Count, Count]]  # each step, and those who went no further
    invalid: list[Count]  # in the data, but with no arm to count them in
    randomised: Count
    allocation: list[Count]
    follow_up: list[Count]
    analysis: list[Count]
    populations: list[Count]


def flow_of(results: Results) -> Flow:
    plan, rows = results.plan, pick(results.estimates, analysis=FLOW)
    screening = [
        (
            _count(words(stage), pick(rows, quantity="reached", given={"stage": stage})),
            _count("Excluded", [row for row in pick(rows, quantity="stopped") if row.given["stage"] == stage]),
        )
        for stage in (plan.report.consort.screening.stages[:-1] if plan.report.consort.screening else ())
    ]
    labels = {
        "started": "Started treatment",
        "not_started": "Did not start",
        "start_unknown": "Not known if started",
        "discontinued": "Discontinued treatment",
    }
    allocation = [_count(label, own) for quantity, label in labels.items() if (own := pick(rows, quantity=quantity))]
    follow_up = [
        _count(label + plan.design.at(row.visit), pick(rows, quantity=quantity, visit=row.visit))
        for row in pick(rows, quantity="followed_up", arm=None)
        for quantity, label in (("followed_up", "Assessed"), ("not_followed_up", "Not assessed"))
    ]
    populations = [
        Count(
            f"Population: {titled(name, spec)}",
            _by_arm(pick(rows, quantity="population", given={"population": name})),
            tuple(_removed(results, "Left out: ", "population", name)),
        )
        for name, spec in plan.populations.items()
        if not _all_analysed(results, name)
    ]
    analysis = [*_removed(results, "Excluded: ", "exclude"), *_analysed(results)]
    randomised = Count("Randomised", _by_arm(pick(rows, quantity="randomised")), clusters=_clusters(results, rows))
    invalid = list(_removed(results, "Not counted: ", "validate"))
    return Flow(screening, invalid, randomised, allocation, follow_up, analysis, populations)


def _all_analysed(results: Results, population: str) -> bool:
    """Whether a primary analysis's line already gives this population's counts."""
    size = first(results.estimates, analysis=FLOW, quantity="population", arm=None, given={"population": population})
    return size is not None and any(
        first(results.estimates, analysis=name, quantity="participants", arm=None, given={}, estimate=size.estimate)
        for name, spec in results.plan.primary_analyses.items()
        if spec.population == population
    )


def _clusters(results: Results, rows: list[Estimate]) -> dict[str | None, str]:
    """Where only some arms have clusters, everyone together is not said to be in them.

    In a CONSORT diagram clusters read as what was randomised, so sites that cut across the arms are left out.
    """
    if first(results.estimates, analysis=FLOW, note=ACROSS_ARMS):
        return {}
    groups = results.arms if results.plan.design.clustered_arms else (*results.arms, None)
    return {arm: text for arm in groups if (text := clusters_in_words(rows, arm))}


def _by_arm(rows: list[Estimate]) -> dict[str | None, float]:
    return {row.arm: row.estimate or 0 for row in rows}


def _count(label: str, rows: list[Estimate]) -> Count:
    by_reason: dict[object, list[Estimate]] = {None: []}
    for row in rows:
        by_reason.setdefault(row.given.get("reason"), []).append(row)
    total = _by_arm(by_reason.pop(None))
    return Count(label, total, tuple(Count(str(reason), _by_arm(own)) for reason, own in by_reason.items()))


def _removed(
    results: Results, prefix: str, stage: str, name: str | None = None, outcome: str | None = None
) -> Iterator[Count]:
    def wanted(removal: Removal) -> bool:
        named = name in (None, removal.name) and outcome in (None, removal.outcome)
        return named and (removal.stage, removal.unit) == (stage, "participants")

    for removal in filter(wanted, results.findings.removals):
        counts: dict[str | None, float] = {None: sum(removal.by_arm.values())}
        counts.update(removal.by_arm.items())
        reason = removal.reason
        if stage == "population" and (where := results.plan.populations[str(removal.name)].where):
            rule = expression_in_words(results.plan, where)
            reason = reason.replace(where.text, f"the rule ({rule})")
        yield Count(
            prefix + (lower_first(reason) if stage == "population" else with_label(results.plan, reason)), counts
        )


def _analysed(results: Results) -> Iterator[Count]:
    """Primary results that rest on the same people and values share a line."""
    alike: dict[str, tuple[Count, list[str]]] = {}
    for name, spec in results.plan.primary_analyses.items():
        view = view_of(results, name)
        for outcome in spec.subjects:
            if own := view.pick(outcome=outcome, quantity="participants", visit=None):
                left = [*_removed(results, "Left out: ", "population", spec.population)] if spec.population else []
                left += _removed(results, "Left out: ", "fit", name, outcome)
                values = _values(view, outcome) if outcome else ()
                count = Count(
                    "Analysed", _by_arm(own), (*left, *values), _clusters(results, view.pick(outcome=outcome))
                )
                which = results.plan.label_of(outcome) if outcome and spec.subjects[1:] else view.title
                alike.setdefault(repr(replace(count, clusters={})), (count, []))[1].append(which)
    for count, names in alike.values():
        yield replace(count, label=f"Analysed: {listed(names)}") if len(alike) > 1 else count


def _values(view: View[Analysis], outcome: str) -> Iterator[Count]:
    """Only where an estimand or an imputation makes the values analysed differ from those assessed."""
    labels = {"observed": "Observed", "set_aside": "Set aside", "failure_values": "Failure value"}
    labels |= {"filled_in": "Filled in by the data set", "imputed": "Imputed"}
    for visit in filter(None, endpoints(view, outcome)):
        by_arm = {arm: fates(view, outcome, visit, arm) for arm in view.arms}
        totals = {name: sum(own[name] for own in by_arm.values()) for name in labels}
        for name, total in totals.items() if sum(totals.values()) > totals["observed"] else ():
            if total:
                counts: dict[str | None, float] = {None: total} | {arm: own[name] for arm, own in by_arm.items()}
                yield Count(labels[name] + view.plan.design.at(visit), counts)


def value_of(plan: Plan, outcome: str) -> str:
    """What someone who was followed up has."""
    label = plan.label_of(outcome)
    return (
        f"a value of {label}" if plan.outcomes[outcome].kind.by_visit else f"a time of event or censoring for {label}"
    )


def assessed_in_words(results: Results) -> str:
    """Why fewer values may be analysed than were assessed."""
    followed = first(results.estimates, analysis=FLOW, quantity="followed_up")
    if followed is None:
        return ""
    plan = results.plan
    later = [text for text, used in (("excluded", plan.exclusions), ("set aside", plan.estimands)) if used]
    whether = f", even one that was later {' or '.join(later)}" if later else ""
    return f"Assessed means having {value_of(plan, str(followed.outcome))}{whether}."
