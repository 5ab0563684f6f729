"""The Icelandic advice inside a closed loop: from the surveys to a TAC (WKCAPELIN 3.4 and 3.7).

The catch that meets the risk limit depends on an assessment almost only through two numbers: its
mean, and its quantile at that limit. `iceland_surface` computes both relations once, from the
kernels of the real advice, so that an advice here needs no replicates of its own.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Bool, Float

from capjax_kernels.types import Data

Scalar = Float[Array, ""]
"""A single number, as an array."""

# In kt. It keeps 0 / 0 away where there are no fish, and its square is a normal float32.
_NEGLIGIBLE = 1e-15


class Rule(NamedTuple):
    """How the surveys are combined, and how much is advised in autumn.

    Attributes:
        weight: The autumn survey's in the final advice. With `by_variance` it is the most.
        by_variance: Whether the surveys are weighted by their inverse variances.
        correlation: That assumed between their errors.
        widened: Whether the disagreement that the CVs do not explain is added to both variances.
        floor: The least CV of an assessment.
        share: The part of the computed TAC that is the intermediate advice, up to `cap`.
        binding: Whether the final TAC is at least the intermediate one.
        fishing: False for a closed fishery.
        depth: The polynomial of `iceland_surface.depth_of`, for the two CVs.
    """

    weight: Float[Data, "..."]
    by_variance: Bool[Data, "..."]
    autumn_cv: Float[Data, "..."]
    winter_cv: Float[Data, "..."]
    correlation: Float[Data, "..."]
    widened: Bool[Data, "..."]
    floor: Float[Data, "..."]
    share: Float[Data, "..."]
    cap: Float[Data, "..."]
    binding: Bool[Data, "..."]
    fishing: Bool[Data, "..."]
    depth: Float[Data, "... power"]


class Surface(NamedTuple):
    """What must be held back from an assessment's quantile q: B_lim, and what is eaten.

    Attributes:
        reserve: A polynomial in `opening` / q and in d / (d + `scale`), each stretched to run from
            -1 to 1, where d is the mean less q.
        opening: A quantile that is too low for any catch.
    """

    reserve: Float[Data, "power power"]
    opening: Float[Data, ""]
    scale: Float[Data, ""]


class Survey(NamedTuple):
    """A survey's biomass, and the catch before it less the catch before 15 January."""

    biomass: Scalar
    shift: Scalar


class Estimate(NamedTuple):
    """The stock on 15 January.

    Attributes:
        spread: Its standard deviation.
        balance: The autumn's part of the two weighted standard deviations, from -1 to 1 for all.
    """

    mean: Scalar
    spread: Scalar
    balance: Scalar


def initial_tac(
    immatures: ArrayLike, trigger: ArrayLike, slope: ArrayLike, cap: ArrayLike
) -> Scalar:
    """slope (U - trigger), between 0 and the cap, for U billion immature fish."""
    return jnp.clip(slope * jnp.subtract(immatures, trigger), 0, cap)


def from_autumn(rule: Rule, biomass: Scalar) -> Estimate:
    """The intermediate assessment, which takes the stock in January to be that of the autumn."""
    spread = jnp.maximum(rule.autumn_cv, rule.floor) * biomass
    return Estimate(biomass, spread, jnp.ones((), spread.dtype))


def from_both(rule: Rule, autumn: Survey, winter: Survey) -> Estimate:
    """The final assessment: the weighted mean of the surveys, with the rule's variance.

    Where it is widened, each survey's variance gains the DerSimonian-Laird (1986) estimate of that
    between two studies, max(0, (difference^2 - the sum of their variances) / 2).
    """
    spreads = rule.autumn_cv * autumn.biomass, rule.winter_cv * winter.biomass
    both = spreads[0] ** 2 + spreads[1] ** 2
    inverse = jnp.minimum(spreads[1] ** 2 * jnp.reciprocal(both + _NEGLIGIBLE), rule.weight)
    weight = jnp.where(rule.by_variance, inverse, rule.weight)
    january = winter.biomass + winter.shift
    difference = autumn.biomass + autumn.shift - january
    mean = january + weight * difference

    first, second = weight * spreads[0], (1 - weight) * spreads[1]
    between = jnp.where(rule.widened, jnp.maximum(difference**2 - both, 0) / 2, 0)
    variance = first**2 + second**2 + 2 * rule.correlation * first * second
    variance += between * (weight**2 + (1 - weight) ** 2)
    spread = jnp.maximum(jnp.sqrt(variance), rule.floor * mean)
    return Estimate(mean, spread, (first - second) / (first + second + _NEGLIGIBLE))


def safe_catch(surface: Surface, rule: Rule, estimate: Estimate) -> Scalar:
    """The catch after 15 January that just meets the risk limit; negative if none does."""
    distance = estimate.spread * _polynomial(rule.depth, estimate.balance)
    quantile = estimate.mean - distance
    smallness = 2 * surface.opening / jnp.maximum(quantile, surface.opening) - 1
    width = 1 - 2 * surface.scale / (distance + surface.scale)
    by_power = [_polynomial(row, width) for row in surface.reserve]
    return quantile - _polynomial(by_power, smallness)


def intermediate_tac(surface: Surface, rule: Rule, estimate: Estimate, taken: Scalar) -> Scalar:
    """The rule's share of the computed TAC, within its cap, and at least the catch so far."""
    computed = taken + whole(safe_catch(surface, rule, estimate))
    cap = jnp.where(rule.fishing, rule.cap, 0)
    return taken + whole(jnp.minimum(rule.share * computed, cap) - taken)


def whole(catch: ArrayLike) -> Scalar:
    """Rounded down to a kilotonne, but not for a rounding error, and not below 0."""
    return jnp.maximum(jnp.floor(jnp.add(catch, 1e-4)), 0)


def _polynomial(coefficients: Float[Data, " power"] | list[Scalar], x: Scalar) -> Scalar:
    """By Horner's rule, with the constant first."""
    *lower, value = coefficients
    for coefficient in reversed(lower):
        value = value * x + coefficient
    return jnp.asarray(value)
