"""The thin bar that shows how far the work on a page has come."""

from html import escape

from fieldcast_dashboard.widgets import Html


class StatusBar(Html):
    """It lies just above the figures, and tells `board.js` how much of the window is taken."""

    _esm = """export function render({model, el}) {
        const show = () => (el.innerHTML = model.object)
        model.on("object", show)
        show()
        model.on("after_render", () => {
            const own = el.getRootNode().host, column = own.getRootNode().host
            const top = (element) => element.getBoundingClientRect().top
            window.heightAboveBoard = () => Math.round(top(own) - top(column))
            const tell = () => window.dispatchEvent(new Event("fc-controls-resized"))
            const observer = new ResizeObserver(() => requestAnimationFrame(tell))
            for (const part of own.parentNode.children) observer.observe(part)
        })
    }"""


class Status:
    """The marker's `data-state` and `data-run` let a script wait for the page, too."""

    def __init__(self) -> None:
        self.pane = StatusBar(height=4, styles={"overflow": "visible", "z-index": "5"})
        self._run = 0

    def lift(self, *, over_slide: bool) -> None:
        place = {"position": "fixed", "inset": "0 0 auto", "z-index": "1400"}
        usual = {"position": "relative", "inset": "auto", "z-index": "5"}
        self.pane.styles = self.pane.styles | (place if over_slide else usual)

    def begin(self) -> None:
        self._run += 1
        self._write("busy", '<div class="fc-bar fc-waiting"></div>')

    def progress(self, fraction: float, text: str) -> None:
        bar = f'<div class="fc-bar" style="width:{100 * fraction:.0f}%"></div>'
        self._write("busy", f'{bar}<div class="fc-progress">{escape(text or "Working")}</div>')

    def finish(self) -> None:
        self._write("ready", "")

    def _write(self, state: str, inner: str) -> None:
        marks = f'data-state="{state}" data-run="{self._run}"'
        self.pane.object = f'<div class="fc-status" role="status" {marks}>{inner}</div>'
