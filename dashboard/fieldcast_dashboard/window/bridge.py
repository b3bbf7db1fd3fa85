"""What only the browser can do: the address bar, keys, local storage and starting a download."""

import param
from panel.custom import JSComponent

from fieldcast_assets import asset_text
from fieldcast_dashboard.serving.uploads import LARGEST_UPLOAD


class Bridge(JSComponent):
    query = param.String("", doc="Shown in the address bar.")
    step = param.Dict({}, doc="A view's `query`, to be opened as a step in the history.")
    scenes = param.String("", doc="Kept in the browser, so that a reload loses none.")
    drafts = param.String("", doc="Likewise, the changes to studies' scenes that are not saved.")
    download = param.String("", doc="An address that is downloaded when it is set.")
    listening = param.String("", doc="Whose keys are reported: a 'slide's, or fewer when 'asking'.")
    largest_upload = param.Integer(LARGEST_UPLOAD)

    _esm = asset_text("keyboard.js") + asset_text("bridge.js")
