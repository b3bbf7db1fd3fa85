"""Decks that travel, read back with other libraries than wrote them where there is one."""

import io
import itertools
import json
import re
import zipfile
from functools import partial
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pptx
import pytest
from PIL import Image
from pptx.util import Inches
from pypdf import PdfReader

from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.blocks import Figure, Table
from fieldcast_dashboard.export.latex import escaped
from fieldcast_dashboard.export.layout import laid_out
from fieldcast_dashboard.export.parts import HEIGHT, WIDTH, Grid, Text
from fieldcast_dashboard.export.pictures import drawn
from fieldcast_dashboard.export.typeset import width_of
from fieldcast_dashboard.plots.layers import line
from fieldcast_dashboard.plots.style import chart
from fieldcast_dashboard.presenting.scenes import Scene, read_scenes, scenes_text
from fieldcast_dashboard.presenting.slides import Slide

LABEL, COLOUR = "R&D_1 <b>50%</b> $x$", "#c2409a"
TITLE, NOTES = "Costs $5 & <i>10%</i> of $6", "First line\n</script> second"
SHARED = "data=pacific-northwest&methods=raw;emos-mean&start=2004-02-27"
SCENES = [
    Scene(f"{SHARED}&page=scores", "So: {answer}", TITLE, NOTES, ("intervals", "skill")),
    Scene(f"{SHARED}&p.view=mean", title="Maps", cards=("right",)),
]


