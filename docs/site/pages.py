"""Gather what Zensical builds the site from: docs/, the README, the credits and the API.

Zensical has no hooks and reads one folder alone, so `make docs` runs this first.
"""

import ast
import json
import re
import shutil
from pathlib import Path

ROOT = Path(__file__).parents[2]
BUILD = ROOT / "build"
PAGES = BUILD / "manual-pages"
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


def navigation() -> dict[str, list[str]]:
    """The sections and pages of the README's table, in its order, and then the API."""
    table = (ROOT / "README.md").read_text(encoding="utf-8").split("| Page | Covers |")[1]
    _, *parts = re.split(r"(?m)^\| \*\*(.+)\*\* ", table.split("\n\n")[0])
    sections = {
        title: re.findall(r"(?m)^\| \[.+?\]\(docs/(.+?)\)", rows)
        for title, rows in zip(parts[::2], parts[1::2], strict=True)
    }
    listed = {name for names in sections.values() for name in names}
    if left_out := sorted({path.name for path in ROOT.glob("docs/*.md")} - listed):
        raise SystemExit(f"The README's table of pages lacks {', '.join(left_out)}.")
    sections[parts[0]].insert(0, "index.md")
    return sections | {"Python API": [api_path(title) for title in api_groups()]}


def with_site_links(markdown: str) -> str:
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


def gather_pages() -> None:
    shutil.rmtree(PAGES, ignore_errors=True)
    shutil.copytree(ROOT / "docs/images", PAGES / "images")
    shutil.copy(ROOT / "docs/site/iframe-worker.js", PAGES)
    sources = {path.name: path for path in ROOT.glob("docs/*.md")}
    sources |= {name: ROOT / source for source, name in ELSEWHERE.items()}
    for name, path in sources.items():
        text = with_site_links(path.read_text(encoding="utf-8"))
        (PAGES / name).write_text(text, encoding="utf-8")
    (PAGES / "api").mkdir()
    paths = public_names()
    for title, names in api_groups().items():
        text = api_page(title, {name: paths[name] for name in names})
        (PAGES / api_path(title)).write_text(text, encoding="utf-8")


def check_links_to_files() -> None:
    """Zensical checks pages, anchors and images, but lets a link to any other file pass."""
    for page in sorted(PAGES.glob("*.md")):
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
            if not (PAGES / target).is_file():
                raise SystemExit(f"{page.name} links to {target}, which is not in the site.")


def write_settings() -> None:
    settings = (ROOT / "docs/site/zensical.toml").read_text(encoding="utf-8")
    for title, pages in navigation().items():
        settings += f"\n[[project.nav]]\n{json.dumps(title)} = {json.dumps(pages)}\n"
    (BUILD / "zensical.toml").write_text(settings, encoding="utf-8")


if __name__ == "__main__":
    gather_pages()
    check_links_to_files()
    write_settings()
