"""The 10% rule's true exploitation rate (Shelton, Carscadden and Hoenig 1992, appendix).

The true and the perceived stock are projected side by side. Both are proportional to the true
biomass, which is therefore 1.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from capjax_kernels.newfoundland import (
    Fish,
    Parameters,
    Survey,
    Survival,
    as_spawners,
    draw_survival,
    mature_biomass,
    numbers,
)
from capjax_kernels.stream import Stream
from capjax_kernels.survival import survivors
from capjax_kernels.types import Data


class Truth(NamedTuple):
    """The true stock.

    Attributes:
        stock: The means of the surveys.
        catch_weight: u, the mean weight of a fish in the catch.
        catch_share: k, each age's share of the catch by weight.
        harvested: The share of the mature biomass that is caught just after the survey.
    """

    stock: Survey
    catch_weight: Float[Data, " ages"]
    catch_share: Float[Data, " ages"]
    harvested: Float[Data, ""]
    survival: Survival


class Assessor(NamedTuple):
    """What the assessment sees and assumes, and the error of its survey in each case."""

    surveys: Survey
    parameters: Parameters
    harvest_rate: Float[Data, ""]
    cv: Float[Data, " cases"]
    bias: Float[Data, " cases"]


class Outcome(NamedTuple):
    """The TAC over the true mature biomass, at most 1, and whether a survival was negative."""

    exploitation: Float[Array, " cases"]
    negative: Bool[Array, ""]


def true_fish(truth: Truth) -> Fish:
    """True steps 1 to 3: numbers at age, and the catch C = harvested sum(N_m u) k / u."""
    fish = numbers(1, truth.stock)
    caught = truth.harvested * jnp.sum(fish.mature * truth.catch_weight)
    return fish._replace(catch=caught * truth.catch_share / truth.catch_weight)


def perceived_biomass(assessor: Assessor) -> Float[Array, "years years"]:
    """Perceived steps 2 to 5 for a biomass of 1, by the year of h and w and the year of p."""

    def projected(share: Array, weight: Array, mature: Array) -> Array:
        return mature_biomass(numbers(1, Survey(share, weight, mature)), assessor.parameters)

    by_maturity = jax.vmap(projected, (None, None, 0))
    return jax.vmap(by_maturity, (0, 0, None))(*assessor.surveys)


def replicate(inputs: tuple[Truth, Assessor], stream: Stream) -> Outcome:
    """One realisation of both systems. All the cases share its draws."""
    truth, assessor = inputs
    s1, s2, negative = draw_survival(truth.survival, stream)
    spawners = as_spawners(true_fish(truth), truth.stock.mature, truth.catch_weight)
    true = survivors(*spawners, s1, s2)

    # Two years drawn independently are one cell drawn from the table of their pairs.
    projected = stream.choice("years", perceived_biomass(assessor).ravel())
    error = stream.normal("survey")

    def exploitation(case: tuple[Array, Array]) -> Array:
        cv, bias = case
        tac = assessor.harvest_rate * projected * ((1 + bias) * jnp.maximum(1 + cv * error, 0))
        exhausted = true <= tac
        return jnp.where(exhausted, jnp.sign(tac), tac / jnp.where(exhausted, 1, true))

    # A loop over the few cases leaves the replicates to fill a CPU's vector registers.
    return Outcome(jax.lax.map(exploitation, (assessor.cv, assessor.bias)), negative)