@pytest.fixture
def report(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(flags, scenes=SCENES):
        Path("talk.json").write_text(scenes_text(scenes))
        names = ["--label", f"emos-mean={LABEL}", "--colour", f"emos-mean={COLOUR}"]
        return run(["report", "--scenes", "talk.json", *names, *flags.split()])

    return write


def words(slide):
    return " ".join(shape.text_frame.text for shape in slide.shapes if shape.has_text_frame)


def test_powerpoint_has_real_titles_tables_and_notes(report):
    status, _, errors = report("-o talk.pptx")
    assert status == 0 and "Drawing slide" in errors
    deck = pptx.Presentation("talk.pptx")
    first, maps, last = deck.slides
    assert deck.slide_width / deck.slide_height == pytest.approx(16 / 9)
    assert [slide.shapes.title.text for slide in deck.slides] == [TITLE, "Maps", "Provenance"]
    assert first.notes_slide.notes_text_frame.text == NOTES
    assert f"So: {LABEL} has the lowest CRPS" in words(first)
    [table] = (shape.table for shape in first.shapes if shape.has_table)
    dot, name = table.cell(2, 0).text_frame.paragraphs[0].runs
    assert (name.text, f"#{dot.font.color.rgb}".lower()) == (LABEL, COLOUR)
    assert f"CRPS, {table.cell(2, 1).text}" in words(first)
    assert all("simulated data" in words(one) and "ETOPO5" in words(one) for one in (first, maps))
    [picture] = (shape for shape in maps.shapes if hasattr(shape, "image"))
    assert picture.image.size[0] / picture.width.inches > 250
    record = json.loads(last.notes_slide.notes_text_frame.text)[0]
    assert record["question"]["methods"] == ["raw", "emos-mean"]


@pytest.mark.parametrize("suffix", ["pptx", "potx"])
def test_a_template_gives_its_design_and_none_of_its_slides(report, suffix):
    design = pptx.Presentation()  # 4:3
    design.slides.add_slide(design.slide_layouts[0]).shapes.title.text = "An old talk"
    design.slide_layouts[5].name = "Institute"
    if suffix == "potx":  # as LibreOffice writes them: only the master has its title at the top
        for layout in design.slide_layouts:
            for shape in layout.placeholders:
                shape.left, shape.top, shape.width, shape.height = (Inches(3),) * 4
    design.save(content := io.BytesIO())
    with zipfile.ZipFile(content) as given, zipfile.ZipFile(f"design.{suffix}", "w") as copy:
        kind = b"template.main" if suffix == "potx" else b"presentation.main"
        for name in given.namelist():
            copy.writestr(name, given.read(name).replace(b"presentation.main", kind))
    assert report(f"-o talk.pptx --template design.{suffix}", SCENES[:1])[0] == 0
    deck = pptx.Presentation("talk.pptx")
    assert deck.slide_width == Inches(10) and deck.slides[0].shapes.title.top < Inches(1)
    assert [slide.slide_layout.name for slide in deck.slides] == ["Institute"] * 2
    assert all(s.left + s.width <= deck.slide_width for one in deck.slides for s in one.shapes)
    with zipfile.ZipFile("talk.pptx") as written:
        assert not any(b"An old talk" in written.read(name) for name in written.namelist())


def test_the_pdf_has_text_vector_figures_and_its_fonts(report):
    assert report("-o talk.pdf")[0] == 0
    deck = PdfReader("talk.pdf", strict=True)
    first, _, last = (" ".join(page.extract_text().split()) for page in deck.pages)
    assert TITLE in first and LABEL in first and "simulated data" in first
    assert "Skill (%)" in first
    [bars] = (form.get_data() for form in deck.pages[0]["/Resources"]["/XObject"].values())
    assert b" l\n" in bars and b" Do" not in bars  # lines, and no picture
    assert last.startswith("Provenance") and "provenance.json" in deck.attachments
    for font in deck.pages[0]["/Resources"]["/Font"].values():
        assert "/FontFile2" in font["/DescendantFonts"][0]["/FontDescriptor"]


def test_html_slides_are_one_file_in_which_typed_text_stays_text(report):
    assert report("--slides -o talk.html")[0] == 0
    tags, texts = [], []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    parser.feed(Path("talk.html").read_text())
    names = [tag for tag, _ in tags]
    assert (names.count("section"), names.count("script"), names.count("b")) == (3, 2, 0)
    assert TITLE in texts and NOTES in texts and LABEL in texts
    links = [v for _, own in tags for k, v in own.items() if k.endswith(("href", "src"))]
    assert links and all(link.startswith(("#", "data:")) for link in links)


def test_figures_and_tables_are_named_after_their_scenes(report):
    assert report("--figures paper")[0] == 0
    stem = "01-costs-5-i-10-i-of-6"
    assert {path.name for path in Path("paper").iterdir()} == {
        *(f"{name}.{kind}" for name in (f"{stem}-b", "02-maps") for kind in ("pdf", "svg", "png")),
        *(f"{stem}-a.csv", f"{stem}-a.tex", "provenance.json"),
    }
    assert float(PdfReader("paper/02-maps.pdf").pages[0].mediabox.width) == pytest.approx(3.5 * 72)
    assert Image.open("paper/02-maps.png").width == 1050
    assert "simulated" in Path("paper/02-maps.svg").read_text()
    table, latex = pd.read_csv(f"paper/{stem}-a.csv"), Path(f"paper/{stem}-a.tex").read_text()
    assert table["method"].tolist() == ["Raw ensemble", LABEL] and "simulated" in table["source"][0]
    assert r"R\&D\_1 \textless{}b\textgreater{}50\%" in latex and "simulated" in latex
    assert f"{table['value'][1]:.3f}" in latex and r"\toprule" in latex


def test_names_of_ticks_that_would_collide_are_thinned():
    def shown(inches):
        ticks = [(k, f"Tuesday {k}") for k in range(12)]
        draw = partial(chart, [line([0, 11], [0, 1], "red")], "x", "y", xticks=ticks)
        with drawn(Figure(key="", title="", draw=draw, data=None), (inches, 3)) as sheet:
            sheet.draw_without_rendering()
            boxes = [name.get_window_extent() for name in sheet.axes[0].get_xticklabels()]
            assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))
            return len(boxes)

    assert 1 < shown(3) < shown(12) == 12


