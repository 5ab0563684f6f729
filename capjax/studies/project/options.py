"""The table of catch options, and the curve of yield per recruit."""

from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

from capjax.studies.project.basis import Basis, targets_of
from capjax.studies.project.settings import ProjectSettings
from capjax_kernels.projection import Targets, project
from capjax_kernels.yield_per_recruit import per_recruit

_project_each = jax.jit(jax.vmap(project, in_axes=(None, 0)))
_per_recruit_curve = jax.jit(jax.vmap(per_recruit, in_axes=(None, 0)))

_CURVE_POINTS = 201


class Option(NamedTuple):
    """A row of the table: an F or a catch."""

    name: str
    value: float
    is_catch: bool = False


def catch_options(basis: Basis, settings: ProjectSettings) -> list[Option]:
    """The headline's option first, then the reference points that exist and those asked for."""
    own_fs = ([] if settings.target_f is None else [settings.target_f]) + list(settings.f)
    own = [Option(f"F = {f:g}", f) for f in own_fs]
    points = [Option("F0.1", basis.f01), Option("Fmax", basis.fmax)]
    options = [
        *(own[:1] if settings.target_f is not None else []),
        *(point for point in points if np.isfinite(point.value)),
        *(Option(f"{times:g} x last F", times * basis.last_f) for times in settings.multipliers),
        *own,
        *(Option(f"{catch:g} kt", catch, True) for catch in settings.catch_kt),
    ]
    return list({option.name: option for option in options}.values())


def trajectories(basis: Basis, settings: ProjectSettings, options: list[Option]) -> pd.DataFrame:
    """Every projected year of every option."""
    each = [targets_of(basis, settings, option.value, option.is_catch) for option in options]
    stacked = Targets(*map(np.stack, zip(*each, strict=True)))
    years = jax.device_get(_project_each(basis.projection, stacked))
    return pd.DataFrame(
        {
            "scenario": np.repeat([option.name for option in options], len(basis.years)),
            "year": np.tile(basis.years, len(options)),
            "f": years.f.ravel(),
            "catch_kt": years.catch.ravel(),
            "landings_kt": years.landings.ravel(),
            "ssb_kt": years.ssb.ravel(),
            "biomass_kt": years.biomass.ravel(),
            "capped": years.capped.ravel(),
        }
    )


def scenarios(paths: pd.DataFrame, year: int, last_catch_kt: float) -> pd.DataFrame:
    """Each option's catch in `year`, and the SSB that it leaves for the next."""
    now, then = (paths[paths["year"] == each].reset_index(drop=True) for each in (year, year + 1))
    return now[["scenario", "f", "catch_kt", "landings_kt", "ssb_kt"]].assign(
        next_ssb_kt=then["ssb_kt"],
        ssb_change_percent=100 * (then["ssb_kt"] / now["ssb_kt"] - 1),
        catch_change_percent=100 * (now["catch_kt"] / (last_catch_kt or np.nan) - 1),
        capped=now["capped"],
    )


def per_recruit_curve(basis: Basis) -> pd.DataFrame:
    """Landings, catch and SSB per recruit, from no fishing to well past the reference points."""
    highest = np.nanmax([2.5 * basis.f01, 1.5 * basis.fmax, 1.5 * basis.last_f, 0.5])
    f = np.linspace(0, highest, _CURVE_POINTS)
    landings, catch, ssb = jax.device_get(_per_recruit_curve(basis.projection.schedule, f))
    return pd.DataFrame({"f": f, "landings_kg": landings, "catch_kg": catch, "ssb_kg": ssb})
