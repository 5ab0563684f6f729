"""One year of one cohort in SCAM (Carscadden and Miller 1979, appendices A and B).

Mature fish are fished and die naturally until spawning. Spawning kills most of them, and in SCAM
3LNO a second fishery competes with it. Immature fish only die naturally.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from capjax_kernels.types import Data

Scalar = Float[Array, ""]
"""A single number, as an array."""

Vector = tuple[Scalar, ...]
"""A short vector, held as separate numbers."""

MAX_F = 10.0
"""A catch that needs a higher F than this has no solution."""

_MAX_STEPS = 40


class Biology(NamedTuple):
    """The rates of one age, or of each.

    Attributes:
        mature: p, the proportion mature on 1 January.
        m_before: MDF, the natural mortality from then until spawning.
        m_spawning: SM, the mortality of spawning.
        m_after: MAF, the natural mortality in the rest of the year.
    """

    mature: Float[Data, "*ages"]
    m_before: Float[Data, "*ages"]
    m_spawning: Float[Data, "*ages"]
    m_after: Float[Data, "*ages"]


class Catch(NamedTuple):
    """Numbers caught before spawning and during it. SCAM 3L has no fishery `during`."""

    before: Float[Data, "..."]
    during: Float[Data, "..."] | None = None


class Cell(NamedTuple):
    """A cohort's number on 1 January and that year's F. Unless `solved`, they are only finite."""

    number: Float[Data, "..."]
    f_before: Float[Data, "..."]
    f_during: Float[Data, "..."]
    solved: Bool[Data, "..."]


def exploitation(f: Array, m: Array, oldest: Array | bool = False) -> Array:
    """The share caught, F / (F + M) (1 - exp(-F - M)). Of the `oldest` age none is left."""
    return f / (f + m) * (1 - jnp.where(oldest, 0, jnp.exp(-f - m)))


def survival(f_before: Array, f_during: Array, biology: Biology) -> Array:
    """The share alive a year later: (p exp(-F - SM) + 1 - p) exp(-M), with both fisheries' F."""
    spawners = jnp.exp(-f_before - biology.m_before) * jnp.exp(-f_during - biology.m_spawning)
    immature = (1 - biology.mature) * jnp.exp(-biology.m_before)
    return (biology.mature * spawners + immature) * jnp.exp(-biology.m_after)


def spawning_mortality(z: Data, m: Data, mature: Data) -> Array:
    """SM of an unfished cohort whose total mortality is Z = M - log(p exp(-SM) + 1 - p).

    Example:
        >>> round(float(spawning_mortality(*jnp.array([1.02, 0.3, 0.6]))), 2)
        1.93
    """
    return -jnp.log1p(jnp.expm1(m - z) / mature)


def step_back(survivors: Scalar, catch: Catch, biology: Biology) -> Cell:
    """The year that leaves `survivors` on the next 1 January, after `catch`.

    The unknowns are the fisheries' F, for which the catch equations hold with the number at
    survivors / `survival`. Fish that are immature this year cannot be caught, so with p < 1 a
    catch can be too large for any F.
    """
    mature, m_before, m_spawning, m_after = biology
    shares = [_ratio(taken, survivors) for taken in catch if taken is not None]
    zero = jnp.zeros_like(survivors)

    def excess(f: Vector) -> Vector:
        f_before, f_during = (*f, zero)[:2]
        alive = survival(f_before, f_during, biology)
        before = mature * exploitation(f_before, m_before) - shares[0] * alive
        if catch.during is None:
            return (before,)
        # Per spawner, since both equations are then concave in F.
        alive = alive / jnp.exp(-f_before - m_before)
        return before, mature * exploitation(f_during, m_spawning) - shares[1] * alive

    # Pope's approximation, in which each catch is taken in the middle of its season.
    midway = jnp.exp(-m_before / 2)
    lost = shares[0] * midway * jnp.exp(-m_spawning)
    if catch.during is not None:
        lost += shares[1] * jnp.exp(-m_spawning / 2)
    fished = midway * mature * (1 + lost * jnp.exp(-m_after)) / survival(zero, zero, biology)
    rate = jnp.minimum(shares[0] / fished, 1)

    f, solved = _fishing_mortality(excess, (rate / (1 - rate / 2), zero)[: len(shares)])
    f_before, f_during = (*f, zero)[:2]
    return Cell(survivors / survival(f_before, f_during, biology), f_before, f_during, solved)