def test_latex_sets_our_signs():
    assert (
        escaped("−1 °C ▲ λ Δ \\x~")
        == r"$-$1 °C $\uparrow$ $\lambda$ $\Delta$ \textbackslash{}x\textasciitilde{}"
    )


@pytest.mark.parametrize(
    ("scene", "cause"),
    [
        (Scene(f"{SHARED}&page=members", title="Lost", cards=("skill",)), "has no 'skill'"),
        (Scene("data=own&page=scores", title="Lost"), "not open here"),
        (Scene(f"{SHARED}&page=members", "word " * 900, "Lost"), "Move some to the notes"),
    ],
)
def test_a_scene_that_cannot_be_drawn_is_named_and_harms_no_file(report, scene, cause):
    Path("talk.pptx").write_text("earlier")
    status, _, errors = report("-o talk.pptx --figures paper", [SCENES[0], scene])
    assert status and "Scene 2, “Lost”" in errors and cause in errors
    assert sorted(path.name for path in Path().iterdir()) == ["talk.json", "talk.pptx"]
    assert Path("talk.pptx").read_text() == "earlier"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "Say what to write"),
        ("-o talk.pptx --template talk.json", "not a PowerPoint file"),
        ("-o talk.pptx --template none.pptx", "Cannot read the template"),
        ("-o talk.odp", "not .odp"),
        ("--figures talk.json", "is a file"),
    ],
)
def test_what_cannot_be_written_is_refused(report, flags, cause):
    status, _, errors = report(flags)
    assert status and cause in errors


def test_a_scenes_file_keeps_every_part_of_a_scene():
    text = scenes_text(SCENES)
    assert read_scenes(text) == SCENES and json.loads(text)["version"] == 2
    with pytest.raises(FieldcastError, match="Scene 1 has 5 cards"):
        read_scenes(text.replace('"skill"', '"a", "b", "c", "d"'))


def assert_in_order(parts):
    """Every part lies on the slide, and clear of every other."""
    boxes = [part.box for part in parts]
    assert all(
        b.x >= 0 <= b.y and b.x + b.width <= WIDTH and b.y + b.height <= HEIGHT for b in boxes
    )
    for a, b in itertools.combinations(boxes, 2):
        across = min(a.x + a.width, b.x + b.width) - max(a.x, b.x)
        assert min(across, min(a.y + a.height, b.y + b.height) - max(a.y, b.y)) < 1, (a, b)


@pytest.mark.parametrize(
    ("rows", "columns", "tables"), [(3, 4, 1), (12, 9, 1), (200, 3, 2), (3, 2, 4)]
)
def test_tables_fit_their_slide_and_count_what_is_left_out(rows, columns, tables):
    cells = pd.DataFrame("12.34\n+5%", [f"Method {k}" for k in range(rows)], range(columns))
    cards = [
        Table(key="", title="T", caption="Hint.", cells=cells, data=cells.copy)
        for _ in range(tables)
    ]
    parts = laid_out(Slide("A title " * 14, "A caption. " * 20, cards=tuple(cards)), 1)
    assert_in_order(parts)
    for grid in (part for part in parts if isinstance(part, Grid)):
        left_out = re.findall(r"and (\d+) more", grid.rows[-1][0].texts[0].text)
        assert len(grid.rows) - 1 + sum(int(count) - 1 for count in left_out) == rows
    assert min(part.size for part in parts if isinstance(part, Text)) >= 12


@pytest.mark.parametrize("columns", range(1, 9))
def test_a_label_on_one_line_has_room_for_powerpoints_dot(columns):
    cells = pd.DataFrame("12.34", ["Raw ensemble"], [f"A heading {k}" for k in range(columns)])
    table = Table(key="", title="T", cells=cells, data=cells.copy, row_colours=("#888888",))
    [grid] = (p for p in laid_out(Slide("T", "", cards=(table,)), 1) if isinstance(p, Grid))
    [label] = grid.rows[1][0].texts
    assert len(label.lines) == 1 and width_of("● Raw ensemble", label.size) <= label.box.width
