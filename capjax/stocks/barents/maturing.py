"""The maturing stock that the forecast starts from, and its uncertainty."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from capjax.core import quantities as q
from capjax.core import years
from capjax.core.errors import InputError
from capjax.core.remarks import Doubt, Remarks
from capjax.reading import Ages, Column, Reader, Schema, screening
from capjax.stocks.barents import quantities as barents
from capjax.stocks.barents import survey as surveys
from capjax.stocks.barents.settings import SeasonSettings
from capjax.stocks.replicates import read_replicates, read_survey_replicates
from capjax_kernels.forecast import Survey

Floats = NDArray[np.float64]

CVS = Schema(
    "table of CVs",
    (Column("year", q.YEAR),),
    key=("year",),
    ages=Ages(Column("cv", q.SURVEY_CV_AT_AGE, blank_ok=True), "long"),
)
# Single refits stray far, so only their median is held to the usual range.
_DRAWN_SLOPE = replace(q.MATURATION_SLOPE, usual=None, ends="[]")
_DRAWN_LENGTH = replace(q.MATURATION_LENGTH, possible=(0, 100), usual=None)
CURVES = Schema(
    "maturation replicates",
    (Column("p1", _DRAWN_SLOPE, blank_ok=True), Column("p2", _DRAWN_LENGTH, blank_ok=True)),
    checks=(screening.overall("p2", q.MATURATION_LENGTH),),
)


@dataclass(frozen=True)
class Stock:
    """The start of the forecast.

    Attributes:
        by_age: The mean maturing biomass and its CV at each age; the last row is of unknown age.
        table: The survey by length and age, if one was read.
        length: The cut-off or p2 that was applied to it.
        biomass_per_cm: The change in ``survey.biomass`` per cm of that length.
        replicated: Whether the rows of ``survey.biomass`` are survey replicates.
    """

    survey: Survey
    year: int | None
    by_age: pd.DataFrame
    table: pd.DataFrame | None = None
    length: float | None = None
    biomass_per_cm: Floats | float = 0.0
    replicated: bool = False

    @property
    def biomass(self) -> float:
        """The maturing biomass in kt."""
        return float(self.by_age["maturing_biomass_kt"].sum())


def read_stock(reader: Reader[SeasonSettings]) -> Stock:
    """From a survey table, a given biomass or survey replicates, whichever the settings name."""
    settings = reader.settings
    table, year, length = None, settings.year, None
    drawn = (
        None
        if settings.survey_replicates is None
        else read_survey_replicates(reader, "survey_replicates", barents.MATURING_BIOMASS)
    )
    if settings.maturing_biomass_kt is not None:
        biomass = np.array([[settings.maturing_biomass_kt]])
    elif drawn is not None and settings.survey is None:
        biomass = drawn
    else:
        table, year = surveys.read_year(reader, year)
        lengths, slopes = _curves(reader)
        biomass, length = surveys.maturing_at_age(table, lengths, slopes), float(np.median(lengths))

    factors = np.array(settings.scale)
    scale = factors.mean() * _by_age(settings.scale_by_age, biomass, "--scale-by-age")
    biomass = biomass * scale
    per_cm = 0.0 if table is None else surveys.maturing_per_cm(table, lengths, slopes) * scale
    if settings.given("scale", "scale_by_age"):
        reader.warn("The survey is scaled, so part of the stock is assumed, not observed.")
    mean = biomass.mean(axis=0)
    if drawn is None:
        flag = "--cv" if settings.cv_table is None else "--cv-table"
        cv = shown = _by_age(
            settings.cv if flag == "--cv" else _mean_cvs(reader, year), biomass, flag
        )
    else:
        if settings.given("survey", "maturing_biomass_kt"):
            totals = drawn.sum(axis=1)
            relative = totals[:, None] / totals.mean()
            biomass, per_cm = relative * mean, relative * per_cm
            reader.note(
                f"The survey replicates, with a mean of {totals.mean():,.1f} kt, were scaled to "
                f"the maturing biomass of {mean.sum():,.1f} kt."
            )
        cv, shown = np.zeros_like(mean), biomass.std(axis=0) / np.where(mean > 0, mean, 1)

    ages = [*map(str, range(1, len(mean))), "unknown" if len(mean) > 1 else "all"]
    by_age = pd.DataFrame({"age": ages, "maturing_biomass_kt": mean, "cv": shown})
    by_age = by_age[(mean > 0) | (len(mean) == 1)].reset_index(drop=True)
    if table is not None or settings.given("scale", "scale_by_age"):
        _check_biomass(reader.remarks, float(mean.sum()), year)
    survey = Survey(biomass, cv, factors / factors.mean() if len(factors) > 1 else None)
    return Stock(survey, year, by_age, table, length, per_cm, drawn is not None)


def _check_biomass(remarks: Remarks, biomass: float, year: int | None) -> None:
    """Holds what the survey and its options come to against the declaration of the flag."""
    quantity = replace(barents.MATURING_BIOMASS, advice="Check the survey's units and scaling.")
    if quantity.unusual(biomass):
        when = f" of {year}" if year else ""
        text = f"The survey{when} comes to {biomass:,.4g} kt, but {quantity.fault(biomass)}"
        remarks.weigh(Doubt("maturing-biomass", text, certain=biomass > quantity.possible[1]))


def _curves(reader: Reader[SeasonSettings]) -> tuple[Any, Any]:
    """The lengths and slopes of the maturation curves. A cut-off has no slope."""
    settings = reader.settings
    if settings.maturation_replicates is not None:
        curves = read_replicates(reader, "maturation_replicates", CURVES)
        return curves["p2"].to_numpy(), curves["p1"].to_numpy()
    if settings.maturation == "cut-off":
        return settings.maturation_length or surveys.CUT_OFF_CM, None
    return (
        settings.maturation_length or surveys.LOGISTIC_P2_CM,
        settings.maturation_slope or surveys.LOGISTIC_P1,
    )


def _by_age(given: ArrayLike, biomass: Floats, flag: str) -> Floats:
    """One value for each column of `biomass`. Unknown age takes the mean, weighted by biomass."""
    values, known = np.asarray(given, float), biomass.mean(axis=0)[:-1]
    if values.size == 1:
        return np.full(len(known) + 1, values.item())
    if not known.any():
        raise InputError(f"{flag} gives values by age, but the maturing biomass has no ages")
    if values.size > len(known) and flag != "--cv-table":
        raise InputError(f"{flag} has {values.size} values, but the survey has {len(known)} ages")
    values = np.append(values, np.full(len(known), np.nan))[: len(known)]
    if (lacking := np.flatnonzero(np.isnan(values) & (known > 0))).size:
        raise InputError(f"{flag} has no value for age {lacking[0] + 1}, which has maturing fish")
    values = np.nan_to_num(values)
    return np.append(values, np.average(values, weights=known))


def _mean_cvs(reader: Reader[SeasonSettings], year: int | None) -> Floats:
    """The mean CV at each age from 1, over the table's last years up to the survey's."""
    table, name = reader.read("cv_table", CVS, screen=False), reader.source("cv_table").name
    present = np.unique(table["year"])
    used = present[present <= (year or np.inf)][-reader.settings.cv_years :]
    if not used.size:
        raise InputError(f"{name} has no year up to {year}; its years are {years.spans(present)}")
    reader.screen("cv_table", used)
    reader.note(f"The survey's CVs are the means of {years.spans(used)} in {name}.")
    if used.size < reader.settings.cv_years:
        reader.warn(
            f"{name} has only {used.size} of the {reader.settings.cv_years} years to average."
        )
    means = table[table["year"].isin(used)].groupby("age")["cv"].mean()
    return means.reindex(range(1, max(int(means.index.max()), 2) + 1)).to_numpy()
