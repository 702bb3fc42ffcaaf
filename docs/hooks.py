"""MkDocs hooks: add the generated references, and the pages that live outside docs/."""

import posixpath
import re
import runpy
from pathlib import Path

from mkdocs.structure.files import File

DOCS = Path(__file__).parent
ROOT = DOCS.parent
CARDS = {
    path.relative_to(ROOT).as_posix(): f"models/{'-'.join(path.relative_to(ROOT).parts[1:])}"
    for weights in sorted((ROOT / "plugins").rglob("*.npz"))
    if (path := weights.with_suffix(".md")).exists()
}
OUTSIDE = CARDS | {
    "README.md": "index.md",
    "CHANGELOG.md": "changelog.md",
    "CONTRIBUTING.md": "contributing.md",
    "SECURITY.md": "security.md",
    "LICENSE": "license.md",
}
"""From the path in the repository to that in the site."""


def on_config(config):
    sections = {name: pages for each in config.nav for name, pages in each.items()}
    sections["Methods"][-1]["Model cards"] = list(CARDS.values())
    sections["Benchmarks"][1:] = sorted(f"benchmarks/{p.name}" for p in DOCS.glob("benchmarks/*"))


def on_files(files, config):
    nodes, api = (runpy.run_path(str(DOCS / f"make_{n}_reference.py")) for n in ("node", "api"))
    pages = {page: (ROOT / path).read_text("utf-8") for path, page in OUTSIDE.items()}
    pages |= {"nodes.md": nodes["page"](), "deprecated.md": nodes["deprecated_page"]()}
    pages["api.md"] = api["page"]()
    for page, text in pages.items():
        files.append(File.generated(config, page, content=text))


def on_page_markdown(markdown, page, config, files):
    """Links are written for the repository, so that they also work there."""
    here = page.file.src_uri
    source = next((path for path, each in OUTSIDE.items() if each == here), f"docs/{here}")

    def in_site(link):
        path = posixpath.normpath(posixpath.join(posixpath.dirname(source), link[0]))
        target = OUTSIDE.get(path) or posixpath.relpath(path, "docs")
        return posixpath.relpath(target, posixpath.dirname(here) or ".")

    return re.sub(r"(?<=\]\()(?!https?:)[^)#\s]+", in_site, markdown)
