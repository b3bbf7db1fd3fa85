from fieldcast_data.examples import example_table, write_examples
from tests.browser.driver import running_server
from tests.labels import later, weather


def upload(visitor, *paths):
    with visitor.change():
        visitor.page.locator('input[type="file"]').first.set_input_files(paths)


def facts(visitor):
    return visitor.card("What was understood").inner_text()


def assert_reaches_histograms(visitor, cases):
    visitor.press("Use on every page")
    assert visitor.errors == []
    visitor.tab("Calibration")
    assert visitor.errors == []
    assert any("ank" in heading for heading in visitor.headings)
    assert f"{cases} cases" in " ".join(visitor.texts(".fc-note"))


def test_uploads_reach_their_histograms_and_stay_private(visit, tmp_path):
    table = example_table().rename(columns={"member_1": "<img src=x onerror=alert(1)>"})
    table = table.rename(columns={f"member_{i}": f"model {'abcdefghi'[i]}" for i in range(2, 9)})
    table.to_csv(
        csv := tmp_path / "mine.csv", index=False, sep=";", decimal=",", date_format="%d.%m.%Y"
    )
    visitor = visit("page=data&data=germany&methods=raw")
    with visitor.page.expect_download() as template:
        visitor.page.get_by_text("Template CSV").click()
    assert template.value.path().read_text().startswith("issue_time,valid_time,station")

    with (huge := tmp_path / "huge.nc").open("wb") as file:
        file.truncate(501 * 10**6)
    upload(visitor, huge)
    assert "limit is 500 MB" in visitor.texts(".fc-warning")[0]

    upload(visitor, csv)
    assert "8, distinguishable: <img src=x" in facts(visitor)
    assert_reaches_histograms(visitor, "1,600")

    visitor.tab("Data")
    visitor.press("Remove files")
    upload(visitor, *write_examples(tmp_path)[1:])
    visitor.page.locator(".MuiFormControl-root:visible", has_text="24h").first.click()
    with visitor.change():
        visitor.page.locator(".MuiMenuItem-root", has_text="48h").click()
    assert "48h (available: 24h, 48h)" in facts(visitor)
    assert "16 × 19 grid" in facts(visitor)
    assert_reaches_histograms(visitor, "1,600")

    stranger = visit("page=data&data=upload")
    shown = " ".join(stranger.texts("div"))
    assert "which are not here" in shown and "forecast.nc" not in shown


def test_the_seoul_table_opens_by_picking_roles(visit, real_data):
    visitor = visit("page=data&data=germany&methods=raw")
    upload(visitor, real_data / "seoul-ldaps/Bias_correction_ucl.csv")
    assert "too unlike each other" in visitor.texts(".fc-warning")[0]
    assert "2013-06-30" in visitor.texts(".roles")[0]
    assert visitor.page.get_by_label("Role of lat", exact=True).input_value() == "lat"
    picks = {"LDAPS_Tmax_lapse": "Forecast", "Next_Tmax": "Observation", "Date": "Issue time"}
    for column, role in picks.items():
        with visitor.change():
            visitor.page.get_by_label(f"Role of {column}", exact=True).select_option(label=role)
    assert "no lead" in visitor.texts(".fc-warning")[0]
    with visitor.change():
        (box := visitor.page.get_by_role("textbox", name="Lead")).fill("24h")
        box.press("Enter")
    assert "maximum from 1 Jul 00:00 to 2 Jul 00:00" in facts(visitor)
    assert visitor.texts(".copyable code") == [
        "fieldcast inspect Bias_correction_ucl.csv --obs-variable Next_Tmax --lead 24h "
        "--member-columns LDAPS_Tmax_lapse --columns issued=Date"
    ]
    assert_reaches_histograms(visitor, "7,648")


def test_a_button_mends_observations_that_are_a_day_late(visit, tmp_path):
    forecast, seen = weather("temperature")
    files = tmp_path / "forecast.nc", tmp_path / "obs.nc"
    forecast.to_netcdf(files[0]), later(seen, "24h").to_netcdf(files[1])
    button = "Set the observed time shift to -1d"

    visitor = visit("page=data&data=germany&methods=raw")
    upload(visitor, *files)
    assert "fit far better 1d earlier" in visitor.texts(".fc-warning")[0]
    visitor.press(button)
    assert "far better" not in " ".join(visitor.texts(".fc-warning"))
    assert visitor.page.get_by_role("textbox", name="Observed time shift").input_value() == "-1d"
    assert "--obs-shift -1d" in visitor.texts(".copyable code")[0]

    with running_server(tmp_path / "log", *map(str, files), "--no-ahead") as served:
        visitor = visit("page=scores&data=own&methods=raw", url=served.url.partition("?")[0])
        with visitor.change():
            visitor.page.get_by_role("link", name=button).click()
        assert "obs_shift" in visitor.page.url and not visitor.texts(".fc-warning")
        visitor.tab("Data")
        with visitor.change():
            visitor.page.get_by_role("link", name="Undo").click()
        assert visitor.page.get_by_role("link", name=button).is_visible()
        visitor.close()
