"""The page of input tables, from the schemas that the stocks and studies declare."""

import re
from collections.abc import Iterable, Iterator
from importlib import import_module

from capjax import reading
from capjax.core.settings import flag_name
from capjax.reading.schema import STATUS, Column, Schema
from capjax.studies.commands import COMMANDS
from manual.markdown import ROOT, Pages, code, table, values
from manual.packages import docstrings

_INTRODUCTION = """\
This page lists the columns of each input table, by stock or command and by flag.
[Input files](../inputs.md) describes other formats, and `capjax init` writes examples. A header may
differ in case and punctuation, and may state another unit. Other columns are ignored."""

_SEVERAL = "Any stock"
_HEADINGS = {
    "barents": "Barents Sea",
    "iceland": "Iceland",
    "newfoundland": "Newfoundland",
    "survey": "Surveys",
    "assessed": "Assessed stocks",
    "cohorts": "fit survival",
    "life_cycle_tables": "fit life-cycle",
}
"""For the parts of ``capjax.stocks``. A study's own tables stand under its command."""

_FIELDS = {
    "ANY_FISH": "fish",
    "AT_AGE": "survey",
    "CURVES": "maturation_replicates",
    "CVS": "cv_table",
    "DATA": "cohorts",
    "FED_COD": "cod",
    "MODELS": "operating_models",
    "MORTALITIES": "cohorts",
    "PARAMETERS": "parameter_table",
    "RATES": "survival",
    "SEASONS": "consumption",
    "SERIES": "survey",
    "SURVEYS": "survey",
    "catch": "catches",
    "number": "cohorts",
}
"""The settings of the schemas that are not named after theirs."""


def pages() -> Pages:
    """The columns of every table."""
    groups = {_SEVERAL: {"--survey": [reading.SURVEY]}}
    groups["fit maturation"] = {"--catches": [reading.MONTHLY_CATCHES]}
    for heading, flag, schema in declared():
        groups.setdefault(heading, {}).setdefault(flag, []).append(schema)
    blocks = ["# Tables", _INTRODUCTION]
    for heading in sorted(groups, key=lambda name: (name in COMMANDS, name)):
        blocks.append(f"## {heading}")
        for flag, schemas in groups[heading].items():
            forms = sorted(_plain(schemas), key=lambda form: len(form.columns))
            fullest = {tuple(_needed(form)): _columns(form) for form in forms}
            blocks += [f"### {code(flag)}", "\n\nOr:\n\n".join(reversed(fullest.values()))]
    return {"tables": blocks}


def declared() -> Iterator[tuple[str, str, Schema]]:
    """Each public schema of a stock or a study, after its heading and its flag."""
    for file in sorted(ROOT.glob("capjax/st*/**/*.py")):
        if not re.search(r"\b(Schema|either)\(", file.read_text("utf-8")):
            continue
        parts = file.relative_to(ROOT).with_suffix("").parts
        module = import_module(".".join(parts))
        own = (name for name, each in COMMANDS.items() if f"{module.__package__}." in "".join(each))
        stock = _HEADINGS.get(parts[-1]) or _HEADINGS.get(parts[2])
        heading = stock if parts[1] == "stocks" else next(own, None)
        for name in docstrings(file):
            found = getattr(module, name)
            for key, each in found.items() if isinstance(found, dict) else [(name, found)]:
                if isinstance(each, Schema):
                    yield heading or _SEVERAL, flag_name(_FIELDS.get(key, key).lower()), each


def _plain(schemas: Iterable[Schema]) -> Iterator[Schema]:
    """The schemas and their forms, but for those that other programs write."""
    for schema in schemas:
        # A survey's last two forms are its long and its wide table.
        forms = schema.forms[-2:] if schema.name == reading.SURVEY.name else schema.forms
        if not re.search("StoX|FLR", schema.name):
            yield from [schema] * bool(schema.columns or schema.ages)
            yield from _plain(forms)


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
    return code(column.name), needed, held or "Text", code(*dict.fromkeys(column.aliases))
