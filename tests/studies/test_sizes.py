"""Studies that are too large or too deep, alone and in a zip file."""

import tracemalloc
from dataclasses import replace
from pathlib import Path

import pytest

import fieldcast as fc
from fieldcast.studies import bundles, editing, sizes
from fieldcast.studies.files import read_study
from fieldcast.studies.parsing import parse_study
from fieldcast.studies.study import StoredScene
from fieldcast.studies.writing import write_study
from tests.studies.test_bundles import zipped

LEAST = 'version = 1\n[data]\nfiles = ["germany"]\n'


def parsed(more):
    return parse_study((LEAST + more).encode(), Path("s.toml"))


def shape(geometry):
    return f'[[shapes]]\nname = "A"\ngeometry = "{geometry}"\n'


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("a." * 1000 + "a = 1", "more than 20 names by dots"),
        ("[" + "\"a\" . 'b'." * 500 + "a]", "more than 20 names by dots"),
        (shape("GEOMETRYCOLLECTION(" * 21 + "POINT(1 2)" + ")" * 21), "line 4: .* than 20 deep"),
        (shape("CIRCULARSTRING(0 0, 1 1, 2 0)"), "not well-known text"),
    ],
    ids=["key", "table", "brackets", "curve"],
)
def test_what_the_libraries_cannot_bear_is_refused(more, cause):
    with pytest.raises(fc.FieldcastError, match=cause):
        parsed(more)


@pytest.mark.parametrize("quote", ['"', "'", '"""', "'''"])
def test_dots_in_words_are_no_keys(quote):
    dots = "a." * 50
    study = parsed(f'# "{dots}\n[[scenes]]\nview = "\\""\ntitle = {quote}{dots}{quote}\n')
    assert study.scenes[0].title == dots


def test_a_fault_in_a_very_long_study_is_named_without_the_search_for_its_line(monkeypatch):
    monkeypatch.setattr(editing, "_LONGEST_SEARCHED", 10)
    with pytest.raises(fc.FieldcastError, match=r"toml': unknown key 'led' in \[data\]"):
        parsed("led = 1")


def test_what_would_be_too_large_to_open_is_neither_saved_nor_zipped(tmp_path, monkeypatch):
    monkeypatch.setattr(sizes, "LARGEST_STUDY", 1000)
    (path := tmp_path / "s.toml").write_text(LEAST)
    study = replace(read_study(path), scenes=(StoredScene("page=fields", notes="a" * 1000),))
    with pytest.raises(fc.FieldcastError, match="to be saved is too large"):
        write_study(study, path)
    with pytest.raises(fc.FieldcastError, match="to be saved is too large"):
        bundles.bundle_bytes(study, with_data=False, uploaded={})
    assert path.read_text() == LEAST


def test_a_zip_file_is_unpacked_piece_by_piece(tmp_path, monkeypatch):
    monkeypatch.setattr(bundles, "_PIECE", 100_000)
    (path := tmp_path / "s.zip").write_bytes(zipped({"study.toml": LEAST, "a.csv": bytes(10**7)}))
    tracemalloc.start()
    try:
        study = read_study(path)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()
    assert (study.source.folder / "a.csv").stat().st_size == 10**7


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ({"study.toml": LEAST + "#" * 1000}, "'study.toml' in 's.zip' is too large"),
        ({"study.toml": LEAST + '[question]\nareas = ["../a.gpx"]'}, "outside its own folder"),
        ({"study.toml": LEAST, "a.csv": "", "a.csv/b.csv": ""}, "Cannot unpack 'a.csv/b.csv'"),
    ],
)
def test_a_zip_files_fault_is_named(tmp_path, monkeypatch, contents, cause):
    monkeypatch.setattr(sizes, "LARGEST_STUDY", 1000)
    (path := tmp_path / "s.zip").write_bytes(zipped(contents))
    with pytest.raises(fc.FieldcastError, match=cause):
        read_study(path)
