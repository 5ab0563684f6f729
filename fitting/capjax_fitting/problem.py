"""What a model gives the fitter."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self, TypeAlias

import numpy as np
import optax
from jaxtyping import Array, Float, PyTree
from numpy.typing import ArrayLike, NDArray

from capjax_fitting.precision import in_float64
from capjax_fitting.priors import LogNormal, LogUniform, Normal, Prior, Uniform

Floats = NDArray[np.float64]
"""An array on the host."""

Values = dict[str, Float[Array, ""]]
"""The parameters by name, on their own scales."""

Optimiser: TypeAlias = Literal["newton", "lbfgs"] | optax.GradientTransformation
"""A built-in optimiser's name, or any of optax's."""


class Terms(NamedTuple):
    """A likelihood by sampling unit (a year, say): the units are what is resampled or left out.

    Attributes:
        nll: Each unit's negative log-likelihood.
        slack: Each unit's constraint, met where it is 0 or more, if the model has one.
    """

    nll: Float[Array, " unit"]
    slack: Float[Array, " unit"] | None = None


class Parameter(NamedTuple):
    """A named parameter.

    Attributes:
        likely: A range of sensible values. Starts are spread over it, and it sets the step size.
        lower: A bound of the search, like `upper`.
        log: Whether to search on the log scale, for which `lower` must be positive.
        meaningful: Whether the lower and the upper bound is a value that the model can take, such
            as a rate of 0. A fit that runs into any other bound has no optimum: it is unidentified.
        start: A start to try besides the others.
        probed: Whether a fit also tries it at both bounds, which must be finite. This is for a
            likelihood that can level out, so that an optimum's curvature promises too much.
        unit: The one unit whose likelihood it enters, such as a year for that year's mortality.
            It has no profile, and no estimate in a refit without that unit.
        prior: For a posterior alone. By default it is uniform between two meaningful bounds, and
            otherwise normal about the middle of the likely range, with that range's width as its
            standard deviation. With `log`, all this holds on the log scale.
    """

    name: str
    likely: tuple[float, float]
    lower: float = -math.inf
    upper: float = math.inf
    log: bool = False
    meaningful: tuple[bool, bool] = (False, False)
    start: float | None = None
    probed: bool = False
    unit: int | None = None
    prior: Prior | None = None

    @property
    def fixed(self) -> bool:
        """Whether the bounds leave it one value."""
        return self.lower == self.upper


class ParameterError(ValueError):
    """A parameter was named that the model lacks, or given a value or prior outside its bounds."""


@dataclass(frozen=True)
class Problem:
    """A likelihood, its data and its parameters. Every refit derives from one of these.

    Attributes:
        terms: ``terms(values, data)``. It is compiled once for each shape of data, and again when
            a global or closure that it reads has changed. So pass what often changes in `data`.
        weights: How often each unit counts. A unit with weight 0 does not constrain either.
        starts: The number of searches in a fit.
        basins: The number of searches in a bootstrap refit. More than 1 is for likelihoods in
            which rival optima are close in value.
        max_steps: The Newton steps after which a search has failed. Any other optimiser may make
            ten times as many updates.
        tolerance: A search has settled when its next step would change the NLL by less.
        guess: ``guess(data, weights)`` gives a further start for each row of unit weights, for a
            model that knows roughly where its optimum lies.
        guess_suffices: Whether a bootstrap refit needs no other start, while nothing is fixed.
        optimiser: "newton", "lbfgs" or any optax optimiser, for the fit and all its refits. It
            works on the search scale, where steps of about 1 are sensible.
    """

    terms: Callable[[Values, Any], Terms]
    data: PyTree
    parameters: tuple[Parameter, ...]
    weights: Floats
    starts: int = 32
    basins: int = 1
    max_steps: int = 300
    tolerance: float = 1e-10
    guess: Callable[[Any, Floats], Floats] | None = None
    guess_suffices: bool = False
    optimiser: Optimiser = "newton"

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names, in the order of every array of them."""
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def free(self) -> NDArray[np.bool_]:
        """Which parameters are estimated."""
        return np.array([not parameter.fixed for parameter in self.parameters])

    @property
    def bounds(self) -> Floats:
        """The lower bounds and the upper bounds."""
        return np.array([(p.lower, p.upper) for p in self.parameters], float).T

    @property
    def priors(self) -> dict[str, Prior]:
        """The prior of each estimated parameter."""
        return {p.name: p.prior or _usual_prior(p) for p in self.parameters if not p.fixed}

    def with_priors(self, priors: Mapping[str, Prior]) -> Self:
        """The same problem with these priors, which leave a maximum-likelihood fit as it is."""
        parameters = dict(zip(self.names, self.parameters, strict=True))
        for name, prior in priors.items():
            old = self._named(name)
            if old.fixed:
                raise ParameterError(f"{name} is fixed, so it takes no prior")
            if fault := prior.fault():
                raise ParameterError(f"the prior of {name} is no distribution: {fault}")
            low, high = prior.quantile([1e-6, 1 - 1e-6])
            if high <= old.lower or low >= old.upper:
                raise ParameterError(
                    f"{name} must be from {old.lower:g} to {old.upper:g}, and its prior lies "
                    "outside that range"
                )
            parameters[name] = old._replace(prior=prior)
        return replace(self, parameters=tuple(parameters.values()))

    def fixing(self, values: Mapping[str, float]) -> Self:
        """The same problem with the named parameters held at these values."""
        return self._changing(values, lambda p, value: p._replace(lower=value, upper=value))

    def starting(self, values: Mapping[str, float]) -> Self:
        """The same problem with these values as a further start."""
        return self._changing(values, lambda p, value: p._replace(start=value))

    @in_float64
    def with_guess(self, starts: Floats, weights: Floats) -> Floats:
        """For each row of unit weights, the model's guess if it has one, and then `starts`."""
        starts = np.broadcast_to(starts, (len(weights), *starts.shape[-2:]))
        if self.guess is None:
            return starts
        return np.hstack([self.to_search(self.guess(self.data, weights))[:, None], starts])

    def to_search(self, values: ArrayLike) -> Floats:
        """Values on the search scale, where each likely range is a few units long."""
        values = np.asarray(values, float)
        return np.where(self.logged, np.log(np.where(self.logged, values, 1)), values / self.scale)

    def from_search(self, position: ArrayLike) -> Floats:
        """The inverse of `to_search`."""
        position = np.asarray(position, float)
        return np.where(
            self.logged, np.exp(np.where(self.logged, position, 0)), position * self.scale
        )

    def estimates(self, position: ArrayLike) -> Floats:
        """`from_search`, but exact for a parameter that is fixed or on a bound."""
        low, high = self.at_bounds(position)
        values = np.where(high, self.bounds[1], self.from_search(position))
        return np.where(low | ~self.free, self.bounds[0], values)

    def at_bounds(self, position: ArrayLike) -> NDArray[np.bool_]:
        """Which estimated parameters are on their lower bound, and which on their upper."""
        return np.array(
            [self.free & (np.abs(position - bound) < 1e-7) for bound in self.to_search(self.bounds)]
        )

    def escaped(self, position: ArrayLike) -> NDArray[np.bool_]:
        """Which parameters have run into a bound that is not meaningful."""
        low, high = self.at_bounds(position)
        meaningful = np.array([parameter.meaningful for parameter in self.parameters])
        return (low & ~meaningful[:, 0]) | (high & ~meaningful[:, 1])

    def informed(self, weights: Floats) -> NDArray[np.bool_]:
        """Which parameters each row of unit weights bears on: all but those of absent units."""
        informed = np.ones((len(weights), len(self.parameters)), bool)
        for index, parameter in enumerate(self.parameters):
            if parameter.unit is not None:
                informed[:, index] = weights[:, parameter.unit] > 0
        return informed

    @property
    def logged(self) -> NDArray[np.bool_]:
        """Which parameters are searched on the log scale."""
        return np.array([parameter.log for parameter in self.parameters])

    @property
    def scale(self) -> Floats:
        """The unit of the search scale, for the parameters that are not logged."""
        return np.array([(p.likely[1] - p.likely[0]) / 4 for p in self.parameters])

    def _named(self, name: str) -> Parameter:
        if name not in self.names:
            raise ParameterError(f"there is no parameter {name!r}; use {', '.join(self.names)}")
        return self.parameters[self.names.index(name)]

    def _changing(
        self, values: Mapping[str, float], change: Callable[[Parameter, float], Parameter]
    ) -> Self:
        parameters = dict(zip(self.names, self.parameters, strict=True))
        for name, value in values.items():
            old = self._named(name)
            if not old.lower <= value <= old.upper:
                raise ParameterError(
                    f"{name} must be from {old.lower:g} to {old.upper:g}, not {value:g}"
                )
            parameters[name] = change(old, value)
        return replace(self, parameters=tuple(parameters.values()))


def _usual_prior(parameter: Parameter) -> Prior:
    """Its numbers are rounded, so that the prior which a result states is the one that was used."""
    lower, upper, (low, high) = parameter.lower, parameter.upper, parameter.likely
    if all(parameter.meaningful) and math.isfinite(upper - lower):
        return (LogUniform if parameter.log else Uniform)(lower, upper)
    if parameter.log:
        return LogNormal(
            float(f"{math.sqrt(low * high):.3g}"), float(f"{math.log(high / low):.2g}")
        )
    decimals = 1 - math.floor(math.log10(high - low))
    return Normal(round((low + high) / 2, decimals), round(high - low, decimals))
