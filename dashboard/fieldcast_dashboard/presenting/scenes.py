"""Scenes, and the file in which they are kept."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from urllib.parse import parse_qsl

from fieldcast.studies.parsing import MOST_SCENES
from fieldcast.studies.study import StoredScene, Study
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.blocks import Block, Note
from fieldcast_dashboard.presenting.narration import Facts
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.url import query_of, query_text
from fieldcast_dashboard.views import View

FORMAT, VERSION = "fieldcast-scenes", 1
#: The key in a scene's view that says which upload it was made of.
OF_UPLOAD = "files"
LARGEST_FILE = 5_000_000


@dataclass(frozen=True)
class Scene:
    """A view, as the query of its URL, with a caption that is written or computed."""

    query: str
    caption: str = ""
    tell: Callable[[Facts], str] | None = None

    def narrate(self, selection: Selection | None, blocks: Sequence[Block]) -> str:
        return self.tell(Facts(selection, blocks)) if self.tell and selection else self.caption


def without_repeats(blocks: Sequence[Block], caption: str) -> list[Block]:
    """The blocks, less a plain answer that the caption has given already."""
    return [
        b for b in blocks if not (isinstance(b, Note) and b.tone == "answer" and b.text in caption)
    ]


def pinned_query(view: View, selection: Selection | None) -> str:
    """The view with its automatic choices spelled out, so that later defaults cannot change it."""
    fixed = dict.fromkeys(("presenting", "theme", "tour", "scene"), "")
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
    return [Scene(view, one.caption) for view, one in zip(views, study.scenes, strict=True)]


def as_stored(scene: Scene, data: str | None) -> StoredScene:
    """In a study, a scene follows its data wherever that goes, and its labels and colours."""
    texts = {k: v for k, v in parse_qsl(scene.query) if k not in ("labels", "colours", OF_UPLOAD)}
    own = {"data": ""} if data in (None, texts.get("data")) else {}
    return StoredScene(query_text({"page": "fields"} | texts | own), scene.caption)


def scenes_text(scenes: Sequence[Scene]) -> str:
    listed = [{"caption": scene.caption, "view": scene.query} for scene in scenes]
    return json.dumps(
        {"format": FORMAT, "version": VERSION, "scenes": listed}, indent=2, ensure_ascii=False
    )


def read_scenes(content: str | bytes) -> list[Scene]:
    if len(content) > LARGEST_FILE:
        raise FieldcastError("This file is far too large to hold scenes. Is it the right one?")
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise FieldcastError(
            f"This is not a scenes file: it is not valid JSON ({error})."
        ) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise FieldcastError(f'This is not a scenes file: it lacks "format": "{FORMAT}".')
    if document.get("version") != VERSION:
        raise FieldcastError(
            f"These scenes have format version {document.get('version')}, and this Fieldcast "
            f"reads version {VERSION}. Upgrade Fieldcast to open them."
        )
    listed = document.get("scenes")
    if not isinstance(listed, list) or len(listed) > MOST_SCENES:
        raise FieldcastError(f"A scenes file holds a list of at most {MOST_SCENES} scenes.")
    scenes = []
    for number, entry in enumerate(listed, 1):
        own = entry if isinstance(entry, dict) else {}
        view, caption = own.get("view"), own.get("caption", "")
        if not (isinstance(view, str) and isinstance(caption, str)):
            raise FieldcastError(f'Scene {number} needs a "view" and a "caption", both as text.')
        scenes.append(Scene(view, caption))
    return scenes
