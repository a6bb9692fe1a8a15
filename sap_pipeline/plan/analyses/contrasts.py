"""What is compared: contrasts over arms."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from sap_pipeline.plan.design import Design

Value = TypeVar("Value")


@dataclass(frozen=True)
class Contrast:
    """A weighted sum of the arms' values, on the model's scale. Its rows have `name` as their `arm`."""

    name: str
    weights: Mapping[str, float]

    @property
    def reference(self) -> tuple[str, ...]:
        """The arms that the others are compared with."""
        return tuple(arm for arm, weight in self.weights.items() if weight < 0)

    def of(self, values: Mapping[str, Value]) -> Value:
        """From each arm's number or array."""
        return cast(Value, sum(weight * cast(Any, values[arm]) for arm, weight in self.weights.items()))


def against_control(design: Design, arms: Collection[str]) -> tuple[Contrast, ...]:
    """Each other arm minus control; none if control is not among `arms`."""
    compared = design.compared_arms(arms) if design.control in arms else ()
    return tuple(Contrast(arm, {arm: 1.0, design.control: -1.0}) for arm in compared)
