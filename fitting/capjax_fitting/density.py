"""A problem as a sampler sees it: a log posterior density on coordinates without bounds."""

from dataclasses import dataclass
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax.nn import log_sigmoid, softplus
from jaxtyping import Array, Float

from capjax_fitting.objective import Objective, weighted
from capjax_fitting.priors import Prior
from capjax_fitting.problem import Floats, Problem

DIVERGENT_FALL = 1000.0
"""The fall in the log density at which NUTS calls a trajectory divergent."""

_UNDEFINED = -1e300


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Density:
    """The posterior of the estimated parameters, whose priors and bounds are listed in order.

    A coordinate z is the fitter's search scale x, bent to stay between the bounds a and b:
    x = z + softplus(a - z) - softplus(z - b). Far from them x is z. Near one, z is the log of the
    distance from it, and between two that are close it is the logit.

    Attributes:
        held: All parameters on the search scale, of which only the fixed ones are read.
        free: The places of the estimated parameters among all.
        peak: A log density near the posterior's highest, once one is known.
    """

    objective: Objective
    weights: Any
    priors: tuple[Prior, ...]
    held: Any
    free: Any
    lower: Any
    upper: Any
    peak: Any = -np.inf

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """The density of `problem`, within both its bounds and the support of its priors."""
        free, ends = np.flatnonzero(problem.free), problem.bounds
        priors = tuple(problem.priors.values())
        for index, prior in zip(free, priors, strict=True):
            ends[:, index] = ends[:, index].clip(*prior.support)
        with np.errstate(divide="ignore"):
            lower, upper = problem.to_search(ends)
        priors = jax.tree.map(float, priors)
        weights = np.asarray(problem.weights, float)
        return cls(Objective.of(problem), weights, priors, lower, free, lower[free], upper[free])

    def bounded(self, position: Floats) -> Floats:
        """All parameters on the search scale, for coordinates on the last axis."""
        bent = position + np.logaddexp(0, self.lower - position)
        bent -= np.logaddexp(0, position - self.upper)
        whole = np.tile(self.held, (*position.shape[:-1], 1))
        whole[..., self.free] = bent.clip(self.lower, self.upper)
        return whole

    def unbounded(self, searched: Floats) -> Floats:
        """The inverse of `bounded`. A point on or beyond a bound is moved a little inside."""
        margin = np.minimum(self.upper - self.lower, 1) / 100
        own = searched[..., self.free].clip(self.lower + margin, self.upper - margin)
        return own + np.log(np.expm1(self.lower - own) / np.expm1(own - self.upper))


def log_density(position: Float[Array, " free"], density: Density) -> Float[Array, ""]:
    """Log likelihood, log priors and the log Jacobian of the coordinates, up to a constant.

    It is minus infinity where a constraint is broken. NUTS ends a trajectory there and chooses
    among the earlier points, which is valid, and the sampler counts that apart from a divergence.
    So that no divergence passes as such a stop, the result is finite, though far too low to be
    chosen, where the likelihood is undefined or a trajectory has already diverged.
    """
    below, above = density.lower - position, position - density.upper
    bent = position + softplus(below) - softplus(above)
    searched = jnp.asarray(density.held).at[density.free].set(bent)
    objective = density.objective
    nll, slack = weighted(*objective(searched), density.weights)
    values = jnp.stack(list(objective.values(searched).values()))[density.free]
    logged = jnp.asarray(objective.logged)[density.free]
    jacobian = jnp.sum(log_sigmoid(-below) + log_sigmoid(-above) + jnp.where(logged, bent, 0))
    priors = sum(prior.log_density(values[own]) for own, prior in enumerate(density.priors))
    total = priors + jacobian - nll
    stopped = jnp.any(slack < 0) & ~(total < density.peak - DIVERGENT_FALL)
    defined = jnp.isfinite(total) & ~jnp.isnan(slack).any()
    return jnp.where(stopped, -jnp.inf, jnp.where(defined, total, _UNDEFINED))


def possible(log_densities: Floats) -> np.ndarray:
    """Which results of `log_density`, with no `peak` set, are of points that the model allows."""
    return log_densities > _UNDEFINED
