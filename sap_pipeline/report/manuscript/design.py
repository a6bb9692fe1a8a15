"""The arms, the participants and the estimands, for the methods section."""

from sap_pipeline.errors import counted, listed
from sap_pipeline.presentation import references
from sap_pipeline.presentation.formats import titled, uncapitalised, words
from sap_pipeline.presentation.prose import Prose, cited, expression_in_words, joined
from sap_pipeline.presentation.tense import tense_of
from sap_pipeline.report.appendices.estimands import compared_arms, event_in_words
from sap_pipeline.results.results import Results

FRAMEWORK = cited("Estimands follow ICH E9(R1) {}.", references.ICH_E9_R1)


def arms_prose(results: Results) -> Prose:
    design, tense = results.plan.design, tense_of(results)
    treated, control = compared_arms(results)
    text = f"The analysis {tense('compared', 'will compare')} {treated} with {control}." if treated else ""
    if design.baseline and listed(map(design.label, design.baseline)).casefold() != "baseline":
        mean = "the mean of the available values at " if len(design.baseline) > 1 else ""
        text += f" Baseline {tense.was} {mean}{listed(map(design.label, design.baseline))}."
    return Prose(text.strip())


def populations_prose(results: Results) -> Prose:
    plan, tense, sentences = results.plan, tense_of(results), []
    for name, exclusion in plan.exclusions.items():
        removed = f"{tense('removed', 'will remove')} {_excluded(results, name)}"
        sentences.append(f"The exclusion '{exclusion.reason or words(name)}' {removed}.")
    for name, population in plan.populations.items():
        everyone = "everyone not excluded" if plan.exclusions else "everyone randomised"
        who = (
            f"those with {uncapitalised(expression_in_words(plan, population.where))}" if population.where else everyone
        )
        sentences.append(f"The population '{titled(name, population)}' {tense('comprised', 'will comprise')} {who}.")
    return Prose(" ".join(sentences))


def _excluded(results: Results, name: str) -> str:
    """Never their ids."""
    exclusion = results.plan.exclusions[name]
    if results.has_run:
        own = (each for each in results.findings.removals if (each.stage, each.name) == ("exclude", name))
        return counted(sum(sum(each.by_arm.values()) for each in own), "participant")
    if exclusion.where:
        return f"those with {expression_in_words(results.plan, exclusion.where)}"
    return f"{counted(len(exclusion.participants), 'participant')} whom the plan names"


def estimands_prose(results: Results) -> Prose:
    plan, handled = results.plan, tense_of(results)("handled", "will handle")
    sentences = [
        Prose(
            f"The estimand '{titled(name, spec)}' {handled} intercurrent events as follows. "
            + " ".join(f"{event_in_words(plan, *event)}." for event in spec.events.items())
        )
        for name, spec in plan.estimands.items()
        if spec.events
    ]
    return joined([FRAMEWORK, *sentences] if sentences else [])
