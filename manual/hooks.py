"""MkDocs hooks that bring into the site whatever the pages link to outside docs.

A link in a page names a file of the repository, so that it works in plain Markdown. On the site a
Python file is shown as its docstrings, a notebook as its cells, and other files as they are.
"""

import ast
import json
import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parent.parent
LINK = re.compile(r"(```.*?```)|(?<=\]\()(?!https?:)([^)#\s]+)", re.DOTALL)


def on_config(config: MkDocsConfig) -> None:
    """Puts each command's page in the navigation."""
    listed = (ROOT / "docs" / "reference" / "commands.md").read_text("utf-8")
    pages = ["commands.md", *re.findall(r"^\| \[.*?\]\((.*?)\)", listed, re.MULTILINE)]
    config.nav[-1]["Reference"][0] = {"Commands": [f"reference/{page}" for page in pages]}


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Follows the links of every page, and adds the files that they lead to."""
    waiting = [f"docs/{file.src_uri}" for file in files.documentation_pages()]
    seen = set(waiting)

    def relinked(text: str, path: str) -> str:
        def link(found: re.Match[str]) -> str:
            target = posixpath.normpath(posixpath.join(posixpath.dirname(path), found[0]))
            if found[1] or not (ROOT / target).is_file():
                return found[0]
            if target not in seen:
                seen.add(target)
                waiting.append(target)
            return posixpath.relpath(_place(target), posixpath.dirname(_place(path)) or ".")

        return LINK.sub(link, text)

    while waiting:
        path = waiting.pop()
        place = _place(path)
        content = (
            relinked(_page(path), path) if place.endswith(".md") else (ROOT / path).read_bytes()
        )
        if present := files.get_file_from_path(place):
            files.remove(present)
        files.append(File.generated(config, place, content=content))


def _place(path: str) -> str:
    """Where the site has a file of the repository."""
    if path.endswith(".py"):
        return f"reference/modules/{_module(path)}.md"
    if path == "LICENSE" or path.endswith(".ipynb"):
        return path.removesuffix(".ipynb") + ".md"
    return path.removeprefix("docs/").replace("capjax/data/", "bundled/")


def _module(path: str) -> str:
    inside = re.sub(r"^(fitting|kernels)/|(/__init__)?\.py$", "", path)
    return inside.replace("/", ".")


def _page(path: str) -> str:
    text = (ROOT / path).read_text("utf-8")
    if path.endswith(".ipynb"):
        return "\n\n".join(map(_cell, json.loads(text)["cells"]))
    if path.endswith(".py"):
        return _docstrings(_module(path))
    return text


def _cell(cell: dict[str, Any]) -> str:
    text = "".join(cell["source"])
    return f"```python\n{text}\n```" if cell["cell_type"] == "code" else text


def _docstrings(module: str) -> str:
    """The page of a module, which says what can be imported from it."""
    page = f"::: {module}"
    if module == "capjax.output.result":
        page += "\n    options: { inherited_members: true }"
    if not module.startswith("capjax."):
        return page
    public = [
        f"`capjax.{node.names[0].name}`"
        for node in ast.parse((ROOT / "capjax" / "__init__.pyi").read_bytes()).body
        if isinstance(node, ast.ImportFrom) and f"capjax.{node.module}" == module
    ]
    use = f" Its public names are {', '.join(public)}." if public else ""
    return f"{page}\n\n---\n\nThe path of this module may change between releases.{use}"
