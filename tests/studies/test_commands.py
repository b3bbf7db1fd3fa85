"""Studies, labels and provenance on the command line and in Python."""

import hashlib
import json
import os
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fieldcast as fc
from fieldcast.io import inputs
from fieldcast.io.inputs import Input, checksums
from fieldcast.studies.files import read_study
from tests.warp.fields import storm

TABLE = "project/data/stations.csv"
ASKED = "--methods raw,emos-mean --from 2024-02-02 --threshold 1 --seed 4 --window 20"
PLUGIN = """
import pathlib, numpy as np, fieldcast as fc
pathlib.Path("ran").touch()

@fc.register("wide")
class Wide(fc.Margin, fc.FittedMargin):
    def fit(self, training):
        return self
    def predict(self, case):
        return fc.Normal(np.nanmean(case.forecast, axis=0), 3.0)
"""


def test_a_study_moves_with_its_folder_and_gives_the_same_answer(folder, printed, monkeypatch):
    shape = fc.Library().save(fc.Region.box("My valley", 6, 48, 12, 53))
    first = printed(f"verify {folder / TABLE} {ASKED} --area valley --save-study project/s.toml")
    assert str(folder) not in Path("project/s.toml").read_text() + json.dumps(first)
    fc.Library().delete(shape)
    shutil.move("project", "moved")
    monkeypatch.chdir("config")
    assert printed("verify ../moved/s.toml") == first
    assert first.pop("provenance") and fc.backtest_study("../moved/s.toml").to_dict() == first
    assert str(fc.load("../moved/s.toml").window) == "20"
    assert str(fc.load("../moved/s.toml", window=7).window) == "7"


def test_flags_override_a_study_even_with_their_usual_values(folder, printed):
    printed(f"verify {TABLE} {ASKED} --area-weights --interval 0.5 --save-study s.toml")
    changed = "--seed 0 --interval 0.8 --no-area-weights --from '' --window 30 --methods raw"
    same = f"{TABLE} --methods raw --threshold 1 --window 30"
    assert printed(f"verify s.toml {changed}") == printed(f"verify {same}")
    assert fc.backtest_study("s.toml", start=None, methods="raw").cases == 34 * 40


def test_every_command_saves_a_study_and_opens_one(folder, printed, run):
    pair = "project/data/forecast.nc --obs project/data/observations.nc --lead 48h"
    seen = printed(f"inspect {pair} --save-study s.toml")
    assert printed("inspect s.toml") == seen
    made = printed("forecast s.toml --method emos-mean --members 5 -o a.nc --save-study s.toml")
    assert printed("forecast s.toml -o a.nc") == made
    assert list(printed("verify s.toml --scores crps")["methods"]) == ["emos-mean"]
    printed("report s.toml --methods raw --from 2024-02-03 -o r.html --save-study t.toml")
    assert read_study("t.toml").asked["methods"] == ("raw",)
    assert "input files" in run("forecast s.toml -o s.toml")[2]


def test_saving_again_keeps_what_the_command_says_nothing_about(folder, printed):
    printed(f"verify {TABLE} {ASKED} --label raw=Model --save-study s.toml")
    with Path("s.toml").open("a") as file:
        file.write('\n# For the talk\n[[scenes]]\nview = "page=scores"\n')
    printed(f"inspect {TABLE} --units degC --save-study s.toml")
    study = read_study("s.toml")
    assert (study.asked["seed"], study.labels, len(study.scenes)) == (4, {"raw": "Model"}, 1)
    assert study.source.options.stated == {"units": "degC"}
    assert "# For the talk" in Path("s.toml").read_text()


def test_a_question_that_is_refused_is_not_saved(folder, refusal):
    assert "Unknown method" in refusal(f"verify {TABLE} --methods magic --save-study s.toml")
    assert "No date" in refusal(f"verify {TABLE} --from 2099 --save-study s.toml")
    assert "ends in .toml" in refusal(f"verify {TABLE} --save-study {TABLE}")
    assert not Path("s.toml").exists()


