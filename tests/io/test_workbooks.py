import numpy as np
import openpyxl
import pandas as pd
import pytest

from fieldcast import FieldcastError, load
from fieldcast.io import limits
from fieldcast.io.options import Ambiguous
from tests.files import assert_same, said, station_table, values

TABLE = station_table()
MEMBERS, WHERE = ["m1", "m2", "m3"], ["latitude", "longitude", "elevation"]
KEYS = ["issue_time", "valid_time", "station", *WHERE]
FORECASTS = TABLE.drop(columns="observation")
REPORTS = TABLE[["valid_time", "station", "observation"]]
STATIONS = TABLE[["station", *WHERE]].drop_duplicates()
NOTES = pd.DataFrame({"Name": ["Made", "Units"], "Text": ["2024-01-01", "see the header"]})


@pytest.fixture
def book(tmp_path):
    def book(sheets, name="book.xlsx"):
        with pd.ExcelWriter(path := tmp_path / name) as writer:
            for title, table in sheets.items():
                table.to_excel(writer, sheet_name=title, index=False)
        return path

    return book


def by_station(table, *without):
    return {name: rows.drop(columns=list(without)) for name, rows in table.groupby("station")}


def assert_whole(archive):
    assert_same(archive, load(TABLE))
    assert list(archive.sites.id) == list(STATIONS["station"])
    assert len(archive.members) == 3


