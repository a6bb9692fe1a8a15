"""Simulated data for the social anxiety plan: 108 people in 12 therapy groups, answering item by item."""

import numpy as np
import pandas as pd

from sample_data.generate.questionnaires import bounded
from sap_pipeline.stats.arrays import Bools, Floats

SEED = 2019
GROUPS, GROUP_SIZE = 12, 9
PEOPLE = GROUPS * GROUP_SIZE
VISITS = ["assess", *(f"s{session}" for session in range(1, 13)), "fu1", "fu6"]
WEEKS = np.array([-2, *range(1, 13), 16, 38])
EVERY, MAIN, INTERVIEWS = list(range(15)), [1, 4, 8, 12, 13, 14], [0, 13, 14]
# name: items, lowest and highest answer, baseline level as a share of the range, response to treatment, visits
SCALES = {
    "sias": (20, 0, 4, 0.71, 1.0, [0, *MAIN]),
    "sps": (20, 0, 4, 0.55, 0.9, MAIN),
    "bfne": (8, 1, 5, 0.76, 0.9, EVERY[1:]),
    "fpe": (8, 0, 9, 0.62, 0.7, EVERY[1:]),
    "anx": (8, 1, 5, 0.60, 0.7, EVERY),
    "dep": (8, 1, 5, 0.50, 0.5, EVERY),
}
COMORBID = {"generalised_anxiety": 0.3, "persistent_depression": 0.15, "panic_disorder": 0.1}  # beside depression
REVERSED_SIAS = [4, 8, 10]
SAME_ANSWER, ERRATIC = 16, 63  # the two invalid responders


def tables() -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(SEED)
    group = np.arange(PEOPLE) // GROUP_SIZE
    imagery = rng.permutation(GROUPS)[group] % 2 == 1
    severity = _severity(rng, group, imagery)
    attended, seen = _attendance(rng, severity)

    columns = {"attended": np.column_stack([np.full(PEOPLE, np.nan), attended, np.full(PEOPLE, np.nan)])}
    columns |= {name: np.where(seen, values, np.nan) for name, values in _interviews(rng, severity).items()}
    answers = {name: np.where(seen[..., None], _answers(rng, name, severity), np.nan) for name in SCALES}
    for name, own in answers.items():
        columns |= {f"{name}{item + 1}": own[:, :, item] for item in range(own.shape[2])}
    ids = [f"SA{number:03}" for number in range(1, PEOPLE + 1)]
    keys = {"id": np.repeat(ids, len(VISITS)), "visit": VISITS * PEOPLE}
    visits = pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})

    stopped = ["Could not be contacted", "Withdrew", "Began other treatment"]
    people = {
        "id": ids,
        "treatment": np.where(imagery, "imagery", "verbal"),
        "group": [f"G{number + 1:02}" for number in group],
        "age": bounded(18 + rng.gamma(1.8, 6, PEOPLE), 18, 70),
        "sex": rng.choice(["Female", "Male"], PEOPLE),
        "employment": rng.choice(["Working", "Studying", "Neither", ""], PEOPLE, p=[0.45, 0.27, 0.25, 0.03]),
        "depressed": np.where(severity[:, 0] + rng.normal(0, 1.5, PEOPLE) > 0.2, "Yes", "No"),
        "medication": rng.choice(["No", "Yes"], PEOPLE, p=[0.42, 0.58]),
        "why_not_started": np.where(attended.any(axis=1), "", rng.choice(["Work or study", "Moved away"], PEOPLE)),
        "why_lost": np.where(seen[:, -2:].all(axis=1), "", rng.choice(stopped, PEOPLE, p=[0.6, 0.3, 0.1])),
    }
    people |= _background(people["age"], severity[:, 0], people["depressed"] == "Yes")
    people["why_discontinued"] = _why_discontinued(attended)
    return {
        "participants.csv": pd.DataFrame(people),
        "visits.csv": visits[seen.ravel() | visits["attended"].notna()],
        "second_entry.csv": _second_entry(rng, visits[seen.ravel()]),
        "independent_scores.csv": _independent_scores(pd.DataFrame(keys), answers),
        "screening.csv": _screening(),
        "made_up_t_scores.csv": _made_up_table(),
    }


