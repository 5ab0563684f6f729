"""What the surveys and the parameter table say, as arrays over the parameter table's ages."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.core import years as calendar
from capjax.core.errors import InputError
from capjax.reading import Reader
from capjax.stocks.cohorts import places
from capjax.stocks.newfoundland.schemas import PARAMETERS, SURVEYS
from capjax.stocks.newfoundland.settings import RuleSettings
from capjax_kernels.newfoundland import Parameters, Survey

MAX_YEARS = 200
SETS = ("old", "new")

_NO_YEAR = 0
_LAST_COMMON_AGE = 3


class History(NamedTuple):
    """The surveys by year and age, and what those of ``--years`` give.

    Attributes:
        number: Of every usable survey, like `weight` and `mature`. Where an age has no fish, those
            two hold its mean.
        biomass: Of all the ages in the table, those outside the model too.
        chosen: The years to average and to draw from.
        maturities: The proportions mature that the true stock may have.
        catch_weights: The weights that its mature fish may have.
        catch_shares: Each age's mean share of the catch by weight, if there are catches.
    """

    sets: dict[str, Parameters]
    number: pd.DataFrame
    weight: pd.DataFrame
    mature: pd.DataFrame
    biomass: pd.Series
    chosen: list[int]
    maturities: np.ndarray
    catch_weights: np.ndarray
    catch_shares: np.ndarray | None

    @property
    def ages(self) -> np.ndarray:
        """The ages of the model."""
        return self.number.columns.to_numpy()

    @property
    def dated(self) -> bool:
        """False for a single survey with no year."""
        return self.chosen != [_NO_YEAR]

    def surveys(self, years: list[int]) -> Survey:
        """Those years' shares of the biomass, weights and proportions mature."""
        shares = (self.number * self.weight).div(self.biomass, axis=0)
        return Survey(*(part.loc[years].to_numpy() for part in (shares, self.weight, self.mature)))


def read_history(reader: Reader[RuleSettings]) -> History:
    """Reads ``--survey`` and ``--parameter-table``."""
    ages, sets = _read_sets(reader)
    table, name, new = _read_surveys(reader, ages), reader.source("survey").name, sets["new"]
    calendar.require(reader.settings.years or (), table["year"], "--years", name)
    chosen = sorted(set(reader.settings.years or table["year"]))
    if len(chosen) > MAX_YEARS:
        raise InputError(f"{name} has {len(chosen):,} years; the limit is {MAX_YEARS} (--years)")

    def wide(column: str) -> pd.DataFrame:
        return table.pivot(index="year", columns="age", values=column).reindex(columns=ages)

    def filled(frame: pd.DataFrame, fallback: np.ndarray) -> pd.DataFrame:
        return frame.fillna(frame.loc[chosen].mean()).fillna(pd.Series(fallback, ages))

    number = wide("number")
    if (gaps := np.argwhere(number.loc[chosen, ages[:-1]].isna())).size:
        absent = _places(
            pd.DataFrame({"year": np.take(chosen, gaps[:, 0]), "age": ages[gaps[:, 1]]})
        )
        text = f"{name} has no number for {absent}, so there are taken to be no fish."
        if (ages[gaps[:, 1]] <= _LAST_COMMON_AGE).any():
            reader.doubt("survey.number", text)
        else:
            reader.warn(text)
    mature = filled(wide("maturity"), new.mature)
    maturities = mature.loc[chosen].to_numpy()
    if reader.settings.mean_maturity == "new":
        maturities = new.mature[None]
    elif len(chosen) == 1:
        reader.assume(
            "With one survey, maturity and age composition do not vary between replicates."
        )

    weighed = wide("catch_weight_g").where(lambda weights: weights > 0)
    catch_weights = filled(weighed, new.weight).loc[chosen]
    caught = (wide("catch").loc[chosen] * catch_weights).fillna(0)
    caught = caught[caught.sum(axis=1) > 0]
    seasons = weighed.loc[chosen].notna().any(axis=1)
    return History(
        sets=sets,
        number=number.fillna(0),
        weight=filled(wide("weight_g"), new.weight),
        mature=mature,
        biomass=(table["number"] * table["weight_g"]).groupby(table["year"]).sum(),
        chosen=chosen,
        maturities=maturities,
        catch_weights=catch_weights[seasons].to_numpy() if seasons.any() else new.weight[None],
        catch_shares=None
        if caught.empty
        else caught.div(caught.sum(axis=1), axis=0).mean().to_numpy(),
    )


