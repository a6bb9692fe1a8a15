"""What became of everyone who was randomised, in each analysis."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LeftOut:
    stage: str  # exclude, population, arms or fit
    reason: str
    participants: int


@dataclass(frozen=True)
class Account:
    """One arm in one analysis of one outcome. `randomised` is `analysed` plus all of `left_out`."""

    analysis: str
    outcome: str | None
    arm: str
    randomised: int
    population: int  # those whom the plan meant to analyse
    analysed: int  # those with at least one value in the analysis
    left_out: tuple[LeftOut, ...]
