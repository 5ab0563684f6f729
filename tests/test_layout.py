"""The shape of the code: no circles, and every released name at its released path."""

import ast
import inspect
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SOURCES = {
    ".".join(path.relative_to(folder).with_suffix("").parts).removesuffix(".__init__"): path
    for folder in (ROOT, ROOT / "fitting", ROOT / "kernels")
    for path in folder.glob("capjax*/**/*.py")
}
RELEASED = (ROOT / "tests" / "stored" / "surface-1.txt").read_text("utf-8").splitlines()
"""A line for each name of the first release: its path, its arguments, and its .members."""


def imported_by(path):
    """All imports, also those inside functions and under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            whole = [f"{node.module}.{alias.name}" for alias in node.names]
            yield from (name if name in SOURCES else node.module for name in whole)


def test_no_module_imports_itself_by_any_way():
    graph = {name: set(imported_by(path)) & set(SOURCES) for name, path in SOURCES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(SOURCES) > 300


def test_every_released_name_has_its_path_arguments_and_members():
    lost = []
    for place, *parts in map(str.split, RELEASED):
        module, name = place.split(":")
        found = getattr(import_module(module), name)
        lost += [place + part for part in parts if part[0] == "." and not hasattr(found, part[1:])]
        arguments = [part for part in parts if part[0] != "."]
        if hasattr(found, "model_fields"):
            lost += [f"{place}({each})" for each in arguments if each not in found.model_fields]
        elif arguments:
            every = inspect.signature(found).parameters.values()
            now = [each for each in every if "*" not in str(each).partition(":")[0]]
            by_position = [each.name for each in now if each.kind != each.KEYWORD_ONLY]
            ordered = [each for each in arguments if each in by_position]
            needed = {each.name for each in now if each.default is each.empty}
            if not (
                by_position[: len(ordered)] == ordered
                and needed <= set(arguments) <= {each.name for each in now}
            ):
                lost.append(place)
    assert lost == []


@pytest.mark.parametrize(
    "program",
    [
        "import capjax.mse.statistics; capjax.mse.statistics.estimates",
        "from capjax.mse import statistics; statistics.estimates",
        "from capjax.fits.model import Model; from capjax.fits import analysis\n"
        "assert analysis.Model is Model",
    ],
)
def test_a_moved_module_imports_in_each_way_from_a_cold_start(program):
    subprocess.run([sys.executable, "-c", program], check=True)
