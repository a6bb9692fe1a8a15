"""`python -m benchmarks.scale [NAME ...]` times whole commands: start-up, the examples, the power grid, and growth."""

import argparse
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import yaml

from sap_pipeline.runtime.bundled import bundled

EXAMPLES = sorted(path.stem for path in bundled("configs").glob("*.yaml"))
SIZES = (2_000, 20_000)
WEEKS = np.arange(13)
GROWTH = {"method": "linear_mixed", "outcome": "y", "fixed": "time * arm", "random": {"participant": "1 + time"}}
REPEATED = {"method": "linear_mixed", "outcome": "y", "fixed": "baseline + arm * visit", "residual": "unstructured"}
IMPUTED = {"method": "ancova", "outcome": "y", "fixed": "baseline + arm", "at": "w12", "imputation": "filled"}
HAZARDS = {"outcome": "relapse", "fixed": "arm + age"}
EVENTS = {"method": "adverse_events", "table": "events", "group": "organ", "term": "term", "severity": "grade"}
EVENTS_EACH, TERMS = 5, 300
PLANS = {
    "mixed": {
        "analyses": {
            "growth": GROWTH | {"df": "kenward_roger"},
            "repeated": REPEATED,
            "groups": GROWTH | {"random": {"participant": 1, "cluster": 1}, "standard_errors": "cr2"},
        },
        "report": {"baseline": {"age": "Age", "y": "Score"}, "explore": {"outcomes": "y"}},
    },
    "imputed": {
        "imputations": {"filled": {"method": "chained", "m": 10, "iterations": 5, "auxiliary": "age"}},
        "analyses": {"final": IMPUTED},
    },
    "reference": {
        "imputations": {"filled": {"method": "reference_based", "m": 10, "assumption": "jump_to_reference"}},
        "analyses": {"final": IMPUTED},
    },
    "bootstrap": {"analyses": {"growth": GROWTH | {"bootstrap": {"samples": 500, "interval": "percentile"}}}},
    "survival": {
        "outcomes": {
            "relapse": {"type": "time_to_event", "time": "weeks", "event": "end == 1", "competing": "end == 2"}
        },
        "analyses": {
            "curves": {"method": "kaplan_meier", "outcome": "relapse", "times": [6, 12], "horizon": 12},
            "hazards": HAZARDS | {"method": "cox", "bootstrap": {"samples": 1000}},
            "groups": HAZARDS | {"method": "cox", "standard_errors": "sandwich", "clustered_by": "cluster"},
            "incidence": {"method": "cumulative_incidence", "outcome": "relapse", "times": 12},
            "subdistribution": HAZARDS | {"method": "fine_gray"},
        },
    },
    "harms": {
        "data": {"trial": {"file": "trial.csv"}, "events": {"file": "events.csv", "records": True}},
        "outcomes": {"severe": {"type": "count", "derive": "records(events, grade == 3)", "visits": "w12"}},
        "analyses": {
            "harms": EVENTS | {"time_at_risk": "weeks", "time_unit": "weeks", "clustered_by": "cluster"},
            "recurrent": {"method": "gee", "outcome": "severe", "fixed": "arm + age", "clustered_by": "cluster"},
        },
    },
    "generalised": {
        "analyses": {
            "counts": GROWTH | {"method": "generalised_mixed", "family": "poisson", "outcome": "calls"},
            "ratings": GROWTH | {"method": "ordinal_mixed", "outcome": "rating", "random": {"participant": 1}},
        }
    },
}


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    megabytes: float  # the peak of the command and its workers together


def cost_of(*arguments: object) -> Cost:
    """Of a `sap` command."""
    before, started, peak = psutil.Process().cpu_times(), time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as log:
        command = psutil.Popen([sys.executable, "-m", "sap_pipeline", *map(str, arguments)], stdout=log, stderr=log)
        while True:
            try:
                peak = max(peak, sum(each.memory_info().rss for each in (command, *command.children(recursive=True))))
                code = command.wait(0.05)
                break
            except (psutil.TimeoutExpired, psutil.NoSuchProcess):
                continue
        wall, after = time.perf_counter() - started, psutil.Process().cpu_times()
        if code:
            log.seek(0)
            raise RuntimeError(f"sap failed:\n{log.read()[-2000:]}")
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return Cost(wall, cpu, peak / 1e6)


