"""Names in a script that Matplotlib's font lacks, with and without a font that has it."""

import io

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager, get_data_path
from matplotlib.figure import Figure

import bayes_shark as bs
from bayes_shark.report import fonts, style
from bayes_shark.report.blocks import Picture, Section
from bayes_shark.report.glossary import Glossary
from bayes_shark.report.page import render

NAME = "延縄"


@pytest.fixture
def system_fonts(monkeypatch):
    """A machine with Matplotlib's fonts alone, and any that are added to this list."""
    found, manager = [], font_manager.fontManager
    own = [entry for entry in manager.ttflist if entry.fname.startswith(get_data_path())]
    monkeypatch.setattr(manager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: found)
    fonts._fallbacks.cache_clear()
    yield found
    fonts._fallbacks.cache_clear()


def font_of_triangles(path):
    pen, font = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0))
    pen.lineTo((400, 800))
    pen.lineTo((800, 0))
    pen.closePath()
    glyphs = dict.fromkeys([".notdef", "triangle"], pen.glyph())
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap(dict.fromkeys(map(ord, NAME), "triangle"))
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (900, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Triangles", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(path)
    return str(path)


def plot():
    ax = Figure(figsize=(2, 2)).add_subplot()
    ax.set_title(f"{NAME} λ")
    ax.set_yticks([0], [NAME])
    return style.marked(ax)


def test_a_font_is_used_even_if_installed_after_matplotlib_listed_them(system_fonts, tmp_path):
    (tmp_path / "broken.ttf").write_text("not a font")
    system_fonts += [str(tmp_path / "broken.ttf"), font_of_triangles(tmp_path / "new.ttf")]
    ax = plot()
    ax.figure.savefig(io.BytesIO())  # Matplotlib would warn of a missing glyph.
    assert ax.title.get_fontfamily() == ["sans-serif", "Triangles"]


def test_without_one_a_plot_warns_and_a_report_says_so_once(system_fonts):
    with pytest.warns(bs.AssessmentWarning, match=f"No installed font .*{NAME}.* Install"):
        plot()
    with pytest.warns(bs.AssessmentWarning, match="No installed font") as caught:
        page = render("", "", [Section("", [Picture(plot, "A plot.")] * 2)], Glossary())
    assert len(caught) == 1
    assert "A plot. Some characters show as boxes" in page
