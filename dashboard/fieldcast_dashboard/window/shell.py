"""The frame around every page: header, sidebar, controls and status."""

from html import escape
from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.util import edit_readonly

from fieldcast_assets import asset_path
from fieldcast_dashboard.blocks import Note
from fieldcast_dashboard.markup import note_html, subject_html
from fieldcast_dashboard.pages import GROUPS, PAGES
from fieldcast_dashboard.plots.style import FONT
from fieldcast_dashboard.remedies import with_fix_links
from fieldcast_dashboard.rendering import Look
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.views import View
from fieldcast_dashboard.widgets import Bound, Html, display
from fieldcast_dashboard.window.datebar import DateBar
from fieldcast_dashboard.window.sidebar import Sidebar
from fieldcast_dashboard.window.status import Status

_HEADER = "#16324f"
_ACCENTS = {False: "#1f6cb8", True: "#6fb1f2"}  # by whether the look is dark
# The two buttons of a number's box have no names, and only their icons tell them apart.
_STEPPER_NAMES = {
    '&:has(path[d^="M19 13H5v-2h14"])::before': {"content": '"Decrease"', "fontSize": 0},
    '&:has(path[d^="M19 13h-6v6h-2"])::before': {"content": '"Increase"', "fontSize": 0},
}
_CLOSE_BUTTON = {"color": "inherit"}
_COMMON = {
    "typography": {"fontFamily": FONT, "fontSize": 13, "button": {"textTransform": "none"}},
    "shape": {"borderRadius": 8},
    "components": {
        "MuiIconButton": {"styleOverrides": {"root": _STEPPER_NAMES}},
        "MuiDialog": {"styleOverrides": {"paper": {"& > .MuiIconButton-root": _CLOSE_BUTTON}}},
        "MuiAppBar": {
            "styleOverrides": {
                "root": {"background": _HEADER, "color": "#fff", "boxShadow": "none"}
            }
        },
    },
}
THEME = {
    "light": {"palette": {"primary": {"main": _ACCENTS[False]}}, **_COMMON},
    "dark": {
        "palette": {"primary": {"main": _ACCENTS[True]}, "background": {"paper": "#12161d"}},
        **_COMMON,
    },
}
_TABS = {
    "& .MuiTab-root": {
        "color": "#c5d6e8",
        "fontSize": "15px",
        "minWidth": 0,
        "padding": "12px 10px",
    },
    "& .MuiTab-root.Mui-selected": {"color": "#fff !important"},
    "& .MuiTabs-indicator": {"backgroundColor": "#ffc857", "height": "3px"},
}
_SECTIONS = {"& button": {"whiteSpace": "nowrap", "fontSize": "13px", "padding": "5px 10px"}}
_WRAP = {"min-width": "0", "flex-wrap": "wrap", "align-items": "center", "row-gap": "4px"}


