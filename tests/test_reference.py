"""The reference is what the code gives, and every public name has something to show in it."""

import ast
import doctest
import inspect
from pkgutil import resolve_name

import pytest

import capjax
from capjax.core.options import options_of
from capjax.studies.commands import COMMANDS
from manual import markdown, packages, reference, tables

MAIN = [
    *("capjax:init", "capjax:compare"),
    *(f"capjax_kernels.engine:{name}" for name in ("collect", "replicate", "summarise")),
    *("capjax_kernels.stream:Stream", "capjax_kernels.season:winter"),
    *("capjax_fitting.fit:fit", "capjax_fitting.newton:constrained_newton"),
]
"""Beside these, test_interface.py asks for an example of each command's function."""


def test_the_committed_pages_are_up_to_date():
    committed = {page.name: page.read_text("utf-8") for page in reference.FOLDER.glob("*.md")}
    pages = reference.pages()
    stale = [name for name in committed | pages if committed.get(name) != pages.get(name)]
    assert stale == [], "run python -m manual"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_described(name):
    options = options_of(COMMANDS[name].settings())
    assert [each.flag for each in options if not each.description and not each.hidden] == []


def test_every_table_stands_under_a_flag_that_takes_one():
    every = (option for each in COMMANDS.values() for option in options_of(each.settings()))
    flags = {option.flag for option in every if option.table}
    assert {flag for _, flag, _ in tables.declared()} - flags == set(), "see manual/tables.py"


def test_every_public_name_of_capjax_has_a_docstring():
    def described(thing):
        # A dataclass without one is given its signature.
        return thing.__doc__ and not thing.__doc__.startswith(f"{thing.__name__}(")

    assert [name for name in capjax.__all__ if not described(getattr(capjax, name))] == []


@pytest.mark.parametrize("package", packages.INNER)
def test_every_public_name_of_an_inner_package_has_a_docstring(package):
    bare = []
    for module, file in packages.modules(package).items():
        tree = ast.parse(file.read_bytes())
        found = packages.docstrings(file) | {"__doc__": ast.get_docstring(tree)}
        for owner in tree.body:
            if isinstance(owner, ast.ClassDef) and owner.name in found:
                found |= {
                    f"{owner.name}.{method.name}": ast.get_docstring(method)
                    for method in owner.body
                    if isinstance(method, ast.FunctionDef) and method.name[0] != "_"
                }
        bare += [f"{module}.{name}" for name, docstring in found.items() if not docstring]
    assert bare == []


@pytest.mark.parametrize("name", MAIN)
def test_a_main_name_has_an_example_with_an_answer(name):
    """pytest runs the examples themselves, as doctests."""
    examples = doctest.DocTestParser().get_examples(inspect.getdoc(resolve_name(name)))
    assert any(example.want for example in examples)


def test_a_docstring_keeps_its_equation_and_example_and_shows_markup_as_text():
    docstring = """Gives a*b for <age>, as ``c`` or --cod-year says.

        K = P B²

    Example:
        >>> 1 + 1
        2
    """
    assert markdown.paragraphs(docstring) == [
        r"Gives a\*b for &lt;age>, as `c` or `--cod-year` says.",
        "```text\nK = P B²\n```",
        "```pycon\n>>> 1 + 1\n2\n```",
    ]
