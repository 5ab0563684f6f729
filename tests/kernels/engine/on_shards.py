"""Prints pairs of results that should be equal. Run it with four CPU devices."""

import json
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jax.sharding import Mesh
from jax.sharding import PartitionSpec as P

from capjax_kernels import forecast
from capjax_kernels.engine import replicate
from capjax_kernels.feeding import Feeding

FORECAST = forecast.Forecast(
    forecast.Survey(np.array([[300.0, 500.0]]), np.array([0.2, 0.25])),
    np.array([0.6, 0.9, 1.4]),
    forecast.Predators(np.full((1, 3), 0.5), np.full((1, 3, 2), 0.2), np.array([0.3, 0.3])),
    Feeding(np.array([0.15, 0.2]), np.array([0.01, 0.05])),
    forecast.Fishery(np.full((3, 6), 1 / 18), np.zeros(3), np.zeros((3, 6)), np.ones((3, 6))),
    escapement=200.0,
)
"""Made-up inputs of the size of the Barents Sea's."""


def season(catch, stream):
    stock = jax.tree.map(jnp.asarray, FORECAST)
    world = forecast.draw(stock, stream)
    return jnp.stack(
        [forecast.outcome(stock, world, catch).ssb, forecast.critical_catch(stock, world)]
    )


def sharded():
    """Rows and derivatives from `replicate` on four shards, and the same from one."""
    on_shards = partial(jax.shard_map, mesh=Mesh(jax.devices(), ("shard",)), out_specs=P("shard"))

    def added(scale, key, n, first=0):
        """Its loop starts from a constant, and it holds `scale` in a closure."""

        def model(level, stream):
            def step(total, x):
                return total + jnp.sin(level * scale * x), None

            return jax.lax.scan(step, 0.0, stream.normal("x", (3,)))[0][None]

        return replicate(model, scale**2 / 9000, key, n, first=first)

    def in_parts(rows):
        return on_shards(
            lambda x: rows(x, 3, 5, first=5 * jax.lax.axis_index("shard")), in_specs=P()
        )

    def with_slope(rows):
        return jax.jit(jax.grad(lambda x: ((found := rows(x))[:, 0].mean(), found), has_aux=True))

    keys = jax.random.split(jax.random.key(0), 4)
    by_key = on_shards(lambda keys: added(2.0, keys[0], 5), in_specs=P("shard"))
    pairs = [
        [with_slope(run)(100.0) for run in (in_parts(rows), partial(rows, key=3, n=20))]
        for rows in (partial(replicate, season), added)
    ]
    pairs += [
        [jax.jit(jax.jacfwd(run))(2.0) for run in (in_parts(added), partial(added, key=3, n=20))],
        [jax.jit(by_key)(keys), jax.jit(jax.vmap(partial(added, 2.0, n=5)))(keys)],
    ]
    return [[ravel_pytree(jax.device_get(side))[0].tolist() for side in pair] for pair in pairs]


if __name__ == "__main__":
    with jax.enable_x64(True):
        print(json.dumps(sharded()))
