"""The Python that reproduces a view."""

from fieldcast.composites.lookup import presets
from fieldcast.io.catalogue import DATA_SETS
from fieldcast_dashboard.presenting.scenes import pinned_query
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.views import View


def python_for(view: View, selection: Selection | None) -> str:
    lines = ["import fieldcast as fc", "from fieldcast_dashboard import figures", ""]
    if selection is None:
        return "\n".join([*lines, f"figures({view.query!r})", ""])
    archive, area, known = selection.archive, selection.area, selection.data in DATA_SETS
    options = (f", lead={archive.lead!r}" if archive.lead else "") + (
        f", window={archive.window}" if archive.window else ""
    )
    source = repr(selection.data) if known else "'YOUR_FILE'"
    lines.append(f"archive = fc.load({source}{options})")
    if not known and archive.quantity.units == "degC":
        lines.append("archive = fc.for_display(archive)  # temperatures in °C")
    lines.append(f"methods = {[method.id for method in selection.methods]!r}")
    if area is None:
        lines.append("area = None")
    elif area in presets(archive):
        lines.append(f"area = fc.find_area({area.name!r}, archive)")
    else:
        lines.append(f"area = fc.Area.decode({area.encode()!r})")
    query = pinned_query(view, selection)
    drawn = f"figures({query!r}{'' if known else ', archive'})"
    return "\n".join(
        [
            *lines,
            "",
            view.page.code(selection),
            "# In Jupyter, this draws the page's figures.",
            drawn,
            "",
        ]
    )
