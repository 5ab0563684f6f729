"""The likelihoods of stock-recruitment curves, with SSB in kt and recruits in billions.

Under lognormal errors the mean is exp(sigma^2 / 2) times the curve. A free steepness gives the same
Beverton-Holt curve for any unfished SSB, and a fixed one does not.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from capjax_fitting import likelihoods
from capjax_fitting.problem import Floats, Parameter, Problem, Terms, Values
from capjax_kernels.recruitment import beverton_holt, hockey_stick

Curve = Literal["hockey-stick", "beverton-holt"]
"""The name of a stock-recruitment curve."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class YearClasses:
    """The spawning stock and the recruits of each year class.

    Attributes:
        ssb0: Beverton-Holt's unfished SSB is ssb0 + spr0 R0. Give one of the two.
        spr0: Unfished SSB per recruit.
        lognormal: Whether recruits are lognormal with the curve as their median, and not normal.
    """

    ssb: Any
    recruits: Any
    ssb0: Any = 0.0
    spr0: Any = 0.0
    curve: Curve = field(default="hockey-stick", metadata={"static": True})
    lognormal: bool = field(default=True, metadata={"static": True})


def expected(values: Values, classes: YearClasses, ssb: ArrayLike) -> Float[Array, "..."]:
    """The recruits that the curve gives at `ssb`."""
    if classes.curve == "hockey-stick":
        return hockey_stick(ssb, values["breakpoint_kt"], values["plateau_billion"])
    return beverton_holt(ssb, values["steepness"], values["r0_billion"], unfished(values, classes))


def unfished(values: Values, classes: YearClasses) -> Float[Array, ""]:
    """The SSB at which the Beverton-Holt curve gives R0."""
    return classes.ssb0 + classes.spr0 * values["r0_billion"]


def terms(values: Values, classes: YearClasses) -> Terms:
    """The density is that of the recruits and not of their logs, so that AICs can be compared."""
    found, curve = classes.recruits, expected(values, classes, classes.ssb)
    if not classes.lognormal:
        return Terms(likelihoods.normal(found, curve, values["sigma"]))
    logs = jnp.log(found)
    return Terms(likelihoods.normal(logs, jnp.log(curve), values["sigma"]) + logs)


def problem(classes: YearClasses, breakpoint: float | None = None) -> Problem:
    """The fit of the curve's shape, its level and sigma, in that order.

    Every breakpoint below the lowest SSB fits as that one does, and likewise above the highest, so
    those two are its bounds. They widen to admit `breakpoint`, a value that it is to be held at.
    """
    typical = float(np.mean(classes.recruits))
    size = 1.0 if classes.lognormal else typical
    sigma = Parameter("sigma", (0.3 * size, 1.2 * size), 1e-6 * size, 1e4 * size, log=True)
    level = Parameter("r0_billion", (typical / 2, 2 * typical), 1e-6 * typical, 1e6 * typical, True)
    weights = np.ones(len(classes.ssb))
    if classes.curve == "beverton-holt":
        steepness = Parameter("steepness", (0.25, 1.0), 0.2, 1.0, meaningful=(True, True))
        return Problem(terms, classes, (steepness, level, sigma), weights, basins=2)
    seen = np.min(classes.ssb), np.max(classes.ssb)
    lower, upper = min(seen[0], breakpoint or np.inf), max(seen[1], breakpoint or 0)
    knee = Parameter("breakpoint_kt", seen, lower, upper, log=True, meaningful=(True, True))
    parameters = (knee, level._replace(name="plateau_billion"), sigma)
    # The guess is exact unless the plateau is fixed, which is what the basins are for.
    return Problem(
        terms, classes, parameters, weights, basins=4, guess=best_stick, guess_suffices=True
    )


def constant(classes: YearClasses) -> Problem:
    """The curve with its shape held where recruitment does not depend on the SSB."""
    flat = {"breakpoint_kt": np.min(classes.ssb)}
    return problem(classes).fixing(flat if classes.curve == "hockey-stick" else {"steepness": 1})


def best_stick(classes: YearClasses, weights: Floats) -> Floats:
    """The hockey stick's global optimum for each row of weights, as a start for the fitter.

    Its rival optima can lie too close together for any spread of starts to tell them apart.
    """
    order = np.argsort(classes.ssb)
    ssb, weights = classes.ssb[order], weights[:, order]
    found = np.log(classes.recruits[order]) if classes.lognormal else classes.recruits[order]
    with np.errstate(divide="ignore", invalid="ignore"):
        best = _best_breakpoint(ssb, found, weights, classes.lognormal)
    # Of the breakpoints that fit alike, beyond the SSBs that count, take the nearest.
    counted = np.where(weights > 0, ssb, np.nan)
    best = np.clip(best, np.nanmin(counted, axis=1), np.nanmax(counted, axis=1))

    def mean(x: Floats) -> Floats:
        return np.sum(weights * x, axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)

    share = np.minimum(ssb / best[:, None], 1)
    if classes.lognormal:
        plateau = np.exp(mean(found - np.log(share)))
        errors = found - np.log(plateau * share)
    else:
        plateau = mean(found * share) / mean(share**2)
        errors = found - plateau * share
    return np.column_stack([best, plateau, np.sqrt(mean(errors**2))]).clip(min=1e-300)


def _best_breakpoint(ssb: Floats, found: Floats, weights: Floats, logs: bool) -> Floats:
    """Tries each SSB, and each point between two where the lines fitted to either side meet.

    The optimum is one of these, and running sums give all their sums of squares.
    """

    def below(x: Floats | float) -> Floats:
        return np.cumsum(weights * x, axis=1)

    def above(x: Floats | float) -> Floats:
        running = below(x)
        return running[:, -1:] - running

    def or_ssb(meeting: Floats) -> Floats:
        inside = np.clip(np.nan_to_num(meeting), ssb, np.append(ssb[1:], ssb[-1]))
        return np.stack([inside, np.broadcast_to(ssb, inside.shape)])

    total, count = above(found), above(1)
    if logs:
        rate = found - np.log(ssb)
        tried = or_ssb(np.exp(np.minimum(total / count - below(rate) / below(1), 700)))
        shift = np.log(tried)
        squares = below(rate**2) + shift * (2 * below(rate) + shift * below(1)) + above(found**2)
        unexplained = squares - (below(rate) + shift * below(1) + total) ** 2 / below(1)[:, -1:]
    else:
        tried = or_ssb(total / count * below(ssb**2) / below(found * ssb))
        products = below(found * ssb) / tried + total
        unexplained = -(products**2) / (below(ssb**2) / tried**2 + count)
    return np.hstack(list(tried))[np.arange(len(weights)), np.hstack(list(unexplained)).argmin(1)]
