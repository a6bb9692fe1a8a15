"""Any input gives a result or one of our errors, never a traceback. SAP_FUZZ multiplies the number of tries."""

import copy
import io
import os
import random
import re
import zipfile
from contextlib import contextmanager

import pandas as pd
import pytest
import yaml

from sap_pipeline import load_plan
from sap_pipeline.errors import SapError
from sap_pipeline.plan.language.expressions import FUNCTIONS, parse_expression
from sap_pipeline.plan.language.formulas import parse_formula
from sap_pipeline.plan.section import Refusal
from sap_pipeline.runtime.bundled import bundled
from sap_pipeline.stages.read import read
from sap_pipeline.stages.validate import validate
from sap_pipeline.trial.evaluate import evaluate
from tests.reading.test_layout import ADAM, CDISC, DATED, EVENTS, REDCAP
from tests.reading_support import CLEAN, load, plan_for, with_column

EFFORT = int(os.environ.get("SAP_FUZZ", "1"))
PLANS = sorted(bundled("configs").glob("*.yaml"))
ODD_VALUES = [
    None,
    "",
    "x",
    "arm",
    "(a",
    -1,
    0,
    0.5,
    1e308,
    "nan",
    True,
    [],
    [None],
    [[1]],
    [1, 1],
    {},
    {"x": None},
    "\0",
]
ODD_TEXT = [
    *"\"',;\t\n\r\0 .-:#&*!|>[]{}%?“”é٣²",
    *["NA", "1,5", "1.234", "1e400", "01/02/2024", "0000-00-00", "9" * 400, "<<: ", "- ", "!!binary ", '"\\ud800"'],
    *['"\\UFFFFFFFF"', "\ufeff", "\n\n", "pre", "control", "id"],
]
MIXED = with_column("day", ["2024-01-13", "", "2024-02-01", "2024-02-03"], with_column("sex", "FFMM"))


class Tally:
    """Counts outcomes, so that a test can show that its inputs reach both."""

    accepted = refused = 0

    @contextmanager
    def attempt(self, given):
        try:
            yield
        except (SapError, Refusal) as error:
            assert str(error).encode(errors="replace")
            self.refused += 1
        except Exception as error:
            error.add_note(f"Input: {given!r}")
            raise
        else:
            self.accepted += 1


def mutated(text, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(text) + 1)
        other = rng.randrange(len(text) + 1)
        insert = rng.choice([rng.choice(ODD_TEXT), rng.choice(ODD_TEXT), "", text[other : other + rng.randrange(30)]])
        text = text[:start] + insert + text[start + rng.choice([0, 0, 1, 3, 20]) :]
    return text


