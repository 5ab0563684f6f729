"""The bootstrap of an acoustic survey in NumPy, vectorised over replicates, with BLAS for sums."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from bench.baselines.blocks import Blocks
from capjax_kernels.survey import Hauls
from capjax_kernels.survey_bootstrap import Survey, Totals

Floats = NDArray[np.float64]


def bootstrap(survey: Survey, blocks: Blocks) -> Totals:
    """Every replicate's totals, for strata that each have several transects and hauls."""
    hauls = Hauls(*map(np.ascontiguousarray, Hauls.unpack(survey.acoustic.strata.hauls)))
    parts = blocks.each(partial(_block, survey, hauls))
    return Totals(*map(np.concatenate, zip(*parts, strict=True)))


def _block(survey: Survey, hauls: Hauls, size: int, random: np.random.Generator) -> Totals:
    (strata, sigma, key), classes = survey.acoustic, survey.classes
    numbers, biomass = np.zeros((size, *key.shape)), np.zeros((size, len(sigma)))
    from_survey = np.zeros_like(biomass)
    for at, area in enumerate(strata.area):
        picks = random.integers(strata.units.units[at], size=(size, strata.units.draws[at]))
        effort = strata.effort[at]
        nasc = (strata.nasc[at] * effort)[picks].sum(axis=1) / effort[picks].sum(axis=1)

        count = strata.stations.units[at]
        picks = random.integers(count, size=(size, strata.stations.draws[at]))
        picks += count * np.arange(size)[:, None]
        times = np.bincount(picks.ravel(), minlength=size * count).reshape(size, -1).astype(float)
        lengths, fish, mass, raised, unaged, aged = (
            (times @ part[at, :count].reshape(count, -1)).reshape(size, *part.shape[2:])
            for part in hauls
        )
        lengths *= (1e-9 * area * nasc / (lengths @ sigma))[:, None]
        each, donors = _ratio(lengths, fish), times @ hauls.aged[at, :count].sum(axis=1)
        unaged *= each
        raised *= each[:, None]
        aged *= _ratio(unaged, donors)[:, None]
        numbers += raised
        numbers += aged
        from_survey += unaged * (donors == 0)
        biomass += each * mass
    numbers += from_survey[:, None] * key
    at_length = numbers.sum(axis=1)
    weight = _ratio(biomass, at_length)
    maturing = np.einsum("rgl,rl->rg", numbers, weight * classes.maturing_length)
    return Totals(
        numbers.sum(axis=2) @ classes.age,
        np.einsum("rgl,rl->rg", numbers, weight) @ classes.age,
        maturing * classes.maturing_group @ classes.age,
        at_length,
    )


def _ratio(above: Floats, below: Floats) -> Floats:
    """Where `below` is 0, so is whatever the result multiplies."""
    return above / np.maximum(below, 1e-200)
