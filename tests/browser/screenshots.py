"""Remake the pictures of the README and the manual: `make screenshots`.

Name pictures as arguments to remake only those.
"""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import fieldcast as fc
from fieldcast.io.download import fetch
from fieldcast_dashboard.presenting.tours import TOURS
from tests.browser.driver import Visitor, launch, running_server

IMAGES = Path(__file__).parents[2] / "docs" / "images"
SAMPLE = "data=pacific-northwest&date=2004-02-16"
METHODS = "methods=raw;bma;spatial-bma"
VIEWS = {
    "scale": "data=uwme-2004&page=scores-scale",
    "fields": SAMPLE,
    "calibration": f"{SAMPLE}&page=calibration&{METHODS}&start=2004-01-21",
    "tour": f"{TOURS['dependence'].scenes[1].query}&presenting=1&tour=dependence&scene=2",
    "regions": f"{SAMPLE}&page=regions&{METHODS}&area=Interstate 90 over the Cascades",
    "warp": f"{SAMPLE}&page=warp",
    "tutorial": "page=calibration&methods=raw;auto;spatial-auto",
}


def save_small(picture, path):
    """Without loss: a palette would put steps into the colour scales."""
    image = Image.open(io.BytesIO(picture)).convert("RGB")
    image.save(path, optimize=True)


def remake(names, folder):
    table = fc.write_examples(folder, days=120)[0]
    fetch("uwme-2004")  # for the scores by scale; all the maps are of simulated weather
    empty = {"FIELDCAST_CONFIG": folder}
    with (
        sync_playwright() as playwright,
        running_server(Path(folder, "log"), str(table), "--no-ahead", environment=empty) as server,
    ):
        browser = launch(playwright)
        for name in names:
            visitor = Visitor(browser, server.url, size=(1440, 810)).open(VIEWS[name])
            if (go_on := visitor.page.get_by_role("link", name="Compute it")).count():
                with visitor.change():
                    go_on.click()
            visitor.page.wait_for_timeout(1500)
            assert visitor.errors == visitor.troubles == [], name
            save_small(visitor.page.screenshot(), IMAGES / f"{name}.png")
            visitor.close()
            print(f"Wrote {name}.png", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        remake(sys.argv[1:] or VIEWS, folder)