def start_before(f_before: Scalar, catch: Catch, biology: Biology, oldest: Array | bool) -> Cell:
    """A cohort's last year, from the F before spawning. Any F during spawning follows from it."""
    # Only the year's last fishery is taken to run until the oldest age is gone.
    caught = exploitation(f_before, biology.m_before, oldest if catch.during is None else False)
    mature = _ratio(catch.before, caught)
    f_during, solved = jnp.zeros_like(mature), caught > 0
    if catch.during is not None:
        share = _ratio(catch.during, mature * jnp.exp(-f_before - biology.m_before))
        (f_during,), possible = _fishing_mortality(
            lambda f: (exploitation(f[0], biology.m_spawning, oldest) - share,), (f_during,)
        )
        solved &= possible
    return Cell(mature / biology.mature, f_before, f_during, solved)


def start_during(f_during: Scalar, catch: Catch, biology: Biology, oldest: Array | bool) -> Cell:
    """A cohort's last year, from the F during spawning. The F before spawning follows from it."""
    caught = exploitation(f_during, biology.m_spawning, oldest)
    zero = jnp.zeros_like(caught)
    until_spawning = Biology(zero + 1, biology.m_before, zero, zero)
    mature = step_back(_ratio(catch.during, caught), Catch(catch.before), until_spawning)
    solved = mature.solved & (caught > 0)
    return Cell(mature.number / biology.mature, mature.f_before, f_during, solved)


def _ratio(numerator: Data, denominator: Array) -> Array:
    """The quotient, which stays finite for a cohort with no fish."""
    return numerator / jnp.where(denominator > 0, denominator, 1)


def _fishing_mortality(
    excess: Callable[[Vector], Vector], start: Vector
) -> tuple[Vector, Bool[Array, ""]]:
    """The root of one or two catch equations, with derivatives by the implicit function."""
    root, settled = lax.custom_root(excess, start, _newton, _solve_linear, has_aux=True)
    return root, (settled > 0) & (jnp.maximum(root[0], root[-1]) < MAX_F)


def _newton(excess: Callable[[Vector], Vector], start: Vector) -> tuple[Vector, Scalar]:
    """Newton's method within 0 and `MAX_F`. Concave equations need no line search."""
    # The error after a step is about the square of the step.
    tolerance = float(jnp.finfo(start[0].dtype).eps) ** 0.4

    def step(state: tuple[Array, Vector, Array]) -> tuple[Array, Vector, Array]:
        count, f, _ = state
        value, slope = jax.linearize(excess, f)
        moves = _solve_linear(slope, value)
        new = tuple(jnp.clip(old - move, 0, MAX_F) for old, move in zip(f, moves, strict=True))
        return count + 1, new, jnp.abs(new[0] - f[0]) + jnp.abs(new[-1] - f[-1]) > tolerance

    first = (jnp.int32(0), start, jnp.bool_(True))
    _, root, moving = lax.while_loop(lambda state: state[2] & (state[0] < _MAX_STEPS), step, first)
    # custom_root cannot differentiate past an auxiliary result that is not floating.
    return root, (~moving).astype(root[0].dtype)


def _solve_linear(linear: Callable[[Vector], Vector], value: Vector) -> Vector:
    """Cramer's rule for one or two unknowns, which keeps a vmap over replicates elementwise."""
    zero, one = jnp.zeros_like(value[0]), jnp.ones_like(value[0])
    if len(value) == 1:
        return (value[0] / linear((one,))[0],)
    (a, c), (b, d) = linear((one, zero)), linear((zero, one))
    determinant = a * d - b * c
    return (d * value[0] - b * value[1]) / determinant, (a * value[1] - c * value[0]) / determinant
