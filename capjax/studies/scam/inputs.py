"""From SCAM's tables and settings to the kernel's inputs."""

from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.core.years import spans
from capjax.reading import Ages, Column, Context, Reader, Schema, screening
from capjax.stocks.ages import by_age
from capjax.stocks.newfoundland import quantities as newfoundland
from capjax.studies.scam.settings import ScamSettings
from capjax_kernels.scam import Scam
from capjax_kernels.scam_cohort import Biology, Catch, spawning_mortality

MAX_YEARS = 200
MAX_AGES = 15
FIRST_AGE = 3

BEFORE, DURING = "catch_before_thousands", "catch_during_thousands"


def _long_if_during(table: pd.DataFrame, context: Context) -> pd.DataFrame:
    if DURING in table and "age" not in context.found:
        raise context.error("catches during spawning need a row for each year and age", DURING)
    return table


def _caught(name: str, *aliases: str, required: bool = True) -> Column:
    return Column(name, newfoundland.CATCH_AT_AGE, required, blank_ok=True, aliases=aliases)


CATCHES = Schema(
    "catch at age",
    (Column("year", q.YEAR), _caught(DURING, "during", "ds", required=False)),
    key=("year",),
    ages=Ages(_caught(BEFORE, "before", "bs", "catch", "catch_n", "number"), "long", ("c",)),
    finish=_long_if_during,
    checks=(screening.each_year(BEFORE, newfoundland.YEARS_CATCH),),
)
WEIGHTS = Schema(
    "weight at age",
    (Column("year", q.YEAR, required=False),),
    key=("year",),
    ages=Ages(Column("weight_g", newfoundland.MATURE_WEIGHT, blank_ok=True), "long"),
    checks=(screening.each_year("weight_g", newfoundland.TYPICAL_WEIGHT, "median"),),
)


class Stock(NamedTuple):
    """A model with its labels.

    Attributes:
        rows: The file's row of each year and age.
        complete: False if the last year's youngest age has no catch, and so no estimate.
    """

    model: Scam
    file: str
    years: np.ndarray
    ages: np.ndarray
    rows: np.ndarray
    complete: bool

    @property
    def name(self) -> str:
        """The paper's name for the model."""
        return "SCAM 3L" if self.model.catch.during is None else "SCAM 3LNO"

    def cohort(self, year: int, age: int) -> str:
        """Names the cell at these positions, and its cohort."""
        year, age = self.years[year], self.ages[age]
        return f"the {year - age} year class (age {age} in {year})"


def read_stock(reader: Reader[ScamSettings], field: str) -> Stock:
    """The model of the catches in the setting `field`."""
    settings, file = reader.settings, reader.source(field).name
    table = reader.read(field, CATCHES)
    years, ages = _extent(table, settings, file)
    if unused := set(table["age"]) - {ages[0] - 1, *ages}:
        reader.note(f"{file}: left out age {spans(unused)}; see --ages.")
    rows = _grid(table.assign(row=table.index), "row", years, ages)
    for year, age in np.argwhere(np.isnan(rows))[:1]:
        raise InputError(
            f"{file} has no row for age {ages[age]} in {years[year]}, which the "
            f"{years[year] - ages[age]} year class needs"
        )
    catches = {name: _grid(table, name, years, ages) for name in (BEFORE, DURING) if name in table}
    if settings.terminal_f_during is not None and DURING not in catches:
        raise InputError(f"--terminal-f-during: {file} has no column {DURING}")
    during = settings.terminal_f_during and by_age(settings, "terminal_f_during", ages)
    recruit_catch = _grid(table, BEFORE, years - 1, ages[:1] - 1)
    if DURING in table:
        recruit_catch = np.hstack([recruit_catch, _grid(table, DURING, years - 1, ages[:1] - 1)])
    model = Scam(
        catch=Catch(*map(np.nan_to_num, catches.values())),
        biology=_biology(settings, ages),
        terminal_f=by_age(settings, "terminal_f", ages) if during is None else np.zeros(len(ages)),
        terminal_f_during=during,
        weights=_weights(reader, years, ages),
        averaged=_averaged(settings, ages),
        recruit_catch=np.nansum(recruit_catch, axis=1),
        next_recruits=np.float64(settings.recruits or 0),
    )
    stock = Stock(model, file, years, ages, rows.astype(int), complete=True)
    if _check_cohorts(reader.remarks, stock, catches):
        return stock
    # Half of a lost cohort's catch would have no solution.
    for catch in jax.tree.leaves(model.catch):
        catch[-1, 0] = 0
    return stock._replace(complete=False)