def slots(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from slots(value[key])


@pytest.mark.parametrize("path", PLANS, ids=lambda path: path.stem)
def test_plans_with_wrong_values(tmp_path, path):
    rng, tally, original = random.Random(1), Tally(), yaml.safe_load(path.read_bytes())
    for _ in range(12 * EFFORT):
        values, changes = copy.deepcopy(original), []
        places = list(slots(values))
        for holder, key in rng.sample(places, rng.randint(1, 3)):
            donor, donor_key = rng.choice(places)
            holder[key] = copy.deepcopy(rng.choice([rng.choice(ODD_VALUES), donor[donor_key]]))
            changes.append((key, holder[key]))
        (tmp_path / "plan.yaml").write_text(yaml.safe_dump(values, sort_keys=False))
        with tally.attempt(changes):
            load_plan(tmp_path / "plan.yaml")
    assert tally.refused


def test_plans_with_wrong_text(tmp_path):
    rng, tally = random.Random(2), Tally()
    table = {"missing": [-99], "types": {"sex": "category"}, "encoding": "utf-8", "delimiter": ","}
    original = plan_for(tmp_path, MIXED, table=table, uses=["sex"]).source.path.read_text()
    for _ in range(300 * EFFORT):
        text = mutated(original, rng)
        (tmp_path / "plan.yaml").write_bytes(text.encode())
        with tally.attempt(text):
            plan = load_plan(tmp_path / "plan.yaml")
            validate(plan, read(plan)[0])
    assert tally.accepted and tally.refused


def expression(rng, depth=3):
    if not depth or rng.random() < 0.2:
        return rng.choice(
            ["y", "sex", "day", "arm", "visit", "time", "0", "1e299", "-2.5", '"F"', '"pre"', '""', "True"]
        )
    a, b, c = (expression(rng, depth - 1) for _ in range(3))
    sign, name = rng.choice(["+", "-", "*", "/", "^", "<", "==", "!=", "and", "or"]), rng.choice(list(FUNCTIONS))
    forms = [f"({a} {sign} {b})", f"{name}({a})", f"{name}({a}, {b})", f"({a} if {b} else {c})", f"({a} in [{b}, {c}])"]
    return rng.choice([*forms, forms[0], f"(not {a})", f'at({a}, "post")'])


def test_expressions(tmp_path):
    rng, tally, trial = random.Random(3), Tally(), load(tmp_path, MIXED, uses=["sex", "day"]).trial
    for _ in range(1500 * EFFORT):
        text = expression(rng)
        with tally.attempt(broken := mutated(text, rng)):
            parse_expression(broken)
        with tally.attempt(text):
            parsed = parse_expression(text)
            if set(parsed.visits) <= set(trial.visits) and not parsed.counts:  # the plan checks both
                assert evaluate(trial, parsed, ()).shape[1] == trial.size
    assert tally.accepted and tally.refused


def test_formulas():
    rng, tally = random.Random(4), Tally()
    original = "0 + baseline + (arm + `a b` + log(x))^2 * rcs(time, [-1, 2.5, 3e1]) / poly(z, 2) - arm:x"
    for _ in range(2000 * EFFORT):
        with tally.attempt(text := mutated(original, rng)):
            assert parse_formula(text).terms
    assert tally.accepted and tally.refused


WINDOWS = {"date": "seen", "start_date": "start", "days": {"pre": [-7, 0], "post": [42, 70]}}
TABLES = {
    "long": (MIXED, {"uses": ["sex", "day"], "design": {"cluster": "sex"}}),
    "wide": ("id;arm;pre;post\n1;control;1,5;2\n2;active;3;\n", {"table": {"wide": {"y": "{visit}"}}}),
    "redcap": (
        REDCAP,
        {
            "design": EVENTS,
            "uses": ["age", "drinks"],
            "table": {
                "participant_rows": "enrolment",
                "repeats": {"diary": "sum"},
                "forms": {"pain_complete": {"columns": "y"}},
            },
        },
    ),
    "adam": (
        ADAM,
        {
            "design": CDISC,
            "uses": ["AGE"],
            "outcomes": {"BDI.AVAL": {}},
            "table": {"parameter": "PARAMCD", "keep_rows": {"ANL01FL": "Y"}},
        },
    ),
    "dated": (with_column("arm,start", ["control,2024-01-01"] * 9, DATED), {"table": {"windows": WINDOWS}}),
}


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("severity", ["error", "warning"])
def test_text_tables(tmp_path, name, severity):
    rng, tally, (original, settings) = random.Random(5), Tally(), TABLES[name]
    checks = dict.fromkeys(("types", "duplicates", "unknown_visits", "unknown_arms", "one_arm_per_person"), severity)
    plan = plan_for(tmp_path, checks=checks, **settings)
    for _ in range(100 * EFFORT):
        cells = re.split(r"([,;\n])", original)
        cells[2 * rng.randrange(len(cells) // 2)] = rng.choice(["", *ODD_TEXT])
        text = rng.choice([mutated(original, rng), "".join(cells)])
        content = text.encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), "replace")
        (tmp_path / "trial.csv").write_bytes(content)
        with tally.attempt(content):
            validate(plan, read(plan)[0])
    assert tally.accepted and tally.refused


def test_workbooks(tmp_path):
    rng, tally, buffer = random.Random(6), Tally(), io.BytesIO()
    pd.read_csv(io.StringIO(CLEAN)).to_excel(buffer, index=False)
    with zipfile.ZipFile(buffer) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    plan = plan_for(tmp_path, file="trial.xlsx")
    for _ in range(100 * EFFORT):
        target = rng.choice([*members, *["xl/worksheets/sheet1.xml"] * 9])
        with zipfile.ZipFile(tmp_path / "trial.xlsx", "w") as archive:
            for name, text in (members | {target: (changed := mutated(members[target], rng))}).items():
                archive.writestr(name, text)
        with tally.attempt(changed):
            validate(plan, read(plan)[0])
    assert tally.accepted and tally.refused
