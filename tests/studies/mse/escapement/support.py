"""Options of one shape, so that the tests of ``mse escapement`` share their compiled loops."""

import jax.numpy as jnp

FEEDING = {"cmax": 0.1513, "chalf": 0.01072}
OPTIONS = {**FEEDING, "escapement_kt": (68, 200), "replicates": 200, "years": 16, "burn_in": 2}


def share_or_nan(share, seen, last_tac, year):
    return jnp.where((share > 1) & (year == 4), jnp.nan, share * seen.biomass)
