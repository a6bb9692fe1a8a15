"""What all analyses share."""

from collections.abc import Collection
from typing import TYPE_CHECKING, ClassVar, Literal, Self

from pydantic import Field

from sap_pipeline.errors import listed, suggest
from sap_pipeline.plan.analyses.bootstrap import Bootstrap
from sap_pipeline.plan.analyses.contrasts import Contrast, Weights, against_control, factorial_effects, named_contrasts
from sap_pipeline.plan.analyses.failure_values import check_failure_values
from sap_pipeline.plan.analyses.hypothesis import Hypothesis
from sap_pipeline.plan.analyses.needs import DataNeeds, person_terms
from sap_pipeline.plan.analyses.roles import with_roles
from sap_pipeline.plan.analyses.tipping import TippingPoint
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.design import Design
from sap_pipeline.plan.language.expressions import Expression
from sap_pipeline.plan.language.formulas import ACTUAL_TIME, Factor, Formula, FormulaText
from sap_pipeline.plan.outcomes.types import BINARY
from sap_pipeline.plan.quantities import quantity_of, with_within_arms
from sap_pipeline.plan.section import Label, Labels, Name, OneOrMore, Section
from sap_pipeline.plan.study import Study


class Analysis(Section):
    """The keys that every method has."""

    # What the method can do. Each method overrides these beside its keys.
    linear: ClassVar[bool] = False  # its estimates are linear in the values that it models, which may be any numbers
    simulable: ClassVar[bool] = False  # by `sap power`
    infers_effects: ClassVar[bool] = True  # it gives tests or limits for what the arms did
    describes_harms: ClassVar[bool] = False  # it is reported under harms, whatever `report.harms` lists
    reads_results: ClassVar[bool] = False  # of the analyses before it
    keeps_arm_sizes: ClassVar[bool] = False  # in bootstrap samples, by default
    resampled_quantities: ClassVar[tuple[str, ...]] = ()  # that get bootstrap limits, if not its comparisons
    weighs_arms: ClassVar[bool] = False  # it gives each arm a marginal value, so any contrast of them can be made
    pairs_arms: ClassVar[bool] = False  # it can compare any one arm with another
    offsets_exposure: ClassVar[bool] = False  # it models a count's rate

    method: str
    label: str | None = None
    """What the report calls it."""
    role: Literal["primary", "secondary", "sensitivity", "exploratory"] | None = None
    """Primary analyses open the report. If none is marked, the first analysis does."""
    sensitivity_of: Label | None = None
    """The analysis whose result it tests. For `role: sensitivity`, by default the primary one of the same outcome."""
    population: Label | None = None
    """A population; by default, everyone who was not excluded."""
    estimand: Label | None = None
    """An estimand; by default, all values are used as they are."""
    imputation: Label | None = None
    """An imputation; by default, only observed values are used."""
    arms: Labels = ()
    """The arms to analyse; by default, all."""
    contrasts: dict[Name, Weights] = {}
    """More comparisons, with weights that add up to 0, as in `{either: {high: 1/2, low: 1/2, placebo: -1}}`."""
    averages: dict[Name, Labels] = {}
    """Means over visits, with equal weights on the model's scale, as in `{overall: [week8, week16]}`."""
    hypothesis: OneOrMore[Hypothesis] = ()
    """A claim to test, or a list of them."""
    bootstrap: Bootstrap | None = None
    """Resample, for limits of the effect sizes or economic quantities."""
    tipping_point: TippingPoint | None = None
    """Repeat the comparison with the imputed values shifted."""

    @property
    def subjects(self) -> tuple[str | None, ...]:
        """The analysis runs once for each; it is the `outcome` of its rows."""
        return (None,)

    @property
    def is_sensitivity(self) -> bool:
        return self.role == "sensitivity" or self.sensitivity_of is not None

    @property
    def outcomes_used(self) -> tuple[str, ...]:
        """The outcomes that it reads, which an imputation must complete."""
        return ()

    @property
    def covariates(self) -> tuple[str, ...]:
        """The other columns that it reads."""
        return ()

    @property
    def records_table(self) -> str | None:
        """The table whose records it analyses one by one."""
        return None

    @property
    def formulas(self) -> tuple[Formula, ...]:
        """The fixed effects of each model that it fits to an outcome."""
        return ()

    @property
    def clustered(self) -> bool:
        """Whether clusters, and not participants, are the independent units."""
        return False

    @property
    def stratified_by(self) -> tuple[str, ...]:
        """The covariates whose combinations are its strata."""
        return ()

    @property
    def variance_by_arm(self) -> bool:
        """Whether each arm has its own residual covariance."""
        return False

    @property
    def receipt(self) -> Expression | None:
        """The condition that says who had the treatment, if its estimates depend on that."""
        return None

    def allows_for_clusters(self, follow_arms: bool) -> bool:
        """Whether its errors go by cluster, in a trial whose clusters follow the arms or cross them."""
        return self.clustered

    @property
    def takes_visits_as_independent(self) -> bool:
        """Whether one model holds all of a person's values, and nothing in it or its errors ties them together."""
        return False

    @property
    def approximation(self) -> Literal["normal", "sandwich"] | None:
        """What in its inference needs many independent units: z tests, an uncorrected sandwich, or nothing."""
        return "normal"

    @property
    def adapts_to_data(self) -> bool:
        """Whether the observed values shape its model, once for all replicates. Simulated trials cannot share that."""
        return False

    @property
    def logged(self) -> bool:
        """Whether it analyses the outcome's logarithm."""
        return False

    @property
    def family_name(self) -> str:
        """The distribution that the plan gives the outcome, if it is not the normal."""
        return ""

    @property
    def standardiser(self) -> str | None:
        """The SD by which the plan asks for effect sizes."""
        return None

    @property
    def effect_modifiers(self) -> tuple[str, ...]:
        """The variables whose subgroups get estimates of their own."""
        return ()

    @property
    def resamples_clusters(self) -> bool:
        return self.bootstrap.resample == "clusters" if self.bootstrap and self.bootstrap.resample else self.clustered

    @property
    def resamples_within_arms(self) -> bool:
        asked = self.bootstrap and self.bootstrap.within_arms
        return self.keeps_arm_sizes if asked is None else bool(asked)

    def bootstrap_targets(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        """The quantities whose limits the bootstrap replaces."""
        if chosen := (self.bootstrap and self.bootstrap.quantities) or self.resampled_quantities:
            return chosen
        comparisons = self.comparisons(plan, outcome)
        if "d_between" in comparisons:
            return with_within_arms(("d_between",))
        return with_within_arms(comparisons) if len(self.arms) == 1 else comparisons

    def needs(self, plan: Study) -> DataNeeds:
        return DataNeeds(
            outcomes=self.outcomes_used,
            covariates=self.covariates,
            terms=person_terms(self.formulas, self.covariates, self.stratified_by, self.effect_modifiers),
            visits={name: self.visits_read(plan, name) for name in self.outcomes_used if name in plan.outcomes},
            joint=self.subjects != self.outcomes_used,
            clustered=self.clustered,
            logged=self.logged,
            linear=self.linear and not self.logged,
            variance_by_arm=self.variance_by_arm,
            receipt=self.receipt,
        )

    def arm_contrasts(self, design: Design, arms: Collection[str]) -> tuple[Contrast, ...]:
        """What it compares, where these arms have participants."""
        more = (*(factorial_effects(design) if self.weighs_arms else ()), *named_contrasts(self.contrasts))
        return (*against_control(design, arms), *(each for each in more if set(each.weights) <= set(arms)))

    def lacks_comparison(self, design: Design) -> bool:
        """Whether its `arms` leave nothing to compare."""
        return bool(self.arms) and not self.arm_contrasts(design, self.arms)

    def with_roles(self, design: Design) -> Self:
        """With the design's columns in its formulas read as the roles that they hold."""
        return with_roles(self, design)

    def comparisons(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        """The quantities that compare an arm with control, the main one first."""
        return ()

    def reported_visits(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        return ()

    @property
    def visits_apart(self) -> bool:
        """Whether a visit's results rest on that visit's values and baseline alone."""
        return False

    def summarised_by_median(self, plan: Study, outcome: str) -> bool:
        """Whether the report describes its observed values by median and quartiles, and not by mean and SD."""
        return self.logged or plan.outcomes[outcome].kind.categorical

    def has_common_effect(self, plan: Study, outcome: str) -> bool:
        """Whether its model gives the arms one difference for several visits together."""
        return False

    def visits_read(self, plan: Study, outcome: str) -> tuple[str, ...]:
        """The visits whose values bear on its results, apart from any use of baseline."""
        return plan.visits_of(outcome)

    def tested(self, plan: Study, outcome: str | None, hypothesis: Hypothesis | None) -> tuple[str, str | None]:
        """The quantity and visit that a hypothesis is about; without one, the main comparison at the last visit."""
        quantity = (hypothesis and hypothesis.quantity) or self.comparisons(plan, outcome)[0]
        return quantity, (hypothesis and hypothesis.visit) or next(reversed(self.reported_visits(plan, outcome)), None)

    def check(self, refs: Checker[Study]) -> None:
        for key in ("population", "estimand", "imputation"):
            refs.at(key).entry(f"{key}s", getattr(self, key))
        for arm in self.arms:
            refs.at("arms").arm(arm)
        for outcome in self.subjects:
            if outcome is None or outcome in refs.plan.outcomes:
                for index, hypothesis in enumerate(self.hypothesis):
                    where = refs.at("hypothesis", index) if len(self.hypothesis) > 1 else refs.at("hypothesis")
                    self._check_hypothesis(where, hypothesis, outcome)

    def _check_hypothesis(self, refs: Checker[Study], hypothesis: Hypothesis, outcome: str | None) -> None:
        comparisons, visits = self.comparisons(refs.plan, outcome), self.reported_visits(refs.plan, outcome)
        if not comparisons or self.lacks_comparison(refs.plan.design):
            refs.fail("This analysis has no comparison with control to test.", "Remove 'hypothesis'.")
            return
        quantity, _ = self.tested(refs.plan, outcome, hypothesis)
        if quantity not in comparisons:
            refs.at("quantity").fail(f"This analysis does not give '{quantity}'.", suggest(quantity, comparisons))
        later = [visit for visit in visits if visit not in refs.plan.design.baseline] + list(self.averages)
        if hypothesis.visit is not None and hypothesis.visit not in later:
            message = f"This analysis has no result at '{hypothesis.visit}' to test."
            refs.at("visit").fail(message, suggest(hypothesis.visit, later))
        if quantity_of(quantity).is_ratio and hypothesis.margin is not None and hypothesis.margin <= 1:
            refs.at("margin").fail(
                "The margin of a ratio must be above 1.", "For 0.8 give 1.25; 'better' sets the side."
            )
        binary = outcome is not None and refs.plan.outcomes[outcome].kind is BINARY
        if (
            binary
            and quantity_of(quantity).scale in ("outcome", "share")
            and hypothesis.margin is not None
            and hypothesis.margin >= 1
        ):
            refs.at("margin").fail("The margin of a risk difference must be below 1.", "For 10 points give 0.1.")
        if hypothesis.margin_sd is not None and (
            "d_between" not in comparisons or quantity_of(quantity).scale != "outcome"
        ):
            refs.at("margin_sd").fail("There is no baseline SD to scale this quantity by.", "Give 'margin' instead.")
        if outcome and hypothesis.type == "non_inferiority" and refs.plan.outcomes[outcome].better is None:
            refs.fail(f"'{outcome}' does not say which way is better.", "Give it 'better: lower' or 'better: higher'.")


class OutcomeAnalysis(Analysis):
    """An analysis that is run for each of its outcomes."""

    outcome_types: ClassVar[tuple[str, ...]] = ("continuous", "binary", "ordinal", "count")

    outcome: Labels = Field(min_length=1)
    """An outcome, or a list of them."""
    at: Labels = ()
    """The visits to give results for; by default, all."""

    @property
    def subjects(self) -> tuple[str | None, ...]:
        return self.outcome

    @property
    def outcomes_used(self) -> tuple[str, ...]:
        return self.outcome

    def response_visits(self, plan: Study, outcome: str) -> tuple[str, ...]:
        """The visits whose values are analysed."""
        return plan.visits_of(outcome)

    def reported_visits(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        assert outcome is not None
        return tuple(visit for visit in self.response_visits(plan, outcome) if not self.at or visit in self.at)

    def visits_read(self, plan: Study, outcome: str) -> tuple[str, ...]:
        return self.reported_visits(plan, outcome) if self.visits_apart else self.response_visits(plan, outcome)

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        for name in self.outcome:
            if refs.at("outcome").outcome(name, *self.outcome_types) is None:
                continue
            refs.at("at").visits(self.at, of=name)
            visits = self.response_visits(refs.plan, name)
            if not visits:
                refs.at("outcome").fail(f"'{name}' has no visit left to analyse.", "Check its 'visits'.")
            for visit in self.at:
                if visits and visit in refs.plan.visits_of(name) and visit not in visits:
                    refs.at("at").fail(f"'{visit}' is not in the response.", f"Choose from {listed(visits, 24)}.")
            check_failure_values(refs, self.estimand, name)


class WithFormula:
    """What follows from `fixed` and `subgroups`. Each kind of regression declares the two keys in its own words."""

    if TYPE_CHECKING:
        fixed: Formula
        subgroups: tuple[str, ...]

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.fixed.covariates, *self.subgroups)))

    @property
    def effect_modifiers(self) -> tuple[str, ...]:
        return self.subgroups

    @property
    def formulas(self) -> tuple[Formula, ...]:
        return self.fixed, *map(self.fixed.with_effect_modifier, self.subgroups)


class Regression(WithFormula, OutcomeAnalysis):
    """An analysis with a formula."""

    simulable: ClassVar[bool] = True
    weighs_arms: ClassVar[bool] = True

    fixed: FormulaText
    """The fixed effects. If they use `baseline`, the baseline visits are a covariate and leave the response."""
    visits: Labels = ()
    """The visits whose values enter the model; by default, all of the outcome's."""
    subgroups: Labels = ()
    """Categories within which to estimate the comparison, each with a test of interaction."""

    @property
    def uses_actual_time(self) -> bool:
        return ACTUAL_TIME in self.fixed.times

    def response_visits(self, plan: Study, outcome: str) -> tuple[str, ...]:
        planned = plan.follow_up_visits(outcome) if "baseline" in self.fixed.variables else plan.visits_of(outcome)
        return tuple(visit for visit in planned if not self.visits or visit in self.visits)

    def has_common_effect(self, plan: Study, outcome: str) -> bool:
        with_arm = [{factor.variable for factor in term} for term in self.fixed.terms if Factor("arm") in term]
        varies = any(variables & set(self.fixed.times) for variables in with_arm)
        return bool(with_arm) and not (varies or self.visits_apart) and len(self.response_visits(plan, outcome)) > 1

    def compares_each_visit(self, plan: Study, outcome: str) -> bool:
        """Whether each visit has a comparison of its own, and not one that a trend or a common effect gives it."""
        crossed = frozenset({Factor("arm"), Factor("visit")}) in self.fixed.terms
        return self.visits_apart or crossed or len(self.response_visits(plan, outcome)) == 1

    def measures_change(self, plan: Study, outcome: str | None) -> bool:
        """Whether baseline is in the response, so that changes are measured from it."""
        assert outcome is not None
        return any(visit in plan.design.baseline for visit in self.response_visits(plan, outcome))

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        refs.at("fixed").formula(self.fixed, self.outcome)
        refs.at("visits").visits(self.visits)
        for column in self.subgroups:
            refs.at("subgroups").variable(column)
        if "arm" not in self.fixed.variables and (self.hypothesis or self.subgroups):
            refs.at("fixed").fail("The formula has no 'arm', so the arms cannot be compared.", "Add 'arm'.")
        design = refs.plan.design
        if design.actual_time and Factor(ACTUAL_TIME, "category") in self.fixed.factors:
            refs.at("fixed").fail("'actual_time' is a number.", "Write 'visit' for a category.")
        for role, header, fix in (
            ("arm", design.arm, "Write 'arm', which is a category."),
            ("visit", design.visit, "Write 'visit' for a category, or 'time' for the visits' times."),
        ):
            if header in self.fixed.covariates:
                refs.at("fixed").fail(f"'{header}' is the design's {role} column, and its use here is unclear.", fix)
