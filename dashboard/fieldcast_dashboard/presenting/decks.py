"""Which scenes a visitor has: those of the open study, or else the browser's own.

The browser holds changes to a study's scenes as a draft until the study is saved.
"""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from fieldcast.io.catalogue import DEFAULT_DATA_SET
from fieldcast.studies.study import StoredScene, Study
from fieldcast.support.arrays import digest
from fieldcast_dashboard.presenting.scenes import (
    OF_UPLOAD,
    Scene,
    as_stored,
    read_scenes,
    scenes_of,
    scenes_text,
)
from fieldcast_dashboard.state import KEPT, UPLOADED_DATA, Store
from fieldcast_dashboard.url import split_query

Stored = list[StoredScene]


class Decks:
    def __init__(self, store: Store, remember: Callable[[str, str], None]) -> None:
        """`remember` has the browser store a text as its 'scenes' or its 'drafts'."""
        self._store, self._remember = store, remember
        self._loose: list[Scene] = []
        #: For each study, its scenes when the draft was begun, and the draft.
        self._drafts: dict[str, tuple[Stored, Stored]] = {}

    @property
    def study(self) -> Study | None:
        study = self._store.study
        return study if study and study.path else None

    @property
    def title(self) -> str:
        return self.study.title if self.study else "Scenes"

    @property
    def mark(self) -> str:
        """For a scene of an upload, which tells it from those of an earlier one."""
        store = self._store
        is_loose = store.data == UPLOADED_DATA and self.study is None
        return f"{OF_UPLOAD}={digest(sorted(store.desk.in_use.files))[:8]}" if is_loose else ""

    def _key(self, study: Study) -> str:
        data = self._store.data
        if data == UPLOADED_DATA:
            return digest(study.name, study.scenes)
        return data if data.startswith(KEPT) else digest(str(study.path))

    @property
    def scenes(self) -> list[Scene]:
        if (study := self.study) is None:
            return self._loose
        return scenes_of(replace(study, scenes=tuple(self._drafted(study))), self._store.data)

    def _drafted(self, study: Study) -> Stored:
        """The draft, with what others have added to the study or deleted since it was begun."""
        before, draft = self._drafts.get(self._key(study), ([], []))
        kept = [one for one in draft if one in study.scenes or one not in before]
        new = [one for one in study.scenes if one not in before and one not in draft]
        return [*kept, *new]

    def as_kept(self, scene: Scene) -> Scene:
        """As it comes back among the `scenes`."""
        if (study := self.study) is None:
            return scene
        data = self._store.data
        return scenes_of(replace(study, scenes=(as_stored(scene, data),)), data)[0]

    def change(self, scenes: Sequence[Scene]) -> None:
        if (study := self.study) is None:
            self._loose = list(scenes)
            self._remember("scenes", scenes_text(scenes))
            return
        draft = [as_stored(scene, self._store.data) for scene in scenes]
        self._drafts[self._key(study)] = list(study.scenes), draft
        self._remember("drafts", json.dumps(self._drafts))

    def for_study(self, *, is_pair: bool) -> list[Scene]:
        """Those that go into a study of what is on show."""
        if self.study is not None and self.study.is_pair == is_pair:
            return self.scenes

        def belongs(scene: Scene) -> bool:
            shared, own = split_query(scene.query)
            case = own.get("case", "storms") if shared.get("page") == "warp" else "archive"
            if is_pair or case != "archive":
                return is_pair and case == "upload"
            is_of_another = OF_UPLOAD in shared and f"{OF_UPLOAD}={shared[OF_UPLOAD]}" != self.mark
            return shared.get("data", DEFAULT_DATA_SET) == self._store.data and not is_of_another

        return list(filter(belongs, self._loose))

    def saver(self, scenes: Sequence[Scene]) -> Callable[[], None]:
        """What to call once these scenes are safe in a study, so that the browser lets them go."""
        study = self.study
        key = study and self._key(study)
        saved = self._drafts.get(key or "")

        def let_go() -> None:
            if key and self._drafts.get(key) is saved and self._drafts.pop(key, None):
                self._remember("drafts", json.dumps(self._drafts))
            if any(scene in self._loose for scene in scenes):
                self._loose = [scene for scene in self._loose if scene not in scenes]
                self._remember("scenes", scenes_text(self._loose))

        return let_go

    def restore(self, kind: str, text: str) -> None:
        """From the browser's storage, which another tab may have changed."""
        if kind == "scenes":
            self._loose = read_scenes(text)
            return
        with suppress(ValueError, TypeError, AttributeError, RecursionError):
            self._drafts = {
                key: (_stored(before), _stored(draft))
                for key, (before, draft) in json.loads(text).items()
            }


def _stored(listed: list[list[Any]]) -> Stored:
    scenes = (StoredScene(*entry) for entry in listed)
    return [one._replace(cards=tuple(one.cards)) for one in scenes]
