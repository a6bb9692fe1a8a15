"""What is compared: contrasts over arms."""

import itertools
import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar, cast

from pydantic import BeforeValidator, Field, WithJsonSchema

from sap_pipeline.errors import listed
from sap_pipeline.plan.design import Design
from sap_pipeline.plan.section import Label

Value = TypeVar("Value")


def _fraction(value: Any) -> Any:
    """Thirds have no exact decimals, and weights must add up to zero."""
    found = re.fullmatch(r"([+-]?\d{1,6}) */ *([1-9]\d{0,5})", value) if isinstance(value, str) else None
    return int(found[1]) / int(found[2]) if found else value


Weight = Annotated[
    float, Field(ge=-1e6, le=1e6), BeforeValidator(_fraction), WithJsonSchema({"type": ["number", "string"]})
]
Weights = dict[Label, Weight]


@dataclass(frozen=True)
class Contrast:
    """A weighted sum of the arms' values, on the model's scale. Its rows have `name` as their `arm`."""

    name: str
    weights: Mapping[str, float]
    factors: tuple[str, ...] = ()  # of a factorial trial: one for a main effect, and more for an interaction

    @property
    def reference(self) -> tuple[str, ...]:
        """The arms that the others are compared with."""
        return tuple(arm for arm, weight in self.weights.items() if weight < 0)

    @property
    def is_pair(self) -> bool:
        """Whether it is one arm minus another."""
        return sorted(self.weights.values()) == [-1, 1]

    @property
    def pair(self) -> tuple[str, str]:
        """The one arm, and the other that it is compared with."""
        first, second = sorted(self.weights, key=lambda arm: -self.weights[arm])
        return first, second

    def of(self, values: Mapping[str, Value]) -> Value:
        """From each arm's number or array."""
        return cast(Value, sum(weight * cast(Any, values[arm]) for arm, weight in self.weights.items()))

    def sides(self, design: Design) -> tuple[str, str]:
        """In words: what is compared, and with what."""
        factors = [design.label(factor) for factor in self.factors]
        if len(factors) == 1:
            return factors[0], f"no {factors[0]}"
        if len(factors) == 2:
            return f"{listed(factors)} together", "their separate effects combined"
        if factors:
            return f"the interaction of {listed(factors[:-1])} with {factors[-1]}", f"that without {factors[-1]}"
        return self._side(design, 1), self._side(design, -1)

    def _side(self, design: Design, sign: int) -> str:
        own = {design.label(arm): sign * weight for arm, weight in self.weights.items() if sign * weight > 0}
        if all(math.isclose(weight, 1 / len(own)) for weight in own.values()):
            return ("the mean of " if len(own) > 1 else "") + listed(own, len(own))
        return " + ".join(arm if weight == 1 else f"{weight:.4g} × {arm}" for arm, weight in own.items())


def against_control(design: Design, arms: Collection[str]) -> tuple[Contrast, ...]:
    """Each other arm minus control; none if control is not among `arms`."""
    compared = design.compared_arms(arms) if design.control in arms else ()
    return tuple(Contrast(arm, {arm: 1.0, design.control: -1.0}) for arm in compared)


def named_contrasts(written: Mapping[str, Weights]) -> tuple[Contrast, ...]:
    """An arm with a weight of zero takes no part."""
    return tuple(Contrast(name, {arm: w for arm, w in weights.items() if w}) for name, weights in written.items())


def factorial_effects(design: Design) -> tuple[Contrast, ...]:
    """Each main effect, then each interaction, averaged with equal weights over the factors that it leaves out."""
    effects, count = [], len(design.factors)
    for order in range(1, count + 1):
        for factors in itertools.combinations(design.factors, order):
            signs = {arm: math.prod(1 if arm in design.factors[f] else -1 for f in factors) for arm in design.arms}
            weights = {arm: sign / 2 ** (count - order) for arm, sign in signs.items()}
            effects.append(Contrast(effect_name(factors), weights, factors))
    return tuple(effects)


def effect_name(factors: Sequence[str]) -> str:
    return " by ".join(factors) + (" interaction" if factors[1:] else " main effect")


def tested_among(design: Design, names: Sequence[str], chosen: Sequence[str]) -> tuple[str, ...]:
    """Which of an analysis's comparisons a hypothesis is about, in its own order if it has `chosen` some.

    By default it is about all of them, but in a factorial trial about the main effects.
    """
    if chosen:
        return tuple(name for name in chosen if name in names)
    main = tuple(each.name for each in factorial_effects(design) if len(each.factors) == 1 and each.name in names)
    return main or tuple(names)
