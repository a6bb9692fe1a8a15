"""Changes to a plan or its data that must leave its numbers alone.

A rule yields what is wrong, and raises `Inapplicable` for a plan that it says nothing about.
"""

import json
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.calibration.generated.case import MAIN, Case
from benchmarks.calibration.generated.comparison import NUMBERS, differences, is_effect, rows_of
from benchmarks.calibration.generated.outcomes import ITEMS, outcomes_of
from benchmarks.calibration.generated.plans import SINGLE, STRATEGIES, loads, outcomes_for
from sap_pipeline.commands.lock.lock import lock, lock_status
from sap_pipeline.results.estimates import Estimate

Rule = Callable[[Case], Iterator[str]]
_NEW_NAMES = {"usual": "Waiting list", "new": "CBT 2", "another": "10 mg", "both": "A+B"}


class Inapplicable(Exception):
    """The rule says nothing about this plan."""


def require(condition: object) -> None:
    if not condition:
        raise Inapplicable


def same(one: Case, other: Case, fields: tuple[str, ...] = NUMBERS, effects_only: bool = False) -> Iterator[str]:
    require(loads(one) and loads(other))
    require(rows_of(one.results) or rows_of(other.results))
    rows = (rows_of(case.results, is_effect) if effects_only else rows_of(case.results) for case in (one, other))
    yield from (f"it fails: {each.failure}" for each in other.results.failures if not one.results.failures)
    yield from differences(*rows, fields)


def _draws_at_random(case: Case) -> bool:
    return case.imputation in ("chained", "reference_based") or "bootstrap" in case.analysis


def _depends_on_coding(case: Case) -> bool:
    """Fay and Graubard's correction is defined coefficient by coefficient."""
    return case.analysis.get("standard_errors") == "fay_graubard"


def _without_imputation(case: Case) -> Case:
    return case.with_keys(imputations=None).with_analysis(imputation=None, tipping_point=None)


def nothing_to_impute(case: Case) -> Iterator[str]:
    """An imputation of complete data changes no estimate, and Rubin's rules no standard error."""
    require(case.imputation and "hypothetical" not in case.strategies.values())
    complete = case.with_new_data(case.seed, complete=True).with_analysis(tipping_point=None)
    resampled = case.imputation == "conditional_mean" or "bootstrap" in case.analysis
    fields = ("estimate", "n") if resampled else ("estimate", "se", "n")
    yield from same(_without_imputation(complete), complete, fields, effects_only=True)


def event_that_nobody_has(case: Case) -> Iterator[str]:
    """Whatever its strategy, it changes nothing."""
    known, strategy = outcomes_of(case.design), Random(case.seed).choice(STRATEGIES)
    failure = {name: known[name].failure for name in case.written["outcomes"] if known[name].failure is not None}
    handling = {"strategy": strategy} | ({"failure": failure} if strategy == "composite" else {})
    # An estimand's name is part of an imputation's seed, so both plans have it.
    named = case.with_keys(estimands={"target": {"events": {}}}).with_analysis(estimand="target")
    events = {"absent": {"time_column": "never"}}
    with_event = named.with_keys(events=events, estimands={"target": {"events": {"absent": handling}}})
    yield from same(named if case.imputation else case, with_event, effects_only=True)


def derived_as_column(case: Case) -> Iterator[str]:
    """A computed outcome gives what its values give in a column."""
    name = case.analysis.get("outcome")
    values = name and outcomes_of(case.design)[name].values
    require(values and case.analysis["method"] != "omega" and "composite" not in case.strategies.values())
    derived = _without_imputation(case)
    require(case.design.visits or "baseline" not in case.analysis.get("fixed", ""))
    typed = derived.with_keys(outcomes={name: {"derive": None, "items": None}})
    yield from same(derived, typed.with_table(case.table.assign(**{name: values(case.table)})), effects_only=True)


def derived_copy(case: Case) -> Iterator[str]:
    """An outcome that is derived as the copy of another gives that one's results, under any estimand and imputation."""
    name = case.analysis.get("outcome")
    require(case.design.visits and name in ("score", "level", "well", "grade", "episodes"))
    case = case.with_analysis(tipping_point=None) if name == "grade" else case  # only its own shift stops at its ends
    copied = case.with_keys(outcomes={"copy": case.written["outcomes"][name] | {"derive": name}})
    copied = copied.with_analysis(outcome="copy")
    require(loads(copied))
    found = (replace(row, outcome=name) for row in rows_of(copied.results, is_effect))
    yield from differences(rows_of(case.results, is_effect), found)


