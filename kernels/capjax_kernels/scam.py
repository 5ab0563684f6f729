"""The sequential capelin abundance models, SCAM 3L and SCAM 3LNO (Carscadden and Miller 1979).

Cohorts are followed backwards from a given F in the last year. In each earlier year one more
cohort starts at the oldest age, with the highest F of that year's younger ages.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from capjax_kernels import scam_cohort as cohort
from capjax_kernels.scam_cohort import Biology, Catch, Cell
from capjax_kernels.stream import Stream
from capjax_kernels.types import Data

KT_PER_THOUSAND_GRAMS = 1e-6
"""Turns thousands of fish times grams into kilotonnes."""


class Scam(NamedTuple):
    """The inputs. Numbers are thousands, and catches are by year and age.

    Attributes:
        terminal_f: The last year's F before spawning.
        terminal_f_during: If given, the last year starts from this F instead.
        weights: Grams, in each year and the one after.
        averaged: 1 for the ages in the mean F, and 0 for the others.
        recruit_catch: The catch at the age below the youngest, in the year before each year.
        next_recruits: The number at that age in the last year.
    """

    catch: Catch
    biology: Biology
    terminal_f: Float[Data, " ages"]
    terminal_f_during: Float[Data, " ages"] | None
    weights: Float[Data, "years+1 ages"]
    averaged: Float[Data, " ages"]
    recruit_catch: Float[Data, " years"]
    next_recruits: Float[Data, ""]


class Totals(NamedTuple):
    """The stock on 1 January of each year, and of the one after where it can be projected.

    Attributes:
        recruits: The youngest age's cohort, a year earlier.
        mean_f: Of both fisheries together, weighted by the mature numbers.
    """

    number: Float[Data, " years+1"]
    biomass: Float[Data, " years+1"]
    mature_biomass: Float[Data, " years+1"]
    recruits: Float[Data, " years"]
    mean_f: Float[Data, " years"]


class Errors(NamedTuple):
    """CVs of the inputs, and the standard deviation of the log odds of being mature."""

    catch: Float[Data, ""]
    m: Float[Data, ""]
    m_spawning: Float[Data, ""]
    maturity: Float[Data, ""]
    terminal_f: Float[Data, ""]


def reconstruct(model: Scam) -> Cell:
    """Numbers and F by year and age."""
    biology, ages = model.biology, len(model.terminal_f)
    tied = model.terminal_f_during is None
    start_last = cohort.start_before if tied else cohort.start_during

    def year_before(later: Array, catch: Catch) -> tuple[Array, Cell]:
        younger = lax.map(
            lambda age: cohort.step_back(*age), (later[1:], *_at((catch, biology), slice(-1)))
        )
        catch, rates = _at((catch, biology), -1)
        if catch.during is None:
            oldest = cohort.start_before(younger.f_before.max(), catch, rates, oldest=True)
        else:
            oldest = cohort.start_during(younger.f_during.max(), catch, rates, oldest=True)
        cells = jax.tree.map(_append, younger, oldest)
        return cells.number, cells

    terminal = model.terminal_f if tied else model.terminal_f_during
    last = lax.map(
        lambda age: start_last(*age),
        (terminal, _at(model.catch, -1), biology, jnp.arange(ages) == ages - 1),
    )
    _, earlier = lax.scan(year_before, last.number, _at(model.catch, slice(-1)), reverse=True)
    return jax.tree.map(_append, earlier, last)


def project(model: Scam, cells: Cell) -> Float[Array, " ages"]:
    """The numbers on 1 January after the last year. Recruits are immature, and not fished."""
    last = _at(cells, -1)
    older = last.number * cohort.survival(last.f_before, last.f_during, model.biology)
    return jnp.concatenate([(model.next_recruits / _recruit_loss(model))[None], older[:-1]])


def totals(model: Scam, cells: Cell) -> Totals:
    """Sums over ages. Recruits are N exp(M) + catch, with N of the youngest age a year later."""
    numbers, mature = _append(cells.number, project(model, cells)), model.biology.mature[None]
    biomass = numbers * model.weights * KT_PER_THOUSAND_GRAMS
    return Totals(
        number=numbers.sum(axis=1),
        biomass=biomass.sum(axis=1),
        mature_biomass=(biomass * mature).sum(axis=1),
        recruits=cells.number[:, 0] * _recruit_loss(model) + model.recruit_catch,
        mean_f=mean_f(model, cells.number, cells.f_before + cells.f_during),
    )


def mean_f(
    model: Scam, numbers: Float[Array, "years ages"], f: Float[Array, "years ages"]
) -> Float[Array, " years"]:
    """F over the `averaged` ages, weighted by their mature numbers."""
    weights = numbers * (model.biology.mature * model.averaged)[None]
    return (weights * f).sum(axis=1) / weights.sum(axis=1)


def draw(model: Scam, errors: Errors, stream: Stream) -> Scam:
    """One replicate's inputs.

    Each catch has its own lognormal error, and each age's maturity its own normal error in the log
    odds. M, SM and the terminal F have one lognormal error each, for all years and ages.
    """
    years, ages = model.catch.before.shape

    def caught(name: str, catch: Array | None) -> Array | None:
        def error(year: Array) -> Array:
            return stream.at(year).lognormal(name, errors.catch, (ages,))

        return None if catch is None else catch * lax.map(error, jnp.arange(years))

    mature, m_before, m_spawning, m_after = model.biology
    favoured = mature * jnp.exp(errors.maturity * stream.normal("maturity", (ages,)))
    m, level = stream.lognormal("m", errors.m), stream.lognormal("terminal F", errors.terminal_f)
    return model._replace(
        catch=Catch(*map(caught, ("catch before", "catch during"), model.catch)),
        biology=Biology(
            mature=favoured / (favoured + (1 - mature)),
            m_before=m * m_before,
            m_spawning=m_spawning * stream.lognormal("spawning mortality", errors.m_spawning),
            m_after=m * m_after,
        ),
        terminal_f=level * model.terminal_f,
        terminal_f_during=jax.tree.map(lambda f: level * f, model.terminal_f_during),
    )


def _recruit_loss(model: Scam) -> Array:
    return jnp.exp(model.biology.m_before[0] + model.biology.m_after[0])


def _at(tree: Data, index: int | slice) -> Data:
    return jax.tree.map(lambda leaf: leaf[index], tree)


def _append(rows: Array, last: Array) -> Array:
    return jnp.concatenate([rows, last[None]])
