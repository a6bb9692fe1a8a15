"""Draw a plan: a method's smallest analysis, and then each further feature that the loader accepts with it."""

from collections.abc import Iterable, Iterator
from random import Random
from typing import Any, Literal, get_args, get_origin

from benchmarks.calibration.generated.analyses import RECIPES, Chooser
from benchmarks.calibration.generated.case import MAIN, Case
from benchmarks.calibration.generated.data import Design, Keys, simulated
from benchmarks.calibration.generated.outcomes import outcomes_of
from sap_pipeline import PlanError
from sap_pipeline.methods.registry import METHODS
from sap_pipeline.plan.analyses.common import Analysis

KEYS_OF = {get_args(method.keys.model_fields["method"].annotation)[0]: method.keys for method in METHODS}
STRATEGIES = ("hypothetical", "treatment_policy", "composite", "while_on_treatment")
SINGLE = ("last_value_carried_forward", "baseline_carried_forward", "non_responder", "best_case", "worst_case")
_ASSUMPTIONS = ("missing_at_random", "jump_to_reference", "copy_reference", "copy_increments")
_BY_CLUSTER = (  # inference that claims to hold with few clusters
    {"standard_errors": "cr2"},
    *(
        {"clustered_by": "cluster", "standard_errors": name}
        for name in ("jackknife", "mancl_derouen", "kauermann_carroll")
    ),
)
_RECORDS = {"harms": {"file": "harms.csv", "records": True}}
_ATTEMPTS = 50


def generate(seed: int) -> Case:
    """Consecutive seeds take the registry's methods in turn."""
    method, random = list(KEYS_OF)[seed % len(KEYS_OF)], Random(seed)
    case = _smallest(method, seed, random)
    for feature in _features(case, Chooser(case.design, random)):
        if loads(richer := case.with_keys(**feature)):
            case = richer
    return case


def loads(case: Case) -> bool:
    try:
        return case.plan is not None
    except PlanError:
        return False


def _smallest(method: str, seed: int, random: Random) -> Case:
    if method not in RECIPES:
        raise LookupError(f"The method '{method}' needs a recipe in benchmarks/calibration/generated/analyses.py.")
    for _ in range(_ATTEMPTS):
        design = Design.drawn(random)
        analysis = {"method": method} | RECIPES[method](Chooser(design, random))
        written = {
            "format": 1,
            "seed": seed,
            "data": {"trial": {"file": "trial.csv"}} | (_RECORDS if "table" in analysis else {}),
            "design": design.keys(),
            "outcomes": outcomes_for(design, analysis),
            "analyses": {MAIN: analysis},
        }
        if loads(case := Case(seed, design, written, simulated(design, seed))):
            return case
    raise LookupError(f"No plan with the method '{method}' loads.")


def outcomes_for(design: Design, analysis: Keys) -> Keys:
    """The `outcomes` section: what the analysis names, and what that is derived from."""
    known = outcomes_of(design)
    named = [analysis.get("outcome"), analysis.get("cost"), *analysis.get("effect", {}).values()]
    names = [each for name in named if name in known for each in (known[name].source, name) if each]
    return {name: known[name].keys for name in names}


def _features(case: Case, choose: Chooser) -> Iterator[Keys]:
    """Sections to merge into the plan, one after another."""
    design, random = case.design, choose.random

    def in_analysis(**keys: object) -> Keys:
        return {"analyses": {MAIN: keys}}

    for key, options in _options(KEYS_OF[case.analysis["method"]]):
        if key not in case.analysis and random.random() < 0.5:
            yield in_analysis(**{key: random.choice(options)})
    if design.clusters and random.random() < 0.7:
        proposals = (in_analysis(**keys) for keys in random.sample(_BY_CLUSTER, len(_BY_CLUSTER)))
        yield _first_that_loads(case, proposals)
    if random.random() < 0.6:
        yield _estimand(case, random) | in_analysis(estimand="target")
    if random.random() < 0.65:
        drawn = ({"imputations": {"filled": _imputation(case, choose)}} for _ in range(3))
        yield _first_that_loads(case, (keys | in_analysis(imputation="filled") for keys in drawn))
    if random.random() < 0.25:
        yield {"populations": {"eligible": {"where": "eligible == 1"}}} | in_analysis(population="eligible")
    optional = [
        (0.3, {"subgroups": ["sex"]}),
        (0.7, {"hypothesis": {"type": "superiority"}}),
        (0.15, {"hypothesis": {"type": "non_inferiority", "margin": 1.5}}),
        (0.3 * (len(design.follow_up) > 1), {"averages": {"overall": design.follow_up}}),
        (0.4 * (len(design.arms) > 2), {"contrasts": {"head_to_head": {"another": 1, "new": -1}}}),
        (0.2 * (len(design.arms) > 2), {"contrasts": {"either": {"another": 0.5, "new": 0.5, "usual": -1}}}),
        (0.15 * (len(design.arms) > 2), {"arms": ["usual", "another"]}),
        (0.15 * bool(design.visits), {"at": ["post"]}),
        (0.08, {"bootstrap": {"samples": 100}}),
        (0.03, {"bootstrap": {"samples": 100, "interval": "bca"}}),
        (0.2, {"tipping_point": {"arm": "new", "deltas": [0, 1]}}),
    ]
    yield from (in_analysis(**keys) for chance, keys in optional if random.random() < chance)
    if random.random() < 0.3:
        method = random.choice(["holm", "hochberg", "dunnett", "fixed_sequence"])
        yield {"multiplicity": {"family": {"method": method, "analyses": [MAIN]}}}


def _first_that_loads(case: Case, proposals: Iterable[Keys]) -> Keys:
    return next((keys for keys in proposals if loads(case.with_keys(**keys))), {})


def _options(keys: type[Analysis]) -> Iterator[tuple[str, list[Any]]]:
    """Each of a method's own keys that takes one of a list of words, so that a new option joins by itself."""
    for name, field in keys.model_fields.items():
        kinds = (field.annotation, *get_args(field.annotation))
        options = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
        if options and name not in Analysis.model_fields:
            yield name, options


def _estimand(case: Case, random: Random) -> Keys:
    known, events, handlings = outcomes_of(case.design), {}, {}
    failure = {name: known[name].failure for name in case.written["outcomes"] if known[name].failure is not None}
    for event in ("stop", "rescue")[: random.choice([1, 1, 2])]:
        forms = [{"time_column": f"{event}_time"}, {"visit_column": f"{event}_visit"}, {"when": f"{event}_flag == 1"}]
        events[event] = random.choice(forms) if case.design.visits else forms[0]
        handlings[event] = {"strategy": random.choice(STRATEGIES)}
        if handlings[event]["strategy"] == "composite" and failure:
            handlings[event]["failure"] = failure
    return {"events": events, "estimands": {"target": {"events": handlings}}}


def _imputation(case: Case, choose: Chooser) -> Keys:
    random = choose.random
    method = random.choice(["chained"] * 4 + ["reference_based", "conditional_mean"] * 2 + ["single"] * 2)
    if method == "single":
        return {"method": random.choice(SINGLE)}
    if method == "chained":
        keys = {"method": method, "m": 3, "iterations": 2} | choose.sometimes(0.2, by_arm=True)
        normal = choose.sometimes(0.3 * ("score" in case.written["outcomes"]), variable_methods={"score": "normal"})
        return keys | normal | choose.sometimes(0.3, auxiliary=["age"])
    drawn = {"m": 3, "iterations": 10} if method == "reference_based" else {}
    return {"method": method, "assumption": random.choice(_ASSUMPTIONS)} | drawn