def _extent(
    table: pd.DataFrame, settings: ScamSettings, file: str
) -> tuple[np.ndarray, np.ndarray]:
    ages = np.array(
        settings.ages or range(max(FIRST_AGE, table["age"].min()), table["age"].max() + 1)
    )
    if missing := set(ages) - set(table["age"]):
        raise InputError(f"{file} has no age {spans(missing)}; its ages are {spans(table['age'])}")
    if not 2 <= len(ages) <= MAX_AGES:
        raise InputError(f"{file}: SCAM needs 2 to {MAX_AGES} ages, not {len(ages)}; see --ages")
    first, last = table.loc[table["age"].isin(ages), "year"].agg(["min", "max"])
    if not 2 <= last - first + 1 <= MAX_YEARS:
        raise InputError(f"{file}: SCAM needs 2 to {MAX_YEARS} years, not {last - first + 1:,}")
    return np.arange(first, last + 1), ages


def _grid(table: pd.DataFrame, column: str, years: np.ndarray, ages: np.ndarray) -> np.ndarray:
    cells = table.set_index(["year", "age"])[column]
    wanted = pd.MultiIndex.from_product([years, ages])
    return cells.reindex(wanted).to_numpy(float).reshape(len(years), len(ages))


def _check_cohorts(remarks: Remarks, stock: Stock, catches: dict[str, np.ndarray]) -> bool:
    """Whether every cohort has a catch to set its size. Only the newest may lack one."""
    tied = stock.model.terminal_f_during is None
    starts = {name: np.zeros(stock.rows.shape, bool) for name in catches}
    starts[BEFORE if tied else DURING][-1] = True
    starts[list(catches)[-1]][:-1, -1] = True
    complete = True
    for name, catch in catches.items():
        for year, age in np.argwhere(np.isnan(catch) | (starts[name] & (catch == 0))):
            place = f"{stock.file}, row {stock.rows[year, age]}, column {name!r}"
            problem = f"{place}: {stock.cohort(year, age)} has no catch"
            if (year, age) != (len(stock.years) - 1, 0):
                if not starts[name][year, age]:
                    raise InputError(f"{problem} given; write 0 if none was caught")
                raise InputError(
                    f"{problem} in its last year, so nothing sets its size. Give one, or leave "
                    "out that age (--ages) or year"
                )
            if complete:
                remarks.warn(
                    f"{problem}, so it has no estimate, nor have the totals that include it."
                )
            complete = False
    if not complete and stock.model.averaged[0]:
        raise InputError(f"--f-ages: {stock.cohort(-1, 0)} has no catch, and so no F")
    return complete


def _biology(settings: ScamSettings, ages: np.ndarray) -> Biology:
    mature, m = by_age(settings, "maturity", ages), settings.natural_mortality
    spawning = by_age(settings, "spawning_mortality", ages)
    if settings.total_mortality is not None:
        z = by_age(settings, "total_mortality", ages)
        spawning = np.asarray(spawning_mortality(z, m, mature))
        for at in np.flatnonzero(~(np.isfinite(spawning) & (spawning > 0)))[:1]:
            most = "" if mature[at] == 1 else f" and below {m - np.log1p(-mature[at]):.3f}"
            raise InputError(
                f"--total-mortality: no spawning mortality gives Z = {z[at]:g} at age {ages[at]}. "
                f"With {mature[at]:g} mature, Z is above M = {m:g}{most}"
            )
    before = np.full(len(ages), m * settings.months_to_spawning / 12)
    return Biology(mature, before, spawning, m - before)


def _weights(reader: Reader[ScamSettings], years: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """By year and age. The year of the projection has the last year's unless it has its own."""
    table, file = reader.read("weights", WEIGHTS), reader.source("weights").name
    years, yearly = np.append(years, years[-1] + 1), "year" in table
    if not yearly:
        table = table.merge(pd.DataFrame({"year": years}), how="cross")
    weights = _grid(table, "weight_g", years, ages)
    weights = np.vstack([weights[:-1], np.where(np.isnan(weights[-1]), weights[-2], weights[-1])])
    for year, age in np.argwhere(~(weights > 0))[:1]:
        when = f" in {years[year]}" if yearly else ""
        raise InputError(f"--weights: {file} has no weight for age {ages[age]}{when}")
    return weights


def _averaged(settings: ScamSettings, ages: np.ndarray) -> np.ndarray:
    if outside := set(settings.f_ages or ()) - set(ages):
        raise InputError(f"--f-ages: the model has no age {spans(outside)}, only {spans(ages)}")
    return np.isin(ages, settings.f_ages or ages[1:]).astype(float)
