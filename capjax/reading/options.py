"""The options that settle what a file leaves open. Commands inherit them into their settings."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from capjax.core.quantities import Quantity
from capjax.core.settings import Flag, Settings, flag_name
from capjax.core.units import unit_named


def _as_entries(value: Any) -> Any:
    if isinstance(value, Mapping):
        return [f"{name}={choice}" for name, choice in value.items()]
    return [str(value)] if isinstance(value, str | int) else value


Entries = Annotated[tuple[str, ...], BeforeValidator(_as_entries)]


class Reading(Settings):
    """Options of every command that reads a table.

    Each applies to all the user's tables, or with a prefix to one: ``--decimal cod=comma``.
    None applies to a bundled table.

    In a config file, write ``decimal = "comma"`` or ``sheet = ["survey=2021", "cod=Cod"]``.

    The units are mm and cm; g, kg, t, kt and mt (million tonnes); individuals, thousands, millions
    and billions; fraction and percent. ``--unit`` calls the columns by age ``ages``. Once a unit is
    stated, values that look a thousand times off get a warning and are not refused.

    A stratum or survey may be named Total. Its row is taken for a total only if it has the sum or
    the mean of other rows, or lacks a value that a row of data needs. Save .ods and .xlsb as .xlsx.
    """

    decimal: Annotated[Entries, Flag("[INPUT=]point|comma", repeats=True)] = Field(
        (), description="Decimal mark, for numbers such as 1,234 that can be read both ways."
    )
    encoding: Annotated[Entries, Flag("[INPUT=]NAME", repeats=True)] = Field(
        (), description="Code page of a file that is not Unicode, such as cp1251."
    )
    sheet: Annotated[Entries, Flag("[INPUT=]NAME", repeats=True)] = Field(
        (), description="Worksheet, by name or number. Default: the one that has the columns."
    )
    column: Annotated[Entries, Flag("[INPUT.]COLUMN=HEADER", repeats=True)] = Field(
        (), description="The header under which a file has a column, such as weight_g=Vekt."
    )
    unit: Annotated[Entries, Flag("[INPUT.]COLUMN=UNIT", repeats=True)] = Field(
        (), description="The unit that a column's numbers are in, such as weight_kg=g."
    )

    def choice(self, option: str, table: str) -> str | None:
        """The value of `decimal`, `encoding` or `sheet` for the input named `table`."""
        chosen = dict(self._scoped(entry, "=") for entry in getattr(self, option))
        return chosen.get(table, chosen.get(""))

    def by_column(self, option: str, table: str) -> dict[str, str]:
        """The values of `column` or `unit` for the input named `table`, by column."""
        entries = [self._scoped(entry, ".") for entry in getattr(self, option)]
        pairs = [
            text.partition("=") for own in ("", table) for scope, text in entries if scope == own
        ]
        return {name.strip(): value.strip() for name, _, value in pairs}

    def _scoped(self, entry: str, sign: str) -> tuple[str, str]:
        prefix, found, rest = entry.partition(sign)
        for field in self.inputs():
            if found and prefix.strip() in (field, flag_name(field)[2:], self.flag(field)[2:]):
                return field, rest.strip()
        return "", entry.strip()

    @model_validator(mode="after")
    def _check_reading(self) -> Self:
        inputs = f"INPUT is one of {', '.join(self.flag(field)[2:] for field in self.inputs())}"
        for entry in self.decimal:
            if self._scoped(entry, "=")[1] not in ("point", "comma"):
                raise ValueError(f"--decimal {entry!r}: write [INPUT=]point or comma; {inputs}")
        for entry in self.encoding:
            try:
                "a".encode(self._scoped(entry, "=")[1])
            except (LookupError, ValueError):
                raise ValueError(
                    f"--encoding {entry!r}: write [INPUT=] and a code page like cp1252; {inputs}"
                ) from None
        for option, value in (("column", "HEADER"), ("unit", "UNIT")):
            for entry in getattr(self, option):
                name, _, text = self._scoped(entry, ".")[1].partition("=")
                if not name or not text or "." in name:
                    raise ValueError(
                        f"--{option} {entry!r}: write [INPUT.]COLUMN={value}; {inputs}"
                    )
                if option == "unit" and unit_named(text) is None:
                    raise ValueError(f"--unit {entry!r}: {text!r} is not a unit that capjax knows")
        return self


class SurveyReading(Reading):
    """Options of a command that reads the survey by length and age. They apply to that table.

    Reading stops, and names one of them, if the greatest length is not from 3 to 45 cm, a year's
    total is not from 1 to 3,000 billion, a weight is 30 times off for its length, a length fits
    no class or looks like a midpoint, a class has two rows, or a number is empty in a table that
    mostly writes its zeros. Printed totals are checked, and a missing weight is biomass over
    number. Fish with no weight get a warning if they would be over 1% of the maturing biomass and
    10 kt.

    StoX files are in individuals and grams unless they have a Unit column. Their rows without a
    Survey, or whose includeintotal is false, are left out. A report of biomass alone gives the
    right biomass with assumed numbers, and a warning.
    """

    length_mark: Literal["lower", "midpoint", "upper"] | None = Field(
        None, description="Which point of its class a length in the survey table is."
    )
    class_width: Annotated[float | None, Quantity("a length class", "cm", (0.1, 5), (0.25, 1))] = (
        Field(None, description="Width of the length classes, cm. Default: from the table.")
    )
    length_unit: Literal["cm", "mm"] | None = Field(
        None, description="Unit of the survey's lengths. Default: from the header, or cm."
    )
    number_unit: Literal["individuals", "thousands", "millions", "billions"] | None = Field(
        None, description="Unit of the survey's numbers. Default: from the header, or billions."
    )
    weight_unit: Literal["g", "kg"] | None = Field(
        None, description="Unit of the survey's mean weights. Default: from the header, or g."
    )
    empty_cells: Literal["zero"] | None = Field(
        None, description="Read empty numbers at age as zero in a survey that also writes zeros."
    )
    duplicates: Literal["add", "first"] | None = Field(
        None, description="Add up survey rows of the same class, or keep the first. Default: stop."
    )
    species: str | None = Field(
        None, description="The SpeciesCategory to take from a StoX file that has several."
    )

    @model_validator(mode="after")
    def _check_survey_reading(self) -> Self:
        own = [name for name in SurveyReading.model_fields if name not in Reading.model_fields]
        if "survey" in self.inputs() and not self.given("survey") and (idle := self.given(*own)):
            raise ValueError(f"{flag_name(idle[0])} describes a file of your own; give --survey")
        return self
