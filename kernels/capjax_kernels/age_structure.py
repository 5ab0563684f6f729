"""One year of an age-structured stock: the catch equations, spawning, ageing and the plus group.

Numbers are in millions and weights in kg, so that biomass is in kt.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from capjax_kernels.types import Data

Equation = Literal["baranov", "pope"]
"""The catch equation: Baranov's, or Pope's approximation to it."""

_NEWTON_STEPS = 20
_NO_FISH_KT = 1e-12


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Schedule:
    """What happens to a fish of each age in a year.

    Attributes:
        selectivity: The fishing mortality at age when F is 1.
        landed_weight: The weight landed for each fish caught; the rest is discarded.
        f_before_spawning: The share of the year's F that comes before spawning.
        m_before_spawning: The same for M.
        plus_group: Whether the survivors of the oldest age stay in it.
    """

    m: Float[Data, " age"]
    selectivity: Float[Data, " age"]
    maturity: Float[Data, " age"]
    stock_weight: Float[Data, " age"]
    catch_weight: Float[Data, " age"]
    landed_weight: Float[Data, " age"]
    f_before_spawning: Float[Data, " age"]
    m_before_spawning: Float[Data, " age"]
    plus_group: bool = field(default=True, metadata={"static": True})
    equation: Equation = field(default="baranov", metadata={"static": True})


class Fates(NamedTuple):
    """The shares of the fish alive on 1 January that are caught, and that survive the year."""

    caught: Float[Array, "..."]
    surviving: Float[Array, "..."]


class Effort(NamedTuple):
    """How hard a target is fished for, and whether the cap kept it from being taken."""

    rate: Float[Array, "..."]
    capped: Bool[Array, "..."]


def baranov(f: Float[Data, "..."], m: Float[Data, "..."]) -> Fates:
    """Fishing all year: C / N = F / Z (1 - exp(-Z)), with Z = F + M.

    Example:
        >>> round(float(baranov(0.3, 0.2).caught), 4)
        0.2361
    """
    z = f + m
    small = z < 1e-6
    per_rate = jnp.where(small, 1 - z / 2, -jnp.expm1(-z) / jnp.where(small, 1, z))
    return Fates(f * per_rate, jnp.exp(-z))


def mid_year(harvest: Float[Data, "..."], m: Float[Data, "..."]) -> Fates:
    """Pope's (1972) pulse: the share `harvest` of the fish alive in mid-year is caught at once.

    C = N exp(-M/2) harvest, and N exp(-M/2) - C then meet the other half of M.
    """
    return Fates(jnp.exp(-m / 2) * harvest, jnp.exp(-m) * (1 - harvest))


def fates(f: Float[Data, "..."], m: Float[Data, "..."], equation: Equation) -> Fates:
    """The fates at an instantaneous F. Both equations leave exp(-F - M) alive."""
    return baranov(f, m) if equation == "baranov" else mid_year(-jnp.expm1(-f), m)


def spawning_weight(schedule: Schedule, f: Float[Data, ""]) -> Float[Array, " age"]:
    """The spawning biomass that a fish alive on 1 January gives."""
    before = (
        f * schedule.selectivity * schedule.f_before_spawning
        + schedule.m * schedule.m_before_spawning
    )
    return schedule.maturity * schedule.stock_weight * jnp.exp(-before)


def grow_older(survivors: Iterable[Array], recruits: Data, plus_group: bool) -> tuple[Array, ...]:
    """Next year's numbers, age by age, from the survivors of at least two ages."""
    *younger, last_but_one, last = survivors
    return (recruits, *younger, last_but_one + last if plus_group else last_but_one)


def mid_year_catch(tac: Array, exploitable: Array, cap: Float[Data, ""]) -> tuple[Array, Array]:
    """The harvest rate up to `cap` that takes `tac` from the `exploitable` biomass, and its catch.

    Example:
        >>> [float(x) for x in mid_year_catch(jnp.array(300.0), jnp.array(200.0), cap=0.75)]
        [0.75, 150.0]
    """
    wanted = tac / jnp.maximum(exploitable, _NO_FISH_KT)
    capped = wanted > cap
    harvest = jnp.where(capped, cap, wanted)
    return harvest, jnp.where(capped, tac * cap / jnp.where(capped, wanted, cap), tac)


def f_for(catch: Array, catch_at: Callable[[Array], Array], cap: Float[Data, "..."]) -> Effort:
    """The F, up to `cap`, at which ``catch_at(F)`` is `catch`, element by element.

    A catch is concave in F, so Newton's steps from 0 rise to the root without passing it. The
    derivatives come from the implicit function theorem, and not from the steps.
    """
    most = catch_at(cap)
    capped = catch > most
    taken = jnp.where(capped, most, catch)

    def over_slope(value: Array, slope: Array) -> Array:
        return value / jnp.where(slope > 0, slope, 1)

    def newton(excess: Callable[[Array], Array], start: Array) -> Array:
        def step(_: int, f: Array) -> Array:
            return f - over_slope(*jax.jvp(excess, (f,), (jnp.ones_like(f),)))

        return lax.fori_loop(0, _NEWTON_STEPS, step, start)

    f = lax.custom_root(
        lambda f: catch_at(f) - taken,
        jnp.zeros_like(taken),
        newton,
        lambda linear, value: over_slope(value, linear(jnp.ones_like(value))),
    )
    return Effort(jnp.where(capped, cap, f), capped)
