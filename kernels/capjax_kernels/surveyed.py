"""What the surveys of a closed loop would show, to set an operating model beside real surveys."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, PyTree

from capjax_kernels.closed_loop import Loop
from capjax_kernels.escapement import Assessment
from capjax_kernels.stream import Stream


def threshold_rule(line: Array, seen: Assessment, last_tac: Array, year: Array) -> Array:
    """A share of the surveyed maturing biomass over a threshold. `line` has the two in turn."""
    return line[0] * jnp.maximum(seen.biomass - line[1], 0)


def surveys(loop: Loop, stream: Stream) -> Float[Array, " year"]:
    """The surveyed maturing biomass after the burn-in, in a loop with just one setting."""
    stages, model = loop.stages, loop.model

    def step(carry: tuple[PyTree, Array], year: Array) -> tuple[PyTree, Array]:
        state, last_tac = carry
        state, seen = stages.observe(model, state, year, stream.at(2 * year + 1))
        tac = stages.rule(loop.settings, seen, last_tac, year)
        state, _ = stages.advance(model, state, tac, year, stream.at(2 * year + 2))
        return (state, tac), seen.biomass

    first = stages.start(model, stream.at(0)), jnp.asarray(loop.last_tac, stream.dtype)
    return lax.scan(step, first, jnp.arange(loop.years, dtype=jnp.int32))[1][loop.burn_in :]
