"""Simulated data for the blended CBT plan: 156 people at three sites, seen at weeks 0, 7, 15 and 67."""

import numpy as np
import pandas as pd

from sample_data.generate.questionnaires import bounded, items_with_total
from sap_pipeline.stats.arrays import Bools, Floats, Ints

SEED = 4912
PEOPLE = 156
VISITS = ["w0", "w7", "w15", "w67"]
SHAPE = (PEOPLE, len(VISITS))
COURSE = np.array([0, 0.55, 1, 1.1])  # the share of the improvement that each visit has reached
# name: baseline mean, SD, lowest and highest score; a negative SD is a scale on which higher is better
SCALES = {
    "bai": (27, 9.5, 0, 63),
    "bdi": (23, 9, 0, 63),
    "wsas": (22, 7, 0, 40),
    "bsi": (70, 26, 0, 212),
    "mastery": (14, -3.4, 5, 25),
}
# name: how much the dimension troubles the typical participant, on the scale of the cuts below
DIMENSIONS = {"mobility": -1.0, "self_care": -1.5, "activities": 0.7, "pain": 0.2, "anxiety": 1.5}
# name: the share who use it in three months, and the mean contacts beyond the first
CARE = {"gp_visits": (0.55, 1.2), "mental_health_visits": (0.18, 2.5), "hospital_visits": (0.14, 0.5)}


def tables() -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(SEED)
    site = np.repeat([0, 1, 2], [64, 52, 40])
    blended = np.concatenate([rng.permutation(size) % 2 == 1 for size in np.bincount(site)])
    severity, response, need = rng.normal(size=(3, PEOPLE, 1))
    illness = 0.8 * severity + (-1.15 + 0.55 * response) * COURSE + rng.normal(0, 0.3, SHAPE)
    working = rng.random(PEOPLE) < 0.68

    columns = {
        name: bounded(mean + sd * (illness + rng.normal(0, 0.3, (PEOPLE, 1)) + rng.normal(0, 0.35, SHAPE)), low, high)
        for name, (mean, sd, low, high) in SCALES.items()
    }
    for name, burden in DIMENSIONS.items():
        trouble = burden + 0.55 * illness + rng.normal(0, 0.5, (PEOPLE, 1)) + rng.normal(0, 0.5, SHAPE)
        columns[f"eq_{name}"] = 1.0 + np.digitize(trouble, [0, 1, 2, 3])
    # Those who never start treatment seldom use other care either, so some people's total cost is zero.
    started = rng.random(PEOPLE) < 0.88
    need = illness + 0.6 * need + np.array([-0.4, 0, 0.5])[site, None] - 5 * ~started[:, None]
    volumes = _volumes(rng, need, working)
    columns |= {name: np.where(np.array(VISITS) == "w7", np.nan, values) for name, values in volumes.items()}

    # People who are doing badly leave more often.
    leaves = rng.random(SHAPE) < 0.065 * np.exp(0.4 * np.roll(illness, 1, axis=1))
    seen = ~np.logical_or.accumulate(leaves & (COURSE > 0), axis=1) & ((rng.random(SHAPE) > 0.04) | (COURSE == 0))
    ids = [f"BC{number:03}" for number in range(1, PEOPLE + 1)]
    visits = pd.DataFrame(
        {"id": np.repeat(ids, len(VISITS)), "visit": VISITS * PEOPLE} | {k: v.ravel() for k, v in columns.items()}
    )
    people = pd.DataFrame(
        {
            "id": ids,
            "treatment": np.where(blended, "blended", "face_to_face"),
            "site": np.array(["North", "Centre", "South"])[site],
            "age": bounded(18 + rng.gamma(3.2, 5.8, PEOPLE), 18, 66),
            "sex": rng.choice(["Female", "Male"], PEOPLE, p=[0.56, 0.44]),
            "diagnosis": rng.choice(["Panic disorder", "Social anxiety", "Generalised anxiety"], PEOPLE),
            "work_hours": working * rng.choice([16, 24, 32, 36, 40], PEOPLE),
            "distance_km": bounded(rng.lognormal(2, 0.6, PEOPLE), 1, 60),
        }
        | _treatment(rng, blended, started, seen)
    )
    people = people.assign(**_attendance(people["sessions"].to_numpy(), people["online_sessions"].to_numpy()))
    return {"participants.csv": people, "visits.csv": visits[seen.ravel()]}