def test_a_forecast_takes_of_a_study_what_it_has_a_use_for(folder, printed, refusal):
    printed(f"verify {TABLE} {ASKED} --save-study s.toml")
    assert "Choose with --method: raw, emos-mean" in refusal("forecast s.toml -o a.nc")
    assert printed("forecast s.toml --method raw -o a.nc")["seed"] == 4
    assert "for a composite" in refusal("forecast s.toml --method raw --threshold 2 -o a.nc")


def test_a_warp_is_saved_with_its_settings(folder, printed):
    for name, east in (("run.nc", 36), ("seen.nc", 30)):
        xr.Dataset({"rain": (("y", "x"), storm(east))}).to_netcdf(f"project/{name}")
    flags = "--decoys 0 --control-points 3 --cell-km 2"
    first = printed(f"warp project/run.nc project/seen.nc {flags} --save-study project/w.toml")
    assert printed("warp project/w.toml -o w.nc") == first
    assert first["shift_east"] == pytest.approx(12, abs=0.3)
    assert printed("warp project/w.toml --cell-km 1")["shift_east"] == pytest.approx(6, abs=0.2)
    assert json.loads(xr.load_dataset("w.nc").attrs["provenance"]) == first["provenance"]


def test_a_study_lists_its_plugin_and_never_loads_it(folder, run, printed, refusal):
    Path("mine.py").write_text(PLUGIN)
    Path("s.toml").write_text(
        f"version = 1\nplugins = ['mine.py']\ndata.files = '{TABLE}'\nquestion.methods = 'wide'"
    )
    errors = refusal("verify s.toml")
    assert "'mine.py', which is code" in errors and "--plugin" in errors
    fc.open("s.toml")
    assert not Path("ran").exists()
    answer = printed("verify s.toml --plugin mine.py --scores crps --save-study project/t.toml")
    assert [one["name"] for one in answer["provenance"]["inputs"]] == ["stations.csv", "mine.py"]
    assert tomllib.loads(Path("project/t.toml").read_text())["plugins"] == ["../mine.py"]


def test_labels_show_in_tables_and_sentences_while_keys_stay_ids(folder, run, printed):
    named = ["--label", "emos-mean[window=9]=[bold]A=B :smile:", "--label", "RAW=Our model"]
    asked = ["verify", TABLE, "--methods", "raw,emos-mean[window=9]", *named]
    text = run(asked)[1]
    assert re.search(r"Our model +\[bold\]A=B :smile:", text)
    assert not re.search(r"(?i)emos|raw", text)
    assert not re.search(r"(?i)emos|raw", run([*asked, "--leads", "all"])[1])
    answer = json.loads(run([*asked, "--json"])[1])
    assert list(answer["methods"]) == ["raw", "emos-mean[window=9]"]
    assert "better than Our model" in answer["verdict"]
    plain = printed(f"verify {TABLE} --methods raw,emos-mean[window=9]")
    assert plain["methods"]["raw"]["crps"] == answer["methods"]["raw"]["crps"]


def test_two_methods_with_one_label_stay_apart(folder):
    labels = {"raw": "Same", "emos-mean": "same", "bias-corrected": "Observed"}
    results = fc.backtest(fc.load(TABLE), list(labels), labels=labels, scores="crps")
    assert [one.title for one in results.methods] == [
        "Same (raw)",
        "same (emos-mean)",
        "Observed (bias-corrected)",
    ]
    assert "Same (raw)" in results.verdict("crps", "raw")


@pytest.mark.parametrize(
    ("flag", "said"),
    [
        ("--label raw", "Write it like --label"),
        ("--label rwa=Ours", "Did you mean 'raw'"),
        ("--label 'raw=a\x1b[2J'", "cannot be shown"),
        ("--colour raw=red", "like '#c2409a'"),
        ("--per-file stations.csv", "Write it like --per-file"),
        ("--per-file stations.csv:seperator=tab", "Did you mean 'separator'"),
        ("--per-file other.csv:separator=tab", "no file is called so"),
    ],
)
def test_a_flag_that_cannot_be_read_is_refused(flag, said, folder, refusal):
    assert said in refusal(f"verify {TABLE} --methods raw {flag}")


