"""Scenes, and the file in which they are kept."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl

from fieldcast.studies.parsing import MOST_CARDS, MOST_SCENES
from fieldcast.studies.study import StoredScene, Study
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.presenting.narration import Facts
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.url import OF_A_TALK, query_of, query_text
from fieldcast_dashboard.views import View

FORMAT, VERSION = "fieldcast-scenes", 2
#: The key in a scene's view that says which upload it was made of.
OF_UPLOAD = "files"
LARGEST_FILE = 5_000_000


@dataclass(frozen=True)
class Scene:
    """A view, as the query of its URL, and the slide that is made of it. See `StoredScene`."""

    query: str
    caption: str = ""
    title: str = ""
    notes: str = ""
    cards: tuple[str, ...] = ()
    basis: str = ""
    #: In a tour, what computes the caption.
    tell: Callable[[Facts], str] | None = None

    @property
    def stored(self) -> StoredScene:
        return StoredScene(self.query, self.caption, self.title, self.notes, self.cards, self.basis)


def pinned_query(view: View, selection: Selection | None) -> str:
    """The view with its automatic choices spelled out, so that later defaults cannot change it."""
    fixed = dict.fromkeys(("theme", *OF_A_TALK), "")
    if selection is not None and not view.page.stands_alone:
        methods = ";".join(method.id for method in selection.chosen)
        fixed |= {"data": selection.data, "methods": methods, "date": selection.date}
        # A study that is kept later may open its data otherwise.
        if len(selection.collection.leads) > 1:
            fixed["lead"] = selection.archive.lead
        if (source := selection.collection.source) and source.options.window:
            fixed["window"] = str(source.options.window)
    fixed["page"] = view.store.page
    return query_of(view.store, view.page, fixed)


def scenes_of(study: Study, data: str) -> list[Scene]:
    """A study's scenes, where its data goes by this name."""
    views = (query_text({"data": data} | dict(parse_qsl(one.view))) for one in study.scenes)
    return [Scene(view, *one[1:]) for view, one in zip(views, study.scenes, strict=True)]


def as_stored(scene: Scene, data: str | None) -> StoredScene:
    """In a study, a scene follows its data wherever that goes, and its labels and colours."""
    texts = {k: v for k, v in parse_qsl(scene.query) if k not in ("labels", "colours", OF_UPLOAD)}
    own = {"data": ""} if data in (None, texts.get("data")) else {}
    return scene.stored._replace(view=query_text({"page": "fields"} | texts | own))


def scenes_text(scenes: Sequence[Scene]) -> str:
    """In version 1 if that can hold them, so that an earlier Fieldcast opens them too."""
    listed = [
        {"caption": scene.caption} | {k: v for k, v in scene.stored._asdict().items() if v}
        for scene in scenes
    ]
    listed = [entry | {"view": scene.query} for entry, scene in zip(listed, scenes, strict=True)]
    version = VERSION if any(len(entry) > 2 for entry in listed) else 1
    return json.dumps(
        {"format": FORMAT, "version": version, "scenes": listed}, indent=2, ensure_ascii=False
    )


def read_scenes(content: str | bytes) -> list[Scene]:
    if len(content) > LARGEST_FILE:
        raise FieldcastError(
            f"This file is too large to hold scenes: the limit is {LARGEST_FILE // 10**6} MB. "
            "Is it the right one?"
        )
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise FieldcastError(
            f"This is not a scenes file: it is not valid JSON ({error})."
        ) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise FieldcastError(f'This is not a scenes file: it lacks "format": "{FORMAT}".')
    if document.get("version") not in (1, VERSION):
        raise FieldcastError(
            f"These scenes have format version {document.get('version')}, and this Fieldcast "
            f"reads up to version {VERSION}. Upgrade Fieldcast to open them."
        )
    listed = document.get("scenes")
    if not isinstance(listed, list) or len(listed) > MOST_SCENES:
        raise FieldcastError(f"A scenes file holds a list of at most {MOST_SCENES} scenes.")
    return [_scene(number, entry) for number, entry in enumerate(listed, 1)]


def _scene(number: int, entry: Any) -> Scene:
    own = entry if isinstance(entry, dict) else {}
    texts = {name: own.get(name, "") for name in ("caption", "title", "notes", "basis")}
    if not all(isinstance(text, str) for text in (own.get("view"), *texts.values())):
        raise FieldcastError(
            f'Scene {number} needs a "view" as text, and so are its "title", "caption" and "notes".'
        )
    cards = own.get("cards", [])
    if not (isinstance(cards, list) and all(isinstance(key, str) for key in cards)):
        raise FieldcastError(f'Scene {number} needs its "cards" as a list of names.')
    if len(cards) > MOST_CARDS:
        raise FieldcastError(f"Scene {number} has {len(cards)} cards; a slide takes {MOST_CARDS}.")
    return Scene(own["view"], cards=tuple(cards), **texts)
