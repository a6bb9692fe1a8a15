"""The outline of Gamble and others' guideline, with where in a plan each item's answer is.

The numbers are the guideline's. Items that every plan answers, such as the software, have no `Ask`.
"""

from functools import partial

from sap_pipeline.presentation.prose import Reference
from sap_pipeline.report.manuscript import principles, sample_size
from sap_pipeline.report.registration import administration, analysis, study
from sap_pipeline.report.registration.analysis import described
from sap_pipeline.report.registration.outline import Ask, Topic
from sap_pipeline.results.results import Results

GAMBLE = Reference(
    "Gamble and others 2017",
    "Gamble C, Krishan A, Stocken D, et al. Guidelines for the content of statistical analysis plans in clinical "
    "trials. JAMA 2017;318:2337-2343.",
)


def _is_locked(results: Results) -> bool:
    return bool(results.prespecification and results.prespecification.locks)


def _names_authors(results: Results) -> bool:
    return any(person.name for person in results.plan.report.authors)


def _has_hypotheses(results: Results) -> bool:
    return any(spec.hypothesis for spec in results.plan.primary_analyses.values())


def _gives_reasons(results: Results) -> bool:
    consort = results.plan.report.consort
    return bool(consort.lost_reason or consort.discontinued_reason)


def _has_sensitivity(results: Results) -> bool:
    return any(spec.is_sensitivity or spec.tipping_point for spec in results.plan.analyses.values())


def _has_subgroups(results: Results) -> bool:
    return any(spec.effect_modifiers for spec in results.plan.analyses.values())


_ADMINISTRATION = (
    Topic(
        "Registration and version",
        administration.identity,
        asks=[
            Ask("1b", "The trial's registration number", "report.registration", lambda r: r.plan.report.registration),
            Ask("2", "The plan's version and its date", "report.version", lambda r: r.plan.report.version),
        ],
    ),
    Topic("Protocol", key="protocol", asks=[Ask("3", "The protocol's version")]),
    Topic(
        "Revisions", administration.revisions, asks=[Ask("4", "A dated record of its versions", "sap lock", _is_locked)]
    ),
    Topic(
        "Roles",
        administration.roles,
        asks=[Ask("5", "The authors' names and roles", "report.authors", _names_authors)],
    ),
    Topic(
        "Signatures",
        administration.signatures,
        asks=[Ask("6", "Who signs", "report.signatories", lambda r: r.plan.report.signatories)],
    ),
)
_INTRODUCTION = (
    Topic("Background and rationale", key="background", asks=[Ask("7", "The background and the research question")]),
    Topic("Objectives", key="objectives", asks=[Ask("8", "The objectives")]),
)
_METHODS = (
    Topic("Trial design", study.design, "design", [Ask("9", "The type of trial, allocation ratio and interventions")]),
    Topic("Randomisation", key="randomisation", asks=[Ask("10", "The method of randomisation")]),
    Topic(
        "Sample size",
        lambda results: [sample_size.prose(results)],
        "sample_size",
        [Ask("11", "The calculation of the sample size", "power", lambda r: r.plan.power)],
    ),
    Topic(
        "Framework",
        study.framework,
        "framework",
        [Ask("12", "The primary hypothesis", "the primary analysis's hypothesis", _has_hypotheses)],
    ),
    Topic(
        "Interim analyses and stopping",
        key="interim_analyses",
        asks=[Ask("13", "Interim analyses and rules for stopping, or that there are none")],
    ),
    Topic("Timing of the final analysis", key="final_analysis", asks=[Ask("14", "When the final analysis is done")]),
    Topic(
        "Timing of assessments",
        study.assessments,
        "assessments",
        [Ask("15", "When outcomes are assessed", "design.visits", lambda r: r.plan.design.has_visits)],
    ),
)
_PRINCIPLES = (
    Topic("Significance, multiplicity and intervals", lambda results: [principles.inference_prose(results)]),
    Topic(
        "Adherence",
        lambda results: [*study.treatment_taken(results), *described("adherence", results)],
        "adherence",
        [Ask("19a", "How adherence is assessed", "report.adherence", lambda r: r.plan.report.adherence)],
    ),
    Topic("Protocol deviations", key="deviations", asks=[Ask("19c", "What counts as a protocol deviation")]),
    Topic("Analysis populations", study.populations),
)
_POPULATION = (
    Topic(
        "Screening",
        study.screening,
        "screening",
        [Ask("21", "Screening data", "report.consort.screening", lambda r: r.plan.report.consort.screening)],
    ),
    Topic("Eligibility", key="eligibility", asks=[Ask("22", "The eligibility criteria")]),
    Topic("Recruitment", study.recruitment),
    Topic(
        "Withdrawal and follow-up",
        study.withdrawal,
        "withdrawal",
        [Ask("24", "How reasons for withdrawal are presented", "report.consort.lost_reason", _gives_reasons)],
    ),
    Topic(
        "Baseline characteristics",
        study.baseline,
        asks=[Ask("25", "The baseline characteristics", "report.baseline", study.baseline)],
    ),
)
_ANALYSIS = (
    Topic(
        "Outcomes", analysis.outcomes, "outcomes", [Ask("26", "The outcomes", "outcomes", lambda r: r.plan.outcomes)]
    ),
    Topic("Data preparation and checks", study.data_checks),
    Topic("Estimands", analysis.estimands),
    Topic(
        "Primary analysis",
        analysis.primary,
        asks=[Ask("27a", "The method of analysis", "analyses", lambda r: r.plan.analyses)],
    ),
    Topic("Secondary analyses", partial(described, "secondary")),
    Topic(
        "Assumptions",
        key="assumptions",
        asks=[Ask("27c", "How assumptions are checked, beyond any check or fallback that an analysis names")],
    ),
    Topic(
        "Sensitivity analyses",
        partial(described, "sensitivity"),
        "sensitivity_analyses",
        [Ask("27e", "Sensitivity analyses, or that there are none", "role: sensitivity", _has_sensitivity)],
    ),
    Topic(
        "Subgroup analyses",
        analysis.subgroups,
        "subgroups",
        [Ask("27f", "Subgroup analyses, or that there are none", "an analysis's subgroups", _has_subgroups)],
    ),
    Topic(
        "Missing data",
        analysis.missing,
        "missing_data",
        [Ask("28", "What is assumed about missing values", "imputations", lambda r: r.plan.imputations)],
    ),
    Topic("Additional analyses", partial(described, "additional"), "additional_analyses"),
    Topic(
        "Harms",
        analysis.harms,
        "harms",
        [Ask("30", "How harms are summarised", "report.harms", lambda r: r.plan.harms_analyses)],
    ),
    Topic("Software", analysis.software),
    Topic(
        "Other documents",
        key="other_documents",
        asks=[Ask("32b", "The data management plan, trial master file and standard operating procedures")],
    ),
)
OUTLINE = {
    "Administrative information": _ADMINISTRATION,
    "Introduction": _INTRODUCTION,
    "Study methods": _METHODS,
    "Statistical principles": _PRINCIPLES,
    "Trial population": _POPULATION,
    "Analysis": _ANALYSIS,
}
TITLES = {topic.key: topic.title for topics in OUTLINE.values() for topic in topics if topic.key}
