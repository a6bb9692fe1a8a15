"""The usual first analyses of each type of outcome."""

from dataclasses import dataclass

from sap_pipeline.commands.init.yaml_text import Value

Keys = dict[str, Value]
_MOST_UNSTRUCTURED = 6  # visits after baseline


@dataclass(frozen=True)
class Situation:
    type: str  # the outcome's
    follow_ups: int
    has_baseline: bool
    clustered: bool
    has_competing_event: bool

    @property
    def fixed(self) -> str:
        """The formula of a model of all visits."""
        terms = ["baseline", "arm"] if self.has_baseline else ["arm"]
        return " + ".join(f"{term} * visit" if self.follow_ups > 1 else term for term in terms)

    @property
    def fixed_at_one_visit(self) -> str:
        return "baseline + arm" if self.has_baseline else "arm"

    @property
    def random(self) -> Keys:
        levels = ["cluster"] * self.clustered + ["participant"] * (self.follow_ups > 1)
        return {"random": dict.fromkeys(levels, 1)} if levels else {}


def first_analyses(situation: Situation) -> dict[str, Keys]:
    """By name, the primary one first."""
    return _BY_TYPE[situation.type](situation)


def _continuous(situation: Situation) -> dict[str, Keys]:
    if situation.follow_ups <= 1:
        errors: Keys = {"standard_errors": "cr2"} if situation.clustered else {}
        return {"primary": {"method": "ancova", "fixed": situation.fixed, **errors}}
    residual = "unstructured" if situation.follow_ups <= _MOST_UNSTRUCTURED else "heterogeneous_ar1"
    clusters: Keys = {"random": {"cluster": 1}} if situation.clustered else {}
    model: Keys = {"method": "linear_mixed", "fixed": situation.fixed, "residual": residual, "df": "kenward_roger"}
    return {"primary": model | clusters}


def _binary(situation: Situation) -> dict[str, Keys]:
    if situation.clustered:
        errors: Keys = {"clustered_by": "cluster", "standard_errors": "kauermann_carroll"}
        return {"primary": {"method": "gee", "fixed": situation.fixed, **errors}}
    return {
        "primary": {"method": "proportions", "interval": "miettinen_nurminen"},
        "odds": {"method": "logistic", "fixed": situation.fixed_at_one_visit},
    }


def _ordinal(situation: Situation) -> dict[str, Keys]:
    return {"primary": {"method": "ordinal_mixed", "fixed": situation.fixed, **situation.random}}


def _count(situation: Situation) -> dict[str, Keys]:
    model: Keys = {"method": "generalised_mixed", "family": "negative_binomial", "fixed": situation.fixed}
    return {"primary": model | situation.random}


def _nominal(situation: Situation) -> dict[str, Keys]:
    return {"primary": {"method": "proportions"}}


def _time_to_event(situation: Situation) -> dict[str, Keys]:
    errors: Keys = {"standard_errors": "jackknife", "clustered_by": "cluster"} if situation.clustered else {}
    curves = "cumulative_incidence" if situation.has_competing_event else "kaplan_meier"
    return {"primary": {"method": "cox", "fixed": "arm", **errors}, "curves": {"method": curves}}


_BY_TYPE = {
    "continuous": _continuous,
    "binary": _binary,
    "ordinal": _ordinal,
    "count": _count,
    "nominal": _nominal,
    "time_to_event": _time_to_event,
}