LAYOUTS = {
    "both sides": {"Forecasts": FORECASTS, "Observations": REPORTS},
    "observations first": {"Messung": REPORTS, "Modell": FORECASTS},
    "observed by title": {"Runs": FORECASTS, "Obs": REPORTS.rename(columns={"observation": "t"})},
    "stations": by_station(TABLE),
    "stations by title": by_station(TABLE, "station"),
    "stations by title and list": by_station(TABLE, "station", *WHERE) | {"Sites": STATIONS},
    "reports by title": {"Forecasts": FORECASTS} | by_station(REPORTS, "station"),
    "periods": {"2003": TABLE[:6], "2004": TABLE[6:]},
    "periods that share a row": {"2003": TABLE[:7], "2004": TABLE[6:]},
    "list": {"Sites": STATIONS.assign(people=[5, 0, 9]), "Data": TABLE.drop(columns=WHERE)},
    "notes": {"Read me": NOTES, "Empty": pd.DataFrame()} | by_station(TABLE),
    "summary": {"Data": TABLE, "Summary": TABLE[MEMBERS].describe().reset_index()},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_sheets_that_belong_together_are_read_together(book, layout):
    assert_whole(load(book(LAYOUTS[layout])))


def test_a_workbook_of_observations_is_matched_by_its_titles(book):
    assert_whole(load(FORECASTS, obs=book(by_station(REPORTS, "station"))))
    assert_whole(load(FORECASTS, obs=book(LAYOUTS["both sides"])))


def test_a_narrow_sheet_with_dates_in_words_is_not_taken_for_notes(book):
    reports = REPORTS.assign(valid_time=REPORTS["valid_time"].dt.strftime("%b %d, %Y"))
    path = book({"Forecasts": FORECASTS, "Observations": reports[reports["station"] != "00123"]})
    assert np.isfinite(values(load(path))[1]).sum() == 7


def test_years_of_one_place_are_no_stations(book):
    place = by_station(TABLE, "station")["Säntis"]
    for table in (place, place.drop(columns=WHERE)):
        assert_same(load(book({"2003": table[:2], "2004": table[2:]})), load(table))


def test_a_named_sheet_is_read_without_its_rivals(book):
    path = book({"GFS": FORECASTS.assign(m1=0), "ICON": FORECASTS, "Observations": REPORTS})
    assert_whole(archive := load(path, sheet="icon"))
    assert "are read: ICON, Observations." in said(archive)
    with pytest.raises(FieldcastError, match="only observations"):
        load(path, sheet="Observations")
    one = load(book(LAYOUTS["stations by title and list"]), sheet="Säntis")
    assert (list(one.sites.id), list(one.sites.lat)) == (["Säntis"], [47.25])


ONE_PLACE = by_station(TABLE, "station")["Säntis"]
RIVALS = {
    "versions": (TABLE, TABLE.assign(m1=0)),
    "one value": (TABLE[:7], TABLE[6:].assign(m2=0)),
    "one position": (ONE_PLACE, ONE_PLACE.assign(m1=0)),
    "no position": (ONE_PLACE.drop(columns=WHERE), ONE_PLACE.drop(columns=WHERE).assign(m1=0)),
    "other members": (TABLE[:6], TABLE[6:].rename(columns={"m1": "gfs"})),
    "other observations": (TABLE, TABLE.drop(columns=MEMBERS).assign(observation=0)),
}


@pytest.mark.parametrize("rivals", RIVALS)
def test_sheets_that_contradict_each_other_are_asked_about(book, rivals):
    path = book(dict(zip(("Old", "New"), RIVALS[rivals], strict=True)))
    with pytest.raises(Ambiguous, match="sheet=: Old, New"):
        load(path)
    assert_same(load(path, sheet="Old"), load(RIVALS[rivals][0]))


def test_a_fault_names_its_sheet_and_blocks_no_other(book):
    late = TABLE[6:].astype({"m1": object})
    late.loc[7, "m1"] = "warm"
    with pytest.raises(FieldcastError, match=r"'warm' as a number.*line 3 of sheet 2004"):
        load(book({"2003": TABLE[:6], "2004": late}))
    path = book({"Good": TABLE, "Bad": TABLE.rename(columns={"m2": "m1"})})
    with pytest.raises(FieldcastError, match="sheet Bad' has two columns"):
        load(path)
    assert_whole(load(path, sheet="Good"))


@pytest.mark.parametrize("index", [KEYS, [*KEYS[2:], *KEYS[:2]]], ids=["time", "station"])
def test_merged_cells_count_for_every_row_and_empty_ones_stay_empty(tmp_path, index):
    TABLE.set_index(index).sort_index().to_excel(path := tmp_path / "book.xlsx", startrow=2)
    book = openpyxl.load_workbook(path)
    book.active["A1"], book.active["A17"] = "Forecasts, 2004", "1) provisional"
    book.active.merge_cells("A1:J1")
    book.active.merge_cells("A17:J17")
    book.save(path)
    assert_whole(load(path))


@pytest.mark.parametrize("levels", [None, ["kind", "member"]])
@pytest.mark.parametrize("observed", [("observation", ""), ("Observed", "t2m")])
@pytest.mark.parametrize("members", [MEMBERS, [1, 2, 3]])
def test_two_rows_of_headings_as_pandas_writes_them(tmp_path, levels, observed, members):
    headings = [observed, *(("Forecast (degC)", member) for member in members)]
    table = TABLE.set_index(KEYS).set_axis(
        pd.MultiIndex.from_tuples(headings, names=levels), axis=1
    )
    table.to_excel(path := tmp_path / "book.xlsx")
    assert_whole(archive := load(path))
    assert archive.quantity.units == "degC"


def test_two_rows_of_headings_as_people_type_them(tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    for row in (
        ["Date", "Observed", "Models"],
        [None, None, "GFS", "ICON"],
        ["2024-01-01", 1, 2, 3],
    ):
        sheet.append(row)
    for area in ("A1:A2", "B1:B2", "C1:D1"):
        sheet.merge_cells(area)
    book.save(path := tmp_path / "book.xlsx")
    archive = load(path)
    assert archive.members == ("GFS", "ICON")
    np.testing.assert_array_equal(np.append(*values(archive)), [2, 3, 1])


def test_an_upper_heading_that_tells_columns_apart_is_not_dropped(tmp_path):
    members = TABLE.set_index(KEYS)[MEMBERS]
    pd.concat({"24h": members, "48h": members + 1}, axis=1).to_excel(path := tmp_path / "book.xlsx")
    with pytest.raises(FieldcastError, match="two rows of headings"):
        load(path)


def test_formatting_and_a_note_far_from_the_table_take_no_room(book, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_MEGABYTES", limits.Limit(1, "MB", ""))
    workbook = openpyxl.load_workbook(path := book({"Data": TABLE}))
    workbook.active["XFD5"].number_format = workbook.active["XFD20000"].number_format = "0.0"
    workbook.active["Z15000"] = "checked"
    workbook.save(path)
    assert_whole(load(path))


def test_cells_stay_merged_below_many_empty_rows(book):
    rows = TABLE.sort_values("station", kind="stable")
    workbook = openpyxl.load_workbook(path := book({"Data": rows}))
    size, column = len(rows) // len(STATIONS), list(rows).index("station") + 1
    workbook.active.insert_rows(2 + size, 500)
    workbook.active.merge_cells(None, 502 + size, column, 501 + 2 * size, column)
    workbook.save(path)
    assert_whole(load(path))