def _background(age: Floats, severity: Floats, depressed: Bools) -> dict[str, np.ndarray]:
    """What only the baseline table shows, from a random stream of its own."""
    rng = np.random.default_rng([SEED, 1])

    def one_of(shares: dict[str, float]) -> np.ndarray:
        return rng.choice(list(shares), PEOPLE, p=list(shares.values()))

    def yes_or_no(share: float) -> np.ndarray:
        """More often yes in the more severe."""
        return np.where(rng.random(PEOPLE) < share * np.exp(0.3 * severity), "Yes", "No")

    onset = np.minimum(bounded(5 + rng.gamma(4, 2.2, PEOPLE), 5, 40), age - 1)
    comorbid = {name: yes_or_no(share) for name, share in COMORBID.items()}
    return {
        "education": one_of({"School, not completed": 0.17, "School": 0.36, "Trade": 0.2, "University": 0.27}),
        "relationship": one_of({"Single": 0.68, "With a partner": 0.26, "Separated or widowed": 0.06}),
        "born_in_australia": one_of({"Yes": 0.76, "No": 0.24}),
        "culture": one_of({"European": 0.76, "Asian": 0.12, "Other": 0.12}),
        "onset_age": onset,
        "episode_years": np.ceil((age - onset) * rng.beta(3, 1, PEOPLE)),
        "performance_only": np.where(severity + rng.normal(0, 0.6, PEOPLE) < -1.5, "Yes", "No"),
        **comorbid,
        "comorbid_diagnoses": depressed + sum(each == "Yes" for each in comorbid.values()) + rng.poisson(0.2, PEOPLE),
        "earlier_treatment": yes_or_no(0.8),
        "hospital_stay": yes_or_no(0.2),
    }


def _why_discontinued(attended: Bools) -> np.ndarray:
    """Of those who started, but came to none of the last three sessions."""
    reasons = {"Work or study": 0.3, "Too anxious in the group": 0.25, "No benefit": 0.15, "Gave no reason": 0.3}
    drawn = np.random.default_rng([SEED, 2]).choice(list(reasons), PEOPLE, p=list(reasons.values()))
    return np.where(attended.any(axis=1) & ~attended[:, -3:].any(axis=1), drawn, "")


def _severity(rng: np.random.Generator, group: np.ndarray, imagery: np.ndarray) -> Floats:
    """(people, visits), in baseline SDs. Most of the gain comes during the sessions."""
    progress = np.interp(WEEKS, [1, 12, 16, 38], [0, 1, 1.1, 1.2])
    gain = 1.35 + 0.4 * imagery + rng.normal(0, 0.25, GROUPS)[group] + rng.normal(0, 0.75, PEOPLE)
    wander = np.linalg.cholesky(0.85 ** np.abs(WEEKS[:, None] - WEEKS)) @ rng.normal(size=(len(WEEKS), PEOPLE))
    return rng.normal(0, 0.75, (PEOPLE, 1)) - gain[:, None] * progress + 0.45 * wander.T


