"""A study as people write it by hand, and as it is saved over what they wrote."""

import errno
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldcast as fc
from fieldcast.io.options import ReadOptions
from fieldcast.io.source import DataSource
from fieldcast.studies.files import read_study
from fieldcast.studies.parsing import parse_study
from fieldcast.studies.study import StoredScene, Study
from fieldcast.studies.writing import study_text, write_study

BY_HAND = (
    """\
# Frost in the valley
version = 1

[data]  # from the archive
files = "data/stations.csv"   # until March
window = 20

[question]
# The referee wants these.
methods = [
  "raw",  # the reference
  "bma",
]
from = 2024-02-01
threshold = 0  # frost
seed = 3  # my lucky number

[labels]
bma = "Ours # 1"  # as in the paper

# The first slide
[[scenes]]
view = "page=scores"  # with the table
caption = """
    + '"""Two\n# lines"""'
    + """

[[scenes]]  # the second
view = "page=calibration"
"""
)


def parsed(text):
    return parse_study(text.encode(), Path("study.toml"))


def test_values_may_be_written_as_people_write_them():
    study = parsed(BY_HAND)
    assert (study.source.files, study.source.options.window) == (("data/stations.csv",), "20")
    assert study.asked == {
        "methods": ("raw", "bma"),
        "start": "2024-02-01",
        "threshold": 0.0,
        "seed": 3,
    }
    assert study.scenes[0] == StoredScene("page=scores", "Two\n# lines")
    windows = BY_HAND.replace("\n", "\r\n").encode("utf-8-sig")
    assert parse_study(windows, Path("study.toml")).asked == study.asked


