"""The quick canvas, held against Matplotlib's own drawing of the same figure."""

import io
from xml.etree import ElementTree

import matplotlib
import matplotlib.figure
import numpy as np
import pytest
from PIL import Image, ImageFilter

from sap_pipeline.presentation import drawing
from sap_pipeline.presentation.blocks import Figure


def panels(figure):
    left, right = figure.subplots(1, 2, sharey=True)
    left.plot([0, 1, 5], [-2, 30, 4], "o--", linewidth=3)
    left.set_xticks([0, 1, 7], ["Start", "Two\nlines", "Beyond"], rotation=30, ha="right")
    left.set(xlabel="Visit", ylabel="Score ≥ 2", title="Βήτα")
    right.hlines([1, 20], 0.5, 40, linewidth=4, linestyles=":")
    right.vlines([2, 3], 0, 10, linewidth=5)
    right.set_xscale("log")
    right.set_xticks([1, 10], ["One", "Ten"])


def styled(figure):
    axes = figure.subplots()
    axes.pcolormesh(np.arange(6).reshape(2, 3))
    axes.set_yticks([0, 1, 2], ["Plain", "Bold", "שלום"])
    axes.get_yticklabels()[1].set_fontweight("bold")
    axes.tick_params(axis="x", labelrotation=90)
    axes.invert_yaxis()


def left_to_matplotlib(figure):
    axes = figure.subplots()
    axes.bar(["a", "b"], [1e9, 3e9])
    axes.grid(axis="x")
    axes.minorticks_on()


def darkness(png):
    """Blurred, so that a shift of a pixel or two does not count."""
    return np.asarray(Image.open(io.BytesIO(png)).convert("L").filter(ImageFilter.GaussianBlur(6)), float)


def texts(svg):
    return sorted(element.text for element in ElementTree.fromstring(svg).findall(".//{*}text"))


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("draw", [panels, styled, left_to_matplotlib])
def test_a_figure_looks_as_matplotlib_draws_it(draw):
    drawn, png, svg = drawing.draw(Figure("", draw, 2.5, 5), "figure"), io.BytesIO(), io.StringIO()
    with matplotlib.rc_context(drawing._STYLE):
        own = matplotlib.figure.Figure((5, 2.5), dpi=200, layout="constrained")
        draw(own)
        own.savefig(png, format="png")
        own.savefig(svg, format="svg")
    assert texts(drawn.svg) == texts(svg.getvalue())
    assert np.abs(darkness(drawn.png) - darkness(png.getvalue())).max() < 50
    assert 'width="360pt" height="180pt"' in drawn.svg


def test_margin_notes_and_minor_ticks_stand_where_matplotlib_puts_its_own():
    notes = [
        ("Far left", (0, 0.2), (-60, 0), "bold"),
        ("Two\nlines", (1, 0.7), (8, 3), "normal"),
        ("", (1, 0), (90, 0), "bold"),
    ]

    def stamped(figure):
        axes = figure.subplots()
        axes.set_xticks([0, 1])
        axes.set_xticks([0, 0.3, 1.4], minor=True)
        margin = drawing.margin_notes(axes, axes.get_yaxis_transform())
        for text, place, offset, weight in notes:
            margin.add(text, place, offset, weight=weight)

    def annotated(figure):
        axes = figure.subplots()
        axes.xaxis.set_ticks([0, 1])
        axes.xaxis.set_ticks([0, 0.3, 1.4], minor=True)
        axes.xaxis.set_minor_formatter(lambda *_: "")  # so that Matplotlib draws this axis
        for text, place, offset, weight in notes:
            axes.annotate(text, place, offset, axes.get_yaxis_transform(), "offset points", weight=weight)

    ours, theirs = (drawing.draw(Figure("", draw, 2, 4), "figure") for draw in (stamped, annotated))
    assert texts(ours.svg) == texts(theirs.svg) and "Far left" in texts(ours.svg)
    pixels = [np.asarray(Image.open(io.BytesIO(each.png)), int) for each in (ours, theirs)]
    assert np.abs(pixels[0] - pixels[1]).max() < 10


def test_lengths_in_points_keep_their_size_in_the_svg():
    def draw(figure):
        figure.subplots().plot([0, 1], linewidth=3.6, dashes=(2, 1))
        figure.text(0.5, 0.5, "Nine points", size=9)

    svg = drawing.draw(Figure("", draw, 2, 2), "figure").svg
    assert 'viewBox="0 0 400 400"' in svg  # 200 units an inch
    assert all(style in svg for style in ("stroke-width: 10", "stroke-dasharray: 20,10", "25px"))
