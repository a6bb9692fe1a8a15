"""`sap document`: the plan as prose, with no data."""

import html
import json
import re
from functools import cache
from pathlib import Path

import docx
import pypdf
import pytest
import yaml

from sap_pipeline import PlanError, load_plan, run
from sap_pipeline.commands.document import before_any_data
from sap_pipeline.methods.registry import METHODS, reporting_of
from sap_pipeline.plan.reporting.document import Document
from sap_pipeline.presentation.blocks import Paragraph, Table, walk
from sap_pipeline.presentation.view import view_of
from sap_pipeline.report.manuscript.section import methods_section
from sap_pipeline.report.registration.document import lacking, plan_sections
from sap_pipeline.report.registration.free_text import FreeText, free_text
from sap_pipeline.report.registration.guideline import TITLES
from sap_pipeline.report.sections.topics import main_results
from tests.support import sap, simulated_trial, write_plan

EXAMPLES = sorted((Path(__file__).parents[2] / "configs").glob("*.yaml"))
PAST = re.compile(
    r"\b(was|were|had(?! they)|did|came|took|gave|ran|lay|could|comprised|covered|belonged|excluded nobody)\b"
    r"|\b(analysis|test|analyses|It|exclusion '.*?') (compared|shifted|varied|started|removed)\b"
)
RESULT = re.compile(r"\bp [=<] |\b(nan|None|inf)\b|–(?!\w)| ,| \.|  ")  # or the hole that a missing one leaves
MAIN = {"method": "ancova", "outcome": "y", "fixed": "baseline + arm", "hypothesis": {"type": "superiority"}}
PLAN = {
    "format": 1,
    "data": {"trial": {"file": "not yet collected.csv"}, "events": {"file": "events.csv", "records": True}},
    "design": {
        "participant": "id",
        "arm": "arm",
        "visit": "visit",
        "control": "control",
        "visits": {"pre": 0, "mid": 4, "post": 8},
        "time_unit": "weeks",
        "baseline": "pre",
    },
    "outcomes": {
        "y": {"better": "lower"},
        "yes": {"type": "binary"},
        "grade": {"type": "ordinal", "range": [1, 5]},
        "scale": {"items": {"columns": ["a", "b", "c"]}},
        "relapse": {"type": "time_to_event", "time": "weeks", "event": "status == 1", "competing": "status == 2"},
    },
    "analyses": {"main": MAIN},
}
# A value for each key that some method requires. A new method that requires another adds it here.
REQUIRED = {
    "fixed": "arm", "family": "binomial", "received": "sessions > 3", "dropout": "arm", "raters": ["first", "second"],
    "at": "post", "times": [4], "table": "events",
}  # fmt: skip


def plan_file(folder, **sections):
    path = folder / "plan.yaml"
    path.write_text(yaml.safe_dump(PLAN | sections, sort_keys=False), encoding="utf-8")
    return path


def document(folder, *flags, **sections):
    """What the command printed, and the page's text."""
    done = sap("document", plan_file(folder, **sections), "--out", folder / "out", *flags)
    assert done.exit_code == 0, done.output
    page = (folder / "out" / "plan.html").read_text(encoding="utf-8").split("<main>")[1]
    return done.output, " ".join(html.unescape(re.sub("<[^>]+>", " ", page)).split())


def paragraphs(sections):
    return [block.text for block in walk(sections) if isinstance(block, Paragraph) and block.text]


@cache
def examples():
    return list(map(load_plan, EXAMPLES))


def plan_with(method, folder):
    """An example plan that uses the method, or else the smallest plan that does."""
    for plan in examples():
        if any(type(spec) is method.keys for spec in plan.analyses.values()):
            return plan
    fields = method.keys.model_fields
    keys = {name: REQUIRED[name] for name in REQUIRED if name in fields and fields[name].is_required()}
    keys["method"] = fields["method"].annotation.__args__[0]
    refusals = []
    for outcome in (*({"outcome": name} for name in PLAN["outcomes"]), {}):
        try:
            return load_plan(plan_file(folder, analyses={"only": keys | outcome}))
        except PlanError as error:
            refusals.append(str(error))
    pytest.fail("\n".join(refusals))


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.keys.__name__)
def test_every_method_is_described_in_the_future_and_without_results(method, tmp_path):
    results = before_any_data(plan_with(method, tmp_path))
    plan = results.plan
    name = next(name for name, spec in plan.analyses.items() if type(spec) is method.keys)
    own = reporting_of(plan.analyses[name]).prose(view_of(results, name)).text
    notes = [plan.report.notes, *(spec.notes for spec in plan.power.values())]
    text = "\n".join(paragraphs(plan_sections(results, FreeText())))
    for written_by_the_user in filter(None, notes):
        text = text.replace(written_by_the_user.strip(), "Notes.")
    assert "will " in own and own in text
    assert [line for line in text.splitlines() if PAST.search(line) or RESULT.search(line)] == []


def test_the_report_has_the_same_sentences_in_the_past(tmp_path):
    analyses = {"main": MAIN | {"imputation": "filled", "subgroups": "sex", "bootstrap": {"samples": 200}}}
    imputations = {"filled": {"method": "chained", "m": 2, "iterations": 2}}
    plan = load_plan(write_plan(tmp_path, simulated_trial(), analyses=analyses, imputations=imputations))
    past = " ".join(paragraphs([methods_section(run(plan, jobs=1))]))
    future = " ".join(paragraphs(plan_sections(before_any_data(plan), FreeText())))
    assert "will " not in past and not PAST.search(future)
    for sentence in (
        "terms for baseline and arm {} fitted by least squares",
        "2 data sets {} imputed by chained equations (van Buuren and Groothuis-Oudshoorn 2011), with 2 iterations of "
        "predictive mean matching",
        "Superiority {} tested on the difference",
    ):
        assert re.search(re.escape(sentence).replace(r"\{\}", "(was|were)"), past)
        assert sentence.format("will be") in future


