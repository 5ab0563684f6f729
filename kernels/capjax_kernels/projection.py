"""A catch projection, and how errors in its inputs reach it (Rivard and Foy 1987)."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from capjax_kernels.age_structure import (
    Effort,
    Schedule,
    f_for,
    fates,
    grow_older,
    spawning_weight,
)
from capjax_kernels.stream import Stream
from capjax_kernels.types import Data


class Projection(NamedTuple):
    """An assessment's last year, and what is assumed of the years after it.

    Attributes:
        numbers: On 1 January of the last year, to which `f` and `m` also belong.
        recruits: For each projected year.
        max_f: The highest F on any age with which a catch is pursued.
    """

    numbers: Float[Data, " age"]
    f: Float[Data, " age"]
    m: Float[Data, " age"]
    recruits: Float[Data, " year"]
    schedule: Schedule
    max_f: Float[Data, ""]


class Targets(NamedTuple):
    """For each projected year an F or, where `is_catch`, a catch."""

    value: Float[Data, " year"]
    is_catch: Bool[Data, " year"]


class Years(NamedTuple):
    """The projected years. `numbers` and `biomass` are those of 1 January."""

    numbers: Float[Array, "year age"]
    f: Float[Array, " year"]
    catch: Float[Array, " year"]
    landings: Float[Array, " year"]
    biomass: Float[Array, " year"]
    ssb: Float[Array, " year"]
    capped: Bool[Array, " year"]


class Uncertain(NamedTuple):
    """A projection whose inputs have errors.

    Attributes:
        root: A square root of the covariance of the logarithms of the factors of `perturbed`.
    """

    projection: Projection
    targets: Targets
    root: Float[Data, "input input"]


class Outcome(NamedTuple):
    """The catches of a perturbed projection, and whether any catch so far could not be taken."""

    catch: Float[Array, " year"]
    capped: Bool[Array, " year"]


def project(projection: Projection, targets: Targets) -> Years:
    """Carries the stock through its last year at that year's F, and on through the targets."""
    schedule = projection.schedule

    def year(survivors: Array, given: tuple[Array, Targets]) -> tuple[Array, Years]:
        recruits, target = given
        numbers = jnp.stack(grow_older(survivors, recruits, schedule.plus_group))

        def catch_at(f: Array) -> Array:
            caught = fates(f * schedule.selectivity, schedule.m, schedule.equation).caught
            return jnp.sum(numbers * caught * schedule.catch_weight)

        f, capped = lax.cond(
            target.is_catch,
            lambda: f_for(target.value, catch_at, projection.max_f / schedule.selectivity.max()),
            lambda: Effort(target.value, jnp.array(False)),
        )
        caught, surviving = fates(f * schedule.selectivity, schedule.m, schedule.equation)
        return numbers * surviving, Years(
            numbers=numbers,
            f=f,
            catch=catch_at(f),
            landings=jnp.sum(numbers * caught * schedule.landed_weight),
            biomass=jnp.sum(numbers * schedule.stock_weight),
            ssb=jnp.sum(numbers * spawning_weight(schedule, f)),
            capped=capped,
        )

    survivors = projection.numbers * fates(projection.f, projection.m, schedule.equation).surviving
    return lax.scan(year, survivors, (projection.recruits, targets))[1]


def perturbed(projection: Projection, targets: Targets, factors: Float[Array, " input"]) -> Outcome:
    """The projection with each input multiplied by its factor.

    The inputs are the last year's numbers at age, its catch at age, the catch weights at age, and
    each year's recruits, in that order. Numbers and catch are separate inputs, as in the paper, so
    the last year's F is solved anew from them.
    """
    ages, schedule = len(projection.numbers), projection.schedule
    stock, catch, weight, recruits = jnp.split(factors, [ages, 2 * ages, 3 * ages])

    def caught(f: Array) -> Array:
        return fates(f, projection.m, schedule.equation).caught

    cap = jnp.maximum(projection.max_f, 2 * projection.f)
    last = f_for(caught(projection.f) * catch / stock, caught, cap)
    changed = projection._replace(
        numbers=projection.numbers * stock,
        f=last.rate,
        recruits=projection.recruits * recruits,
        schedule=replace(schedule, catch_weight=schedule.catch_weight * weight),
    )
    years = project(changed, targets)
    return Outcome(years.catch, last.capped.any() | (jnp.cumsum(years.capped) > 0))


@jax.jit
def sensitivities(projection: Projection, targets: Targets) -> Float[Array, "year input"]:
    """x dY/dx for each year's catch Y and each input x of `perturbed`.

    With these as g, and V the covariance of the relative errors, the variance of Y is g V g'.
    """
    ones = jnp.ones_like(
        projection.numbers, shape=3 * len(projection.numbers) + len(projection.recruits)
    )
    return jax.jacfwd(lambda factors: perturbed(projection, targets, factors).catch)(ones)


def replicate(uncertain: Uncertain, stream: Stream) -> Outcome:
    """One projection with lognormal factors of mean 1."""
    root = uncertain.root
    errors = jnp.matmul(root, stream.normal("errors", (len(root),)), precision="highest")
    logs = errors - jnp.sum(root**2, axis=1) / 2
    return perturbed(uncertain.projection, uncertain.targets, jnp.exp(logs))