class Shell:
    def __init__(self, store: Store, *, board: Any, dialogs: Any, tools: list[Any]) -> None:
        self._store = store
        self._last_in_group: dict[str, str] = {}
        self.status, self.dates, self.sidebar = Status(), DateBar(store), Sidebar(store)
        self._tabs = tabs = pmui.TabMenu(
            items=[{"label": group} for group in GROUPS],
            active=0,
            margin=0,
            sx=_TABS,
            variant="standard",
        )
        tabs.on_click(lambda item: self._open_group(item["label"]))
        self._sections: dict[str, Bound] = {}
        # All are there from the start: adding one would have the browser build the others again.
        self._rows = {
            slug: pn.Row(margin=0, sizing_mode="stretch_width", styles=_WRAP | {"display": "none"})
            for slug in PAGES
        }
        self._subject = Html(align="center", styles={"flex": "1 1 420px"})
        self._notices = Html()
        banner = pn.Row(
            self._subject, self.dates.layout, margin=0, min_height=46, sizing_mode="stretch_width"
        )
        self._controls = pn.Column(
            *self._rows.values(),
            margin=(6, 0, 2, 0),
            sizing_mode="stretch_width",
            styles={"min-width": "0"},
        )
        parts = banner, dialogs, self._notices, self._controls, self.status.pane, board
        self._main = pn.Column(*parts, margin=(6, 14, 14, 14), sizing_mode="stretch_width")
        self.page = pmui.Page(
            title="Fieldcast",
            logo=str(asset_path("logo.svg")),
            favicon=str(asset_path("logo.svg")),
            site_url="",
            header=[tabs, pn.layout.HSpacer(), pn.Row(*tools, margin=0, align="center")],
            sidebar=[self.sidebar.layout],
            sidebar_width=272,
            sidebar_resizable=False,
            main=[self._main],
            busy_indicator=None,
            dark_theme=store.theme == "dark",
            theme_config=THEME,
            sx={
                "& .title": {"fontSize": "22px", "fontWeight": 600, "marginRight": "14px"},
                "& .logo": {"height": "30px !important"},
            },
        )

        # The page follows the server-wide busy flag, a link that would keep every visitor alive.
        with edit_readonly(self.page):
            self.page.busy = False
        self.page.param.watch(
            lambda event: setattr(store, "theme", "dark" if event.new else "light"), "dark_theme"
        )

    def begin(self, view: View, look: Look) -> None:
        """Answer a change at once, before anything has been computed."""
        entry = PAGES[view.store.page]
        self._last_in_group[entry.group] = entry.slug
        self._tabs.active = GROUPS.index(entry.group)
        if (is_covered := _is_covered(view)) == self._controls.visible:
            self._controls.visible = self._tabs.visible = self.page.sidebar_open = not is_covered
            self.status.lift(over_slide=is_covered)
        self.page.dark_theme = look.dark
        self._main.styles = css_variables(look)
        if not view.page.uses_date:
            self.dates.stop()
        self.sidebar.begin()
        self.status.begin()

    def follow(self, view: View, selection: Selection | None, notices: list[str]) -> None:
        """Bring the controls in line with the resolved choices."""
        entry, controls = PAGES[view.store.page], []
        siblings = {
            other.title: other.slug
            for other in PAGES.values()
            if other.group == entry.group
            and (other is entry or (selection and other.listed(selection)))
        }
        if len(siblings) > 1:
            controls.append(self._section_buttons(entry.slug, siblings))
        if selection is None:
            controls += view.page.controls_alone()
            self.sidebar.offer_data()
        else:
            controls += view.page.controls(selection)
            self.sidebar.follow(view.page.completed(selection), view.page.sidebar_controls())
            self.dates.follow(selection, view.page)
        has_dates = selection is not None and view.page.uses_date and not _is_covered(view)
        display(self.dates.layout, has_dates)
        self._show_controls(entry.slug, controls)
        warnings = (Note(key="", text=text, tone="warning") for text in notices)
        self._notices.object = "".join(note_html(with_fix_links(w, view.page)) for w in warnings)
        if (
            selection is None
            or view.page.stands_alone
            or not (source := view.page.source(selection))
        ):
            self._subject.object = f'<div class="fc-subject"><h2>{escape(entry.title)}</h2></div>'
        else:
            facts = view.facts(selection, dated=False)
            self._subject.object = subject_html(source, facts)

    def _section_buttons(self, slug: str, siblings: dict[str, str]) -> Any:
        if slug not in self._sections:
            buttons = pmui.RadioButtonGroup(
                size="small", variant="outlined", margin=4, align="center", sx=_SECTIONS
            )
            self._sections[slug] = Bound(
                buttons, lambda to: setattr(self._store, "page", to or slug)
            )
        self._sections[slug].show(options=siblings, value=slug)
        return self._sections[slug].widget

    def _show_controls(self, slug: str, controls: list[Any]) -> None:
        """Each page's row stays in the browser, where building it again would take longest."""
        if controls != self._rows[slug].objects:
            self._rows[slug].objects = controls
        for other, row in self._rows.items():
            display(row, other == slug)

    def _open_group(self, group: str) -> None:
        first = next(entry.slug for entry in PAGES.values() if entry.group == group)
        self._store.page = self._last_in_group.get(group, first)


def _is_covered(view: View) -> bool:
    return bool(view.store.presenting and not view.store.asking)


def css_variables(look: Look) -> dict[str, str]:
    """The look, for the style sheet."""
    return {
        "--fc-ink": look.ink,
        "--fc-paper": look.paper,
        "--fc-faint": look.faint,
        "--fc-accent": _ACCENTS[look.dark],
        "--fc-type": f"{look.font_size + 1}px",
    }
