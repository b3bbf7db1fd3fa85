"""The Python that reproduces a view."""

from fieldcast.io.catalogue import DATA_SETS
from fieldcast_dashboard.presenting.scenes import pinned_query
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.spelling import python_area, python_call, python_opening
from fieldcast_dashboard.views import View


def python_for(view: View, selection: Selection | None) -> str:
    lines = ["import fieldcast as fc", "from fieldcast_dashboard import figures", ""]
    if selection is None:
        return "\n".join([*lines, f"figures({view.query!r})", ""])
    asked = view.page.question(selection)
    question, data = asked or selection.question, "" if selection.data in DATA_SETS else ", data"
    lines += [
        *python_opening(question),
        f"methods = {[method.id for method in question.methods]!r}",
        f"area = {python_area(question.area, question)}",
        "",
        *([python_call(asked)] if asked else []),
        view.page.code(selection),
        "# In Jupyter, this draws the page's figures.",
        f"figures({pinned_query(view, selection)!r}{data})",
    ]
    return "\n".join([*lines, ""])
