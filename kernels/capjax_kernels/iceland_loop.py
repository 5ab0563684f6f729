"""One trajectory of Icelandic seasons under several rules, in kilotonnes.

A season has three advices with catch between them, and then the true projection of `iceland`. All
draws are made first, so every rule meets the same ones.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap
from jaxtyping import Array, Float, Int32, PyTree

from capjax_kernels import iceland
from capjax_kernels import iceland_advice as advice
from capjax_kernels.iceland import Projection, World
from capjax_kernels.iceland_advice import Estimate, Rule, Scalar, Surface, Survey, whole
from capjax_kernels.score import Score, Sums, Year
from capjax_kernels.stream import Stream
from capjax_kernels.types import Data

GENERATION = 3
"""Fish that are spawned in March are the mature stock three winters later."""

EVENTS = ("announced", "cut", "stopped", "initial_cut")
"""What can happen to a season's early TACs, in the order in which the loop counts it."""

_MOST_YEARS = 255


class Truth(NamedTuple):
    """The stock and its surveys. A spread is the standard deviation of a logarithm.

    Attributes:
        stock: The median before any catch, after an SSB of at least `breakpoint`.
        least: The share of that which an SSB of 0 gives. In between, it rises in a straight line.
        autumn: The geometric mean of the survey over the truth; likewise `winter`.
        residuals: One of them is added to the logarithm of each autumn survey.
        immatures: In billions for each kt of the next season's stock.
    """

    stock: Float[Data, ""]
    stock_spread: Float[Data, ""]
    autocorrelation: Float[Data, ""]
    breakpoint: Float[Data, ""]
    least: Float[Data, ""]
    autumn: Float[Data, ""]
    autumn_spread: Float[Data, ""]
    residuals: Float[Data, " season"]
    winter: Float[Data, ""]
    winter_spread: Float[Data, ""]
    immatures: Float[Data, ""]
    immature_spread: Float[Data, ""]


class Fishery(NamedTuple):
    """The initial rule, and how soon a TAC is taken.

    Attributes:
        in_summer: The share of the initial TAC that is taken before the autumn survey.
        by_january: The share of the intermediate TAC that is taken by 15 January.
        by_final: The share of it that is taken by the winter survey and the final advice.
    """

    trigger: Float[Data, ""]
    slope: Float[Data, ""]
    cap: Float[Data, ""]
    in_summer: Float[Data, ""]
    by_january: Float[Data, ""]
    by_final: Float[Data, ""]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Loop:
    """The loop. `projection` holds the true predation, and `surface` what the advice assumes."""

    truth: Truth
    projection: Projection
    surface: Surface
    fishery: Fishery
    rules: Rule
    years: int = field(metadata={"static": True})
    burn_in: int = field(default=0, metadata={"static": True})


class Draws(NamedTuple):
    """A season's stock and predators if recruitment is not reduced, and its surveys' factors."""

    world: World
    immatures: Scalar
    autumn: Scalar
    winter: Scalar


class Season(NamedTuple):
    """A season under one rule.

    Attributes:
        stock: Before any catch.
        early: The catch before 15 January, and `taken` that before the final advice.
        advised: The whole season's catch that the final assessment allows, or 0 if none is safe.
        catch: The TAC, less what was not there to be caught.
    """

    stock: Scalar
    initial: Scalar
    autumn: Scalar
    intermediate: Scalar
    early: Scalar
    taken: Scalar
    winter: Scalar
    estimate: Estimate
    advised: Scalar
    tac: Scalar
    catch: Scalar
    ssb: Scalar


class Cuts(NamedTuple):
    """Sums over a trajectory's seasons after the burn-in.

    Attributes:
        intermediate: The intermediate TACs.
        size: By how much they were cut in winter.
        counts: Eight bits for each of `EVENTS`, from the lowest: the seasons with an intermediate
            TAC; with a cut; with a cut that stops the fishery at once; and with a final TAC under
            the initial one.
    """

    intermediate: Float[Data, "..."]
    size: Float[Data, "..."]
    counts: Int32[Data, "..."]

    def count(self, event: str) -> Int32[Data, "..."]:
        """The number of seasons with one of `EVENTS`."""
        return self.counts >> 8 * EVENTS.index(event) & _MOST_YEARS

    def with_season(self, season: Season, scored: Array) -> Self:
        """Adds a season, if it is scored."""
        cut = season.intermediate - season.tac
        events = (
            season.intermediate > 0,
            cut > 0,
            (cut > 0) & (season.tac <= season.taken),
            season.initial > season.tac,
        )
        bits = sum(event.astype(jnp.int32) << 8 * at for at, event in enumerate(events))
        added = (season.intermediate, jnp.maximum(cut, 0), bits)
        sums = (old + jnp.where(scored, new, 0) for old, new in zip(self, added, strict=True))
        return type(self)(*sums)


