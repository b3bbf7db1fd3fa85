"""PowerPoint templates that are too large, or damaged."""

import io
import re
import zipfile

import pptx
import pytest

from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.export import template


def changed(name, change, packing=zipfile.ZIP_DEFLATED):
    pptx.Presentation().save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as given:
        parts = {own: given.read(own) for own in given.namelist()}
    with zipfile.ZipFile(output := io.BytesIO(), "w", packing) as copy:
        for own, part in (parts | {name: change(parts.get(name))}).items():
            copy.writestr(own, part)
    return output.getvalue()


@pytest.mark.parametrize(
    ("name", "part", "cause"),
    [("a.png", bytes(10**6), "more than 1 MB"), ("a.xml", b"<a/>" * 10**5, "100,000 tags")],
    ids=["bytes", "tags"],
)
def test_a_limit_is_named(monkeypatch, name, part, cause):
    monkeypatch.setattr(template, "MOST_MEGABYTES", 1)
    monkeypatch.setattr(template, "_MOST_TAGS", 10**5)
    with pytest.raises(FieldcastError, match=cause):
        template.opened_template(changed(name, lambda _: part))


def test_damage_is_put_into_words():
    main = "ppt/presentation.xml"
    sound = changed(main, bytes)
    template.opened_template(sound)
    for content in (
        sound[:60] + b"\xff" * 30 + sound[90:],
        changed(main, lambda part: re.sub(rb"<p:sldSz[^>]*>", b"", part)),
        changed(main, bytes, zipfile.ZIP_BZIP2),
    ):
        with pytest.raises(FieldcastError, match="is damaged"):
            template.opened_template(content)
