"""Economic evaluation."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from sap_pipeline.errors import suggest
from sap_pipeline.methods.economics.cost_effectiveness.variations import Variation
from sap_pipeline.plan.analyses.bootstrap import Bootstrap
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.failure_values import check_failure_values
from sap_pipeline.plan.analyses.models.mixed import Random
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.language.formulas import Formula, FormulaText, parse_formula
from sap_pipeline.plan.outcomes.costing import Money
from sap_pipeline.plan.section import Label, OneOrMore, Section
from sap_pipeline.plan.study import Study

Rate = Annotated[float, Field(ge=0, lt=1)]


class Effect(Section):
    """What the money buys. An outcome's name alone stands for `outcome`."""

    qaly: Label | None = None
    """A utility, whose area under the curve from baseline gives QALYs."""
    outcome: Label | None = None
    """An outcome's value at one visit, such as response. Where lower is better, a fall counts as a gain."""
    visit: Label | None = None
    """With `outcome`: the visit; by default, its last within the horizon."""
    baseline: Label | None = None
    """The outcome whose baseline the effect's model adjusts for; by default, the effect's own."""

    @property
    def source(self) -> str:
        return self.qaly or self.outcome or ""

    def check(self, refs: Checker[Study]) -> None:
        if (self.qaly is None) == (self.outcome is None) or (self.qaly and self.visit):
            refs.fail("An effect has one source.", "Write {qaly: utility}, or {outcome: response, visit: <label>}.")
            return
        types = ("continuous",) if self.qaly else ("continuous", "binary", "count")
        outcome = refs.at("qaly" if self.qaly else "outcome").outcome(self.source, *types)
        refs.at("visit").visits(self.visit, of=self.source)
        refs.at("baseline").entry("outcomes", self.baseline)
        if outcome is not None and self.outcome and outcome.better is None:
            refs.fail(f"'{self.outcome}' does not say which way is better.", "Give it 'better: lower' or 'higher'.")


class CostModel(Section):
    """A model for costs that differs from the effect's."""

    family: Literal["normal", "gamma"] = "normal"
    """`gamma` is a two-part model: logistic for having any cost, and gamma with a log link for its size."""
    fixed: FormulaText | None = None
    """The terms for costs; by default, the analysis's."""
    any_cost: FormulaText | None = None
    """With `gamma`: the terms of the logistic part; by default, those for costs."""

    def check(self, refs: Checker[Study]) -> None:
        if self.any_cost and self.family != "gamma":
            refs.at("any_cost").fail("Only the two-part model has this part.", "Add 'family: gamma'.")


class Discount(Section):
    """Yearly rates. The first year is not discounted. One number stands for both."""

    costs: Rate = 0
    """The rate for costs, as in 0.035."""
    effects: Rate = 0
    """The rate for QALYs."""


def _as_effect(value: Any) -> Any:
    return {"outcome": value} if isinstance(value, str) else value


def _as_discount(value: Any) -> Any:
    return value if isinstance(value, dict | Discount) else {"costs": value, "effects": value}


