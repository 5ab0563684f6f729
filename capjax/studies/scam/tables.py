"""The tables of SCAM's result, from the kernel's arrays."""

import numpy as np
import pandas as pd

from capjax.studies.scam.inputs import Stock
from capjax_fitting.scam import Assessment
from capjax_kernels.scam import KT_PER_THOUSAND_GRAMS

COLUMNS = {
    "recruits": "recruits_thousands",
    "number": "number_thousands",
    "biomass": "biomass_kt",
    "mature_biomass": "mature_biomass_kt",
    "mean_f": "mean_f",
}
"""The column of each of the kernel's totals."""


def by_year(stock: Stock, quantity: str, values: np.ndarray) -> pd.DataFrame:
    """A total with a row for each of its years, and none that lacks a cohort."""
    first = stock.years[0] - (quantity == "recruits")
    years = first + np.arange(len(values))
    frame = pd.DataFrame(values, pd.Index(years, name="year"))
    return frame if stock.complete or quantity == "mean_f" else frame.iloc[: len(stock.years) - 1]


def annual(stock: Stock, found: Assessment) -> pd.DataFrame:
    """The totals of each year, from the first recruits to the projection."""
    years = pd.Index([stock.years[0] - 1, *stock.years, stock.years[-1] + 1], name="year")
    columns = {
        column: by_year(stock, name, getattr(found.totals, name))[0]
        for name, column in COLUMNS.items()
    }
    return pd.DataFrame(columns, years).dropna(how="all").reset_index()


def cells(stock: Stock, found: Assessment) -> pd.DataFrame:
    """Numbers and F by year and age."""
    number, before, during, _ = found.cells
    columns = {"number_thousands": number, "f": before + during}
    if stock.model.catch.during is not None:
        columns |= {"f_before": before, "f_during": during}
    index = pd.MultiIndex.from_product([stock.years, stock.ages], names=["year", "age"])
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
    if not stock.complete:
        table.iloc[-len(stock.ages)] = np.nan
    return table.reset_index()


def projection(stock: Stock, found: Assessment) -> pd.DataFrame:
    """The year after the last, by age."""
    numbers = np.where(stock.complete | (stock.ages != stock.ages[1]), found.projected, np.nan)
    biomass = numbers * stock.model.weights[-1] * KT_PER_THOUSAND_GRAMS
    return pd.DataFrame(
        {
            "year": stock.years[-1] + 1,
            "age": stock.ages,
            "number_thousands": numbers,
            "biomass_kt": biomass,
            "mature_biomass_kt": biomass * stock.model.biology.mature,
        }
    )


def parameters(stock: Stock, found: Assessment) -> pd.DataFrame:
    """What was used at each age."""
    biology, tied = stock.model.biology, stock.model.terminal_f_during is None
    return pd.DataFrame(
        {
            "age": stock.ages,
            "proportion_mature": biology.mature,
            "spawning_mortality": biology.m_spawning,
            "terminal_f": (found.cells.f_before if tied else found.cells.f_during)[-1],
        }
    )


def sensitivity(stock: Stock, found: Assessment) -> pd.DataFrame:
    """Elasticities: the percentage change in a total when one age's maturity rises by 1%."""
    columns = {}
    for name in ("number", "biomass", "mature_biomass", "mean_f"):
        total = getattr(found.totals, name)[: len(stock.years), None]
        slopes = getattr(found.by_maturity, name)[: len(stock.years)]
        table = by_year(stock, name, slopes / np.where(total > 0, total, np.nan))
        columns[f"{name}_percent"] = table.set_axis(
            pd.Index(stock.ages, name="age"), axis=1
        ).stack()
    return pd.DataFrame(columns).reset_index()
