"""For each kind of question: the page, its link, the report, the Python and the command agree."""

import json
import re
import shlex
from html import unescape
from pathlib import Path

import numpy as np
import pytest

import fieldcast as fc
from fieldcast.backtesting import SCORES
from fieldcast.io.options import ReadOptions
from fieldcast.io.source import DataSource
from fieldcast_dashboard.blocks import Note, Table
from fieldcast_dashboard.export.report import comparison_scenes, written_report
from fieldcast_dashboard.presenting.scenes import Scene, pinned_query, scenes_text
from fieldcast_dashboard.reproduce import python_for
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.views import Memory, View
from tests.dashboard.walk import upload
from tests.dashboard.window import Window, read_upload, upload_of

DRAWN = fc.Region.box("My valley", -123.5, 45, -121, 48).encode()
REAL = "data=uwme-2004&methods=raw;spatial-emos&area=Oregon"
SPAN = "page=regions&data=germany-rain&area=Hesse&methods=raw;emos-censored:geostat&p.when=span"
JOURNEY = (
    "page=regions&data=germany&methods=raw;spatial-emos&area=A3+from+Cologne+to+Frankfurt"
    "&p.when=journey&p.depart=4h&p.speed=60"
)
BACKTESTS = {
    "sites": f"page=scores&{REAL}&start=2004-02-24&seed=3&p.test=permutation",
    "composite": f"page=regions&p.view=history&{REAL}&start=2004-02-24&p.statistic=max",
    "drawn": f"page=scores&methods=raw;emos-mean&area={DRAWN}&start=2004-02-27&threshold=0",
    "trained once": "page=scores&methods=raw;emos-mean&train_to=2004-02-20&start=2004-02-27",
    "withheld": "page=scores&methods=raw;local&withhold_sites=2&start=2004-02-27",
    "terrain": "page=scores-terrain&methods=raw;emos-mean&start=2004-02-27&members=5",
    "leads": "page=scores-lead&data=germany&methods=raw;emos-mean&start=2011-04-28&end=2011-04-29",
    "systems": "page=scores&data=germany-rain&systems=Smooth&lead=72h&window=12"
    "&methods=raw;emos-censored&start=2021-08-04",
    "grid": "page=scores&data=north-atlantic&methods=raw;sma&area_weights=1&start=2016&end=2016-02",
    "span": f"{SPAN}&p.view=history&start=2021-08-02",
    "journey": f"{JOURNEY}&p.view=history&start=2011-04-28",
}
FORECASTS = {
    "composite": f"page=regions&{REAL}&date=2004-02-20&threshold=6.5",
    "on the grid": f"page=regions&methods=spatial-emos&area={DRAWN}&p.grid=1&date=2004-02-20",
    "trained once": f"page=regions&{REAL}&date=2004-02-20&threshold=6.5&train_to=2004-02-10",
    "span": f"{SPAN}&threshold=12&date=2021-07-19",
    "journey": f"{JOURNEY}&date=2011-03-29T21:00",
}


def words(blocks):
    notes = [block.text for block in blocks if isinstance(block, Note)]
    return " ".join([*notes, *(b.cells.to_csv() for b in blocks if isinstance(b, Table))])


def text_of(html):
    return unescape(re.sub(r"<script.*?</script>|<[^>]*>", " ", html, flags=re.S))


@pytest.fixture
def ask(run, request, tmp_path, monkeypatch):
    """Gives the texts of the page, its link and its report, the Python's names, and the JSON."""
    monkeypatch.chdir(tmp_path)

    def every_way(query, **archives):
        if "uwme" in query:
            request.getfixturevalue("real_data")
        like = Store(archives=archives, scheduler="serial")

        def visit(link):
            (view, notices), memory = View.from_query(link, like), Memory.empty()
            selection = view.select(memory)
            assert not notices and not selection.notices
            return view, selection, words(view.blocks(selection, memory))

        view, selection, page = visit(query)
        scenes = comparison_scenes(pinned_query(view, selection))
        own = [scene for scene in scenes if f"page={view.store.page}&" in f"{scene.query}&"]
        report = text_of(written_report("Report", own, like, Memory.empty())[0])
        # The Python and the command must not find the page's records.
        monkeypatch.setenv("FIELDCAST_CACHE", str(tmp_path / "python"))
        exec(python_for(view, selection).rsplit("figures(", 1)[0], names := {})
        monkeypatch.setenv("FIELDCAST_CACHE", str(tmp_path / "command"))
        status, output, errors = run([*shlex.split(view.page.command(selection))[1:], "--json"])
        assert status == 0, errors
        return (page, visit(view.query)[2], report), names, json.loads(output)

    return every_way


def assert_one_backtest(texts, names, printed, test="cosine"):
    results = names["results"]
    numbers = {name: value for name, value in printed.items() if name != "provenance"}
    assert json.loads(json.dumps(results.to_dict(test=test))) == numbers
    for value in results.scores["crps"]:
        assert all(SCORES["crps"].format(value) in text for text in texts)


@pytest.mark.parametrize("kind", BACKTESTS)
def test_a_backtest_has_one_answer(kind, ask):
    assert_one_backtest(*ask(BACKTESTS[kind]), "permutation" if kind == "sites" else "cosine")


@pytest.mark.parametrize("kind", FORECASTS)
def test_a_forecast_has_one_answer(kind, ask):
    texts, names, printed = ask(FORECASTS[kind])
    answer = names["answer"]
    assert (answer.question, answer.value) == (printed["question"], printed["value"])
    assert answer.value not in (0, 1)
    assert all(str(answer) in text and answer.detail in text for text in texts)