class CostEffectiveness(Analysis):
    """Incremental cost and effect, resampled together."""

    keeps_arm_sizes: ClassVar[bool] = True
    resampled_quantities: ClassVar[tuple[str, ...]] = (
        "mean_cost", "mean_effect", "incremental_cost", "incremental_effect", "net_benefit", "category_difference",
    )  # fmt: skip

    method: Literal["cost_effectiveness"]
    cost: Label
    """The outcome that holds each period's cost. It is summed after baseline."""
    effect: Annotated[Effect, BeforeValidator(_as_effect, json_schema_input_type=Effect | str)]
    """The effect, as in `{qaly: utility}`."""
    perspective: Label | None = None
    """One of the costing's perspectives; by default, all costs. For a cost without a costing, its description."""
    horizon: Label | None = None
    """The last visit that counts; by default, the cost's last."""
    fixed: FormulaText = parse_formula("arm")
    """The terms of both models. `baseline` is baseline cost in one and the effect's baseline in the other."""
    random: Random = Field(default_factory=Random)
    """`{cluster: 1}` gives both models an intercept for each site or cluster."""
    cost_model: CostModel = Field(default_factory=CostModel)
    """For skewed costs; by default, costs have a linear model like the effect."""
    discount: Annotated[Discount, BeforeValidator(_as_discount, json_schema_input_type=Discount | float)] = Field(
        default_factory=Discount
    )
    """Yearly discount rates; by default, none."""
    willingness_to_pay: OneOrMore[Money] = Field(default=(), max_length=1000)
    """The values of one unit of effect at which to give net benefit and the probability of cost-effectiveness."""
    sensitivity: dict[Label, Variation] = {}
    """One-way sensitivity analyses."""
    bootstrap: Bootstrap = Field(default_factory=lambda: Bootstrap())
    """How costs and effects are resampled; by default, 5,000 samples within arms."""

    @property
    def cost_terms(self) -> Formula:
        return self.cost_model.fixed or self.fixed

    @property
    def any_cost_terms(self) -> Formula:
        return self.cost_model.any_cost or self.cost_terms

    @property
    def outcomes_used(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, (self.cost, self.effect.source, self.effect.baseline))))

    @property
    def formulas(self) -> tuple[Formula, ...]:
        return self.fixed, self.cost_terms, self.any_cost_terms

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for formula in self.formulas for name in formula.covariates))

    @property
    def clustered(self) -> bool:
        return self.random.cluster is not None

    def visits_counted(self, plan: Study, outcome: str) -> tuple[str, ...]:
        """The outcome's visits after baseline, up to the horizon."""
        times = plan.design.visits
        end = times[self.horizon or plan.visits_of(self.cost)[-1]]
        return tuple(visit for visit in plan.follow_up_visits(outcome) if times[visit] <= end)

    def effect_visit(self, plan: Study) -> str:
        return self.effect.visit or self.visits_counted(plan, self.effect.source)[-1]

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        plan, cost = refs.plan, refs.at("cost").outcome(self.cost, "continuous", "count")
        self._check_models(refs)
        refs.at("horizon").visits(self.horizon, of=self.cost)
        if self.lacks_comparison(plan.design):
            refs.at("arms").fail("Cost-effectiveness compares an arm with control.", "List control and another arm.")
        if cost is None or self.effect.source not in plan.outcomes:
            return
        self._check_estimand(refs)
        if (self.horizon or next(iter(plan.visits_of(self.cost)), None)) in plan.design.visits:
            self._check_horizon(refs)
        if cost.costing and self.perspective and self.perspective not in cost.costing.perspectives:
            message = f"'{self.cost}' has no perspective '{self.perspective}'."
            refs.at("perspective").fail(message, suggest(self.perspective, cost.costing.perspectives))
            return
        for name, variation in self.sensitivity.items():
            variation.check_against(refs.at("sensitivity", name), cost.costing, self.perspective)

    def _check_estimand(self, refs: Checker[Study]) -> None:
        """A total needs a value at every visit, or the person leaves the analysis."""
        plan, costing = refs.plan, refs.plan.outcomes[self.cost].costing
        for name in dict.fromkeys((self.cost, self.effect.source)):
            check_failure_values(refs, self.estimand, name)
        for event, handling in plan.estimands[self.estimand].events.items() if self.estimand in plan.estimands else ():
            if handling.strategy == "while_on_treatment":
                message = f"'while_on_treatment' leaves those with '{event}' without a total cost and effect."
                fix = "To count nothing after the event, use 'composite' with failure values of 0."
                refs.at("estimand").fail(message, fix)
            if costing and handling.failure.get(self.cost):
                message = f"A failure value for '{self.cost}' other than 0 cannot be shared among its categories."
                refs.at("estimand").fail(message, "Give one for each volume.")

    def _check_models(self, refs: Checker[Study]) -> None:
        if self.random.participant or self.random.order("cluster") > 1:
            refs.at("random").fail("Each participant has one cost and one effect.", "Write {cluster: 1}, or remove it.")
        model, design = self.cost_model, refs.plan.design
        written = {
            ("fixed",): self.fixed,
            ("cost_model", "fixed"): model.fixed,
            ("cost_model", "any_cost"): model.any_cost,
        }
        for keys, formula in written.items():
            if formula is None:
                continue
            refs.at(*keys).formula(formula, ())
            if {"visit", "time", design.visit} & set(formula.variables):
                refs.at(*keys).fail("Costs and effects are totals, so 'visit' and 'time' do not vary.", "Remove them.")
            if "arm" not in formula.variables:
                refs.at(*keys).fail("The formula has no 'arm', so the arms cannot be compared.", "Add 'arm'.")
        if "baseline" in (*self.cost_terms.variables, *self.any_cost_terms.variables):
            refs.at("cost").baseline(self.cost)
        adjusted_for = self.effect.baseline or self.effect.source
        if "baseline" in self.fixed.variables and adjusted_for in refs.plan.outcomes:
            if not refs.plan.has_baseline(adjusted_for):
                fix = "Name the outcome to adjust for, as in 'effect: {outcome: response, baseline: score}'."
                refs.at("effect").fail(f"'{adjusted_for}' has no baseline.", fix)
        elif self.effect.baseline and "baseline" not in self.fixed.variables:
            refs.at("effect", "baseline").fail("The model does not use this baseline.", "Add 'baseline' to 'fixed'.")

    def _check_horizon(self, refs: Checker[Study]) -> None:
        plan, source = refs.plan, self.effect.source
        costs, effects = self.visits_counted(plan, self.cost), self.visits_counted(plan, source)
        for key, name, visits in (("cost", self.cost, costs), ("effect", source, effects)):
            if not visits:
                refs.at(key).fail(f"'{name}' has no visit between baseline and the horizon.", "Check its 'visits'.")
        if self.effect.visit in plan.visits_of(source) and self.effect.visit not in effects:
            refs.at("effect", "visit").fail("This visit is not between baseline and the horizon.", "Choose another.")
        if self.effect.qaly:
            refs.at("effect").baseline(source)
            if costs and effects and costs[-1] != effects[-1]:
                message = f"Costs run to '{costs[-1]}', but QALYs to '{effects[-1]}'."
                refs.at("horizon").fail(message, "Set 'horizon' to a visit at which both are measured.")
        elif self.discount.effects and self.discount.effects != self.discount.costs:
            refs.at("discount").fail("Only QALYs are discounted among effects.", "Remove the rate for 'effects'.")
        discounted = self.discount.costs or any(each.vary == "discount" for each in self.sensitivity.values())
        if (self.effect.qaly or discounted) and not (plan.design.time_unit and plan.design.baseline):
            refs.fail(
                "QALYs and discounting need years since baseline.", "Give the design a 'time_unit' and 'baseline'."
            )
