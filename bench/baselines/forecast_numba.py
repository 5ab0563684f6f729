"""The Barents Sea forecast in parallel Numba: ziggurat draws, and steps that vectorise."""

from typing import Any

import numba
import numpy as np

BLOCK = 512


def spawners(forecast: Any, catches: np.ndarray, replicates: int, seed: int) -> np.ndarray:
    """Each replicate's SSB, for one survey row, type III feeding and no catch already taken."""
    survey, cod, feeding = forecast.survey, forecast.predators, forecast.feeding
    variance = np.log1p(cod.cv**2)
    return _spawners(
        numba.typed.List(np.random.default_rng(seed).spawn(numba.get_num_threads())),
        replicates,
        survey.biomass.sum(),
        np.linalg.norm(survey.biomass * survey.cv),
        np.exp(-forecast.annual_z / 4),
        cod.certain[:, 0].copy(),
        cod.uncertain[:, 0] * np.exp(-variance / 2),
        np.sqrt(variance),
        feeding.cmax * 1e3 / 6,
        feeding.chalf * 1e6,
        catches,
    )


@numba.njit(parallel=True, fastmath=True, error_model="numpy")
def _spawners(
    generators: Any,
    replicates: int,
    mean: float,
    spread: float,
    survival: np.ndarray,
    certain: np.ndarray,
    uncertain: np.ndarray,
    sigma: np.ndarray,
    cmax: np.ndarray,
    chalf: np.ndarray,
    catches: np.ndarray,
) -> np.ndarray:
    result, threads = np.empty(replicates), len(generators)
    for thread in numba.prange(threads):
        random = generators[np.int64(thread)]
        appetite, half = np.empty(BLOCK), np.empty(BLOCK)
        for start in range(thread * BLOCK, replicates, threads * BLOCK):
            biomass = result[start : start + BLOCK]
            for i in range(len(biomass)):
                october = max(mean + spread * random.standard_normal(), 0.0)
                biomass[i] = october * survival[int(random.random() * len(survival))]
                year, pair = int(random.random() * len(certain)), int(random.random() * len(cmax))
                ability = certain[year]
                for age in range(len(sigma)):
                    ability += uncertain[year, age] * np.exp(sigma[age] * random.standard_normal())
                appetite[i], half[i] = ability * cmax[pair], chalf[pair]
            for catch in catches:
                for i in range(len(biomass)):
                    left = max(biomass[i] - catch, 0.0)
                    square = left * left
                    biomass[i] = max(left - appetite[i] * square / (half[i] + square), 0.0)
    return result
