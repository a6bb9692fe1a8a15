"""How the trials of a power simulation were made and analysed, in words."""

from collections.abc import Iterator

from sap_pipeline.errors import counted, listed
from sap_pipeline.plan.analyses.imputations.multiple import RandomImputation
from sap_pipeline.plan.outcomes.types import BINARY, CONTINUOUS, COUNT, ORDINAL, TIME_TO_EVENT
from sap_pipeline.presentation.formats import titled
from sap_pipeline.report.power.study import SimulationStudy

_VALUES = {
    CONTINUOUS: "Values were normal, and were neither rounded nor held within a range.",
    BINARY: "Values were binary, and each arm as a whole had its stated risk.",
    COUNT: "Counts were negative binomial, or Poisson without dispersion, and each arm as a whole had its stated rate.",
    ORDINAL: "Categories followed proportional odds.",
    TIME_TO_EVENT: (
        "Times were Weibull, with proportional hazards, which were constant unless a shape is given. People entered "
        "at an even pace, and were censored when they were lost or the trial ended."
    ),
}
_SCALES = {BINARY: "log odds", COUNT: "log rate", ORDINAL: "log odds", TIME_TO_EVENT: "log hazard"}


def method_paragraphs(study: SimulationStudy) -> list[str]:
    return [" ".join(_making(study)), " ".join(_analysing(study))]


def _making(study: SimulationStudy) -> Iterator[str]:
    design, kind, truths = study.plan.design, study.outcome.kind, study.truths
    yield f"In each scenario, {counted(study.spec.replicates, 'trial')} were simulated."
    logged = kind is CONTINUOUS and study.analysis.logged
    yield "The outcome's logarithms were normal, and the assumptions describe them." if logged else _VALUES[kind]
    if kind in _SCALES and any(truth.sd_intercept or truth.sd_cluster for truth in truths):
        yield f"Random effects were normal, and their SDs are those of the {_SCALES[kind]}."
    if design.clustered_arms and any(truth.cluster_size for truth in truths):
        yield f"Only people in {listed(map(design.label, design.clustered_arms))} had clusters."
    if events := [event for truth in truths for event in truth.events.values()]:
        period = design.if_visits(" by the last visit") if kind.by_visit else " within the time of follow-up"
        yield f"Intercurrent events struck at random, whatever a person's outcome, with their stated risks{period}."
        if kind in _SCALES and any(event.shift for event in events):
            yield f"A shift is in the {_SCALES[kind]}."


def _analysing(study: SimulationStudy) -> Iterator[str]:
    plan, spec, analysis = study.plan, study.spec, study.analysis
    ladder = ", with its fallback wherever a trial needed it" if study.has_fallback else ""
    yield f"Each trial was given the plan's analysis '{titled(spec.analysis, analysis)}'{ladder}."
    if any(truth.selects_population for truth in study.truths):
        population = plan.populations[str(analysis.population)].label or analysis.population
        yield f"Those outside the population '{population}' were left out, and sizes count everyone randomised."
    if analysis.estimand and any(truth.events for truth in study.truths):
        estimand = plan.estimands[analysis.estimand].label or analysis.estimand
        yield f"The strategies of the estimand '{estimand}' were applied, and true values are those under it."
    if spec.impute:
        imputation = plan.imputations[str(analysis.imputation)]
        sets = f", with {spec.m or imputation.m} data sets" if isinstance(imputation, RandomImputation) else ""
        yield f"Missing values were filled in by the imputation '{analysis.imputation}'{sets}."
    yield "Power is the share of all trials that showed the hypothesis."
    yield "Scenarios share random numbers, so their errors are correlated."
