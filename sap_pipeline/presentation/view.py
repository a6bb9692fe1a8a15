"""One analysis's results, with the plan's words for them."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any, Generic

from sap_pipeline.errors import listed
from sap_pipeline.modelling.fit import Spec
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.contrasts import Contrast, effect_name
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.quantities import quantity_of
from sap_pipeline.presentation.formats import NOTHING, bracketed, sentence_case, stated, titled, with_limits, words
from sap_pipeline.presentation.precision import Precision
from sap_pipeline.presentation.repeats import as_result
from sap_pipeline.presentation.tense import Tense, tense_of
from sap_pipeline.results.analysed import AT_BASELINE, data_set_of
from sap_pipeline.results.estimates import ANALYSED, Estimate, first, pick
from sap_pipeline.results.findings import Record
from sap_pipeline.results.results import Results, once

ALL_VISITS = "All visits"


@dataclass(frozen=True)
class View(Generic[Spec]):
    results: Results
    name: str
    spec: Spec

    @property
    def plan(self) -> Plan:
        return self.results.plan

    @property
    def has_run(self) -> bool:
        """If not, there are no rows or records: only the plan can be described."""
        return self.results.has_run

    @property
    def tense(self) -> Tense:
        return tense_of(self.results)

    @property
    def title(self) -> str:
        return titled(self.name, self.spec) + (" (post hoc)" if self.name in self.results.post_hoc else "")

    @cached_property
    def rows(self) -> list[Estimate]:
        return pick(self.results.estimates, analysis=self.name)

    @cached_property
    def records(self) -> list[Record]:
        return [record for record in self.results.findings.records if record.analysis == self.name]

    @cached_property
    def outcomes(self) -> list[str]:
        """Those that have results, or before a run all of them."""
        return [name for name in self.spec.subjects if name and (not self.has_run or first(self.rows, outcome=name))]

    @cached_property
    def arms(self) -> list[str]:
        return [arm for arm in self.results.arms if first(self.rows, arm=arm)]

    @cached_property
    def contrasts(self) -> dict[str, Contrast]:
        """What it compares, by the `arm` of the rows. Before a run, or after a failure, what the plan says."""
        named = (arm for weights in self.spec.contrasts.values() for arm in weights)
        arms = self.arms or self.spec.arms or dict.fromkeys([*self.results.arms, *named])
        return {each.name: each for each in self.spec.arm_contrasts(self.plan.design, arms)}

    @property
    def treated_arms(self) -> list[str]:
        return list(self.plan.design.compared_arms(self.arms))

    @property
    def compared(self) -> list[str]:
        """The `arm` of each comparison's rows: the arms against control, then factorial and named contrasts."""
        return list(self.contrasts) if self.arms else []

    @property
    def population(self) -> str:
        name = self.spec.population
        if name is not None:
            return titled(name, self.plan.populations[name])
        return "All randomised" + (", less exclusions" if self.has_exclusions else "")

    @property
    def is_pooled(self) -> bool:
        """By Rubin's rules. Conditional means are imputed, but not pooled."""
        return any(record.imputations for record in self.records)

    @property
    def has_exclusions(self) -> bool:
        if not self.has_run:
            return bool(self.plan.exclusions)
        return any(r.stage == "exclude" and any(r.by_arm.values()) for r in self.results.findings.removals)

    def pick(self, **wanted: Any) -> list[Estimate]:
        """Rows of this analysis; unless `given` is named, those that depend on nothing else."""
        rows = self._by_quantity.get(wanted["quantity"], []) if "quantity" in wanted else self.rows
        return pick(rows, **wanted | {"given": wanted.get("given", {})})

    @cached_property
    def _by_quantity(self) -> dict[str, list[Estimate]]:
        groups: dict[str, list[Estimate]] = {}
        for row in self.rows:
            groups.setdefault(row.quantity, []).append(row)
        return groups

    def one(self, **wanted: Any) -> Estimate | None:
        return next(iter(self.pick(**wanted)), None)

    def value(self, **wanted: Any) -> float | None:
        """The estimate of `one`."""
        row = self.one(**wanted)
        return None if row is None else row.estimate

    def observed(self, outcome: str, arm: str, visit: str | None) -> dict[str, Estimate]:
        """By quantity, the rows that describe the values that it saw. A visit of None is baseline."""
        return self._observed.get((outcome, arm, visit), {})

    def observed_count(self, outcome: str, arm: str, visit: str | None, quantity: str = "observed") -> float:
        row = self.observed(outcome, arm, visit).get(quantity)
        return (row and row.estimate) or 0

    @cached_property
    def _observed(self) -> dict[tuple[str | None, ...], dict[str, Estimate]]:
        own, cells = data_set_of(self.spec), dict[tuple[str | None, ...], dict[str, Estimate]]()
        for row in pick(self.results.estimates, analysis=ANALYSED):
            if row.given in (own, own | AT_BASELINE):
                cells.setdefault((row.outcome, row.arm, row.visit), {})[row.quantity] = row
        return cells

    @property
    def precision(self) -> Precision:
        return once(self.results, Precision)

    def shown(self, row: Estimate | None) -> str:
        """An estimate with its limits, to the decimals that it has throughout the report."""
        return as_result(with_limits(row, self.precision.of(row)), row) if row else NOTHING

    def label(self, arm_or_visit: str | None) -> str:
        """Also of a contrast or an average, whose names stand in those fields."""
        name = arm_or_visit or ""
        if (contrast := self.contrasts.get(name)) and contrast.factors:
            return sentence_case(effect_name([self.plan.design.label(factor) for factor in contrast.factors]))
        return (
            words(name) if name in self.spec.contrasts or name in self.spec.averages else self.plan.design.label(name)
        )

    def better(self, row: Estimate) -> str | None:
        """Whether lower or higher values of this row's quantity are a benefit, if the plan says."""
        return row.measure.better(self.plan.outcomes[row.outcome]) if row.outcome else None

    def when(self, row: Estimate) -> str:
        """A row's visit, for a table."""
        return ALL_VISITS if self._is_common(row) else self.label(row.visit)

    def at(self, row: Estimate) -> str:
        """A row's visit, to follow its outcome in a sentence: ' at Week 12', or nothing."""
        if "time" in row.given:
            return f" at {time_in_words(self.plan, float(row.given['time']))}"
        return " over all visits" if self._is_common(row) else self.at_visit(row.visit)

    def at_visit(self, visit: str | None) -> str:
        return (
            f" averaged over {self.visits_in(str(visit))}"
            if visit in self.spec.averages
            else self.plan.design.at(visit)
        )

    def visits_in(self, average: str) -> str:
        return listed(map(self.label, visits := self.spec.averages[average]), len(visits))

    def _is_common(self, row: Estimate) -> bool:
        return row.measure.role == "between" and row.outcome in self.common_effects

    @cached_property
    def common_effects(self) -> set[str]:
        """The outcomes whose model has one comparison for all visits, which the rows repeat at each."""

        def is_constant(outcome: str) -> bool:
            target = self.target(outcome)
            rows = self.pick(outcome=outcome, quantity=target[0]) if target else []
            last = {row.arm: row.estimate or 0 for row in rows}
            return all(math.isclose(row.estimate or 0, last[row.arm], rel_tol=1e-6) for row in rows)

        return {name for name in self.outcomes if self.spec.has_common_effect(self.plan, name) and is_constant(name)}

    def with_arm(self, text: str, arm: str | None) -> str:
        """The comparison is named only where there is more than the one arm against control."""
        return (
            ", ".join(filter(None, (text, self.label(arm)))) if len(self.compared) > 1 or self.spec.contrasts else text
        )

    def subject(self, arm: str | None) -> str:
        """What the rows that have this `arm` compare with their `reference`."""
        return self.contrasts[arm].sides(self.plan.design)[0] if arm in self.contrasts else self.label(arm)

    def reference(self, arm: str | None = None) -> str:
        """What the rows that have this `arm` are compared with; by default, control."""
        design = self.plan.design
        return self.contrasts[arm].sides(design)[1] if arm in self.contrasts else design.label(design.control)

    def versus(self, arm: str | None) -> str:
        return f"{self.subject(arm)} vs {self.reference(arm)}"

    def target(self, outcome: str) -> tuple[str, str | None] | None:
        """The quantity and visit that answer the analysis's question, if it compares arms."""
        if not self.spec.comparisons(self.plan, outcome):
            return None
        return self.spec.tested(self.plan, outcome, next(iter(self.spec.hypothesis), None))

    def compared_visits(self, outcome: str) -> list[str]:
        """The visits at which to tabulate comparisons, and then the plan's averages."""
        reported, target = self.spec.reported_visits(self.plan, outcome), self.target(outcome)
        later = [visit for visit in reported if visit in self.plan.design.follow_up] or list(reported)
        chosen = [visit for visit in later if visit in self.plan.report.compare_at]
        kept = [visit for visit in later if not chosen or visit in chosen or (target and visit == target[1])]
        return [*kept, *self.spec.averages]

    def contrast_visits(self, outcome: str) -> Sequence[str | None]:
        """As `compared_visits`, for comparisons between arms: one that all visits share is given once."""
        target = self.target(outcome)
        return target[1:] if target and outcome in self.common_effects else self.compared_visits(outcome)


