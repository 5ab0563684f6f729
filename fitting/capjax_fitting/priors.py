"""Proper priors for one parameter each. A parameter's bounds truncate its prior."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import stats
from jax.typing import ArrayLike
from jaxtyping import Array
from numpy.typing import NDArray

from capjax_fitting import likelihoods

_Floats = NDArray[np.float64]
_normal_share = np.vectorize(lambda score: math.erfc(-score / math.sqrt(2)) / 2, otypes=[float])
_normal_score = np.vectorize(NormalDist().inv_cdf, otypes=[float])


@dataclass(frozen=True)
class Prior(ABC):
    """A family of distributions with two numbers, which are a subclass's fields.

    Example:
        >>> Uniform(0, 10).quantile([0.5], lower=4).tolist()
        [7.0]
    """

    logged: ClassVar[bool] = False
    """Whether the family describes the parameter's logarithm."""

    support: ClassVar[tuple[float, float]] = (-math.inf, math.inf)
    """The range outside which the density is 0."""

    @abstractmethod
    def log_density(self, value: ArrayLike) -> Array:
        """Within the support, and before any truncation."""

    def quantile(self, shares: Any, lower: float = -math.inf, upper: float = math.inf) -> _Floats:
        """The values below which these shares of the prior lie, once it is truncated."""
        ends = np.clip([lower, upper], *self.support)
        with np.errstate(divide="ignore", over="ignore"):
            found = self._quantile(shares, np.log(ends) if self.logged else ends)
            return np.clip(np.exp(found) if self.logged else found, *ends)

    def fault(self) -> str | None:
        """Why its numbers give no distribution, if they do not."""
        if not all(map(math.isfinite, vars(self).values())):
            return "its numbers must be finite"
        return next((need for need, met in self._needs().items() if not met), None)

    def describe(self, lower: float = -math.inf, upper: float = math.inf) -> str:
        """The prior in words, with any bound that cuts off more than a thousandth of it."""
        low, high = self.quantile([0.001, 0.999])
        cuts = [f"at least {lower:.6g}"] * int(lower > low)
        return ", ".join([self._words(), *cuts, *[f"at most {upper:.6g}"] * int(upper < high)])

    def __str__(self) -> str:
        return f"{type(self).__name__.lower()}{tuple(map(float, vars(self).values()))}"

    @abstractmethod
    def _quantile(self, shares: Any, ends: _Floats) -> _Floats:
        """With the ends and the result as logarithms, if the family is `logged`."""

    @abstractmethod
    def _needs(self) -> dict[str, bool]: ...

    @abstractmethod
    def _words(self) -> str: ...


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Normal(Prior):
    """A normal prior."""

    mean: float
    sd: float

    def log_density(self, value: ArrayLike) -> Array:
        """The normal's."""
        return -likelihoods.normal(value, self.mean, self.sd)

    def _quantile(self, shares: Any, ends: _Floats) -> _Floats:
        # Shares keep their digits only in the lower tail, so an upper tail is mirrored.
        sd = -self.sd if ends[0] > self.mean else self.sd
        within = np.interp(shares, (0, 1), _normal_share((ends - self.mean) / sd))
        return self.mean + sd * _normal_score(np.clip(within, 1e-300, 1 - 1e-16))

    def _needs(self) -> dict[str, bool]:
        return {"its standard deviation must be positive": self.sd > 0}

    def _words(self) -> str:
        return f"normal with mean {self.mean:.6g} and s.d. {self.sd:.6g}"


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LogNormal(Prior):
    """The parameter's logarithm is normal about that of `median`, with standard deviation `sd`."""

    median: float
    sd: float
    logged, support = True, (0.0, math.inf)

    def log_density(self, value: ArrayLike) -> Array:
        """That of the parameter itself, and not of its logarithm."""
        return -likelihoods.normal(jnp.log(value), jnp.log(self.median), self.sd) - jnp.log(value)

    def _quantile(self, shares: Any, ends: _Floats) -> _Floats:
        return Normal(math.log(self.median), self.sd)._quantile(shares, ends)

    def _needs(self) -> dict[str, bool]:
        return {
            "its median must be positive, and not a logarithm": self.median > 0,
            "its standard deviation must be positive": self.sd > 0,
        }

    def _words(self) -> str:
        return f"lognormal with median {self.median:.6g} and s.d. of the log {self.sd:.6g}"


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Uniform(Prior):
    """All values between two ends are equally probable."""

    lower: float
    upper: float

    @property
    def support(self) -> tuple[float, float]:  # type: ignore[override]
        """The two ends."""
        return self.lower, self.upper

    def log_density(self, value: ArrayLike) -> Array:
        """A constant."""
        return jnp.zeros_like(value) - jnp.log(self.upper - self.lower)

    def _quantile(self, shares: Any, ends: _Floats) -> _Floats:
        return np.interp(shares, (0, 1), ends)

    def _needs(self) -> dict[str, bool]:
        return {
            "its ends must be positive, and not logarithms": self.lower > 0 or not self.logged,
            "its lower end must be below its upper end": self.lower < self.upper,
        }

    def _words(self) -> str:
        return f"{'log-' * self.logged}uniform from {self.lower:.6g} to {self.upper:.6g}"


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LogUniform(Uniform):
    """The parameter's logarithm is uniform between those of two ends."""

    logged = True

    def log_density(self, value: ArrayLike) -> Array:
        """That of the parameter itself, and not of its logarithm."""
        return -jnp.log(value) - jnp.log(jnp.log(self.upper / self.lower))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Beta(Prior):
    """A prior from 0 to 1 with the mean a / (a + b). It is uniform if both are 1."""

    a: float
    b: float
    support = (0.0, 1.0)

    def log_density(self, value: ArrayLike) -> Array:
        """The beta's."""
        return stats.beta.logpdf(value, self.a, self.b)

    def _quantile(self, shares: Any, ends: _Floats) -> _Floats:
        """By the trapezium rule on the logit scale, where the density is smooth and finite."""
        a, b = self.a, self.b
        spread = math.sqrt(1 / a + 1 / b + 1 / a**2 + 1 / b**2)
        logits = math.log(a / b) + spread * np.linspace(-25, 25, 20_001)
        heights = -a * np.logaddexp(0, -logits) - b * np.logaddexp(0, logits)
        density, values = np.exp(heights - heights.max()), 1 / (1 + np.exp(-logits))
        mass = np.cumsum(density) - density / 2
        within = np.interp(shares, (0, 1), np.interp(ends, values, mass))
        return np.interp(within, mass, values)

    def _needs(self) -> dict[str, bool]:
        return {"its numbers must be positive": min(self.a, self.b) > 0}

    def _words(self) -> str:
        return f"beta with shapes {self.a:.6g} and {self.b:.6g}"


FAMILIES = {kind.__name__.lower(): kind for kind in (Normal, LogNormal, Uniform, LogUniform, Beta)}
"""Each family under the name that ``--prior`` takes."""
