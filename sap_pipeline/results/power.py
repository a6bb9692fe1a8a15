"""What a power simulation judges, and how the rows of a power calculation are named."""

from dataclasses import dataclass
from typing import Any

from sap_pipeline.plan.analyses.hypothesis import Hypothesis
from sap_pipeline.plan.power.closed_forms import ClosedForm
from sap_pipeline.plan.section import Section
from sap_pipeline.results.estimates import Given
from sap_pipeline.results.figure_data import FigureData


@dataclass(frozen=True)
class Criterion:
    """One way to judge a simulated trial. It has a row in each scenario, for each arm compared with control."""

    quantity: str  # of its rows: `power`, `power_one_sided` or `power_two_sided`
    position: int  # of its hypothesis in the analysis, from 1
    hypothesis: Hypothesis  # with its quantity, visit and alpha filled in

    @property
    def either_way(self) -> bool:
        """The power of a two-sided test counts both tails, so that without an effect it is alpha."""
        return self.hypothesis.type == "superiority" and self.quantity == "power"

    @property
    def given(self) -> Given:
        """What its rows add to the grid's values."""
        return {"hypothesis": self.position} if self.position > 1 else {}


@dataclass(frozen=True)
class Simulated(FigureData):
    """What the report needs to find a simulation's rows."""

    name: str
    criteria: tuple[Criterion, ...]
    arms: tuple[str | None, ...]  # the `arm` of its rows: None, unless several are compared with control


def as_given(value: Any) -> str | float:
    """A grid value for the estimates table: a number, or else text such as '[0, 0.1]'."""
    if isinstance(value, Section):
        return as_given(value.model_dump(exclude_defaults=True))
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {as_given(item)}" for key, item in value.items()) + "}"
    if isinstance(value, tuple):
        return "[" + ", ".join(str(as_given(item)) for item in value) + "]"
    return int(value) if isinstance(value, float) and value.is_integer() else value


def scenario_given(point: dict[str, Any]) -> Given:
    return {key: as_given(value) for key, value in point.items()}


def arm_suffixes(spec: ClosedForm) -> tuple[str, str]:
    """How the names of a formula's sizes end, for the control arm and the other. Equal arms share their rows."""
    return ("per_arm", "per_arm") if spec.allocation_ratio == 1 else ("control", "treatment")
