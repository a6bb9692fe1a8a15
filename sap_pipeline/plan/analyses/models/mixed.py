"""What the mixed models share: random effects and the fallback ladder."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema

from sap_pipeline import limits
from sap_pipeline.plan.analyses.common import Regression
from sap_pipeline.plan.analyses.models.standard_errors import Sandwich, Unit
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.language.formulas import ACTUAL_TIME
from sap_pipeline.plan.section import Refusal, Section
from sap_pipeline.plan.study import Study

Residual = Literal[
    "independent", "unstructured", "compound_symmetry", "ar1", "toeplitz", "car1",
    "heterogeneous_independent", "heterogeneous_unstructured", "heterogeneous_compound_symmetry", "heterogeneous_ar1",
    "heterogeneous_toeplitz", "heterogeneous_car1",
]  # fmt: skip


def residual_in_words(residual: str) -> str:
    names = {"car1": "continuous-time AR(1)", "ar1": "AR(1)", "toeplitz": "Toeplitz"}
    return " ".join(names.get(word, word) for word in residual.split("_"))


def _effects(value: Any) -> str:
    terms = sorted(str(value).replace(" ", "").split("+"))
    if terms not in (["1"], ["1", "time"], ["1", ACTUAL_TIME]):
        raise Refusal(f"'{value}' is not a choice here.", "Write 1 for an intercept, or 1 + time to add a slope.")
    return " + ".join(terms)


Effects = Annotated[str, BeforeValidator(_effects), WithJsonSchema({"enum": [1, "1", "1 + time", "1 + actual_time"]})]


class Random(Section):
    """Random effects: `1` for an intercept; `1 + time` or `1 + actual_time` for one with a correlated slope."""

    participant: Effects | None = None
    """The participants' effects."""
    cluster: Effects | None = None
    """The clusters' effects."""

    def __str__(self) -> str:
        words = {
            "1": "intercept",
            "1 + time": "intercept and slope",
            "1 + actual_time": "intercept and slope in actual time",
        }
        return "; ".join(f"{level} {words[effects]}" for level, effects in self if effects) or "none"

    @property
    def in_actual_time(self) -> bool:
        return "1 + actual_time" in (self.participant, self.cluster)

    def order(self, level: str) -> int:
        """How many effects a level has: 0, 1 or 2."""
        return {None: 0, "1": 1}.get(getattr(self, level), 2)

    def check(self, refs: Checker[Study]) -> None:
        if self.cluster:
            refs.at("cluster").cluster()
        if self.in_actual_time and not refs.plan.design.actual_time:
            refs.fail("The design names no actual time.", "Add 'actual_time: <column>' to the design.")
        if self.in_actual_time and "1 + time" in (self.participant, self.cluster):
            refs.fail("The two levels' slopes are in different times.", "Use 'time' or 'actual_time' for both.")


class Rung(Section):
    """One step of a fallback ladder. It is taken if the fit fails; `drop` also if that variance is near zero."""

    iterations: int | None = Field(default=None, ge=1, le=limits.ITERATIONS)
    """Allow this many iterations."""
    drop: Literal["cluster", "cluster_slope", "participant", "participant_slope"] | None = None
    """Drop this random term."""
    near_zero: float = Field(default=0.001, ge=0, lt=1)
    """With `drop`: the share of the total variance below which the term counts as near zero."""
    residual: Residual | None = None
    """Use this residual structure."""

    def __str__(self) -> str:
        if self.drop:
            level, _, slope = self.drop.partition("_")
            return f"drop the {level} random {'slope' if slope else 'effects'}"
        if self.residual:
            return f"use {residual_in_words(self.residual)} residuals"
        return f"allow {self.iterations} iterations"

    def check(self, refs: Checker[Study]) -> None:
        if sum(value is not None for value in (self.iterations, self.drop, self.residual)) != 1:
            refs.fail("A rung does one thing.", "Give one of 'iterations', 'drop' and 'residual'.")