def _volumes(rng: np.random.Generator, need: Floats, working: Bools) -> dict[str, Floats]:
    """Use of care and time off work in the last three months; most of it is zero."""

    def used(share: float) -> Bools:
        return np.asarray(rng.random(SHAPE) < 1 / (1 + (1 - share) / share * np.exp(-0.8 * need)))

    at_work = working[:, None]
    found = {name: used(share) * (1.0 + rng.poisson(more, SHAPE)) for name, (share, more) in CARE.items()}
    found["medication_days"] = used(0.4) * rng.choice([30.0, 60.0, 91.0], SHAPE, p=[0.15, 0.15, 0.7])
    found["sick_days"] = at_work * used(0.4) * (1.0 + rng.poisson(2.5, SHAPE))
    longest = np.array([13, 0, 15, 52])
    found["weeks_off"] = at_work * used(0.07) * np.minimum(4.0 + rng.geometric(0.13, SHAPE), longest)
    found["impaired_days"] = at_work * used(0.55) * (1.0 + rng.poisson(7, SHAPE))
    found["efficiency"] = np.where(found["impaired_days"] > 0, rng.integers(5, 10, SHAPE), 10.0)
    return found


def _treatment(rng: np.random.Generator, blended: Bools, started: Bools, seen: Bools) -> dict[str, Floats]:
    """Fifteen sessions are planned; in blended CBT, seven of them are online."""
    done = started * np.where(rng.random(PEOPLE) < 0.7, 15 - rng.binomial(3, 0.3, PEOPLE), rng.integers(2, 12, PEOPLE))
    online = blended * (done // 2)

    def answered(scores: Floats, visit: str) -> Floats:
        return np.where(started & seen[:, VISITS.index(visit)], scores, np.nan)

    usability = np.where(blended, answered(bounded(rng.normal(28, 6, PEOPLE), 0, 40), "w15"), np.nan)
    agreement = items_with_total(rng, usability, 10, 4)
    return {
        "sessions": done - online,
        "online_sessions": online,
        "feedback_minutes": np.round(online * rng.gamma(9, 3, PEOPLE)),
        "homework_hours": np.round(done * rng.gamma(5, 0.22 + 0.05 * blended), 1),
        "recruitment_days": bounded(rng.lognormal(3, 0.45, PEOPLE), 3, 120),
        "alliance": answered(bounded(rng.normal(46, 6.5, PEOPLE), 12, 60), "w7"),
        "satisfaction": answered(bounded(rng.normal(25.5, 3.6, PEOPLE), 8, 32), "w15"),
    } | {f"sus{item + 1}": 5 - agreement[:, item] if item % 2 else 1 + agreement[:, item] for item in range(10)}


def _attendance(sessions: Ints, online: Ints) -> dict[str, np.ndarray]:
    """Cancellations, and why someone did not start or had fewer than 12 sessions, from a random stream of their own."""
    rng, done = np.random.default_rng([SEED, 1]), sessions + online
    refused = {"Wanted another treatment": 0.4, "No time": 0.3, "Could not be contacted": 0.3}
    stopped = {"No time": 0.3, "Felt better": 0.2, "No benefit": 0.25, "Referred elsewhere": 0.25}
    why_not, why = (rng.choice(list(each), PEOPLE, p=list(each.values())) for each in (refused, stopped))
    return {
        "cancellations": rng.poisson(0.12 * sessions),
        "why_not_started": np.where(done == 0, why_not, ""),
        "why_discontinued": np.where((done > 0) & (done < 12), why, ""),
    }
