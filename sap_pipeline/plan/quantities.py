"""The table of quantities. Nothing is read from the spelling of a quantity's name."""

from dataclasses import dataclass
from typing import Literal

from sap_pipeline.plan.outcomes.outcome import Outcome

Role = Literal["level", "within", "between"]


@dataclass(frozen=True)
class Quantity:
    label: str
    # In the outcome's unit; a ratio, whose `se` is that of its logarithm; a share, printed as a percentage; or in SDs.
    scale: Literal["outcome", "ratio", "share", "standardised"] | None = None
    role: Role | None = None  # in the standard tables: an arm's value, its change, or a comparison of arms
    within: str | None = None  # for a comparison, the quantity within an arm that comes with it
    of_values: str | None = None  # for a comparison of changes or in compliers, the plain one whose scale it shares
    of_hazards: bool = False  # it rises where the time to an event falls
    of_benefit: bool = False  # it rises with benefit, whichever way the outcome runs
    even: float = 0.0  # its value where the arms do not differ, unless it is a ratio

    def better(self, outcome: Outcome) -> str | None:
        """Which way of it is a benefit. A hazard runs against a time to an event, but with a binary outcome."""
        if self.of_hazards and not outcome.kind.by_visit:
            return {"lower": "higher", "higher": "lower", None: None}[outcome.better]
        return "higher" if self.of_benefit else outcome.better

    @property
    def is_ratio(self) -> bool:
        return self.scale == "ratio"

    @property
    def null(self) -> float:
        """The value that means no difference."""
        return 1.0 if self.is_ratio else self.even

    def unit(self, of_outcome: str | None) -> str:
        if self.scale == "share":
            return "percentage points" if self.role in ("between", "within") else "%"
        return "" if self.scale in ("ratio", "standardised") else of_outcome or ""


# Tables show them in this order.
QUANTITIES = {
    "mean": Quantity("Mean", "outcome", "level"),
    "geometric_mean": Quantity("Geometric mean", "outcome", "level"),
    "median": Quantity("Median", "outcome"),
    "proportion": Quantity("Percentage", "share", "level"),
    "rate": Quantity("Rate", None, "level"),
    "probability": Quantity("Percentage", "share", "level"),
    "average_probability": Quantity("Average probability", "share"),
    "received": Quantity("Received the treatment", "share"),
    "complier_share": Quantity("Share of compliers", "share"),
    "share_missing": Quantity("Share missing", "share"),
    "change": Quantity("Change", "outcome", "within"),
    "change_from_common_baseline": Quantity("Change from everyone's mean at baseline", "outcome", of_values="change"),
    "change_ratio": Quantity("Ratio to baseline", "ratio", "within"),
    "change_odds_ratio": Quantity("Odds ratio to baseline", "ratio", "within"),
    "change_in_risk": Quantity("Change in risk", "share", "within"),
    "d_within": Quantity("Within-arm d", "standardised", "within"),
    "difference_in_change": Quantity("Difference in change", "outcome", "between", "change", "difference"),
    "difference": Quantity("Difference", "outcome", "between", "mean"),
    "ratio_in_change": Quantity("Ratio of changes", "ratio", "between", "change_ratio", "ratio"),
    "ratio": Quantity("Ratio", "ratio", "between"),
    "odds_ratio_in_change": Quantity("Ratio of odds ratios", "ratio", "between", "change_odds_ratio", "odds_ratio"),
    "odds_ratio": Quantity("Odds ratio", "ratio", "between"),
    "risk_ratio": Quantity("Risk ratio", "ratio", "between"),
    "risk_difference_in_change": Quantity(
        "Difference in change of risk", "share", "between", "change_in_risk", "risk_difference"
    ),
    "risk_difference": Quantity("Risk difference", "share", "between", "proportion"),
    "complier_difference": Quantity("Difference among compliers", "outcome", "between", None, "difference"),
    "complier_risk_difference": Quantity(
        "Risk difference among compliers", "share", "between", None, "risk_difference"
    ),
    "event_rate": Quantity("Events per 100 person-years"),
    "rate_ratio": Quantity("Rate ratio", "ratio"),
    "survival": Quantity("Free of the event", "share"),
    "cumulative_incidence": Quantity("Cumulative incidence", "share", of_hazards=True),
    "competing_incidence": Quantity("Incidence of the competing event", "share"),
    "median_time": Quantity("Median time", "outcome"),
    "median_follow_up": Quantity("Median follow-up", "outcome"),
    "restricted_mean": Quantity("Restricted mean", "outcome"),
    "restricted_mean_difference": Quantity("Difference in restricted mean", "outcome", "between", "restricted_mean"),
    "survival_difference": Quantity("Difference in survival", "share", "between"),
    "incidence_difference": Quantity("Difference in incidence", "share", "between", of_hazards=True),
    "hazard_ratio": Quantity("Hazard ratio", "ratio", "between", of_hazards=True),
    "log_rank_hazard_ratio": Quantity("Log-rank hazard ratio", "ratio", "between", None, "hazard_ratio", True),
    "subdistribution_hazard_ratio": Quantity("Subdistribution hazard ratio", "ratio", "between", of_hazards=True),
    "probability_of_better": Quantity("Probability of a better outcome", None, "between", even=0.5, of_benefit=True),
    "probability_of_higher": Quantity("Probability of a higher value", None, "between", even=0.5),
    "hodges_lehmann_difference": Quantity("Hodges-Lehmann difference", "outcome", "between"),
    "hodges_lehmann_difference_in_change": Quantity("Hodges-Lehmann difference in change", "outcome", "between"),
    "d_between": Quantity("Between-arm d", "standardised", "between", "d_within"),
}
LEVELS, WITHIN, BETWEEN = (
    tuple(name for name, each in QUANTITIES.items() if each.role == role) for role in ("level", "within", "between")
)
REDUCTIONS = {  # a count's ratios, as percentages
    "ratio": "percent_reduction",
    "change_ratio": "percent_reduction_from_baseline",
    "ratio_in_change": "percent_reduction_in_change",
}


def quantity_of(name: str) -> Quantity:
    """One that the table does not list, such as a count of people, is a plain number."""
    return QUANTITIES.get(name) or Quantity(name.replace("_", " ").capitalize())


def same_measure(one: str, other: str) -> bool:
    """Whether two comparisons of one outcome can share an axis and a margin."""
    return (quantity_of(one).of_values or one) == (quantity_of(other).of_values or other)


def differences(change: bool, standardised: bool) -> tuple[str, ...]:
    """Comparisons of means, the main one first. `change`: baseline is in the response. `standardised`: it has an SD."""
    names = ("difference_in_change", "difference") if change else ("difference",)
    return (*names, "d_between") if standardised else names


def ratios(change: bool, odds: bool = False) -> tuple[str, ...]:
    if odds:
        return ("odds_ratio", "odds_ratio_in_change") if change else ("odds_ratio",)
    return ("ratio_in_change", "ratio") if change else ("ratio",)


def with_within_arms(comparisons: tuple[str, ...]) -> tuple[str, ...]:
    return (*comparisons, *filter(None, (quantity_of(name).within for name in comparisons)))
