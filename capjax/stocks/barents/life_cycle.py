"""From the cohorts and the seasons to the data of the life-cycle model, a row for each survey."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from capjax.core import years as calendar
from capjax.core.errors import InputError
from capjax.core.quantities import MAX_YEARS
from capjax.reading import Reader
from capjax.stocks.barents import life_cycle_tables as tables
from capjax.stocks.barents.derived import require_complete
from capjax.stocks.barents.mortality import COHORTS, read_cohorts
from capjax.stocks.barents.seasons import CATCHES, all_seasons
from capjax_fitting.life_cycle import Seasons, Series

_SURVEYED = ["immature_age2", "mature_age2", "age3", "maturing_biomass_mt"]
_FEWEST = {"cohorts": 5, "consumption": 4, "recruitment": 5}


def read_history(
    reader: Reader[Any],
    included: Sequence[str] = (),
    years: Sequence[int] | None = None,
    exclude: Sequence[int] = (),
) -> pd.DataFrame:
    """What was observed, by survey year from the first to the last. What is missing is NaN.

    Args:
        included: The names of ``--include``.
        years: The surveys to use, but for those in `exclude`. The others count as missing.
    """
    cohorts, seasons = _cohorts(reader), _seasons(reader)
    history = pd.concat([cohorts, seasons], axis=1).sort_index()
    name = f"{reader.source('cohorts').name} with {reader.source('consumption').name}"
    used = calendar.select(history.reset_index(names="year"), "year", name, years, exclude)["year"]
    if used.empty or used.max() - used.min() >= MAX_YEARS:
        raise InputError(f"{name} must span from 1 to {MAX_YEARS:,} years")
    reader.screen("cohorts", [year - 2 for year in used if year + 1 in set(used)])
    reader.screen("consumption", used)
    history = history.loc[used].reindex(pd.RangeIndex(used.min(), used.max() + 1, name="year"))
    if missing := set(history.index) - set(used) - set(exclude):
        reader.note(f"Survey years {calendar.spans(missing)} have no data, and count as missing.")

    history = history.assign(relative_error=1.0, spawners_kt=np.nan, spawners_sd=1.0)
    if "swept-area" in included:
        added = _within(reader, "swept_area", tables.near_bottom(reader), history.index)
        history[_SURVEYED] += added[_SURVEYED].reindex(history.index).fillna(0)
        reader.assume(
            f"The capelin in the bottom trawl are added to the acoustic estimates of "
            f"{calendar.spans(added.index)}, and to no other year's. Maturing fish among them are "
            "taken to have their age's mean weight."
        )
    if "cvs" in included:
        relative = _within(reader, "cv_table", tables.relative_errors(reader), history.index)
        history.loc[relative.index, "relative_error"] = relative
        reader.assume(
            f"In {calendar.spans(relative.index)} the survey's error is survey_sd times that "
            "year's CV at ages 2 and 3 over the mean CV. In other years it is survey_sd."
        )
    if "spawning-surveys" in included:
        known = history.index[history["maturing_biomass_mt"].notna()]
        march = _within(reader, "spawning_surveys", tables.spawning_surveys(reader), known)
        history.loc[march.index, march.columns] = march
        reader.assume("A spawning survey is taken to see a fixed share of the stock on 1 March.")
    _refuse_zeros(reader, history, "recruitment" in included)
    return history


def log_survival(history: pd.DataFrame) -> pd.Series:
    """From immatures at age 2 to all at age 3 in the next survey, with the catch added back."""
    survivors = history["age3"].shift(-1) + history["catch_immature"].fillna(0)
    return (survivors / history["immature_age2"]).map(np.log)


def recruits(history: pd.DataFrame) -> pd.Series:
    """The billions at age 2 in each survey."""
    return history["immature_age2"] + history["mature_age2"]


def observations(
    history: pd.DataFrame, last_year: int, recruitment: bool
) -> tuple[Series, Seasons]:
    """Survival and the seasons, as known just after the survey of `last_year`.

    Later years stay in the arrays as unseen, so that one compiled program serves every peel.

    Raises:
        InputError: If too little is known.
    """

    def series(values: pd.Series, lag: int, rows: pd.Index) -> Series:
        seen = values[rows].notna().to_numpy() & (rows + lag <= last_year)
        return Series(np.where(seen, values[rows], 0.0), seen)

    rows = history[history["maturing_biomass_mt"].notna()]
    survival = series(log_survival(history), 1, history.index)
    seasons = Seasons(
        place=(rows.index - history.index[0]).to_numpy(np.int32),
        biomass=rows["maturing_biomass_mt"].to_numpy(),
        catches=rows[CATCHES].to_numpy(),
        ability=rows["predation_ability"].to_numpy(),
        consumption=series(history["consumption_mt"], 1, rows.index),
        log_spawners=series(history["spawners_kt"].map(np.log), 1, rows.index),
        spawners_sd=rows["spawners_sd"].to_numpy(),
        log_recruits=series(recruits(history).shift(-3).map(np.log), 3, rows.index),
    )
    counts = {
        "cohorts": (survival, "cohorts that were surveyed at both ages 2 and 3"),
        "consumption": (seasons.consumption, "seasons with a consumption"),
        "recruitment": (seasons.log_recruits, "seasons whose offspring were surveyed at age 2"),
    }
    for name, (own, words) in list(counts.items())[: 2 + recruitment]:
        if own.seen.sum() < _FEWEST[name]:
            raise InputError(
                f"the life-cycle model needs at least {_FEWEST[name]} {words}, but up to the "
                f"survey of {last_year} there are {own.seen.sum()}. To add your years to the "
                "bundled history, give --extend"
            )
    return survival, seasons


def _cohorts(reader: Reader[Any]) -> pd.DataFrame:
    table = read_cohorts(reader, COHORTS)
    table = table.reindex(columns=[column.name for column in COHORTS.columns])
    table = table.set_index(table["cohort"] + 2)
    if len(empty := table.index[table["catch_immature"].isna()]):
        reader.tell("cohorts", f"The catch of immatures is taken as 0 in {calendar.spans(empty)}.")
    age3 = table["age3_next_year"].set_axis(table.index + 1).rename("age3")
    return pd.concat([table[["immature_age2", "mature_age2", "catch_immature"]], age3], axis=1)


def _seasons(reader: Reader[Any]) -> pd.DataFrame:
    """The table's own mortalities are not used, and a season may lack its consumption."""
    table, name = all_seasons(reader, unused=["monthly_m"]), reader.source("consumption").name
    require_complete(name, table.fillna({"consumption_mt": 0}))
    if len(empty := table.loc[table["consumption_mt"].isna(), "survey_year"]):
        reader.note(f"{name} has no consumption for survey year {calendar.spans(empty)}.")
    columns = ["maturing_biomass_mt", *CATCHES, "consumption_mt", "predation_ability"]
    return table.set_index("survey_year")[columns].astype(float)


