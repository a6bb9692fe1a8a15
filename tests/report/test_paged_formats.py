"""The PDF and the Word document, read back as their users' programs would read them."""

import io
import json
import re
import zipfile

import docx
import pypdf
import pytest

import sap_pipeline
from sap_pipeline.presentation import drawing
from sap_pipeline.presentation.blocks import Bullets, Facts, Figure, Paragraph, Section, Signatures, Table, Under
from sap_pipeline.presentation.links import numbered, see
from sap_pipeline.report.writers import paging
from sap_pipeline.report.writers.pdf import pdf
from sap_pipeline.report.writers.publication import Publication
from sap_pipeline.report.writers.word.document import main_report
from sap_pipeline.results.output import MANIFEST
from tests.support import sap, simulated_trial, write_plan

MARK = "BLIND: arms allocated at random"
HOSTILE = '#read("/x") *b* $x$ @r <w:p/> ]// \\u{41} --- &amp; {{7*7}}'
LIMITS = "−12.34 (−15.67 to −10.01)"
LONG = Table(
    "Many rows",
    ["Name", Under("Both arms", "Mean"), Under("Both arms", "SD")],
    [["A heading"], *([f"\u2003row{number}", "1.0", "2.0"] for number in range(150))],
    key="long",
)


def wide(columns):
    return Table("Wide", ["Name", *(f"c{n}" for n in range(columns))], [["only", *[LIMITS] * columns]], ["A note."])


def publication(*sections, title="A trial"):
    content = numbered(sections)
    figures = [block for section in content for block in section.blocks if isinstance(block, Figure)]
    drawn = {f"figure-{figure.number}": drawing.draw(figure, "name") for figure in figures}
    return Publication(title, "Statistical report", "2024-03-01T10:00:00Z", [MARK], content, drawn)


def pages_of(content):
    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(io.BytesIO(content)).pages]


@pytest.fixture(scope="module")
def report():
    figure = Figure("A line.", lambda figure: figure.subplots().plot([0, 1]))
    return publication(
        Section("Summary", [Paragraph(see("Scores fell.", "long", "extra"), "answer")]),
        Section("Outcomes", [LONG, figure, wide(9)]),
        Section("Approval", [Signatures([("A. Name", "Statistician"), ("", "Chief investigator")])]),
        Section("Details", [Table("More", ["a", "b"], [["supplementary", "1"]], key="extra")], supplement=True),
    )


@pytest.fixture(scope="module")
def hostile():
    """The text is in 14 places, one of them a figure."""
    text = f"{HOSTILE}\x07"
    blocks = [
        Paragraph(text, lead=text),
        Bullets([text], text, "attention"),
        Facts([("Name", text)]),
        Table(text, [text, "n"], [[text], [text, "1"]], [text]),
        Figure(text, lambda figure: figure.text(0, 0.5, text)),
    ]
    return publication(Section(text, blocks), title=text)


class TestPdf:
    def test_each_page_has_its_mark_number_and_running_head(self, report):
        pages = pages_of(pdf(report))
        assert len(pages) > 4
        for number, page in enumerate(pages, 1):
            assert MARK in page and f"Page {number} of {len(pages)}" in page and "A trial" in page

    def test_the_contents_give_the_pages_on_which_sections_start(self, report):
        pages = pages_of(pdf(report))
        for title, held in (("Approval", "Chief investigator"), ("Details", "supplementary")):
            assert held in pages[int(re.search(rf"{title}[ .]*(\d+)", pages[0])[1]) - 1]
        assert "Scores fell (Table 1, Table S1)." in pages[0]

    def test_a_long_table_repeats_its_header_and_loses_no_row(self, report):
        pages = [page for page in pages_of(pdf(report)) if re.search(r"row\d", page)]
        assert len(pages) > 1 and all("Both arms" in page and "Name Mean SD" in page for page in pages)
        assert re.findall(r"row(\d+)", " ".join(pages)) == list(map(str, range(150)))

    def test_only_a_wide_table_turns_its_page(self, report):
        turned = [page for page in pypdf.PdfReader(io.BytesIO(pdf(report))).pages if page.mediabox.width > 600]
        assert [page.extract_text().count("−12.34") for page in turned] == [9]

    def test_text_is_never_markup(self, hostile):
        (page,) = pages_of(pdf(hostile))
        assert page.replace(" ", "").count(HOSTILE.replace(" ", "")) == 14

    def test_the_same_report_gives_the_same_bytes(self, report):
        assert pdf(report) == pdf(report)


