"""The files that `fieldcast report` writes: all of them, or none."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from fieldcast.support.errors import FieldcastError
from fieldcast.support.files import replacing
from fieldcast_dashboard.cli.console import warn

if TYPE_CHECKING:
    from fieldcast.io.inputs import Input
    from fieldcast.studies.provenance import Provenance
    from fieldcast_dashboard.presenting.scenes import Scene
    from fieldcast_dashboard.state import Store

_REPORT = "report"


@dataclass(frozen=True)
class Outputs:
    file: Path | None
    #: The file's: 'pptx', 'pdf', 'html' for slides, or a report.
    kind: str
    template: bytes | None
    figures: Path | None

    @classmethod
    def checked(
        cls, file: Path | None, *, slides: bool, template: Path | None, figures: Path | None
    ) -> Outputs:
        """Whatever can be refused is, before the long work."""
        if file is None and figures is None:
            raise FieldcastError("Say what to write: -o FILE, or --figures DIR.")
        suffix = file.suffix.lower().removeprefix(".") if file else ""
        if suffix in ("ppt", "potx", "odp", "key", "docx"):
            raise FieldcastError(f"Fieldcast writes .html, .pptx and .pdf, not .{suffix}.")
        kind = suffix if suffix in ("pptx", "pdf") else "html" if slides else _REPORT
        for path in filter(None, [file, figures]):
            if not path.parent.is_dir():
                raise FieldcastError(
                    f"Cannot write '{path}': the folder '{path.parent}' is missing."
                )
        if figures is not None and figures.is_file():
            raise FieldcastError(f"'{figures}' is a file. Give --figures a folder.")
        if template is not None and kind != "pptx":
            warn(["Only a .pptx file takes a design, so --template has no effect."])
        return cls(
            file, kind, _template(template) if template and kind == "pptx" else None, figures
        )

    def write(
        self,
        title: str,
        scenes: Sequence[Scene],
        store: Store,
        further: Sequence[Input],
        inputs: Sequence[str | Path],
        *,
        skips: bool,
    ) -> list[Provenance]:
        from fieldcast_dashboard.export.deck import computed_deck
        from fieldcast_dashboard.export.figure_files import figure_files
        from fieldcast_dashboard.export.formats import deck_bytes
        from fieldcast_dashboard.export.report import written_report
        from fieldcast_dashboard.views import Memory

        memory, files = Memory.empty(), dict[Path, bytes]()
        if self.figures or self.kind != _REPORT:
            deck = computed_deck(
                title, scenes, store, memory, further=further, warn=warn, skips=skips
            )
            records = list(deck.records.values())
        if self.file and self.kind == _REPORT:
            html, records = written_report(title, scenes, store, memory, further, warn)
            files[self.file] = html.encode(errors="replace")
        elif self.file:
            files[self.file] = deck_bytes(deck, self.kind, self.template)
        if self.figures:
            files |= {self.figures / name: own for name, own in figure_files(deck).items()}
            try:
                self.figures.mkdir(exist_ok=True)
            except OSError as error:
                raise FieldcastError(f"Cannot make '{self.figures}': {error.strerror}.") from error
        with ExitStack() as all_or_none:
            for path, content in files.items():
                all_or_none.enter_context(replacing(path, inputs=inputs)).write_bytes(content)
        return records


def _template(path: Path) -> bytes:
    from fieldcast_dashboard.export.template import opened_template

    try:
        content = path.read_bytes()
    except OSError as error:
        raise FieldcastError(f"Cannot read the template '{path}': {error.strerror}.") from error
    opened_template(content)
    return content
