"""What version 1 of each format wrote. These texts never change: they must open for good."""

import numpy as np

from fieldcast.areas import Area, Library

LINK = (
    "1.eNpNh80KgzAQBt_lOy8SBSnkGSwUegw5BH-ahSRCdsWD9N1t8eJcZsbhuSXlgcv81srlA3LuYf5Qby63t_We8Aoi"
    "oAPLWnNQ2Jaw86TxV11jCKJBWZRHWGQuIGiss8Q1TbDm60-gESJY"
)
SHAPE = """{"type": "Feature", "properties": {"name": "Pass", "fieldcast": {"format": 1, "width":
12.0, "statistic": "min", "threshold": 0}}, "geometry": {"type": "MultiLineString",
"coordinates": [[[7.0, 50.0], [8.0, 50.5]]]}}"""


def test_a_shape_opens_from_its_link_and_from_the_library(tmp_path):
    (tmp_path / "saved.geojson").write_text(SHAPE)
    for route in (Area.decode(LINK), *Library(tmp_path).areas()):
        assert (route.name, route.width, route.statistic, route.threshold) == ("Pass", 12, "min", 0)
        np.testing.assert_array_equal(route.paths[0], [(7, 50), (8, 50.5)])
    assert not Library(tmp_path).unreadable()
