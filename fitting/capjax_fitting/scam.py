"""Tuning SCAM's terminal F to effort, and its sensitivity to the proportions mature."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int
from numpy.typing import NDArray

from capjax_fitting.precision import in_float64
from capjax_kernels import scam
from capjax_kernels.scam import Scam, Totals
from capjax_kernels.scam_cohort import Cell
from capjax_kernels.types import Data

TERMINAL_F_RANGE = (0.001, 3.0)
"""Where the tuning looks for the highest of the terminal F at age."""

_TRIALS = 65
_REFINEMENTS = 5


class Line(NamedTuple):
    """A straight line, and the correlation of the points that it was fitted to."""

    intercept: Float[Data, ""]
    slope: Float[Data, ""]
    correlation: Float[Data, ""]


class Effort(NamedTuple):
    """Fishing effort in some years, by their positions. The model's last year comes last."""

    years: Int[Data, " years"]
    effort: Float[Data, " years"]


class Trial(NamedTuple):
    """A run with the terminal F times `factor`.

    Attributes:
        mean_f: Before spawning, in the years with effort.
        predicted: What the `line` through the earlier years gives for the last; NaN if a cohort
            has no solution.
    """

    factor: Float[Data, ""]
    mean_f: Float[Data, " years"]
    line: Line
    predicted: Float[Data, ""]


class Tuning(NamedTuple):
    """The runs that reproduce their own terminal F, lowest first, and a `scan` over the range."""

    solutions: list[Trial]
    scan: Trial


class Assessment(NamedTuple):
    """A run, with the derivatives of its totals by the logarithm of each age's maturity."""

    cells: Cell
    projected: Float[Data, " ages"]
    totals: Totals
    by_maturity: Totals


def functional_regression(x: Float[Array, " n"], y: Float[Array, " n"]) -> Line:
    """Ricker's geometric mean regression, whose slope is sign(r) sd(y) / sd(x).

    Example:
        >>> line = functional_regression(jnp.array([1.0, 2.0, 3.0]), jnp.array([2.0, 6.0, 4.0]))
        >>> [round(float(value), 3) for value in line]
        [0.0, 2.0, 0.5]
    """
    covariance = jnp.mean((x - x.mean()) * (y - y.mean()))
    slope = jnp.sign(covariance) * y.std() / x.std()
    return Line(y.mean() - slope * x.mean(), slope, covariance / (x.std() * y.std()))


@in_float64
def tune(model: Scam, effort: Effort) -> Tuning:
    """Scales the terminal F until the regression of mean F on effort predicts the last year's.

    The highest F of a year changes age as the factor changes, so the gap has kinks and can have
    several roots. Each sign change in a scan is therefore narrowed by further scans.
    """

    def scanned(low: float, high: float) -> Trial:
        return jax.device_get(_trials(model, effort, np.geomspace(low, high, _TRIALS)))

    scan = scanned(*np.divide(TERMINAL_F_RANGE, np.max(model.terminal_f)))
    solutions = []
    for at in _crossings(scan):
        trials = scan
        for _ in range(_REFINEMENTS):
            trials = scanned(*trials.factor[at : at + 2])
            at = next(iter(_crossings(trials)), 0)
        solution = jax.tree.map(lambda leaf, at=at: leaf[at], trials)
        # The slope jumps where the correlation changes sign, and that crossing is no root.
        if np.isclose(solution.predicted, solution.mean_f[-1], rtol=1e-6, atol=0):
            solutions.append(solution)
    return Tuning(solutions, scan)


@jax.jit
def assess(model: Scam) -> Assessment:
    """Runs the model, and differentiates it through its root solves with the terminal F held."""

    def run(change: Array) -> tuple[Totals, tuple[Cell, Array, Totals]]:
        mature = model.biology.mature * jnp.exp(change)
        changed = model._replace(biology=model.biology._replace(mature=mature))
        cells = scam.reconstruct(changed)
        totals = scam.totals(changed, cells)
        return totals, (cells, scam.project(changed, cells), totals)

    unchanged = jnp.zeros_like(model.biology.mature)
    derivatives, (cells, projected, totals) = jax.jacfwd(run, has_aux=True)(unchanged)
    return Assessment(cells, projected, totals, derivatives)


@jax.jit
def _trials(model: Scam, effort: Effort, factors: Float[Array, " trials"]) -> Trial:
    def trial(factor: Array) -> Trial:
        cells = scam.reconstruct(model._replace(terminal_f=factor * model.terminal_f))
        mean_f = scam.mean_f(model, cells.number, cells.f_before)[effort.years]
        line = functional_regression(effort.effort[:-1], mean_f[:-1])
        predicted = line.intercept + line.slope * effort.effort[-1]
        return Trial(factor, mean_f, line, jnp.where(cells.solved.all(), predicted, jnp.nan))

    return jax.vmap(trial)(factors)


def _crossings(trials: Trial) -> NDArray[np.intp]:
    gap = trials.predicted - trials.mean_f[:, -1]
    return np.flatnonzero(((gap[:-1] > 0) != (gap[1:] > 0)) & np.isfinite(gap[:-1] + gap[1:]))