def _within(reader: Reader[Any], field: str, table: Any, years: pd.Index) -> Any:
    """The rows for those survey years. A spawning survey belongs to the autumn before."""
    name, lag = reader.source(field).name, int(field == "spawning_surveys")
    lacks = "season in --consumption" if lag else "survey in the fit"
    if not (known := table.index.isin(years)).any():
        raise InputError(f"{name} has {calendar.spans(table.index + lag)}, but none has a {lacks}")
    if not known.all():
        left = calendar.spans(table.index[~known] + lag)
        reader.tell(field, f"{name}: {left} is left out, since it has no {lacks}.")
    return table[known]


def _refuse_zeros(reader: Reader[Any], history: pd.DataFrame, recruitment: bool) -> None:
    """An error that multiplies cannot turn a stock into nothing."""
    none = history[["immature_age2", "age3", "maturing_biomass_mt"]] == 0
    for row, column in np.argwhere(none.to_numpy())[:1]:
        field, year = ("cohorts", "cohorts", "consumption")[column], history.index[row]
        raise InputError(
            f"{reader.source(field).name}: {none.columns[column]} is 0 in the survey of {year}, "
            "which the life-cycle model cannot explain. Correct it, or leave that year out"
        )
    lacking = history.index[history["immature_age2"].notna() & history["mature_age2"].isna()]
    if recruitment and len(lacking):
        reader.warn(
            f"{reader.source('cohorts').name} has no mature_age2 for cohorts "
            f"{calendar.spans(lacking - 2)}, so their recruitment counts as missing."
        )