def draw(loop: Loop, stream: Stream) -> Draws:
    """The draws of every season. The stock's logarithm is a stationary autoregression."""
    truth = loop.truth
    keys = jax.vmap(lambda year: stream.at(year).key)(jnp.arange(loop.years))
    fresh = jnp.sqrt(1 - truth.autocorrelation**2)

    def step(last: Scalar, key: Array) -> tuple[Scalar, Draws]:
        own = replace(stream, key=key)
        stock, immatures, autumn, winter = own.normal("season", (4,))
        level = truth.autocorrelation * last + fresh * stock
        world = iceland.draw(loop.projection, own)
        return level, Draws(
            world._replace(biomass=truth.stock * jnp.exp(truth.stock_spread * level)),
            truth.immatures * jnp.exp(truth.immature_spread * immatures),
            truth.autumn
            * jnp.exp(truth.autumn_spread * autumn + own.choice("residual", truth.residuals)),
            truth.winter * jnp.exp(truth.winter_spread * winter),
        )

    return lax.scan(step, stream.normal("start"), keys)[1]


def season(loop: Loop, rule: Rule, parents: Scalar, draws: Draws) -> Season:
    """The season of the fish that an SSB of `parents` gave."""
    fishery, surface, truth = loop.fishery, loop.surface, loop.truth
    reduced = truth.least + parents * ((1 - truth.least) / truth.breakpoint)
    stock = draws.world.biomass * jnp.where(parents < truth.breakpoint, reduced, 1)

    cap = jnp.where(rule.fishing, fishery.cap, 0)
    initial = advice.initial_tac(draws.immatures * stock, fishery.trigger, fishery.slope, cap)
    summer = jnp.minimum(fishery.in_summer * initial, stock)

    autumn = draws.autumn * (stock - summer)
    intermediate = advice.intermediate_tac(surface, rule, advice.from_autumn(rule, autumn), summer)
    early = jnp.clip(fishery.by_january * intermediate, summer, stock)
    taken = jnp.clip(fishery.by_final * intermediate, summer, stock)

    winter = draws.winter * (stock - taken)
    estimate = advice.from_both(rule, Survey(autumn, summer - early), Survey(winter, taken - early))
    safe = advice.safe_catch(surface, rule, estimate)
    advised = jnp.where(~rule.fishing | (safe <= 0), 0, early + safe)
    tac = jnp.maximum(taken + whole(advised - taken), jnp.where(rule.binding, intermediate, 0))

    world = draws.world._replace(biomass=stock - early)
    left = iceland.migrate(world, loop.projection.route, tac - early).ssb
    catch, ssb = tac + jnp.minimum(left, 0), jnp.maximum(left, 0)
    return Season(
        stock,
        initial,
        autumn,
        intermediate,
        early,
        taken,
        winter,
        estimate,
        advised,
        tac,
        catch,
        ssb,
    )


def trajectory(loop: Loop, rule: Rule, draws: Draws) -> tuple[tuple[Score, Cuts], Season]:
    """The scores of one rule, and its seasons. Seasons that are not used are never stored."""

    def step(carry: tuple, now: tuple[Array, Draws]) -> tuple[tuple, Season]:
        (spawners, last, sums, cuts), (number, drawn) = carry, now
        this = season(loop, rule, spawners[0], drawn)
        year = Year(this.tac, this.catch, this.ssb)
        sums = sums.with_year(last, number - 1, loop.projection.blim).with_change(
            last, year, number
        )
        return ((*spawners[1:], this.ssb), year, sums, cuts.with_season(this, number >= 0)), this

    if loop.years - loop.burn_in > _MOST_YEARS:
        raise ValueError(f"at most {_MOST_YEARS} seasons can be scored")
    dtype, scored = draws.autumn.dtype, loop.years - loop.burn_in
    zero, numbers = jnp.zeros((), dtype), jnp.arange(-loop.burn_in, scored, dtype=jnp.int32)
    ample = (jnp.asarray(loop.truth.breakpoint),) * GENERATION
    first = ample, Year(zero, zero, zero), Sums.empty(scored, dtype), Cuts(zero, zero, jnp.int32(0))
    (_, last, sums, cuts), seasons = lax.scan(step, first, (numbers, draws))
    sums = sums.with_year(last, jnp.int32(scored - 1), loop.projection.blim)
    return (sums.score(scored, last.biomass), cuts), seasons


@custom_vmap
def scores(loop: Loop, stream: Stream) -> tuple[Score, Cuts]:
    """One replicate's scores under each rule."""
    draws = draw(loop, stream)
    return lax.map(lambda rule: trajectory(loop, rule, draws)[0], loop.rules)


@scores.def_vmap
def _replicates_last(size: int, batched: list[PyTree], loop: Loop, stream: Stream) -> PyTree:
    """Puts the engine's vmap inside the loop over rules, which would else transpose the draws."""
    loop_axes, stream_axes = jax.tree.map(lambda mapped: 0 if mapped else None, batched)
    draws = jax.vmap(draw, (loop_axes, stream_axes), out_axes=1)(loop, stream)
    each = jax.vmap(trajectory, (loop_axes, None, 1))
    results = lax.map(lambda rule: each(loop, rule, draws)[0], loop.rules)
    results = jax.tree.map(lambda x: x.swapaxes(0, 1), results)
    return results, jax.tree.map(lambda _: True, results)


def seasons(loop: Loop, stream: Stream) -> Season:
    """The same replicate by rule and season."""
    draws = draw(loop, stream)
    return lax.map(lambda rule: trajectory(loop, rule, draws)[1], loop.rules)