class TestWord:
    def test_it_holds_the_main_report_in_named_styles(self, report):
        document = docx.Document(io.BytesIO(main_report(report)))
        styled = [(each.style.name, "".join(each._p.xpath(".//w:t/text()"))) for each in document.paragraphs]
        assert [text for style, text in styled if style == "Heading 1"] == ["Summary", "Outcomes", "Approval"]
        captions = [text for style, text in styled if style == "Caption"]
        assert captions == ["Table 1. Many rows", "Figure 1. A line.", "Table 2. Wide"]
        assert len(document.inline_shapes) == 1
        assert document.element.xpath("//w:hyperlink/@w:anchor") == ["table_1"]
        assert "table_1" in document.element.xpath("//w:bookmarkStart/@w:name")
        assert set(document.element.xpath("//w:pStyle/@w:val")) <= {style.style_id for style in document.styles}

    def test_headers_repeat_and_every_page_is_marked(self, report):
        document = docx.Document(io.BytesIO(main_report(report)))
        assert [len(table._tbl.xpath(".//w:tblHeader")) for table in document.tables] == [2, 1, 0]
        assert [page.page_width > page.page_height for page in document.sections] == [False, True, False]
        assert all(MARK in page.header.paragraphs[0].text for page in document.sections)

    def test_text_is_never_markup(self, hostile):
        document = docx.Document(io.BytesIO(main_report(hostile)))
        assert "".join(document.element.xpath("//w:t/text()")).count(HOSTILE) == 13


@pytest.mark.parametrize("columns", [1, 5, 9, 14, 60])
def test_any_table_fits_and_keeps_its_columns(columns):
    parts = paging.fitted(wide(columns))
    assert [name for part in parts for name in part.table.header[1:]] == [f"c{n}" for n in range(columns)]
    for part in parts:
        assert sum(part.widths) < 0.01 + (paging.SIDEWAYS if part.is_sideways else paging.UPRIGHT)
        assert part.table.rows[0][0] == "only" and min(part.widths[1:]) > 7 * part.size


class TestTheFlags:
    def test_they_add_files_that_a_later_run_without_them_removes(self, tmp_path):
        plan, out = write_plan(tmp_path, simulated_trial(20)), tmp_path / "out"
        sap_pipeline.run(plan, out=out, jobs=1, pdf=True, docx=True)
        with_flags = set(json.loads((out / MANIFEST).read_text()))
        assert zipfile.is_zipfile(out / "report.docx") and pages_of((out / "report.pdf").read_bytes())
        sap_pipeline.run(plan, out=out, jobs=1)
        assert {name for name in with_flags if not (out / name).exists()} == {"report.pdf", "report.docx"}

    def test_a_dummy_report_is_marked_on_every_page(self, tmp_path):
        plan, out = write_plan(tmp_path, simulated_trial(20)), tmp_path / "out"
        assert sap("simulate", plan, "--out", out, "--pdf", "--participants", 20, "--jobs", 1).exit_code == 0
        assert all("DUMMY" in page for page in pages_of((out / "report.pdf").read_bytes()))

    @pytest.mark.parametrize("command", ["run", "simulate"])
    def test_a_file_of_the_users_is_refused_before_any_analysis(self, tmp_path, command):
        (tmp_path / "report.docx").write_text("mine")
        done = sap(command, write_plan(tmp_path, simulated_trial(20)), "--out", tmp_path, "--docx")
        assert done.exit_code == 2 and "report.docx would be overwritten" in done.stderr and "Read" not in done.stderr
        assert (tmp_path / "report.docx").read_text() == "mine"

    def test_they_need_a_folder(self, tmp_path):
        with pytest.raises(sap_pipeline.SapError, match="Give 'out'"):
            sap_pipeline.run(write_plan(tmp_path, simulated_trial(20)), pdf=True)
