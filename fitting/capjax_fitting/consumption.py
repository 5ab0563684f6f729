"""The likelihood of the cod's consumption of maturing capelin (WKCAPELIN BS7), in Mt."""

from dataclasses import dataclass, field
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np

from capjax_fitting import likelihoods
from capjax_fitting.derivatives import isolated
from capjax_fitting.priors import LogNormal
from capjax_fitting.problem import Parameter, Problem, Terms, Values
from capjax_kernels import season
from capjax_kernels.feeding import Feeding

Constraint = Literal["nonnegative", "floor"]
"""What is done about parameters that would overdraw the stock; see `Seasons`."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Seasons:
    """The observed seasons, with one entry or row for each survey year.

    Attributes:
        biomass: Maturing biomass on 1 October.
        catches: From October to March.
        consumption: From stomach data, January to March.
        constraint: "nonnegative" allows only the parameters that never overdraw the stock;
            "floor" allows all, and the cod eat at most what is left.
    """

    biomass: Any
    monthly_m: Any
    catches: Any
    ability: Any
    consumption: Any
    response: int = field(default=3, metadata={"static": True})
    constraint: Constraint = field(default="nonnegative", metadata={"static": True})


def winters(values: Values, seasons: Seasons) -> season.Winter:
    """Every year's winter at these values of cmax and chalf."""
    feeding = Feeding(values["cmax"], values["chalf"], seasons.response)
    floor = seasons.constraint == "floor"

    def year(observed: Seasons) -> season.Winter:
        autumn = season.autumn(
            observed.biomass, observed.monthly_m, observed.catches[:3], floor=floor
        )
        catches = season.schedule(observed.catches[3:])
        return season.winter(autumn.end, catches, observed.ability, feeding, floor=floor)

    return jax.vmap(year)(seasons)


def terms(values: Values, seasons: Seasons) -> Terms:
    """Consumption is normal about the model's (eq. 6).

    An overdrawn stock stays negative, so the last step carries the constraint on every step.
    """
    eaten, margin = _predict(jnp.stack([values["cmax"], values["chalf"]]), seasons)
    nll = likelihoods.normal(seasons.consumption, eaten, values["sigma"])
    return Terms(nll, margin if seasons.constraint == "nonnegative" else None)


def problem(seasons: Seasons) -> Problem:
    """The fit of cmax, chalf and sigma.

    The lower bound of chalf stands for 0: cod that feed at the full rate down to the last capelin.
    The priors give the half-saturation biomass the same distribution under either response.
    """
    half, power = np.array([0.01, 0.5]), seasons.response - 1
    parameters = (
        Parameter("cmax", (0.05, 0.4), 1e-6, 1e3, log=True),
        Parameter("chalf", tuple(half**power), 1e-4**power, 1e3**power, True, (True, False)),
        Parameter("sigma", (0.03, 0.3), 1e-9, 1e3, log=True),
    )
    # Under the floor the likelihood has a kink for each step in which a year's stock can run out.
    basins = 4 if seasons.constraint == "floor" else 1
    own = Problem(terms, seasons, parameters, np.ones(len(seasons.biomass)), basins=basins)
    chalf = LogNormal(0.01, 2) if seasons.response == 3 else LogNormal(0.1, 1)
    return own.with_priors(
        {"cmax": LogNormal(0.15, 1), "chalf": chalf, "sigma": LogNormal(0.08, 1)}
    )


@isolated
def _predict(pair: jax.Array, seasons: Seasons) -> tuple[jax.Array, jax.Array]:
    winter = winters({"cmax": pair[0], "chalf": pair[1]}, seasons)
    return winter.eaten, winter.margin
