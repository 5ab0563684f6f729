"""The few tables of the annual Barents Sea advice, with the last bundled year as their example."""

from io import BytesIO
from typing import NamedTuple

import pandas as pd

from capjax.core.source import bundled_source


class Example(NamedTuple):
    """A table for the setting `field`, and what the user is to put in it."""

    field: str
    file: str
    content: bytes
    about: str


def barents_year() -> list[Example]:
    """Only what is observed. Each table extends the bundled history."""
    survey, cod, seasons, stomachs = (
        pd.read_csv(BytesIO(bundled_source(f"barents/{name}.csv").content), dtype=str)
        for name in ("survey_2004_2021", "cod", "consumption", "stomach_immature_fraction")
    )
    # The winter of 2020 is the last for which the report prints all that a season needs.
    cod = cod[cod["year"] >= "2020"]
    tables = {
        ("survey", "survey"): (
            survey[survey["year"] == "2021"],
            "The autumn surveys: billions by length and age, and mean weights.",
        ),
        ("cod", "cod"): (
            cod[["year", "age", "number_billion", "weight_kg", "mature"]],
            "The cod on 1 January, last winter and the coming one. A folder of the assessment's "
            "own tables will do too.",
        ),
        ("svalbard", "svalbard"): (
            _wide(cod, "svalbard"),
            "The share of the immature cod that was near Svalbard, by winter and age.",
        ),
        ("consumption", "catches"): (
            seasons[seasons["survey_year"] == "2019"].filter(regex="year|catch"),
            "Each past season's catch in million tonnes, by the year of its survey.",
        ),
        ("stomachs", "stomachs"): (
            stomachs.merge(_wide(cod, "capelin_eaten_kg_month")),
            "By winter, the immature share of the capelin in cod stomachs, and the kg of capelin "
            "that a cod of each age ate in a month.",
        ),
    }
    return [
        Example(field, f"{name}.csv", table.to_csv(index=False, lineterminator="\n").encode(), text)
        for (field, name), (table, text) in tables.items()
    ]


def _wide(cod: pd.DataFrame, column: str) -> pd.DataFrame:
    table = cod.pivot(index="year", columns="age", values=column)[cod["age"].unique()]
    return table.add_prefix("age").reset_index()
