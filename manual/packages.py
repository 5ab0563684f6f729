"""A page for each package. Its links lead to the source, which the site shows as docstrings."""

import ast
import inspect
import re
from collections.abc import Iterator
from pathlib import Path

import capjax
from capjax.core.settings import Settings
from capjax.studies.commands import COMMANDS
from manual.commands import page_name
from manual.markdown import ROOT, Pages, code, paragraphs, source, summary, table

INNER = {
    "capjax_kernels": ROOT / "kernels" / "capjax_kernels",
    "capjax_fitting": ROOT / "fitting" / "capjax_fitting",
}


def pages() -> Pages:
    """The public names of the three packages."""
    return {"capjax": list(_outer())} | {name: list(_inner(name)) for name in INNER}


def modules(package: str) -> dict[str, Path]:
    """The files of an inner package, by the names that they are imported under."""
    files = {
        ".".join(file.relative_to(INNER[package].parent).with_suffix("").parts): file
        for file in INNER[package].rglob("*.py")
    }
    return dict(sorted((name.removesuffix(".__init__"), file) for name, file in files.items()))


def docstrings(file: Path) -> dict[str, str | None]:
    """The docstring of each public function, class and constant that a file defines."""
    body = ast.parse(file.read_bytes()).body
    found: dict[str, str | None] = {}
    for node, following in zip(body, [*body[1:], None], strict=False):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            found[node.name] = ast.get_docstring(node)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            text = following.value if isinstance(following, ast.Expr) else None
            names = [each.id for each in ast.walk(target) if isinstance(each, ast.Name)]
            found |= dict.fromkeys(names, getattr(text, "value", None))
    return {name: text for name, text in found.items() if not name.startswith("_")}


def _outer() -> Iterator[str]:
    things = {name: getattr(capjax, name) for name in sorted(capjax.__all__)}
    classes = {name: thing for name, thing in things.items() if inspect.isclass(thing)}
    by_function = {re.sub("[ -]", "_", name): name for name in COMMANDS}
    by_settings = {command.settings(): name for name, command in COMMANDS.items()}

    def link(name: str) -> str:
        return f"[{code(name)}]({source(things[name])})" if name in classes else code(name)

    def options(command: str) -> str:
        return f"[{code(command)}]({page_name(command)}.md)"

    yield "# capjax"
    yield from paragraphs(capjax.__doc__)
    for name in [*by_function, *(name for name in things if name not in by_function | classes)]:
        signature = inspect.signature(things[name])
        yield f"## {name}"
        if "settings" not in signature.parameters:
            arguments = [
                each.replace(annotation=each.empty) for each in signature.parameters.values()
            ]
            yield f"```python\ncapjax.{name}{inspect.Signature(arguments)}\n```"
        yield from paragraphs(things[name].__doc__)
        if name in by_function:
            results = " or ".join(map(link, signature.return_annotation.split(" | ")))
            yield f"It takes the options of {options(by_function[name])}, and returns {results}."

    settings = {name: kind for name, kind in classes.items() if issubclass(kind, Settings)}
    yield "## Results and errors"
    rows = [
        (link(name), summary(classes[name].__doc__)) for name in classes if name not in settings
    ]
    yield table(("Class", "Holds"), rows)
    yield "## Settings"
    rows = [(code(name), options(by_settings[kind])) for name, kind in settings.items()]
    yield table(("Class", "Its fields are the options of"), rows)


def _inner(package: str) -> Iterator[str]:
    about = {
        name: (file, ast.get_docstring(ast.parse(file.read_bytes())))
        for name, file in modules(package).items()
    }
    yield f"# {package}"
    yield from paragraphs(about.pop(package)[1])
    yield table(
        ("Module", "Holds", "Names"),
        (
            (
                f"[{code(name.partition('.')[2])}](../../{file.relative_to(ROOT).as_posix()})",
                summary(docstring),
                code(*docstrings(file)),
            )
            for name, (file, docstring) in about.items()
        ),
    )
