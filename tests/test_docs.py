"""The docs' examples run, and their plans parse."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import sap_pipeline
from docs.plan_reference import PAGE, reference
from sap_pipeline.commands.simulate.plan import dummy_plan
from sap_pipeline.loader import WrittenPlan
from sap_pipeline.plan.text.source import read_source
from tests.support import sap, simulated_trial

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
DESIGN = {"control": "control", "visits": {"pre": 0}}


def blocks(page, *languages):
    found = re.findall(r"^ *```(\w*)\n(.*?)^ *```$", page.read_text(encoding="utf-8"), re.M | re.S)
    return [(language, text) for language, text in found if language in languages]


@pytest.fixture
def own_trial(tmp_path, monkeypatch):
    """An empty folder but for simulated data with the tutorial's columns."""
    monkeypatch.chdir(tmp_path)
    table = simulated_trial(80, arms=("usual_care", "therapy"), visits={"week0": 0, "week12": 12, "week26": 26})
    table["sessions"] = np.repeat(np.random.default_rng(1).integers(3, 13, 80), 3)
    table["phq9"] = (table["y"] - 15).round().clip(0, 27)
    ((_, shown),) = blocks(ROOT / "docs/tutorial.md", "csv")
    table.rename(columns={"arm": "treatment"})[shown.splitlines()[0].split(",")].to_csv("trial.csv", index=False)


def test_the_tutorial_runs_from_top_to_bottom(own_trial):
    for language, text in blocks(ROOT / "docs/tutorial.md", "sh", "yaml"):
        if language == "yaml":
            with Path("plan.yaml").open("w" if text.startswith("# plan.yaml") else "a", encoding="utf-8") as plan:
                plan.write(text)
            continue
        for line in text.splitlines():
            program, *arguments = shlex.split(line)
            result = sap(*arguments)
            assert (program, result.exit_code) == ("sap", 0), f"{line}\n{result.output}"
    report = Path("reports/plan/report.md").read_text(encoding="utf-8")
    assert "Deviations from the locked plan" in report
    assert "By sex (post hoc)" in report
    assert "The plan is unchanged since it was locked" in Path("reports/plan-blind/report.md").read_text("utf-8")
    assert Path("reports/plan-dummy/report.html").exists()
    assert Path("example/report/report.html").exists()


def test_the_python_examples_run(own_trial, capsys):
    Path("plan.yaml").write_text(blocks(ROOT / "docs/tutorial.md", "yaml")[0][1], encoding="utf-8")
    exec("\n".join(text for _, text in blocks(ROOT / "docs/python.md", "python")), {})
    printed = capsys.readouterr().out
    assert "week12" in printed
    assert "is not between 0 and 27" in printed


def short_plans():
    """The whole plans of the README and of the manual's first page, named by their analyses."""
    for page in (ROOT / "README.md", ROOT / "docs/index.md"):
        for _, text in blocks(page, "yaml"):
            yield pytest.param(text, id="-".join([page.stem, *re.findall(r"method: (\w+)", text)]))


@pytest.mark.parametrize("text", list(short_plans()))
def test_each_short_plan_runs_and_compares_the_arms(text, tmp_path):
    """On the data of `sap simulate`, with its default number of participants."""
    (tmp_path / "plan.yaml").write_text(text, encoding="utf-8")
    plan = sap_pipeline.load_plan(tmp_path / "plan.yaml")
    results = sap_pipeline.run(dummy_plan(plan, 200, tmp_path), jobs=1)
    assert not results.failures
    assert not [notice.message for notice in results.findings.notices if notice.stage in ("design", "claim", "terms")]
    compared = [row for row in results.estimates if row.measure.role == "between" or row.quantity == "net_benefit"]
    assert {row.analysis for row in compared if row.lower is not None and row.lower < row.upper} >= set(plan.analyses)
    judged = {row.analysis for row in results.estimates if row.met is not None}
    assert judged >= {name for name, spec in plan.analyses.items() if spec.hypothesis}


def test_the_plan_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == reference(), "Run 'make plan-reference'."


def plan_blocks():
    for page in PAGES:
        for number, (_, text) in enumerate(blocks(page, "yaml"), 1):
            if not text.startswith("# at the end of"):  # the tutorial's own test runs it
                yield pytest.param(text, id=f"{page.relative_to(ROOT)}-{number}")


@pytest.mark.parametrize("text", list(plan_blocks()))
def test_each_yaml_block_is_a_plan_or_some_of_its_sections(text, tmp_path):
    (tmp_path / "plan.yaml").write_text(text, encoding="utf-8")
    written, _, faults = read_source(tmp_path / "plan.yaml")
    assert not faults
    assert set(written) <= set(WrittenPlan.model_fields), "Show the section that these keys belong in."
    WrittenPlan.model_validate({"format": 1} | written | {"design": DESIGN | written.get("design", {})})
    if {"format", "design"} <= set(written):
        assert sap("check", tmp_path / "plan.yaml").exit_code == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"
