import gzip

import numpy as np
import pandas as pd
import pytest
import rdata

from fieldcast import FieldcastError, load
from fieldcast.io.options import Ambiguous
from tests.files import assert_same, said, station_table, values

TABLE = station_table()
CLEAN = TABLE.to_csv(index=False)
HEADER, _, BODY = CLEAN.partition("\n")
MEMBERS = ["m1", "m2", "m3"]


@pytest.fixture
def read(tmp_path):
    def read(content, *, name="table.csv", **options):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        (path := tmp_path / name).write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return load(path, **options)

    return read


def with_dates(write, **how):
    dates = {name: write(TABLE[name]) for name in ("issue_time", "valid_time")}
    return TABLE.assign(**dates).to_csv(index=False, **how)


def test_a_wide_table_keeps_every_value_with_its_time_site_and_member(read):
    archive = read(TABLE.sample(frac=1, random_state=1))
    forecast, observation = values(archive)
    assert list(archive.sites.id) == ["00123", "Säntis", "Tom's Bay"]
    assert list(archive.sites.elevation) == [12, 2502, 140]
    assert (archive.lead, archive.members) == ("48h", ("m1", "m2", "m3"))
    np.testing.assert_array_equal(observation.ravel(), TABLE["observation"])
    np.testing.assert_array_equal(forecast.transpose(0, 2, 1).reshape(-1, 3), TABLE[MEMBERS])


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": TABLE.to_csv(index=False, sep="\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows code page": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "one stray byte": CLEAN.encode().replace("ä".encode(), b"\xe4", 1),
    "semicolons and decimal commas": TABLE.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": TABLE.to_csv(index=False, decimal=","),
    "Excel's hint": "sep=;\n" + TABLE.to_csv(index=False, sep=";"),
    "blanks": TABLE.to_csv(index=False, sep=" ", na_rep="NA"),
    "title": "Forecasts, by station and date\n\n# made by hand\n" + CLEAN,
    "empty rows and a footnote": f"{HEADER}\n\n,,,\n{BODY}\nSource: our model\n",
    "header twice": f"{CLEAN}{HEADER}\n",
    "header as a comment": "# " + CLEAN,
    "padding and capitals": f"{HEADER.upper()}\n{BODY}".replace(",", " , "),
    "typed names": CLEAN.replace("Tom's Bay", "Tom’s\u00a0Bay", 1).replace("ä", "a\u0308", 1),
    "row numbers": TABLE.to_csv(),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "fill value": TABLE.to_csv(index=False, na_rep="-9999"),
    "far-off fill value": TABLE.to_csv(index=False, na_rep="999.9"),
    "compact dates": with_dates(lambda times: times.dt.strftime("%Y%m%d%H")),
    "dotted dates": with_dates(lambda times: times.dt.strftime("%d.%m.%Y")),
    "American dates": with_dates(lambda times: times.dt.strftime("%m/%d/%y %I:%M %p")),
    "month names": with_dates(lambda times: times.dt.strftime("%d-%b-%Y")),
    "Excel serials": with_dates(lambda times: (times - pd.Timestamp("1899-12-30")).dt.days),
    "Unix times": with_dates(lambda times: (times - pd.Timestamp("1970")).dt.total_seconds()),
    "offsets": with_dates(lambda times: times.dt.tz_localize("UTC").dt.tz_convert("-08:00")),
    "lead for valid time": TABLE.drop(columns="valid_time").assign(leadtime=48),
    "lead for issue time": TABLE.drop(columns="issue_time").assign(lead="2d"),
    "date in parts": TABLE.drop(columns="valid_time").assign(
        year=2004, month=2, day=TABLE["valid_time"].dt.day, hour=0
    ),
    "summaries": TABLE.assign(ens_mean=TABLE[MEMBERS].mean(axis=1), sd=1, p10=0, p90=5, rh=80),
    "long": TABLE.melt([name for name in TABLE if name not in MEMBERS], var_name="member"),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(read, way):
    archive, clean = read(SAVED[way]), read(CLEAN)
    assert_same(archive, clean)
    assert list(archive.sites.id) == list(clean.sites.id)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: TABLE.to_excel(path, index=False, startrow=2, startcol=1, engine="openpyxl"),
        lambda path: TABLE.set_index("station").to_parquet(path),
        lambda path: rdata.write_rds(
            path,
            TABLE.astype({"issue_time": str, "valid_time": str}).astype(
                {"issue_time": object, "valid_time": object, "station": object}
            ),
        ),
    ],
    ids=["xlsx", "parquet", "rds"],
)
def test_the_content_decides_the_format(read, tmp_path, write):
    write(path := tmp_path / "saved.xlsx")
    assert_same(load(path.rename(tmp_path / "misnamed.nc")), read(CLEAN))