def composite_as_typed(case: Case) -> Iterator[str]:
    """A composite strategy gives what its failure values give when they are typed into the data."""
    require(case.strategies and case.analysis["method"] not in ("omega", "agreement", "weighted_gee"))
    known, table = outcomes_of(case.design), case.table.copy()
    require(all(name in table or known[name].failure is None for name in case.written["outcomes"]))
    # A failed response needs no baseline, and a score that is typed in does.
    require("recovery" not in case.written["outcomes"] and not case.design.gaps_at_baseline)
    failure = {name: known[name].failure for name in case.written["outcomes"] if known[name].failure is not None}
    plain = _without_imputation(case).with_keys(estimands=None, events=None).with_analysis(estimand=None)
    handling = {"strategy": "composite", "failure": failure}
    composite = plain.with_keys(
        events={"stop": {"time_column": "stop_time"}}, estimands={"target": {"events": {"stop": handling}}}
    )
    after = table.stop_flag == 1 if case.design.visits else table.stop_time.notna()
    for name, value in failure.items():
        table.loc[after, name] = value
    earlier = table.stop_time < table.weeks
    table = table.assign(weeks=table.weeks.mask(earlier, table.stop_time), status=table.status.mask(earlier, 1))
    yield from same(plain.with_table(table), composite.with_analysis(estimand="target"), effects_only=True)


def rescaled_covariate(case: Case) -> Iterator[str]:
    """Age in months since an arbitrary origin moves only coefficients."""
    fixed = case.analysis.get("fixed", "")
    require("age" in fixed and not _depends_on_coding(case))
    # Other columns for the same curve or product turn the same random numbers into other draws.
    require(case.imputation != "chained" or not ("poly" in fixed or "arm * age" in fixed))
    yield from same(case, case.with_table(case.table.assign(age=12 * case.table.age + 5000)), effects_only=True)


def renamed_arms(case: Case) -> Iterator[str]:
    """Other names for the arms, in another alphabetical order, change only names."""
    text = json.dumps(case.written)
    for old, new in _NEW_NAMES.items():
        text = text.replace(f'"{old}"', f'"{new}"')
    renamed = replace(case, written=json.loads(text), table=case.table.assign(arm=case.table.arm.map(_NEW_NAMES)))
    expected = (replace(row, arm=_NEW_NAMES.get(row.arm, row.arm)) for row in rows_of(case.results, is_effect))
    yield from differences(expected, rows_of(renamed.results, is_effect))


def reordered_arms(case: Case) -> Iterator[str]:
    """The order of `design.arms` changes only random draws and the order of a fixed sequence."""
    require(not _draws_at_random(case) and not _depends_on_coding(case))
    unadjusted = case.with_keys(multiplicity=None) if "multiplicity" in case.written else case
    yield from same(unadjusted, unadjusted.with_keys(design={"arms": case.design.arms[::-1]}), effects_only=True)


def another_control(case: Case) -> Iterator[str]:
    """A contrast of two treated arms is their comparison when one of them is the control."""
    require("head_to_head" in case.analysis.get("contrasts", ()) and "bootstrap" not in case.analysis)
    require(case.imputation in (None, "chained") and case.analysis["method"] != "complier_effect")
    swapped = case.with_keys(design={"control": "new", "factors": None}, multiplicity=None)
    swapped = swapped.with_analysis(contrasts=None, tipping_point=None)
    require(loads(swapped))
    named = rows_of(case.results, lambda row: row.arm == "head_to_head" and _is_plain_comparison(row))
    direct = rows_of(swapped.results, lambda row: row.arm == "another" and _is_plain_comparison(row))
    yield from differences((replace(row, arm="another") for row in named), direct, ("estimate", "se", "p"))


def _is_plain_comparison(row: Estimate) -> bool:
    return row.measure.role == "between" and not row.tested and "delta" not in row.given


def arms_left_out(case: Case) -> Iterator[str]:
    """Arms that an analysis does not name might as well not be in the trial."""
    arms = case.analysis.get("arms")
    require(arms and not case.imputation and len(case.design.arms) == 3 and not _draws_at_random(case))
    clustered = {"clustered_arms": arms[1:]} if case.design.clusters == "therapists" else {}
    alone = case.with_keys(design={"arms": arms} | clustered).with_analysis(arms=None)
    yield from same(case, alone.with_table(case.table[case.table.arm.isin(arms)]), effects_only=True)


def absent_rows(case: Case) -> Iterator[str]:
    """A missed visit may have an empty row or none."""
    require(case.design.visits and not any("when" in event for event in case.written.get("events", {}).values()))
    require("episodes" not in case.written["outcomes"])  # whose exposure is recorded at a missed visit
    attended = case.table.score.notna() | (case.table.visit == "pre")
    yield from same(case, case.with_table(case.table[attended]))


def shuffled_rows(case: Case) -> Iterator[str]:
    """The order of the data's rows changes nothing."""
    order = np.random.default_rng(case.seed).permutation(len(case.table))
    yield from same(case, case.with_table(case.table.iloc[order].reset_index(drop=True)))


