"""The table of observed seasons, and the model that is fitted to it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.core import years as calendar
from capjax.core.errors import InputError
from capjax.reading import Column, Context, Schema, screening
from capjax.stocks.barents import quantities as barents
from capjax.stocks.barents.mortality import DOUBTFUL_YEARS
from capjax.studies.common.fits.model import Model
from capjax.studies.run import Run
from capjax_fitting import consumption
from capjax_fitting.consumption import Constraint, Seasons
from capjax_kernels.forecast import KT_PER_MT

CATCHES = [f"catch_{month}_mt" for month in ("oct", "nov", "dec", "jan", "feb", "mar")]

_MOST_EATEN = 2.0


def _check_eaten(table: pd.DataFrame, context: Context) -> None:
    """Stomach data may exceed a poor survey, but not by much in a year that is fitted."""
    eaten = table["consumption_mt"] > _MOST_EATEN * table["maturing_biomass_mt"]

    def cause(row: Any) -> str:
        return (
            f"the cod would have eaten far more than the {row['maturing_biomass_mt']:g} Mt that "
            "were maturing. Is one of the two mistyped, or are their columns swapped?"
        )

    screening.flag(table, eaten & table["monthly_m"].notna(), "consumption_mt", cause, context)


SEASONS = Schema(
    "consumption table",
    (
        Column("survey_year", q.YEAR, aliases=("year",)),
        Column("maturing_biomass_mt", barents.MATURING_BIOMASS.in_unit("mt")),
        Column("monthly_m", barents.MONTHLY_M, blank_ok=True),
        *(Column(name, barents.MONTHLY_CATCH.in_unit("mt")) for name in CATCHES),
        Column("consumption_mt", barents.CONSUMPTION.in_unit("mt")),
        Column("predation_ability", barents.PREDATION_ABILITY),
    ),
    key=("survey_year",),
    year="survey_year",
    checks=(
        screening.overall(
            "consumption_mt", replace(barents.CONSUMPTION, possible=(3, 10_000)).in_unit("mt")
        ),
        screening.overall(
            "predation_ability", replace(barents.PREDATION_ABILITY, possible=(0.02, 50))
        ),
        _check_eaten,
        screening.no_lost_rows("survey_year", may_lack=DOUBTFUL_YEARS),
    ),
)

_FEWEST_YEARS = 4
_TYPES = {2: "type II", 3: "type III"}
_winters = jax.jit(consumption.winters)


def read_seasons(
    run: Run[Any], field: str, years: Sequence[int] | None = None, exclude: Sequence[int] = ()
) -> pd.DataFrame:
    """The years to fit, from the setting `field`. A year without a mortality is left out."""
    name = run.source(field).name
    table = calendar.select(
        run.read(field, SEASONS, screen=False), "survey_year", name, years, exclude
    )
    if (blank := table["monthly_m"].isna()).any():
        left_out = calendar.spans(table.loc[blank, "survey_year"])
        run.tell(field, f"The consumption fit leaves out {left_out}: monthly_m is empty in {name}.")
    table = table[~blank]
    run.screen(field, table["survey_year"])
    if len(table) < _FEWEST_YEARS:
        raise InputError(
            f"{name}: the consumption fit has 3 parameters and needs at least {_FEWEST_YEARS} "
            f"years, not {len(table)}"
        )
    unfed = _winters({"cmax": 0.0, "chalf": 1.0}, _seasons(table, 3, "nonnegative"))
    for row, year, left in zip(
        table.index, table["survey_year"], np.asarray(unfed.end), strict=True
    ):
        if left < 0:
            raise InputError(
                f"{name}, row {row}: in survey year {year} the catch alone exceeds the maturing "
                f"biomass, by {-left * KT_PER_MT:,.3g} kt after autumn mortality. Check that both "
                "are in Mt"
            )
    return table


def consumption_model(table: pd.DataFrame, response: int, constraint: Constraint) -> Model:
    """The model of the seasons in `table`."""
    seasons = _seasons(table, response, constraint)
    other = replace(seasons, response=5 - response)

    def residuals(values: dict[str, float]) -> pd.DataFrame:
        winter = jax.device_get(_winters({k: values[k] for k in ("cmax", "chalf")}, seasons))
        frame = pd.DataFrame(
            {
                "survey_year": table["survey_year"].to_numpy(),
                "january_biomass_kt": (winter.end + winter.caught + winter.eaten) * KT_PER_MT,
                "ssb_kt": np.maximum(winter.end, 0) * KT_PER_MT,
                "predation_ability": seasons.ability,
                "observed": seasons.consumption * KT_PER_MT,
                "predicted": winter.eaten * KT_PER_MT,
                "residual": (seasons.consumption - winter.eaten) / values["sigma"],
            }
        )
        frame.attrs["measure"] = "kt"
        return frame

    def half_saturation(values: dict[str, jax.Array]) -> jax.Array:
        return KT_PER_MT * (jnp.sqrt(values["chalf"]) if response == 3 else values["chalf"])

    return Model(
        name=_name(seasons),
        problem=consumption.problem(seasons),
        unit="survey_year",
        labels=table["survey_year"].tolist(),
        measures={
            "cmax": "kg/month",
            "chalf": "Mt^2" if response == 3 else "Mt",
            "sigma": "Mt",
            "half_saturation_kt": "kt",
        },
        residuals=residuals,
        derived={"half_saturation_kt": half_saturation},
        rivals={_name(other): consumption.problem(other)},
        constants={"response": response},
    )


def _name(seasons: Seasons) -> str:
    return f"{_TYPES[seasons.response]} consumption ({seasons.constraint})"


def _seasons(table: pd.DataFrame, response: int, constraint: Constraint) -> Seasons:
    return Seasons(
        biomass=table["maturing_biomass_mt"].to_numpy(),
        monthly_m=table["monthly_m"].to_numpy(),
        catches=table[CATCHES].to_numpy(),
        ability=table["predation_ability"].to_numpy(),
        consumption=table["consumption_mt"].to_numpy(),
        response=response,
        constraint=constraint,
    )
