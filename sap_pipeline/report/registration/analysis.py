"""The outcomes, estimands and analyses, in the sentences of the report's methods."""

from typing import Literal, get_args

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.sensitivity import main_analysis_of
from sap_pipeline.plan.estimands import Estimand
from sap_pipeline.plan.model import Plan
from sap_pipeline.presentation.blocks import Section, Table
from sap_pipeline.presentation.formats import NOTHING, stated, titled, words
from sap_pipeline.presentation.prose import Prose
from sap_pipeline.presentation.view import heading_of, view_of, views_of, visits_in_runs
from sap_pipeline.report.appendices.estimands import attributes_of
from sap_pipeline.report.manuscript import analyses, design, missing_data, principles, scoring
from sap_pipeline.report.registration.outline import Part
from sap_pipeline.results.results import Results

# In the order in which the document describes them.
Purpose = Literal["adherence", "primary", "secondary", "sensitivity", "additional", "harms"]


def purpose_of(plan: Plan, name: str) -> Purpose:
    spec = plan.analyses[name]
    if name in plan.primary_analyses:
        return "primary"
    if spec.is_sensitivity:
        return "sensitivity"
    if name in plan.harms_analyses:
        return "harms"
    if name in plan.report.adherence:
        return "adherence"
    return "additional" if spec.role == "exploratory" else "secondary"


def names_for(purpose: Purpose, plan: Plan) -> list[str]:
    return [name for name in plan.analyses if purpose_of(plan, name) == purpose]


def described(purpose: Purpose, results: Results) -> list[Part]:
    """All are worded together, so that one can refer to another further up."""
    plan, parts = results.plan, list[Part]()
    views = [view_of(results, name) for each in get_args(Purpose) for name in names_for(each, plan)]
    for view, prose in analyses.paragraphs(views):
        if purpose_of(plan, view.name) == purpose:
            main = main_analysis_of(plan, view.name)
            lead = f"A sensitivity analysis of '{view_of(results, main).title}'" if main else ""
            rule = ", and judged by the same rule" if main and plan.analyses[main].hypothesis else ""
            parts.append((view.title, Prose(lead and f"{lead}{rule}.") + prose))
    return parts


def primary(results: Results) -> list[Part]:
    return [*described("primary", results), principles.margins_prose(results)]


def harms(results: Results) -> list[Part]:
    plan = results.plan
    above = [f"'{view_of(results, name).title}'" for name in plan.harms_analyses if purpose_of(plan, name) != "harms"]
    return [Prose(f"See {listed(above, len(above))} above." if above else ""), *described("harms", results)]


def outcomes(results: Results) -> list[Part]:
    """Those of the primary analyses come first."""
    plan = results.plan
    first = dict.fromkeys(name for spec in plan.primary_analyses.values() for name in spec.outcomes_used)
    rows = [
        [("Primary. " if name in first else "") + heading_of(plan, name), _values(plan, name), _visits(plan, name)]
        for name in {**first, **plan.outcomes}
    ]
    header = ["Outcome", "Values", "Assessed at"][: 3 if plan.design.has_visits else 2]
    table = Table("Outcomes", header, [row[: len(header)] for row in rows], text_columns=len(header))
    return [table, scoring.prose(results)]


def _values(plan: Plan, name: str) -> str:
    outcome = plan.outcomes[name]
    possible = listed(outcome.levels, len(outcome.levels)) or " to ".join(map(stated, outcome.range or ()))
    return words(outcome.type) + (f": {possible}" if possible else "")


def _visits(plan: Plan, name: str) -> str:
    visits = plan.visits_of(name)
    if len(visits) == len(plan.design.visits) > 2:
        return "Every visit"
    return visits_in_runs(plan, visits) or NOTHING


def estimands(results: Results) -> list[Part]:
    """A primary analysis that names no estimand still has a population, a variable and a summary."""
    plan, views = results.plan, views_of(results)
    named = [
        Section(titled(name, spec), [attributes_of(results, [v for v in views if v.spec.estimand == name], spec)])
        for name, spec in plan.estimands.items()
    ]
    implied = [
        Section(view.title, [attributes_of(results, [view], Estimand())])
        for view in views
        if view.name in plan.primary_analyses and not view.spec.estimand and any(map(view.target, view.outcomes))
    ]
    return [design.FRAMEWORK, *named, *implied] if named or implied else []


def subgroups(results: Results) -> list[Part]:
    sentences = (
        f"'{view.title}' will be estimated by {listed(map(view.plan.label_of, view.spec.effect_modifiers), 30)}."
        for view in views_of(results)
        if view.spec.effect_modifiers
    )
    return [Prose(" ".join(sentences))]


def missing(results: Results) -> list[Part]:
    plan = results.plan
    observed = "Analyses that name no imputation" if plan.imputations else "No value will be imputed. All analyses"
    uses_observed = any(spec.imputation is None for spec in plan.analyses.values())
    return [
        missing_data.prose(results) + principles.pooling_prose(results),
        Prose(f"{observed} will use the observed values." if uses_observed else ""),
    ]


def software(results: Results) -> list[Part]:
    versions = dict(results.provenance.versions)
    libraries = [f"{name} {version}" for name, version in versions.items() if name not in ("python", "sap-pipeline")]
    text = (
        f"These versions wrote this document, with {listed(libraries, len(libraries))}; the report will state its own. "
        f"Every random step will start from the seed {results.plan.seed}."
    )
    return [principles.software_prose(results) + Prose(text)]