def outsiders(case: Case) -> Iterator[str]:
    """People outside the analysis's population might as well not be in the data."""
    require("population" in case.analysis)
    yield from same(case, case.with_table(case.table[case.table.eligible == 1]), effects_only=True)


def values_set_aside(case: Case) -> Iterator[str]:
    """What was recorded after an event that the estimand acts on reaches no result."""
    require(case.strategies.get("stop", "treatment_policy") != "treatment_policy")
    table = case.table
    after = table.stop_flag == 1 if case.design.visits else table.stop_time.notna()
    changed = {name: table[name].mask(after, 3 * table[name]) for name in ("score", "level", "cost", "episodes")}
    changed |= {name: table[name].mask(after, 1 - table[name]) for name in ("well", "utility")}
    changed |= {"grade": table.grade.mask(after, 5 - table.grade), "q1": table.q1.mask(after, 3 - table.q1)}
    yield from same(case, case.with_table(table.assign(**changed)), effects_only=True)


def carried_forward_as_typed(case: Case) -> Iterator[str]:
    """Carrying the last value forward gives what the same values give in the data."""
    require(case.imputation in SINGLE and case.design.visits)
    plain = _without_imputation(case).with_keys(estimands=None, events=None).with_analysis(estimand=None)
    carried = plain.with_keys(imputations={"filled": {"method": "last_value_carried_forward"}})
    require("scale" not in case.written["outcomes"])
    columns = [name for name in case.written["outcomes"] if name in case.table] or ITEMS
    typed = case.table.assign(**case.table.groupby("id")[columns].ffill())
    yield from same(plain.with_table(typed), carried.with_analysis(imputation="filled"), effects_only=True)


def post_hoc_analysis(case: Case) -> Iterator[str]:
    """An analysis that is added after the lock, with the same imputation and in the same family, moves no number."""
    shared = {key: case.analysis[key] for key in ("population", "estimand", "imputation") if key in case.analysis}
    added = shared | {"method": "ancova", "outcome": "score", "fixed": "baseline + region + arm * sex"}
    added["hypothesis"] = {"type": "superiority"}
    require("imputation" in shared or "multiplicity" in case.written)
    with tempfile.TemporaryDirectory() as folder:
        locked = replace(case.with_keys(outcomes=outcomes_for(case.design, added)), folder=Path(folder))
        require(loads(locked))
        lock(locked.plan, None)
        later = replace(locked, written=locked.written | {"analyses": {"added": added, MAIN: case.analysis}})
        if "multiplicity" in case.written:
            later = later.with_keys(multiplicity={"family": {"analyses": ["added", MAIN]}})
        yield from same(locked, later)


def unchanged_lock(case: Case) -> Iterator[str]:
    """If the lock takes a plan in another order for the same, its numbers are the same."""
    with tempfile.TemporaryDirectory() as folder:
        lock(replace(case, folder=Path(folder)).plan, None)
        rewritten = replace(case, written=_reordered(case.written), folder=Path(folder))
        if "fixed" in case.analysis:
            rewritten = rewritten.with_analysis(fixed=" + ".join(case.analysis["fixed"].split(" + ")[::-1]))
        require(loads(rewritten) and lock_status(rewritten.plan).status == "unchanged")
        yield from same(case, rewritten, effects_only=True)


def _reordered(value: Any) -> Any:
    """With the keys of every mapping reversed, but for the visits, whose order is that of time."""
    if not isinstance(value, dict):
        return value
    return {key: each if key == "visits" else _reordered(each) for key, each in reversed(value.items())}


def blind_to_the_arms(case: Case) -> Iterator[str]:
    """Where people were randomised one by one, a blind run is the same whoever had which arm.

    A covariate that goes with one allocation by chance is shuffled in that run, so any two of four may agree.
    """
    require(case.design.clusters is None and case.analysis["method"] != "complier_effect")
    arms, rng, earlier = case.table.groupby("id").arm.first(), np.random.default_rng(case.seed), []
    for _ in range(4):
        reallocated = case.table.assign(arm=case.table.id.map(pd.Series(rng.permutation(arms), arms.index)))
        rows = rows_of(case.with_table(reallocated).run(blind=True))
        if any(not any(differences(other, rows)) for other in earlier):
            return
        earlier.append(rows)
    yield from differences(*earlier[:2])


RULES: tuple[Rule, ...] = (
    nothing_to_impute,
    event_that_nobody_has,
    derived_as_column,
    derived_copy,
    composite_as_typed,
    values_set_aside,
    carried_forward_as_typed,
    outsiders,
    rescaled_covariate,
    renamed_arms,
    reordered_arms,
    another_control,
    arms_left_out,
    absent_rows,
    shuffled_rows,
    post_hoc_analysis,
    unchanged_lock,
    blind_to_the_arms,
)
