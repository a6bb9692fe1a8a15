"""Budget impact by a Markov cohort model."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from sap_pipeline.errors import listed, suggest
from sap_pipeline.methods.economics.cost_effectiveness.keys import CostEffectiveness
from sap_pipeline.plan.analyses.analysed_study import AnalysedStudy
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.outcomes.costing import Category
from sap_pipeline.plan.section import Label, Labels, OneOrMore, Positive, Section
from sap_pipeline.plan.study import Study

ROW_TOLERANCE = 1e-6
_COSTS = ("category_cost", "mean_cost")
People = Annotated[float, Field(ge=0)]


class Input(Section):
    """A probability or cost. A number alone is a `value`, and the word `rest` alone is `rest: true`."""

    value: float | None = None
    """The same number for every arm."""
    by_arm: dict[Label, float] = {}
    """A number for each arm."""
    rest: bool = False
    """For a transition: whatever makes its row sum to 1."""
    analysis: Label | None = None
    """Take each arm's number from this earlier analysis."""
    quantity: Label | None = None
    """With `analysis`: the quantity, such as `proportion` or `category_cost`."""
    outcome: Label | None = None
    """With `analysis`: the outcome, if it has several."""
    visit: Label | None = None
    """With `analysis`: the visit, if it has several."""
    given: dict[Label, Label] = {}
    """With `analysis`: what else picks the row, as in `{category: intervention}`."""
    over_months: Positive | None = None
    """The time that the number covers, if not one cycle. It is converted at a constant rate."""

    def probability(self, number: float, cycle_months: float) -> float:
        """A probability over `over_months`, for one cycle (Miller and Homan 1994)."""
        return 1 - float((1 - number) ** (cycle_months / self.over_months)) if self.over_months else number

    def check(self, refs: Checker[AnalysedStudy]) -> None:
        if (self.value is not None) + bool(self.by_arm) + self.rest + (self.analysis is not None) != 1:
            refs.fail("This needs one source.", "Give a number, 'rest', 'by_arm' or 'analysis'.")
        for arm in self.by_arm:
            refs.at("by_arm", arm).arm(arm)
        if self.analysis is None:
            if self.quantity or self.outcome or self.visit or self.given:
                refs.fail("This picks a result, but names no analysis.", "Add 'analysis'.")
            return
        names = list(refs.plan.analyses)
        if (
            refs.at("analysis").entry("analyses", self.analysis)
            and self.analysis not in names[: names.index(str(refs.path[1]))]
        ):
            refs.at("analysis").fail(f"'{self.analysis}' has not run by then.", "Move it above this analysis.")
        if self.quantity is None:
            refs.fail("The key 'quantity' is missing.", "Name the result to take, as in 'quantity: proportion'.")
        refs.at("outcome").entry("outcomes", self.outcome)
        refs.at("visit").visits(self.visit)


def _as_input(value: Any) -> Any:
    return value if isinstance(value, dict | Input) else {"rest": True} if value == "rest" else {"value": value}


ShortInput = Annotated[Input, BeforeValidator(_as_input, json_schema_input_type=Input | float | Literal["rest"])]


class Payer(Section):
    """A perspective on the budget."""

    label: str | None = None
    """What the report calls it."""
    costs: dict[Label, OneOrMore[ShortInput]] = Field(min_length=1)
    """The cost of one person's cycle in each state, or a list to add up. A state that is not listed costs nothing."""
    pays_for: Labels = ()
    """The trial's cost categories that it pays for; by default, all those of the analyses that its costs come from."""

    def trial_costs(self, plan: AnalysedStudy) -> Iterator[tuple[Input, dict[str, Category]]]:
        """Each cost that comes from an analysis with a costing, and the categories of that analysis's perspective."""
        for entry in (entry for parts in self.costs.values() for entry in parts):
            source = plan.analyses.get(entry.analysis or "")
            if not isinstance(source, CostEffectiveness) or source.cost not in plan.outcomes:
                continue
            costing = plan.outcomes[source.cost].costing
            if costing and source.perspective in (None, *costing.perspectives) and entry.quantity in _COSTS:
                yield entry, costing.counted_by(source.perspective)

    def check(self, refs: Checker[AnalysedStudy]) -> None:
        for state, parts in self.costs.items():
            if not parts or any(part.rest for part in parts):
                refs.at("costs", state).fail(
                    "'rest' is for transitions." if parts else "This is empty.", "Give a cost."
                )
        known = [name for _, categories in self.trial_costs(refs.plan) for name in categories]
        for name in self.pays_for:
            if name not in known:
                message = f"No analysis that these costs come from counts a category '{name}'."
                refs.at("pays_for").fail(message, suggest(name, known) if known else "Remove 'pays_for'.")


