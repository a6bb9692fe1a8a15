"""The files of one run of the command, read as their users would read them."""

import csv
import html
import json
import re

import docx
import openpyxl
import pytest

from tests.support import sap, simulated_trial, write_plan

MODEL = {"method": "linear_mixed", "outcome": "y", "fixed": "arm * visit", "random": {"participant": 1}}
ANALYSES = {
    "main": MODEL
    | {"hypothesis": {"type": "non_inferiority", "margin": 2}, "estimand": "adherent", "subgroups": "sex"},
    "final": {"method": "summary_measure", "outcome": "y", "at": "late", "role": "sensitivity"},
    "hopeless": MODEL | {"population": "nobody"},
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    plan = write_plan(
        folder,
        simulated_trial(arms=("control", "active", "other")),
        populations={"nobody": {"where": "age > 200"}},
        events={"relapse": {"when": "y > 36"}},
        estimands={"adherent": {"events": {"relapse": "hypothetical"}}},
        analyses=ANALYSES,
        report={"simulated_data": True, "comparisons": {"both": {"analyses": ["main", "final"]}}},
    )
    done = sap("run", plan, "--out", folder / "out", "--jobs", 1)
    assert done.exit_code == 1 and "Failed (hopeless, y)" in done.stderr
    return folder / "out"


def test_results_are_strict_json_with_one_row_for_each_key(out):
    rows = json.loads((out / "results.json").read_text(), parse_constant=pytest.fail)["estimates"]
    assert len({json.dumps(list(row.values())[:6]) for row in rows}) == len(rows)
    assert all({"estimate", "se", "df", "lower", "upper", "p"} <= set(row) for row in rows)
    with (out / "estimates.csv").open(encoding="utf-8-sig") as file:
        assert [float(r["se"]) if r["se"] else None for r in csv.DictReader(file)] == [row["se"] for row in rows]


def test_the_report_opens_with_the_failure_and_then_the_answer(out):
    text = (out / "report.md").read_text(encoding="utf-8")
    marks = [
        "Simulated data",
        "Nobody is in the population",
        "non-inferior to control",
        "## Participants",
        "## Outcomes",
    ]
    marks += [
        "## Methods",
        "# Supplement\n",
        "## Planned analyses",
        "## Analyses in full",
        "## Checks",
        "## Provenance",
    ]
    positions = [text.index(mark) for mark in marks]
    assert positions == sorted(positions)
    for attribute in ("Population", "Treatment", "Variable", "Intercurrent events", "Population-level summary"):
        assert f"- **{attribute}**: " in text


def test_every_format_has_the_same_tables(out):
    page = (out / "report.html").read_text(encoding="utf-8")
    cells = re.findall(r"<td[^>]*>(.*?)</td>", page)
    numbers = {html.unescape(cell) for cell in cells if re.fullmatch(r"\S+ \(\S+ to \S+\)", cell)}
    assert len(numbers) > 20
    sheets = openpyxl.load_workbook(out / "tables.xlsx")
    assert numbers <= {cell for sheet in sheets for row in sheet.values for cell in row}
    tables = docx.Document(out / "tables.docx").tables
    assert numbers <= {cell.text for table in tables for row in table.rows for cell in row.cells}
    assert numbers <= {cell.strip() for cell in (out / "report.md").read_text(encoding="utf-8").split("|")}
    assert len(tables) == page.count("<table>") == len(sheets.sheetnames) - 2


def test_the_page_stands_alone_and_the_markdown_has_its_figures(out):
    page = (out / "report.html").read_text(encoding="utf-8")
    assert not re.findall(r'(?:src|href)="(?!#|data:)', page)
    assert all(f'id="{target}"' in page for target in re.findall(r'<a href="#(.*?)"', page))
    figures = re.findall(r"\]\((figures/.*?)\.svg\)", (out / "report.md").read_text(encoding="utf-8"))
    assert len(figures) == page.count("<svg") >= 3
    assert all((out / f"{name}.{kind}").stat().st_size > 1000 for name in figures for kind in ("svg", "png"))


class TestOwnTemplates:
    def run(self, folder, template):
        (folder / "house").mkdir()
        (folder / "house" / "report.html.j2").write_text(template)
        plan = write_plan(folder, simulated_trial(), report={"templates": "house"})
        return sap("run", plan, "--out", folder / "out", "--jobs", 1)

    def test_one_can_extend_ours(self, tmp_path):
        template = '{% extends "default/report.html.j2" %}{% block footer %}Signed for {{ title }}{% endblock %}'
        assert self.run(tmp_path, template).exit_code == 0
        page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
        assert "Signed for Trial analysis" in page and "Baseline characteristics" in page

    @pytest.mark.parametrize("template", ["{{ number.__globals__ }}", "{% if %}", "{{ titel }}"])
    def test_a_faulty_one_is_refused_and_runs_no_code(self, template, tmp_path):
        done = self.run(tmp_path, template)
        assert done.exit_code == 2 and "The template failed" in done.stderr
        assert not (tmp_path / "out" / "report.html").exists()
