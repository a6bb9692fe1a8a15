"""For each registered method, the keys that depend on the trial. `plans` draws the rest from the method's model."""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from benchmarks.calibration.generated.data import Design, Keys
from benchmarks.calibration.generated.outcomes import outcomes_of


@dataclass(frozen=True)
class Chooser:
    design: Design
    random: Random

    def sometimes(self, chance: float = 0.5, **keys: object) -> Keys:
        return keys if self.random.random() < chance else {}

    def outcome(self, *types: str) -> str:
        return self.random.choice([name for name, each in outcomes_of(self.design).items() if each.type in types])

    def covariates(self, baseline: bool = True) -> list[str]:
        chances = {"baseline": 0.6 * baseline, "age": 0.5, "sex": 0.3, "region": 0.1, "poly(age, 2)": 0.05}
        chances |= {"days": 0.08 * baseline}
        terms = [term for term, chance in chances.items() if self.random.random() < chance]
        return [term for term in terms if term != "age" or "poly(age, 2)" not in terms]

    def at_each_visit(self, *types: str) -> Keys:
        arm = self.random.choice(["arm"] * 5 + ["arm * age"])
        return {"outcome": self.outcome(*types), "fixed": " + ".join([*self.covariates(), arm])}

    def over_visits(self, *types: str) -> Keys:
        courses = ["arm * visit"] * 4 + ["arm * time", "arm + visit"] if self.design.visits else ["arm"]
        return {"outcome": self.outcome(*types), "fixed": " + ".join([*self.covariates(), self.random.choice(courses)])}

    def random_effects(self) -> Keys:
        effects = self.sometimes(0.6 * (len(self.design.visits) > 2), participant=1)
        effects |= self.sometimes(0.8 * bool(self.design.clusters), cluster=1)
        return {"random": effects} if effects else {}

    def strata(self) -> Keys:
        return self.sometimes(0.4, strata=self.random.choice([["sex"], ["region"], ["sex", "region"]]))

    def hazards(self) -> Keys:
        return {"outcome": self.outcome("time_to_event"), "fixed": " + ".join(["arm", *self.covariates(False)])}


def _generalised_mixed(choose: Chooser) -> Keys:
    family = choose.random.choice(["binomial", "binomial", "poisson", "negative_binomial", "gamma"])
    keys = choose.over_visits("binary" if family == "binomial" else "count") | {"family": family}
    return keys | ({"outcome": "level"} if family == "gamma" else {}) | choose.random_effects()


def _curves(choose: Chooser) -> Keys:
    return {"outcome": choose.outcome("time_to_event"), "times": [4, 8]} | choose.strata()


def _cost_effectiveness(choose: Chooser) -> Keys:
    effect = choose.random.choice([{"qaly": "utility"}, {"outcome": "score"}, {"outcome": "response"}])
    keys = {"cost": "cost", "effect": effect, "fixed": " + ".join([*choose.covariates(), "arm"])}
    keys |= {"willingness_to_pay": [20000], "bootstrap": {"samples": 100}}
    clustered = choose.sometimes(0.7 * bool(choose.design.clusters), random={"cluster": 1})
    return keys | clustered | choose.sometimes(0.3, cost_model={"family": "gamma"})


def _budget_impact(choose: Chooser) -> Keys:
    recovering = {"by_arm": {arm: 0.2 + 0.1 * number for number, arm in enumerate(choose.design.arms)}}
    return {
        "states": ["ill", "recovered"],
        "cohort": {"ill": 1000},
        "transitions": {"ill": {"recovered": recovering, "ill": "rest"}, "recovered": {"recovered": 1}},
        "perspectives": {"payer": {"costs": {"ill": 500}}},
        "horizon_years": 2,
        "uptake": [0.5],
    }


NUMBERS = ("continuous", "ordinal", "count")
RECIPES: dict[str, Callable[[Chooser], Keys]] = {
    "linear_mixed": lambda choose: choose.over_visits(*NUMBERS) | choose.random_effects(),
    "ancova": lambda choose: choose.at_each_visit(*NUMBERS),
    "summary_measure": lambda choose: {"outcome": choose.outcome(*NUMBERS)},
    "proportions": lambda choose: {"outcome": choose.outcome("binary")} | choose.strata(),
    "logistic": lambda choose: choose.at_each_visit("binary"),
    "generalised_mixed": _generalised_mixed,
    "ordinal_mixed": lambda choose: choose.over_visits("ordinal") | choose.random_effects(),
    "gee": lambda choose: choose.over_visits(choose.random.choice(["continuous", "binary", "count"])),
    "weighted_gee": lambda choose: choose.over_visits("continuous", "binary") | {"dropout": "previous + arm"},
    "complier_effect": lambda choose: choose.at_each_visit("continuous", "binary") | {"received": "sessions >= 4"},
    "kaplan_meier": lambda choose: _curves(choose) | choose.sometimes(horizon=8),
    "cox": lambda choose: choose.hazards() | choose.strata(),
    "cumulative_incidence": _curves,
    "fine_gray": Chooser.hazards,
    "adverse_events": lambda choose: (
        {"table": "harms", "term": "term", "serious": "serious == 1"} | choose.sometimes(time_at_risk="weeks")
    ),
    "rank_test": lambda choose: {"outcome": choose.outcome(*NUMBERS)} | choose.strata(),
    "agreement": lambda choose: {"outcome": "grade", "second_rater": "regrade"},
    "omega": lambda choose: {"outcome": "scale"},
    "cost_effectiveness": _cost_effectiveness,
    "budget_impact": _budget_impact,
}