def write_trial(folder: Path, people: int, sections: dict) -> Path:
    """A simulated trial with groups of ten, dropout and missed visits."""
    rng, person = np.random.default_rng(1), np.arange(people)[:, None]
    group, shape = person // 10, (people, len(WEEKS))
    level = rng.normal(0, 6, person.shape) + rng.normal(0, 2, group.max() + 1)[group]
    course = level + (rng.normal(-0.7, 0.5, person.shape) - 0.1 * (group % 2)) * WEEKS
    y = 33 + course + rng.normal(0, 3, shape)
    columns = {"id": person, "arm": np.where(group % 2, "active", "control"), "group": group}
    columns |= {"age": rng.integers(18, 80, person.shape), "visit": np.char.add("w", WEEKS.astype(str))}
    columns |= {"y": y.round(1), "calls": rng.poisson(np.exp(1 + course / 12)), "rating": np.digitize(y, [22, 28, 34])}
    gone = np.maximum.accumulate(rng.random(shape) < 0.02, axis=1) | (rng.random(shape) < 0.05)
    kept = ~gone | (WEEKS == 0)
    columns |= {"weeks": rng.exponential(12, person.shape).round(3), "end": rng.choice([0, 1, 1, 2], person.shape)}
    table = pd.DataFrame({name: np.broadcast_to(values, shape)[kept] for name, values in columns.items()})
    table.to_csv(folder / "trial.csv", index=False)
    if "events" in sections.get("data", {}):
        term = rng.zipf(1.3, EVENTS_EACH * people) % TERMS
        events = {"id": rng.integers(0, people, len(term)), "organ": term % 20, "term": term}
        pd.DataFrame(events | {"grade": rng.integers(1, 4, len(term))}).to_csv(folder / "events.csv", index=False)
    design = {"participant": "id", "arm": "arm", "visit": "visit", "cluster": "group", "control": "control"}
    plan = {
        "format": 1,
        "data": {"trial": {"file": "trial.csv"}},
        "design": design | {"visits": {f"w{week}": int(week) for week in WEEKS}, "baseline": "w0"},
        "outcomes": {"y": {}, "calls": {"type": "count"}, "rating": {"type": "ordinal", "range": [0, 3]}},
    }
    (folder / "plan.yaml").write_text(yaml.safe_dump(plan | sections, sort_keys=False))
    return folder / "plan.yaml"


def measure(name: str, folder: Path) -> tuple[str, str]:
    """The command, and what it cost."""
    if name == "help":
        return "`sap --help`", f"{min(cost_of('--help').cpu for _ in range(5)):.2f} CPU s"
    if name == "grid":
        cost = cost_of("power", bundled("configs") / "health_anxiety.yaml", "--out", folder, "--jobs", 2)
        return "`sap power`, 560,000 trials on two cores", f"{cost.wall:.0f} s, {cost.megabytes:.0f} MB"
    if name in EXAMPLES:
        cost = cost_of("run", bundled("configs") / f"{name}.yaml", "--out", folder)
        return f"`sap run`, {name}, with its report", f"{cost.wall:.1f} s, {cost.megabytes:.0f} MB"
    plans = (write_trial(folder, size, PLANS[name]) for size in SIZES)
    small, large = (cost_of("run", plan, "--out", folder / "out", "--jobs", 1) for plan in plans)
    times = f"{small.cpu:.1f} to {large.cpu:.1f} CPU s ({large.cpu / small.cpu:.1f}x)"
    memory = f"{small.megabytes:.0f} to {large.megabytes:.0f} MB ({large.megabytes / small.megabytes:.1f}x)"
    return f"`sap run`, {name}, from {SIZES[0]:,} to {SIZES[1]:,} participants", f"{times}, {memory}"


def main() -> None:
    known = ["help", *EXAMPLES, "grid", *PLANS]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(known)}; by default all")
    names = parser.parse_args().names or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"there is no benchmark '{unknown[0]}'; choose from {', '.join(known)}")
    print("| Command | Measured |\n| --- | --- |")
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            print(f"| {' | '.join(measure(name, Path(folder)))} |", flush=True)


if __name__ == "__main__":
    main()