class MixedModel(Regression):
    random: Random = Field(default_factory=Random)
    """The random effects, as in `{participant: 1 + time}`."""
    iterations: int = Field(default=100, ge=1, le=limits.ITERATIONS)
    """The most iterations that a fit may take."""
    fallback: tuple[Rung, ...] = ()
    """Steps to take in order, each on top of those already taken. Without them the model never changes."""

    @property
    def clustered(self) -> bool:
        return self.random.cluster is not None

    @property
    def uses_actual_time(self) -> bool:
        return super().uses_actual_time or self.random.in_actual_time

    def after(self, rung: Rung) -> Self:
        """The analysis with a rung taken."""
        if rung.drop is None:
            return self.model_copy(update=rung.model_dump(include={"iterations", "residual"}, exclude_none=True))
        level, _, slope = rung.drop.partition("_")
        left = "1" if slope and self.random.order(level) else None
        return self.model_copy(update={"random": self.random.model_copy(update={level: left})})

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        for index, rung in enumerate(self.fallback):
            level, _, slope = (rung.drop or "").partition("_")
            if level and self.random.order(level) < (2 if slope else 1):
                refs.at("fallback", index).fail(f"The model has no term '{rung.drop}' to drop.", "Check 'random'.")
            if rung.residual and "residual" not in type(self).model_fields:
                refs.at("fallback", index).fail("This method has no residual structure.", "Remove this rung.")


_MOST_NODES = 1_000


class IntegratedModel(MixedModel):
    """A mixed model whose random effects are integrated out numerically."""

    quadrature_points: int = Field(default=1, ge=1, le=100)
    """Points of adaptive Gauss-Hermite quadrature for each random effect. 1 is Laplace's method."""
    standard_errors: Literal["model", Sandwich] = "model"
    """Without random effects: the plain `sandwich` with normal limits, or a correction for few units, with t limits."""
    clustered_by: Unit = "participant"
    """The independent unit of sandwich errors."""
    df: Literal["normal", "between_units"] = "normal"
    """For few clusters: `between_units` gives t limits, on the top-level units less the coefficients between them."""

    @property
    def has_effects(self) -> bool:
        return bool(self.random.participant or self.random.cluster)

    @property
    def takes_visits_as_independent(self) -> bool:
        return not self.random.participant and self.standard_errors == "model"

    @property
    def clustered(self) -> bool:
        return super().clustered or self.clustered_by == "cluster"

    @property
    def approximation(self) -> Literal["normal", "sandwich"] | None:
        if self.standard_errors == "model":
            return "normal" if self.df == "normal" else None
        return "sandwich" if self.standard_errors == "sandwich" else None

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        if self.standard_errors != "model" and self.has_effects:
            message = "Sandwich errors are for a model without 'random' effects."
            refs.at("standard_errors").fail(message, "Remove one of the two keys.")
        if self.df != "normal" and not self.has_effects:
            fix = "Add 'random', or choose 'standard_errors' with a correction for few units."
            refs.at("df").fail("These degrees of freedom are for a model with random effects.", fix)
        elif self.df != "normal" and refs.plan.design.clustered_arms:
            message = "With clusters in some arms only, the people outside them would count as so many clusters."
            refs.at("df").fail(message, "Remove 'df'.")
        if self.clustered_by == "cluster":
            refs.at("clustered_by").cluster()
            if self.standard_errors == "model":
                refs.at("clustered_by").fail("'clustered_by' is for sandwich errors.", "Add 'standard_errors'.")
        if self.random.in_actual_time:
            fix = "Write '1 + time'. The fixed effects can still use 'actual_time'."
            refs.at("random").fail(f"'{self.method}' has no random slopes in 'actual_time'.", fix)
        effects = self.random.order("participant") + self.random.order("cluster")
        if (nodes := self.quadrature_points**effects) > _MOST_NODES:
            message = f"{effects} random effects need {nodes:,} quadrature nodes, and the limit is {_MOST_NODES:,}."
            refs.at("quadrature_points").fail(message, f"Use at most {int((_MOST_NODES + 0.5) ** (1 / effects))}.")
        for name in self.outcome:
            if name not in refs.plan.outcomes or len(self.response_visits(refs.plan, name)) != 1:
                continue
            if any(self.random.order(level) == 2 for level in ("participant", "cluster")):
                refs.at("random").fail(f"'{name}' has one visit in the model, so no slope.", "Remove '+ time'.")
            elif self.random.participant and refs.plan.outcomes[name].kind.categorical:
                message = f"'{name}' has one visit in the model, which cannot show how participants vary."
                refs.at("random").fail(message, "Remove the participants' effects.")
