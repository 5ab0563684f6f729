"""The calendar of the season: when it starts, and when the catch is taken."""

from calendar import monthrange
from datetime import date

import jax
import numpy as np

from capjax.core.errors import InputError
from capjax.stocks.barents.settings import SEASON_MONTHS, SeasonSettings
from capjax_kernels import season
from capjax_kernels.forecast import Fishery

_schedule = jax.jit(season.schedule, static_argnames="timing")


def plan_fishery(settings: SeasonSettings) -> Fishery:
    """The catch's shares and the catch already taken, in the steps that follow the survey."""
    duration = _after(settings.survey_date)
    pattern = np.asarray(_schedule(np.ones(3), settings.catch_timing)) * duration
    shares = pattern * np.array(settings.catch_shares)[:, None]
    if not shares.any():
        raise InputError(
            "--catch-shares and --catch-timing leave no time to fish after --survey-date"
        )

    taken = np.array([settings.catch_taken_kt.get(month, 0.0) for month in SEASON_MONTHS])
    left = pattern.sum(axis=1)
    past = np.append(np.full(3, settings.survey_date is not None), left == 0)
    for month in np.flatnonzero(past & (taken > 0)):
        raise InputError(
            f"--catch-taken {SEASON_MONTHS[month]}: that catch came before --survey-date, so the "
            "survey has already missed those fish. Give only the catch since"
        )
    winter = pattern * (taken[3:] / np.where(left > 0, left, 1))[:, None]
    return Fishery(shares / shares.sum(), taken[:3], winter, duration)


def _after(start: date | None) -> np.ndarray:
    """The part of each winter step that lies after the beginning of the day `start`."""
    elapsed = 0.0
    if start is not None:
        elapsed = start.month - 1 + (start.day - 1) / monthrange(start.year, start.month)[1]
    ends = np.arange(1.0, 3 * season.STEPS_PER_MONTH + 1).reshape(3, -1)
    return np.clip(ends - elapsed * season.STEPS_PER_MONTH, 0, 1)
