"""The types of outcome, each with all that the rest of the program may ask about it."""

import math
from typing import Literal

ImputationMethod = Literal["pmm", "normal", "logistic", "multinomial", "ordinal"]


class OutcomeType:
    name: str
    valid = "a whole number"  # in the words of a data error
    by_visit = True  # otherwise it has no visits, and its values are in `Trial.event_times`
    whole = True
    bounds = (-math.inf, math.inf)
    ordered = True  # otherwise its values are labels
    categorical = False  # it may have `levels`
    summary: Literal["mean", "proportion", "categories", "events"] = "mean"
    family: Literal["gaussian", "binomial", "poisson"] | None = None  # of a model with its canonical link
    imputed_by: tuple[ImputationMethod, ...] = ()  # the methods whose draws are valid values, the default first
    # What a tipping point's delta does: add any amount, add whole steps, or switch a share of the values.
    delta: Literal["amount", "steps", "share"] | None = None
    dummy: Literal["score", "count", "binary", "category"] = "score"  # how `sap simulate` draws it
    dummy_range: tuple[float, float] | None = None

    def __reduce__(self) -> str:
        """Each type is one object, also in a worker process."""
        return self.name.upper()

    def failure_value(self, better: str | None) -> float | None:
        """What a composite strategy gives it, where the plan does not say."""
        return None


class Continuous(OutcomeType):
    name, valid, whole, family, delta = "continuous", "a number", False, "gaussian", "amount"
    imputed_by = ("pmm", "normal", "ordinal")


class Binary(OutcomeType):
    name, valid, bounds, categorical = "binary", "0 or 1, or yes or no", (0, 1), True
    summary, family, delta, dummy = "proportion", "binomial", "share", "binary"
    imputed_by = ("pmm", "logistic", "multinomial", "ordinal")

    def failure_value(self, better: str | None) -> float | None:
        return None if better is None else float(better == "lower")


class Ordinal(OutcomeType):
    name, categorical, delta, dummy_range = "ordinal", True, "steps", (1, 5)
    imputed_by = ("pmm", "ordinal", "multinomial")


class Count(OutcomeType):
    name, valid, bounds = "count", "a count: a whole number, zero or more", (0, math.inf)
    family, delta, dummy = "poisson", "steps", "count"
    imputed_by = ("pmm", "ordinal")


class Nominal(OutcomeType):
    name, whole, ordered, categorical, summary, dummy = "nominal", False, False, True, "categories", "category"
    imputed_by = ("multinomial", "ordinal")


class TimeToEvent(OutcomeType):
    name, by_visit, whole, summary = "time_to_event", False, False, "events"


TIME_TO_EVENT = TimeToEvent()
CONTINUOUS, BINARY, ORDINAL, COUNT, NOMINAL = Continuous(), Binary(), Ordinal(), Count(), Nominal()
OUTCOME_TYPES = {kind.name: kind for kind in (CONTINUOUS, BINARY, ORDINAL, COUNT, NOMINAL, TIME_TO_EVENT)}
