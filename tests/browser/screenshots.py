"""Remake the pictures of the README and the manual: `make screenshots`."""

import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from fieldcast_dashboard.presenting.tours import TOURS
from tests.browser.driver import Visitor, launch, running_server

IMAGES = Path(__file__).parents[2] / "docs" / "images"
VIEWS = {
    "fields": "date=2004-02-16",
    "calibration": "page=calibration",
    "tour": f"{TOURS['spatial-bma'].scenes[1].query}&presenting=1&tour=spatial-bma&scene=2",
    "regions": "page=regions&area=Interstate 90 over the Cascades&date=2004-02-16",
    "warp": "page=warp",
}

if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = launch(playwright)
        with running_server(
            Path(folder, "log"), environment={"FIELDCAST_CONFIG": folder}
        ) as server:
            for name, query in VIEWS.items():
                visitor = Visitor(browser, server.url, size=(1440, 810)).open(query)
                visitor.screenshot(IMAGES / f"{name}.png")
                visitor.close()
                print(f"Wrote {name}.png")