class BudgetImpact(Analysis):
    """What it would cost a payer if a share of a cohort had each arm's treatment in place of control's."""

    reads_results: ClassVar[bool] = True
    infers_effects: ClassVar[bool] = False

    method: Literal["budget_impact"]
    states: Labels = Field(min_length=1, max_length=50)
    """The health states."""
    cohort: dict[Label, People] = Field(min_length=1)
    """The people in each state at the start."""
    entering: dict[Label, People] = {}
    """The people who join each state in every later cycle."""
    transitions: dict[Label, dict[Label, ShortInput]]
    """For each state, the probability of being in each state a cycle later. Each row must sum to 1."""
    perspectives: dict[Label, Payer] = Field(min_length=1)
    """The payers, each with its costs."""
    cycles_per_year: int = Field(default=1, ge=1, le=52)
    """The number of cycles in a year."""
    horizon_years: int = Field(ge=1, le=100)
    """The number of years to model."""
    uptake: OneOrMore[Annotated[float, Field(gt=0, le=1)]] = Field(min_length=1)
    """The shares who have the new treatment. Each is compared with none."""
    half_cycle_correction: bool = False
    """Cost the mean of a state's size as a cycle opens and closes; by default, its size as the cycle opens."""
    discount: float = Field(default=0, ge=0, lt=1)
    """The yearly discount rate. Budgets are usually not discounted."""
    currency: Label | None = None
    """The currency of the costs."""
    price_year: int | None = Field(default=None, ge=1900, le=2200)
    """The year of the prices."""

    @property
    def cycle_months(self) -> float:
        return 12 / self.cycles_per_year

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        for key in ("population", "estimand", "imputation", "bootstrap"):
            if getattr(self, key) is not None:
                fix = "Put it in the analysis that the model takes its inputs from."
                refs.at(key).fail(f"A budget impact model reads no data, so it has no '{key}'.", fix)
        for key in ("cohort", "entering", "transitions"):
            self._check_states(refs.at(key), getattr(self, key))
        if absent := [state for state in self.states if state not in self.transitions]:
            fix = f"For a state that nobody leaves, write {absent[0]}: {{{absent[0]}: 1}}."
            refs.at("transitions").fail(f"There are no transitions from {listed(absent)}.", fix)
        for state, row in self.transitions.items():
            self._check_row(refs.at("transitions", state), row)
        for name, payer in self.perspectives.items():
            self._check_states(refs.at("perspectives", name, "costs"), payer.costs)

    def _check_states(self, refs: Checker[Study], entries: dict[str, Any]) -> None:
        for state in entries:
            if state not in self.states:
                refs.at(state).fail(f"There is no state '{state}'.", suggest(state, self.states))

    def _check_row(self, refs: Checker[Study], row: dict[str, Input]) -> None:
        """As far as the plan alone can tell; rows with the trial's results are checked again when they are known."""
        self._check_states(refs, row)
        rests = sum(entry.rest for entry in row.values())
        if rests > 1:
            refs.fail("Only one transition in a row can be 'rest'.", "Give the others as numbers.")
        open_ended = rests or any(entry.analysis for entry in row.values())
        for arm in dict.fromkeys(arm for entry in row.values() for arm in entry.by_arm) or [""]:
            known = [(entry, entry.by_arm.get(arm, entry.value or 0.0)) for entry in row.values()]
            whose = f" for '{arm}'" * bool(arm)
            if not all(0 <= number <= 1 for _, number in known):
                refs.fail(f"A probability{whose} is not between 0 and 1.", "Write 15% as 0.15.")
                continue
            total = sum(entry.probability(number, self.cycle_months) for entry, number in known)
            if total > 1 + ROW_TOLERANCE or (total < 1 - ROW_TOLERANCE and not open_ended):
                fix = "Each row must sum to 1. One transition can be 'rest', which takes what the others leave."
                refs.fail(f"These transitions sum to {total:.6g}{whose}.", fix)
