"""The degrees of freedom of a survey's variance (Satterthwaite's approximation).

The variance is a sum of components v, one for the transects and one for the hauls of each stratum,
and each rests on its n units. The sum then has (sum v)^2 / sum(v^2 / (n - 1)) degrees of freedom:
few where one stratum decides it. The components are those of a jackknife within strata.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from capjax_kernels import acoustic, survey, swept_area
from capjax_kernels.survey import Allocation, Sample, ratio
from capjax_kernels.survey_bootstrap import Classes, Survey, Totals, tally
from capjax_kernels.types import Data


class _Components(NamedTuple):
    variance: Float[Array, "component quantity"]
    freedom: Float[Array, " component"]


def flatten(totals: Totals) -> Float[Array, " quantity"]:
    """Number, biomass and maturing biomass over all ages, and then the fields of `totals`."""
    return jnp.concatenate([jnp.stack([part.sum() for part in totals[:3]]), *totals])


def degrees_of_freedom(whole: Survey) -> dict[str, Float[Array, " quantity"]]:
    """For each part of the survey, in the order of `flatten`; 0 for what does not vary."""
    parts = {}
    if (heard := whole.acoustic) is not None:
        strata = heard.strata
        echo = acoustic.echoes(strata)
        totals, hauls = _hauls(partial(acoustic.allocation, heard), heard, whole.classes, echo)
        relative, freedom = _echoes(strata)
        echoes = _Components(relative * jnp.square(totals), freedom)
        parts["acoustic"] = [hauls, echoes, *_borrowed(strata.lone_cv, totals, echoes)]
    if (swept := whole.swept_area) is not None:
        totals, hauls = _hauls(swept_area.allocation, swept, whole.classes, swept.strata.area)
        parts["swept_area"] = [hauls, *_borrowed(swept.strata.lone_cv, totals, hauls)]
    if len(parts) > 1:
        parts["composite"] = parts["acoustic"] + parts["swept_area"]
    return {name: _satterthwaite(components) for name, components in parts.items()}


def _satterthwaite(components: list[_Components]) -> Array:
    variance, freedom = map(jnp.concatenate, zip(*components, strict=True))
    shares = ratio(variance, variance.sum(axis=0, keepdims=True))
    inverse = ratio(jnp.square(shares), freedom[:, None]).sum(axis=0)
    return ratio(jnp.ones_like(inverse), inverse)


def _hauls(
    allocation: Callable[..., Allocation],
    part: acoustic.Acoustic | swept_area.SweptArea,
    classes: Classes,
    size: Float[Data, " stratum"] | acoustic.Echoes,
) -> tuple[Array, _Components]:
    """Each stratum's totals and their variance. `size` is its echo, or else its area."""
    strata, slots = part.strata, jnp.arange(part.strata.hauls.shape[1], dtype=jnp.int32)

    def stratum(own: tuple[Data, Array, Data]) -> tuple[Array, Array]:
        hauls, times, size = own

        def total(times: Array) -> Array:
            return flatten(tally(allocation(hauls, times, size).with_key(part.key), classes))

        return total(times), lax.map(lambda out: total(jnp.where(slots == out, 0, times)), slots)

    times = survey.once_each(strata.stations, len(slots), strata.area.dtype)
    totals, without = lax.map(stratum, (strata.hauls, times, size))
    return totals, _jackknife(without, strata.stations)


def _echoes(strata: acoustic.Strata) -> _Components:
    """The squared CV of each stratum's mean NASC."""
    echo, effort = jnp.multiply(strata.nasc, strata.effort), jnp.asarray(strata.effort)
    all_echo, all_effort = (part.sum(axis=1, keepdims=True) for part in (echo, effort))
    without = ratio(ratio(all_echo - echo, all_effort - effort), ratio(all_echo, all_effort))
    return _jackknife(without[..., None], strata.units)


def _jackknife(without: Float[Array, "stratum unit quantity"], sample: Sample) -> _Components:
    """From the estimates without each unit. Units that the bootstrap keeps as they are add none."""
    present = survey.once_each(sample, without.shape[1], without.dtype)[..., None]
    count = present.sum(axis=1)
    freedom = jnp.where(sample.draws[:, None] > 0, count - 1, 0)
    mean = ratio(jnp.sum(present * without, axis=1), count)
    squares = jnp.sum(present * jnp.square(without - mean[:, None]), axis=1)
    return _Components(ratio(freedom, count) * squares, freedom[:, 0])


def _borrowed(lone_cv: Data | None, totals: Array, lenders: _Components) -> list[_Components]:
    """Strata with one unit share a CV that is pooled over the others, and so are one component."""
    if lone_cv is None:
        return []
    variance = jnp.square(lone_cv[:, None] * totals).sum(axis=0, keepdims=True)
    return [_Components(variance, lenders.freedom.sum(keepdims=True))]
