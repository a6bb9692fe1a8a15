"""A small simulated trial with a table of adverse events."""

import numpy as np
import pandas as pd
import yaml

import sap_pipeline

HARMS = {"method": "adverse_events", "table": "events", "group": "organ", "term": "term"}


def people_and_events(size=90, seed=3, arms=("control", "active")):
    rng, person = np.random.default_rng(seed), np.arange(size)
    people = pd.DataFrame(
        {
            "id": [f"P{number:03}" for number in person],
            "arm": np.array(arms)[person % len(arms)],
            "group": person % (5 * len(arms)),
            "age": rng.integers(20, 70, size),
            "days": rng.integers(100, 400, size),
            "score": rng.normal(20, 4, size).round(1),
        }
    )
    owner = rng.permutation(person.repeat(rng.poisson(rng.gamma(1, 2, size))))
    term = rng.choice(6, len(owner), p=[0.04, 0.1, 0.4, 0.2, 0.25, 0.01])
    events = pd.DataFrame(
        {
            "id": people.id.to_numpy()[owner],
            "organ": np.array(["Gut", "Skin"])[term // 3],
            "term": np.array(["Colic", "Reflux", "Nausea", "Rash", "Itch", "Blister"])[term],
            "onset": rng.integers(1, 400, len(owner)),
            "severity": rng.choice(["Mild", "Moderate", "Severe"], len(owner)),
            "serious": rng.choice(["N", "Y"], len(owner), p=[0.8, 0.2]),
            "related": rng.choice(["N", "Y"], len(owner)),
        }
    )
    return people, events


def write(folder, people, events, /, **sections):
    """Keys given under `design` are added to the usual ones."""
    people.to_csv(folder / "people.csv", index=False)
    events.to_csv(folder / "events.csv", index=False)
    plan = {
        "format": 1,
        "data": {"people": {"file": "people.csv"}, "events": {"file": "events.csv", "records": True}},
        "analyses": {"harms": HARMS},
    }
    design = {"participant": "id", "arm": "arm", "control": "control", "time_unit": "days"} | sections.pop("design", {})
    (folder / "plan.yaml").write_text(yaml.safe_dump(plan | sections | {"design": design}, sort_keys=False))
    return folder / "plan.yaml"


def run(folder, people, events, /, **sections):
    results = sap_pipeline.run(write(folder, people, events, **sections), jobs=1)
    assert not results.failures, results.failures
    return results


def harms(**keys):
    return {"harms": HARMS | keys}


def said(results):
    return " ".join(notice.message for notice in results.findings.notices)