def test_a_users_words_keep_their_tense(tmp_path):
    label = "Pain that was worst {} when {tense.was}"
    _, text = document(tmp_path, outcomes={"y": {"label": label}})
    assert f"This analysis of {label} will cover" in text


def test_the_shell_of_the_outcomes_table_has_the_reports_rows_and_columns(tmp_path):
    design = {"arms": ["control", "active"]}
    plan = load_plan(write_plan(tmp_path, simulated_trial(), design=design, analyses={"main": MAIN}))
    real, shell = (
        next(block for block in walk(sections) if isinstance(block, Table) and block.caption == "All outcomes")
        for sections in (main_results(run(plan, jobs=1)).sections, plan_sections(before_any_data(plan), FreeText()))
    )
    assert list(shell.header) == list(real.header)
    assert [row[0] for row in shell.rows[1:]] == [row[0] for row in real.rows[1:]]
    assert not any(re.search(r"\d", cell) for row in shell.rows for cell in row[1:])


def test_versions_and_hashes_come_from_the_lock(tmp_path):
    assert "The plan has not been locked" in document(tmp_path)[1]
    sap("lock", tmp_path / "plan.yaml")
    _, changed = document(tmp_path, seed=2)
    assert "seed: changed from 1 to 2" in changed and "DRAFT" in (tmp_path / "out" / "plan.html").read_text("utf-8")
    sap("lock", tmp_path / "plan.yaml", "--amend", "A new seed")
    _, text = document(tmp_path, seed=2)
    first, second = (
        entry["meaning_sha256"] for entry in json.loads((tmp_path / "plan.lock.json").read_text())["locks"]
    )
    assert f"SHA-256 of the lock {second}" in text and first in text and "A new seed" in text
    assert "DRAFT" not in (tmp_path / "out" / "plan.html").read_text("utf-8")


def test_what_is_lacking_is_listed_until_the_plan_states_it(tmp_path):
    def items(**sections):
        plan = load_plan(plan_file(tmp_path, **sections))
        return {ask.item for _, ask in lacking(before_any_data(plan), free_text(plan, TITLES))}

    power = {"size": {"method": "two_means", "difference": 0.5, "sd": 1}}
    stated = {"power": power, "report": {"registration": "X1"}, "document": {"eligibility": "Adults.", "harms": " "}}
    assert items() - items(**stated) == {"1b", "11", "22"}
    _, text = document(tmp_path, **stated)
    assert "63 completers in each arm" in text and "Not stated: the method of randomisation." in text
    assert set(TITLES) == set(Document.model_fields)


def test_text_beside_the_plan_goes_to_its_topic_and_stays_text(tmp_path):
    (tmp_path / "plan.md").write_text(
        "# The trial\n## 2.1 Background and rationale\nIt *was* <script>x</script> [known](https://example.org).\n"
        "### Earlier work\n1. One\n2. Two\n   - Deeper\n## Randomization\n| Site | Block |\n|-|-|\n| North | 4 |\n"
        "## Funding\n<b>None.</b>\n"
    )
    printed, text = document(tmp_path, "--pdf", "--docx", document={"background": "From the <i>plan</i>."})
    background = "From the <i>plan</i>. It was <script>x</script> known (https://example.org)."
    assert f"2.1 Background and rationale {background} Earlier work 1. One 2. Two – Deeper 2.2" in text
    assert "North 4" in text and "method of randomisation" not in text
    assert "Funding <b>None.</b>" in text and "no topic is called 'Funding'" in printed
    pages = pypdf.PdfReader(tmp_path / "out" / "plan.pdf").pages
    assert any("<script>x</script>" in page.extract_text() for page in pages)
    assert any("<script>x</script>" in each.text for each in docx.Document(tmp_path / "out" / "plan.docx").paragraphs)


def test_text_that_is_not_utf_8_is_refused(tmp_path):
    (tmp_path / "plan.md").write_bytes("# Background\nÅ".encode("latin-1"))
    done = sap("document", plan_file(tmp_path), "--out", tmp_path / "out")
    assert done.exit_code == 2 and "plan.md" in done.stderr and not (tmp_path / "out").exists()


def test_no_participant_is_named(tmp_path):
    _, text = document(tmp_path, exclusions={"withdrew": {"participants": ["Secret7"]}})
    assert "will remove 1 participant" in text and "Secret7" not in text


def test_it_shares_a_folder_with_a_report_and_overwrites_nothing_else(tmp_path):
    plan, out = write_plan(tmp_path, simulated_trial(20)), tmp_path / "out"
    for command in ("document", "run", "document"):
        assert sap(command, plan, "--out", out).exit_code == 0
        assert (out / "plan.html").exists()
    assert (out / "report.html").exists()
    (out / "plan.docx").write_text("signed")
    assert sap("document", plan, "--out", out, "--docx").exit_code == 2
    assert (out / "plan.docx").read_text() == "signed"


def test_harms_point_to_a_primary_analysis_of_them(tmp_path):
    assert "Harms See 'Main' above." in document(tmp_path, report={"harms": "main"})[1]
