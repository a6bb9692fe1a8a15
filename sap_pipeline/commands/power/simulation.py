"""Simulate each scenario of a grid, in chunks that can be shared out and resumed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sap_pipeline.commands.power.checkpoint import Checkpoint, code_digest, digest
from sap_pipeline.commands.power.departures import departures
from sap_pipeline.commands.power.judging import SUMS, criteria_of, narrowed, tally
from sap_pipeline.commands.power.one_by_one import as_analysed, each_trial, plan_for
from sap_pipeline.commands.power.summaries import scenario_rows, size_rows
from sap_pipeline.commands.power.trials import World
from sap_pipeline.commands.power.true_values import true_value
from sap_pipeline.errors import AnalysisError, counted
from sap_pipeline.modelling.fit import Task
from sap_pipeline.plan.analyses.common import Analysis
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

_ONE_BY_ONE = 25  # trials in a chunk, where each is analysed by itself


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
    simulated_plan: Plan  # for trials that are analysed one by one

    def world(self, truth: Truth) -> World:
        return World(self.task.plan, self.task.spec, self.task.outcome, truth)

    def is_one_by_one(self, truth: Truth) -> bool:
        """Whether something in a trial's analysis cannot be done for many at once."""
        spec = self.simulated_plan.analyses[self.task.name]
        handlings = self.task.plan.estimands[spec.estimand].events if spec.estimand else {}
        acting = any(handlings[name].strategy != "treatment_policy" for name in truth.events if name in handlings)
        return acting or spec.imputation is not None or spec.adapts_to_data

    def chunks(self, truth: Truth, replicates: int) -> list[Chunk]:
        size = chunk_size(truth.participants or 1, len(self.task.plan.design.visits))
        size = min(size, _ONE_BY_ONE) if self.is_one_by_one(truth) else size
        return [Chunk(truth, number, part.stop - part.start) for number, part in enumerate(chunks(replicates, size))]

    def __call__(self, chunk: Chunk) -> Floats:
        nothing = np.zeros((len(self.criteria), len(self.world(chunk.truth).contrasts), len(SUMS)))
        return sum((found for found in self.attempts(chunk) if not isinstance(found, str)), nothing)

    def attempts(self, chunk: Chunk) -> Iterator[Floats | str]:
        """The chunk's tally, or else each trial's tally or the reason why it has none."""
        # Scenarios share their random numbers. Curves are smoother for it, and none depends on the rest of the grid.
        world, rng = self.world(chunk.truth), stream(self.task.plan.seed, "power", self.name, chunk.number)
        trials = world.simulate(chunk.trials, rng)
        if not self.is_one_by_one(chunk.truth):
            yield tally(self.task, self.criteria, world, trials)
            return
        for trial in each_trial(self.simulated_plan, trials, rng):
            try:
                yield tally(replace(self.task, plan=trial.plan), self.criteria, world, as_analysed(self.task, trial))
            except (AnalysisError, np.linalg.LinAlgError) as error:
                yield error.message if isinstance(error, AnalysisError) else "a matrix is singular"


def simulator_of(plan: Plan, name: str, spec: Simulation) -> Simulator:
    task = Task(plan, spec.analysis, plan.analyses[spec.analysis], spec.subject(plan))
    criteria = criteria_of(task)
    return Simulator(name, narrowed(task, criteria), criteria, plan_for(plan, spec))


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
                true = true_value(world, str(criterion.hypothesis.quantity), contrast, criterion.hypothesis.visit)
                rows += scenario_rows(blank, criterion, sums[c, a], spec.replicates, true)
    if "participants" in spec.grid.axes:
        rows += size_rows([row for row in rows if row.quantity.startswith("power")], spec.power)
    failed = [row.estimate or 0 for row in pick(rows, quantity="failed_fits")]
    if min(failed) == spec.replicates:
        reason = next(simulator.attempts(Chunk(scenarios[0][1], 0, 1)))
        tested = simulator.criteria[0].hypothesis.quantity
        advice = f"In one, {reason}" if isinstance(reason, str) else f"Check that the truth lets it estimate '{tested}'"
        raise AnalysisError(f"the analysis could not be fitted to any simulated trial. {advice}")
    messages = list(departures(plan, spec, simulator.task.spec.covariates))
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
    sections = [plan.model_dump_json(include={"seed", "design", "outcomes", "estimands"}), task.spec.model_dump_json()]
    sections += [imputation.model_dump_json() for imputation in simulator.simulated_plan.imputations.values()]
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
