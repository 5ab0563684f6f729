"""The escapement rule with an escapement and a share of the advice that can be tuned."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from capjax_kernels.escapement import Assessment, Table, interpolate, knot_weights
from capjax_kernels.types import Data


class Adjusted(NamedTuple):
    """A setting of `adjusted_rule`.

    Attributes:
        share: The TAC over the advice.
        levels: The escapements that the advice was tabulated for, in rising order.
        tables: A table for each of them, on the same knots.
    """

    escapement: Float[Data, ""]
    share: Float[Data, ""]
    levels: Float[Data, " level"]
    tables: Table


def adjusted_rule(setting: Adjusted, seen: Assessment, last_tac: Array, year: Array) -> Array:
    """A share of the advice for any escapement, in whole kilotonnes.

    The advice is interpolated between the tables. The gradient passes over the rounding.
    """
    weights = knot_weights(setting.levels, setting.escapement)
    advice = jnp.tensordot(weights, setting.tables.advice, 1, precision="highest")
    biomass, concentration, cod = (axis[0] for axis in setting.tables.knots)
    tac = setting.share * interpolate(Table((biomass, concentration, cod), advice), seen)
    return lax.stop_gradient(jnp.round(tac)) + (tac - lax.stop_gradient(tac))
