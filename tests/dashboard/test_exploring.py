"""From a summary to its cases, and the ways of setting a forecast beside what happened."""

import re
from dataclasses import replace

import numpy as np
import pytest

import fieldcast as fc
from fieldcast.geo.sites import one_place
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.blocks import Figure, Note
from fieldcast_dashboard.pages import PAGES
from fieldcast_dashboard.presenting.tours import TOURS
from fieldcast_dashboard.rendering import Look, rendered
from fieldcast_dashboard.reproduce import python_for
from tests import synthetic
from tests.dashboard.test_views import blocks_of, opened

ARCHIVE = synthetic.archive(30, dates=34)
TWO = "methods=raw;emos-mean"
DAY = f"{TWO}&date=2020-02-01"
OBSERVED = ARCHIVE.read(31)[1]


def values(figure):
    return figure.data().iloc[:, -1].to_numpy()


def mean_of(name):
    model = fc.method(name).fit(ARCHIVE.training("2020-02-01"))
    return model.predict(ARCHIVE.at("2020-02-01")).mean().to_numpy()


@pytest.mark.parametrize(
    ("query", "key", "title", "expected"),
    [
        ("p.left=observed", "left", "Observed", lambda: OBSERVED),
        ("p.third=1", "observed", "Observed", lambda: OBSERVED),
        (
            "p.left=raw&p.right=difference",
            "right",
            "Raw.* minus observed",
            lambda: mean_of("raw") - OBSERVED,
        ),
        (
            "p.left=difference:raw",
            "left",
            "EMOS.* minus Raw",
            lambda: mean_of("emos-mean") - mean_of("raw"),
        ),
        (
            "p.view=above&threshold=9&p.right=observed",
            "right",
            "Observed",
            lambda: 100 * (OBSERVED > 9),
        ),
        (
            "p.view=spread&p.left=difference",
            "left",
            "mean of .* minus observed",
            lambda: mean_of("emos-mean") - OBSERVED,
        ),
    ],
)
def test_a_side_shows_what_happened_or_a_difference(query, key, title, expected):
    figure = blocks_of(f"{DAY}&p.view=mean&{query}", ARCHIVE)[key]
    assert re.search(title, figure.title)
    np.testing.assert_allclose(values(figure), expected())


def test_an_analysis_is_shown_on_its_grid():
    query = "data=germany-rain&methods=raw&p.left=observed&date=2021-07-14"
    grid = fc.load("germany-rain").model_grid
    analysis = grid.read(grid.index("2021-07-14"))[1]
    np.testing.assert_allclose(values(blocks_of(query)["left"])[-len(analysis) :], analysis)


def test_a_line_up_hides_the_observed_field_until_a_click():
    places = set()
    for draw in range(6):
        hidden = blocks_of(f"{DAY}&p.view=line-up&p.draw={draw}", ARCHIVE)["line-up"]
        fields = hidden.data().iloc[:, 3:]
        assert list(fields) == list("ABCDEFGH")
        [real] = [letter for letter in fields if np.array_equal(fields[letter], OBSERVED)]
        places.add(real)
    assert len(places) > 2
    west, _, east, north = hidden.home
    first = hidden.opens(west + (east - west) / 50, north - (east - west) / 50)
    revealed = blocks_of(first, ARCHIVE)["line-up"]
    verdict = ": you found it" if real == "A" else ", not A"
    assert revealed.title == f"{real} is the observed field{verdict}"
    assert rendered(revealed, Look()).renderers
    later = blocks_of(first.replace("2020-02-01", "2020-02-02"), ARCHIVE)["line-up"]
    assert later.title.startswith("Which")


def test_a_date_of_a_score_series_opens_its_forecast():
    figure = blocks_of(f"page=scores-time&{TWO}", ARCHIVE)["lines"]
    clicked = np.datetime64("2020-01-31T22:00", "ms").astype(float)
    view, selection, _ = opened(figure.opens(clicked, 0), ARCHIVE)
    assert (view.store.page, selection.date, view.page.third) == ("fields", "2020-02-01", True)


def test_a_site_of_a_score_map_leads_to_its_worst_miss():
    figure = blocks_of(f"page=scores-map&{TWO}", ARCHIVE)["score"]
    query = figure.opens(ARCHIVE.sites.lon[4] + 0.01, ARCHIVE.sites.lat[4])
    listing = blocks_of(query, ARCHIVE)["listing"]
    assert listing.data()["crps"].mean() == pytest.approx(values(figure)[4])
    view, selection, _ = opened(link := listing.links.iat[0, 0], ARCHIVE)
    assert (view.page.site, selection.time) == ("5", listing.data()["crps"].idxmax())
    assert blocks_of(link, ARCHIVE)["density"].title == "5"