def _attendance(rng: np.random.Generator, severity: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Who came to each of the 13 sessions, and who was assessed at each visit. Those doing badly stop more often."""
    lately = severity[:, :13] - severity[:, :13].mean(axis=0)
    stops = rng.random((PEOPLE, 13)) < np.where(np.arange(13) == 0, 0.05, 0.014) * np.exp(0.6 * lately)
    away = np.logical_or.accumulate(stops, axis=1)
    attended = ~away & (rng.random((PEOPLE, 13)) > np.where(np.arange(13) == 0, 0, 0.07))
    attended[[SAME_ANSWER, ERRATIC]] = True
    returns = np.where(away[:, -1:], 0.35, 0.92) > rng.random((PEOPLE, 2))
    before = np.ones((PEOPLE, 2), bool)  # the first session's questionnaires are sent out ahead of it
    return attended, np.column_stack([before, attended[:, 1:12], attended[:, 12] | returns[:, 0], returns[:, 1]])


def _answers(rng: np.random.Generator, name: str, severity: Floats) -> Floats:
    """(people, visits, items), from a one-factor model."""
    items, lowest, highest, level, response, visits = SCALES[name]
    own = rng.normal(0, 0.55, (PEOPLE, 1)) + rng.normal(0, 0.3, severity.shape)
    trait = (response * severity + own)[..., None] * rng.uniform(0.8, 1.2, items)
    share = level + rng.normal(0, 0.05, items) + 0.15 * trait + rng.normal(0, 0.17, trait.shape)
    answers = bounded(lowest + (highest - lowest) * share, lowest, highest)
    swings = np.where(np.isin(EVERY, visits[::2]), highest, lowest)[:, None]
    answers[ERRATIC] = np.abs(swings - (rng.random(answers.shape[1:]) < 0.2) * np.sign(swings - lowest - 0.5))
    if name == "sias":
        answers[..., REVERSED_SIAS] = highest - answers[..., REVERSED_SIAS]
    answers[:, 2:][rng.random(answers[:, 2:].shape) < 0.002] = np.nan
    answers[SAME_ANSWER] = 3
    answers[ERRATIC, visits[2], 0] = highest + 3
    return np.where(np.isin(EVERY, visits)[:, None], answers, np.nan)


def _interviews(rng: np.random.Generator, severity: Floats) -> dict[str, Floats]:
    """The clinician's rating, the diagnosis that follows from it, and a second rater's for a fifth of them."""
    impression = 5.7 + 1.05 * severity + rng.normal(0, 0.6, (PEOPLE, 1)) + rng.normal(0, 0.7, severity.shape)
    impression[:, 0] = np.maximum(impression[:, 0], 4)  # a diagnosis is a condition of entry
    again = np.where(rng.random(severity.shape) < 0.2, impression + rng.normal(0, 0.7, severity.shape) >= 3.5, np.nan)
    rating, later = bounded(impression, 0, 8), np.isin(EVERY, INTERVIEWS[1:])
    return {
        "severity": np.where(np.isin(EVERY, INTERVIEWS), rating, np.nan),
        "diagnosis": np.where(later, rating >= 4, np.nan),
        "second_rater": np.where(np.isin(EVERY, INTERVIEWS), again, np.nan),
    }


def _second_entry(rng: np.random.Generator, visits: pd.DataFrame) -> pd.DataFrame:
    """A tenth of the rows, typed again with three slips."""
    again = visits[rng.random(len(visits)) < 0.1].copy()
    for column in ("anx2", "dep5", "dep7"):
        row = rng.choice(again.index[again[column].notna()])
        again.loc[row, column] = again.loc[row, column] % 5 + 1
    return again


def _independent_scores(keys: pd.DataFrame, answers: dict[str, Floats]) -> pd.DataFrame:
    """Totals of the questionnaires that are complete and within range, worked out apart from the package."""
    totals = {}
    for name, own in answers.items():
        own = np.where(own > SCALES[name][2], np.nan, own)
        if name == "sias":
            own[..., REVERSED_SIAS] = 4 - own[..., REVERSED_SIAS]
        totals[f"{name}_total"] = own.sum(axis=2).ravel()
    return keys.assign(**totals).dropna(subset=list(totals), how="all")


def _screening() -> pd.DataFrame:
    counts = {
        ("screened", "Another problem came first"): 41,
        ("screened", "Declined an assessment"): 27,
        ("screened", "Could not be contacted"): 14,
        ("assessed", "Did not meet the criteria"): 19,
        ("assessed", "Declined to take part"): 12,
        ("randomised", ""): PEOPLE,
    }
    return pd.DataFrame([key for key, count in counts.items() for _ in range(count)], columns=["stage", "reason"])


def _made_up_table() -> pd.DataFrame:
    """Shaped like a raw-to-T table for eight items. It is not a PROMIS table, and must not score real answers."""
    raw = np.arange(8, 41)
    centred = (raw - 24) / 16
    score, error = 60 + 15 * centred + 6 * centred**3, 2 + 2.5 * centred**4
    return pd.DataFrame({"raw": raw, "t_score": score.round(1), "se": error.round(1), "note": "made up"})
