"""The past seasons, each as one autumn and one winter estimate of the same stock."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.core import years
from capjax.core.errors import InputError
from capjax.reading import Reader
from capjax.stocks.iceland.survey_table import check_parts, read_table
from capjax.studies.mse.iceland.settings import IcelandLoopSettings

FEWEST_SEASONS = 3
_MOST_DISAGREEMENT = 8


class History(NamedTuple):
    """The surveys that the operating model is conditioned on. Each has the catch before it added.

    Attributes:
        seasons: `season`, `autumn_kt`, `winter_kt`, their stated `autumn_cv` and `winter_cv`,
            the number of `winter_surveys`, and the `immature_billion` of the autumn before.
        winters: `season` and `stock_kt` of each winter survey.
    """

    seasons: pd.DataFrame
    winters: pd.DataFrame


def read_history(reader: Reader[IcelandLoopSettings]) -> History:
    """Parts are summed, and a season's surveys of one kind are averaged, as in the advice."""
    settings, table, name = reader.settings, read_table(reader), reader.source("surveys").name
    if "season" not in table:
        raise InputError(f"{name} needs a season column, and {FEWEST_SEASONS} or more seasons")
    if "weight" in table:
        reader.tell("surveys", "Its weight column is not used: see --autumn-weight.")
    counted = table[table["kind"] == "autumn"].groupby(["season", "survey"])["immature_billion"]
    immatures = counted.sum(min_count=1).groupby("season").mean()
    if settings.seasons is not None:
        years.require(settings.seasons, table["season"], "--seasons", name)
        table = table[table["season"].isin(settings.seasons)]
    reader.screen("surveys", set(table["season"]))

    # An autumn survey that the final advice set aside still gave the intermediate advice.
    marked = table.groupby(["season", "kind"])["use"].transform("max")
    wanted = np.where(table["kind"] == "autumn", marked, settings.winter_surveys == "used")
    surveys = _whole(table[table["use"] >= wanted], name)
    autumn, winter = (_by_season(surveys, kind) for kind in ("autumn", "winter"))
    seasons = autumn.drop(columns="autumn_surveys").join(winter, how="inner")
    if lone := set(table["season"]) - set(seasons.index):
        reader.tell("surveys", f"Left out {years.spans(lone)}, for want of a survey of each kind.")
    if len(seasons) < FEWEST_SEASONS:
        raise InputError(
            f"the surveys' errors need {FEWEST_SEASONS} or more seasons with both an autumn and a "
            f"winter survey in use, and {name} gives {len(seasons)}"
        )
    _check_agreement(reader, seasons)
    seasons["immature_billion"] = immatures.reindex(seasons.index - 1).to_numpy(float)
    winters = surveys.loc[surveys["kind"] == "winter", ["season", "stock_kt"]]
    return History(seasons.reset_index(), winters)


def _whole(parts: pd.DataFrame, name: str) -> pd.DataFrame:
    """A row for each survey. Its variance is missing if a part has no CV."""
    check_parts(parts, "kind", "catch_before_kt")
    parts = parts.assign(variance=(parts["cv"] * parts["biomass_kt"]) ** 2)
    groups = parts.groupby(["season", "survey"], sort=False)
    surveys = groups[["kind", "catch_before_kt"]].first()
    surveys["biomass_kt"] = groups["biomass_kt"].sum()
    surveys["variance"] = groups["variance"].agg(_strict_sum)
    surveys["stock_kt"] = surveys["biomass_kt"] + surveys["catch_before_kt"]
    for season, survey in surveys.index[surveys["biomass_kt"] <= 0]:
        raise InputError(
            f"{name}: the survey {survey!r} of {season} found no fish, which no lognormal error "
            "can give; leave it out, or choose --seasons"
        )
    return surveys.reset_index()


def _by_season(surveys: pd.DataFrame, kind: str) -> pd.DataFrame:
    groups = surveys[surveys["kind"] == kind].groupby("season")
    cv = groups["variance"].agg(_strict_sum) ** 0.5 / groups["biomass_kt"].sum()
    columns = {"kt": groups["stock_kt"].mean(), "cv": cv, "surveys": groups.size()}
    return pd.DataFrame(columns).add_prefix(f"{kind}_")


def _strict_sum(values: pd.Series) -> float:
    return float(values.sum(skipna=False))


def _check_agreement(reader: Reader[IcelandLoopSettings], seasons: pd.DataFrame) -> None:
    """The printed seasons differ by up to six times, so only more than that is suspect."""
    apart = np.abs(np.log(seasons["autumn_kt"] / seasons["winter_kt"]))
    if apart.max() > np.log(_MOST_DISAGREEMENT):
        season = apart.idxmax()
        autumn, winter = seasons.loc[season, ["autumn_kt", "winter_kt"]]
        reader.doubt(
            "disagreement",
            f"With earlier catches, {season} has {autumn:,.0f} kt in autumn and {winter:,.0f} kt "
            "in winter. If either is mistyped, the autumn survey's error is far too large.",
        )