@pytest.mark.parametrize("query", ["", "p.site=KSEA", "p.histogram=rank&p.bar=9"])
def test_the_python_for_cases_runs(query):
    site = fc.load("pacific-northwest").sites.id[0]
    query = f"page=cases&methods=emos-mean&start=2004-02-27&{query}".replace("KSEA", site)
    view, selection, _ = opened(query)
    assert "listing" in blocks_of(query)
    exec(python_for(view, selection).rsplit("figures(", 1)[0], {})


def test_the_gain_is_over_raw_even_if_raw_is_not_chosen():
    cells = blocks_of("page=cases&methods=emos-mean", ARCHIVE)["listing"].cells
    assert "Raw ensemble less" in cells.loc["Largest gain", "Measured by"]


@pytest.mark.parametrize("query", ["p.site=nowhere", "p.histogram=rank&p.bar=99"])
def test_a_stale_link_to_cases_says_so(query):
    assert blocks_of(f"page=cases&{TWO}&{query}", ARCHIVE)["absent"].tone == "warning"


def test_a_note_in_a_page_offers_the_change_that_it_suggests():
    note = blocks_of(f"{TWO}&date=2020-01-12&p.view=mean", ARCHIVE)["right"]
    [(label, query)] = note.offers.items()
    assert label == "Set the training window to 10"
    assert blocks_of(query, ARCHIVE)["right"].caption.startswith("The mean")


def test_real_data_opens_on_a_dressed_grid_and_is_scored_as_usual(real_data):
    blocks = blocks_of("data=uwme-2004")
    assert len(blocks["right"].data()) > 89 * 92
    assert blocks["cut-window"].text.startswith("Only 24 dates")
    assert opened("data=uwme-2004&page=scores")[1].archive.window is None
    assert opened("data=uwme-2004&window=10")[1].archive.window == 10
    later = blocks_of("data=uwme-2004&methods=raw&date=2004-02-20")
    assert "date=2004-01-27" in later["notices"].offers["A date with the grid"]


def test_seasonal_maps_open_as_anomalies():
    query = "data=north-atlantic&methods=raw;ema&p.view=mean&p.left=observed"
    anomaly, absolute = (values(blocks_of(query + more)["left"]) for more in ("", "&p.anomalies=0"))
    archive, time = (selection := opened(query)[1]).archive, selection.time
    climate = np.nanmean(archive.training(time).observation, axis=0)
    np.testing.assert_allclose(anomaly, absolute - climate, atol=1e-6)


def test_one_place_without_a_position_has_figures_or_a_reason_on_every_page():
    archive = replace(synthetic.archive(one_place("Home"), dates=40), title="home.csv")
    opening = [b for b in blocks_of(TWO, archive).values() if isinstance(b, Figure)]
    assert [figure.key for figure in opening] == ["density", "series"]
    for page in set(PAGES) - {"warp", "data"}:
        selection = opened(query := f"page={page}&{TWO}", archive)[1]
        try:
            blocks = list(blocks_of(query, archive).values())
        except FieldcastError:
            assert not PAGES[page].listed(selection), page
            continue
        figures = [block for block in blocks if isinstance(block, Figure)]
        assert not any(figure.frame for figure in figures), page
        assert all(rendered(figure, Look()).renderers for figure in figures[:1])
        if all(isinstance(block, Note) for block in blocks) and PAGES[page].listed(selection):
            assert "one place, without a position" in blocks[0].text, page


def test_a_bar_of_a_histogram_leads_to_the_sites_in_it():
    figure = blocks_of(f"page=calibration&{TWO}", ARCHIVE)["histograms"]
    assert figure.opens(0.95, 0.2) is None  # between two histograms
    assert "p.method=emos-mean&p.histogram=pit&p.bar=1" in figure.opens(1.01, -0.8)
    blocks = blocks_of(figure.opens(0.85, 0.2), ARCHIVE)
    assert blocks["bar"].text.startswith("Bar 5 of 5 in the Rank histogram of Raw ensemble")
    forecast, observation = ARCHIVE.read(ARCHIVE.index(blocks["listing"].cells.index[0]))
    above = ARCHIVE.sites.id[observation > forecast.max(axis=0)]
    assert list(blocks["bar-sites"].data().index) == list(above)


def test_tours_use_real_data_once_it_is_there(real_data, monkeypatch, tmp_path):
    assert "data=uwme-2004" in TOURS["spatial-bma"].scenes[0].query
    for tour in TOURS.values():
        for scene in tour.real:
            assert not opened(scene.query)[2], scene.query
    monkeypatch.setenv("FIELDCAST_DATA", str(tmp_path))
    assert all(tour.scenes == tour.simulated for tour in TOURS.values())
