"""Options for one file alone, the separator, and files that lack something."""

import pytest

import fieldcast as fc
from fieldcast.io.export import netcdf_bytes
from fieldcast_dashboard.keeping.attempt import attempt
from fieldcast_dashboard.pages.data.roles import alike, with_role
from fieldcast_dashboard.spelling import data_words
from tests.dashboard.window import read_upload, upload_of
from tests.files import analysis_cube, values

# The column 'Datum' is the issue time in one file and the valid time in the other.
RUNS = b"Datum~a~b~c\n2004-01-01~1~2~3\n2004-01-02~2~3~4\n"
SEEN = b"Datum;a;b\n2004-01-02;7,5;0\n2004-01-03;8,5;0\n"
PER_FILE = {
    "runs.csv": {"separator": "~", "columns": "issued=Datum"},
    "se*.csv": {"columns": "valid=Datum", "obs_variable": "a"},
}


def assert_paired(archive):
    forecast, observed = values(archive)
    assert forecast[..., 0].tolist() == [[1, 2, 3], [2, 3, 4]]
    assert observed.tolist() == [[7.5], [8.5]]


def test_each_file_has_its_own_roles_and_separator(tmp_path):
    (tmp_path / "runs.csv").write_bytes(RUNS), (tmp_path / "seen.csv").write_bytes(SEEN)
    files = {"source": tmp_path / "runs.csv", "obs": tmp_path / "seen.csv"}
    assert_paired(fc.load(**files, lead="24h", per_file=PER_FILE))
    with pytest.raises(fc.FieldcastError, match=r"no line of 'runs\.csv' is divided so"):
        fc.load(**files, per_file={"runs.csv": {"separator": "tab"}})


def test_roles_that_are_picked_for_one_file_leave_the_other_alone(run, tmp_path, monkeypatch):
    upload = upload_of({"runs.csv": RUNS}, stated={"lead": "24h"})
    upload = upload.stating_for("runs.csv", {"separator": "~"})
    upload = with_role(upload, (), attempt(upload).outlines[0], "Datum", "issued")
    upload = upload.adding({"seen.csv": SEEN})
    for column, role in (("Datum", "valid"), ("a", "observation"), ("b", "")):
        outline, names = alike(attempt(upload).outlines)[1]
        upload = with_role(upload, names, outline, column, role)
    assert_paired((result := attempt(upload)).inspection.archive)
    assert "seen.csv" not in upload.without("seen.csv").stated["per_file"]
    assert attempt(upload.without("seen.csv")).inspection.archive.lead == "24h"

    monkeypatch.chdir(tmp_path)
    (tmp_path / "runs.csv").write_bytes(RUNS), (tmp_path / "seen.csv").write_bytes(SEEN)
    words = [word.strip("'") for word in " ".join(data_words(result.source)).split()]
    assert "observations from 7.5 to 8.5" in run(["inspect", *words])[1]


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"a.csv": b""}, "A table needs a header, and rows with a date"),
        ({"a.csv": b" \n\n"}, "A table needs a header, and rows with a date"),
        ({"a.csv": b"date,obs,m1\n"}, "Add a row for each"),
        ({"a.nc": netcdf_bytes(analysis_cube().rename(t2m="observation"))}, "Give the forecasts"),
        ({"observations.nc": netcdf_bytes(analysis_cube())}, "add the forecasts"),
        ({"a.nc": netcdf_bytes(analysis_cube())}, "add the forecasts"),
    ],
)
def test_a_file_that_is_not_enough_is_told_what_to_add(files, said):
    result = read_upload(files)
    assert said in (result.problem or " ".join(result.inspection.archive.warnings))
