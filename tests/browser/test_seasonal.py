ATLANTIC = "data=north-atlantic&methods=ema:geostat;tapered-pca&date=2016-06"


def test_the_correlation_map_shows_what_a_stationary_model_misses_and_follows_a_click(visit):
    visitor = visit(f"{ATLANTIC}&page=correlation")
    assert visitor.headings == ["Past errors", "Tapered PCA", "EMA + geostatistical"]
    assert (
        "nowhere clearly negative"
        in visitor.card("geostatistical").locator(".fc-caption").inner_text()
    )
    before = visitor.card("Tapered PCA").locator(".fc-caption").inner_text()
    assert "negative in places" in before
    with visitor.change():
        visitor.click_map("Tapered PCA", 0.5, 0.6)
    assert visitor.card("Tapered PCA").locator(".fc-caption").inner_text() != before
    assert "p.site=cell" in visitor.page.url


def test_weighting_and_components(visit):
    visitor = visit(f"{ATLANTIC}&page=weighting")
    assert visitor.headings[:2] == [
        "Bias by simple moving average",
        "Bias by exponential moving average",
    ]
    assert "better than equal weights" in visitor.texts(".fc-caption")[1]
    visitor.open(f"{ATLANTIC}&page=components")
    visitor.field("Components").get_by_role("combobox").click()
    with visitor.change():
        visitor.page.get_by_text("4 to 6").click()
    assert visitor.headings[2:] == ["Component 6", "Eigenvalue spectrum", "Variance kept"]
    assert "hold 90% of the variance" in visitor.texts(".fc-caption")[-1]
