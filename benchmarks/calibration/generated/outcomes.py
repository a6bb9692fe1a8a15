"""The outcomes that a generated plan can have."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from benchmarks.calibration.generated.data import Design, Keys

ITEMS = ["q1", "q2", "q3", "q4"]


@dataclass(frozen=True)
class Outcome:
    keys: Keys
    source: str | None = None  # the outcome that it is derived from
    failure: float | None = None  # its value under a composite strategy
    values: Callable[[pd.DataFrame], pd.Series] | None = None  # of a computed outcome, worked out apart from `sap`

    @property
    def type(self) -> str:
        return str(self.keys.get("type", "continuous"))


def baseline_score(table: pd.DataFrame) -> pd.Series:
    if "visit" not in table:
        return table.score_0
    return table.score.where(table.visit == "pre").groupby(table.id).transform("first")


def _responded(table: pd.DataFrame) -> pd.Series:
    change = (table.score - baseline_score(table)).round(9)
    return (1.0 * (change <= -2)).where(change.notna())


def _mild(table: pd.DataFrame) -> pd.Series:
    return (1.0 * (table.q1 + table.q2 <= 2)).where(table.q1.notna())


def outcomes_of(design: Design) -> dict[str, Outcome]:
    lower, binary = {"better": "lower"}, {"type": "binary", "better": "higher"}
    timed = {"type": "time_to_event", "better": "higher"}
    relapse = timed | {"time": "weeks", "event": "status == 1"}
    later = {"visits": design.follow_up} if design.visits else {}

    def measured(name: str, keys: Keys, failure: float) -> Outcome:
        return Outcome(keys | ({} if design.visits else {"baseline_column": f"{name}_0"}), failure=failure)

    outcomes = {
        "score": measured("score", lower, 40),
        "level": measured("level", lower, 20),
        "well": measured("well", binary, 0),
        "grade": measured("grade", lower | {"type": "ordinal", "range": [1, 4]}, 4),
        "episodes": measured("episodes", lower | {"type": "count", "exposure": "days"}, 8),
        "cost": measured("cost", lower, 900),
        "utility": measured("utility", {"better": "higher"}, 0),
        "scale": Outcome(
            lower | {"items": {"columns": ITEMS, "range": [0, 3]}},
            failure=12,
            values=lambda table: table[ITEMS].sum(axis=1, skipna=False),
        ),
        "change": Outcome(
            lower | later | {"derive": "score - baseline(score)"},
            "score",
            values=lambda table: table.score - baseline_score(table),
        ),
        "response": Outcome(binary | later | {"derive": "score - baseline(score) <= -2"}, "score", values=_responded),
        "doubled": Outcome(lower | {"derive": "2 * level"}, "level", values=lambda table: 2 * table.level),
        "pair": Outcome(lower | {"derive": "q1 + q2"}, failure=6, values=lambda table: table.q1 + table.q2),
        "mild": Outcome(binary | {"derive": "q1 + q2 <= 2"}, failure=0, values=_mild),
        "relapse": Outcome(relapse),
        "relapse_first": Outcome(relapse | {"competing": "status == 2"}),
    }
    if design.visits:
        outcomes["average"] = Outcome(lower | {"derive": "mean(score)", "visits": ["post"]}, "score", failure=40)
        outcomes["recovery"] = Outcome(timed | lower | {"when": "score < 27"}, "score")
    return outcomes
