import json

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import sap_pipeline
from sap_pipeline.commands.lock.lock import lock_status
from sap_pipeline.commands.lock.meaning import meaning_of
from sap_pipeline.loader import load_plan
from sap_pipeline.plan.language.expressions import parse_expression
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.selection import Population
from tests.support import sap, simulated_trial, write_plan

MAIN = {"method": "ancova", "outcome": "y", "fixed": "baseline + arm * sex", "at": ["post", "late"], "role": "primary"}


def plan_with(folder, where="age >= 30 and sex == 'F'", extra=None, **main):
    return write_plan(folder, populations={"some": {"where": where}}, analyses={"main": MAIN | main} | (extra or {}))


def deviations(path):
    return [str(change) for change in lock_status(load_plan(path)).deviations]


@pytest.fixture
def locked(tmp_path):
    simulated_trial().to_csv(tmp_path / "trial.csv", index=False)
    assert sap("lock", plan_with(tmp_path)).exit_code == 0
    return tmp_path


@pytest.mark.parametrize(
    "rewrite",
    [
        {"fixed": "sex:arm + 1 + sex + baseline + arm"},
        {"outcome": ["y"], "at": ["late", "post"]},
        {"population": None, "hypothesis": [], "subgroups": []},
        {"where": '(`sex`=="F") and 30.0 <= age'},
    ],
)
def test_another_spelling_is_no_change(locked, rewrite):
    assert deviations(plan_with(locked, **rewrite)) == []


def test_comments_and_key_order_are_no_change(locked):
    path = locked / "plan.yaml"
    path.write_text(
        "# a comment\n" + yaml.safe_dump(dict(reversed(yaml.safe_load(path.read_text()).items())), sort_keys=False)
    )
    assert lock_status(load_plan(path)).status == "unchanged"


@pytest.mark.parametrize(
    ("rewrite", "expected"),
    [
        (
            {"fixed": "0 + baseline + arm * sex"},
            "analyses.main.fixed: changed from arm + baseline + sex + arm:sex to 0 +",
        ),
        ({"where": "age > 30 and sex == 'F'"}, "populations.some.where: changed from age >= 30 and"),
        ({"population": "some"}, "analyses.main.population: added as some"),
        ({"at": []}, "analyses.main.at: removed; it was [late, post]"),
    ],
)
def test_a_change_is_listed(locked, rewrite, expected):
    (found,) = deviations(plan_with(locked, **rewrite))
    assert found.startswith(expected)


def test_a_deviation_names_no_participant(tmp_path):
    assert sap("lock", write_plan(tmp_path, exclusions={"first": {"participants": "P001"}})).exit_code == 0
    path = write_plan(tmp_path, exclusions={"first": {"participants": "P002"}, "more": {"participants": ["P3", "P4"]}})
    assert deviations(path) == [
        "exclusions.first.participants: changed from 1 id to 1 id (not the same)",
        "exclusions.more: added as {participants: 2 ids}",
    ]


def test_order_counts_where_it_decides_something(tmp_path):
    def meaning(analyses, events):
        path = write_plan(
            tmp_path,
            events={name: {"when": "y > 40"} for name in "ab"},
            estimands={
                "e": {"events": {name: {"a": "hypothetical", "b": "while_on_treatment"}[name] for name in events}}
            },
            analyses={name: MAIN | {"role": None} for name in analyses},
        )
        return meaning_of(load_plan(path))

    assert meaning("xyz", "ab") == meaning("xzy", "ab")
    assert meaning("xyz", "ab") != meaning("yxz", "ab")
    assert meaning("xyz", "ab") != meaning("xyz", "ba")


def test_a_key_that_a_later_release_adds_is_no_change(locked):
    class Later(Population):
        weighted: bool = False

    plan = load_plan(locked / "plan.yaml")
    later = plan.model_copy(update={"populations": {"some": Later(**dict(plan.populations["some"]))}})
    assert lock_status(later).status == "unchanged"