def test_json_netcdf_and_reports_say_what_they_rest_on(folder, printed):
    files = [folder / "project/data" / name for name in ("forecast.nc", "observations.nc")]
    data = f"'{files[0].parent}/fore*.nc' --obs {files[1]} --lead 24h --label raw=Ours"
    records = [printed(f"verify {data} --methods raw --scores crps")["provenance"]]
    printed(f"forecast {data} --method raw -o a.nc")
    attrs = xr.load_dataset("a.nc").attrs
    printed(f"report {data} --methods raw --from 2024-02-03 -o r.html")
    report = Path("r.html").read_text()
    records += [json.loads(attrs["provenance"])]
    records += json.loads(re.search(r'id="provenance">(.*?)</script>', report)[1])
    assert (attrs["method"], attrs["method_label"]) == ("raw", "Ours")
    assert str(Path(__file__).parents[2]) not in report  # where Panel was imported
    assert str(folder) not in json.dumps(records) + report + str(attrs)
    for record in records:
        assert record["version"] == fc.__version__
        assert (record["question"]["methods"], record["question"]["lead"]) == (["raw"], "24h")
        for one, file in zip(record["inputs"], files, strict=True):
            assert one["name"].endswith(file.name) and one["size"] == file.stat().st_size
            assert one["sha256"] == hashlib.sha256(file.read_bytes()).hexdigest()
            assert f"SHA-256 {one['sha256']}" in report


def test_a_study_says_that_its_data_has_changed(folder, run, monkeypatch):
    run("inspect project/data/stat*.csv --save-study s.toml")
    assert "changed" not in run("inspect s.toml")[2]
    table, before = Path(TABLE), Path(TABLE).stat()
    table.write_text(table.read_text().replace(",4.8,", ",4.9,", 1))
    os.utime(table, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run("inspect s.toml")[2].count("stations.csv' has other") == 1
    with pytest.warns(UserWarning, match="has changed since the study was saved"):
        fc.open("s.toml")
    monkeypatch.setattr(inputs, "QUICK_BYTES", 0)  # a large file is compared last
    assert "has other contents" in run("inspect s.toml")[2]
    run("inspect s.toml --save-study s.toml")
    assert "changed" not in run("inspect s.toml")[2]
    shutil.copy(TABLE, "project/data/stations2.csv")
    assert "was 1 file, and is now 2" in run("inspect s.toml")[2]


def test_a_checksum_is_taken_once_and_never_at_a_start(tmp_path, monkeypatch):
    monkeypatch.setattr(inputs, "QUICK_BYTES", 10)
    monkeypatch.setattr(inputs, "_SETTLED_SECONDS", -1)
    (path := tmp_path / "large.nc").write_bytes(content := np.random.default_rng(0).bytes(999))
    assert checksums([Input.at(path)], patient=False) == [None]
    [taken] = checksums([as_read := Input.at(path)])
    assert taken.sha256 == hashlib.sha256(content).hexdigest()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", None)
        assert checksums([Input.at(path)], patient=False) == [taken]
    path.write_bytes(content[::-1] + b"!")
    assert checksums([as_read]) == [None]  # what was read is no longer there to be summed
    assert checksums([Input.at(path)]) != [taken]


def test_a_flag_never_changes_the_units_of_a_studys_threshold(folder, printed, refusal):
    grid = "project/data/forecast.nc --obs project/data/observations.nc --methods raw"
    printed(f"verify {grid} --threshold 275 --scores brier --save-study s.toml")
    assert "threshold, 275, is in the files' units" in refusal("verify s.toml --celsius")
    assert printed("verify s.toml --celsius --threshold 2")["threshold"] == 2


def test_a_scene_that_asks_in_vain_is_named_on_the_terminal(folder, run):
    Path("s.toml").write_text(
        f"version = 1\ndata.files = '{TABLE}'\n[[scenes]]\nview = 'page=modle&methods=raw;rwa'"
    )
    errors = run("report s.toml -o r.html")[2]
    assert "Part 1: There is no page 'modle'" in errors and "Part 1: Unknown method" in errors
