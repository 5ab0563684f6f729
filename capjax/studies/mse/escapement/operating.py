"""What the two operating models have in common: their stages, and how their future is changed."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from capjax_kernels import escapement, fitted_cycle
from capjax_kernels.closed_loop import Stages

Model = escapement.Model | fitted_cycle.Model
Rule = Callable[[Any, escapement.Assessment, Any, Any], Any]


class Change(NamedTuple):
    """Factors on the future's survey, cod, recruitment and breakpoint.

    Attributes:
        least: That on the SSB which the life-cycle model takes a lost spawning stock to have had.
    """

    survey: float = 1.0
    cod: float = 1.0
    recruitment: float = 1.0
    breakpoint: float = 1.0
    least: float = 1.0


def stages(model: Model, rule: Rule) -> Stages:
    """The closed loop of a rule in either operating model."""
    kernel: Any = fitted_cycle if isinstance(model, fitted_cycle.Model) else escapement
    return Stages(kernel.start, kernel.observe, rule, kernel.advance)


def changed(model: Model, change: Change) -> Model:
    """The model with another future. Its shapes stay, so nothing is compiled again."""
    past, bias = model.life.conditions, model.bias * change.survey
    life = model.life._replace(
        conditions=past._replace(
            plateau=past.plateau * change.recruitment, ability=past.ability * change.cod
        ),
        breakpoint=model.life.breakpoint * change.breakpoint,
        least=model.life.least * change.least,
    )
    if isinstance(model, escapement.Model):
        return model._replace(life=life, bias=bias)
    draw = model.starts.draw
    draw = draw._replace(
        plateau=draw.plateau * change.recruitment,
        largest=draw.largest * change.recruitment,
        breakpoint=draw.breakpoint * change.breakpoint,
    )
    return replace(model, life=life, bias=bias, starts=model.starts._replace(draw=draw))


def recruitment_curve(model: Model) -> tuple[float, float]:
    """The median breakpoint in kt and the median plateau in billions, over draws or drawn years."""
    if isinstance(model, escapement.Model):
        life = model.life
        return life.breakpoint, float(np.median(life.conditions.plateau[life.pool]))
    draw = model.starts.draw
    return float(np.median(draw.breakpoint)), float(np.median(draw.plateau))