def view_of(results: Results, analysis: str) -> View[Analysis]:
    return once(results, _views)[analysis]


def views_of(results: Results) -> list[View[Analysis]]:
    return list(once(results, _views).values())


def _views(results: Results) -> dict[str, View[Analysis]]:
    return {name: View(results, name, spec) for name, spec in results.plan.analyses.items()}


def unit_of(plan: Plan, outcome: str | None, quantity: str) -> str:
    return quantity_of(quantity).unit(outcome and plan.unit_of(outcome))


def time_in_words(plan: Plan, time: float) -> str:
    """'90 days', or 'time 90' if the plan gives no unit."""
    unit = plan.design.time_unit
    return f"{stated(time)} {unit.removesuffix('s') if time == 1 else unit}" if unit else f"time {stated(time)}"


def visits_in_runs(plan: Plan, visits: Collection[str]) -> str:
    """'Week 1 to Week 12, 6 months': three or more planned visits in a row are given by their first and last."""
    texts = []
    for used, run in groupby(plan.design.visits if plan.design.has_visits else (), visits.__contains__):
        labels = list(map(plan.design.label, run)) if used else []
        texts += [f"{labels[0]} to {labels[-1]}"] if labels[2:] else labels
    return ", ".join(texts)


def variable_label(plan: Plan, name: str) -> str:
    """A column or an outcome, as a heading."""
    label = plan.label_of(name)
    return words(name) if label == name else label


def heading_of(plan: Plan, outcome: str) -> str:
    """The outcome's label, with its unit and direction of benefit."""
    spec = plan.outcomes[outcome]
    sides = {"lower": "lower", "higher": "higher"} if spec.kind.by_visit else {"lower": "sooner", "higher": "later"}
    better = spec.better and f"{sides[spec.better]} is better"
    details = "; ".join(filter(None, (spec.unit, better)))
    return bracketed(plan.label_of(outcome), details)
