"""Simulated data for the relapse prevention plan: 320 people in remission from depression, followed for 60 weeks."""

import numpy as np
import pandas as pd

from sample_data.generate.questionnaires import bounded

SEED = 2031
PEOPLE, THERAPISTS, SESSIONS, WEEKS = 320, 16, 8, 60
VISITS = {"baseline": 0, "week12": 12, "week60": 60}
# group, term, events a year in usual care, ratio to that with therapy, chance of being related if in therapy
EVENTS = [
    ("Psychiatric", "Anxiety", 0.22, 1.5, 0.4),
    ("Psychiatric", "Insomnia", 0.25, 0.8, 0.1),
    ("Psychiatric", "Distressing memories", 0.04, 3.5, 0.7),
    ("Psychiatric", "Suicidal thoughts", 0.07, 0.8, 0.05),
    ("Psychiatric", "Self-harm", 0.02, 1.0, 0.0),
    ("Nervous system", "Headache", 0.2, 1.0, 0.05),
    ("Nervous system", "Dizziness", 0.07, 1.0, 0.05),
    ("Infections", "Respiratory infection", 0.3, 1.0, 0.0),
    ("Infections", "Pneumonia", 0.015, 1.0, 0.0),
    ("Musculoskeletal", "Back pain", 0.1, 1.3, 0.2),
    ("Musculoskeletal", "Fracture", 0.015, 1.0, 0.0),
]
GRAVE = ("Suicidal thoughts", "Self-harm", "Pneumonia", "Fracture")


def tables() -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(SEED)
    ids = np.array([f"RP{number:03}" for number in range(1, PEOPLE + 1)])
    offered = rng.permutation(PEOPLE) % 2 == 1
    therapist = (np.cumsum(offered) - 1) % THERAPISTS
    frailty, episodes = rng.normal(size=PEOPLE), 3 + rng.poisson(1.5, PEOPLE)

    # The more vulnerable stay away more often, so a per-protocol analysis would flatter the therapy.
    engaged = offered & (rng.random(PEOPLE) < 1 / (1 + np.exp(0.6 * frailty - 1.4)))
    sessions = np.where(engaged, 4 + rng.binomial(SESSIONS - 4, 0.75, PEOPLE), rng.binomial(3, 0.35, PEOPLE) * offered)
    benefit = engaged * (1 + rng.normal(0, 0.35, THERAPISTS)[therapist])

    hazard = 0.011 * np.exp(0.5 * frailty + 0.15 * (episodes - 4.5) - 0.7 * benefit)
    relapse = rng.exponential(1 / hazard)
    followed = np.minimum(rng.exponential(420, PEOPLE) + 1, WEEKS).round(1)
    weeks = np.array(list(VISITS.values()))
    course = 11 + 3 * frailty[:, None] + np.array([0, 0.5, 1]) - 3.2 * benefit[:, None] * (weeks > 0)
    bdi = bounded(course + rng.normal(0, 3.2, course.shape), 0, 63)
    seen = (weeks <= followed[:, None]) & ((rng.random(course.shape) > 0.03) | (weeks == 0))

    people = pd.DataFrame(
        {
            "id": ids,
            "treatment": np.where(offered, "therapy", "usual_care"),
            "therapist": np.where(offered, [f"T{number + 1:02}" for number in therapist], ""),
            "age": bounded(rng.normal(46, 12, PEOPLE), 18, 80),
            "sex": rng.choice(["Female", "Male"], PEOPLE, p=[0.72, 0.28]),
            "episodes": episodes,
            "antidepressant": rng.choice(["No", "Yes"], PEOPLE, p=[0.4, 0.6]),
            "sessions": sessions,
            "weeks_to_relapse": np.minimum(relapse + 0.1, followed).round(1),
            "relapsed": (relapse + 0.1 <= followed).astype(int),
            "weeks_followed": followed,
        }
    )
    visits = pd.DataFrame({"id": ids.repeat(len(VISITS)), "visit": list(VISITS) * PEOPLE, "bdi": bdi.ravel()})
    return {
        "participants.csv": people,
        "visits.csv": visits[seen.ravel()],
        "adverse_events.csv": _adverse_events(rng, ids, sessions > 0, followed),
    }


def _adverse_events(rng, ids, treated, followed) -> pd.DataFrame:
    exposure, parts = rng.gamma(2, 0.5, PEOPLE) * followed * 7 / 365.25, []
    for group, term, rate, ratio, related in EVENTS:
        person = np.arange(PEOPLE).repeat(rng.poisson(rate * ratio**treated * exposure))
        chances = [0.15, 0.45, 0.4] if term in GRAVE else [0.62, 0.33, 0.05]
        severity = rng.choice(["Mild", "Moderate", "Severe"], len(person), p=chances)
        columns = {
            "id": ids[person],
            "week": (rng.random(len(person)) * followed[person]).round(1),
            "body_system": group,
            "event": term,
            "severity": severity,
            "serious": np.where((severity == "Severe") & (term in GRAVE), "Yes", "No"),
            "related": np.where(rng.random(len(person)) < related * treated[person], "Yes", "No"),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts).sort_values(["id", "week"], kind="stable")