def test_files_in_other_units_have_one_answer(ask):
    table = upload(4.0)["mine.csv"].replace(b"obs (degC)", b"seen")
    Path("my data.csv").write_bytes(table)
    stated = {"units": "degF", "obs_variable": "seen", "lead": "48h", "window": "9"}
    served = DataSource(("my data.csv",), options=ReadOptions(**stated)).open().for_display()
    query = "page=scores&methods=raw;spatial-emos&threshold=-17"
    texts, names, printed = ask(f"{query}&data=own", own=served)
    assert_one_backtest(texts, names, printed)
    assert printed["units"] == "degC"
    uploaded = read_upload({"my data.csv": table}, (), stated)
    assert ask(f"{query}&data=upload", upload=uploaded.opened.data)[2] == printed


def test_a_changed_upload_of_the_same_name_shows_its_own_scores(monkeypatch):
    window, scores = Window(monkeypatch, "page=data&methods=raw"), []
    for error in (0.0, 9.0):
        window.store.desk.upload = upload_of(upload(error))
        window.store.use_upload()
        window.store.page = "scores-lead"
        scores.append(window.settle().blocks["lines"].data()["raw"])
    assert scores[0]["24h"] == scores[1]["24h"]
    assert scores[0]["48h"] < 0.6 and scores[1]["48h"] > 8


def test_the_report_command_keeps_a_span(run, tmp_path):
    asked = (
        "germany-rain --methods raw --area Saarland --over 48h..72h --time-statistic sum "
        "--from 2021-08-02 --to 2021-08-04"
    )
    printed = json.loads(run(f"verify {asked} --json")[1])
    assert run(f"report {asked} -o {tmp_path}/report.html")[0] == 0
    report = text_of((tmp_path / "report.html").read_text())
    assert printed["verdict"] in report and "leads 48 h to 72 h" in report


@pytest.mark.parametrize(
    ("named", "given", "sample", "said"),
    [
        ("", True, False, ""),
        ("&data=upload", True, False, ""),
        ("&data=pacific-northwest", True, False, "DATA takes its place"),
        ("&data=upload", False, False, ""),
        ("", False, True, ""),
    ],
)
def test_scenes_never_show_a_sample_in_place_of_their_data(
    named, given, sample, said, run, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    Path("mine.csv").write_bytes(upload(0.0)["mine.csv"])
    scene = Scene(f"page=scores-time&methods=raw&start=2004-02-28{named}", "My own ensemble")
    Path("talk.json").write_text(scenes_text([scene]))
    status, _, errors = run(f"report {'mine.csv' * given} --scenes talk.json -o talk.html")
    report = text_of(Path("talk.html").read_text())
    assert status == 0 and said in errors and "My own ensemble" in report
    assert ("Pacific Northwest" in report) == sample
    assert ("not open here" in report) == (not given and not sample)


def test_a_dated_page_names_its_run(monkeypatch):
    def subject(query):
        return Window(monkeypatch, f"data=germany&methods=raw&{query}").app.shell._subject.object

    assert "run of 2011-03-29 00:00 UTC" in subject("date=2011-03-29T21:00")
    assert "run of" not in subject("page=members")


def test_a_verdict_on_part_of_the_dates_says_so(monkeypatch):
    monkeypatch.setattr("fieldcast.backtesting.runner._FIRST_UPDATE_SECONDS", 0)
    like, shown = Store(scheduler="serial"), []
    for page in ("scores", "calibration"):
        view = View.from_query(f"page={page}&methods=raw&start=2004-02-27&seed=77", like)[0]
        final = view.blocks(view.select(memory := Memory.empty()), memory, shown.append)
        assert "not final" not in words(final)
    assert len(shown) == 4
    for blocks, done in zip(shown, (1, 2, 1, 2), strict=True):
        assert blocks[0].text.startswith(f"So far, on {done} of 3 dates, and not final")
        assert not any(isinstance(block, Note) and block.tone == "answer" for block in blocks)


def test_a_page_computes_only_what_it_shows(monkeypatch):
    def refuse(*_arguments):
        raise AssertionError("a field was drawn")

    monkeypatch.setattr(fc.Forecast, "draw", refuse)
    query = "page=scores-time&methods=spatial-emos&start=2004-02-28&seed=78"
    view = View.from_query(query, Store(scheduler="serial"))[0]
    figure, *_ = view.blocks(view.select(memory := Memory.empty()), memory)
    assert np.isfinite(figure.data()).all(axis=None)


def test_a_link_s_last_month_counts_whole_as_in_a_command(monkeypatch):
    query = "page=scores-time&methods=raw&start=2003-12-29&end=2003-12"
    assert (
        "3 dates from 2003-12-29 to 2003-12-31" in Window(monkeypatch, query).blocks["cases"].text
    )


def test_an_upload_leaves_no_record_on_disk(monkeypatch, tmp_path):
    monkeypatch.setenv("FIELDCAST_CACHE", str(tmp_path))
    reading = read_upload(upload(1.0))
    for page in ("scores", "scores-lead", "cases&p.site=S1", "regions&p.view=zones"):
        window = Window(
            monkeypatch, f"data=upload&methods=raw&page={page}", upload=reading.opened.data
        )
        assert "error" not in window.blocks
    assert not list(tmp_path.rglob("*.record"))


def test_the_map_of_differences_is_the_method_less_the_reference(monkeypatch):
    blocks = Window(monkeypatch, "page=scores-map&methods=raw;emos-mean&start=2004-02-28").blocks
    results = fc.backtest(fc.load("pacific-northwest"), "raw,emos-mean", start="2004-02-28")
    expected = results.by_site("emos-mean")["crps"] - results.by_site("raw")["crps"]
    np.testing.assert_allclose(blocks["difference"].data().iloc[:, -1], expected)
