"""The page of input tables, from the schemas that the stocks and studies declare."""

import re
from collections.abc import Iterator
from importlib import import_module

from capjax import reading
from capjax.reading.schema import STATUS, Column, Schema
from capjax.studies.commands import COMMANDS
from manual.markdown import ROOT, Pages, code, table, values
from manual.packages import docstrings

_INTRODUCTION = """\
This page lists the columns of each input table, in its plainest form. [Input files](../inputs.md)
describes the other formats, and `capjax init` writes examples. A header may differ in case and
punctuation, and may state another unit. Other columns are ignored."""

_HEADINGS = {
    "barents": "Barents Sea",
    "iceland": "Iceland",
    "newfoundland": "Newfoundland",
    "survey": "Surveys",
    "assessed": "Assessed stocks",
    "cohorts": "fit survival",
    "replicates": "Several commands",
}
"""For the parts of ``capjax.stocks``. A study's own tables stand under its command."""


def pages() -> Pages:
    """The columns of every table."""
    groups: dict[str, list[Schema]] = {
        "Several commands": [reading.SURVEY, reading.MONTHLY_CATCHES]
    }
    for heading, schema in _declared():
        groups.setdefault(heading, []).append(schema)
    blocks = ["# Tables", _INTRODUCTION]
    for heading, schemas in groups.items():
        fullest: dict[tuple[str, ...], Schema] = {}
        for form in sorted(_plain(schemas), key=lambda form: len(form.columns)):
            fullest[form.name, *_needed(form)] = form
        blocks.append(f"## {heading}")
        for name in dict.fromkeys(form.name for form in _plain(schemas)):
            forms = [_columns(form) for form in fullest.values() if form.name == name]
            blocks += [f"### {name[0].upper()}{name[1:]}", "\n\nOr:\n\n".join(forms)]
    return {"tables": blocks}


def _declared() -> Iterator[tuple[str, Schema]]:
    for file in sorted(ROOT.glob("capjax/st*/**/*.py")):
        if not re.search(r"\b(Schema|either)\(", file.read_text("utf-8")):
            continue
        parts = file.relative_to(ROOT).with_suffix("").parts
        module = import_module(".".join(parts))
        own = (name for name, each in COMMANDS.items() if f"{module.__package__}." in "".join(each))
        heading = _HEADINGS.get(parts[2]) if parts[1] == "stocks" else next(own, None)
        for name in docstrings(file):
            found = getattr(module, name)
            for each in found.values() if isinstance(found, dict) else [found]:
                if isinstance(each, Schema):
                    yield heading or "Several commands", each


def _plain(schemas: list[Schema]) -> Iterator[Schema]:
    """The schemas, and those of their forms that they are named after."""
    for schema in schemas:
        named = [form for form in schema.forms if form.name in schema.name.split(" or ")]
        if schema.columns or schema.ages:
            yield from (schema, *named)
        else:
            # A survey's last two forms are its long and its wide table.
            yield from _plain(named if " or " in schema.name else named[-2:])


def _needed(form: Schema) -> list[str]:
    return [column.name for column in form.columns if column.required] + ["age"] * bool(form.ages)


def _columns(form: Schema) -> str:
    rows = [_row(column) for column in form.columns if column.name != STATUS.name]
    if form.ages:
        name = form.ages.value.name
        rows.append((f"`age1`, `age2`…, or `age` and `{name}`", *_row(form.ages.value)[1:]))
    return table(("Column", "Needed", "Values", "Other headers"), rows)


def _row(column: Column) -> tuple[str, ...]:
    quantity = column.quantity
    held = f"{quantity.name[0].upper()}{quantity.name[1:]}: {values(quantity)}" if quantity else ""
    needed = "Yes" + ", but cells may be empty" * column.blank_ok if column.required else "No"
    return code(column.name), needed, held or "Text", code(*column.aliases)