def test_a_workbook_with_two_tables_asks_for_the_sheet(read, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["notes"]}).to_excel(book, sheet_name="Read me")
        TABLE.head(3).to_excel(book, sheet_name="Old", index=False)
        TABLE.to_excel(book, sheet_name="New", index=False)
    with pytest.raises(Ambiguous, match="sheet=: Old, New"):
        load(path)
    assert_same(load(path, sheet="new"), read(CLEAN))


def test_dates_that_could_have_either_order_are_asked_about(read):
    text = "date,station,lat,lon,obs,fcst\n03/04/2004,A,50,8,1,2\n03/05/2004,A,50,8,1,2\n"
    with pytest.raises(Ambiguous, match=r"03/04/2004 may have the day or the month.*date_order="):
        read(text)
    assert str(read(text, date_order="dmy").times[0]).startswith("2004-04-03")
    assert str(read(text, date_order="mdy").times[0]).startswith("2004-03-04")


def test_a_comma_that_could_be_either_mark_is_asked_about(read):
    text = "date;station;lat;lon;obs;fcst\n2004-01-01;A;50;8;1,013;1,015\n"
    with pytest.raises(Ambiguous, match="decimal="):
        read(text)
    assert values(read(text, decimal="point"))[1] == 1013
    assert values(read(text, decimal="comma"))[1] == 1.013
    assert values(read(text.replace(";50;", ";50,5;")))[1] == 1.013


def test_another_code_page_is_pointed_out_and_can_be_stated(read):
    content = CLEAN.replace("Säntis", "Łódź").encode("cp1250")
    assert "encoding=" in said(read(content))
    assert "Łódź" in read(content, encoding="cp1250").sites.name


def test_local_times_and_a_separate_time_of_day(read):
    text = "Datum,Time,station,lat,lon,obs,fcst\n01.07.2004,14:30,A,50,8,1,2\n"
    assert read(text, timezone="Europe/Berlin").times[0] == np.datetime64("2004-07-01T12:30")
    with pytest.raises(FieldcastError, match="Unknown time zone"):
        read(text, timezone="Berlin")


def test_a_lead_is_added_to_the_hour_of_its_start(read):
    text = "init,lead,station,lat,lon,fcst\n2004010100,36,A,50,8,1\n2004010112,36,A,50,8,2\n"
    assert read(text).times.astype(str).tolist() == ["2004-01-02T12:00:00", "2004-01-03T00:00:00"]


def test_a_range_of_leads_takes_the_freshest_run_and_no_lead_is_chosen_silently(read):
    rows = [
        f"20040101{start:02},{lead},A,50,8,{100 * start + lead}"
        for start in (0, 6)
        for lead in (0, 3, 6, 9)
    ]
    text = "\n".join(["init,lead,station,lat,lon,fcst", *rows])
    assert values(read(text, lead="3h..9h"))[0].ravel().tolist() == [3, 6, 603, 606, 609]
    assert "4 leads (0h, 3h, 6h, 9h); 3h is used" in said(read(text))
    with pytest.raises(Ambiguous, match=r"no forecast with the lead 12h.*0h, 3h, 6h, 9h"):
        read(text, lead="12h")


def test_observations_show_whether_a_plain_date_is_the_start_or_the_valid_time(read):
    def table(observed):
        rows = [f"2004-01-0{d},{h},A,50,8,{observed(d, h)},0" for d in (3, 4) for h in (24, 48)]
        return "\n".join(["date,lead,station,lat,lon,obs,fcst", *rows])

    assert read(table(lambda day, _: day), lead="24h").times[0] == np.datetime64("2004-01-03")
    assert read(table(lambda day, h: day + h / 24), lead="24h").times[0] == np.datetime64(
        "2004-01-04"
    )


