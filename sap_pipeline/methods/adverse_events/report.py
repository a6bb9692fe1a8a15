"""Adverse events in the report."""

from collections.abc import Sequence

from sap_pipeline.errors import counted, listed
from sap_pipeline.methods.adverse_events import tables
from sap_pipeline.methods.adverse_events.figure import dot_plot
from sap_pipeline.methods.adverse_events.keys import KIND, RATE_YEARS, RELATED, SERIOUS, AdverseEvents
from sap_pipeline.methods.adverse_events.listing import EventRows
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.presentation.blocks import Block, Paragraph
from sap_pipeline.presentation.formats import fixed, percent, sentence_case, stated_percent, uncapitalised
from sap_pipeline.presentation.main_report import Robustness, TopicBlocks
from sap_pipeline.presentation.prose import Prose, Reference, cited, expression_in_words
from sap_pipeline.presentation.references import MIETTINEN_NURMINEN
from sap_pipeline.presentation.view import View
from sap_pipeline.results.estimates import Given

_RAO_SCOTT = Reference(
    "Rao and Scott 1992",
    "Rao JNK, Scott AJ. A simple method for the analysis of clustered binary data. Biometrics 1992;48:577-585.",
)


def model(spec: AdverseEvents) -> str:
    return "counts of adverse events, with Miettinen-Nurminen limits for risk differences"


def estimand(view: View[AdverseEvents]) -> str:
    who = f"the population '{view.population}'" if view.spec.population else uncapitalised(view.population)
    if view.spec.treatment_received:
        return f"Recorded events in {who}, by the treatment received. This is not a randomised comparison."
    return f"Recorded events in {who}, by randomised arm."


def answers(view: View[AdverseEvents]) -> list[str]:
    rows = EventRows(view)
    sentences = [_affected(rows, "adverse event", {})]
    if view.spec.serious:
        sentences.append(_affected(rows, "serious event", {KIND: SERIOUS}))
    if switched := view.value(quantity="switched"):
        sentences.append(f"{counted(int(switched), 'participant')} had, and count under, another arm's treatment.")
    return [" ".join(sentences)]


def _affected(rows: EventRows, what: str, given: Given) -> str:
    if not any(rows.count("affected", arm, given) for arm in rows.arms):
        return f"No {what} was recorded."
    by_arm = [
        f"{fixed(rows.count('affected', arm, given), 0)} of {fixed(rows.count('participants', arm, {}), 0)} "
        f"({percent(rows.share(arm, given))}) with {rows.view.label(arm)}"
        for arm in rows.arms
    ]
    return f"At least one {what} was recorded for {listed(by_arm, len(by_arm))}."


def robustness(view: View[AdverseEvents], others: Sequence[View[Analysis]]) -> Robustness:
    """It draws no conclusion that another analysis could overturn."""
    titles = [f"'{other.title}'" for other in others]
    return Robustness(f"The supplement counts the events in other ways: {listed(titles)}." if titles else "")


def main(view: View[AdverseEvents]) -> TopicBlocks:
    """Serious events are all listed, however rare."""
    rows = EventRows(view)
    said = [] if view.name in view.plan.primary_analyses else answers(view)
    serious = [tables.by_term(rows, SERIOUS)] if view.spec.serious else []
    return {
        "harms": [
            *(Paragraph(text, lead=f"{view.title}.") for text in said),
            tables.overview(rows),
            tables.overall_rates(rows),
            tables.by_term(rows, threshold=view.spec.threshold),
            *dot_plot(rows),
            *serious,
        ]
    }


def blocks(view: View[AdverseEvents]) -> list[Block]:
    rows = EventRows(view)
    return [
        tables.overview(rows),
        tables.overall_rates(rows),
        *(tables.by_term(rows, kind) for kind in (None, *view.spec.flags)),
        *dot_plot(rows),
        tables.by_severity(rows),
        tables.rates_by_term(rows),
    ]


def prose(view: View[AdverseEvents]) -> Prose:
    return _counting(view) + _comparing(view) + _rates(view)


def _counting(view: View[AdverseEvents]) -> Prose:
    plan, spec, tense = view.plan, view.spec, view.tense
    which = f" for which {expression_in_words(plan, spec.where)}" if spec.where else ""
    who = f"the population '{view.population}'" if spec.population else "all randomised participants"
    who += " less exclusions" if view.has_exclusions and not spec.population else ""
    who += f", in {listed(map(view.label, spec.arms))} only" if spec.arms else ""
    by = f"the treatment received ({plan.label_of(name)})" if (name := spec.treatment_received) else "randomised arm"
    sentences = [f"Adverse events{which} {tense.were} counted in {who}, by {by}."]
    if classes := [plan.label_of(name) for name in (spec.group, spec.term) if name]:
        sentences.append(f"They {tense.were} classified by {listed(classes)}, and listed in order of frequency.")
    if classes and spec.threshold:
        sentences.append(f"The main table holds those in at least {stated_percent(spec.threshold)} of any arm.")
    for kind, rule in spec.flags.items():
        meaning = "related to treatment" if kind == RELATED else kind
        sentences.append(
            f"An event {tense('counted', 'will count')} as {meaning} if {expression_in_words(plan, rule)}."
        )
    worst = ", and under their worst severity" if spec.severity else ""
    sentences.append(
        f"A person counts once for each kind of event{worst}; someone without a record counts as unaffected."
    )
    return Prose(" ".join(map(sentence_case, sentences)))


def _comparing(view: View[AdverseEvents]) -> Prose:
    if view.spec.lacks_comparison(view.plan.design):
        return Prose()
    prose = cited("Risk differences have 95% score limits {}.", MIETTINEN_NURMINEN)
    if view.spec.clustered:
        prose += cited("To allow for clusters, each arm's counts are divided by its design effect {}.", _RAO_SCOTT)
        prose += Prose("Critical values come from t, on one degree of freedom less than the fewest clusters in an arm.")
    return prose + Prose(
        "The comparisons are descriptive: there is no test, and no adjustment for the number of comparisons."
    )


def _rates(view: View[AdverseEvents]) -> Prose:
    if view.spec.time_at_risk is None:
        return Prose()
    time = expression_in_words(view.plan, view.spec.time_at_risk)
    unit = view.spec.time_unit or view.plan.design.time_unit
    return Prose(
        f"Rates are all events per {RATE_YEARS} person-years at risk ({time}, in {unit}). "
        f"They and their ratios have limits on the log scale, from a sandwich variance by {view.spec.clustered_by}."
    )
