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
    lines += _opening(view, selection)
    lines.append(f"methods = {[method.id for method in selection.methods]!r}")
    if area is None:
        lines.append("area = None")
    elif area in presets(archive):
        lines.append(f"area = fc.find_area({area.name!r}, archive)")
    else:
        lines.append(f"area = fc.Area.decode({area.encode()!r})")
    query = pinned_query(view, selection)
    drawn = f"figures({query!r}{'' if known else ', data'})"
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


def _opening(view: View, selection: Selection) -> list[str]:
    """Lines that define `data`, with every lead, and `archive`."""
    archive, known = selection.archive, selection.data in DATA_SETS
    options = {"variable": view.store.variable if known else "", "window": archive.window}
    if not known:
        options["lead"] = archive.lead
    written = "".join(f", {name}={value!r}" for name, value in options.items() if value)
    lines = [f"data = fc.open({selection.data if known else 'YOUR_FILE'!r}{written})"]
    if not known and archive.quantity.units == "degC":
        lines.append("data = data.for_display()  # temperatures in °C")
    if (systems := selection.collection.systems) != selection.all_systems:
        lines.append(f"data = data.of_systems({list(systems)!r})")
    return [*lines, f"archive = data.archive({archive.lead or None!r})"]
