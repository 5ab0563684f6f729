"""Next year's mature biomass from a survey (Shelton, Carscadden and Hoenig 1992, eqs. 2 to 5).

Numbers are billions and weights grams, so biomass is in kilotonnes.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from capjax_kernels.stream import Stream
from capjax_kernels.survival import survivors
from capjax_kernels.types import Data

Scalar = Float[Array, ""]
"""A single number, as an array."""

_MAX_REDRAWS = 256


class Survey(NamedTuple):
    """A stock by age: h, each age's share of the biomass; w, its weight; p, the share mature."""

    share: Float[Data, "*years ages"]
    weight: Float[Data, "*years ages"]
    mature: Float[Data, "*years ages"]


class Fish(NamedTuple):
    """Immature and mature fish, and the catch to be taken from the mature ones."""

    immature: Float[Data, "*ages"]
    mature: Float[Data, "*ages"]
    catch: Float[Data, "*ages"]


class Parameters(NamedTuple):
    """Survival of immature and mature fish, the share mature, and a mature fish's weight."""

    s1: Float[Data, " ages"]
    s2: Float[Data, " ages"]
    mature: Float[Data, " ages"]
    weight: Float[Data, " ages"]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Survival:
    """The distribution of (s1, s2): one of `pairs`, plus any normal error.

    Attributes:
        cholesky: The lower triangular factor of that error's covariance.
        negative: What becomes of a draw with a rate below 0.
    """

    pairs: Float[Data, "pairs 2"]
    cholesky: Float[Data, "2 2"] | None
    negative: Literal["keep", "zero", "redraw"] = field(metadata={"static": True})


class Projection(NamedTuple):
    """The inputs of `bootstrap`.

    Attributes:
        cv: Of the survey's total.
        age_cv: Of a further error in each age's number, if there is one.
        mature: Past proportions mature, of which next year's is one.
        weight: Past weights of mature fish, likewise.
    """

    fish: Fish
    cv: Float[Data, ""]
    age_cv: Float[Data, " ages"] | None
    survival: Survival
    mature: Float[Data, "surveys ages"]
    weight: Float[Data, "seasons ages"]


def numbers(biomass: Data, survey: Survey) -> Fish:
    """Mature fish are B h p / w, and immature fish B h (1 - p) / w (eqs. 2 and 3)."""
    number = biomass * survey.share / survey.weight
    return Fish(number * (1 - survey.mature), number * survey.mature, jnp.zeros_like(number))


def project(fish: Fish, parameters: Parameters) -> Float[Array, " ages-1"]:
    """Next year's mature numbers from the second age on: (N_i s1 + (N_m - C) s2) p (eq. 4)."""
    return survivors(*fish, parameters.s1, parameters.s2)[:-1] * parameters.mature[1:]


def mature_biomass(fish: Fish, parameters: Parameters) -> Scalar:
    """Next year's mature numbers times their weights, summed over ages (eq. 5).

    Example:
        >>> fish = Fish(jnp.array([100.0, 0.0]), jnp.array([20.0, 5.0]), jnp.zeros(2))
        >>> rates = Parameters(0.5, 0.25, jnp.array([0.0, 0.5]), jnp.array([10.0, 20.0]))
        >>> float(mature_biomass(fish, rates))
        550.0
    """
    return jnp.sum(project(fish, parameters) * parameters.weight[1:])


def as_spawners(fish: Fish, mature: Data, weight: Data) -> Fish:
    """The mature biomass that each part of the stock would be next year if all of it survived.

    Where survival is the same at all ages, `survivors` of these three is `mature_biomass`, so a
    replicate need not carry ages.
    """
    return Fish(*(jnp.sum(part[:-1] * mature[1:] * weight[1:]) for part in fish))


def draw_survival(survival: Survival, stream: Stream) -> tuple[Scalar, Scalar, Bool[Array, ""]]:
    """s1 and s2, and whether one was negative when first drawn."""

    def draw(source: Stream) -> tuple[Scalar, Scalar]:
        s1, s2 = source.choice("survival pair", (survival.pairs[:, 0], survival.pairs[:, 1]))
        if (factor := survival.cholesky) is None:
            return s1, s2
        first, second = source.normal("survival", (2,))
        return s1 + factor[0, 0] * first, s2 + factor[1, 0] * first + factor[1, 1] * second

    s1, s2 = draw(stream)
    negative = jnp.minimum(s1, s2) < 0
    if survival.negative == "redraw":
        _, s1, s2 = lax.while_loop(
            lambda state: (jnp.minimum(*state[1:]) < 0) & (state[0] < _MAX_REDRAWS),
            lambda state: (state[0] + 1, *draw(stream.at(state[0]))),
            (jnp.int32(0), s1, s2),
        )
    if survival.negative != "keep":
        s1, s2 = jnp.maximum(s1, 0), jnp.maximum(s2, 0)
    return s1, s2, negative


def bootstrap(projection: Projection, stream: Stream) -> tuple[Scalar, Bool[Array, ""]]:
    """One replicate of next year's mature biomass, and whether it drew a negative survival."""
    immature, mature, catch = projection.fish
    if projection.age_cv is not None:
        errors = stream.lognormal("ages", projection.age_cv, immature.shape)
        immature, mature = immature * errors, mature * errors
    immature, mature, catch = as_spawners(
        Fish(immature, mature, catch),
        stream.choice("maturity", projection.mature),
        stream.choice("weights", projection.weight),
    )
    total = jnp.maximum(1 + projection.cv * stream.normal("survey"), 0)
    s1, s2, negative = draw_survival(projection.survival, stream)
    biomass = survivors(
        total * immature, total * mature, jnp.minimum(catch, total * mature), s1, s2
    )
    return jnp.maximum(biomass, 0), negative
