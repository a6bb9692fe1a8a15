"""Simulate each scenario of a grid, in chunks that can be shared out and resumed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sap_pipeline.commands.power.checkpoint import Checkpoint, code_digest, digest
from sap_pipeline.commands.power.judging import criteria_of, narrowed, tally
from sap_pipeline.commands.power.summaries import scenario_rows, size_rows
from sap_pipeline.commands.power.trials import World
from sap_pipeline.errors import AnalysisError, counted, listed
from sap_pipeline.modelling.fit import Task
from sap_pipeline.plan.analyses.common import Analysis, Regression
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.power.calculations import Simulation
from sap_pipeline.plan.power.truth import Truth
from sap_pipeline.results.estimates import Estimate, pick
from sap_pipeline.results.findings import Findings, Notice
from sap_pipeline.results.power import Criterion, Simulated, scenario_given
from sap_pipeline.results.provenance import provenance_of
from sap_pipeline.runtime.seeds import stream
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.fit import chunk_size
from sap_pipeline.stats.arrays import Floats, chunks


@dataclass(frozen=True)
class Chunk:
    truth: Truth
    number: int
    trials: int


@dataclass(frozen=True)
class Simulator:
    name: str
    task: Task[Analysis]
    criteria: tuple[Criterion, ...]

    def world(self, truth: Truth) -> World:
        return World(self.task.plan, self.task.spec, self.task.outcome, truth)

    def chunks(self, truth: Truth, replicates: int) -> list[Chunk]:
        size = chunk_size(truth.participants or 1, len(self.task.plan.design.visits))
        return [Chunk(truth, number, part.stop - part.start) for number, part in enumerate(chunks(replicates, size))]

    def __call__(self, chunk: Chunk) -> Floats:
        # Scenarios share their random numbers. Curves are smoother for it, and none depends on the rest of the grid.
        world, rng = self.world(chunk.truth), stream(self.task.plan.seed, "power", self.name, chunk.number)
        return tally(self.task, self.criteria, world, world.simulate(chunk.trials, rng))


def simulator_of(plan: Plan, name: str, spec: Simulation) -> Simulator:
    task = Task(plan, spec.analysis, plan.analyses[spec.analysis], spec.subject(plan))
    criteria = criteria_of(task)
    return Simulator(name, narrowed(task, criteria), criteria)


def simulate(plan: Plan, name: str, spec: Simulation, workers: Workers, checkpoint: Checkpoint) -> Findings:
    simulator, scenarios = simulator_of(plan, name, spec), spec.scenarios()
    tallies = _tallies(simulator, [truth for _, truth in scenarios], spec.replicates, workers, checkpoint)
    outcome, rows = simulator.task.outcome, list[Estimate]()
    labels = dict[str | None, None]()
    for (point, truth), sums in zip(scenarios, tallies, strict=True):
        world = simulator.world(truth)
        named = len(world.arms) > 2 or world.spec.contrasts
        for a, contrast in enumerate(world.contrasts):
            blank = Estimate(name, outcome, "", contrast.name if named else None, given=scenario_given(point))
            labels[blank.arm] = None
            for c, criterion in enumerate(simulator.criteria):
                true = world.true_value(str(criterion.hypothesis.quantity), contrast, criterion.hypothesis.visit)
                rows += scenario_rows(blank, criterion, sums[c, a], spec.replicates, true)
    if "participants" in spec.grid.axes:
        rows += size_rows([row for row in rows if row.quantity.startswith("power")], spec.power)
    failed = [row.estimate or 0 for row in pick(rows, quantity="failed_fits")]
    if min(failed) == spec.replicates:
        raise AnalysisError("the analysis could not be fitted to any simulated trial. Check 'missing' and the model")
    messages = list(_departures(plan, spec, simulator.task.spec))
    if max(failed):
        message = f"In up to {max(failed):,.0f} of a scenario's {spec.replicates:,} trials the analysis gave no result."
        messages.append(f"{message} They count against power.")
    notices = [Notice("attention", "power", message, name, outcome) for message in messages]
    return Findings(tuple(rows), tuple(notices), figure_data=(Simulated(name, simulator.criteria, tuple(labels)),))


def _tallies(
    simulator: Simulator, truths: Sequence[Truth], replicates: int, workers: Workers, checkpoint: Checkpoint
) -> list[Floats]:
    task, plan = simulator.task, simulator.task.plan
    versions = provenance_of(plan, Findings()).versions
    sections = (plan.model_dump_json(include={"seed", "design", "outcomes"}), task.spec.model_dump_json())
    shared = digest(code_digest(), versions, simulator.name, task.outcome, sections)
    scenarios = [{digest(shared, repr(c)): c for c in simulator.chunks(truth, replicates)} for truth in truths]
    needed = {key: chunk for scenario in scenarios for key, chunk in scenario.items()}
    left = {key: chunk for key, chunk in needed.items() if key not in checkpoint.known}
    if len(left) < len(needed):
        done = sum(chunk.trials for key, chunk in needed.items() if key not in left)
        workers.progress.say(f"Resuming: {counted(done, 'trial')} had been simulated already.")
    for sums, key in zip(workers.map(simulator, list(left.values())), left, strict=True):
        checkpoint.keep(key, sums)
    return [np.sum([checkpoint.known[key] for key in scenario], axis=0) for scenario in scenarios]


def _departures(plan: Plan, spec: Simulation, simulated: Analysis) -> Iterator[str]:
    """Where the simulation departs from the plan, or reads it in a way that the user must know."""
    analysis = plan.analyses[spec.analysis]
    if not analysis.hypothesis:
        yield "The analysis states no hypothesis, so superiority was judged, two-sided at 5%."
    if analysis.population and plan.populations[analysis.population].where is not None:
        yield (
            f"The population '{analysis.population}' is not simulated: each size counts the people in it, "
            "and more must be randomised to allow for those left out."
        )
    if plan.exclusions:
        yield "Exclusions are not simulated: each size counts the people who remain after them."
    if analysis.estimand:
        yield (
            f"The events of the estimand '{analysis.estimand}' are not simulated: "
            "the truth must describe the values that it leaves."
        )
    if analysis.imputation:
        yield (
            f"The imputation '{analysis.imputation}' is not simulated: the model was fitted to the observed values. "
            "Power with imputation may differ, above all if it does not assume missing at random."
        )
    if names := simulated.covariates:
        yield (
            f"Covariates ({listed(names)}) are simulated with two values each, unrelated to the outcome. "
            "The SDs should be those left after adjusting for them."
        )
    if analysis.logged:
        yield "The analysis takes logarithms, so the truth's means and SDs were read as those of the logarithm."
    if analysis.family_name:
        yield f"The simulated values are normal, although the analysis takes them for {analysis.family_name}."
    if len({hypothesis.contrast for hypothesis in analysis.hypothesis}) > 1:
        yield "The hypotheses name different comparisons. Each hypothesis was judged for all of those comparisons."
    if isinstance(analysis, Regression) and analysis.uses_actual_time:
        yield "Everyone is simulated as seen at the planned times, so 'actual_time' equals 'time'."
    if analysis.bootstrap:
        yield "The bootstrap is not simulated: coverage is that of the model's own limits."
    if any(spec.analysis in each.analyses for each in plan.multiplicity.values()):
        yield "The adjustment for multiplicity is not simulated: each hypothesis was judged at its own alpha."
