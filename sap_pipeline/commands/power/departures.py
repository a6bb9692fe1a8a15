"""Where a simulation departs from the plan, or reads it in a way that the user must know."""

from collections.abc import Iterator, Sequence

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.common import Analysis, Regression
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.outcomes.types import CONTINUOUS
from sap_pipeline.plan.power.calculations import Simulation
from sap_pipeline.plan.power.truth import Truth


def departures(plan: Plan, spec: Simulation, covariates: Sequence[str]) -> Iterator[str]:
    analysis, truths = plan.analyses[spec.analysis], [truth for _, truth in spec.scenarios()]
    if not analysis.hypothesis:
        yield "The analysis states no hypothesis, so superiority was judged, two-sided at 5%."
    yield from _of_people(plan, analysis, truths)
    yield from _of_estimand(plan, analysis, truths)
    yield from _of_imputation(plan, spec, analysis)
    if covariates:
        yield (
            f"Covariates ({listed(covariates)}) are simulated with two values each, unrelated to the outcome. "
            "The SDs should be those left after adjusting for them."
        )
    yield from _of_values(plan, analysis, spec.subject(plan))
    if len({hypothesis.contrast for hypothesis in analysis.hypothesis}) > 1:
        yield "The hypotheses name different comparisons. Each hypothesis was judged for all of those comparisons."
    if isinstance(analysis, Regression) and analysis.uses_actual_time:
        yield "Everyone is simulated as seen at the planned times, so 'actual_time' equals 'time'."
    if analysis.bootstrap:
        yield "The bootstrap is not simulated: coverage is that of the model's own limits."
    if any(spec.analysis in each.analyses for each in plan.multiplicity.values()):
        yield "The adjustment for multiplicity is not simulated: each hypothesis was judged at its own alpha."


def _of_people(plan: Plan, analysis: Analysis, truths: Sequence[Truth]) -> Iterator[str]:
    is_partial = analysis.population and plan.populations[analysis.population].where is not None
    if is_partial and not any(truth.selects_population for truth in truths):
        yield (
            f"The population '{analysis.population}' is not simulated: each size counts the people in it, "
            "and more must be randomised to allow for those left out. To simulate it, give 'outside_population'."
        )
    if plan.exclusions:
        yield "Exclusions are not simulated: each size counts the people who remain after them."


def _of_estimand(plan: Plan, analysis: Analysis, truths: Sequence[Truth]) -> Iterator[str]:
    if analysis.estimand is None:
        return
    simulated = {name for truth in truths for name in truth.events}
    if not simulated:
        yield (
            f"The events of the estimand '{analysis.estimand}' are not simulated: "
            "the truth must describe the values that it leaves. To simulate them, give 'events'."
        )
    elif absent := [f"'{name}'" for name in plan.estimands[analysis.estimand].events if name not in simulated]:
        yield f"The truth's 'events' leave out {listed(absent)} of the estimand, which therefore nobody has."


def _of_imputation(plan: Plan, spec: Simulation, analysis: Analysis) -> Iterator[str]:
    name, outcome = analysis.imputation, spec.subject(plan)
    if name is None:
        return
    if not spec.impute:
        yield (
            f"The imputation '{name}' is not simulated: the model was fitted to the observed values. "
            "Power with imputation may differ, above all if it does not assume missing at random."
        )
        return
    users = [each.needs(plan) for each in plan.users_of(name).values() if each.estimand == analysis.estimand]
    held = plan.imputations[name].variables(plan, users)
    if absent := [other for other in held if other not in (outcome, *analysis.needs(plan).variables)]:
        yield f"The imputation '{name}' also draws on {listed(absent)}. The simulation did not."


def _of_values(plan: Plan, analysis: Analysis, name: str) -> Iterator[str]:
    outcome = plan.outcomes[name]
    if outcome.kind is CONTINUOUS and analysis.logged:
        yield "The analysis takes logarithms, so the truth's means and SDs were read as those of the logarithm."
    if outcome.kind is CONTINUOUS and analysis.family_name:
        yield f"The simulated values are normal, although the analysis takes them for {analysis.family_name}."
    if outcome.competing or outcome.competing_date:
        yield "The outcome's competing event is not simulated. Count it in 'loss_to_follow_up', as it censors too."
    if outcome.when is not None:
        yield "The simulated times are exact, although the real events will be seen only at visits."
