"""MkDocs hooks for the pages that are not in docs/: the README, the credits and the API."""

import ast
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).parents[2]
#: Files elsewhere in the project that the manual links to, and their pages in the site.
ELSEWHERE = {
    "README.md": "index.md",
    "LICENSE": "licence.md",
    "assets/fieldcast_assets/CREDITS.md": "map-credits.md",
    "sample_data/fieldcast_data/CREDITS.md": "sample-credits.md",
}


def public_names() -> dict[str, str]:
    """Each `fc.` name and the path that it is imported from."""
    stub = ast.parse((ROOT / "core/fieldcast/__init__.pyi").read_text(encoding="utf-8"))
    return {
        name.name: f"fieldcast.{line.module}.{name.name}"
        for line in stub.body
        if isinstance(line, ast.ImportFrom)
        for name in line.names
    }


def api_groups() -> dict[str, list[str]]:
    """The rows of the reference's table of names: one page of the API each."""
    reference = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    table = reference.split("| For | `fc.` |\n|---|---|\n")[1].split("\n\n")[0]
    rows = (row.strip("| ").split(" | ") for row in table.splitlines())
    return {title: re.findall(r"`(\w+)`", names) for title, names in rows}


def api_path(title: str) -> str:
    return f"api/{title.lower().replace(' ', '-')}.md"


def api_page(title: str, paths: dict[str, str]) -> str:
    entries = (
        f"::: {path}\n    options: {{heading: fc.{name}, toc_label: fc.{name}}}"
        for name, path in paths.items()
    )
    return "\n\n".join([f"# {title}", "The examples assume `import fieldcast as fc`.", *entries])


def on_config(config: MkDocsConfig) -> None:
    reference = next(section["Reference"] for section in config.nav if "Reference" in section)
    reference[-1]["API"] = [{title: api_path(title)} for title in api_groups()]


def on_files(files: Files, config: MkDocsConfig) -> None:
    for source, path in ELSEWHERE.items():
        text = (ROOT / source).read_text(encoding="utf-8")
        page = File.generated(config, path, content=text, inclusion=InclusionLevel.NOT_IN_NAV)
        files.append(page)
    paths = public_names()
    for title, names in api_groups().items():
        text = api_page(title, {name: paths[name] for name in names})
        files.append(File.generated(config, api_path(title), content=text))


def on_page_markdown(markdown: str, **_context: object) -> str:
    """Point links at the site's pages, and link each public name to its entry in the API."""
    markdown = markdown.replace("](docs/", "](")
    for source, path in ELSEWHERE.items():
        markdown = markdown.replace(f"](../{source})", f"]({path})")
        markdown = markdown.replace(f"]({source})", f"]({path})")
    paths = public_names()
    for title, names in api_groups().items():
        row = f"| {title} | " + ", ".join(f"`{name}`" for name in names)
        links = (f"[`{name}`]({api_path(title)}#{paths[name]})" for name in names)
        markdown = markdown.replace(row, f"| {title} | {', '.join(links)}")
    return markdown
