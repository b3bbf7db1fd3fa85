"""What one command works on: a study, be it a file or only the flags."""

from __future__ import annotations

import sys
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fieldcast.io.source import DataSource
from fieldcast.studies.study import Study
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.cli.console import progress_bar, warn
from fieldcast_dashboard.wording import fixes_in

if TYPE_CHECKING:
    from fieldcast.data import collection
    from fieldcast.io.inputs import Input
    from fieldcast.question import Question


@dataclass
class Job:
    study: Study = field(default_factory=Study)
    #: The choices that the command has flags for, and those that were typed.
    names: Collection[str] = ()
    typed: Collection[str] = ()
    #: As typed. The study has them too.
    labels: Mapping[str, str] = field(default_factory=dict)
    colours: Mapping[str, str] = field(default_factory=dict)
    plugins: tuple[str, ...] = ()
    save_to: Path | None = None
    #: Leaves out the notes that name no fix.
    is_quiet: bool = False
    _opened: DataSource | None = None
    _said: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.study = self._with_names(self.study)
        loaded = {Path(file).expanduser().resolve() for file in self.plugins}
        for file in self.study.plugins:
            if Path(file).resolve() not in loaded:
                text = f"The study lists the plugin '{file}', which is code, and so is not loaded."
                warn([f"{text} If you trust it, name it with --plugin."])
        if self.save_to is not None:
            from fieldcast.studies.writing import saved_at

            saved_at(self.save_to)  # refuses before any long work
            if self.study.path is not None and self.study.path.suffix.lower() == ".zip":
                raise FieldcastError("Unpack the zip file first, so that its data has a folder.")

    def _with_names(self, study: Study) -> Study:
        if not (self.labels or self.colours):
            return study
        from fieldcast.methods.naming import merged

        labels, colours = merged(study.labels, self.labels), merged(study.colours, self.colours)
        return replace(study, labels=labels, colours=colours)

    def open(self, source: DataSource | None = None) -> collection.Collection:
        data = (source or self.study.source).open()
        assert data.source is not None
        self.has_read(data.source)
        return data

    def has_read(self, source: DataSource) -> None:
        self._opened = source
        self._say(self.study.changes(source))

    def question(self, data: collection.Collection, study: Study | None = None) -> Question:
        """Once it is known to be sound, the study is saved. `study` stands in for asking."""
        from fieldcast.methods import method
        from fieldcast.studies.asking import question_of

        question = question_of(study or self.study, data, self._fields, self.note)
        if (
            "lead" in self.typed
            and "by" in self.names
            and not question.reads_one_lead
            and len(data.leads) > 1
        ):
            raise FieldcastError("--lead picks one lead, but several are asked for. Leave it out.")
        compared = {one.id.casefold() for one in question.methods}
        for name in self.study.labels.keys() | self.study.colours.keys():
            try:
                method(name)
            except FieldcastError as error:
                warn([f"One of the study's labels or colours has no effect. {error}"])
        for name in self.labels.keys() | self.colours.keys():
            if name.casefold() not in compared:
                warn([f"'{name}' is not among the methods, so its name or colour is not shown."])
        self.save(question)
        return question

    @property
    def _fields(self) -> set[str]:
        return set(self.names) - {"method", "test", "areas"}

    @property
    def further_inputs(self) -> list[Input]:
        """What is read besides the data."""
        from fieldcast.io.inputs import Input

        files = [*self.plugins, *(self.study.area_files if "area" in self.names else ())]
        return [Input.at(path) for file in files if (path := Path(file).expanduser()).is_file()]

    @property
    def read_files(self) -> list[Path]:
        """No output is written over one of these."""
        inputs = [*(self._opened.inputs if self._opened else ()), *self.further_inputs]
        return [
            path for path in (*(one.path for one in inputs), self.study.path, self.save_to) if path
        ]

    def provenance(
        self, question: Question, *, in_logs: bool = True, **more: Any
    ) -> dict[str, Any]:
        from fieldcast.studies.provenance import provenance_of

        with progress_bar("Taking checksums", in_logs=in_logs):
            return provenance_of(question, self.further_inputs, **more)

    def expect_new_data(self) -> None:
        """Whoever asks for the newest run means the files to change."""
        self.study = replace(self.study, checksums={})

    def save(self, question: Question | None = None) -> None:
        if self.save_to is None:
            return
        from fieldcast.studies.asking import with_own_shape
        from fieldcast.studies.writing import saved_at, write_study

        assert self._opened is not None
        if question is not None:
            _check_dates(question, is_verified="start" in self.names)
        study, earlier = self.study, saved_at(self.save_to)
        if earlier is not None and not (study.path and study.path.samefile(self.save_to)):
            study = self._over(earlier.seen_from(Path()))
        if question is not None and question.area is not None and not study.area_file:
            study = with_own_shape(study, question.area, question.archive)
        plugins = {
            Path(file).expanduser().resolve(): file for file in (*study.plugins, *self.plugins)
        }
        study = replace(study, plugins=tuple(plugins.values())).with_checksums(self._opened)
        write_study(study, self.save_to)
        self.study = replace(self.study, checksums=study.checksums)
        print(f"Saved the study as {self.save_to}", file=sys.stderr)

    def _over(self, earlier: Study) -> Study:
        """Of a study that is replaced, all stays that this command says nothing about."""
        from fieldcast.methods.naming import merged

        own = self.study
        others = {name: value for name, value in earlier.asked.items() if name not in self.names}
        was, now = earlier.source, own.source
        is_other = (was.entries, was.celsius) != (now.entries, now.celsius)
        if is_other and "threshold" in others:
            warn([f"The study keeps its threshold, {others['threshold']:g}. Check its units."])
        shapes = {shape.name: shape for shape in (*earlier.shapes, *own.shapes)}
        return replace(
            own,
            name=earlier.name or own.name,
            asked=replace(earlier, asked=others).asking(own.asked).asked,
            warp=own.warp or ({} if earlier.is_pair else earlier.warp),
            labels=merged(earlier.labels, own.labels, self.labels),
            colours=merged(earlier.colours, own.colours, self.colours),
            shapes=tuple(shapes.values()),
            scenes=(*earlier.scenes, *(one for one in own.scenes if one not in earlier.scenes)),
            plugins=(*earlier.plugins, *own.plugins),
        )

    def finish(self) -> None:
        """Large files are compared with their checksums last, so that they delay no answer."""
        if self._opened is not None and self.study.checksums:
            sys.stdout.flush()
            with progress_bar("Checking whether the data has changed"):
                notes = self.study.changes(self._opened, patient=True)
            self._say(notes)

    def note(self, texts: Iterable[str]) -> None:
        self._say(text for text in texts if not self.is_quiet or fixes_in(text))

    def _say(self, notes: Iterable[str]) -> None:
        new = [note for note in dict.fromkeys(notes) if note not in self._said]
        self._said.update(new)
        warn(new)


def _check_dates(question: Question, *, is_verified: bool) -> None:
    from fieldcast.backtesting.time_plan import plan_of

    if is_verified and question.leads is None:
        plan_of(question).dates(question.start, question.end)
    elif question.date is not None and not question.is_over_time:
        question.archive.index(question.date)