@pytest.mark.parametrize(
    ("old", "new", "line", "said"),
    [
        ("window =", "widnow =", 6, "unknown key 'widnow' in [data]. Did you mean 'window'?"),
        ("methods = [", "methds = [", 10, "Did you mean 'methods'?"),
        ("from =", "start =", 14, "Did you mean 'from'?"),
        ("[question]", "[qestion]", 8, "Did you mean 'question'?"),
        ("[labels]", "[colors]", 18, "Did you mean 'colours'?"),
        ("[[scenes]]  # the", "[[scnes]]  # the", 27, "Did you mean 'scenes'?"),
        ('view = "page=cal', 'veiw = "page=cal', 28, "Did you mean 'view'?"),
        ('view = "page=calibration"', "", 27, "needs a 'view'"),
        ("window = 20", "seed = 2", 6, "'seed' belongs under [question], not in [data]"),
        ("window = 20", "per_file.'a.csv'.seperator = ';'", 6, "Did you mean 'separator'?"),
        ("window = 20", "stamp = 'middle'", 6, "'stamp' takes one of start, end"),
        ("seed = 3", "seed = '3'", 16, "'seed' takes a whole number"),
        ("seed = 3", "statistic = 'mni'", 16, "'statistic' takes one of"),
        ("seed = 3", "interval = 80", 16, "a fraction such as 0.8"),
        ("threshold = 0", "threshold = nan", 15, "'threshold' takes a number"),
        ("[labels]", "[colours]", 19, "Write a colour like"),
        ("version = 1", "verison = 1", 2, "Did you mean 'version'?"),
        ("seed = 3", "seed = ", 16, "not valid TOML"),
        (
            "[labels]",
            "[[shapes]]\nname='a'\ngeometry='POLYGON (1'\n[labels]",
            18,
            "well-known text",
        ),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, line, said):
    with pytest.raises(fc.FieldcastError) as fault:
        parsed(BY_HAND.replace(old, new))
    assert said in str(fault.value) and f"line {line}" in str(fault.value)


def test_a_later_version_is_refused_before_any_key_is_judged():
    with pytest.raises(fc.FieldcastError, match=r"version 2, .* reads version 1\. Upgrade"):
        parsed("version = 2\n[something]\nnew = true")
    with pytest.raises(fc.FieldcastError, match="is not a study"):
        parsed("[project]\nname = 'x'")


def test_a_missing_file_is_named(tmp_path):
    (tmp_path / "study.toml").write_text(BY_HAND)
    with pytest.raises(fc.FieldcastError, match=r"names 'data/stations\.csv', which is missing"):
        fc.open(tmp_path / "study.toml")


def test_saving_what_has_not_changed_changes_no_letter(tmp_path):
    for text in (BY_HAND, BY_HAND.replace("\n", "\r\n")):
        (path := tmp_path / "study.toml").write_bytes(text.encode())
        write_study(read_study(path), path)
        assert path.read_bytes() == text.encode()


def test_comments_stay_in_place_and_those_of_deleted_lines_are_not_lost():
    before = parsed(BY_HAND)
    after = replace(
        before.asking({"threshold": -2.0, "seed": None, "methods": ("raw", "auto"), "members": 9}),
        scenes=(StoredScene("page=model", "New"), before.scenes[1]),
        colours={"raw": "#123456"},
    )
    text = study_text(after, BY_HAND.encode())
    assert parsed(text) == after
    assert "threshold = -2.0  # frost" in text and "# The referee wants these.\nmethods" in text
    assert "[[scenes]]  # the second" in text and "from = 2024-02-01\n" in text
    for comment in ("my lucky number", "the reference", "with the table", "The first slide"):
        assert text.count(f"# {comment}") == 1
    assert "# lines" not in text  # that was part of a caption


def test_dotted_keys_and_inline_tables_can_be_saved_over():
    text = (
        "version = 1  # one\ndata.files = 'a.csv'  # two\nquestion = {seed = 1}  # three\n"
        "scenes = [{view = 'page=model'}]\ndata.lead = '6h'\n"
    )
    source = DataSource(("b.csv",), per_file={"b.csv": {"separator": ";"}})
    study = replace(parsed(text), source=source, asked={"end": "2020"}, labels={"raw": "R"})
    study = replace(study, scenes=(*study.scenes, StoredScene("page=scores")))
    saved = study_text(study, text.encode())
    assert parsed(saved) == study
    assert all(f"# {word}" in saved for word in ("one", "two", "three"))


WORDS = st.text(st.characters(exclude_categories=("Cs",)), min_size=1, max_size=12)
LABELS = st.text("ab#\"'\\=;é[]$", min_size=1, max_size=8)
SHAPES = (
    fc.Region.box("Box", 7, 50, 8.123456, 51),
    fc.Region.box("Over the date line", 170, -10, -170, 10),
    fc.Route.through("Road", [(7, 50), (8, 51), (7.5, 52)], width=12.5),
    fc.Stations.at("Few", [(7, 50), (8, 51)]),
)
STUDIES = st.builds(
    Study,
    source=st.builds(
        DataSource,
        files=st.tuples(WORDS),
        obs=st.lists(WORDS, max_size=30).map(tuple),
        options=st.builds(ReadOptions, units=st.none() | WORDS, anomaly=st.booleans()),
        per_file=st.dictionaries(WORDS, st.fixed_dictionaries({"columns": WORDS}), max_size=2),
    ),
    name=WORDS,
    asked=st.fixed_dictionaries({}, optional={"seed": st.integers(0, 9), "area": WORDS}),
    labels=st.dictionaries(WORDS, LABELS, max_size=3),
    shapes=st.lists(st.sampled_from(SHAPES), unique=True).map(tuple),
    scenes=st.lists(
        st.builds(
            StoredScene, WORDS, WORDS, WORDS, WORDS, st.sampled_from([(), ("a, b", "c")]), WORDS
        ),
        max_size=3,
    ).map(tuple),
)


@given(STUDIES, STUDIES)
def test_any_study_is_read_as_it_was_saved_over_any_other(earlier, study):
    first = study_text(earlier)
    assert parsed(first) == earlier
    text = study_text(study, (first + "# mine\n").encode())
    assert parsed(text) == study and "# mine\n" in text


def test_a_failed_save_leaves_the_file_as_it_was(tmp_path, monkeypatch):
    (path := tmp_path / "study.toml").write_text(BY_HAND)

    def half(self, content):
        self.write_text("version")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", half)
    with pytest.raises(fc.FieldcastError, match="No space left"):
        write_study(read_study(path).asking({"seed": 9}), path)
    assert path.read_text() == BY_HAND and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("text", ["[project]\nname = 'x'", "version = 2", "version = 1\nnaem = 1"])
def test_nothing_is_saved_over_a_file_that_cannot_be_read_as_a_study(text, tmp_path):
    (path := tmp_path / "other.toml").write_text(text)
    with pytest.raises(fc.FieldcastError, match="Nothing is saved over this file"):
        write_study(Study(DataSource(("germany",))), path)
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("typed", "saved_in", "written"),
    [
        ("runs [old]/*.csv", "elsewhere", "../runs [old]/*.csv"),
        ("plain/*.csv", "plain", "*.csv"),
        ("plain/germany", "plain", "./germany"),
        ("germany", "plain", "germany"),
        ("plain/a [1].csv", "elsewhere", "../plain/a [1].csv"),
        ("plain/a.csv", "link", "../../plain/a.csv"),
    ],
)
def test_paths_are_written_from_the_folder_of_the_study(
    typed, saved_in, written, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    for name in ("plain", "elsewhere", "deep/down"):
        Path(name).mkdir(parents=True)
    Path("link").symlink_to("deep/down")
    for name in ("germany", "a.csv", "a [1].csv"):
        Path("plain", name).touch()
    write_study(Study(DataSource((typed,))), path := Path(saved_in, "study.toml"))
    assert tomllib.loads(path.read_text())["data"]["files"] == [written]


def test_a_pattern_works_in_a_folder_whose_name_looks_like_one(tmp_path):
    (home := tmp_path / "runs [old]").mkdir()
    fc.write_examples(home, days=5)
    (home / "study.toml").write_text("version = 1\ndata.files = 'stat*.csv'")
    assert len(fc.load(home / "study.toml").times) == 5