def _read_sets(reader: Reader[RuleSettings]) -> tuple[np.ndarray, dict[str, Parameters]]:
    table, name = reader.read("parameter_table", PARAMETERS), reader.source("parameter_table").name
    table = table.assign(set=table["set"].str.lower()).sort_values("age")
    reader.refuse("parameter_table", ~table[["set"]].isin(SETS), "a set is old or new")
    ages = np.arange(table["age"].min(), table["age"].max() + 1)
    # No fish is projected into the youngest age, so only the true catch needs its weight.
    needed = (table["set"] == "new") | (table["age"] > ages[0])
    weightless = ~(table.loc[needed, ["mature_weight_g"]] > 0)
    reader.refuse("parameter_table", weightless, "a weight above 0 is needed")
    sets = {}
    for kind in SETS:
        rows = table[table["set"] == kind]
        if len(ages) < 2 or not np.array_equal(rows["age"], ages):
            raise InputError(
                f"{name}: old and new need the same two or more ages in a row, but {kind} has "
                f"{calendar.spans(rows['age'])}"
            )
        columns = ["s1", "s2", "proportion_mature", "mature_weight_g"]
        sets[kind] = Parameters(*rows[columns].fillna(0).to_numpy(float).T)
    return ages, sets


def _read_surveys(reader: Reader[RuleSettings], ages: np.ndarray) -> pd.DataFrame:
    """The rows of the usable years, with maturity and weight wherever there are fish."""
    table, name = reader.read("survey", SURVEYS, screen=False), reader.source("survey").name
    years, year = reader.settings.years, getattr(reader.settings, "year", None)
    if "year" not in table:
        if years or year is not None:
            raise InputError(f"{name} has no column year for --year or --years to choose from")
        table = table.assign(year=_NO_YEAR)
    reader.screen("survey", years and [*years, year])
    fish = table["number"].where(table["number"] > 0)
    if "maturity" not in table:
        table = table.assign(maturity=table["mature"] / fish)
    if "weight_g" not in table:
        table = table.assign(weight_g=table["biomass_kt"] / fish)
    table = table.reindex(
        columns=["year", "age", "number", "maturity", "weight_g", "catch", "catch_weight_g"]
    )
    table["maturity"] = table["maturity"].where(fish.notna())
    table["weight_g"] = table["weight_g"].where(fish.notna() & (table["weight_g"] > 0))
    if not 1 <= (usual := table["weight_g"].median()) <= 200 and not np.isnan(usual):
        raise InputError(f"{name}: biomass over number is about {usual:.3g} g; see --unit")

    projected = table["age"].isin(ages[:-1]) & fish.notna()
    described = table[["maturity", "weight_g"]].notna().all(axis=1)
    usable = table["year"].isin(table.loc[projected & described, "year"])
    if not usable.any():
        raise InputError(
            f"{name} has no fish of age {calendar.spans(ages[:-1])} with a weight and a maturity"
        )
    if years is None and not usable.all():
        skipped = calendar.spans(table.loc[~usable, "year"])
        reader.note(f"{name}: left out {skipped}, for lack of numbers, maturity or weights.")
    used = usable & projected
    if years is not None:
        used &= table["year"].isin([*years, year])
    if (gaps := used & ~described).any():
        reader.warn(
            f"{name}: a mean stands in for the maturity or weight of {_places(table[gaps])}."
        )
    if (excess := used & (table["maturity"] > 1)).any():
        reader.warn(f"{name}: mature fish are cut to the total in {_places(table[excess])}.")
    if outside := set(table.loc[usable & fish.notna(), "age"]) - set(ages):
        reader.note(
            f"{name}: age {calendar.spans(outside)} has no parameters, and is not projected."
        )
    return table[usable].assign(maturity=table["maturity"].clip(upper=1))


def _places(rows: pd.DataFrame) -> str:
    return places(rows) if rows["year"].any() else f"age {calendar.spans(rows['age'])}"