def test_a_missing_lead_is_warned_of_or_stated(read):
    undated = TABLE.drop(columns="issue_time")
    assert "lead time is not stated" in said(read(undated))
    assert_same(read(undated, lead="48h"), read(CLEAN))


@pytest.mark.parametrize(
    ("columns", "groups"),
    [
        ("member_0,member_1,member_2", [0, 0, 0]),
        ("c00,p01,p02,p03", [0, 0, 0, 0]),
        ("hres,control,pf1,pf2", [0, 1, 1, 1]),
        ("GFS,ETA,UKMO", [0, 1, 2]),
        ("GFS,ICON1,ICON2", [0, 1, 2]),
    ],
)
def test_perturbed_members_are_exchangeable_and_named_models_are_not(read, columns, groups):
    text = f"date,lat,lon,obs,{columns}\n2004-01-01,50,8,1{',2' * len(groups)}\n"
    assert read(text).groups.tolist() == groups
    assert read(text, exchangeable=True).groups.max() == 0


def test_unusual_columns_can_be_named(read):
    foreign = TABLE.rename(
        columns={
            "valid_time": "Tag",
            "latitude": "Breite",
            "longitude": "Länge",
            "observation": "Messung",
        }
    ).assign(extra=7)
    archive = read(
        foreign,
        columns="valid=Tag,lat=breite,lon=Länge",
        obs_variable="Messung",
        member_columns="m?",
    )
    assert_same(archive, read(CLEAN))


def test_a_long_table_of_several_variables_asks_which(read):
    both = pd.concat(
        [TABLE.assign(variable="t2m"), TABLE.assign(variable="td", m1=-5, observation=0)]
    )
    with pytest.raises(Ambiguous, match="variable=: t2m, td"):
        read(both)
    assert_same(read(both, variable="T2M"), read(CLEAN))


def test_separate_files_are_matched_by_station_not_by_order(read, tmp_path):
    observed = TABLE[["valid_time", "station", "observation"]].iloc[::-1].replace({"00123": "123"})
    stranger = observed.head(1).assign(station="Elsewhere")
    pd.concat([observed, stranger]).to_csv(tmp_path / "reports.csv", index=False)
    archive = read(TABLE.drop(columns="observation"), obs=tmp_path / "reports.csv")
    assert_same(archive, read(CLEAN))
    assert "Elsewhere" in said(archive)


def test_files_by_date_and_a_list_of_stations_are_joined(read, tmp_path):
    (folder := tmp_path / "parts").mkdir()
    where = ["latitude", "longitude", "elevation"]
    TABLE[["station", *where]].drop_duplicates().to_csv(folder / "sites.csv", index=False)
    for day, part in TABLE.drop(columns=where).groupby("valid_time"):
        part.to_csv(folder / f"{day:%d}.csv", index=False)
    assert_same(load(str(folder / "*.csv")), read(CLEAN))


def test_units_are_converted_and_a_kelvin_mix_up_is_named(read):
    row = "\n2004-01-01,50,8,283.15,10\n"
    forecast, observation = values(archive := read("date,lat,lon,fcst [K],obs (°C)" + row))
    assert (forecast.item(), observation.item()) == (pytest.approx(10), 10)
    assert archive.quantity.units == "degC"
    with pytest.raises(FieldcastError, match=r"kelvin.*units='K' and obs_units='degC'"):
        read("date,lat,lon,fcst,obs" + row)
    assert_same(read("date,lat,lon,fcst,obs" + row, units="K", obs_units="C"), archive)


def test_wind_and_rain_are_bounded_at_zero(read):
    text = "date,lat,lon,fcst,obs\n2004-01-01,50,8,2,3\n"
    assert read(text).quantity.lower == -np.inf
    assert read(text, variable="rain").quantity.lower == read(text, units="kt").quantity.lower == 0