ARITHMETIC = st.recursive(
    st.sampled_from(["a", "b", "c", "2"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from([*"+-*<>", ">=", "=="]), inner)
        | st.builds("(-{})".format, inner)
        | st.builds("({} ** 2)".format, inner)
        | st.builds("({} if {} else {})".format, inner, inner, inner)
    ),
    max_leaves=8,
)


@given(ARITHMETIC)
def test_an_expressions_spelling_keeps_its_value(text):
    population = Population(where=parse_expression(text))
    spelt = meaning_of(Plan.model_construct(format=1, design=None, populations={"p": population}))
    for a, b, c in ((1, 2, 3), (5, -3, 2), (2, 2, 0)):
        names = {"a": a, "b": b, "c": c}
        assert eval(spelt["populations"]["p"]["where"], names) == eval(text, names)


def test_an_added_analysis_is_post_hoc_in_the_api_and_the_report(locked):
    results = sap_pipeline.run(plan_with(locked, extra={"later": MAIN | {"role": None}}), out=locked / "out", jobs=1)
    assert results.post_hoc == ("later",)
    stored = json.loads((locked / "out/results.json").read_text())["prespecification"]
    assert (stored["status"], [change["key"] for change in stored["deviations"]]) == ("changed", ["analyses.later"])
    first_page, _, rest = (locked / "out/report.md").read_text(encoding="utf-8").partition("## Contents")
    assert "analyses.later: added" in first_page
    assert "Later (post hoc)" in rest
    assert "Main (post hoc)" not in rest


def test_locking_again_keeps_the_earlier_lock(locked):
    lock = locked / "plan.lock.json"
    first = lock.read_text()
    assert "Nothing was written" in sap("lock", locked / "plan.yaml").output
    path = plan_with(locked, population="some")
    for refused in (sap("lock", path), sap("lock", path, "--amend", " ")):
        assert (refused.exit_code, lock.read_text()) == (2, first)
        assert "population: added as some" in refused.output
    assert sap("lock", path, "--amend", "Asked by the monitors").exit_code == 0
    assert json.loads(lock.read_text())["locks"][0] == json.loads(first)["locks"][0]
    standing = lock_status(load_plan(path))
    assert (standing.status, standing.locks[1].reason) == ("unchanged", "Asked by the monitors")
    assert [change.key for change in standing.locks[1].changes] == ["analyses.main.population"]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text.replace("age >= 30", "age >= 40"), "was edited"),
        (lambda text: text.replace('"date": "2', '"date": "1'), "was edited"),
        (lambda text: text[:100], "damaged"),
        (lambda text: "[]", "damaged"),
        (lambda text: text.replace('"format": 1', '"format": 2', 1), "Upgrade"),
    ],
)
def test_a_damaged_lock_stops_every_command(locked, edit, message):
    lock = locked / "plan.lock.json"
    lock.write_text(edit(lock.read_text()))
    for command in ("run", "check", "lock"):
        result = sap(command, locked / "plan.yaml")
        assert result.exit_code == 2
        assert message in result.output


def test_a_deviation_from_a_default_gives_the_default_as_the_old_value(tmp_path):
    model = {"method": "linear_mixed", "outcome": "y", "fixed": "arm * visit", "hypothesis": {"type": "superiority"}}
    sap("lock", write_plan(tmp_path, analyses={"a": model | {"likelihood": "ml"}, "b": model}))
    changed = model | {"hypothesis": {"type": "superiority", "alpha": 0.1}}
    other = {"method": "ancova", "outcome": "y", "fixed": "arm", "hypothesis": {"type": "superiority"}}
    plan = load_plan(write_plan(tmp_path, seed=2, analyses={"a": changed, "b": other}))
    assert {change.key: (change.before, change.after) for change in lock_status(plan).deviations} == {
        "seed": ("1", "2"),
        "analyses.a.likelihood": ("ml", "reml"),
        "analyses.a.hypothesis.alpha": ("0.05", "0.1"),
        "analyses.b.method": ("linear_mixed", "ancova"),
        "analyses.b.fixed": ("arm + visit + arm:visit", "arm"),
    }
