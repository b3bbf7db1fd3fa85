"""A click that the server hears late."""

import panel_material_ui as pmui

from fieldcast_dashboard.widgets import Bound


def test_a_click_on_an_option_that_has_gone_is_passed_over():
    heard = []
    bound = Bound(pmui.Select(options={"None": "", "Old": "old"}), heard.append)
    bound.show(options={"None": "", "New": "new"})
    bound.widget._process_events({"value": "Old"})
    assert heard == [] and bound.widget.value == ""
    bound.widget._process_events({"value": "New"})
    assert heard == ["new"]