def test_duplicates_are_reported(read):
    archive = read("date,station,lat,lon,obs,fcst\n2004-01-01,A,50,8,1,2\n2004-01-01,B,50,8,3,2\n")
    assert values(archive)[1].tolist() == [[1, 3]]
    assert "Duplicate stations: 1 position" in said(archive)
    archive = read(pd.concat([TABLE, TABLE.head(1).assign(m1=50)]))
    assert_same(archive, read(CLEAN))
    assert "1 row for a time and site that came before (first in line 14)" in said(archive)


def test_a_ship_keeps_each_position(read):
    archive = read(
        "date,station,lat,lon,obs,fcst,type\n20040101,S,50,-8,1,2,SS\n20040102,S,51,-9,3,2,SS\n"
    )
    assert archive.sites.lat.tolist() == [50, 51]
    assert archive.sites.ocean.all()
    np.testing.assert_array_equal(values(archive)[1], [[1, np.nan], [np.nan, 3]])


def test_gross_errors_are_flagged_and_removed_only_on_request(read):
    rng = np.random.default_rng(3)
    table = pd.DataFrame({"date": pd.date_range("2004", periods=200), "lat": 50, "lon": 8})
    table["fcst"] = rng.normal(5, 6, 200)
    table["obs"] = table["fcst"] + rng.normal(0, 2, 200)
    table.loc[17, "obs"] += 45
    kept, cleaned = read(table), read(table, drop_gross_errors=True)
    assert "Gross errors suspected in 1 observation" in said(kept)
    assert np.isfinite(values(kept)[1]).all()
    assert np.flatnonzero(np.isnan(values(cleaned)[1])).tolist() == [17]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        (CLEAN[:-20], "cut short"),
        (CLEAN.replace("2004-02-15,00123", "2004-13-02,00123"), "'2004-13-02' as a date.*line 5"),
        (CLEAN.replace(",2502,", ",high,", 1), "'high' as a number.*line 3"),
        (CLEAN.replace("Säntis", "Säntis,CH", 1), "Line 3 .* 11 cells"),
        (CLEAN.replace("m2", "m1"), "two columns called 'm1'"),
        (TABLE.drop(columns=["latitude", "longitude"]), "no positions"),
        (TABLE.drop(columns=["issue_time", "valid_time"]), "no date"),
        (TABLE.drop(columns=MEMBERS), "only observations"),
        (TABLE.assign(latitude=120), "swapped"),
        (pd.concat([TABLE, TABLE.assign(m1=0)]), "repeat a time and site with other values"),
        ("Dear all,\nplease find the data attached.\n", "needs a header"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "table",
)
def test_a_faulty_table_gets_a_message(read, content, message):
    with pytest.raises(FieldcastError, match=message):
        read(content)


def test_a_data_frame_opens_like_its_file(read):
    assert_same(load(TABLE.set_index(["valid_time", "station"])), read(CLEAN))


def test_a_column_that_is_nothing_like_the_models_is_no_member(read):
    models = TABLE.rename(columns={"m1": "GFS", "m2": "ETA", "m3": "UKMO"})
    archive = read(models.assign(population=52_000, remarks=np.nan))
    assert archive.members == ("GFS", "ETA", "UKMO")
    assert "not taken as members: population, remarks" in said(archive)


@pytest.mark.parametrize("start", ["init_date,init_hour", "date,init_time", "date,hour"])
def test_the_hour_of_a_start_may_have_its_own_column(read, start):
    archive = read(f"{start},lead_hrs,lat,lon,fcst\n2004-01-01,12,36,50,8,2\n")
    assert archive.times[0] == np.datetime64("2004-01-03T00")


def test_wind_components_are_not_members(read):
    archive = read("date,lat,lon,u_1,u_2,v_1,v_2,obs\n2004-01-01,50,8,3,6,4,8,1\n")
    assert values(archive)[0].ravel().tolist() == [5, 10]
    assert values(read("date,lat,lon,u10,v10\n2004-01-01,50,8,3,4\n"))[0].item() == 5


def test_a_position_stored_in_two_precisions_is_one_site(read):
    text = "date,station,lat,lon,fcst\n20040101,S,50.1234512,8,1\n20040102,S,50.1234489,8,1\n"
    assert len(read(text).sites) == 1
