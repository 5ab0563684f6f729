"""The model of the cod's consumption, for the fitter."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from capjax.stocks.barents.seasons import CATCHES
from capjax.studies.common.fits.model import Model
from capjax_fitting import consumption
from capjax_fitting.consumption import Constraint, Seasons
from capjax_kernels.forecast import KT_PER_MT

_TYPES = {2: "type II", 3: "type III"}
_winters = jax.jit(consumption.winters)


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
