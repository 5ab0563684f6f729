"""The likelihood that calibrates the Icelandic predators' feeding rate to published quotas.

A quota is a quantile over many replicates, and a smooth function of the rate. It is simulated at a
few rates with the same draws, and the search runs on the polynomial through those points.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from capjax_fitting import likelihoods
from capjax_fitting.problem import Floats, Parameter, Problem, Terms, Values
from capjax_kernels.types import Data


class Quotas(NamedTuple):
    """Each published quota, and the model's as a polynomial in cmax with the top power first."""

    published: Float[Data, " quota"]
    polynomials: Float[Data, "power quota"]


def terms(values: Values, quotas: Quotas) -> Terms:
    """A published quota is normal about the model's."""
    modelled = jnp.polyval(quotas.polynomials, values["cmax"])
    return Terms(likelihoods.normal(quotas.published, modelled, values["sigma"]))


def problem(rates: Floats, simulated: Floats, published: Floats) -> Problem:
    """The fit of cmax and sigma. It is unidentified if cmax would lie outside `rates`.

    Args:
        simulated: The model's quotas, with a row for each of `rates`.
    """
    low, high = float(rates.min()), float(rates.max())
    parameters = (
        Parameter("cmax", (low, high), low, high),
        Parameter("sigma", (5, 100), 1e-6, 1e6, log=True),
    )
    quotas = Quotas(published, np.polyfit(rates, simulated, len(rates) - 1))
    return Problem(terms, quotas, parameters, np.ones(len(published)))
