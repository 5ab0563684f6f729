"""Maturing Barents Sea capelin from 1 October to spawning on 1 April (WKCAPELIN BS7, 3.2).

Any unit of biomass will do, as long as catches and feeding share it. With `floor`, fishers and cod
take at most what is left. Without, too large a catch or consumption leaves a negative stock, which
nothing feeds on and which therefore stays negative: the season's last value then tells whether the
stock was ever overdrawn, and by how much.
"""

from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from capjax_kernels.feeding import Feeding, intake, intake_per_prey

STEPS_PER_MONTH = 6
"""Winter consumption is computed once per five-day step."""

Timing = Literal["spread", "mid-month"]
"""Whether a winter month's catch is spread over its steps, or taken in its middle."""


class Autumn(NamedTuple):
    """October to December.

    Attributes:
        months: The biomass at the end of each month.
        end: The last of them.
        caught: The catch that could be taken.
        died: Of natural causes. Negative where the mortality is.
    """

    months: Float[Array, "3"]
    end: Float[Array, ""]
    caught: Float[Array, ""]
    died: Float[Array, ""]


class Winter(NamedTuple):
    """January to March, with the fields of `Autumn` but for these.

    Attributes:
        eaten: By cod.
        margin: Without `floor`, a number with the sign of `end`, for use as a constraint. It is
            the lesser of what the last catch leaves and the share of that which the cod then
            leave. Type II feeding makes an unfished stock dwindle geometrically, so that `end`
            is flat near 0 and useless to an optimiser; there the margin is the share alone.
    """

    months: Float[Array, "3"]
    end: Float[Array, ""]
    caught: Float[Array, ""]
    eaten: Float[Array, ""]
    margin: Float[Array, ""]


def autumn(
    biomass: ArrayLike, monthly_m: ArrayLike, catches: Float[Array, "3"], *, floor: bool = True
) -> Autumn:
    """October to December: B' = (B exp(-M/2) - C) exp(-M/2) each month (eq. 3).

    Example:
        >>> autumn(100.0, 0.0, jnp.array([10.0, 0.0, 200.0])).months.tolist()
        [90.0, 90.0, 0.0]
    """
    survival = jnp.exp(jnp.multiply(monthly_m, -0.5))
    left, caught, months = jnp.asarray(biomass), jnp.zeros_like(survival), []
    for wanted in catches:
        catch = _take(wanted, left * survival, floor)
        left, caught = (left * survival - catch) * survival, caught + catch
        months.append(left)
    return Autumn(jnp.stack(months), left, caught, biomass - caught - left)


def winter(
    biomass: ArrayLike,
    catches: Float[Array, "3 6"],
    ability: Float[Array, "#3"] | Float[Array, ""],
    feeding: Feeding,
    *,
    quota: ArrayLike = 0.0,
    shares: Float[Array, "3 6"] | None = None,
    duration: Float[Array, "3 6"] | None = None,
    floor: bool = True,
) -> Winter:
    """January to March in 18 steps: first the step's catch, then a sixth of the month's feeding.

    This is eq. 4 as its text describes it; the printed equation misplaces the sixths.

    Args:
        catches: The catch in each step, from `schedule`.
        ability: The cod's predation ability, in each month or in all.
        quota: A further catch, spread over the steps by `shares`. Under vmap this is far cheaper
            than a whole schedule for each replicate.
        duration: The part of each step that the cod feed in, for a season that starts late.

    Example:
        >>> catches = schedule(jnp.array([0.0, 0.03, 0.07]))
        >>> season = winter(1.0, catches, jnp.asarray(1.0), Feeding(cmax=0.1, chalf=0.0))
        >>> round(float(season.end), 4)
        0.6
    """
    start = jnp.asarray(biomass, jnp.result_type(biomass, catches))
    monthly = jnp.ravel(ability)
    steps = _Step(
        catches.ravel(),
        (jnp.zeros_like(catches) if shares is None else shares).ravel(),
        (jnp.ones_like(catches) if duration is None else duration).ravel() / STEPS_PER_MONTH,
        jnp.repeat(jnp.arange(3), STEPS_PER_MONTH),
    )

    def fish(state: _State, step: _Step) -> _State:
        catch = _take(step.catch + quota * step.share, state.biomass, floor)
        return _State(state.biomass - catch, state.caught + catch)

    def cod(step: _Step) -> Array:
        return step.length * (monthly[step.month] if monthly.size > 1 else monthly[0])

    def advance(state: _State, step: _Step) -> tuple[_State, Array]:
        left, caught = fish(state, step)
        left -= _take(cod(step) * intake(left, feeding), left, floor)
        return _State(left, caught), left

    # A rolled loop is the faster on a CPU: unrolled, each step waits for the last one's division.
    first = _State(start, jnp.zeros((), start.dtype))
    late, path = lax.scan(advance, first, jax.tree.map(lambda part: part[:-1], steps))
    last = jax.tree.map(lambda part: part[-1], steps)
    (end, caught), _ = advance(late, last)

    fished = fish(late, last).biomass
    uneaten = 1 - cod(last) * intake_per_prey(fished, feeding)
    unfished = ~jnp.any(steps.catch + quota * steps.share)
    dwindles = (feeding.response == 2) & unfished & (fished >= 0)
    margin = jnp.where(dwindles, uneaten, jnp.minimum(fished, uneaten))
    month_ends = jnp.append(path[STEPS_PER_MONTH - 1 :: STEPS_PER_MONTH], end)
    return Winter(month_ends, end, caught, start - caught - end, margin)


def schedule(monthly: Float[Array, "3"], timing: Timing = "spread") -> Float[Array, "3 6"]:
    """The catch in each step: a sixth of its month's, or all of it after the third step."""
    if timing not in ("spread", "mid-month"):
        raise ValueError(f"the timing is 'spread' or 'mid-month', not {timing!r}")
    shares = [1 / STEPS_PER_MONTH] * STEPS_PER_MONTH if timing == "spread" else [0, 0, 0, 1, 0, 0]
    return jnp.outer(monthly, jnp.asarray(shares, monthly.dtype))


class _Step(NamedTuple):
    catch: Array
    share: Array
    length: Array
    month: Array


class _State(NamedTuple):
    biomass: Array
    caught: Array


def _take(wanted: Array, there: Array, floor: bool) -> Array:
    # Not jnp.minimum, which splits the gradient at a tie: an empty stock gives nothing.
    return jnp.where(wanted >= there, there, wanted) if floor else wanted
